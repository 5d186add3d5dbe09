//! Which branch is live. A choice made by name is remembered, so that creating, deleting or checking out a branch
//! never changes what is published.

use crate::durable;
use crate::error::{Error, ErrorKind, Result};
use crate::git::Branches;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

const VERSION: i64 = 1;

/// Kept beside the index, not in it: unlike the index, it cannot be worked out again.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Choices {
    version: i64,
    /// The default branch, where `HEAD` is only whatever is checked out.
    default: Option<String>,
    /// The branch that was chosen by its name.
    named: Option<String>,
    /// The branch that was last live without `--branch`.
    live: Option<String>,
}

pub(super) struct Memory {
    path: PathBuf,
    saved: Choices,
    now: Choices,
}

impl Memory {
    pub fn open(path: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            version: i64,
        }
        let saved = match std::fs::read(path) {
            Ok(bytes) => match serde_json::from_slice(&bytes) {
                Ok(Versioned { version }) if version > VERSION => return Err(Error::too_new(path, version, VERSION)),
                _ => serde_json::from_slice(&bytes).unwrap_or_else(|cause| {
                    tracing::warn!("{path:?} is damaged ({cause}); choosing the live branch afresh");
                    Choices::default()
                }),
            },
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Choices::default(),
            Err(cause) => return Err(Error::io("read", path, cause)),
        };
        Ok(Self { path: path.into(), now: Choices { version: VERSION, ..saved.clone() }, saved })
    }

    /// What `HEAD` names. Where that does not exist (`git init` says `master`, the push said `main`): `main`,
    /// `master`, or the only branch.
    pub fn default_branch(&mut self, branches: &Branches, has_work_tree: bool) -> Option<String> {
        let (head, known) = (branches.head.as_deref(), self.now.default.as_deref());
        let only = branches.tips.keys().next().map(String::as_str).filter(|_| branches.tips.len() == 1);
        let candidates = [known.filter(|_| has_work_tree), head, known, Some("main"), Some("master"), only];
        let default = candidates.into_iter().flatten().find(|name| branches.tips.contains_key(*name))?.to_owned();
        self.now.default = Some(default.clone());
        Some(default)
    }

    /// `public` is the first branch that `locomote.json` lists.
    pub fn live_branch(&mut self, branches: &Branches, default: Option<&str>, public: Option<&str>) -> Result<String> {
        if public.is_none() && self.now.named.is_none() {
            let by_name = ["live", "public"].into_iter().find(|name| branches.tips.contains_key(*name));
            self.now.named = by_name.or(default).map(str::to_owned);
        }
        public.or(self.now.named.as_deref()).map(str::to_owned).ok_or_else(|| {
            Error::new(
                ErrorKind::NotFound,
                "the repository has no default branch, and none named \"live\" or \"public\"",
            )
            .with_hint("name the branch to serve with --branch")
        })
    }

    pub fn last_live(&self) -> Option<&str> {
        self.now.live.as_deref()
    }

    /// Makes the choices last. `live` is left out under `--branch`, which holds for one run only.
    pub fn save(&mut self, live: Option<&str>) {
        self.now.live = live.map(str::to_owned).or(self.now.live.take());
        if self.now != self.saved {
            match durable::write(&self.path, &serde_json::to_vec(&self.now).unwrap_or_default()) {
                Ok(()) => self.saved = self.now.clone(),
                Err(error) => tracing::warn!("{error}; the live branch will be chosen afresh at the next start"),
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

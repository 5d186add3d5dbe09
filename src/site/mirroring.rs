//! Which of a remote's branches a site fetches.
//!
//! Without a choice by the operator, any branch may become the live one, so all are fetched. With
//! one, only the branches that are served or whose rules count are. Docs are the exception: they
//! are checked on every branch.

use super::spec::SiteSpec;
use crate::config::{DOCS_CONFIGS, Root, Rules};
use crate::error::Result;
use crate::git::{ListTimeout, Mirror, Node, Reference, RemoteState};
use crate::limits::{Limit, Limits};
use crate::protocol::{CommitId, fold_case};
use std::collections::BTreeSet;

/// A site's mirror, and what decides its branches.
pub(super) struct Mirroring {
    pub mirror: Mirror,
    reference: Option<Reference>,
    root: Option<Root>,
    /// Whether `--docs` holds for the site.
    all_dialects: bool,
    limits: Limits,
    /// What the remote had at the last fetch of chosen branches, if that succeeded.
    fetched: Option<RemoteState>,
}

/// What a commit says about other branches.
enum Interest {
    None,
    /// In those that these rules name.
    Named(Box<Rules>),
    /// Its rules are broken, so the earlier ones stay in force, and with them their branches.
    Unchanged,
    All,
}

impl Mirroring {
    pub fn new(mirror: Mirror, spec: &SiteSpec, all_dialects: bool, limits: Limits) -> Self {
        Self {
            mirror,
            reference: spec.reference.clone(),
            root: spec.root.clone(),
            all_dialects: spec.docs.unwrap_or(all_dialects),
            limits,
            fetched: None,
        }
    }

    /// While the site `is_starting`, the remote gets less time to answer if the mirror could be
    /// served meanwhile.
    pub fn fetch(&mut self, is_starting: bool) -> Result<()> {
        let ours = self.mirror.repository.branches()?;
        let timeout = if is_starting && !ours.tips.is_empty() {
            ListTimeout::Short
        } else {
            ListTimeout::Normal
        };
        let remote = self.mirror.list(self.reference.as_ref(), timeout)?;
        let mut head = remote.branches.head.as_deref();
        match &self.reference {
            None => self.mirror.fetch_all(&remote)?,
            Some(_) if self.fetched.as_ref() == Some(&remote) => return Ok(()),
            Some(reference) => {
                self.fetched = None;
                head = remote.branches.default_name(ours.head.as_deref());
                self.fetch_chosen(&remote, reference, head)?;
            }
        }
        if let Some(branch) = head
            && head != ours.head.as_deref()
        {
            self.mirror.set_head(branch)?;
        }
        if self.reference.is_some() {
            self.fetched = Some(remote);
        }
        Ok(())
    }

    fn fetch_chosen(
        &self,
        remote: &RemoteState,
        reference: &Reference,
        default: Option<&str>,
    ) -> Result<()> {
        let mirror = &self.mirror;
        let Some(default) = default else {
            // Only the site knows which branch it has taken for the default so far.
            mirror.fetch_all(remote)?;
            return mirror.fetch_tag_or_commit(remote, reference);
        };
        let mut deciding = BTreeSet::from([default.to_owned()]);
        deciding.extend(reference.branch_name(Some(default)));
        mirror.fetch_branches(remote, &deciding)?;
        mirror.fetch_tag_or_commit(remote, reference)?;

        let mut ours = mirror.repository.branches()?;
        reference.add_to(&mut ours, &mirror.repository)?;
        let mut wanted = deciding.clone();
        for tip in deciding.iter().filter_map(|name| ours.tips.get(name)) {
            match self.interest_of(*tip)? {
                Interest::None => {}
                Interest::Named(rules) => wanted.extend(branches_named_by(&rules, remote)),
                Interest::Unchanged => wanted.extend(ours.tips.keys().cloned()),
                Interest::All => return mirror.fetch_all(remote),
            }
        }
        mirror.fetch_branches(remote, &wanted)?;
        mirror.retain_branches(|name| wanted.contains(name))
    }

    fn interest_of(&self, commit: CommitId) -> Result<Interest> {
        let mut objects = self.mirror.repository.objects();
        if self.all_dialects || !objects.top_level(commit, &DOCS_CONFIGS)?.is_empty() {
            return Ok(Interest::All);
        }
        let blob = match objects.rules_files(commit, self.root.as_ref())?.as_slice() {
            [] => return Ok(Interest::None),
            [Node::File(blob)] => *blob,
            _ => return Ok(Interest::Unchanged),
        };
        if objects.blob_size(blob)? > self.limits.get(Limit::ConfigSize) {
            return Ok(Interest::Unchanged);
        }
        match Rules::parse(&objects.blob(blob)?, "", &self.limits) {
            Ok(rules) => Ok(Interest::Named(Box::new(rules))),
            // Publishing the commit reports the fault.
            Err(_) => Ok(Interest::Unchanged),
        }
    }
}

/// The remote's branches that are public or previews under these rules.
fn branches_named_by(rules: &Rules, remote: &RemoteState) -> Vec<String> {
    let is_named =
        |name: &&String| rules.public.contains(name) || rules.preview.matches(&fold_case(name));
    let names = remote.branches.tips.keys();
    names.filter(is_named).cloned().collect()
}

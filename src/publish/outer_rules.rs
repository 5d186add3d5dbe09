//! Notices access rules in a folder above the one that is built.
//!
//! Only the `locomote.json` at a source's top counts. With the rules at the top of a repository,
//! `branchline build docs` would write the restricted pages for all to read.

use super::preview::Restrictions;
use crate::config::{CONFIG_FILE, Rules};
use crate::docs::restricted_sources;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;
use crate::platform::paths;
use crate::protocol::RepoPath;
use crate::sources::{Overrides, Setup, SourceRules, Sources};
use std::path::Path;

/// A folder that is about to be built.
pub(super) struct OuterRulesCheck<'a> {
    pub folder: &'a Path,
    pub sources: &'a Sources,
    pub setup: &'a Setup,
    /// The rules that the build will apply.
    pub rules: &'a Rules,
    pub limits: &'a Limits,
}

impl OuterRulesCheck<'_> {
    /// Describes the first rules above the folder that restrict more of it than the build will.
    /// The search ends at the top of the repository that the folder is in.
    pub fn find_ignored_rules(&self) -> Result<Option<Error>> {
        let mut inner = self.folder;
        while let Some(outer) = inner.parent() {
            // In a submodule `.git` is a file, and the rules of the outer repository may be meant.
            if inner.join(".git").is_dir() {
                break;
            }
            if let Some(finding) = self.check_rules_in(outer)? {
                return Ok(Some(finding));
            }
            inner = outer;
        }
        Ok(None)
    }

    fn check_rules_in(&self, outer: &Path) -> Result<Option<Error>> {
        let files = Sources::of_folder_top(outer, &SourceRules::file_names())?;
        let outer_rules = match SourceRules::read(&files, "", self.limits) {
            Ok(found) => found.rules,
            Err(error) => {
                let fault = format!("cannot be checked ({error})");
                return Ok(Some(self.finding(outer, &fault)));
            }
        };
        if outer_rules.users.required && !self.rules.users.required {
            return Ok(Some(self.finding(outer, "close the whole site")));
        }
        let exposed = self.find_exposed(outer, &outer_rules)?;
        Ok(exposed.map(|path| self.finding(outer, &format!("restrict {path:?}"))))
    }

    /// A file that `outer_rules` restrict more than the build will. Their globs may have been
    /// written for the addresses of these docs, or for paths that start from `outer`.
    fn find_exposed(&self, outer: &Path, outer_rules: &Rules) -> Result<Option<RepoPath>> {
        if outer_rules.restrictions().is_none() {
            return Ok(None);
        }
        let mut intended = restricted_sources(self.sources, self.setup, outer_rules, self.limits);

        let prefix = self.folder.strip_prefix(outer).unwrap_or(self.folder);
        let prefix = paths::with_slashes(prefix);
        let mut items = Vec::new();
        for (path, source) in self.sources.iter() {
            let from_outer = RepoPath::new(&format!("{prefix}/{}", path.as_str()))?;
            items.push((from_outer, source.item.clone()));
        }
        let moved = Sources::of_items(items);
        let setup = Setup::default().or_all_markdown(&moved, &Overrides::default())?;
        for (path, fileset) in restricted_sources(&moved, &setup, outer_rules, self.limits) {
            if let Some(own_path) = path.inside(&prefix) {
                intended.push((RepoPath::new(own_path)?, fileset));
            }
        }

        let in_force = Restrictions::of(self.sources, self.setup, self.rules, self.limits);
        let mut intended = intended.into_iter();
        let exposed = intended.find(|(path, fileset)| !in_force.covers(path, fileset));
        Ok(exposed.map(|(path, _)| path))
    }

    fn finding(&self, outer: &Path, what_they_do: &str) -> Error {
        let file = outer.join(CONFIG_FILE);
        let message = format!(
            "the rules in {file:?} {what_they_do}, and do not hold for a build of {:?}",
            self.folder
        );
        let hint = format!(
            "build {outer:?} instead, with --config for a docs config below its top; \
             or give the source a {CONFIG_FILE} of its own"
        );
        Error::new(ErrorKind::Config, message).with_hint(hint)
    }
}

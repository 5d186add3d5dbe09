//! Finds the files that list redirections, and gives each redirection to its docset.

use super::tree::Sources;
use crate::config::{Docset, Document, Place, Redirection, lists_redirections, read_redirections};
use crate::error::{Error, Result};
use crate::limits::{Limit, Limits};
use crate::protocol::RepoPath;
use std::collections::BTreeSet;

/// At the top of a docset, DocFX reads these without being told to.
const PLAIN_NAMES: [&str; 2] = ["redirections.yml", "redirections.json"];

/// Reads the lists of one source.
pub(super) struct RedirectionLists<'a> {
    pub sources: &'a Sources,
    pub limits: &'a Limits,
    pub revision_label: &'a str,
    pub docsets: &'a mut [Docset],
}

impl<'a> RedirectionLists<'a> {
    /// Reads the lists that have the usual names, and those that a config has `named`. Returns
    /// their paths.
    pub fn read(mut self, named: &[(String, Place)]) -> Result<Vec<RepoPath>> {
        let mut paths = BTreeSet::new();
        for path in self.sources.paths() {
            if self.is_list(path) {
                paths.insert(path);
            }
        }
        for (written, place) in named {
            let path = RepoPath::join("", written);
            match path.and_then(|path| self.sources.find(path.as_str())) {
                Some(path) => {
                    paths.insert(path);
                }
                None => {
                    let error = place.error(format!("there is no file {written:?}"));
                    self.warn(error.with_hint("give its path from the repository's top"));
                }
            }
        }

        let mut read = Vec::new();
        for path in paths {
            let Some((real_path, list)) = self.parse(path)? else {
                continue;
            };
            for mut redirection in read_redirections(&list, path.folder())? {
                redirection.is_from_list = true;
                self.give_to_docset(redirection);
            }
            read.push(real_path.clone());
        }
        Ok(read)
    }

    /// Also gives the file's own path, which differs if `path` is a link.
    fn parse(&self, path: &RepoPath) -> Result<Option<(&'a RepoPath, Document)>> {
        let Some((path, content)) = self.sources.follow(path.as_str()) else {
            return Ok(None);
        };
        let bytes = content.bytes_within(self.limits, Limit::ConfigSize, path.as_str())?;
        let document = Document::parse(&bytes, path.as_str(), self.revision_label, self.limits)?;
        Ok(Some((path, document)))
    }

    fn is_list(&mut self, path: &RepoPath) -> bool {
        let mut docsets = self.docsets.iter();
        let is_atop_docset = docsets.any(|docset| docset.folder == path.folder());
        if !is_atop_docset && !path.folder().is_empty() {
            return false;
        }
        let name = path.name().to_ascii_lowercase();
        if is_atop_docset && PLAIN_NAMES.contains(&name.as_str()) {
            return self.has_form_of_list(path);
        }
        name.starts_with(".openpublishing.redirection") && name.ends_with(".json")
    }

    /// A file with a plain name may be a site's own data, so one that cannot be read fails no build.
    fn has_form_of_list(&mut self, path: &RepoPath) -> bool {
        match self.parse(path) {
            Ok(parsed) => parsed.is_some_and(|(_, list)| lists_redirections(&list)),
            Err(error) => {
                self.warn(error);
                false
            }
        }
    }

    /// The innermost docset that held its source file gets it.
    fn give_to_docset(&mut self, redirection: Redirection) {
        let source = &redirection.source;
        let docsets = self.docsets.iter_mut();
        let innermost = docsets
            .filter(|docset| source.inside(&docset.folder).is_some())
            .max_by_key(|docset| docset.folder.len());
        match innermost {
            Some(docset) => docset.redirections.push(redirection),
            None => {
                let message = format!("{source:?} is in no docset, so it is not redirected");
                let hint = "correct the path, which starts at the folder of this file";
                self.warn(redirection.place.error(message).with_hint(hint));
            }
        }
    }

    /// Any docset may be the only one that is built, so each gets the warning.
    fn warn(&mut self, warning: Error) {
        for docset in &mut *self.docsets {
            docset.lost_redirections.push(warning.clone());
        }
    }
}

//! The files that are checked, and which of them a set of rules restricts.

use super::files::{Files, Listing, Revision, content_of_item};
use crate::config::{DOCS_CONFIGS, Fileset, FilesetId, Rules};
use crate::docs::restricted_sources;
use crate::error::Result;
use crate::index::ReadAhead;
use crate::limits::Limits;
use crate::protocol::RepoPath;
use crate::sources::{Overrides, Setup, Sources};
use std::cell::OnceCell;
use std::collections::HashMap;

/// A site's files as its writer knows them. For docs those are the sources, and not the pages.
pub(crate) struct Tree<'a> {
    pub(super) files: Files,
    /// The newest commit of the history that led to these files, if they have one.
    pub(super) ancestor: Option<Revision>,
    pub(super) overrides: &'a Overrides,
    pub(super) limits: &'a Limits,
    mounted: Option<Mounted<'a>>,
    listing: OnceCell<Listing>,
    /// It is told of each file that the check reads.
    pub read_ahead: Option<&'a ReadAhead>,
}

/// The files of a site that is built, or has dependencies.
#[derive(Clone, Copy)]
struct Mounted<'a> {
    sources: &'a Sources,
    setup: &'a Setup,
}

impl<'a> Tree<'a> {
    /// A commit that is published as it is.
    pub fn of_commit(revision: Revision, overrides: &'a Overrides, limits: &'a Limits) -> Self {
        Self {
            files: Files::of_revision(revision.clone()),
            ancestor: Some(revision),
            overrides,
            limits,
            mounted: None,
            listing: OnceCell::new(),
            read_ahead: None,
        }
    }

    /// The files of `revision`, or else of a folder, with those of their dependencies.
    pub fn of_sources(
        sources: &'a Sources,
        setup: &'a Setup,
        revision: Option<Revision>,
        overrides: &'a Overrides,
        limits: &'a Limits,
    ) -> Self {
        Self {
            files: Files::of_sources(sources, revision.clone()),
            ancestor: revision,
            overrides,
            limits,
            mounted: Some(Mounted { sources, setup }),
            listing: OnceCell::new(),
            read_ahead: None,
        }
    }

    /// Says that the folder is a work tree, in which this commit is checked out.
    pub fn set_checked_out(&mut self, revision: Revision) {
        self.ancestor = Some(revision);
    }

    /// Calls `visit` with the tree of an earlier commit, whether or not that is docs. Its
    /// dependencies are left out.
    pub(super) fn visit_commit<T>(
        revision: Revision,
        rules: &Rules,
        overrides: &Overrides,
        limits: &Limits,
        visit: impl FnOnce(&Tree) -> Result<T>,
    ) -> Result<T> {
        let Revision { repository, commit } = &revision;
        let docs_configs = repository.objects().top_level(*commit, &DOCS_CONFIGS)?;
        let may_be_docs = overrides.all_dialects || !docs_configs.is_empty();
        if !may_be_docs || rules.filesets.restricted().next().is_none() {
            return visit(&Tree::of_commit(revision, overrides, limits));
        }
        let sources = Sources::of_commit(repository, *commit, limits)?;
        let setup = Setup::load(&sources, rules, overrides, "", limits)?;
        let tree = Tree::of_sources(&sources, &setup, Some(revision), overrides, limits);
        visit(&tree)
    }

    /// All files. The first call visits each of them.
    pub(super) fn listing(&self) -> Result<&Listing> {
        if let Some(listing) = self.listing.get() {
            return Ok(listing);
        }
        let listing = match self.mounted {
            Some(Mounted { sources, .. }) => sources
                .iter()
                .filter_map(|(path, source)| Some((path.clone(), content_of_item(&source.item)?)))
                .collect(),
            None => self.files.list(self.limits)?,
        };
        Ok(self.listing.get_or_init(|| listing))
    }

    fn docs(&self) -> Option<Mounted<'a>> {
        self.mounted
            .filter(|mounted| !mounted.setup.docsets.is_empty())
    }

    /// If so, a glob may match a file by its address, and any edit of a config can change that.
    pub(super) fn is_docs(&self) -> bool {
        self.docs().is_some()
    }

    /// Whether a build reads the file as its config. The build reports rules in such a file.
    pub(super) fn is_docs_config(&self, path: &RepoPath) -> bool {
        self.docs()
            .is_some_and(|docs| docs.setup.configs.contains(path))
    }

    pub(super) fn audiences<'r>(&self, rules: &'r Rules) -> Audiences<'r> {
        let Some(docs) = self.docs() else {
            return Audiences::by_path(rules);
        };
        let mut planned = HashMap::new();
        for (path, fileset) in restricted_sources(docs.sources, docs.setup, rules, self.limits) {
            if let Some(id) = rules.filesets.named(fileset.category.as_str()) {
                planned.insert(path, id);
            }
        }
        Audiences {
            rules,
            planned: Some(planned),
        }
    }
}

/// Who may see each file of a [`Tree`], under one set of rules.
pub(super) struct Audiences<'a> {
    pub rules: &'a Rules,
    /// For docs, all restricted files.
    planned: Option<HashMap<RepoPath, FilesetId>>,
}

impl<'a> Audiences<'a> {
    pub fn by_path(rules: &'a Rules) -> Self {
        Self {
            rules,
            planned: None,
        }
    }

    /// The restricted fileset that takes a file.
    pub fn restriction(&self, path: &RepoPath) -> Option<FilesetId> {
        match &self.planned {
            Some(planned) => planned.get(path).copied(),
            None => self.rules.filesets.restriction(path.as_str()),
        }
    }

    pub fn is_published(&self, path: &RepoPath) -> bool {
        self.rules.filesets.classify(path).is_some()
    }

    /// Whether somebody may see the file whom `fileset` would keep out.
    pub fn is_wider_than(&self, path: &RepoPath, fileset: &Fileset) -> bool {
        let is_as_closed = match self.restriction(path) {
            Some(own) => self.rules.filesets[own].is_no_wider_than(fileset),
            None => false,
        };
        !is_as_closed && self.is_published(path)
    }
}

//! The files of one version of a site, and how two versions differ.

use crate::error::Result;
use crate::git::{Node, Repository};
use crate::limits::Limits;
use crate::protocol::{CommitId, RepoPath};
use crate::sources::{Content, Item, Sources};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Files by path. A link counts as a file that holds its target's name.
pub(super) type Listing = BTreeMap<RepoPath, Content>;

/// A commit, with the repository that it can be read from.
#[derive(Clone)]
pub(crate) struct Revision {
    pub repository: Arc<Repository>,
    pub commit: CommitId,
}

/// What stands at a path before and after a change.
#[derive(Default)]
pub(super) struct Change {
    pub old: Option<Content>,
    pub new: Option<Content>,
}

pub(super) type Changes = BTreeMap<RepoPath, Change>;

/// One version of a site's files. Those of a commit are not listed, so it is small enough to keep
/// for each branch, and git can compare two without visiting what they share.
#[derive(Clone)]
pub(super) struct Files {
    pub revision: Option<Revision>,
    /// Those that are not in the commit: a dependency's, or all of a folder's.
    pub loose: Arc<Listing>,
}

impl Files {
    pub fn of_revision(revision: Revision) -> Self {
        Self {
            revision: Some(revision),
            loose: Arc::default(),
        }
    }

    /// The site's own files among `sources` are those of `revision`, if there is one.
    pub fn of_sources(sources: &Sources, revision: Option<Revision>) -> Self {
        let mut loose = Listing::new();
        for (path, source) in sources.iter() {
            let is_in_commit = revision.is_some() && source.brought_by.is_none();
            if !is_in_commit && let Some(content) = content_of_item(&source.item) {
                loose.insert(path.clone(), content);
            }
        }
        Self {
            revision,
            loose: Arc::new(loose),
        }
    }

    /// This visits every file.
    pub fn list(&self, limits: &Limits) -> Result<Listing> {
        let mut files = Vec::new();
        if let Some(Revision { repository, commit }) = &self.revision {
            for (path, node) in repository.objects().files(*commit, limits)? {
                if let Some(content) = content_of_node(repository, Some(node)) {
                    files.push((path, content));
                }
            }
        }
        let mut listing = Listing::from_iter(files);
        listing.append(&mut Listing::clone(&self.loose));
        Ok(listing)
    }

    pub fn changes_since(&self, earlier: &Self, limits: &Limits) -> Result<Changes> {
        let mut changes = Changes::new();
        if let Some(old) = &earlier.revision
            && let Some(new) = &self.revision
        {
            add_committed_changes(old.commit, new, limits, &mut changes)?;
            add_differences(&earlier.loose, &self.loose, &mut changes)?;
        } else {
            add_differences(&earlier.list(limits)?, &self.list(limits)?, &mut changes)?;
        }
        Ok(changes)
    }
}

fn add_committed_changes(
    since: CommitId,
    revision: &Revision,
    limits: &Limits,
    changes: &mut Changes,
) -> Result<()> {
    let repository = &revision.repository;
    let mut objects = repository.objects();
    let old_tree = objects.commit(since)?.tree;
    let new_tree = objects.commit(revision.commit)?.tree;
    for change in objects.diff(Some(old_tree), new_tree, limits)?.named {
        let old = content_of_node(repository, change.old);
        let new = content_of_node(repository, change.new);
        changes.insert(change.path, Change { old, new });
    }
    Ok(())
}

/// A path that is in `changes` already has moved between the commit and a dependency.
fn add_differences(old: &Listing, new: &Listing, changes: &mut Changes) -> Result<()> {
    for (path, old_content) in old {
        if !new.contains_key(path) {
            changes.entry(path.clone()).or_default().old = Some(old_content.clone());
        }
    }
    for (path, new_content) in new {
        let old_content = old.get(path);
        if let Some(old_content) = old_content
            && old_content.id()? == new_content.id()?
        {
            continue;
        }
        let change = changes.entry(path.clone()).or_default();
        change.new = Some(new_content.clone());
        if old_content.is_some() {
            change.old = old_content.cloned();
        }
    }
    Ok(())
}

fn content_of_node(repository: &Arc<Repository>, node: Option<Node>) -> Option<Content> {
    match node? {
        Node::File(blob) => Some(Content::Stored(repository.clone(), blob)),
        Node::Link(target) => Some(Content::made(&*target)),
        Node::Submodule => None,
    }
}

pub(super) fn content_of_item(item: &Item) -> Option<Content> {
    match item {
        Item::File(content) => Some(content.clone()),
        Item::Link(target) => Some(Content::made(&**target)),
        Item::Submodule => None,
    }
}

//! The files that a site is made from.

use super::content::Content;
use crate::error::Result;
use crate::git::{Modes, Node, Repository};
use crate::limits::Limits;
use crate::protocol::{CommitId, RepoPath, fold_case};
use std::collections::{BTreeMap, HashMap};
use std::ops::Bound;
use std::sync::{Arc, OnceLock};

/// A longer chain of links is taken to be a loop.
const MAX_LINK_HOPS: usize = 40;

/// What stands at a path.
#[derive(Clone)]
pub(crate) enum Item {
    File(Content),
    /// A symbolic link, with its target as it was written.
    Link(Arc<str>),
    Submodule,
}

/// One entry of [`Sources`].
#[derive(Clone)]
pub(crate) struct Source {
    pub item: Item,
    /// The dependency or download that brought it, in words; none for the site's own.
    pub brought_by: Option<Arc<str>>,
    /// If not, pages may only include it or link to it.
    pub is_published: bool,
    /// It is a commit's, and has that mode there.
    pub is_executable: bool,
}

/// All that a build can read: the files of a commit or a folder, with those of its dependencies
/// mounted among them. Links are followed within this tree, so none can lead out of it.
#[derive(Default)]
pub(crate) struct Sources {
    files: BTreeMap<RepoPath, Source>,
    /// Made when a path is first looked for in another letter case.
    by_folded_path: OnceLock<HashMap<String, RepoPath>>,
}

impl Sources {
    pub fn of_commit(
        repository: &Arc<Repository>,
        commit: CommitId,
        limits: &Limits,
    ) -> Result<Self> {
        let nodes = repository.objects().files(commit, limits)?;
        let mut sources = Self::of_nodes(repository, nodes);
        let mut modes = Modes::of(repository.objects(), commit)?;
        for (path, source) in &mut sources.files {
            source.is_executable = modes.is_executable(path.as_str())?;
        }
        Ok(sources)
    }

    /// Only the files at a commit's top that have one of these names.
    pub fn of_top(repository: &Arc<Repository>, commit: CommitId, names: &[&str]) -> Result<Self> {
        Self::of_names_in(repository, commit, "", names)
    }

    /// The same for any folder of a commit. The paths start from that folder.
    pub fn of_names_in(
        repository: &Arc<Repository>,
        commit: CommitId,
        folder: &str,
        names: &[&str],
    ) -> Result<Self> {
        let nodes = repository.objects().in_folder(commit, folder, names)?;
        Ok(Self::of_nodes(repository, nodes))
    }

    fn of_nodes(repository: &Arc<Repository>, nodes: Vec<(RepoPath, Node)>) -> Self {
        let to_item = |node| match node {
            Node::File(blob) => Item::File(Content::Stored(repository.clone(), blob)),
            Node::Link(target) => Item::Link(target),
            Node::Submodule => Item::Submodule,
        };
        Self::of_items(nodes.into_iter().map(|(path, node)| (path, to_item(node))))
    }

    /// Takes these as the site's own files.
    pub fn of_items(items: impl IntoIterator<Item = (RepoPath, Item)>) -> Self {
        let own = |item| Source {
            item,
            brought_by: None,
            is_published: true,
            is_executable: false,
        };
        let files = items.into_iter().map(|(path, item)| (path, own(item)));
        Self {
            files: files.collect(),
            by_folded_path: OnceLock::new(),
        }
    }

    /// Sorted by path.
    pub fn iter(&self) -> impl Iterator<Item = (&RepoPath, &Source)> {
        self.files.iter()
    }

    /// Sorted.
    pub fn paths(&self) -> impl Iterator<Item = &RepoPath> {
        self.files.keys()
    }

    pub fn into_files(self) -> BTreeMap<RepoPath, Source> {
        self.files
    }

    pub fn len(&self) -> usize {
        self.files.len()
    }

    /// Whether some file is inside `folder`, which is not the top.
    pub fn has_folder(&self, folder: &str) -> bool {
        let start = format!("{}/", folder.trim_end_matches('/'));
        let from_start = (Bound::Included(start.as_str()), Bound::Unbounded);
        let next = self.files.range::<str, _>(from_start).next();
        next.is_some_and(|(path, _)| path.as_str().starts_with(&start))
    }

    /// The file that keeps another from being put at `path`: one inside it, one where a folder of
    /// it would be, or one that is already there.
    pub fn in_the_way_of(&self, path: &RepoPath) -> Option<(&RepoPath, &Source)> {
        let as_folder = format!("{}/", path.as_str());
        let from_folder = (Bound::Included(as_folder.as_str()), Bound::Unbounded);
        if let Some((next, source)) = self.files.range::<str, _>(from_folder).next()
            && next.as_str().starts_with(&as_folder)
        {
            return Some((next, source));
        }
        let mut needed = path.folders().chain([path.as_str()]);
        needed.find_map(|needed| self.files.get_key_value(needed))
    }

    pub fn insert(&mut self, path: RepoPath, source: Source) {
        self.by_folded_path = OnceLock::new();
        self.files.insert(path, source);
    }

    /// Returns whether there was such a file.
    pub fn remove(&mut self, path: &RepoPath) -> bool {
        self.by_folded_path = OnceLock::new();
        self.files.remove(path).is_some()
    }

    /// The path as it is spelled here, for one in any letter case.
    pub fn find(&self, path: &str) -> Option<&RepoPath> {
        if let Some((exact, _)) = self.files.get_key_value(path) {
            return Some(exact);
        }
        let by_folded_path = self.by_folded_path.get_or_init(|| self.fold_paths());
        by_folded_path.get(&*fold_case(path))
    }

    /// Of several paths that differ only in letter case, the first one counts.
    fn fold_paths(&self) -> HashMap<String, RepoPath> {
        let mut by_folded_path = HashMap::with_capacity(self.files.len());
        for path in self.paths() {
            let folded = fold_case(path.as_str()).into_owned();
            by_folded_path.entry(folded).or_insert_with(|| path.clone());
        }
        by_folded_path
    }

    /// The file at a path or, for a link, the one that it leads to.
    pub fn follow(&self, path: &str) -> Option<(&RepoPath, &Content)> {
        let mut current = self.find(path)?;
        for _ in 0..MAX_LINK_HOPS {
            match &self.files.get(current)?.item {
                Item::File(content) => return Some((current, content)),
                Item::Link(target) if !target.starts_with('/') => {
                    let next = RepoPath::join(current.folder(), target)?;
                    current = self.find(next.as_str())?;
                }
                Item::Link(_) | Item::Submodule => return None,
            }
        }
        None
    }

    /// Whether the file is the site's own, and not that of a dependency or a download.
    pub fn is_own(&self, path: &RepoPath) -> bool {
        let source = self.files.get(path);
        source.is_some_and(|source| source.brought_by.is_none())
    }
}

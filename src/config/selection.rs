//! Which files belong to a docset.

use super::file_filter::FileFilter;
use super::syntax::{Node, Place};
use crate::error::{Error, ErrorKind, Result};
use crate::glob::Globs;
use crate::protocol::RepoPath;

/// What a docset takes if its config names no files.
const DEFAULT_FILES: &str = "**/*.{md,yml,yaml}";
/// By convention, a folder of this name holds parts of other pages.
const INCLUDES_FOLDER: &str = "includes";

/// A range of versions, as it was written.
#[derive(Clone)]
pub(crate) struct WrittenRange {
    pub text: String,
    pub place: Place,
}

impl WrittenRange {
    pub(super) fn read(node: Node) -> Result<Self> {
        let Some(text) = node.scalar() else {
            return Err(node.must_be("a range of versions, such as \">= v1\""));
        };
        Ok(Self {
            text: text.into(),
            place: node.place(),
        })
    }
}

/// A set of files that belong to a docset, and how they are published.
#[derive(Clone)]
pub(crate) struct Selection {
    /// The folder that the globs are relative to.
    pub folder: String,
    pub include: Globs,
    pub exclude: Globs,
    pub filter: FileFilter,
    /// Where that folder is in the docset's addresses.
    pub destination: String,
    /// The files are published as they are, even if they are Markdown.
    pub is_resource: bool,
    pub range: Option<WrittenRange>,
}

impl Selection {
    /// Whether it takes a file. `folded` is the path from [`Self::folder`].
    ///
    /// A file in an `includes` folder may be part of a restricted page. So it is taken only if a
    /// glob names that folder.
    pub fn takes(&self, folded: &str) -> bool {
        if !self.include.matches(folded) || self.exclude.matches(folded) {
            return false;
        }
        if !self.filter.takes(folded) {
            return false;
        }
        let mut folders = folded.split('/').rev().skip(1);
        if !folders.any(|folder| folder == INCLUDES_FOLDER) {
            return true;
        }
        let mut patterns = self.include.patterns().iter();
        patterns.any(|pattern| pattern.contains(INCLUDES_FOLDER))
    }

    /// Every file below `folder`.
    pub(super) fn of_all_files(folder: &str) -> Result<Self> {
        Ok(Self {
            include: Globs::parse(&["**", "**/includes/**"])?,
            ..Self::read(folder, None, None)?
        })
    }

    /// The files below `folder` that the keys `files` and `exclude` select.
    pub(super) fn read(folder: &str, files: Option<Node>, exclude: Option<Node>) -> Result<Self> {
        let include = match files {
            Some(files) => read_globs(files)?,
            None => Globs::parse(&[DEFAULT_FILES])?,
        };
        let exclude = match exclude {
            Some(exclude) => read_globs(exclude)?,
            None => Globs::default(),
        };
        Ok(Self {
            folder: folder.into(),
            include,
            exclude,
            filter: FileFilter::default(),
            destination: String::new(),
            is_resource: false,
            range: None,
        })
    }

    /// Reads an entry of `build.content` or `build.resource`, in a `docfx.json` in `folder`.
    pub(super) fn read_mapping(folder: &str, entry: Node, groups: Option<Node>) -> Result<Self> {
        if !entry.is_map() {
            return Self::read(folder, Some(entry), None);
        }
        let Some(files) = entry.get("files") else {
            return Err(entry
                .error("this entry has no \"files\"")
                .with_hint("add its globs"));
        };
        let mut selection = Self::read(folder, Some(files), entry.get("exclude"))?;
        if let Some(source) = entry.get("src") {
            let Some(source_folder) = RepoPath::join_folder(folder, source.string()?) else {
                return Err(source
                    .error("\"src\" is outside the repository")
                    .with_hint("name a folder inside it"));
            };
            selection.folder = source_folder;
        }
        if let Some(destination) = entry.get("dest") {
            selection.destination =
                site_folder(destination.string()?).map_err(|error| destination.blame(error))?;
        }
        if let Some(name) = entry.get("group") {
            selection.range = range_of_group(name, groups)?;
        }
        if let Some(version) = entry.get("version") {
            // It is a range, unless a group has that name.
            selection.range = match find_group(version, groups) {
                Some(_) => range_of_group(version, groups)?,
                None => Some(WrittenRange::read(version)?),
            };
        }
        Ok(selection)
    }
}

fn find_group<'a>(name: Node, groups: Option<Node<'a>>) -> Option<Node<'a>> {
    groups?.get(name.scalar()?)
}

/// The range of versions that `build.groups` gives the group called `name`.
fn range_of_group(name: Node, groups: Option<Node>) -> Result<Option<WrittenRange>> {
    let Some(group) = find_group(name, groups) else {
        return Err(name
            .error("\"build.groups\" has no group of this name")
            .with_hint("add it there, or remove this key"));
    };
    let range = group.get("moniker_range");
    range.map(WrittenRange::read).transpose()
}

/// Reads a value that is one glob or a list of them.
pub(super) fn read_globs(node: Node) -> Result<Globs> {
    let mut globs = Vec::new();
    for item in node.one_or_more() {
        globs.push(from_docfx_glob(item.string()?));
    }
    Globs::parse(&globs).map_err(|error| node.blame(error))
}

/// Reads a member's key as a glob.
pub(super) fn read_key_as_glob(member: Node) -> Result<Globs> {
    Globs::parse(&[from_docfx_glob(member.key)]).map_err(|error| member.blame(error))
}

/// DocFX also takes `~/`, backslashes, and `**.md` for `**/*.md`. No access rule rests on a
/// docset's globs, so these are understood, where `locomote.json` refuses them.
fn from_docfx_glob(glob: &str) -> String {
    let mut parts = Vec::new();
    for part in glob.trim_start_matches("~/").split(['/', '\\']) {
        match part.strip_prefix("**") {
            Some(rest) if !rest.is_empty() => parts.push(format!("**/*{rest}")),
            _ => parts.push(part.to_owned()),
        }
    }
    parts.join("/")
}

/// A folder among the site's addresses, with no slash at either end.
pub(super) fn site_folder(path: &str) -> Result<String> {
    RepoPath::join_folder("", path).ok_or_else(|| {
        let message = format!("the path {path:?} leaves the site");
        Error::new(ErrorKind::Invalid, message).with_hint("remove the \"..\"")
    })
}

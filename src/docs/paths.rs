//! Paths and URLs as text. A folder has no slash at either end, and the top folder is empty.

use crate::config::{Dialect, Docset};
use crate::protocol::{RepoPath, url_path};
use percent_encoding::percent_decode_str;
use std::borrow::Cow;

/// The names of a TOC, in the order in which a folder is searched for one.
pub(super) const TOC_NAMES: [&str; 3] = ["toc.md", "toc.yml", "toc.yaml"];
pub(super) const PAGE_EXTENSIONS: [&str; 4] = ["md", "markdown", "yml", "yaml"];
/// The page of this name stands for its folder, unless that has an index page.
pub(super) const README: &str = "readme";

/// What a build does with a file.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FileKind {
    /// Markdown; or YAML, which may turn out not to be a page.
    Page,
    Toc,
    /// It is published as it is.
    Resource,
}

impl FileKind {
    pub fn of(path: &RepoPath) -> Self {
        if is_one_of(path.name(), &TOC_NAMES) {
            Self::Toc
        } else if is_one_of(path.extension(), &PAGE_EXTENSIONS) {
            Self::Page
        } else {
            Self::Resource
        }
    }

    /// Other tools than DocFX have no pages or TOCs in YAML, and give `toc.md` no meaning.
    pub fn in_dialect(dialect: Dialect, path: &RepoPath) -> Self {
        match dialect {
            Dialect::DocFx => Self::of(path),
            Dialect::MkDocs if is_one_of(path.extension(), &["mdown", "mkdn", "mkd"]) => Self::Page,
            _ if is_one_of(path.extension(), &["md", "markdown"]) => Self::Page,
            _ => Self::Resource,
        }
    }
}

/// Whether `word` is in `list`, in any letter case.
pub(super) fn is_one_of(word: &str, list: &[&str]) -> bool {
    list.iter().any(|known| known.eq_ignore_ascii_case(word))
}

/// Whether a file may be published as it is without a glob that lists it. YAML is often only data.
pub(super) fn may_be_resource(path: &RepoPath) -> bool {
    FileKind::of(path) != FileKind::Toc && !path.extension().eq_ignore_ascii_case("md")
}

pub(super) fn join(folder: &str, path: &str) -> String {
    if folder.is_empty() || path.is_empty() {
        [folder, path].concat()
    } else {
        [folder, "/", path].concat()
    }
}

pub(super) fn folder_of(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

/// The folder of the site that holds a docset.
pub(super) fn base_of(docset: &Docset) -> &str {
    docset.base.as_deref().unwrap_or("")
}

/// A page's path without its extension.
pub(super) fn stem(path: &str) -> &str {
    match path.rsplit_once('.') {
        Some((stem, extension)) if is_one_of(extension, &PAGE_EXTENSIONS) => stem,
        _ => path,
    }
}

/// Splits a URL into its path and its suffix, which is the query and the fragment.
pub(super) fn split_suffix(url: &str) -> (&str, &str) {
    url.split_at(url.find(['?', '#']).unwrap_or(url.len()))
}

pub(super) fn percent_decode(text: &str) -> Cow<'_, str> {
    percent_decode_str(text).decode_utf8_lossy()
}

/// The source path that a writer means by `written` in a file of `folder`, where `~/` is the
/// docset's folder. `None` if that is outside the repository.
pub(super) fn resolve_path(docset: &Docset, folder: &str, written: &str) -> Option<String> {
    let decoded = percent_decode(written.trim());
    match decoded.strip_prefix("~/").or(decoded.strip_prefix("~\\")) {
        Some(rest) => RepoPath::join_folder(&docset.folder, rest),
        None => RepoPath::join_folder(folder, &decoded),
    }
}

/// The URL of `to` on the page at `from`. Both are paths from the site's top.
pub(super) fn relative_url(from: &str, to: &str) -> String {
    let mut shared = 0;
    for (slash, _) in from.match_indices('/') {
        if !to.starts_with(&from[..=slash]) {
            break;
        }
        shared = slash + 1;
    }
    let upwards = "../".repeat(from[shared..].matches('/').count());
    let url = format!("{upwards}{}", url_path(&to[shared..]));
    if url.is_empty() { "./".into() } else { url }
}

#[cfg(test)]
mod tests {
    use super::relative_url;

    #[test]
    fn links_are_relative_to_the_pages_folder() {
        assert_eq!(relative_url("a/b", "a/c"), "c");
        assert_eq!(relative_url("a/", "a/"), "./");
        assert_eq!(relative_url("a/b/c", "a/"), "../");
        assert_eq!(relative_url("", "a/é:b"), "a/%C3%A9%3Ab");
        assert_eq!(relative_url("ab/c", "a/d"), "../a/d");
        assert_eq!(relative_url("a/b", ""), "../");
    }
}

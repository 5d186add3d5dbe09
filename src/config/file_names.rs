//! The names of the files and folders that have a meaning in a source.

use crate::error::{Error, ErrorKind};
use crate::protocol::RepoPath;

pub(crate) const CONFIG_FILE: &str = "locomote.json";
/// At the top of a site, these folders are never published.
pub(crate) const PRIVATE_FOLDERS: [&str; 2] = ["_locomote", "_server"];

/// It lists what a build wrote, and marks a folder as the output of one.
pub(crate) const MANIFEST_FILE: &str = ".manifest.json";
/// It lists what a build is about to write, so that the next can clean up if this one is cut short.
pub(crate) const JOURNAL_FILE: &str = ".manifest.pending.json";

pub(crate) const SITE_CATALOG: &str = "siteCatalog.json";
pub(crate) const PUBLISH_CONFIG: &str = ".openpublishing.publish.config.json";
/// A source is docs if it has one of these at the top. The first that is there counts.
pub(crate) const DOCS_CONFIGS: [&str; 6] = [
    SITE_CATALOG,
    PUBLISH_CONFIG,
    "docfx.yml",
    "docfx.yaml",
    "docfx.json",
    "center.json",
];

/// The configs of MkDocs and mdBook, which count only under `--docs`.
pub(crate) const OTHER_TOOLS_CONFIGS: [&str; 3] = ["mkdocs.yml", "mkdocs.yaml", "book.toml"];

pub(crate) fn is_other_tools_config(path: &RepoPath) -> bool {
    let mut names = OTHER_TOOLS_CONFIGS.iter();
    names.any(|name| name.eq_ignore_ascii_case(path.name()))
}

/// Whether a path is a docset's config below the top. Many repositories keep it there, where it is
/// not looked for.
pub(crate) fn is_nested_docs_config(path: &RepoPath) -> bool {
    let is_config = ["docfx.yml", "docfx.yaml", "docfx.json"]
        .iter()
        .any(|name| name.eq_ignore_ascii_case(path.name()));
    is_config && !path.folder().is_empty()
}

/// The error for a restricted docs site whose config a commit has removed.
pub(crate) fn lost_docs_config() -> Error {
    let message = "the docs' config is gone, so their sources would be published as they are";
    let hint = "bring it back; or, if that is meant, make the restricted globs in locomote.json \
                match the sources";
    Error::new(ErrorKind::Config, message).with_hint(hint)
}

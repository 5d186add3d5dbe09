//! Pages of a docset that have moved.

use super::syntax::{Document, Node, Place};
use crate::error::Result;
use crate::protocol::RepoPath;

/// Sends readers of a page's old address to another.
pub(crate) struct Redirection {
    /// The file that the page was built from.
    pub source: RepoPath,
    /// An address or a file, as it was written.
    pub target: String,
    /// The target takes over the old page's document id.
    pub hands_on_id: bool,
    /// The versions in which it holds. If there are none, it has those that its source had.
    pub monikers: Vec<String>,
    /// It comes from a file of redirections, and not from a docset's config.
    pub is_from_list: bool,
    pub place: Place,
}

impl Redirection {
    /// `source` is relative to `folder`.
    pub(super) fn new(folder: &str, source: &str, target: Node) -> Result<Self> {
        let Some(source_path) = RepoPath::join(folder, source) else {
            return Err(target
                .error(format!("{source:?} is outside the repository"))
                .with_hint("name the old file"));
        };
        Ok(Self {
            source: source_path,
            target: target.string()?.trim().into(),
            hands_on_id: false,
            monikers: Vec::new(),
            is_from_list: false,
            place: target.place(),
        })
    }
}

/// Whether a file has the form that [`read_redirections`] reads.
pub(crate) fn lists_redirections(document: &Document) -> bool {
    let root = document.root();
    root.get("redirections").is_some() || root.get("renames").is_some()
}

/// Reads a file of redirections that lies in `folder`. It has a list of entries or a map under
/// `redirections`, and may have a map of those that hand on their id under `renames`.
pub(crate) fn read_redirections(document: &Document, folder: &str) -> Result<Vec<Redirection>> {
    let root = document.root();
    let mut redirections = Vec::new();
    if let Some(renames) = root.get("renames") {
        for entry in renames.members()? {
            let mut redirection = Redirection::new(folder, entry.key, entry)?;
            redirection.hands_on_id = true;
            redirections.push(redirection);
        }
        if root.get("redirections").is_none() {
            return Ok(redirections);
        }
    }
    let entries = root.require("redirections", "[]")?;
    if entries.is_map() {
        for entry in entries.members()? {
            redirections.push(Redirection::new(folder, entry.key, entry)?);
        }
    } else {
        for entry in entries.items()? {
            redirections.push(read_entry(entry, folder)?);
        }
    }
    Ok(redirections)
}

fn read_entry(entry: Node, folder: &str) -> Result<Redirection> {
    let (base, source) = match entry.get("source_path_from_root") {
        Some(source) => ("", source),
        None => (folder, entry.require("source_path", r#""OLD.md""#)?),
    };
    let target = entry.require("redirect_url", r#""/NEW""#)?;
    let mut redirection = Redirection::new(base, source.string()?, target)?;
    redirection.hands_on_id = entry.get("redirect_document_id").is_some_and(is_true);
    if let Some(monikers) = entry.get("monikers") {
        redirection.monikers = monikers.names()?;
    }
    Ok(redirection)
}

/// These files often have the flag in quotes.
fn is_true(flag: Node) -> bool {
    let is_quoted_true = |text: &str| text.trim().eq_ignore_ascii_case("true");
    matches!(flag.boolean(), Ok(true)) || flag.scalar().is_some_and(is_quoted_true)
}

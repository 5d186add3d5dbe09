//! What the readers of other tools' configs share.

use super::dialect::Dialect;
use super::docset::Docset;
use super::selection::Selection;
use super::syntax::Node;
use crate::error::Result;
use crate::glob::Globs;
use crate::protocol::RepoPath;

/// The name under which another tool's config holds our own keys.
pub(super) const OWN_SECTION: &str = "branchline";

impl Docset {
    /// A docset of the Markdown in `folder`, which has no config. Other files are published only if
    /// a page links to them.
    pub fn of_plain_markdown(folder: &str) -> Result<Self> {
        let selection = Selection {
            include: Globs::parse(&["**/*.{md,markdown}", "**/includes/**/*.{md,markdown}"])?,
            exclude: Globs::parse(&["**/node_modules/**"])?,
            ..Selection::of_all_files(folder)?
        };
        Ok(Self {
            dialect: Dialect::Plain,
            selections: vec![selection],
            ..Self::standard(folder)?
        })
    }

    /// A docset of every file in a folder. `written_folder` is the config's value for that, and
    /// `default_folder` the tool's default. Both start from `folder`.
    pub(super) fn of_other_tool(
        dialect: Dialect,
        root: Node,
        folder: &str,
        written_folder: Option<Node>,
        default_folder: &str,
    ) -> Result<Self> {
        let written = written_folder.map(|node| node.string()).transpose()?;
        let written = written.unwrap_or(default_folder);
        let pages_folder = RepoPath::join_folder(folder, written);
        let Some(pages_folder) = pages_folder.filter(|_| !written.starts_with('/')) else {
            let message = format!("the folder {written:?} is outside the source");
            let hint = "give a relative path, and build from a folder that holds it";
            let error = written_folder.unwrap_or(root).error(message);
            return Err(error.with_hint(hint));
        };
        Ok(Self {
            dialect,
            folder: folder.into(),
            selections: vec![Selection::of_all_files(&pages_folder)?],
            pages_folder,
            place: root.place(),
            ..Self::default()
        })
    }

    /// Reads our own keys. They come last, and so outrank what the tool's keys say.
    pub(super) fn read_own_section(&mut self, section: Node) -> Result<()> {
        let from_tool = std::mem::take(&mut self.metadata);
        self.read_settings(section)?;
        let own = std::mem::replace(&mut self.metadata, from_tool);
        self.metadata.extend(own);

        for key in ["files", "content", "exclude", "build"] {
            if let Some(member) = section.get(key) {
                let message = format!("{key:?} does not choose the pages of this kind of project");
                let hint = "use \"exclude_docs\" in mkdocs.yml, or mdBook's SUMMARY.md";
                return Err(member.key_error(message).with_hint(hint));
            }
        }
        Ok(())
    }

    /// Gives every page this metadata, if the config has a value for it.
    pub(super) fn set_metadata(&mut self, key: &str, value: Option<&str>) {
        if let Some(value) = value {
            self.metadata.insert(key.into(), value.into());
        }
    }

    /// Notes that `what`, which is written at `node`, has no effect here.
    pub(super) fn note_unsupported(&mut self, node: Node, what: &str, hint: &str) {
        let error = node.error(format!("{what} has no effect here"));
        self.unsupported.push(error.with_hint(hint));
    }
}

//! What the readers of other tools' configs share.

use super::dialect::Dialect;
use super::docset::Docset;
use super::file_filter::FileFilter;
use super::nav::NavSettings;
use super::selection::Selection;
use super::syntax::Node;
use crate::error::Result;
use crate::glob::Globs;
use crate::protocol::RepoPath;
use percent_encoding::percent_decode_str;

/// The name under which another tool's config holds our own keys.
pub(super) const OWN_SECTION: &str = "branchline";

/// The part of a `mkdocs.yml` or a `book.toml` that holds our own keys.
pub(crate) fn own_section_of(root: Node) -> Option<Node> {
    let in_table = |key| root.get(key)?.get(OWN_SECTION);
    in_table("extra").or_else(|| in_table("preprocessor"))
}

/// Whether a link has a scheme or begins with a slash, and so does not depend on where it stands.
pub(super) fn is_absolute(link: &str) -> bool {
    let first_part = link.split(['/', '?', '#']).next().unwrap_or_default();
    link.starts_with('/') || first_part.contains(':')
}

/// The way from the folder of `path` back to where that path starts.
pub(super) fn way_up_from(path: &str) -> String {
    "../".repeat(path.matches('/').count())
}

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
            nav: NavSettings {
                has_section_pages: true,
                ..NavSettings::default()
            },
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
        let mut pages_folder = None;
        if !written.starts_with('/') {
            pages_folder = RepoPath::join_folder(folder, written);
        }
        let Some(pages_folder) = pages_folder else {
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

    /// Narrows the files of a docset that [`Self::of_other_tool`] made.
    pub(super) fn set_filter(&mut self, filter: &FileFilter) {
        for selection in &mut self.selections {
            selection.filter = filter.clone();
        }
    }

    /// A pattern for the folder that the tool writes to, if that lies among the pages.
    pub(super) fn pattern_for_output(&self, written: &str) -> String {
        let output = RepoPath::join(&self.folder, written);
        match output
            .as_ref()
            .and_then(|path| path.inside(&self.pages_folder))
        {
            Some(inner) => format!("/{}/\n", globset::escape(inner)),
            None => String::new(),
        }
    }

    /// Takes the path of the site's URL, which may also be given alone.
    pub(super) fn set_hosted_under(&mut self, url: &str) {
        let path = match url.split_once("://") {
            Some((_, rest)) => rest.split_once('/').map_or("", |(_, path)| path),
            None => url,
        };
        let decoded = percent_decode_str(path).decode_utf8_lossy();
        self.hosted_under = decoded.trim_matches('/').into();
    }

    /// Warns of each of `keys` that `section` sets to a list of styles or scripts.
    pub(super) fn note_unloaded_files(&mut self, section: Node, keys: [&str; 2]) {
        for member in keys.iter().filter_map(|key| section.get(key)) {
            if !member.one_or_more().is_empty() {
                let hint =
                    "to load these files, link them from a head.html in a \"template\" folder";
                self.note_unsupported(member, &format!("{:?}", member.key), hint);
            }
        }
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
        let message = format!("{what} has no effect here");
        // A map begins on the line after its key.
        let error = if node.is_map() {
            node.key_error(message)
        } else {
            node.error(message)
        };
        self.unsupported.push(error.with_hint(hint));
    }
}

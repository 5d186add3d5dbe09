//! The tools whose projects can be built.

use serde::Serialize;

/// The tool for which a docset was written. It decides which syntax its Markdown has beyond
/// GitHub's, and which addresses and heading ids its pages get.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) enum Dialect {
    #[default]
    DocFx,
    MkDocs,
    MdBook,
    /// Markdown with no config, as it is written for GitHub.
    Plain,
}

impl Dialect {
    /// Whether the tool publishes one folder, and no file outside it even if a page links there.
    pub fn publishes_one_folder(self) -> bool {
        matches!(self, Self::MkDocs | Self::MdBook)
    }
}

/// Where the page of `a/b.md` is.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum AddressStyle {
    /// At `a/b`.
    #[default]
    Bare,
    /// At `a/b/`.
    Folder,
    /// At `a/b.html`.
    HtmlFile,
}

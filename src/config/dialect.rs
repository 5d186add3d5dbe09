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

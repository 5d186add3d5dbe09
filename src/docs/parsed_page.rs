//! What the parse stage makes of a page.

use super::access_marks::AccessMark;
use super::report::{Code, Diagnostic};
use crate::config::Metadata;
use serde::{Deserialize, Serialize};

/// A page as far as it follows from its own file and those that it includes. Its HTML is kept
/// apart, with placeholders for what depends on the rest of the site: links, versions and the ids
/// of headings. So a parsed page can be reused however other pages change.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct ParsedPage {
    /// `None` for a YAML file that is no page.
    pub layout: Option<Layout>,
    /// The page's own file, and then those that it includes.
    pub files: Vec<String>,
    /// The page can be reused while all of these would have the same outcome.
    pub reads: Vec<FileRead>,
    pub metadata: Metadata,
    /// The line of `monikerRange`, or of a key like it, in the front matter.
    pub range_line: Option<u32>,
    /// The line of `uid` in the front matter.
    pub uid_line: Option<u32>,
    /// Keys in the page, or in what it includes, that say that it is not for everyone.
    pub access_marks: Vec<AccessMark>,
    /// The paths of the included files whose front matter says that they are drafts.
    pub included_drafts: Vec<String>,
    /// The text of the first `<h1>`.
    pub heading: Option<String>,
    /// Whether there is anything to read outside the zones, beside that heading.
    pub has_content: bool,
    pub zones: Vec<Zone>,
    pub anchors: Vec<Anchor>,
    pub links: Vec<Link>,
    pub diagnostics: Vec<Diagnostic>,
    /// Some part was given up because the machine was busy, so the next build must try again.
    #[serde(skip)]
    pub is_provisional: bool,
}

impl ParsedPage {
    pub fn file_at(&self, position: SourceLine) -> &str {
        self.files.get(position.file).map_or("", String::as_str)
    }

    pub fn diagnostic_at(
        &self,
        position: SourceLine,
        code: Code,
        message: impl Into<String>,
    ) -> Diagnostic {
        Diagnostic::new(code, self.file_at(position), position.line, message)
    }
}

/// A path that a page asked for, and what came of it.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct FileRead {
    pub path: String,
    /// See [`Lookup::outcome`](super::plan::Lookup::outcome).
    pub outcome: String,
}

/// Which kind of page the theme draws.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Layout {
    #[default]
    Article,
    Hub,
    Landing,
    Faq,
    /// The page that lists a TOC.
    Contents,
    /// The page for addresses that have none.
    Missing,
}

/// A line in one of a page's files.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(from = "(usize, u32)", into = "(usize, u32)")]
pub(super) struct SourceLine {
    /// An index into [`ParsedPage::files`].
    pub file: usize,
    pub line: u32,
}

// Every link has a position, so the cache stores it in the shortest form.
impl From<(usize, u32)> for SourceLine {
    fn from((file, line): (usize, u32)) -> Self {
        Self { file, line }
    }
}

impl From<SourceLine> for (usize, u32) {
    fn from(position: SourceLine) -> Self {
        (position.file, position.line)
    }
}

/// A part of a page that is shown only in a range of versions.
#[derive(Serialize, Deserialize)]
pub(super) struct Zone {
    pub range: String,
    /// The zone around the include that this one stands in.
    pub outer: Option<usize>,
    pub position: SourceLine,
    pub has_content: bool,
}

/// An element that a link's fragment can lead to.
#[derive(Serialize, Deserialize)]
pub(super) struct Anchor {
    /// As it was written, or made from the heading. It may not be unique yet.
    pub id: String,
    pub zone: Option<usize>,
    pub heading: Option<Heading>,
    #[serde(default, skip_serializing_if = "IdClaim::is_usual")]
    pub claim: IdClaim,
}

/// Which of the anchors that want the same id gets it. The others are numbered.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum IdClaim {
    /// A heading's `{#id}`.
    Chosen,
    #[default]
    Usual,
    /// We add the anchor, and it must not change the id of any that a writer made.
    Yielding,
}

impl IdClaim {
    fn is_usual(&self) -> bool {
        *self == Self::Usual
    }
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Heading {
    pub level: u8,
    pub text: String,
}

/// A link or an image, with its target as it was written.
#[derive(Serialize, Deserialize)]
pub(super) struct Link {
    pub kind: LinkKind,
    pub target: String,
    /// MkDocs leaves such a link as it is, so it starts from the page's address.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_in_raw_html: bool,
    pub zone: Option<usize>,
    pub position: SourceLine,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum LinkKind {
    /// The placeholder is the last attributes of an `<a>`.
    Link,
    /// The placeholder is the last attribute of an `<img>`, or of a player or its source.
    Image,
    /// The placeholder is only the URL of an image, within a `poster` or a `srcset`.
    ImageUrl,
    /// The placeholder is a whole link, whose text is its target's name.
    Xref,
    /// The same, written as `@uid`. That is often only text, so an unknown uid is no fault.
    Mention,
}

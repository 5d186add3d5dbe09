//! What a build found: every problem, each with its file and line.

use crate::config::Place;
use crate::error::{Error, ErrorKind, Printable, Result};
use crate::text;
use serde::{Deserialize, Serialize};
use std::fmt;

pub(crate) const REPORT_FILE: &str = ".report.json";

/// How bad a problem is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Level {
    /// Nothing is published.
    Error,
    /// The site is published, unless the build is strict.
    Warning,
}

/// The kind of a problem. Scripts read these names in the report, so they never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Code {
    InvalidConfig,
    InvalidToc,
    InvalidPage,
    InvalidTemplate,
    InvalidRange,
    IncludeCycle,
    AddressConflict,
    UidConflict,
    PastLimit,
    MisplacedRule,
    UnknownKey,
    InvalidThemeSetting,
    UnreadConfig,
    UnsupportedFeature,
    HiddenFile,
    UnrestoredDependency,
    WithheldFiles,
    AccessRule,
    InvalidFrontMatter,
    InvalidDirective,
    InvalidCodeOption,
    InvalidDiagram,
    DamagedText,
    BrokenLink,
    BrokenBookmark,
    BrokenImage,
    BrokenInclude,
    BrokenExcerpt,
    BrokenXref,
    BrokenRedirection,
    RestrictedFile,
    DuplicateUid,
    MissingVersion,
    EmptyRange,
    UnversionedPage,
    InvalidZone,
    UnbuiltPage,
    DraftLink,
    IgnoredRule,
    InvalidMath,
    RemovedHtml,
    RemovedAttribute,
    SurplusCell,
    UnknownSyntax,
}

impl Code {
    /// Whether it tells of a file that may have other readers than its writer meant.
    pub(super) fn guards_access(self) -> bool {
        matches!(
            self,
            Self::AccessRule | Self::WithheldFiles | Self::RestrictedFile
        )
    }

    /// Its level unless a docset's `rules` say otherwise.
    pub(super) fn level(self) -> Level {
        match self {
            Self::InvalidConfig
            | Self::InvalidToc
            | Self::InvalidPage
            | Self::InvalidTemplate
            | Self::InvalidRange
            | Self::IncludeCycle
            | Self::AddressConflict
            | Self::UidConflict
            | Self::PastLimit
            | Self::MisplacedRule => Level::Error,
            _ => Level::Warning,
        }
    }
}

// A formatter is a serde serializer too, so people and programs see the same names.
impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// One problem. The order of the fields is the order of a report.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Diagnostic {
    pub level: Level,
    pub file: String,
    pub line: u32,
    pub code: Code,
    /// What is wrong and, after a semicolon, what to do.
    pub message: String,
}

impl Diagnostic {
    pub fn new(code: Code, file: &str, line: u32, message: impl Into<String>) -> Self {
        Self {
            level: code.level(),
            file: file.into(),
            line,
            code,
            message: text::with_marks_unescaped(message.into()),
        }
    }

    pub fn at(code: Code, place: &Place, message: impl Into<String>) -> Self {
        Self::new(code, &place.file, place.line, message)
    }

    /// Reports an error at its own place, or else at the top of `file`.
    pub fn of(code: Code, error: &Error, file: &str) -> Self {
        let (file, line) = error.file_and_line().unwrap_or((file, 1));
        let message = match error.hint() {
            Some(hint) => format!("{error}; {hint}"),
            None => error.to_string(),
        };
        Self::new(code, file, line, message)
    }

    /// A warning, if some letters of a file were probably misread.
    pub fn of_encoding(bytes: &[u8], file: &str) -> Option<Self> {
        let warning_after = |good_bytes: &[u8], message: &str| {
            let line_ends = good_bytes.iter().filter(|&&byte| byte == b'\n').count();
            Self::new(Code::DamagedText, file, line_ends as u32 + 1, message)
        };
        if let Some(offset) = text::foreign_word(bytes) {
            let message = "this file is not UTF-8, and this does not look like Windows-1252 \
                either; save it as UTF-8";
            return Some(warning_after(&bytes[..offset], message));
        }
        if text::is_damaged_utf8(bytes) {
            let message = "this file is UTF-8 but for some bytes here; \
                retype them, and save it as UTF-8";
            let valid_start = bytes.utf8_chunks().next()?.valid();
            return Some(warning_after(valid_start.as_bytes(), message));
        }
        None
    }

    /// `FILE:LINE: MESSAGE [CODE]`.
    pub fn without_level(&self) -> String {
        let file = Printable(&self.file);
        let message = Printable(&self.message);
        format!("{file}:{}: {message} [{}]", self.line, self.code)
    }
}

/// `FILE:LINE: LEVEL: MESSAGE [CODE]`, as a compiler prints it, so that editors can jump there.
impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = Printable(&self.file);
        let message = Printable(&self.message);
        write!(
            f,
            "{file}:{}: {}: {message} [{}]",
            self.line, self.level, self.code
        )
    }
}

/// The totals of a build, as `build --json` prints them.
#[derive(Clone, Copy, Default, Serialize)]
pub(crate) struct Counts {
    pub pages: usize,
    /// The pages that were parsed or rendered.
    pub built: usize,
    /// The pages that came from the cache whole.
    pub reused: usize,
    pub warnings: usize,
    pub errors: usize,
}

/// The outcome of a build, for its writers.
pub(crate) struct Report {
    pub counts: Counts,
    /// Errors first, and then by place.
    pub diagnostics: Vec<Diagnostic>,
    /// How many warnings the docsets' `rules` took out.
    pub muted: usize,
    /// How many pages were left out because they are drafts.
    pub hidden_drafts: usize,
}

impl Report {
    pub fn new(pages: usize, built: usize, diagnostics: Vec<Diagnostic>) -> Self {
        let counts = Counts {
            pages,
            built,
            reused: pages - built,
            ..Counts::default()
        };
        let mut report = Self {
            counts,
            diagnostics: Vec::new(),
            muted: 0,
            hidden_drafts: 0,
        };
        report.extend(diagnostics);
        report
    }

    pub(super) fn extend(&mut self, more: Vec<Diagnostic>) {
        let diagnostics = &mut self.diagnostics;
        diagnostics.extend(more);
        // A fault in an include is found again in each page that includes it.
        diagnostics.sort();
        diagnostics.dedup();
        let errors = diagnostics.partition_point(|diagnostic| diagnostic.level == Level::Error);
        self.counts.errors = errors;
        self.counts.warnings = diagnostics.len() - errors;
    }

    pub fn passes(&self, is_strict: bool) -> bool {
        self.counts.errors == 0 && (!is_strict || self.counts.warnings == 0)
    }

    /// Fails with the first error, if there is one. `revision_label`, such as a commit, follows its
    /// file and line.
    pub fn check(&self, revision_label: &str) -> Result<()> {
        let [first, others @ ..] = &self.diagnostics[..self.counts.errors] else {
            return Ok(());
        };
        let (fault, remedy) = first
            .message
            .rsplit_once("; ")
            .unwrap_or((&first.message, "mend it"));
        let mut message = format!("the docs cannot be built: {fault}");
        if !others.is_empty() {
            message += &format!(" (and {} more)", others.len());
        }
        let mut place = format!("{}:{}", first.file, first.line);
        if !revision_label.is_empty() {
            place += &format!(" ({revision_label})");
        }
        Err(Error::new(ErrorKind::Config, message)
            .at(place)
            .with_hint(remedy))
    }
}

//! The one error type: what went wrong, where, and what to do about it.

use crate::limits::Limit;
use crate::platform::held_files;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong, for callers that react to some failures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument or a request is malformed.
    Invalid,
    /// A configuration file cannot be used.
    Config,
    /// Credentials are missing or wrong.
    Unauthenticated,
    /// The credentials are right, but do not open what was asked for.
    Forbidden,
    /// There is nothing by that name.
    NotFound,
    /// The origin has published other content since the request was planned.
    MovedOn,
    /// Input is past one of the [`Limits`](crate::Limits).
    Limit,
    /// Too many failed attempts; try again later.
    Throttled,
    /// The other side is down, stalled or not ready; try again later.
    Unavailable,
    /// The other side does not speak the protocol, or broke it.
    Protocol,
    /// A git repository cannot be read.
    Repository,
    /// Stored state cannot be used as it is: it is locked, damaged, too new or another origin's.
    State,
    /// The operating system refused.
    Io,
}

/// A failure, with its cause and a hint at the remedy.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

/// The parts of an [`Error`]. They are boxed, so that a `Result` stays small on the hot paths.
#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    cause: Option<Arc<dyn std::error::Error + Send + Sync>>,
    /// Where the fault is, as it is shown after `-->`.
    place: Option<String>,
    /// The place as a file and a line, for a build's report.
    file_and_line: Option<(String, u32)>,
    hint: Option<String>,
    /// How long the other side asked us to wait, or we ask it to.
    retry_after: Option<Duration>,
    /// The limit that the input was past, which decides the HTTP status.
    limit: Option<Limit>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            cause: None,
            place: None,
            file_and_line: None,
            hint: None,
            retry_after: None,
            limit: None,
        }))
    }

    /// Input is past `limit`.
    pub(crate) fn past(limit: Limit, message: String) -> Self {
        let mut error = Self::new(ErrorKind::Limit, message);
        error.0.limit = Some(limit);
        error
    }

    /// A failed file operation; `action` completes "cannot …".
    pub(crate) fn io(action: &str, path: &Path, cause: io::Error) -> Self {
        use io::ErrorKind::*;
        let hint = match cause.kind() {
            _ if held_files::may_be_cause(&cause) => {
                "close the program that has it open, or check its permissions"
            }
            StorageFull | QuotaExceeded | FileTooLarge => {
                "free some space and run the command again"
            }
            PermissionDenied | ReadOnlyFilesystem => "check the owner and permissions of that path",
            InvalidFilename => {
                "this file system cannot hold that name; rename the file at the origin"
            }
            _ => "check that path and run the command again",
        };
        Self::new(ErrorKind::Io, format!("cannot {action} {path:?}"))
            .because(cause)
            .with_hint(hint)
    }

    /// A stored format that a later release wrote.
    pub(crate) fn too_new(path: &Path, found: i64, known: i64) -> Self {
        let message =
            format!("{path:?} has format version {found}, newer than this release's {known}");
        Self::new(ErrorKind::State, message)
            .with_hint("upgrade Branchline; the file was left untouched")
    }

    /// Sets the underlying cause, which is shown after the message.
    pub(crate) fn because(mut self, cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.cause = Some(Arc::new(cause));
        self
    }

    /// Sets the place that is shown to the user, such as `locomote.json:4:28`.
    pub(crate) fn at(mut self, place: impl Into<String>) -> Self {
        self.0.place = Some(place.into());
        self
    }

    /// Sets the file and the line under which a build's report lists this error.
    pub(crate) fn on_line(mut self, file: &str, line: u32) -> Self {
        self.0.file_and_line = Some((file.into(), line));
        self
    }

    pub(crate) fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Adds a sentence to the hint.
    pub(crate) fn and_hint(self, sentence: impl fmt::Display) -> Self {
        let hint = match self.hint() {
            Some(hint) if hint.ends_with(['.', '?']) => format!("{hint} {sentence}"),
            Some(hint) => format!("{hint}. {sentence}"),
            None => sentence.to_string(),
        };
        self.with_hint(hint)
    }

    pub(crate) fn with_retry_after(mut self, delay: Option<Duration>) -> Self {
        self.0.retry_after = delay;
        self
    }

    /// Puts what was being done in front of the message.
    pub(crate) fn within(mut self, doing: impl fmt::Display) -> Self {
        self.0.message = format!("{doing}: {}", self.0.message);
        self
    }

    /// The same error under another kind.
    pub(crate) fn into_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// Whether credentials were refused, or missing.
    pub(crate) fn is_denial(&self) -> bool {
        matches!(
            self.kind(),
            ErrorKind::Unauthenticated | ErrorKind::Forbidden
        )
    }

    pub(crate) fn limit(&self) -> Option<Limit> {
        self.0.limit
    }

    pub(crate) fn file_and_line(&self) -> Option<(&str, u32)> {
        let (file, line) = self.0.file_and_line.as_ref()?;
        Some((file, *line))
    }

    pub(crate) fn retry_after(&self) -> Option<Duration> {
        self.0.retry_after
    }

    /// The message without cause, place or hint.
    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    /// The last error in the chain of causes. The ones between are mostly libraries' wrappers.
    fn root_cause(&self) -> Option<&(dyn std::error::Error + 'static)> {
        let mut cause = std::error::Error::source(self)?;
        while let Some(deeper) = cause.source() {
            cause = deeper;
        }
        Some(cause)
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file, line and column at fault, where there is one.
    pub fn place(&self) -> Option<&str> {
        self.0.place.as_deref()
    }

    /// What the user can do about it.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }
}

/// One line: the message and its root cause. The alternate form, `{:#}`, adds lines for the place
/// and the hint. Control characters are escaped, because messages quote what users and origins
/// wrote.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Printable(&self.0.message))?;
        if let Some(cause) = self.root_cause() {
            write!(f, ": {}", Printable(&cause.to_string()))?;
        }
        if f.alternate() {
            if let Some(place) = self.place() {
                write!(f, "\n  --> {}", Printable(place))?;
            }
            if let Some(hint) = self.hint() {
                write!(f, "\n  hint: {}", Printable(hint))?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.cause.as_deref().map(|cause| cause as _)
    }
}

/// Text that cannot start a new log line or steer a terminal.
pub(crate) struct Printable<'a>(pub &'a str);

impl fmt::Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for character in self.0.chars() {
            if character.is_control() {
                write!(f, "{}", character.escape_debug())?;
            } else {
                write!(f, "{character}")?;
            }
        }
        Ok(())
    }
}

/// Names the action and the path of a failed file operation: `fs::read(path).cannot("read", path)`.
pub(crate) trait IoContext<T> {
    fn cannot(self, action: &str, path: &Path) -> Result<T>;
}

impl<T, E: Into<io::Error>> IoContext<T> for Result<T, E> {
    fn cannot(self, action: &str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::io(action, path, cause.into()))
    }
}

// Edit distances take quadratic time, and both sides come from users.
const MAX_COMPARED_NAMES: usize = 1000;
const MAX_COMPARED_CHARACTERS: usize = 100;

/// A hint that offers the name which `word` is a likely typo of, or else lists the `known` ones.
pub(crate) fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const MAX_LISTED_NAMES: usize = 20;

    let mut known: Vec<&str> = known.into_iter().take(MAX_COMPARED_NAMES).collect();
    if known.is_empty() {
        return "there are none to choose from".into();
    }
    if let Some(hint) = suggest_if_typo(word, known.iter().copied()) {
        return hint;
    }
    known.truncate(MAX_LISTED_NAMES);
    format!("choose from: {}", known.join(", "))
}

/// A hint that offers the nearest of `known` to `word`, if that is near enough for a typo.
pub(crate) fn suggest_if_typo<'a>(
    word: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    let compared = known.into_iter().take(MAX_COMPARED_NAMES);
    let word = word.to_lowercase();
    let word: String = word.chars().take(MAX_COMPARED_CHARACTERS).collect();
    let distance_to = |name: &str| strsim::damerau_levenshtein(&word, &name.to_lowercase());
    let (distance, name) = compared.map(|name| (distance_to(name), name)).min()?;
    let is_likely_typo = distance <= 1 + name.len() / 5;
    is_likely_typo.then(|| format!("did you mean {name:?}?"))
}

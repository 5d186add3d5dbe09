//! Why a diagram is not drawn.

use crate::docs::guarded::Failure;
use std::fmt;

/// How much of a statement a warning quotes.
const QUOTED_CHARACTERS: usize = 60;

/// Lines of a diagram are counted from 1, so 0 is that of its opening fence.
pub(in crate::docs::markdown) enum Fault {
    /// A statement that is wrong, or that the library would draw wrongly.
    Statement {
        line: usize,
        text: String,
    },
    /// Something else about one line, with its remedy.
    OnLine {
        line: usize,
        message: String,
    },
    /// The limit that it passes, as in "20,000 bytes".
    TooLarge(String),
    /// The library made no sense of it.
    Library(String),
    Failed(Failure),
}

impl Fault {
    pub(super) fn statement(line: usize, text: &str) -> Self {
        let text = text.trim().lines().next().unwrap_or_default();
        let text = text.chars().take(QUOTED_CHARACTERS).collect();
        Self::Statement { line, text }
    }

    pub(super) fn on_line(line: usize, message: impl Into<String>) -> Self {
        let message = message.into();
        Self::OnLine { line, message }
    }

    pub(super) fn library(cause: impl fmt::Display) -> Self {
        Self::Library(cause.to_string())
    }

    pub fn line(&self) -> usize {
        match self {
            Self::Statement { line, .. } | Self::OnLine { line, .. } => *line,
            Self::TooLarge(_) | Self::Library(_) | Self::Failed(_) => 0,
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const REMEDY: &str = "simplify it, or use an image";
        write!(f, "this diagram is shown as source, since ")?;
        match self {
            Self::Statement { text, .. } => write!(
                f,
                "{text:?} is mistyped or cannot be drawn; write it another way, or use an image"
            ),
            Self::OnLine { message, .. } => write!(f, "{message}"),
            Self::TooLarge(limit) => write!(f, "it passes the limit of {limit}; split it up"),
            Self::Library(cause) => write!(f, "it cannot be drawn ({cause}); {REMEDY}"),
            Self::Failed(failure) => write!(f, "{failure}; {REMEDY}"),
        }
    }
}

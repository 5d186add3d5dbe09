//! Patterns as in a `.gitignore`, which MkDocs takes for `exclude_docs` and its like.

use crate::error::{Error, ErrorKind, Result};
use crate::protocol::fold_case;
use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

const MAX_PATTERNS: usize = 4096;

/// A list of patterns, of which the last that matches a path decides.
#[derive(Clone, Default)]
pub(crate) struct IgnorePatterns {
    globs: GlobSet,
    /// For each glob, whether its pattern begins with `!`.
    is_negated: Vec<bool>,
}

impl IgnorePatterns {
    /// Reads one pattern from each line.
    pub(super) fn parse(text: &str) -> Result<Self> {
        let mut builder = GlobSetBuilder::new();
        let mut is_negated = Vec::new();
        for (index, pattern) in text.lines().filter_map(without_comment).enumerate() {
            if index == MAX_PATTERNS {
                let message = format!("the list is past the limit of {MAX_PATTERNS} patterns");
                return Err(Error::new(ErrorKind::Invalid, message).with_hint("use wildcards"));
            }
            let negated = pattern.strip_prefix('!');
            for glob in globs_of(&fold_case(negated.unwrap_or(pattern))) {
                let mut glob = GlobBuilder::new(&glob);
                glob.literal_separator(true).backslash_escape(true);
                builder.add(glob.build().map_err(|cause| invalid(pattern, &cause))?);
                is_negated.push(negated.is_some());
            }
        }
        let globs = builder.build().map_err(|cause| invalid(text, &cause))?;
        Ok(Self { globs, is_negated })
    }

    /// `folded` is a file's path from the folder that the patterns are for.
    pub fn matches(&self, folded: &str) -> bool {
        if self.globs.is_empty() {
            return false;
        }
        let last = self.globs.matches(folded).into_iter().max();
        last.is_some_and(|index| !self.is_negated[index])
    }
}

fn without_comment(line: &str) -> Option<&str> {
    let pattern = line.split(" #").next()?.trim();
    (!pattern.is_empty() && !pattern.starts_with('#')).then_some(pattern)
}

/// A pattern names a folder with all that is in it and, without a final slash, a file too. One
/// with no other slash counts at any depth.
fn globs_of(pattern: &str) -> Vec<String> {
    let pattern = pattern.replace('{', "\\{").replace('}', "\\}");
    let name = pattern.trim_end_matches('/');
    let whole_path = if name.contains('/') {
        name.trim_start_matches('/').to_owned()
    } else {
        format!("**/{name}")
    };
    let mut globs = vec![format!("{whole_path}/**")];
    if !pattern.ends_with('/') {
        globs.push(whole_path);
    }
    globs
}

fn invalid(pattern: &str, cause: &globset::Error) -> Error {
    let message = format!(
        "the pattern {pattern:.80?} cannot be read: {}",
        cause.kind()
    );
    Error::new(ErrorKind::Invalid, message).with_hint("write it as in a .gitignore")
}

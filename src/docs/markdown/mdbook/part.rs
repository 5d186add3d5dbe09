//! The lines of a file that `file.rs:2:10` or `file.rs:name` means.

use std::ops::Range;

const ANCHOR_START: &str = "ANCHOR:";
const ANCHOR_END: &str = "ANCHOR_END:";

/// What follows the path's first colon.
#[derive(Clone, PartialEq)]
pub(super) enum Part {
    /// Counted from 0.
    Lines(Range<usize>),
    Anchor(String),
}

/// A line of the file, unless it only marks an anchor.
pub(super) struct PartLine<'a> {
    pub text: &'a str,
    /// Counted from 1.
    pub number: u32,
    pub is_in_part: bool,
}

impl Part {
    pub const WHOLE: Self = Self::Lines(0..usize::MAX);

    /// Splits the argument of an include into its path and its part.
    pub fn split(argument: &str) -> (&str, Self) {
        let mut pieces = argument.split(':');
        let path = pieces.next().unwrap_or_default();
        let first = pieces.next().unwrap_or_default();
        let start = match first.parse::<usize>() {
            Ok(number) => number.saturating_sub(1),
            Err(_) if first.is_empty() => 0,
            Err(_) => return (path, Self::Anchor(first.into())),
        };
        let end = match pieces.next() {
            Some(last) => last.parse().unwrap_or(usize::MAX),
            None if first.is_empty() => usize::MAX,
            None => start + 1,
        };
        (path, Self::Lines(start..end))
    }

    /// The error says why the file has no such part, and what to do.
    pub fn lines_of<'a>(&self, text: &'a str) -> Result<Vec<PartLine<'a>>, String> {
        match self {
            Self::Lines(range) => in_range(text, range),
            Self::Anchor(name) => in_anchor(text, name),
        }
    }
}

fn in_range<'a>(text: &'a str, range: &Range<usize>) -> Result<Vec<PartLine<'a>>, String> {
    let mut lines = Vec::new();
    for (index, text) in text.lines().enumerate() {
        lines.push(PartLine {
            text,
            number: index as u32 + 1,
            is_in_part: range.contains(&index),
        });
    }
    let count = lines.len();
    if range.is_empty() || (range.start > 0 && range.start >= count) {
        return Err(format!(
            "has {count} lines, and none in that range; correct the numbers"
        ));
    }
    Ok(lines)
}

/// Only the first stretch of that name counts.
fn in_anchor<'a>(text: &'a str, name: &str) -> Result<Vec<PartLine<'a>>, String> {
    let mut lines = Vec::new();
    let mut has_begun = false;
    let mut has_ended = false;
    for (number, text) in (1..).zip(text.lines()) {
        if let Some(begun) = name_after(ANCHOR_START, text) {
            has_begun |= begun == name;
        } else if let Some(ended) = name_after(ANCHOR_END, text) {
            has_ended |= has_begun && ended == name;
        } else {
            lines.push(PartLine {
                text,
                number,
                is_in_part: has_begun && !has_ended,
            });
        }
    }
    if !has_begun {
        return Err(format!(
            "has no \"{ANCHOR_START} {name}\"; add that in a comment, or correct the name"
        ));
    }
    Ok(lines)
}

fn name_after<'a>(marker: &str, line: &'a str) -> Option<&'a str> {
    let (_, rest) = line.split_once(marker)?;
    let mut words = rest
        .trim_start()
        .split(|c: char| !c.is_alphanumeric() && c != '_' && c != '-');
    words.next().filter(|name| !name.is_empty())
}

//! Reads the lines with the scissors `--8<--`, and cuts the parts that they ask for.

use super::line::{Line, run_length, split_name};
use std::ops::Range;

/// Every line of this syntax holds it.
pub(super) const SCISSORS: &str = "-8<-";

pub(super) enum SnippetLine<'a> {
    /// `--8<-- "target"`.
    Single(&'a str),
    /// The scissors alone, before and after a list of targets.
    ListEdge,
    /// `--8<-- [start:name]` or `--8<-- [end:name]`, anywhere in its line.
    SectionEdge { name: &'a str, is_start: bool },
    /// One of the others after a semicolon, which is at this offset. It is text.
    Escaped(usize),
}

impl<'a> SnippetLine<'a> {
    pub fn read(text: &'a str) -> Option<Self> {
        let (before, after) = text.split_once(SCISSORS)?;
        let before = before.trim_end_matches('-');
        let argument = after[run_length(after, '-')..].trim();
        let is_alone = before.trim_end_matches(';').trim().is_empty();

        let line = if let Some(edge) = section_edge(argument) {
            edge
        } else if !is_alone {
            return None;
        } else if argument.is_empty() {
            Self::ListEdge
        } else {
            let quote = argument
                .chars()
                .next()
                .filter(|c| matches!(c, '"' | '\''))?;
            Self::Single(argument[1..].strip_suffix(quote)?.trim())
        };
        match before.strip_suffix(';') {
            Some(before_semicolon) => Some(Self::Escaped(before_semicolon.len())),
            None => Some(line),
        }
    }
}

fn section_edge(argument: &str) -> Option<SnippetLine<'_>> {
    let (inside, _) = argument.strip_prefix('[')?.split_once(']')?;
    let (word, name) = inside.split_once(':')?;
    let is_start = match word.trim().to_ascii_lowercase().as_str() {
        "start" => true,
        "end" => false,
        _ => return None,
    };
    let name = name.trim();
    Some(SnippetLine::SectionEdge { name, is_start })
}

/// A file, and which of its lines are wanted.
pub(super) struct Target<'a> {
    pub path: &'a str,
    /// A section's name, or ranges such as `1:3,7:`. It is empty for the whole file.
    pub part: &'a str,
}

impl<'a> Target<'a> {
    pub fn read(written: &'a str) -> Self {
        let is_ranges = |part: &str| part.bytes().all(|byte| b"0123456789:,-".contains(&byte));
        let (path, part) = match written.split_once(':') {
            Some((path, part)) if is_ranges(part) || split_name(part).1.is_empty() => (path, part),
            _ => (written, ""),
        };
        Self {
            path: path.trim(),
            part,
        }
    }

    /// The indexes of the wanted lines; or what is wrong, and the remedy.
    pub fn select(&self, lines: &[&str]) -> Result<Vec<Range<usize>>, String> {
        let Self { path, part } = self;
        if part.is_empty() {
            return Ok(Vec::from_iter(Some(0..lines.len())));
        }
        if part.starts_with(char::is_alphabetic) {
            let section = section(lines, part).ok_or_else(|| {
                format!("{path:?} has no section {part:?}; begin it with --8<-- [start:{part}]")
            })?;
            return Ok(Vec::from_iter(Some(section)));
        }
        let select = |written: &str| {
            let range = line_range(written, lines.len()).filter(|range| !range.is_empty());
            range.ok_or_else(|| format!("{path:?} has no lines {written:?}; correct the numbers"))
        };
        part.split(',').map(select).collect()
    }
}

/// A section that never ends lasts to the end of its file.
fn section(lines: &[&str], wanted: &str) -> Option<Range<usize>> {
    let is_edge = |line: &str, is_wanted_start: bool| match SnippetLine::read(line) {
        Some(SnippetLine::SectionEdge { name, is_start }) => {
            name == wanted && is_start == is_wanted_start
        }
        _ => false,
    };
    let start = lines.iter().position(|line| is_edge(line, true))? + 1;
    let length = lines[start..].iter().position(|line| is_edge(line, false));
    Some(start..length.map_or(lines.len(), |length| start + length))
}

/// Reads `first:last`, in which either may be left out, or be negative to count from the end.
fn line_range(written: &str, line_count: usize) -> Option<Range<usize>> {
    let (first, last) = written.split_once(':').unwrap_or((written, ""));
    let line_number = |written: &str| match written.strip_prefix('-') {
        Some(from_end) => Some((line_count + 1).saturating_sub(from_end.parse().ok()?)),
        None => written.parse().ok(),
    };
    let first = if first.is_empty() {
        1
    } else {
        line_number(first)?
    };
    let last = if last.is_empty() {
        line_count
    } else {
        line_number(last)?
    };
    Some(first.saturating_sub(1)..last.min(line_count))
}

/// The indentation that all lines with content have.
pub(super) fn shared_indentation(lines: &[Line]) -> usize {
    let with_content = lines.iter().filter(|line| !line.is_blank());
    let indentations = with_content.map(|line| line.indentation());
    indentations.min().unwrap_or(0)
}

//! Markdown as lines that remember where they came from, and the margins of such lines.

use std::ops::Range;

/// A fault that is found before the text is written.
pub(super) struct LineFault {
    pub line: u32,
    pub message: String,
}

/// A text whose lines each know their number in the source file, even after lines were added.
pub(super) struct NumberedText {
    pub text: String,
    starts: Vec<LineStart>,
}

struct LineStart {
    offset: usize,
    number: u32,
}

/// One line of a [`NumberedText`].
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    /// Without its line end.
    pub text: &'a str,
    /// Where it begins in the whole text.
    pub offset: usize,
    /// Its number in the source file.
    pub number: u32,
}

impl NumberedText {
    pub fn new(text: &str, first_line: u32) -> Self {
        let mut numbered = Self::with_capacity(text.len() + 1);
        let lines = text.strip_suffix('\n').unwrap_or(text).split('\n');
        for (number, line) in (first_line..).zip(lines) {
            numbered.push(line, number);
        }
        numbered
    }

    pub fn with_capacity(bytes: usize) -> Self {
        Self {
            text: String::with_capacity(bytes),
            starts: Vec::new(),
        }
    }

    pub fn push(&mut self, line: &str, number: u32) {
        self.push_parts(&[line], number);
    }

    /// Adds one line that is made of several parts.
    pub fn push_parts(&mut self, parts: &[&str], number: u32) {
        self.starts.push(LineStart {
            offset: self.text.len(),
            number,
        });
        for part in parts {
            self.text.push_str(part);
        }
        self.text.push('\n');
    }

    /// The ranges are in order, and no replacement has a line end. Where a range has one, the
    /// lines are joined.
    pub fn with_replacements(self, replacements: &[(Range<usize>, String)]) -> Self {
        if replacements.is_empty() {
            return self;
        }
        let mut replaced = Self::with_capacity(self.text.len());
        let mut replacements = replacements.iter().peekable();
        let mut copied = 0;
        for line in self.lines() {
            if copied <= line.offset {
                replaced.starts.push(LineStart {
                    offset: replaced.text.len(),
                    number: line.number,
                });
            }
            let end = line.offset + line.text.len();
            while let Some((range, new)) = replacements.next_if(|(range, _)| range.start <= end) {
                replaced.text.extend([&self.text[copied..range.start], new]);
                copied = range.end;
            }
            if copied <= end {
                replaced.text.push_str(&self.text[copied..=end]);
                copied = end + 1;
            }
        }
        replaced
    }

    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        let later_starts = self.starts.iter().skip(1).map(|start| start.offset);
        let ends = later_starts.chain([self.text.len()]);
        self.starts.iter().zip(ends).map(|(start, end)| {
            let with_line_end = &self.text[start.offset..end];
            Line {
                text: with_line_end.strip_suffix('\n').unwrap_or(with_line_end),
                offset: start.offset,
                number: start.number,
            }
        })
    }

    /// The source file's line for an offset in the text.
    pub fn line_number_at(&self, offset: usize) -> u32 {
        let begun = self.starts.partition_point(|start| start.offset <= offset);
        self.starts[..begun].last().map_or(1, |start| start.number)
    }
}

/// Splits a line after its margin: its indentation, quote marks and list markers.
pub(super) fn split_margin(line: &str) -> (&str, &str) {
    let mut rest = line;
    loop {
        rest = rest.trim_start_matches([' ', '\t', '>', '\u{a0}']);
        match after_list_marker(rest) {
            Some(after) => rest = after,
            None => return line.split_at(line.len() - rest.len()),
        }
    }
}

/// How many quotes and list items a line opens or continues by marks of its own.
pub(super) fn margin_depth(line: &str) -> usize {
    let (margin, _) = split_margin(line);
    margin.matches(['>', '-', '*', '+', '.', ')']).count()
}

fn after_list_marker(text: &str) -> Option<&str> {
    let after_digits = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let after_marker = if after_digits.len() < text.len() {
        after_digits.strip_prefix(['.', ')'])?
    } else {
        text.strip_prefix(['-', '*', '+'])?
    };
    after_marker.strip_prefix(' ')
}

/// The margin for a further line in the same quote or list item.
pub(super) fn continued_margin(margin: &str) -> String {
    let blank_out = |c| if matches!(c, '>' | '\t') { c } else { ' ' };
    margin.chars().map(blank_out).collect()
}

/// How many spaces and tabs a line begins with.
pub(super) fn indentation(line: &str) -> usize {
    line.len() - line.trim_start_matches([' ', '\t']).len()
}

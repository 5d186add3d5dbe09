//! Finds the end of an `<svg>` that is written over several lines.
//!
//! Markdown ends HTML at a blank line, and takes indented lines for code. A drawing is left out of
//! the page, and its later lines must not turn up as text.

use super::lines::NumberedText;
use super::survey::Survey;

/// A search gives up at this depth, so that many tags that are never closed take little time.
const MAX_DEPTH: usize = 16;

/// The place just after a drawing's end tag.
pub(super) struct SvgEnd {
    /// The index of its line.
    pub line: usize,
    pub offset: usize,
}

/// The end of the drawing that `lines` begin with. `None` if they begin with none, or if code or a
/// directive comes before its end: then the tag is probably a word of the text.
pub(super) fn end_of_svg<'a>(lines: impl Iterator<Item = &'a str>) -> Option<SvgEnd> {
    let mut depth = 0;
    for (line, text) in lines.enumerate() {
        let is_markdown = ["~~~", ":::"]
            .iter()
            .any(|start| text.trim_start().starts_with(start));
        if is_markdown || (line == 0 && !opens_svg(text)) {
            return None;
        }
        for (start, mark) in text.match_indices(['<', '`']) {
            let tag = &text[start..];
            if mark == "`" || depth > MAX_DEPTH {
                return None;
            } else if opens_svg(tag) {
                depth += 1;
            } else if let Some(rest) = after_mark(tag, "</svg>") {
                depth -= 1;
                if depth == 0 {
                    let offset = text.len() - rest.len();
                    return Some(SvgEnd { line, offset });
                }
            }
        }
    }
    None
}

/// Whether `text` begins with a start tag that needs an end tag.
fn opens_svg(text: &str) -> bool {
    let Some(rest) = after_mark(text, "<svg") else {
        return false;
    };
    let attributes = rest.split(['<', '>']).next().unwrap_or_default();
    let ends_name = attributes.is_empty() || attributes.starts_with(char::is_whitespace);
    ends_name && !attributes.ends_with('/')
}

/// What follows `mark`, if `text` begins with that in any letter case.
fn after_mark<'a>(text: &'a str, mark: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(mark.len())?;
    start.eq_ignore_ascii_case(mark).then_some(rest)
}

/// Puts an empty drawing in place of each that has several lines.
pub(super) fn empty_drawings(markdown: NumberedText) -> NumberedText {
    let text = &markdown.text;
    let mut survey = None;
    let mut replacements = Vec::new();
    let mut searched = 0;
    for (start, _) in text.match_indices('<') {
        if start < searched || after_mark(&text[start..], "<svg").is_none() {
            continue;
        }
        // After any other character, it may be escaped or part of a URL.
        let stands_free = start == 0 || text[..start].ends_with([' ', '\t', '\n', '>']);
        let survey = survey.get_or_insert_with(|| Survey::of(text));
        if !stands_free || survey.is_literal(start) {
            continue;
        }
        let lines = text[start..].split_inclusive('\n');
        match end_of_svg(lines.clone()) {
            Some(end) if end.line > 0 => {
                let before_last_line: usize = lines.take(end.line).map(str::len).sum();
                searched = start + before_last_line + end.offset;
                replacements.push((start..searched, "<svg></svg>".to_owned()));
            }
            // Each search reads its first line to the end, so a line gets only one.
            _ => searched = start + lines.take(1).map(str::len).sum::<usize>(),
        }
    }
    markdown.with_replacements(&replacements)
}

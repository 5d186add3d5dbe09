//! Finds where raw HTML ends and Markdown goes on: after a start tag with the attribute `markdown`,
//! after the end tag of the outermost element, and at a blank line.

use super::line::{INDENT, Line, split_name};
use crate::docs::markdown::inline_svg::end_of_svg;

// Each of these lists has spaces between its names.
const BLOCK_TAGS: &str = "address article aside blockquote body canvas center colgroup dd details \
    div dl dt fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr html \
    iframe legend li main map math menu nav noscript object ol p pre script section style summary \
    table tbody td textarea tfoot th thead tr ul video";
/// With `markdown`, these hold a line of text rather than blocks.
const TEXT_TAGS: &str = "address dd dt h1 h2 h3 h4 h5 h6 legend li p summary td th";
/// Nothing inside these is Markdown or a tag of ours, even after a blank line.
const LITERAL_TAGS: &str = "math pre script style textarea";
/// Deeper elements are not tracked, so that the search for an end tag's element stays short.
const MAX_OPEN_TAGS: usize = 128;

/// What an element's content is read as.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    Html,
    Blocks,
    Text,
}

/// The block elements of raw HTML that have begun and not ended, the outermost first.
#[derive(Default)]
pub(super) struct OpenTags(Vec<(&'static str, Content)>);

/// A place in some lines.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    pub line: usize,
    pub offset: usize,
}

/// The beginning of a start tag or an end tag.
struct TagStart {
    name: &'static str,
    is_end: bool,
}

impl TagStart {
    fn of_block(text: &str) -> Option<Self> {
        let after_bracket = text.strip_prefix('<')?;
        let after_slash = after_bracket.strip_prefix('/');
        let (name, rest) = split_name(after_slash.unwrap_or(after_bracket));
        if !rest.is_empty() && !rest.starts_with([' ', '\t', '>', '/']) {
            return None;
        }
        Some(Self {
            name: find_in(BLOCK_TAGS, name)?,
            is_end: after_slash.is_some(),
        })
    }
}

fn find_in(list: &'static str, name: &str) -> Option<&'static str> {
    list.split(' ')
        .find(|known| known.eq_ignore_ascii_case(name))
}

pub(super) fn begins_html_block(content: &str) -> bool {
    content.starts_with("<!--") || TagStart::of_block(content).is_some()
}

/// Whether `lines` begin with an `<svg>` of several lines, which is a block too.
pub(super) fn begins_long_drawing(lines: &[Line]) -> bool {
    let first = lines[0];
    let offset = first.text.len() - first.text.trim_start().len();
    first.indentation() < INDENT && after_long_drawing(lines, Cursor { line: 0, offset }).is_some()
}

/// The place after the `<svg>` that begins at `at`, if it ends on a later line.
fn after_long_drawing(lines: &[Line], at: Cursor) -> Option<Cursor> {
    let first = &lines[at.line].text[at.offset..];
    let later = lines[at.line + 1..].iter().map(|line| line.text);
    let end = end_of_svg(std::iter::once(first).chain(later))?;
    (end.line > 0).then_some(Cursor {
        line: at.line + end.line,
        offset: end.offset,
    })
}

impl OpenTags {
    /// That of the innermost element.
    pub fn content(&self) -> Option<Content> {
        self.0.last().map(|(_, content)| *content)
    }

    /// Where the end tag of the innermost element is in a line of Markdown.
    pub fn find_end_tag(&self, text: &str) -> Option<usize> {
        let (name, _) = self.0.last()?;
        let mut is_in_code = false;
        for (offset, mark) in text.match_indices(['`', '<']) {
            if mark == "`" {
                is_in_code = !is_in_code;
            } else if !is_in_code
                && let Some(tag) = TagStart::of_block(&text[offset..])
                && tag.is_end
                && tag.name == *name
            {
                return Some(offset);
            }
        }
        None
    }

    /// Follows the HTML that `lines` begin with, and returns where it ends.
    pub fn read(&mut self, lines: &[Line]) -> Cursor {
        let mut at = Cursor::default();
        while let Some(line) = lines.get(at.line) {
            if at.offset == 0 && at.line > 0 && ends_html(*line) {
                break;
            }
            let Some(distance) = line.text[at.offset..].find('<') else {
                at = start_of_line(at.line + 1);
                continue;
            };
            at.offset += distance;
            let text = &line.text[at.offset..];
            if text.starts_with("<!--") {
                at = after(lines, at, "-->");
            } else if let Some(tag) = TagStart::of_block(text) {
                at = self.read_tag(&tag, lines, at);
            } else if let Some(end) = after_long_drawing(lines, at) {
                at = end;
            } else {
                at.offset += 1;
                continue;
            }
            if self.content() != Some(Content::Html) {
                break;
            }
        }
        at
    }

    /// `start` is at the tag's bracket. Returns the place after the tag.
    fn read_tag(&mut self, tag: &TagStart, lines: &[Line], start: Cursor) -> Cursor {
        let (written, end) = whole_tag(lines, start);
        if tag.is_end {
            if let Some(index) = self.0.iter().rposition(|(name, _)| *name == tag.name) {
                self.0.truncate(index);
            }
        } else if find_in(LITERAL_TAGS, tag.name).is_some() {
            return after(lines, end, &format!("</{}>", tag.name));
        } else if tag.name != "hr" && !written.ends_with("/>") && self.0.len() < MAX_OPEN_TAGS {
            self.0.push((tag.name, content_of(tag.name, &written)));
        }
        end
    }
}

/// MkDocs finds fenced code before it looks for HTML, so that works inside any element. So do
/// our zones.
fn ends_html(line: Line) -> bool {
    let content = line.content();
    content.is_empty() || content.starts_with("```") || content.starts_with(":::")
}

fn start_of_line(line: usize) -> Cursor {
    Cursor { line, offset: 0 }
}

/// The place after the next `end`, in any letter case; or the end of `lines`.
fn after(lines: &[Line], mut at: Cursor, end: &str) -> Cursor {
    while let Some(line) = lines.get(at.line) {
        let mut windows = line.text.as_bytes()[at.offset..].windows(end.len());
        if let Some(distance) = windows.position(|bytes| bytes.eq_ignore_ascii_case(end.as_bytes()))
        {
            at.offset += distance + end.len();
            break;
        }
        at = start_of_line(at.line + 1);
    }
    at
}

/// The tag at `at`, without its quotes and the spaces inside them, and the place after it. A tag
/// that is never closed ends at a blank line.
fn whole_tag(lines: &[Line], mut at: Cursor) -> (String, Cursor) {
    let mut written = String::new();
    let mut open_quote = None;
    while let Some(line) = lines.get(at.line).filter(|line| !line.is_blank()) {
        for character in line.text[at.offset..].chars() {
            at.offset += character.len_utf8();
            match (open_quote, character) {
                (None, '>') => return (written + ">", at),
                (None, '"' | '\'') => open_quote = Some(character),
                (Some(quote), _) if quote == character => open_quote = None,
                (Some(_), ' ') => {}
                _ => written.push(character.to_ascii_lowercase()),
            }
        }
        written.push(' ');
        at = start_of_line(at.line + 1);
    }
    (written, at)
}

/// `written` is a start tag, as [`whole_tag`] gives it.
fn content_of(name: &str, written: &str) -> Content {
    let mut attributes = written.trim_end_matches('>').split_whitespace();
    match attributes.find_map(|attribute| attribute.strip_prefix("markdown")) {
        Some("=block") => Content::Blocks,
        Some("=span") => Content::Text,
        Some("" | "=" | "=1" | "=markdown") if find_in(TEXT_TAGS, name).is_some() => Content::Text,
        Some("" | "=" | "=1" | "=markdown") => Content::Blocks,
        _ => Content::Html,
    }
}

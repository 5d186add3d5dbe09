//! Tells which kind of block a line begins.

use super::boxes::{Admonition, Tab};
use super::html_lines::begins_html_block;
use super::line::{INDENT, Line, run_length};
use super::slash_blocks::SlashStart;
use crate::config::{Extension, MarkdownExtensions};

const MAX_HEADING_LEVEL: usize = 6;
const MAX_ITEM_DIGITS: usize = 9;
const FOOTNOTES_PLACE: &str = "///Footnotes Go Here///";

/// The lines that open and close a change of several blocks, and the tags that stand for them.
const CRITIC_LINES: [(&str, &str); 6] = [
    ("{++", "<ins class=\"critic block\">"),
    ("++}", "</ins>"),
    ("{--", "<del class=\"critic block\">"),
    ("--}", "</del>"),
    ("{==", "<mark class=\"critic block\">"),
    ("==}", "</mark>"),
];

/// The first line of any block but a paragraph, a table, a formula or indented code.
pub(super) enum BlockStart<'a> {
    Fence(Fence<'a>),
    Admonition(Admonition<'a>),
    Tab(Tab<'a>),
    Slashes(SlashStart<'a>),
    Heading {
        level: usize,
        text: &'a str,
    },
    Rule,
    Item(Item<'a>),
    Quote,
    Footnote {
        label: &'a str,
        text: &'a str,
    },
    /// The line at which MkDocs lists the footnotes. Here they always end the page.
    FootnotesPlace,
    /// `[label]: target`.
    LinkDefinition,
    Abbreviation {
        word: &'a str,
        meaning: &'a str,
    },
    /// What follows the colon in a definition list.
    Definition(&'a str),
    Html,
    /// With the tag that stands for the line.
    CriticEdge(&'static str),
    /// A line that begins with `:::`.
    Directive,
}

impl<'a> BlockStart<'a> {
    pub fn read(line: Line<'a>, extensions: &MarkdownExtensions) -> Option<Self> {
        let content = line.content();
        if let Some(fence) = Fence::read(content) {
            return Some(Self::Fence(fence));
        }
        if line.indentation() >= INDENT {
            return None;
        }
        if is_rule(content) {
            return Some(Self::Rule);
        }
        if extensions.has(Extension::Critic)
            && let Some((_, tag)) = CRITIC_LINES
                .iter()
                .find(|(edge, _)| *edge == content.trim())
        {
            return Some(Self::CriticEdge(tag));
        }
        match content.bytes().next()? {
            b'!' | b'?' => Admonition::read(content).map(Self::Admonition),
            b'=' => Tab::read(content).map(Self::Tab),
            b'/' if content.trim_end() == FOOTNOTES_PLACE => Some(Self::FootnotesPlace),
            b'/' => SlashStart::read(content).map(Self::Slashes),
            b'#' => heading(line, extensions),
            b'>' => Some(Self::Quote),
            b'[' => definition(content),
            b'*' if content.starts_with("*[") => abbreviation(content),
            b':' if content.starts_with(":::") => Some(Self::Directive),
            b':' if extensions.has(Extension::DefinitionLists) => {
                after_marker(&content[1..]).map(Self::Definition)
            }
            b'<' if begins_html_block(content) => Some(Self::Html),
            _ => Item::read(content).map(Self::Item),
        }
    }
}

/// The line that opens a block of code.
pub(super) struct Fence<'a> {
    mark: char,
    length: usize,
    pub info: &'a str,
}

impl<'a> Fence<'a> {
    fn read(content: &'a str) -> Option<Self> {
        let mark = content.chars().next().filter(|c| matches!(c, '`' | '~'))?;
        let length = run_length(content, mark);
        let info = content[length..].trim();
        // A code span may begin a line too. A title in quotes may hold one.
        let before_quotes = info.split('"').next().unwrap_or_default();
        if length < 3 || before_quotes.contains(mark) {
            return None;
        }
        Some(Self { mark, length, info })
    }

    pub fn is_closed_by(&self, content: &str) -> bool {
        let length = run_length(content, self.mark);
        length >= self.length && content[length..].trim().is_empty()
    }
}

/// The first line of a list's item.
pub(super) struct Item<'a> {
    /// `None` for a bullet.
    pub number: Option<u32>,
    pub text: &'a str,
}

impl<'a> Item<'a> {
    fn read(content: &'a str) -> Option<Self> {
        if let Some(rest) = content.strip_prefix(['-', '*', '+']) {
            let text = after_marker(rest)?;
            return Some(Self { number: None, text });
        }
        let digits = content.bytes().take_while(u8::is_ascii_digit).count();
        if digits > MAX_ITEM_DIGITS {
            return None;
        }
        Some(Self {
            number: Some(content[..digits].parse().ok()?),
            text: after_marker(content[digits..].strip_prefix(['.', ')'])?)?,
        })
    }
}

/// `text` without the spaces that must follow a marker.
fn after_marker(text: &str) -> Option<&str> {
    let rest = text.strip_prefix([' ', '\t'])?;
    Some(rest.trim_start_matches([' ', '\t']))
}

fn is_rule(content: &str) -> bool {
    let Some(mark @ (b'-' | b'*' | b'_')) = content.bytes().next() else {
        return false;
    };
    let marks = || content.bytes().filter(|byte| !byte.is_ascii_whitespace());
    marks().all(|byte| byte == mark) && marks().count() >= 3
}

fn heading<'a>(line: Line<'a>, extensions: &MarkdownExtensions) -> Option<BlockStart<'a>> {
    let content = line.content();
    let level = run_length(content, '#');
    let text = &content[level..];
    let needs_space = extensions.has(Extension::SaneHeadings) || line.indentation() > 0;
    if level > MAX_HEADING_LEVEL || (needs_space && !text.starts_with([' ', '\t'])) {
        return None;
    }
    // `##Title##` is closed as it is opened, while `## C#` ends in a word.
    let text = if text.starts_with([' ', '\t']) {
        text.trim()
    } else {
        text.trim_end().trim_end_matches('#')
    };
    Some(BlockStart::Heading { level, text })
}

/// Reads `[^label]: text` or `[label]: target "title"`.
fn definition(content: &str) -> Option<BlockStart<'_>> {
    let (label, rest) = content[1..].split_once(']')?;
    let text = rest.strip_prefix(':')?.trim();
    if label.is_empty() || label.contains('[') {
        return None;
    }
    if let Some(label) = label.strip_prefix('^') {
        return Some(BlockStart::Footnote { label, text });
    }
    let is_target = match text.split_once([' ', '\t']) {
        Some((_, title)) => is_link_title(title.trim()) || text.starts_with('<'),
        None => true,
    };
    is_target.then_some(BlockStart::LinkDefinition)
}

pub(super) fn is_link_title(text: &str) -> bool {
    let ends = (text.chars().next(), text.chars().next_back());
    let is_enclosed = matches!(
        ends,
        (Some('"'), Some('"')) | (Some('\''), Some('\'')) | (Some('('), Some(')'))
    );
    is_enclosed && text.len() > 1
}

/// Reads `*[word]: meaning`.
fn abbreviation(content: &str) -> Option<BlockStart<'_>> {
    let (word, rest) = content[2..].split_once(']')?;
    let meaning = rest.trim_start().strip_prefix(':')?;
    Some(BlockStart::Abbreviation {
        word: word.trim(),
        meaning: meaning.trim(),
    })
}

/// The level of the heading that this line would make of the one above it.
pub(super) fn underline_level(line: Line) -> Option<usize> {
    let text = line.text.trim_end();
    match text.chars().next()? {
        '=' if run_length(text, '=') == text.len() => Some(1),
        '-' if run_length(text, '-') == text.len() => Some(2),
        _ => None,
    }
}

/// Whether `lines` begin with a table's head and the rule under it.
pub(super) fn begins_table(lines: &[Line]) -> bool {
    let [head, rule, ..] = lines else {
        return false;
    };
    rule.text.bytes().all(|byte| b"|-: \t".contains(&byte))
        && rule.text.contains('-')
        && rule.text.contains('|')
        && head.text.contains('|')
}

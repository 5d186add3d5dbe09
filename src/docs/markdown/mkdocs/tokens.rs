//! Reads the inline syntax that the Markdown parser leaves in its text.

use super::block::Element;
use super::icons::{emoji_of, is_icon_name};
use super::keys::read_keys;
use super::line::{is_word_character, run_length, split_name};
use super::symbols::{ordinal_digits, read_symbol};
use crate::config::{Extension, Forge, MarkdownExtensions};

/// An inline element between two delimiters.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Span {
    Mark,
    Insertion,
    Superscript,
    Deletion,
    Subscript,
    /// CommonMark finds no end in `**Note:**text`, which is common in Chinese and Japanese.
    Strong,
    CriticMark,
    CriticInsertion,
    CriticDeletion,
    CriticComment,
    /// The first half of `{~~old~>new~~}`.
    CriticOld,
    CriticNew,
}

impl Span {
    pub fn element(self) -> Element {
        match self {
            Self::Mark => Element::new("mark"),
            Self::Insertion => Element::new("ins"),
            Self::Superscript => Element::new("sup"),
            Self::Deletion => Element::new("del"),
            Self::Subscript => Element::new("sub"),
            Self::Strong => Element::new("strong"),
            Self::CriticMark => Element::with_class("mark", "critic"),
            Self::CriticInsertion | Self::CriticNew => Element::with_class("ins", "critic"),
            Self::CriticDeletion | Self::CriticOld => Element::with_class("del", "critic"),
            Self::CriticComment => Element::with_class("span", "critic comment"),
        }
    }
}

/// Characters that may end one span, or begin one.
pub(super) struct Delimiter {
    pub closes: Option<Span>,
    pub opens: Option<Span>,
    /// The span that it opens must end before the next space.
    pub is_for_one_word: bool,
}

/// Each as it is written, with the span that it closes and the one that it opens.
const CRITIC_DELIMITERS: [(&str, Option<Span>, Option<Span>); 11] = [
    ("{++", None, Some(Span::CriticInsertion)),
    ("++}", Some(Span::CriticInsertion), None),
    ("{--", None, Some(Span::CriticDeletion)),
    ("--}", Some(Span::CriticDeletion), None),
    ("{==", None, Some(Span::CriticMark)),
    ("==}", Some(Span::CriticMark), None),
    ("{>>", None, Some(Span::CriticComment)),
    ("<<}", Some(Span::CriticComment), None),
    ("{~~", None, Some(Span::CriticOld)),
    ("~>", Some(Span::CriticOld), Some(Span::CriticNew)),
    ("~~}", Some(Span::CriticNew), None),
];

pub(super) enum Token<'a> {
    Delimiter(Delimiter),
    /// A URL, or a run of signs that is no delimiter. No other token begins inside it.
    Text,
    Icon(&'a str),
    Emoji(&'static str),
    /// With the label of each key.
    Keys(Vec<String>),
    Symbol(&'static str),
    /// With how many digits it has before its two letters.
    Ordinal(usize),
    /// `#123`, `!123`, `?123` or `@name`, with its URL.
    ForgeLink(String),
}

/// The token that `text` begins with, and its length. `before` is the text that precedes it.
pub(super) fn read_token<'a>(
    before: &str,
    text: &'a str,
    extensions: &MarkdownExtensions,
) -> Option<(Token<'a>, usize)> {
    let first = text.bytes().next()?;
    match first {
        b'h' | b'w' => return url(before, text),
        b':' => return shortcode(before, text),
        b'#' | b'!' | b'?' | b'@' => return forge_link(before, text, extensions.forge.as_ref()?),
        b'(' | b'*' | b'+' | b'-' | b'<' | b'=' | b'^' | b'c' | b'{' | b'~' | b'0'..=b'9' => {}
        _ => return None,
    }
    if extensions.has(Extension::Critic)
        && let Some(delimiter) = critic_delimiter(text)
    {
        return Some(delimiter);
    }
    if extensions.has(Extension::SmartSymbols) {
        if let Some((sign, length)) = read_symbol(before, text) {
            return Some((Token::Symbol(sign), length));
        }
        if let Some(digits) = ordinal_digits(before, text) {
            return Some((Token::Ordinal(digits), digits + 2));
        }
    }
    match first {
        b'+' if extensions.has(Extension::Keys) => {
            let (labels, length) = read_keys(text, &extensions.key_labels)?;
            Some((Token::Keys(labels), length))
        }
        b'*' | b'=' | b'^' | b'~' => Some(delimiter(before, text, extensions)),
        _ => None,
    }
}

fn critic_delimiter(text: &str) -> Option<(Token<'static>, usize)> {
    let mut delimiters = CRITIC_DELIMITERS.into_iter();
    let (written, closes, opens) = delimiters.find(|(known, ..)| text.starts_with(known))?;
    let delimiter = Delimiter {
        closes,
        opens,
        is_for_one_word: false,
    };
    Some((Token::Delimiter(delimiter), written.len()))
}

/// `text` begins with one of `*=^~`.
fn delimiter(before: &str, text: &str, extensions: &MarkdownExtensions) -> (Token<'static>, usize) {
    let mark = char::from(text.as_bytes()[0]);
    let length = run_length(text, mark);
    let span = match (mark, length) {
        ('*', 2) => Span::Strong,
        ('~', 2) => Span::Deletion,
        ('~', 1) if extensions.has(Extension::Tilde) => Span::Subscript,
        ('=', 2) if extensions.has(Extension::Mark) => Span::Mark,
        ('^', 2) if extensions.has(Extension::Caret) => Span::Insertion,
        ('^', 1) if extensions.has(Extension::Caret) => Span::Superscript,
        _ => return (Token::Text, length),
    };
    // In `x==1 or y==2`, nothing is marked.
    let is_in_word = before.ends_with(|c: char| c.is_ascii_alphanumeric());
    let delimiter = Delimiter {
        closes: (!before.ends_with(char::is_whitespace)).then_some(span),
        opens: (!text[length..].starts_with(char::is_whitespace)).then_some(span),
        is_for_one_word: length == 1 || is_in_word,
    };
    (Token::Delimiter(delimiter), length)
}

fn url(before: &str, text: &str) -> Option<(Token<'static>, usize)> {
    let is_url = ["https://", "http://", "www."].map(|start| text.starts_with(start));
    if !is_url.contains(&true) || before.ends_with(is_word_character) {
        return None;
    }
    let word = text.split(char::is_whitespace).next()?;
    let without_delimiter = word.strip_suffix("~~").unwrap_or(word);
    Some((Token::Text, without_delimiter.len()))
}

fn shortcode<'a>(before: &str, text: &'a str) -> Option<(Token<'a>, usize)> {
    let (name, rest) = split_name(&text[1..]);
    let after = rest.strip_prefix(':')?;
    let length = text.len() - after.len();
    if is_icon_name(name) {
        return Some((Token::Icon(name), length));
    }
    // Colons within a word, as in `10:100:20` or `a::b::c`, begin no emoji.
    let joins = |c: char| c.is_ascii_alphanumeric() || c == ':';
    if name.is_empty() || before.ends_with(joins) || after.starts_with(char::is_alphanumeric) {
        return None;
    }
    Some((Token::Emoji(emoji_of(name)?), length))
}

fn forge_link(before: &str, text: &str, forge: &Forge) -> Option<(Token<'static>, usize)> {
    let (name, rest) = split_name(&text[1..]);
    if name.is_empty() || before.ends_with(|c| is_word_character(c) || c == '/' || c == '&') {
        return None;
    }
    if !text.starts_with('@') {
        // `#000` is a colour.
        if name.starts_with('0') {
            return None;
        }
        let number: u32 = name.parse().ok()?;
        let mut lists = forge.numbered_lists.iter();
        let (_, list) = lists.find(|(sign, _)| text.starts_with(*sign))?;
        let url = format!("{list}/{number}");
        return Some((Token::ForgeLink(url), 1 + name.len()));
    }
    let (repository, _) = split_name(rest.strip_prefix('/').unwrap_or_default());
    let mut length = 1 + name.len();
    if !repository.is_empty() {
        length += 1 + repository.len();
    }
    let url = format!("{}/{}", forge.host, &text[1..length]);
    Some((Token::ForgeLink(url), length))
}

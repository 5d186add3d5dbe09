//! Writes text, and finds what needs no markup in it: URLs, `@uid`s and emoji shortcodes.

use super::emoji::with_emoji;
use super::writer::PageWriter;
use crate::docs::parsed_page::LinkKind;

/// How a bare link begins.
const LINK_STARTS: [&str; 4] = ["https://", "http://", "www.", "@"];
/// After a bare link, these belong to the sentence.
const PUNCTUATION: [char; 10] = ['.', ',', ':', ';', '!', '?', '\'', '*', '_', '~'];

/// What is looked for in a text.
#[derive(Clone, Copy)]
pub(super) struct Sought {
    /// URLs and `@uid`s.
    pub bare_links: bool,
    pub emoji: bool,
}

impl PageWriter<'_> {
    /// Writes text that a reader sees.
    pub fn text(&mut self, text: &str) {
        if !text.trim().is_empty() {
            self.note_content();
        }
        self.body.text(text);
    }

    pub fn text_link(&mut self, target: &str, text: &str) {
        self.open_link(target, "");
        self.text(text);
        self.close();
    }

    /// Writes a link whose text is the name of its target. `url` begins with `xref:`.
    pub fn xref(&mut self, url: &str) {
        self.note_content();
        self.link_placeholder(LinkKind::Xref, url);
    }

    fn words(&mut self, text: &str, sought: Sought) {
        let replaced = if sought.emoji {
            with_emoji(text)
        } else {
            text.into()
        };
        if replaced == text || self.body.is_in_raw_code() {
            self.text(text);
        } else {
            self.text(&replaced);
        }
    }

    pub fn prose(&mut self, text: &str, sought: Sought) {
        let may_have_link = text.contains('@') || text.contains("://") || text.contains("www.");
        if !may_have_link || !sought.bare_links {
            self.words(text, sought);
            return;
        }
        self.note_content();
        let mut copied = 0;
        for (start, _) in text.match_indices(['@', 'h', 'w']) {
            let previous = text[..start].chars().next_back();
            let begins_word = previous.is_none_or(|c| c.is_whitespace() || c == '(');
            if start < copied || !begins_word {
                continue;
            }
            let Some(link) = bare_link(&text[start..]) else {
                continue;
            };
            self.words(&text[copied..start], sought);
            if link.starts_with('@') {
                self.link_placeholder(LinkKind::Mention, link);
            } else if link.starts_with("www.") {
                self.text_link(&format!("http://{link}"), link);
            } else {
                self.text_link(link, link);
            }
            copied = start + link.len();
        }
        self.words(&text[copied..], sought);
    }
}

/// The URL, `@uid` or `@"uid"` that `text` begins with.
fn bare_link(text: &str) -> Option<&str> {
    if let Some(quoted) = text.strip_prefix("@\"")
        && let Some((_, rest)) = quoted.split_once('"')
    {
        return Some(&text[..text.len() - rest.len()]);
    }
    let start = LINK_STARTS
        .into_iter()
        .find(|start| text.starts_with(start))?;
    // This comes before the search for the end, or a long word of `(@(@…` would take quadratic time.
    if !text[start.len()..].starts_with(char::is_alphanumeric) {
        return None;
    }
    let ends_link = |c: char| c.is_whitespace() || matches!(c, '<' | '>' | '"');
    Some(without_punctuation(text.split(ends_link).next()?))
}

/// Takes off the end what belongs to the sentence. A `)` stays if its `(` is in the word too.
fn without_punctuation(word: &str) -> &str {
    let opened = word.matches('(').count();
    let mut closed = word.matches(')').count();
    let mut word = word.trim_end_matches(PUNCTUATION);
    while closed > opened
        && let Some(shorter) = word.strip_suffix(')')
    {
        closed -= 1;
        word = shorter.trim_end_matches(PUNCTUATION);
    }
    word
}

//! Keeps writers' text from being read as syntax, and checks that all of it is drawn.
//!
//! While the library has a label, each ASCII punctuation mark in it is *masked*: replaced by a
//! character from a private-use plane of Unicode.

use super::fault::Fault;
use html5gum::{Token, Tokenizer};

/// The mask of an ASCII character is that much higher.
const MASK_OFFSET: u32 = 0xf_0000;
/// The one piece of markup that the library knows.
const LINE_BREAK: &str = "<br>";
/// Tags that only style a label. Any other, as in `List<Item>`, is text.
const STYLE_TAGS: [&str; 17] = [
    "a", "b", "big", "center", "code", "div", "em", "font", "i", "p", "small", "span", "strong",
    "sub", "sup", "tt", "u",
];

/// The labels that a drawing must show, each with its line.
#[derive(Default)]
pub(super) struct Labels(Vec<(usize, String)>);

impl Labels {
    /// Notes a label, and returns it masked.
    pub fn add(&mut self, line: usize, written: &str) -> String {
        let text = plain_text(written);
        let lines: Vec<String> = text.lines().map(|part| mask(part.trim(), "")).collect();
        self.0.push((line, text));
        lines.join(LINE_BREAK)
    }

    /// The same for a type or a member, where `List~int~` means `List<int>`. The library tells a
    /// method by its parentheses, so they stay. Its spaces are masked, to keep it on one line.
    pub fn add_code(&mut self, line: usize, written: &str) -> String {
        let mut text = String::new();
        let mut characters = written.trim().chars().peekable();
        while let Some(character) = characters.next() {
            let is_before_word = characters.peek().is_some_and(|next| next.is_alphanumeric());
            text.push(match character {
                '~' if text.is_empty() => '~',
                '~' if is_before_word => '<',
                '~' => '>',
                other => other,
            });
        }
        let masked = mask_spaces(&mask(&text, "()"));
        self.0.push((line, text));
        masked
    }

    /// Finds each word of each label in `drawn`, which is all the text of the drawing.
    pub fn check(&self, drawn: &str) -> Result<(), Fault> {
        // A long word may be drawn on two lines, so it can run on into the next piece.
        let mut joined = String::new();
        let mut starts = Vec::new();
        for piece in drawn.to_lowercase().split(|c: char| !c.is_alphanumeric()) {
            starts.push(joined.len());
            joined.push_str(piece);
        }
        let is_drawn = |word: &str| starts.iter().any(|&at| joined[at..].starts_with(word));
        for (line, label) in &self.0 {
            let lower = label.to_lowercase();
            let mut words = lower.split(|c: char| !c.is_alphanumeric());
            if !words.all(is_drawn) {
                let message = format!("{label:?} would be missing from it; write that another way");
                return Err(Fault::on_line(*line, message));
            }
        }
        Ok(())
    }
}

/// Masks a name, which may be in quotes, so that the library takes it for one word.
pub(super) fn mask_name(name: &str) -> String {
    mask_spaces(&mask(name.trim().trim_matches('"'), ""))
}

fn mask_spaces(text: &str) -> String {
    text.replace([' ', '\t'], &mask_of(' ').to_string())
}

fn mask(text: &str, kept: &str) -> String {
    let needs_mask = |c: char| c.is_ascii_punctuation() && c != '_' && !kept.contains(c);
    let masked = |c| if needs_mask(c) { mask_of(c) } else { c };
    text.chars().map(masked).collect()
}

pub(super) fn mask_of(character: char) -> char {
    char::from_u32(MASK_OFFSET + u32::from(character)).unwrap_or(character)
}

pub(super) fn unmask(text: &str) -> String {
    let unmasked = |character: char| {
        let code = u32::from(character).checked_sub(MASK_OFFSET);
        let ascii = code.and_then(|code| u8::try_from(code).ok());
        match ascii {
            Some(ascii @ b' '..=b'~') => char::from(ascii),
            _ => character,
        }
    };
    text.chars().map(unmasked).collect()
}

/// What a reader is to see of a label: no quotes around it, no styling and no icons.
pub(super) fn plain_text(written: &str) -> String {
    let written = written.trim();
    let written = between(written, '"').unwrap_or(written);
    let text = match between(written, '`') {
        Some(markdown) => without_emphasis(markdown),
        None => written.replace("\\n", "\n"),
    };
    let text = decode_entities(&without_style_tags(&text));
    let is_icon = |word: &&str| word.starts_with("fa") && word.contains(":fa-");
    let words: Vec<&str> = text.split(' ').filter(|word| !is_icon(word)).collect();
    words.join(" ").trim().into()
}

fn between(text: &str, quote: char) -> Option<&str> {
    let inside = text.strip_prefix(quote)?.strip_suffix(quote)?;
    (!inside.contains(quote)).then_some(inside)
}

fn without_emphasis(markdown: &str) -> String {
    use pulldown_cmark::{Event, Parser};
    let mut text = String::new();
    for line in markdown.lines() {
        for event in Parser::new(line.trim()) {
            if let Event::Text(part) | Event::InlineHtml(part) | Event::Html(part) = event {
                text.push_str(&part);
            }
        }
        text.push('\n');
    }
    text
}

fn without_style_tags(html: &str) -> String {
    let mut parts = html.split('<');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (tag, after) = part.split_once('>').unwrap_or(("", part));
        let name = tag.trim_matches('/').split(' ').next().unwrap_or_default();
        if name.eq_ignore_ascii_case("br") {
            text.extend(["\n", after]);
        } else if STYLE_TAGS.contains(&name) {
            text.push_str(after);
        } else {
            text.extend(["<", part]);
        }
    }
    text
}

/// Decodes HTML's `&quot;`, and Mermaid's `#quot;` and `#34;`.
fn decode_entities(text: &str) -> String {
    let mut decoded = String::new();
    for part in text.split_inclusive(';') {
        match split_at_entity(part) {
            Some((before, entity)) => decoded.extend([before, &entity]),
            None => decoded.push_str(part),
        }
    }
    decoded
}

/// What stands before the entity that `text` ends with, and that entity's meaning.
pub(super) fn split_at_entity(text: &str) -> Option<(&str, String)> {
    let (before, name) = text.strip_suffix(';')?.rsplit_once(['#', '&'])?;
    if name.is_empty() || !name.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return None;
    }
    let is_number = name.starts_with(|c: char| c.is_ascii_digit()) || before.ends_with('&');
    let entity = format!("&{}{name};", if is_number { "#" } else { "" });
    let mut meaning = String::new();
    for Ok(token) in Tokenizer::new(&entity) {
        if let Token::String(part) = token {
            meaning.push_str(&String::from_utf8_lossy(&part));
        }
    }
    let is_known = meaning == ";" || !meaning.ends_with(';');
    is_known.then(|| (before.strip_suffix('&').unwrap_or(before), meaning))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_loses_its_markup_and_nothing_else() {
        for (written, shown) in [
            ("\"a #quot;b#quot; &amp; #9829; &#65;\"", "a \"b\" & ♥ A"),
            ("<b>one</b><BR />two\\nthree", "one\ntwo\nthree"),
            ("\"`**bold** and _thin_`\"", "bold and thin"),
            ("fa:fa-car Car", "Car"),
            (
                "List<T> a < b; C#; #nothing;",
                "List<T> a < b; C#; #nothing;",
            ),
        ] {
            assert_eq!(plain_text(written), shown);
        }
    }

    #[test]
    fn a_label_that_is_not_drawn_is_a_fault_on_its_line() {
        let mut labels = Labels::default();
        labels.add(2, "Start here");
        labels.add(3, "Stop there");
        assert!(labels.check("Start he re Stop there").is_ok());
        let fault = labels.check("Start here Stop").err();
        assert_eq!(fault.map(|fault| fault.line()), Some(3));
    }
}

//! The `page` field of a record: an HTML file's title and its `locomote:` meta tags.

use crate::text;
use aho_corasick::{AhoCorasick, BuildError};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use html5gum::{DefaultEmitter, Token, Tokenizer};
use serde_json::{Map, Value};
use std::sync::LazyLock;

const META_PREFIX: &str = "locomote:";
/// The keys that the docs builder gives every page.
const KEYS_OF_BUILT_PAGES: [&str; 3] = ["address", "document_id", "title"];

/// The keys of a page. Front matter gives way to meta tags, and both to `<title>`.
pub(crate) fn read(bytes: &[u8]) -> Map<String, Value> {
    let html = text::decode_declared(bytes).content;
    // Most pages have no such tags, and then nothing after the title needs to be parsed.
    let needs_only_title = !mentions_meta_prefix(&html);

    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    // Reading from a string cannot fail.
    let mut tokens = Tokenizer::new_with_emitter(&*html, emitter).flatten();
    let mut page = Map::new();
    let mut title = None;
    let mut foreign_depth = 0u32;
    while let Some(token) = tokens.next() {
        match token {
            Token::StartTag(tag) if is_foreign(&tag.name) && !tag.self_closing => {
                foreign_depth += 1
            }
            Token::EndTag(tag) if is_foreign(&tag.name) => {
                foreign_depth = foreign_depth.saturating_sub(1);
            }
            _ if foreign_depth > 0 => {}
            Token::StartTag(tag) if title.is_none() && tag.name.as_slice() == b"title" => {
                title = Some(read_title(&mut tokens));
                if needs_only_title {
                    break;
                }
            }
            Token::StartTag(tag) if tag.name.as_slice() == b"meta" => {
                if let Some(name) = tag.attributes.get(b"name".as_slice())
                    && let Some(content) = tag.attributes.get(b"content".as_slice())
                {
                    let name = String::from_utf8_lossy(name);
                    let content = String::from_utf8_lossy(content);
                    read_meta(&mut page, &name, &content);
                }
            }
            _ => {}
        }
    }
    // A built page's `<title>` is its template's, and may name the site too.
    let is_built = KEYS_OF_BUILT_PAGES
        .iter()
        .all(|key| page.contains_key(*key));
    if !is_built && let Some(title) = title {
        page.insert("title".into(), title.into());
    }
    page
}

fn mentions_meta_prefix(html: &str) -> bool {
    static FINDER: LazyLock<Result<AhoCorasick, BuildError>> = LazyLock::new(|| {
        AhoCorasick::builder()
            .ascii_case_insensitive(true)
            .build([META_PREFIX])
    });
    match &*FINDER {
        Ok(finder) => finder.is_match(html),
        // The search only saves work. Without it, every page is parsed to its end.
        Err(_) => true,
    }
}

/// An SVG image has titles of its own, and a template's content is not yet part of the page.
fn is_foreign(element: &[u8]) -> bool {
    matches!(element, b"svg" | b"template")
}

/// The text up to the next tag, with its white space collapsed.
fn read_title(tokens: &mut impl Iterator<Item = Token>) -> String {
    let mut title = String::new();
    for token in tokens {
        match token {
            Token::String(text) => title.push_str(&String::from_utf8_lossy(&text)),
            Token::Error(_) => {}
            _ => break,
        }
    }
    let words: Vec<&str> = title.split_ascii_whitespace().collect();
    words.join(" ")
}

fn read_meta(page: &mut Map<String, Value>, name: &str, content: &str) {
    let Some((prefix, key)) = name.split_at_checked(META_PREFIX.len()) else {
        return;
    };
    if !prefix.eq_ignore_ascii_case(META_PREFIX) || key.is_empty() {
        return;
    }
    if !key.eq_ignore_ascii_case("frontmatter") {
        page.insert(key.into(), content.into());
        return;
    }
    let Some(front_matter) = read_front_matter(content) else {
        return;
    };
    for (key, value) in front_matter {
        // Keys with a leading underscore are the site generator's own.
        if !key.starts_with('_') {
            page.entry(key).or_insert(value);
        }
    }
}

/// A JSON object in base64, in either alphabet, padded or not. `None` for anything else.
fn read_front_matter(content: &str) -> Option<Map<String, Value>> {
    let digits = content
        .replace('-', "+")
        .replace('_', "/")
        .replace(|c: char| c == '=' || c.is_whitespace(), "");
    let json = STANDARD_NO_PAD.decode(digits).ok()?;
    serde_json::from_str(&text::decode(&json).content).ok()
}

#[cfg(test)]
mod tests {
    use base64::Engine;
    use base64::engine::general_purpose::STANDARD;
    use serde_json::{Value, json};

    fn read(html: &str) -> Value {
        super::read(html.as_bytes()).into()
    }

    #[test]
    fn the_title_is_the_one_that_a_browser_shows() {
        let html = "<!-- <title>no</title> --><script>'<title>no</title>'</script>\
                    <svg><title>no</title></svg>\
                    <TITLE lang=en>\r\n Q&amp;A\t<b> &eacute; </TITLE><title>no</title>";
        assert_eq!(read(html), json!({"title": "Q&A <b> é"}));
    }

    #[test]
    fn meta_tags_and_front_matter_join_the_title() {
        let front_matter = r#"{"type":"a","tags":[1],"_draft":true,"title":"no"}"#;
        let front_matter = STANDARD.encode(front_matter);
        let html = &format!(
            "<title>T</title><meta content='b &lt;' name='locomote:type'>\
             <meta name=author content=no><meta name=locomote:frontmatter content={front_matter}>"
        );
        assert_eq!(
            read(html),
            json!({"title": "T", "type": "b <", "tags": [1]})
        );
        assert_eq!(
            read("<meta name=locomote:frontmatter content='%%%'>"),
            json!({})
        );
    }
}

//! The text that a reader sees in a file.

use crate::config::text::decode_declared;
use html5gum::Tokenizer;
use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};

/// Of a larger file only the title is searched.
pub(super) const MOST_FILE_BYTES: u64 = 32 << 20;
pub(super) const MOST_TEXT_BYTES: usize = 1 << 20;

/// `nav` repeats on every page, and would make each of them a hit.
const HIDDEN: [&[u8]; 7] = [b"script", b"style", b"title", b"template", b"nav", b"noscript", b"iframe"];
/// These can stand inside a word.
const INLINE: [&[u8]; 14] =
    [b"a", b"abbr", b"b", b"code", b"em", b"i", b"kbd", b"mark", b"s", b"small", b"span", b"strong", b"u", b"wbr"];

/// On one line. A binary file has none.
pub(super) fn extract(bytes: &[u8], is_page: bool) -> String {
    let decoded = decode_declared(bytes).content;
    let shown = if is_page {
        shown_text(&decoded).into()
    } else if decoded.contains('\0') {
        "".into()
    } else {
        decoded
    };
    let mut text = String::new();
    for word in shown.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty()) {
        text.extend([if text.is_empty() { "" } else { " " }, word]);
        if text.len() > MOST_TEXT_BYTES {
            text.truncate(text.floor_char_boundary(MOST_TEXT_BYTES));
            break;
        }
    }
    text
}

fn shown_text(html: &str) -> String {
    let (mut text, mut hidden) = (Vec::new(), 0u32);
    let mut emitter = CallbackEmitter::new(|event: CallbackEvent<'_>, _: html5gum::Span<()>| -> Option<()> {
        match event {
            CallbackEvent::OpenStartTag { name } if HIDDEN.contains(&name) => hidden += 1,
            CallbackEvent::EndTag { name } if HIDDEN.contains(&name) => hidden = hidden.saturating_sub(1),
            CallbackEvent::OpenStartTag { name } | CallbackEvent::EndTag { name } if !INLINE.contains(&name) => {
                text.push(b' ')
            }
            CallbackEvent::String { value } if hidden == 0 => text.extend_from_slice(value),
            _ => {}
        }
        None
    });
    emitter.naively_switch_states(true);
    Tokenizer::new_with_emitter(html, emitter).for_each(drop);
    String::from_utf8_lossy(&text).into_owned()
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_what_a_reader_sees_is_text() {
        let page = "<title>No</title><style>p{}</style><nav><a>No</a></nav><h1>Q&amp;A</h1><p>Un<b>broken</b><br>line<script>'<p>no'</script><!-- no -->";
        assert_eq!(super::extract(page.as_bytes(), true), "Q&A Unbroken line");
        assert_eq!(super::extract(b"\x89PNG\0\0", false), "");
    }
}

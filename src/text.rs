//! The one reader of users' text, in whatever encoding their editor saved it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;

/// How far into a file a declaration of its encoding is looked for.
const DECLARATION_BYTES: usize = 4096;
const BYTE_ORDER_MARK: char = '\u{feff}';
const DOS_END_OF_FILE: char = '\u{1a}';
const ESCAPE: u8 = 0x1b;
const WINDOWS_1252_NO_BREAK_SPACE: u8 = 0xa0;

/// The content of a file, decoded.
pub(crate) struct Text<'a> {
    pub content: Cow<'a, str>,
    /// Nothing in the bytes named their code page, so Windows-1252 was assumed.
    pub guessed: bool,
}

/// Decodes a file that has no way to declare its encoding, such as JSON.
pub(crate) fn decode(bytes: &[u8]) -> Text<'_> {
    decode_as(bytes, evident_encoding(bytes))
}

/// Decodes a file that may declare its encoding near its start, such as HTML.
pub(crate) fn decode_declared(bytes: &[u8]) -> Text<'_> {
    decode_as(bytes, evident_or_declared_encoding(bytes))
}

/// Decodes a header's text, which older clients send in Latin-1.
pub(crate) fn decode_utf8_or_latin(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// Prepares text for a parser: `\n` between its lines, no second byte order mark at its start,
/// and no DOS end-of-file byte.
pub(crate) fn with_plain_line_ends(text: &str) -> String {
    let text = text
        .trim_start_matches(BYTE_ORDER_MARK)
        .trim_end_matches(DOS_END_OF_FILE);
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into()
    }
}

/// Whether a character looks like a space and is none to a parser, such as the no-break space.
/// These come with text that is pasted from a web page or a word processor.
pub(crate) fn is_unusual_space(character: char) -> bool {
    !character.is_ascii() && character.is_whitespace()
}

/// Whether a character is a zero-width space, a word joiner or a stray byte order mark.
pub(crate) fn is_zero_width(character: char) -> bool {
    matches!(character, '\u{200b}' | '\u{2060}' | BYTE_ORDER_MARK)
}

/// Undoes the escapes that `{:?}` gives combining marks, without which words in many scripts cannot
/// be read. Control characters stay escaped.
pub(crate) fn with_marks_unescaped(message: String) -> String {
    let mut parts = message.split("\\u{");
    let mut readable = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let mark = part.split_once('}').and_then(|(digits, rest)| {
            let character = char::from_u32(u32::from_str_radix(digits, 16).ok()?)?;
            unicode_normalization::char::is_combining_mark(character).then_some((character, rest))
        });
        match mark {
            Some((mark, rest)) => {
                readable.push(mark);
                readable.push_str(rest);
            }
            None => readable.extend(["\\u{", part]),
        }
    }
    readable
}

/// Whether the bytes are UTF-8 with stray bytes among them, so that no reading would be right.
pub(crate) fn is_damaged_utf8(bytes: &[u8]) -> bool {
    evident_encoding(bytes).is_none() && bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
}

/// The offset of a word which shows that Windows-1252 is the wrong guess for a file.
///
/// Western words do not have four letters outside ASCII in a row. Cyrillic and East Asian ones do.
pub(crate) fn foreign_word(bytes: &[u8]) -> Option<usize> {
    if evident_encoding(bytes).is_some() || is_mostly_utf8(bytes) {
        return None;
    }
    let is_letter = |byte: &u8| !byte.is_ascii() && *byte != WINDOWS_1252_NO_BREAK_SPACE;
    bytes
        .windows(4)
        .position(|run| run.iter().all(is_letter) && str::from_utf8(run).is_err())
}

/// Whether the valid UTF-8 characters outside ASCII are at least as many as the stray bytes.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut valid = 0;
    let mut stray = 0;
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        stray += chunk.invalid().len();
    }
    valid >= stray
}

/// The charset to name for these bytes, or for a file that begins with them.
pub(crate) fn charset(bytes: &[u8]) -> &'static Encoding {
    evident_or_declared_encoding(bytes).unwrap_or(WINDOWS_1252)
}

fn decode_as<'a>(bytes: &'a [u8], encoding: Option<&'static Encoding>) -> Text<'a> {
    if let Some(content) = decode_utf32(bytes) {
        return Text {
            content: content.into(),
            guessed: false,
        };
    }
    Text {
        content: encoding.unwrap_or(WINDOWS_1252).decode(bytes).0,
        guessed: encoding.is_none(),
    }
}

/// Decodes UTF-32 that has a byte order mark. `encoding_rs` does not know that encoding.
fn decode_utf32(bytes: &[u8]) -> Option<String> {
    let (units, _) = bytes.as_chunks::<4>();
    let (mark, rest) = units.split_first()?;
    let to_number = match mark {
        [0xff, 0xfe, 0, 0] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff] => u32::from_be_bytes,
        _ => return None,
    };
    rest.iter()
        .map(|unit| char::from_u32(to_number(*unit)))
        .collect()
}

/// The bytes outrank a declaration, because editors do not update that when they re-encode.
fn evident_or_declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    evident_encoding(bytes).or_else(|| declared_encoding(bytes))
}

/// The encoding that the bytes themselves show.
fn evident_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Some(encoding);
    }
    // UTF-16 without a byte order mark: a first character in ASCII has one zero byte.
    match bytes {
        [1..=127, 0, ..] => return Some(UTF_16LE),
        [0, 1..=127, ..] => return Some(UTF_16BE),
        _ => {}
    }
    if Encoding::utf8_valid_up_to(bytes) < bytes.len() {
        return None;
    }
    // ISO-2022-JP is ASCII with escape sequences, and so is also valid UTF-8.
    if start_of(bytes).contains(&ESCAPE) {
        return declared_encoding(bytes).or(Some(UTF_8));
    }
    Some(UTF_8)
}

/// A legacy encoding named by `<meta charset>`, `@charset` or an XML declaration.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(start_of(bytes)).to_ascii_lowercase();
    for keyword in ["charset", "encoding"] {
        for (offset, _) in start.match_indices(keyword) {
            if let Some(encoding) = legacy_encoding_at(&start[offset + keyword.len()..]) {
                return Some(encoding);
            }
        }
    }
    None
}

/// Reads the label in text such as `="shift_jis">`.
fn legacy_encoding_at(text: &str) -> Option<&'static Encoding> {
    let ends_label = |c: char| !c.is_ascii_alphanumeric() && !matches!(c, '-' | '_');
    let text = text.trim_start_matches([' ', '=', '"', '\'']);
    let label = text.split(ends_label).next()?;
    let encoding = Encoding::for_label_no_replacement(label.as_bytes())?;
    let is_unicode = [UTF_8, UTF_16LE, UTF_16BE].contains(&encoding);
    (!is_unicode).then_some(encoding)
}

fn start_of(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(DECLARATION_BYTES)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use encoding_rs::{ISO_2022_JP, SHIFT_JIS};

    fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(to_bytes).collect()
    }

    fn utf32(text: &str) -> Vec<u8> {
        let units = text.chars().map(u32::from);
        units.flat_map(u32::to_le_bytes).collect()
    }

    #[test]
    fn every_saved_form_reads_the_same() {
        let text = "{\"a\": \"café €\"}";
        let marked = format!("{BYTE_ORDER_MARK}{text}");
        for bytes in [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            utf32(&marked),
            WINDOWS_1252.encode(text).0.into_owned(),
        ] {
            assert_eq!(decode(&bytes).content, text, "{bytes:?}");
        }
    }

    #[test]
    fn a_declaration_counts_unless_the_bytes_refute_it() {
        for (page, saved_as) in [
            ("<meta charset=\"Shift_JIS\">日本語", SHIFT_JIS),
            ("<meta charset=iso-2022-jp>日本語", ISO_2022_JP),
            ("<meta charset=utf-8>café", WINDOWS_1252),
            ("<meta charset=iso-8859-1>café", UTF_8),
        ] {
            let bytes = saved_as.encode(page).0;
            assert_eq!(decode_declared(&bytes).content, page);
        }
    }
}

//! The signs that `pymdownx.smartsymbols` makes of ASCII, such as `(c)` and `-->`.

use super::line::is_word_character;

/// Where one begins with another, the longer comes first.
const SYMBOLS: [(&str, &str); 24] = [
    ("(tm)", "™"),
    ("(c)", "©"),
    ("(r)", "®"),
    ("c/o", "℅"),
    ("+/-", "±"),
    ("=/=", "≠"),
    ("<-->", "↔"),
    ("<--", "←"),
    ("-->", "→"),
    ("1/2", "½"),
    ("1/3", "⅓"),
    ("2/3", "⅔"),
    ("1/4", "¼"),
    ("3/4", "¾"),
    ("1/5", "⅕"),
    ("2/5", "⅖"),
    ("3/5", "⅗"),
    ("4/5", "⅘"),
    ("1/6", "⅙"),
    ("5/6", "⅚"),
    ("1/8", "⅛"),
    ("3/8", "⅜"),
    ("5/8", "⅝"),
    ("7/8", "⅞"),
];

/// The sign for what `text` begins with, and the length of that. `before` precedes `text`.
pub(super) fn read_symbol(before: &str, text: &str) -> Option<(&'static str, usize)> {
    let (written, sign) = SYMBOLS.iter().find(|(known, _)| text.starts_with(known))?;
    let after = &text[written.len()..];
    // `1/2/2030` is a date, and `--->` is no arrow.
    let joins = |c: char| match written.as_bytes()[0] {
        b'-' | b'<' => c == '-',
        b'c' | b'1'..=b'9' => is_word_character(c) || c == '/',
        _ => false,
    };
    if before.ends_with(joins) || after.starts_with(joins) {
        return None;
    }
    Some((sign, written.len()))
}

/// How many digits `text` begins with, if they and two letters are an ordinal such as `21st`.
pub(super) fn ordinal_digits(before: &str, text: &str) -> Option<usize> {
    if before.ends_with(is_word_character) {
        return None;
    }
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let suffix = match text.as_bytes()[..digits] {
        [] => return None,
        [.., b'1', _] => "th",
        [.., b'1'] => "st",
        [.., b'2'] => "nd",
        [.., b'3'] => "rd",
        _ => "th",
    };
    let after = text[digits..].strip_prefix(suffix)?;
    (!after.starts_with(is_word_character)).then_some(digits)
}

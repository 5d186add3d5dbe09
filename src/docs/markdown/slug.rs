//! The ids that headings get from their words.

use std::ops::RangeInclusive;
use unicode_normalization::char::is_combining_mark;

/// Superscripts, fractions and circled numbers. Rust counts them as numeric, and GitHub drops them.
const NUMBER_SIGNS: [RangeInclusive<char>; 7] = [
    '\u{b2}'..='\u{b3}',
    '\u{b9}'..='\u{b9}',
    '\u{bc}'..='\u{be}',
    '\u{2070}'..='\u{2089}',
    '\u{2150}'..='\u{215f}',
    '\u{2460}'..='\u{24ff}',
    '\u{2776}'..='\u{2793}',
];
/// Unicode's connector punctuation, beside `_`.
const CONNECTORS: &str = "\u{203f}\u{2040}\u{2054}\u{fe33}\u{fe34}\u{fe4d}\u{fe4e}\u{fe4f}\u{ff3f}";

/// A heading's id, as GitHub makes it.
pub(super) fn slug(text: &str) -> String {
    slug_of(text, |character| {
        if character.is_ascii() || character.is_alphabetic() {
            return character.is_alphanumeric();
        }
        let is_sign = NUMBER_SIGNS.iter().any(|signs| signs.contains(&character));
        let is_digit = character.is_numeric() && !is_sign;
        is_digit || is_combining_mark(character) || CONNECTORS.contains(character)
    })
}

/// The id that the first release gave a heading. Links from elsewhere may still use it.
pub(super) fn former_slug(text: &str) -> String {
    slug_of(text.trim(), char::is_alphanumeric)
}

/// A heading's id, as mdBook makes it.
pub(super) fn mdbook_slug(text: &str) -> String {
    let spaced = text.trim().replace(char::is_whitespace, " ");
    slug_of(&spaced, char::is_alphanumeric)
}

fn slug_of(text: &str, is_of_word: impl Fn(char) -> bool) -> String {
    let mut slug = String::with_capacity(text.len());
    for character in text.chars() {
        if character == ' ' {
            slug.push('-');
        } else if is_of_word(character) || matches!(character, '-' | '_') {
            slug.extend(character.to_lowercase());
        }
    }
    if slug.is_empty() {
        "section".into()
    } else {
        slug
    }
}

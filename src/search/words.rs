//! What a word is, for the index and for a query alike.
//!
//! Text reaches FTS5 only as folded letters and digits with spaces between them, so nothing that a
//! user types can be its syntax.

use std::ops::{ControlFlow, RangeInclusive};
use unicode_normalization::char::{decompose_compatible, is_combining_mark};

const SOFT_HYPHEN: char = '\u{ad}';
/// How many letters a word of the [vocabulary](is_vocabulary) has.
const VOCABULARY_LETTERS: RangeInclusive<usize> = 3..=32;

/// A word of a text.
#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    /// Without case or accents.
    pub folded: &'a str,
    pub written: &'a str,
    /// Its offset in the text.
    pub start: usize,
}

impl Word<'_> {
    pub fn end(&self) -> usize {
        self.start + self.written.len()
    }
}

/// Chinese, Japanese and Korean do not put spaces between all words. So each of their characters
/// is indexed as a word, and a run of them is found as a phrase.
pub(super) fn is_word_by_itself(character: char) -> bool {
    match character {
        // This dot separates words, though it lies among the kana.
        '・' => false,
        '\u{3005}'..='\u{3007}' => true, // Repetition marks, and zero
        '\u{3040}'..='\u{30ff}' => true, // Hiragana and katakana
        '\u{3400}'..='\u{9fff}' => true, // Han
        '\u{ac00}'..='\u{d7af}' => true, // Hangul
        '\u{f900}'..='\u{faff}' => true, // Han, compatibility forms
        '\u{ff66}'..='\u{ff9f}' => true, // Half-width katakana
        '\u{20000}'..='\u{3ffff}' => true, // Rare Han
        _ => false,
    }
}

/// The marks that make か into が. Unlike accents, they are kept.
fn is_voicing_mark(character: char) -> bool {
    matches!(character, '\u{3099}' | '\u{309a}' | '\u{ff9e}' | '\u{ff9f}')
}

/// Whether a character belongs to the letter before it.
fn is_attached(character: char) -> bool {
    !character.is_ascii()
        && (is_voicing_mark(character) || is_combining_mark(character) || character == SOFT_HYPHEN)
}

/// Calls `visit` with each word. If `visit` breaks off, this gives its value.
pub(super) fn for_each_word<T>(
    text: &str,
    mut visit: impl FnMut(Word) -> ControlFlow<T>,
) -> Option<T> {
    let mut word = String::new();
    let mut start = 0;
    let mut word_is_one_character = false;
    for (offset, character) in text.char_indices() {
        let is_by_itself = !character.is_ascii() && is_word_by_itself(character);
        let ends_word = word_is_one_character || is_by_itself || !character.is_alphanumeric();
        if ends_word && !word.is_empty() && !is_attached(character) {
            let whole = Word {
                folded: &word,
                written: &text[start..offset],
                start,
            };
            if let ControlFlow::Break(value) = visit(whole) {
                return Some(value);
            }
            word.clear();
        }
        if word.is_empty() {
            start = offset;
            word_is_one_character = is_by_itself;
        }
        push_folded(&mut word, character);
    }
    if word.is_empty() {
        return None;
    }
    let last = Word {
        folded: &word,
        written: &text[start..],
        start,
    };
    visit(last).break_value()
}

/// What `convert` makes of each word.
pub(super) fn words_of<T>(text: &str, convert: impl Fn(Word) -> T) -> Vec<T> {
    let mut words = Vec::new();
    for_each_word(text, |word| -> ControlFlow<()> {
        words.push(convert(word));
        ControlFlow::Continue(())
    });
    words
}

/// One word without case or accents.
pub(super) fn fold(written: &str) -> String {
    let mut folded = String::with_capacity(written.len());
    for character in written.chars() {
        push_folded(&mut folded, character);
    }
    folded
}

/// Whether a folded word can be a typo or its correction. One with a digit is neither: `E0382` is
/// not meant for `E0383`.
pub(super) fn is_vocabulary(folded: &str) -> bool {
    VOCABULARY_LETTERS.contains(&folded.chars().count()) && !folded.contains(char::is_numeric)
}

/// Adds a letter or a digit in lower case, in its plain width, and without accents.
#[inline]
fn push_folded(word: &mut String, character: char) {
    if character.is_ascii_alphanumeric() {
        word.push(character.to_ascii_lowercase());
    } else if !character.is_ascii() {
        push_folded_beyond_ascii(word, character);
    }
}

#[cold]
fn push_folded_beyond_ascii(word: &mut String, character: char) {
    if character == 'ß' {
        word.push_str("ss");
    } else if character.is_alphanumeric() || is_voicing_mark(character) {
        decompose_compatible(character, |part| {
            let is_accent = matches!(part, '\u{300}'..='\u{36f}');
            if is_voicing_mark(part) || (part.is_alphanumeric() && !is_accent) {
                word.extend(part.to_lowercase().map(base_letter));
            }
        });
    }
}

/// Folds the variants of letters that Unicode does not decompose.
fn base_letter(letter: char) -> char {
    match letter {
        'ø' => 'o',
        'ł' => 'l',
        'đ' => 'd',
        'ı' => 'i',
        'ς' => 'σ',
        other => other,
    }
}

/// The folded words of a text, each followed by a space.
pub(super) fn for_index(text: &str) -> String {
    let mut words = String::with_capacity(text.len());
    for_each_word(text, |word| -> ControlFlow<()> {
        words.push_str(word.folded);
        words.push(' ');
        ControlFlow::Continue(())
    });
    words
}

pub(super) fn count_words(text: &str) -> usize {
    for_index(text).matches(' ').count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_accents_and_width_fold_away() {
        assert_eq!(
            for_index("Cafe\u{301} CAFÉ, Straße; Łódź ｆｕｌｌ-width"),
            "cafe cafe strasse lodz full width "
        );
        assert_eq!(
            for_index("東京タワーはRustが"),
            for_index("東 京 ﾀﾜｰ は rust か\u{3099}")
        );
        assert_ne!(for_index("が"), for_index("か"));
    }
}

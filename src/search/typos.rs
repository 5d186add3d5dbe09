//! Forgives one typo in a word: a letter too many or too few, a wrong one, or two that are swapped.
//!
//! The vocabulary that suggests words is that of the whole search file. So a suggestion counts only
//! once it is found in the caller's own files and version, and only those decide whether a word
//! needs correcting. Nothing in an answer then depends on what the others say.

use super::corpus::{Corpus, Weights};
use super::language::Language;
use super::query::{Term, TypedWord};
use super::store::TextStore;
use super::words::is_vocabulary;
use crate::error::Result;
use std::collections::BTreeSet;

/// A shorter word is one letter away from too many others.
const MIN_LETTERS: usize = 4;
/// A word of this length is seldom one letter away from another by chance. So it is corrected even
/// if a few pages have it, since writers make typos too.
const MIN_LETTERS_IF_FOUND: usize = 7;
/// A word that so many files have is spelled right.
const COMMON_FILE_COUNT: usize = 3;
/// Some guess at a shorter word often has, by chance, the stem of a word that was not meant.
const MIN_LETTERS_FOR_FORMS: usize = 7;
/// Too many words begin with fewer letters to look through them for the forms of a guess.
const MIN_SHARED_LETTERS: usize = 4;

/// The words that a term may have been meant for. `None` if there is no reason to look for any.
pub(super) fn corrections(
    corpus: &Corpus,
    term: &Term,
    weights: &Weights,
) -> Result<Option<Vec<TypedWord>>> {
    if !term.has_forms {
        return Ok(None);
    }
    let Some(word) = term.words.first() else {
        return Ok(None);
    };
    let letters: Vec<char> = word.folded.chars().collect();
    if letters.len() < MIN_LETTERS || !is_vocabulary(&word.folded) {
        return Ok(None);
    }
    let files_needed = match corpus.count_files(term, weights, COMMON_FILE_COUNT)? {
        0 => 1,
        COMMON_FILE_COUNT => return Ok(None),
        _ if letters.len() < MIN_LETTERS_IF_FOUND => return Ok(None),
        _ => COMMON_FILE_COUNT,
    };

    let suggestions = near_words(corpus.store, &letters)?;
    let corrections = those_in_corpus(corpus, suggestions, files_needed)?;
    let is_unknown = corrections.is_empty() && files_needed == 1;
    if !is_unknown || letters.len() < MIN_LETTERS_FOR_FORMS || !word.folded.is_ascii() {
        return Ok(Some(corrections));
    }
    let suggestions = forms_of_near_words(corpus.store, &word.folded)?;
    those_in_corpus(corpus, suggestions, files_needed).map(Some)
}

/// The suggestions that enough of the caller's files have.
fn those_in_corpus(
    corpus: &Corpus,
    suggestions: Vec<String>,
    files_needed: usize,
) -> Result<Vec<TypedWord>> {
    let mut corrections = Vec::new();
    for suggestion in suggestions {
        let Some(exactly) = Term::exactly(&suggestion) else {
            continue;
        };
        let weights = corpus.matching(&exactly.expression())?;
        if corpus.count_files(&exactly, &weights, files_needed)? == files_needed {
            corrections.extend(exactly.words);
        }
    }
    Ok(corrections)
}

/// The words of the vocabulary that are English forms of a word one typo away, as "retry" is for
/// "retreis". That word itself may be on no page. `typed` is ASCII.
fn forms_of_near_words(store: &TextStore, typed: &str) -> Result<Vec<String>> {
    let english = Language::ENGLISH;
    let guesses = all_one_typo_away(typed);
    let stems = guesses.iter().flat_map(|guess| english.stems(guess));
    let stems = BTreeSet::from_iter(stems);

    let mut words = Vec::new();
    for stem in &stems {
        let start = english.shared_start(stem);
        if start.len() < MIN_SHARED_LETTERS {
            continue;
        }
        let mut from = start.to_owned();
        while let Some(word) = store.word_from(&from)?
            && word.starts_with(start)
            // In a damaged file the words may be out of order.
            && word >= from
        {
            from = format!("{word} ");
            if english.stems(&word).contains(stem) {
                words.push(word);
            }
        }
    }
    Ok(words)
}

/// Every spelling that is one typo away from an ASCII word, whether or not it is a word.
fn all_one_typo_away(typed: &str) -> Vec<String> {
    let mut guesses = Vec::new();
    for position in 0..=typed.len() {
        let (head, rest) = typed.split_at(position);
        let (next, after_next) = rest.split_at(rest.len().min(1));
        let (second, tail) = after_next.split_at(after_next.len().min(1));
        guesses.push(format!("{head}{after_next}"));
        guesses.push(format!("{head}{second}{next}{tail}"));
        for letter in 'a'..='z' {
            guesses.push(format!("{head}{letter}{rest}"));
            guesses.push(format!("{head}{letter}{after_next}"));
        }
    }
    guesses
}

/// The words of the vocabulary that are one typo away.
///
/// At each position it tries only the letters with which some word goes on there. So it takes a few
/// hundred look-ups, in any alphabet and however large the vocabulary is.
fn near_words(store: &TextStore, letters: &[char]) -> Result<Vec<String>> {
    let mut guesses = BTreeSet::new();
    for position in 0..=letters.len() {
        let head = String::from_iter(&letters[..position]);
        let rest = String::from_iter(&letters[position..]);
        let after_next = String::from_iter(letters.iter().skip(position + 1));
        guesses.insert(format!("{head}{after_next}"));
        for letter in next_letters(store, &head)? {
            guesses.insert(format!("{head}{letter}{rest}"));
            guesses.insert(format!("{head}{letter}{after_next}"));
        }
        if position + 1 < letters.len() {
            let mut swapped = letters.to_vec();
            swapped.swap(position, position + 1);
            guesses.insert(String::from_iter(swapped));
        }
    }
    guesses.remove(&String::from_iter(letters));

    let mut words = Vec::new();
    for guess in guesses {
        if store.word_from(&guess)?.as_ref() == Some(&guess) {
            words.push(guess);
        }
    }
    Ok(words)
}

/// The letters that follow `head` in the words of the vocabulary.
fn next_letters(store: &TextStore, head: &str) -> Result<Vec<char>> {
    let mut letters = Vec::new();
    // A space sorts before all letters, so this passes over `head` itself.
    let mut from = format!("{head} ");
    while let Some(word) = store.word_from(&from)?
        && let Some(letter) = word.strip_prefix(head).and_then(|rest| rest.chars().next())
        // In a damaged file the words may be out of order.
        && letters.last() < Some(&letter)
    {
        letters.push(letter);
        from = format!("{head}{letter}{}", char::MAX);
    }
    Ok(letters)
}

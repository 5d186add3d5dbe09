//! What a user searches for.

use super::language::Language;
use super::names::names_in;
use super::words::{Word, for_index, is_word_by_itself, words_of};
use crate::error::{Error, ErrorKind, Result};

const MAX_QUERY_BYTES: usize = 1024;
const MAX_TERMS: usize = 16;
/// In Chinese and Japanese, each character counts.
pub(super) const MAX_WORDS: usize = 40;

/// Which of the typed words a file must have.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Matching {
    All,
    Any,
    /// All, as they were typed, next to each other and in order.
    Exact,
}

/// What a user typed into a search box.
#[derive(Clone)]
pub(crate) struct Words {
    pub(super) terms: Vec<Term>,
    pub(super) matching: Matching,
}

/// What was typed between two spaces.
#[derive(Clone)]
pub(super) struct Term {
    /// They must stand next to each other, as those of `file.txt`. There is at least one.
    pub words: Vec<TypedWord>,
    /// Its last word also matches longer ones, since the user may not have finished typing it.
    pub ends_in_prefix: bool,
    /// It is one plain word, whose other forms match too.
    pub has_forms: bool,
    /// The [name](super::names) that it spells.
    pub name: Option<String>,
    /// What the user may have meant. These match too, in all their forms.
    pub corrections: Vec<TypedWord>,
}

#[derive(Clone)]
pub(super) struct TypedWord {
    pub folded: String,
    written: String,
}

impl Words {
    pub fn new(typed: &str, matching: Matching) -> Result<Self> {
        if typed.len() > MAX_QUERY_BYTES {
            return Err(too_long());
        }
        let mut terms: Vec<Term> = typed.split_whitespace().filter_map(Term::new).collect();
        let word_count: usize = terms.iter().map(|term| term.words.len()).sum();
        if terms.len() > MAX_TERMS || word_count > MAX_WORDS {
            return Err(too_long());
        }
        if matching == Matching::Exact {
            terms = Vec::from_iter(Term::exactly(typed));
        }
        if let Some(last) = terms.last_mut() {
            last.ends_in_prefix = last.words.last().is_some_and(TypedWord::can_be_prefix);
        }
        Ok(Self { terms, matching })
    }

    /// The FTS5 expression for all the words as they were typed, in a row.
    pub(super) fn as_one_phrase(&self) -> String {
        phrase(self.terms.iter().flat_map(|term| &term.words))
    }
}

impl Term {
    /// `None` if there is no word in it.
    fn new(typed: &str) -> Option<Self> {
        let mut term = Self::exactly(typed)?;
        term.has_forms = term.words.len() == 1 && term.name.is_none();
        Some(term)
    }

    /// The term that matches these very words, in a row.
    pub fn exactly(typed: &str) -> Option<Self> {
        let words = words_of(typed, |word| TypedWord {
            folded: word.folded.into(),
            written: word.written.into(),
        });
        if words.is_empty() {
            return None;
        }
        Some(Self {
            words,
            ends_in_prefix: false,
            has_forms: false,
            name: names_in(typed).find(|name| for_index(name) == for_index(typed)),
            corrections: Vec::new(),
        })
    }

    /// The FTS5 expression for its words as they were typed.
    pub fn expression(&self) -> String {
        let star = if self.ends_in_prefix { "*" } else { "" };
        phrase(self.words.iter()) + star
    }
}

impl TypedWord {
    pub fn stems(&self, language: Language) -> Vec<String> {
        language.stems(&language.spelling(Word {
            folded: &self.folded,
            written: &self.written,
            start: 0,
        }))
    }

    /// One letter would match too much, and takes long to look up.
    fn can_be_prefix(&self) -> bool {
        self.folded.len() > 1 && !self.folded.starts_with(is_word_by_itself)
    }
}

fn phrase<'a>(words: impl Iterator<Item = &'a TypedWord>) -> String {
    let folded: Vec<&str> = words.map(|word| word.folded.as_str()).collect();
    format!("\"{}\"", folded.join(" "))
}

fn too_long() -> Error {
    let message = format!(
        "a search may have {MAX_QUERY_BYTES} bytes and {MAX_TERMS} words, with {MAX_WORDS} \
         parts or Chinese and Japanese characters in all"
    );
    Error::new(ErrorKind::Limit, message)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_typed_is_syntax() {
        let words = Words::new("title:\"a\" OR (b*) ^NEAR/2 --", Matching::All).unwrap();
        let expressions: Vec<String> = words.terms.iter().map(Term::expression).collect();
        assert_eq!(expressions.join(" "), r#""title a" "or" "b" "near 2""#);
    }
}

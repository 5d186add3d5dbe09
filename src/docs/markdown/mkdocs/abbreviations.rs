//! The words that a page explains with `*[word]: meaning`.

use super::line::is_word_character;
use aho_corasick::{AhoCorasick, MatchKind};
use std::collections::BTreeMap;
use std::ops::Range;

/// A longer phrase is no abbreviation, and would slow the search down.
const MAX_WORD_BYTES: usize = 200;

pub(super) struct Abbreviations<'a> {
    /// `None` if there are no words.
    finder: Option<AhoCorasick>,
    meanings: Vec<&'a str>,
}

impl<'a> Abbreviations<'a> {
    /// The last meaning of a word holds, and an empty one withdraws it.
    pub fn new(definitions: &[(&'a str, &'a str)]) -> Self {
        let mut by_word = BTreeMap::from_iter(definitions.iter().copied());
        by_word.retain(|word, meaning| {
            (1..=MAX_WORD_BYTES).contains(&word.len()) && !matches!(*meaning, "" | "''" | "\"\"")
        });
        let mut finder = None;
        if !by_word.is_empty() {
            let mut builder = AhoCorasick::builder();
            builder.match_kind(MatchKind::LeftmostLongest);
            // Only billions of states make this fail, which no page is large enough for.
            finder = builder.build(by_word.keys()).ok();
        }
        Self {
            finder,
            meanings: by_word.into_values().collect(),
        }
    }

    /// Yields the place of each whole word that has a meaning, with the index of that.
    pub fn find<'t>(&'t self, text: &'t str) -> impl Iterator<Item = (Range<usize>, usize)> + 't {
        let matches = self.finder.iter().flat_map(move |f| f.find_iter(text));
        matches
            .filter(|found| !text[..found.start()].ends_with(is_word_character))
            .filter(|found| !text[found.end()..].starts_with(is_word_character))
            .map(|found| (found.range(), found.pattern().as_usize()))
    }

    pub fn meaning(&self, index: usize) -> &'a str {
        self.meanings[index]
    }
}

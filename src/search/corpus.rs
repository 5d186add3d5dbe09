//! The files that one search covers. Every look-up in the index goes through it, so no other file
//! can sway a hit, its rank or a correction.

use super::catalog::Entry;
use super::language::Language;
use super::matcher::Matcher;
use super::query::{Matching, Term, TypedWord};
use super::store::{KeyRange, TextId, TextStore};
use super::weights::{Key, Weight};
use crate::error::Result;

/// A word that only begins with what was typed counts for this share of the word itself.
const PREFIX_DIVISOR: Weight = 2;

/// A weight for each file of a [`Corpus`], in its order. It is 0 for those that do not match.
pub(super) type Weights = Vec<Weight>;

pub(super) struct Corpus<'a> {
    pub store: &'a TextStore,
    /// Sorted by their text's id.
    pub entries: Vec<&'a Entry>,
    /// Only this version's zones count.
    pub version: Option<&'a str>,
    /// The id of each entry's text. Look-ups are quicker in a list of their own.
    text_ids: Vec<TextId>,
    languages: Vec<Language>,
}

impl<'a> Corpus<'a> {
    pub fn new(
        store: &'a TextStore,
        entries: Vec<&'a Entry>,
        version: Option<&'a str>,
    ) -> Result<Self> {
        Ok(Self {
            store,
            text_ids: entries.iter().map(|entry| entry.text_id).collect(),
            entries,
            version,
            languages: store.languages()?,
        })
    }

    /// How much a term matters in each file, without its corrections. All zones count here.
    pub fn weights_of_term(&self, term: &Term) -> Result<Weights> {
        let Some((last, leading)) = term.words.split_last() else {
            return Ok(self.no_weights());
        };
        let mut weights = self.weights_of_forms(last)?;
        if term.ends_in_prefix {
            let key = Key::HeadingWord(last.folded.clone());
            let in_headings = self.weights_of_key(&key, KeyRange::AndLonger)?;
            for (weight, in_heading) in weights.iter_mut().zip(in_headings) {
                *weight = (in_heading / PREFIX_DIVISOR).max(*weight);
            }
        }
        if term.has_forms && !term.ends_in_prefix {
            return Ok(weights);
        }

        // A phrase matters no more than the least of its words.
        for word in leading {
            for (weight, of_word) in weights.iter_mut().zip(self.weights_of_forms(word)?) {
                *weight = of_word.min(*weight);
            }
        }
        for (weight, as_typed) in weights.iter_mut().zip(self.matching(&term.expression())?) {
            if as_typed > 0 {
                *weight = as_typed.max(*weight);
            } else if !term.has_forms {
                *weight = 0;
            }
        }
        Ok(weights)
    }

    /// How much a word matters in each file, in all the forms that it has in that file's language.
    pub fn weights_of_forms(&self, word: &TypedWord) -> Result<Weights> {
        let mut weights = self.no_weights();
        for &language in &self.languages {
            for stem in word.stems(language) {
                let key = Key::Stem(language, stem);
                self.store.weights(&key, KeyRange::Only, |id, weight| {
                    self.raise(&mut weights, id, weight);
                })?;
            }
        }
        Ok(weights)
    }

    pub fn weights_of_key(&self, key: &Key, range: KeyRange) -> Result<Weights> {
        let mut weights = self.no_weights();
        self.store.weights(key, range, |id, weight| {
            self.raise(&mut weights, id, weight);
        })?;
        Ok(weights)
    }

    /// The least weight for each file that matches an FTS5 expression.
    pub fn matching(&self, expression: &str) -> Result<Weights> {
        let mut weights = self.no_weights();
        // Both lists are sorted, so one pass finds the ids that they share.
        let mut matching = self.store.matching(expression)?.into_iter().peekable();
        for (weight, text_id) in weights.iter_mut().zip(&self.text_ids) {
            while matching.next_if(|id| id < text_id).is_some() {}
            *weight = Weight::from(matching.peek() == Some(text_id));
        }
        Ok(weights)
    }

    /// How many of the files with a weight have the term in this version, up to `enough`.
    pub fn count_files(&self, term: &Term, weights: &Weights, enough: usize) -> Result<usize> {
        let mut count = 0;
        for (entry, &weight) in self.entries.iter().zip(weights) {
            if count == enough {
                break;
            }
            if weight > 0 && self.has_in_version(entry, term)? {
                count += 1;
            }
        }
        Ok(count)
    }

    /// For a file that has the term in some zone, whether it has it in this version.
    fn has_in_version(&self, entry: &Entry, term: &Term) -> Result<bool> {
        if self.version.is_none() {
            return Ok(true);
        }
        let stored = self.store.text(entry.text_id)?;
        if !stored.has_zones() {
            return Ok(true);
        }
        let text = stored.in_version(self.version);
        let matcher = Matcher::new(std::slice::from_ref(term), text.language);
        Ok(matcher.matches(&entry.file.blob.title(), &text.content, Matching::All))
    }

    pub fn no_weights(&self) -> Weights {
        vec![0; self.entries.len()]
    }

    /// Gives at least `weight` to each file that has this text.
    fn raise(&self, weights: &mut Weights, id: TextId, weight: Weight) {
        let mut index = self.text_ids.partition_point(|&other| other < id);
        while self.text_ids.get(index) == Some(&id) {
            weights[index] = weights[index].max(weight);
            index += 1;
        }
    }
}

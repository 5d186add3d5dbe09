//! Finds the terms of a search in a text, by the same rules as the index does.

use super::language::Language;
use super::names::{is_punctuation, names_in};
use super::query::{MAX_WORDS, Matching, Term};
use super::words::{Word, for_each_word};
use std::ops::{ControlFlow, Range};

/// How much punctuation is looked at on either side of a name's words.
const MAX_NAME_MARGIN: usize = 4;

/// How well a place in a text matches a term, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    Corrected,
    /// A longer word, or a name's words with other punctuation.
    Partial,
    Whole,
}

/// A place where a term stands.
#[derive(Clone)]
pub(super) struct Found {
    /// The term's position in the search.
    pub term: usize,
    pub place: Range<usize>,
    pub fit: Fit,
}

/// A stem whose forms match a term.
struct WantedStem {
    stem: String,
    /// What all of those forms begin with.
    start: String,
    fit: Fit,
}

/// The terms of a search, made ready for texts in one language.
pub(super) struct Matcher<'a> {
    terms: &'a [Term],
    language: Language,
    /// For each term, the stems of its own word and then those of its corrections.
    stems: Vec<Vec<WantedStem>>,
    /// For each byte, whether a word that begins with it can match. Most words are ruled out so.
    first_bytes: [bool; 256],
}

impl<'a> Matcher<'a> {
    pub fn new(terms: &'a [Term], language: Language) -> Self {
        let stems_of = |term| wanted_stems(term, language);
        let stems: Vec<_> = terms.iter().map(stems_of).collect();

        let typed_words = terms.iter().flat_map(|term| &term.words);
        let typed_starts = typed_words.map(|word| &word.folded);
        let stem_starts = stems.iter().flatten().map(|wanted| &wanted.start);
        let mut first_bytes = [false; 256];
        for start in typed_starts.chain(stem_starts) {
            match start.bytes().next() {
                Some(byte) => first_bytes[usize::from(byte)] = true,
                None => first_bytes.fill(true),
            }
        }
        Self {
            terms,
            language,
            stems,
            first_bytes,
        }
    }

    pub fn term_count(&self) -> usize {
        self.terms.len()
    }

    /// What the index would answer for a file with just this title and text.
    pub fn matches(&self, title: &str, text: &str, matching: Matching) -> bool {
        let mut is_found = vec![false; self.terms.len()];
        for part in [title, text] {
            let mut progress = Progress::new(self.terms);
            let has_enough = for_each_word(part, |word| {
                self.read_word(part, word, &mut progress, |found| {
                    is_found[found.term] = true;
                });
                match matching {
                    Matching::Any if is_found.contains(&true) => ControlFlow::Break(()),
                    _ if is_found.contains(&false) => ControlFlow::Continue(()),
                    _ => ControlFlow::Break(()),
                }
            });
            if has_enough.is_some() {
                return true;
            }
        }
        false
    }

    /// All places, in the order in which they end.
    pub fn find_all(&self, text: &str) -> Vec<Found> {
        self.find_within(text, usize::MAX)
    }

    /// The places in the first `enough_bytes` of a text. If there are none, it reads on to the first.
    pub fn find_within(&self, text: &str, enough_bytes: usize) -> Vec<Found> {
        let mut places = Vec::new();
        let mut progress = Progress::new(self.terms);
        for_each_word(text, |word| {
            if !places.is_empty() && word.start > enough_bytes {
                return ControlFlow::Break(());
            }
            self.read_word(text, word, &mut progress, |found| places.push(found));
            ControlFlow::Continue(())
        });
        places
    }

    /// Reports each term that ends with this word.
    fn read_word(
        &self,
        text: &str,
        word: Word,
        progress: &mut Progress,
        mut report: impl FnMut(Found),
    ) {
        let can_begin_match = |byte: u8| self.first_bytes[usize::from(byte)];
        if !word.folded.bytes().next().is_some_and(can_begin_match) {
            progress.break_runs();
            return;
        }
        progress.add_word(word.start);
        for (index, term) in self.terms.iter().enumerate() {
            let best_fit = match progress.advance(index, term, word.folded) {
                Some(Fit::Whole) => Some(Fit::Whole),
                as_typed => as_typed.max(self.fit_of_stem(index, word)),
            };
            let Some(mut fit) = best_fit else {
                continue;
            };
            let mut place = progress.start_of_last(term.words.len())..word.end();
            if let Some(name) = &term.name {
                match place_of_name(text, &place, name) {
                    Some(with_punctuation) => place = with_punctuation,
                    None => fit = Fit::Partial,
                }
            }
            report(Found {
                term: index,
                place,
                fit,
            });
        }
    }

    fn fit_of_stem(&self, term: usize, word: Word) -> Option<Fit> {
        let wanted = &self.stems[term];
        if !wanted.iter().any(|one| word.folded.starts_with(&one.start)) {
            return None;
        }
        let stems = self.language.stems(&self.language.spelling(word));
        let matching = wanted.iter().find(|one| stems.contains(&one.stem))?;
        Some(matching.fit)
    }
}

fn wanted_stems(term: &Term, language: Language) -> Vec<WantedStem> {
    let own_words: &[_] = if term.has_forms { &term.words } else { &[] };
    let mut wanted = Vec::new();
    for (words, fit) in [(own_words, Fit::Whole), (&term.corrections, Fit::Corrected)] {
        for stem in words.iter().flat_map(|word| word.stems(language)) {
            let start = language.shared_start(&stem).into();
            wanted.push(WantedStem { stem, start, fit });
        }
    }
    wanted
}

/// How far into each term the words that were read last have got.
struct Progress {
    /// For each term, bit `n` is set if the last `n + 1` words were its first ones.
    runs: Vec<u64>,
    /// Where the last words begin, in a ring.
    starts: [usize; MAX_WORDS],
    word_count: usize,
}

impl Progress {
    fn new(terms: &[Term]) -> Self {
        Self {
            runs: vec![0; terms.len()],
            starts: [0; MAX_WORDS],
            word_count: 0,
        }
    }

    /// For a word that is in no term.
    fn break_runs(&mut self) {
        self.runs.fill(0);
    }

    fn add_word(&mut self, start: usize) {
        self.starts[self.word_count % MAX_WORDS] = start;
        self.word_count += 1;
    }

    fn start_of_last(&self, count: usize) -> usize {
        self.starts[(self.word_count - count) % MAX_WORDS]
    }

    /// Gives a fit if `word` completes the term as it was typed.
    fn advance(&mut self, index: usize, term: &Term, word: &str) -> Option<Fit> {
        let possible = (self.runs[index] << 1) | 1;
        self.runs[index] = 0;
        let (last, leading) = term.words.split_last()?;
        for (position, wanted) in leading.iter().enumerate() {
            if possible & (1 << position) != 0 && wanted.folded == word {
                self.runs[index] |= 1 << position;
            }
        }
        if possible & (1 << leading.len()) == 0 {
            None
        } else if word == last.folded {
            Some(Fit::Whole)
        } else if term.ends_in_prefix && word.starts_with(&last.folded) {
            Some(Fit::Partial)
        } else {
            None
        }
    }
}

/// The place of a name's words, widened to its punctuation, if the text spells the name there.
fn place_of_name(text: &str, words: &Range<usize>, name: &str) -> Option<Range<usize>> {
    // The margin shows whether the name goes on, as `--force` does in `--force-all`.
    let around_start = text.floor_char_boundary(words.start.saturating_sub(MAX_NAME_MARGIN));
    let around_end = text.ceil_char_boundary(words.end + MAX_NAME_MARGIN);
    if !names_in(&text[around_start..around_end]).any(|spelled| spelled == name) {
        return None;
    }
    let before = name.len() - name.trim_start_matches(is_punctuation).len();
    let after = name.len() - name.trim_end_matches(is_punctuation).len();
    let place = words.start.checked_sub(before)?..words.end + after;
    let is_here = text.get(place.clone())?.to_lowercase() == name;
    is_here.then_some(place)
}

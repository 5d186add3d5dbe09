//! Which files match a search, and in what order.
//!
//! A file's score is the sum of its terms' [weights](super::weights), each times how rare the term
//! is among the files that are searched.

use super::catalog::Entry;
use super::corpus::{Corpus, Weights};
use super::query::{Matching, Term, Words};
use super::store::KeyRange;
use super::typos;
use super::weights::Key;
use crate::error::Result;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// So many words of one search are checked for typos. It bounds the work.
const MAX_CORRECTED_TERMS: usize = 3;
/// What each term gains in a file that has the words as they were typed, in a row.
const AS_TYPED_WEIGHT: f32 = 8.0;

/// How well a file matches. The fields are in the order of their importance.
#[derive(Clone, Copy, Default)]
struct Merit {
    /// How many terms it has without a correction.
    spelled_right: u8,
    /// Two for each name that it has, and one if it has a name that begins so.
    names: u8,
    score: f32,
    /// How many terms it has only by a correction.
    corrected: u8,
}

/// A file's place in the order. The greatest is the best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank<'a> {
    spelled_right: u8,
    names: u8,
    /// Positive floats are in the order of their bits.
    score_bits: u32,
    path_length: Reverse<usize>,
    path: Reverse<&'a str>,
    index: usize,
    is_corrected: bool,
}

/// A file that matches, in some version.
pub(super) struct RankedFile<'a> {
    pub entry: &'a Entry,
    /// It would not match without the corrections.
    pub is_corrected: bool,
}

/// The files that match, best first. They are put in order only as far as they are asked for.
pub(super) struct Ranking<'a> {
    /// The terms, with their corrections.
    pub terms: Vec<Term>,
    entries: &'a [&'a Entry],
    ranks: BinaryHeap<Rank<'a>>,
}

impl<'a> Ranking<'a> {
    pub fn new(corpus: &'a Corpus, words: &Words) -> Result<Self> {
        let mut ranking = Self {
            terms: words.terms.clone(),
            entries: &corpus.entries,
            ranks: BinaryHeap::new(),
        };
        let mut merits = vec![Merit::default(); corpus.entries.len()];
        let mut total_rarity = 0.0;
        let mut corrected_terms = 0;
        for term in &mut ranking.terms {
            let weights = corpus.weights_of_term(term)?;
            if corrected_terms < MAX_CORRECTED_TERMS
                && let Some(corrections) = typos::corrections(corpus, term, &weights)?
            {
                term.corrections = corrections;
                corrected_terms += 1;
            }
            total_rarity += add_term(corpus, term, weights, &mut merits)?;
        }

        let terms_needed = match words.matching {
            Matching::Any => 1,
            Matching::All | Matching::Exact => words.terms.len().max(1),
        };
        let is_hit =
            |merit: &Merit| usize::from(merit.spelled_right + merit.corrected) >= terms_needed;
        if !merits.iter().any(is_hit) {
            return Ok(ranking);
        }
        let as_typed = corpus.matching(&words.as_one_phrase())?;
        let mut ranks = Vec::new();
        for (index, merit) in merits.iter().enumerate().filter(|(_, merit)| is_hit(merit)) {
            let bonus = f32::from(as_typed[index]) * AS_TYPED_WEIGHT * total_rarity;
            let path = corpus.entries[index].path.as_str();
            ranks.push(Rank {
                spelled_right: merit.spelled_right,
                names: merit.names,
                score_bits: (merit.score + bonus).to_bits(),
                path_length: Reverse(path.len()),
                path: Reverse(path),
                index,
                is_corrected: usize::from(merit.spelled_right) < terms_needed,
            });
        }
        ranking.ranks = ranks.into();
        Ok(ranking)
    }

    pub fn next_best(&mut self) -> Option<RankedFile<'a>> {
        let rank = self.ranks.pop()?;
        Some(RankedFile {
            entry: self.entries[rank.index],
            is_corrected: rank.is_corrected,
        })
    }
}

/// Adds to each file's merit what one term gives it, and returns how rare the term is.
fn add_term(
    corpus: &Corpus,
    term: &Term,
    mut weights: Weights,
    merits: &mut [Merit],
) -> Result<f32> {
    for (merit, &weight) in merits.iter_mut().zip(&weights) {
        merit.spelled_right += u8::from(weight > 0);
    }
    if let Some(name) = &term.name {
        add_name(corpus, name, term.ends_in_prefix, &mut weights, merits)?;
    }

    let mut corrected = corpus.no_weights();
    for correction in &term.corrections {
        let of_correction = corpus.weights_of_forms(correction)?;
        for (best, weight) in corrected.iter_mut().zip(of_correction) {
            *best = weight.max(*best);
        }
    }
    for (index, weight) in weights.iter_mut().enumerate() {
        if *weight == 0 && corrected[index] > 0 {
            *weight = corrected[index];
            merits[index].corrected += 1;
        }
    }

    let file_count = weights.iter().filter(|&&weight| weight > 0).count();
    let rarity = rarity(file_count, weights.len());
    for (merit, &weight) in merits.iter_mut().zip(&weights) {
        merit.score += f32::from(weight) * rarity;
    }
    Ok(rarity)
}

/// Of the files that have a name's words, puts those first that spell it. Its own weight replaces
/// that of its words there.
fn add_name(
    corpus: &Corpus,
    name: &str,
    is_prefix: bool,
    weights: &mut Weights,
    merits: &mut [Merit],
) -> Result<()> {
    let key = Key::Name(name.into());
    let widest = if is_prefix {
        KeyRange::AndLonger
    } else {
        KeyRange::Only
    };
    // Both passes find a file with the very name, and only the first finds one with a longer name.
    for range in [widest, KeyRange::Only] {
        for (index, weight) in corpus.weights_of_key(&key, range)?.into_iter().enumerate() {
            if weight > 0 && weights[index] > 0 {
                weights[index] = weight;
                merits[index].names += 1;
            }
        }
    }
    Ok(())
}

/// BM25's inverse document frequency, which is always positive.
fn rarity(file_count: usize, all_files: usize) -> f32 {
    let without = (all_files - file_count) as f32;
    ((without + 0.5) / (file_count as f32 + 0.5)).ln_1p()
}

//! Word forms: "retry", "retries" and "retried" have one stem, by the rules of a page's language.
//!
//! Stems are stored. If a new release of the stemmer changes them, the search file needs a new
//! version, and `web/worker/search/stem.js` the same change.

use super::words::{Word, fold};
use frostem::{Algorithm, Stemmer};
use std::borrow::Cow;

/// No language has longer words, and hashes and the like have no forms.
const MAX_STEMMED_BYTES: usize = 64;

/// The stemmers that are known to leave a word's first letter alone. Some others take off prefixes,
/// or change the script.
const KEEP_FIRST_LETTER: [Algorithm; 16] = [
    Algorithm::Catalan,
    Algorithm::Czech,
    Algorithm::Danish,
    Algorithm::Finnish,
    Algorithm::French,
    Algorithm::German,
    Algorithm::Hungarian,
    Algorithm::Italian,
    Algorithm::Norwegian,
    Algorithm::Polish,
    Algorithm::Portuguese,
    Algorithm::Romanian,
    Algorithm::Russian,
    Algorithm::Spanish,
    Algorithm::Swedish,
    Algorithm::Turkish,
];

/// A language that has a stemmer.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Language(Algorithm);

impl Language {
    pub const ENGLISH: Self = Self(Algorithm::English);

    /// The language of a tag such as `pt-BR`, or of a [name](Self::name). English stands in for
    /// all that have no stemmer.
    pub fn from_tag(tag: &str) -> Self {
        let primary = tag.split(['-', '_']).next().unwrap_or(tag);
        match primary.trim().to_ascii_lowercase().as_str() {
            "nb" | "nn" => Self(Algorithm::Norwegian),
            code => Algorithm::from_name(code).map_or(Self::ENGLISH, Self),
        }
    }

    pub fn name(self) -> &'static str {
        self.0.name()
    }

    /// The word as this language's stemmer wants it: in lower case, and with the accents that tell
    /// its endings apart. English has none such.
    pub fn spelling<'a>(self, word: Word<'a>) -> Cow<'a, str> {
        if self == Self::ENGLISH || word.written.is_ascii() {
            word.folded.into()
        } else {
            word.written.to_lowercase().into()
        }
    }

    /// The folded stems of a [spelling](Self::spelling). A word with accents can have a second one,
    /// which those get who type it without them.
    pub fn stems(self, spelling: &str) -> Vec<String> {
        let mut stems = vec![self.stem(spelling)];
        if !spelling.is_ascii() {
            stems.push(self.stem(&fold(spelling)));
            stems.dedup();
        }
        stems
    }

    /// What all words with this stem begin with. Comparing that is far quicker than stemming.
    pub fn shared_start(self, stem: &str) -> &str {
        if KEEP_FIRST_LETTER.contains(&self.0) {
            return &stem[..stem.ceil_char_boundary(1)];
        }
        if self != Self::ENGLISH {
            return "";
        }
        // Only these endings of a stem can be other than the word's own, as in "die" for "dying".
        let without_ending = stem.strip_suffix("ie");
        let without_ending = without_ending.or_else(|| stem.strip_suffix(['e', 'i', 'l', 'y']));
        without_ending.unwrap_or(stem)
    }

    fn stem(self, spelling: &str) -> String {
        if spelling.len() > MAX_STEMMED_BYTES || spelling.contains(|c: char| c.is_ascii_digit()) {
            return fold(spelling);
        }
        let stem = fold(&Stemmer::new(self.0).stem(spelling));
        if stem.is_empty() {
            fold(spelling)
        } else {
            stem
        }
    }
}

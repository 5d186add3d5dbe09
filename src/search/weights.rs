//! How much each word matters in one text. It is worked out when the text is stored.
//!
//! FTS5's own BM25 uses figures of the whole search file, restricted texts included, so its order
//! could tell an outsider what those say. A weight depends on its own text alone.

use super::language::Language;
use super::names::names_in;
use super::text::Text;
use super::words::{count_words, for_each_word};
use std::collections::HashMap;
use std::ops::ControlFlow;

/// What any number of mentions in the text come to at most.
const MAX_TEXT_WEIGHT: f32 = 20.0;
const HEADING_WEIGHT: Weight = 30;
/// A title's words share as much again, so that one with less else in it is the better.
const TITLE_WEIGHT: Weight = 60;
/// In a text of this size, two mentions give half of [`MAX_TEXT_WEIGHT`].
const USUAL_TEXT_BYTES: f32 = 4000.0;

/// At least 1 for a word that is there.
pub(super) type Weight = u8;

/// What a weight is stored under.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Key {
    /// All forms of a word.
    Stem(Language, String),
    /// A [name](super::names).
    Name(String),
    /// A folded word of the title or a heading, for those who have typed only its start.
    HeadingWord(String),
}

/// Where a text has a word.
#[derive(Clone, Copy, Default)]
struct Mentions {
    in_text: u32,
    /// The weight of the title or a heading, if it is in one.
    place: Weight,
}

impl Mentions {
    const ONCE_IN_TEXT: Self = Self {
        in_text: 1,
        place: 0,
    };

    fn add(&mut self, more: Self) {
        self.in_text += more.in_text;
        self.place = self.place.max(more.place);
    }

    /// As in BM25, each further mention adds less, and a long text needs more of them.
    fn weight(self, text_bytes: usize) -> Weight {
        let count = self.in_text as f32;
        let share = count / (count + 1.0 + text_bytes as f32 / USUAL_TEXT_BYTES);
        self.place + (share * MAX_TEXT_WEIGHT).ceil() as Weight
    }
}

struct Tally {
    language: Language,
    /// By spelling, so that each is stemmed only once.
    words: HashMap<String, Mentions>,
    keys: HashMap<Key, Mentions>,
}

pub(super) fn weigh(title: &str, text: &Text) -> Vec<(Key, Weight)> {
    let mut tally = Tally {
        language: text.language,
        words: HashMap::new(),
        keys: HashMap::new(),
    };
    tally.count(&text.content, Mentions::ONCE_IN_TEXT);
    for section in &text.sections {
        let place = HEADING_WEIGHT;
        tally.count(text.heading(section), Mentions { in_text: 0, place });
    }
    let title_words = Weight::try_from(count_words(title)).unwrap_or(Weight::MAX);
    let place = TITLE_WEIGHT + TITLE_WEIGHT / title_words.max(1);
    tally.count(title, Mentions { in_text: 0, place });

    for (spelling, mentions) in tally.words {
        for stem in text.language.stems(&spelling) {
            let key = Key::Stem(text.language, stem);
            tally.keys.entry(key).or_default().add(mentions);
        }
    }
    let weighed = |(key, mentions): (Key, Mentions)| (key, mentions.weight(text.content.len()));
    tally.keys.into_iter().map(weighed).collect()
}

impl Tally {
    /// Adds `each` for every word and name of `part`.
    fn count(&mut self, part: &str, each: Mentions) {
        for_each_word(part, |word| -> ControlFlow<()> {
            let spelling = self.language.spelling(word);
            if let Some(mentions) = self.words.get_mut(&*spelling) {
                mentions.add(each);
            } else {
                self.words.insert(spelling.into_owned(), each);
            }
            if each.place > 0 {
                let key = Key::HeadingWord(word.folded.into());
                self.keys.entry(key).or_default().add(each);
            }
            ControlFlow::Continue(())
        });
        for name in names_in(part) {
            self.keys.entry(Key::Name(name)).or_default().add(each);
        }
    }
}

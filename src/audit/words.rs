//! The words of a file, for telling how alike two files are.

use crate::text;
use std::hash::{DefaultHasher, Hash, Hasher};

/// The different words of a text, in lower case. There is at least one.
///
/// It holds only their hashes, sorted. A table of numbers has a new word every few bytes, and as
/// strings those would take many times the file's size.
pub(super) struct Words(Box<[u64]>);

/// How many different words two texts have.
pub(super) struct Overlap {
    shared: usize,
    in_shorter: usize,
    in_either: usize,
}

impl Words {
    /// `None` if the bytes are not text, or have no word. Tags are left out, since all pages of a
    /// site share those.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let text = text::decode(bytes).content;
        if text.contains('\0') {
            return None;
        }
        let mut hashes = Vec::new();
        for piece in text.split('<') {
            let outside_tag = piece.split_once('>').map_or(piece, |(_, after)| after);
            let parts = outside_tag.split(|c: char| !c.is_alphanumeric());
            hashes.extend(parts.filter(|word| !word.is_empty()).map(hash_of));
        }
        if hashes.is_empty() {
            return None;
        }
        hashes.sort_unstable();
        hashes.dedup();
        Some(Self(hashes.into()))
    }

    pub fn overlap(&self, other: &Self) -> Overlap {
        let mut shared = 0;
        let mut next = 0;
        for hash in &self.0 {
            while other.0.get(next).is_some_and(|theirs| theirs < hash) {
                next += 1;
            }
            if other.0.get(next) == Some(hash) {
                shared += 1;
            }
        }
        Overlap {
            shared,
            in_shorter: self.0.len().min(other.0.len()),
            in_either: self.0.len() + other.0.len() - shared,
        }
    }
}

impl Overlap {
    /// How many of the shorter text's words the other has too, rounded down.
    pub fn percent_of_shorter(&self) -> usize {
        self.shared * 100 / self.in_shorter
    }

    /// How many of all their words the two share, rounded down.
    pub fn percent_of_both(&self) -> usize {
        self.shared * 100 / self.in_either
    }
}

fn hash_of(word: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    word.to_lowercase().hash(&mut hasher);
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use super::Words;

    #[test]
    fn a_word_counts_once_in_any_letter_case_and_never_inside_a_tag() {
        let page = Words::of(b"<p class=six>One, two; ONE three</p> four").unwrap();
        let note = Words::of(b"one two three five six").unwrap();
        for overlap in [page.overlap(&note), note.overlap(&page)] {
            assert_eq!(overlap.percent_of_shorter(), 75);
            assert_eq!(overlap.percent_of_both(), 50);
        }
        assert!(Words::of(b"<br> - <br>").is_none());
    }
}

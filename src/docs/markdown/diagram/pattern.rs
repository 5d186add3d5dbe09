//! Regular expressions for the statements of diagrams.

use regex_automata::meta::Regex;
use regex_automata::util::captures::Captures;

/// What `NAME` stands for: words in any script, joined by single hyphens, dots or slashes.
const NAME: &str = "(?:[[:word:][:^ascii:]]+(?:[-./][[:word:][:^ascii:]]+)*)";

/// A regular expression that matches at the start of a text. In its source, a space stands for any
/// number of spaces and tabs, `GAP` for at least one, and `NAME` for a name.
pub(super) struct Pattern(Regex);

/// What a pattern has matched.
pub(super) struct Found<'t> {
    text: &'t str,
    captures: Captures,
}

impl Pattern {
    #[expect(clippy::expect_used, reason = "no pattern comes from input")]
    pub fn new(source: &str) -> Self {
        let source = source.replace(" GAP ", "[[:blank:]]+");
        let source = source.replace(' ', "[[:blank:]]*").replace("NAME", NAME);
        let regex = Regex::new(&format!("^(?:{source})"));
        Self(regex.expect("patterns are constants, and tests compile each"))
    }

    /// One that must match all of a text.
    pub fn whole(source: &str) -> Self {
        Self::new(&format!("(?:{source})$"))
    }

    pub fn find<'t>(&self, text: &'t str) -> Option<Found<'t>> {
        let mut captures = self.0.create_captures();
        self.0.captures(text, &mut captures);
        captures.is_match().then_some(Found { text, captures })
    }
}

impl<'t> Found<'t> {
    /// Empty if the group took no part in the match.
    pub fn group(&self, name: &str) -> &'t str {
        let span = self.captures.get_group_by_name(name);
        span.map_or("", |span| &self.text[span])
    }

    /// What follows the match.
    pub fn rest(&self) -> &'t str {
        let end = self.captures.get_match().map_or(0, |found| found.end());
        &self.text[end..]
    }
}

//! The part of a file that a hit shows: the best section, and the text around the words.

use super::matcher::{Fit, Found, Matcher};
use super::text::{Section, Text};

const EXCERPT_BYTES: usize = 220;
/// How much of an excerpt comes before the words that were found.
const EXCERPT_LEAD_BYTES: usize = 60;
/// Once it has found a word, a search reads only so much of a file's text for a better place, and
/// as much of its headings. That bounds the work for a list of very long pages.
const READ_BYTES: usize = 32 << 10;
/// A word in a heading counts for so many times as much as one below it.
const HEADING_FACTOR: u32 = 3;
/// What the title says holds for every section. So a term that it lacks counts for so many times as
/// much, and decides between them.
const NOT_IN_TITLE_FACTOR: u32 = 4;
/// Once it has found a word, an excerpt reads only so much of its section for a denser place.
const EXCERPT_READ_BYTES: usize = READ_BYTES / 4;

/// Where a file has the words, as `search.api` gives it. All of it is plain text.
#[derive(serde::Serialize)]
pub(crate) struct Passage {
    excerpt: String,
    /// The heading above the excerpt. There is none if the hit is the page as a whole.
    #[serde(skip_serializing_if = "Option::is_none")]
    section: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    anchor: Option<String>,
    /// What matched in the title, the section and the excerpt, as it is written there.
    words: Vec<String>,
    /// It was found only by forgiving a typo.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    corrected: bool,
}

impl Passage {
    pub(super) fn choose(matcher: &Matcher, title: &str, text: &Text, corrected: bool) -> Self {
        let in_title = best_fits(matcher, &matcher.find_all(title));
        let mut section = None;
        if in_title.contains(&None) {
            section = best_section(matcher, text, &in_title);
        }
        let place = match section {
            Some(section) => section.heading.start..section.end,
            None => 0..text.content.len(),
        };
        let excerpt = excerpt(matcher, text.content[place].trim_start());
        let heading = section.map_or("", |section| text.heading(section));
        let anchor = section.map_or("", |section| section.anchor.as_str());

        let mut words: Vec<String> = Vec::new();
        for shown in [title, heading, &excerpt] {
            for found in matcher.find_within(shown, READ_BYTES) {
                let word = &shown[found.place];
                if !words.iter().any(|known| known == word) {
                    words.push(word.into());
                }
            }
        }
        Self {
            excerpt,
            section: unless_empty(&heading[..heading.floor_char_boundary(EXCERPT_BYTES)]),
            anchor: unless_empty(anchor),
            words,
            corrected,
        }
    }
}

fn unless_empty(text: &str) -> Option<String> {
    (!text.is_empty()).then(|| text.into())
}

/// For each term, how well it is matched among these places.
fn best_fits(matcher: &Matcher, places: &[Found]) -> Vec<Option<Fit>> {
    let mut fits = vec![None; matcher.term_count()];
    for found in places {
        fits[found.term] = fits[found.term].max(Some(found.fit));
    }
    fits
}

fn points(fit: Option<Fit>) -> u32 {
    match fit {
        None => 0,
        Some(Fit::Corrected | Fit::Partial) => 1,
        Some(Fit::Whole) => 4,
    }
}

/// The first of the sections that have the most of the terms. `None` stands for the top of the page.
fn best_section<'a>(
    matcher: &Matcher,
    text: &'a Text,
    in_title: &[Option<Fit>],
) -> Option<&'a Section> {
    let mut best_index = 0;
    let mut best_score = 0;
    let mut text_budget = READ_BYTES;
    let mut heading_budget = READ_BYTES;
    for (index, section) in text.sections.iter().enumerate() {
        let heading = text.heading(section);
        let start = if index == 0 { 0 } else { section.heading.end };
        let mut body = &text.content[start..section.end];
        if best_score > 0 {
            body = &body[..body.floor_char_boundary(text_budget)];
        }
        let in_heading = best_fits(matcher, &matcher.find_within(heading, READ_BYTES));
        let in_body = best_fits(matcher, &matcher.find_within(body, text_budget));

        let mut score = 0;
        for (term, fit_in_title) in in_title.iter().enumerate() {
            let heading_points = points(in_heading[term]) * HEADING_FACTOR;
            let mut term_points = points(in_body[term]).max(heading_points);
            if fit_in_title.is_none() {
                term_points *= NOT_IN_TITLE_FACTOR;
            }
            score += term_points;
        }
        if score > best_score {
            best_index = index;
            best_score = score;
        }
        if best_score > 0 {
            text_budget = text_budget.saturating_sub(body.len());
            heading_budget = heading_budget.saturating_sub(heading.len());
        }
        if heading_budget == 0 {
            break;
        }
    }
    if best_index == 0 {
        return None;
    }
    text.sections.get(best_index)
}

/// The text around the place where most terms stand together, cut between words. If none is in the
/// text, it is the start.
fn excerpt(matcher: &Matcher, text: &str) -> String {
    let places = matcher.find_within(text, EXCERPT_READ_BYTES);
    let hit = densest_place(matcher, &places).unwrap_or(0);
    let mut start = text.floor_char_boundary(hit.saturating_sub(EXCERPT_LEAD_BYTES));
    if start > 0
        && let Some(space) = text[start..hit].find(' ')
    {
        start += space + 1;
    }
    let mut end = text.floor_char_boundary(start + EXCERPT_BYTES);
    if end < text.len()
        && let Some(space) = text[hit..end].rfind(' ')
    {
        end = hit + space;
    }
    let before = if start > 0 { "…" } else { "" };
    let after = if end < text.len() { "…" } else { "" };
    format!("{before}{}{after}", &text[start..end])
}

fn densest_place(matcher: &Matcher, places: &[Found]) -> Option<usize> {
    let mut best = None;
    let mut best_score = 0;
    for (index, first) in places.iter().enumerate() {
        let limit = first.place.start + EXCERPT_BYTES - EXCERPT_LEAD_BYTES;
        let count = places[index..].partition_point(|found| found.place.end <= limit);
        let fits = best_fits(matcher, &places[index..index + count.max(1)]);
        let score: u32 = fits.into_iter().map(points).sum();
        if score > best_score {
            best = Some(first.place.start);
            best_score = score;
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::super::language::Language;
    use super::super::query::{Matching, Words};
    use super::*;

    #[test]
    fn an_excerpt_shows_the_words_and_cuts_between_others() {
        let before = "early ".repeat(50);
        let after = " later".repeat(50);
        let words = Words::new("tide tab", Matching::Exact).unwrap();
        let matcher = Matcher::new(&words.terms, Language::ENGLISH);
        let excerpt = excerpt(&matcher, &format!("{before}the Tide tables{after}"));
        assert!(excerpt.starts_with("…early "), "{excerpt}");
        assert!(excerpt.contains("the Tide tables"), "{excerpt}");
        assert!(excerpt.ends_with(" later…"), "{excerpt}");
    }
}

//! Finds the formulas of an mdBook with `mathjax-support`: `\\(…\\)` and `\\[…\\]`.
//!
//! MathJax reads the finished page, so writers escape these formulas for Markdown.

use super::dollars::{Formula, ends_line, formulas_in_markdown, only_in_prose};
use pulldown_latex::config::DisplayMode;

/// The length of `\\(` and of each other delimiter.
const DELIMITER_BYTES: usize = 3;

/// The formulas in the prose of a Markdown text, with those between dollar signs.
pub(in crate::docs::markdown) fn formulas_with_mathjax(text: &str) -> Vec<Formula> {
    let mut formulas = only_in_prose(text, in_brackets(text));
    formulas.extend(formulas_in_markdown(text));
    formulas.sort_by_key(|formula| formula.range.start);
    formulas.dedup_by(|later, earlier| later.range.start < earlier.range.end);
    formulas
}

fn in_brackets(text: &str) -> Vec<Formula> {
    let mut formulas = Vec::new();
    let mut open = None;
    for (offset, bracket) in text.match_indices(['(', ')', '[', ']']) {
        let backslashes = offset - text[..offset].trim_end_matches('\\').len();
        if backslashes != 2 {
            continue;
        }
        let (start, mode) = match (open, bracket) {
            (_, "(" | "[") => {
                open = Some((offset - backslashes, bracket));
                continue;
            }
            (Some((start, "(")), ")") => (start, DisplayMode::Inline),
            (Some((start, "[")), "]") => (start, DisplayMode::Block),
            _ => continue,
        };
        open = None;
        let end = offset + bracket.len();
        let content = &text[start + DELIMITER_BYTES..end - DELIMITER_BYTES];
        if let Some(mut formula) = Formula::new(text, start..end, content, mode) {
            formula.latex = without_escapes(&formula.latex);
            formula.is_block = ends_line(content) && ends_line(&text[end..]);
            formulas.push(formula);
        }
    }
    formulas
}

/// Takes off each backslash that Markdown would.
fn without_escapes(markdown: &str) -> String {
    let mut latex = String::with_capacity(markdown.len());
    let mut characters = markdown.chars().peekable();
    while let Some(character) = characters.next() {
        let escaped = characters.next_if(|next| character == '\\' && next.is_ascii_punctuation());
        latex.push(escaped.unwrap_or(character));
    }
    latex
}

//! Rewrites what the Markdown parser would misread in a paragraph: formulas in `\(…\)`, whose
//! backslashes it takes for escapes, links to files with spaces in their names, and references with
//! a space or a line end between `[text]` and `[label]`.

use super::line::{Line, run_length};
use std::borrow::Cow;
use std::collections::HashSet;

/// The end of a formula, a code span or a link's target is searched no further than this.
const MAX_SPAN_BYTES: usize = 2048;

/// The labels of a page's link definitions.
pub(super) struct Labels(HashSet<String>);

impl Labels {
    pub fn of(link_definitions: &[Vec<Line>]) -> Self {
        let first_lines = link_definitions.iter().filter_map(|lines| lines.first());
        let labels = first_lines.filter_map(|line| in_brackets(line.content()));
        Self(labels.map(normalised).collect())
    }

    fn has(&self, label: &str) -> bool {
        self.0.contains(&normalised(label))
    }
}

fn normalised(label: &str) -> String {
    let words: Vec<&str> = label.split_whitespace().collect();
    words.join(" ").to_lowercase()
}

/// What the brackets hold that `text` begins with, if that is no further bracket.
fn in_brackets(text: &str) -> Option<&str> {
    let inner = text.strip_prefix('[')?;
    let (label, rest) = inner.split_at(inner.find(['[', ']'])?);
    rest.starts_with(']').then_some(label)
}

/// `text` is one paragraph. `mark_formula` is given each formula, and returns what is to stand in
/// its place, or `None` to leave it. The result has as many lines as `text`.
pub(super) fn rewrite<'a>(
    text: &'a str,
    labels: &Labels,
    mut mark_formula: impl FnMut(&str) -> Option<String>,
) -> Cow<'a, str> {
    if !text.contains("\\(") && !text.contains(']') {
        return text.into();
    }
    let mut rewritten = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.find(['`', '\\', ']']) {
        rewritten.push_str(&rest[..start]);
        rest = &rest[start..];
        let near = &rest[..rest.floor_char_boundary(MAX_SPAN_BYTES)];

        let length = if let Some(formula) = formula(near)
            && let Some(marker) = mark_formula(formula)
        {
            rewritten.push_str(&marker);
            formula.len() + "\\(\\)".len()
        } else if let Some(target) = target_with_spaces(near) {
            rewritten.extend(["](<", target, ">"]);
            target.len() + "](".len()
        } else if is_before_spaced_label(&rewritten, near, labels) {
            // The parser overlooks space at the start of a label.
            rewritten.extend(["][", &near[1..2]]);
            "] [".len()
        } else {
            let length = literal_length(near);
            rewritten.push_str(&near[..length]);
            length
        };
        rest = &rest[length..];
    }
    rewritten.push_str(rest);
    rewritten.into()
}

fn formula(text: &str) -> Option<&str> {
    let (formula, _) = text.strip_prefix("\\(")?.split_once("\\)")?;
    Some(formula)
}

/// Whether `text` is `] [label]`, and what ends `before` it can only be the text of that link.
fn is_before_spaced_label(before: &str, text: &str, labels: &Labels) -> bool {
    let Some(second) = text.strip_prefix("] ").or(text.strip_prefix("]\n")) else {
        return false;
    };
    let Some(label) = in_brackets(second).filter(|label| labels.has(label)) else {
        return false;
    };
    if second[label.len() + "[]".len()..].starts_with(['(', '[']) {
        return false;
    }
    let Some(opening) = before.rfind(['[', ']']) else {
        return false;
    };
    let (earlier, first) = before.split_at(opening);
    let Some(link_text) = first.strip_prefix('[') else {
        return false;
    };
    let is_checkbox = earlier.is_empty() && matches!(link_text, " " | "x" | "X");
    let is_other_syntax = is_checkbox || link_text.starts_with('^') || earlier.ends_with(']');
    // To MkDocs, even two links in a row are one. That would lose the words of the second.
    !is_other_syntax && !labels.has(link_text)
}

/// The target in `](my file.md "title")`, if it has a space.
fn target_with_spaces(text: &str) -> Option<&str> {
    let inside = text.strip_prefix("](")?;
    let end = inside.find(['(', ')', '"', '<', '>', '\n', '`'])?;
    let is_before_title = inside[end..].starts_with('"') && inside[..end].ends_with(' ');
    if !inside[end..].starts_with(')') && !is_before_title {
        return None;
    }
    let target = inside[..end].split(" '").next()?.trim_end();
    let is_path = target.contains(['.', '/', '#']);
    (is_path && target.trim_start().contains(' ')).then_some(target)
}

/// How much of `text` is to be copied as it is: a code span, an escape or one bracket.
fn literal_length(text: &str) -> usize {
    if text.starts_with("\\\\") || text.starts_with("\\`") || text.starts_with("\\]") {
        return 2;
    }
    let opening = run_length(text, '`');
    if opening == 0 {
        return 1;
    }
    let mut searched = opening;
    while let Some(distance) = text[searched..].find('`') {
        let closing = run_length(&text[searched + distance..], '`');
        searched += distance + closing;
        if closing == opening {
            return searched;
        }
    }
    opening
}

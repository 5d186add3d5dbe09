//! Finds the formulas in a text: `$…$`, `$$…$$`, and GitHub's form with backticks inside the
//! dollar signs.
//!
//! The Markdown parser can find them too. But it takes `$id$` for one, and gives no way to read
//! such a span as Markdown after all.

use super::likeness::is_formula;
use crate::docs::markdown::lines::split_margin;
use crate::docs::markdown::survey::PARSER_OPTIONS;
use crate::docs::placeholder::MARK_START;
use pulldown_cmark::{Event, Parser, Tag, TagEnd};
use pulldown_latex::config::DisplayMode;
use std::ops::Range;

/// How far back from a dollar sign the start of a URL is looked for.
const MAX_URL_BYTES: usize = 256;

/// A formula that was found in a text.
pub(in crate::docs::markdown) struct Formula {
    /// Its place in the text, with its delimiters.
    pub range: Range<usize>,
    /// The text in that place.
    pub written: String,
    pub latex: String,
    pub mode: DisplayMode,
    /// It has its lines to itself. They may look like a list or a heading to the parser.
    pub(super) is_block: bool,
}

/// The formulas in text that has no markup.
pub(in crate::docs::markdown) fn formulas_in_text(text: &str) -> Vec<Formula> {
    let mut formulas = Vec::new();
    let mut searched = 0;
    while let Some(start) = next_dollar(text, searched) {
        let after_run = text[start..].trim_start_matches('$');
        searched = text.len() - after_run.len();
        let formula = match searched - start {
            1 if after_run.starts_with('`') => in_backticks(text, start),
            1 => inline(text, start),
            2 => display(text, start),
            _ => None,
        };
        if let Some(formula) = formula {
            searched = formula.range.end;
            formulas.push(formula);
        }
    }
    formulas
}

/// The formulas in the prose of a Markdown text: none in code, HTML or a link's target.
pub(in crate::docs::markdown) fn formulas_in_markdown(text: &str) -> Vec<Formula> {
    only_in_prose(text, formulas_in_text(text))
}

pub(super) fn only_in_prose(text: &str, mut formulas: Vec<Formula>) -> Vec<Formula> {
    if formulas.is_empty() {
        return formulas;
    }
    let prose = prose_of(text);
    let run_at = |offset: usize| {
        let passed = prose.partition_point(|run| run.range.end <= offset);
        prose.get(passed).filter(|run| run.range.start <= offset)
    };
    formulas.retain_mut(|formula| {
        // The parser's text leaves out a backslash that escapes.
        let escape_length = usize::from(formula.written.starts_with('\\'));
        let Some(first) = run_at(formula.range.start + escape_length) else {
            return false;
        };
        if first.is_in_table {
            formula.latex = formula.latex.replace("\\|", "|");
        }
        let last = run_at(formula.range.end - 1);
        formula.is_block || last.is_some_and(|last| last.block == first.block)
    });
    formulas
}

/// A stretch of text that a reader sees.
struct ProseRun {
    range: Range<usize>,
    /// The same for all runs of one paragraph, heading or cell.
    block: usize,
    is_in_table: bool,
}

fn prose_of(text: &str) -> Vec<ProseRun> {
    let mut runs = Vec::new();
    let mut block = 0;
    let mut is_in_code = false;
    let mut is_in_table = false;
    for (event, range) in Parser::new_ext(text, PARSER_OPTIONS).into_offset_iter() {
        match event {
            Event::Start(Tag::CodeBlock(_)) => is_in_code = true,
            Event::End(TagEnd::CodeBlock) => is_in_code = false,
            Event::Start(Tag::Table(_)) => is_in_table = true,
            Event::End(TagEnd::Table) => is_in_table = false,
            Event::Start(Tag::Paragraph | Tag::Heading { .. } | Tag::Item | Tag::TableCell) => {
                block += 1;
            }
            Event::Text(_) if !is_in_code => runs.push(ProseRun {
                range,
                block,
                is_in_table,
            }),
            _ => {}
        }
    }
    runs
}

/// The offset of the next dollar sign that is not escaped.
fn next_dollar(text: &str, from: usize) -> Option<usize> {
    let mut offsets = text[from..].match_indices('$').map(|(at, _)| from + at);
    offsets.find(|&at| {
        let backslashes = at - text[..at].trim_end_matches('\\').len();
        backslashes.is_multiple_of(2)
    })
}

fn inline(text: &str, start: usize) -> Option<Formula> {
    let close = next_dollar(text, start + 1)?;
    let content = &text[start + 1..close];
    let after = &text[close + 1..];
    let is_tight = content.trim().len() == content.len();
    if !is_tight
        || after.starts_with('$')
        || !is_formula(&text[..start], content, after)
        || is_in_url(text, start)
    {
        return None;
    }
    Formula::new(text, start..close + 1, content, DisplayMode::Inline)
}

fn in_backticks(text: &str, start: usize) -> Option<Formula> {
    let (content, after) = text[start + 2..].split_once('`')?;
    let after = after.strip_prefix('$')?;
    let range = start..text.len() - after.len();
    Formula::new(text, range, content, DisplayMode::Inline)
}

fn display(text: &str, start: usize) -> Option<Formula> {
    let before = &text[..start];
    let (content, after) = text[start + 2..].split_once("$$")?;
    let before_margin = before.trim_end_matches([' ', '\t', '>']);
    let begins_line = before_margin.is_empty() || before_margin.ends_with('\n');
    let is_block = (begins_line || ends_line(content)) && ends_line(after);
    if !is_block && !is_formula(before, content.trim(), after) {
        return None;
    }
    let range = start..text.len() - after.len();
    let mut formula = Formula::new(text, range, content, DisplayMode::Block)?;
    formula.is_block = is_block;
    Some(formula)
}

/// Whether only spaces are left of the line that `rest` continues.
pub(super) fn ends_line(rest: &str) -> bool {
    let rest = rest.trim_start_matches([' ', '\t']);
    rest.is_empty() || rest.starts_with('\n')
}

fn is_in_url(text: &str, offset: usize) -> bool {
    let nearby = &text[text.floor_char_boundary(offset.saturating_sub(MAX_URL_BYTES))..offset];
    let word = nearby.rsplit(char::is_whitespace).next();
    word.is_some_and(|word| word.contains("://"))
}

impl Formula {
    /// `None` if `content` is empty, or runs over code, a directive or the end of a paragraph.
    pub(super) fn new(
        text: &str,
        range: Range<usize>,
        content: &str,
        mode: DisplayMode,
    ) -> Option<Self> {
        if content.trim().is_empty() || content.contains(['`', MARK_START]) {
            return None;
        }
        let latex = if content.contains('\n') {
            let line_start = text[..range.start].rfind('\n').map_or(0, |at| at + 1);
            let (margin, _) = split_margin(&text[line_start..range.start]);
            without_margins(content, margin.matches('>').count())?
        } else {
            content.into()
        };
        Some(Self {
            written: text[range.clone()].into(),
            range,
            latex,
            mode,
            is_block: false,
        })
    }
}

/// Takes the marks of `quote_depth` quotes off each further line. `None` if one of them is blank.
fn without_margins(content: &str, quote_depth: usize) -> Option<String> {
    let mut lines = content.split('\n');
    let mut latex = lines.next()?.to_owned();
    let mut follows_blank_line = false;
    for mut line in lines {
        if follows_blank_line {
            return None;
        }
        for _ in 0..quote_depth {
            match line.trim_start().strip_prefix('>') {
                Some(rest) => line = rest,
                None => break,
            }
        }
        follows_blank_line = line.trim().is_empty();
        latex.extend(["\n", line.trim_start()]);
    }
    Some(latex)
}

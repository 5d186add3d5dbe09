//! Rewrites the tables that the Markdown parser would misread, as DocFX and MkDocs accept them.
//!
//! The parser ends a cell at a pipe inside code, drops surplus cells without a word, and sees no
//! table if the rule under the head has another number of columns. A quick look at the lines finds
//! such tables, so that a text without any is not parsed for it.

use super::lines::{Line, LineFault, NumberedText, split_margin};
use super::survey::Survey;
use std::collections::HashMap;
use std::ops::Range;

/// The parser fills short rows with empty cells, so a small text can ask for very many.
const MAX_MISSING_CELLS: usize = 250_000;
/// How much of a surplus cell a warning quotes.
const QUOTED_BYTES: usize = 40;

/// Lines that look like a table. They may turn out to be in a block of code.
struct Table<'a> {
    head: Line<'a>,
    rule: Line<'a>,
    rows: Vec<Line<'a>>,
    follows_text: bool,
}

/// Gives each table a head and a rule of the same width. Tables that lack too many cells are a
/// fault, and the text must then not be parsed.
pub(super) fn mend_heads(source: NumberedText) -> Result<NumberedText, LineFault> {
    let tables = tables_in(&source);
    check_missing_cells(&tables)?;
    let mut mended = Vec::new();
    for table in tables {
        if let Some([head, rule]) = mended_head(&table) {
            mended.push((content_range(table.head, head_content(table.head)), head));
            mended.push((content_range(table.rule, row_content(table.rule)), rule));
        }
    }
    if mended.is_empty() {
        return Ok(source);
    }
    let survey = Survey::of(&source.text);
    let is_prose = |(range, _): &(Range<usize>, String)| {
        !survey.is_in_code_block(range.start) && !survey.is_in_html_block(range.start)
    };
    let pairs = mended.chunks(2).filter(|pair| pair.iter().all(is_prose));
    let mended: Vec<_> = pairs.flatten().cloned().collect();
    Ok(source.with_replacements(&mended))
}

fn check_missing_cells(tables: &[Table]) -> Result<(), LineFault> {
    let mut missing_cells = 0;
    for table in tables {
        let in_head = pipes(table.head.text).count();
        let in_rule = pipes(table.rule.text).count();
        for &row in &table.rows {
            let in_row = pipes(row.text).count();
            missing_cells += in_head.max(in_rule).saturating_sub(in_row);
            if missing_cells > MAX_MISSING_CELLS {
                return Err(too_many_missing_cells(row));
            }
        }
    }
    Ok(())
}

/// Escapes the pipes inside code in each row, and adds a fault for each row with surplus cells.
pub(super) fn mend_rows(source: NumberedText, faults: &mut Vec<LineFault>) -> NumberedText {
    let mut survey = None;
    let mut mended = Vec::new();
    for table in tables_in(&source) {
        let columns = cells(row_content(table.rule)).len();
        for &line in &table.rows {
            let content = row_content(line);
            let range = content_range(line, content);
            let escaped = with_code_pipes_escaped(content, columns);
            let cells = cells(escaped.as_deref().unwrap_or(content));
            let surplus = cells.iter().skip(columns).find(|cell| has_text(cell));
            if escaped.is_none() && surplus.is_none() {
                continue;
            }
            let survey = survey.get_or_insert_with(|| Survey::of(&source.text));
            if !survey.is_in_table(range.start) {
                continue;
            }
            faults.extend(surplus.map(|cell| surplus_cell(line, cell, columns)));
            mended.extend(escaped.map(|row| (range, row)));
        }
    }
    source.with_replacements(&mended)
}

fn surplus_cell(line: Line, cell: &str, columns: usize) -> LineFault {
    let cell = cell.trim();
    let start = &cell[..cell.floor_char_boundary(QUOTED_BYTES)];
    LineFault {
        line: line.number,
        message: format!(
            "the table's last column is number {columns}, so this row is left out from {start:?} \
             on; add a column, or write \\| for a pipe in a cell"
        ),
    }
}

fn too_many_missing_cells(line: Line) -> LineFault {
    LineFault {
        line: line.number,
        message: format!(
            "the rows of this file's tables lack more than {MAX_MISSING_CELLS} cells; \
             remove the columns that they do not use"
        ),
    }
}

fn has_text(cell: &str) -> bool {
    let cell = cell.trim();
    let is_comment = cell.starts_with("<!--") && cell.ends_with("-->");
    !cell.is_empty() && !is_comment
}

fn tables_in(source: &NumberedText) -> Vec<Table<'_>> {
    let mut tables: Vec<Table> = Vec::new();
    if !source.text.contains('|') {
        return tables;
    }
    let mut lines = source.lines().peekable();
    let mut follows_text = false;
    let mut is_in_table = false;
    let mut follows_row = false;
    while let Some(line) = lines.next() {
        let is_blank = row_content(line).is_empty();
        // Within a table, `| - | - |` is a row like any other.
        let may_be_head = !follows_row && is_head(line);
        if let Some(rule) = lines.next_if(|next| may_be_head && is_rule(row_content(*next))) {
            tables.push(Table {
                head: line,
                rule,
                rows: Vec::new(),
                follows_text,
            });
            is_in_table = true;
        } else if is_blank {
            is_in_table = false;
        } else if is_in_table && let Some(table) = tables.last_mut() {
            table.rows.push(line);
        }
        follows_text = !is_blank;
        follows_row = is_in_table && line.text.contains('|') && !line.text.contains(":::");
    }
    tables
}

fn is_head(line: Line) -> bool {
    line.text.contains('|') && !is_heading(head_content(line))
}

fn is_heading(content: &str) -> bool {
    content.starts_with('#') && content.trim_start_matches('#').starts_with(' ')
}

fn is_rule(content: &str) -> bool {
    let is_of_rule = |byte| b"|-: \t".contains(&byte);
    content.bytes().all(is_of_rule) && content.contains('-') && content.contains('|')
}

/// A head may be the first line of a list item.
fn head_content(line: Line<'_>) -> &str {
    let (_, content) = split_margin(line.text);
    content
}

fn row_content(line: Line<'_>) -> &str {
    line.text.trim_start_matches([' ', '\t', '>'])
}

/// The place in the whole text of `content`, which is the end of `line`.
fn content_range(line: Line, content: &str) -> Range<usize> {
    let end = line.offset + line.text.len();
    end - content.len()..end
}

/// The head and the rule as the parser needs them; `None` if they are so already.
fn mended_head(table: &Table) -> Option<[String; 2]> {
    let written_head = head_content(table.head);
    let written_rule = row_content(table.rule);
    let rule_cells = cells(written_rule);
    let escaped = with_code_pipes_escaped(written_head, rule_cells.len());
    let head_cells = cells(escaped.as_deref().unwrap_or(written_head));

    let is_regular_rule =
        !written_rule.contains('\t') && rule_cells.iter().all(|cell| cell.contains('-'));
    // Only a head that begins with a pipe ends the paragraph before it.
    let is_seen = written_head.starts_with('|') || !table.follows_text;
    if escaped.is_none() && head_cells.len() == rule_cells.len() && is_regular_rule && is_seen {
        return None;
    }

    let row_widths = table.rows.iter().map(|&row| {
        let content = row_content(row);
        let escaped = with_code_pipes_escaped(content, head_cells.len());
        cells(escaped.as_deref().unwrap_or(content)).len()
    });
    let used_by_rows = row_widths.max().unwrap_or(0).min(rule_cells.len());
    let mut head = String::from("|");
    let mut rule = String::from("|");
    for column in 0..head_cells.len().max(used_by_rows) {
        head.extend([head_cells.get(column).unwrap_or(&""), " |"]);
        let written = rule_cells.get(column).map_or("", |cell| cell.trim());
        rule.push_str(match (written.starts_with(':'), written.ends_with(':')) {
            (true, true) => ":-:|",
            (false, true) => "-:|",
            (_, false) => "-|",
        });
    }
    Some([head, rule])
}

/// The offsets of the pipes that the parser takes for the edges of cells.
fn pipes(text: &str) -> impl Iterator<Item = usize> {
    let offsets = text.match_indices('|').map(|(offset, _)| offset);
    offsets.filter(|&offset| !text[..offset].ends_with('\\'))
}

/// A row's cells, as the parser divides it.
fn cells(row: &str) -> Vec<&str> {
    let row = row.trim_end_matches([' ', '\t']);
    let row = row.strip_prefix('|').unwrap_or(row);
    let mut cells = Vec::new();
    let mut start = 0;
    for pipe in pipes(row) {
        cells.push(&row[start..pipe]);
        start = pipe + 1;
    }
    if start < row.len() {
        cells.push(&row[start..]);
    }
    cells
}

/// `None` if the row has no pipe inside code.
fn with_code_pipes_escaped(row: &str, columns: usize) -> Option<String> {
    let mut spans = code_spans(row);
    spans.retain(|span| pipes(&row[span.clone()]).next().is_some());
    if spans.is_empty() {
        return None;
    }
    // In "| ` | a backtick | ` |", each backtick is text in a cell of its own.
    let is_loose = |span: &Range<usize>| row[span.clone()].trim().len() < span.len();
    if cells(row).len() == columns && spans.iter().all(is_loose) {
        return None;
    }
    let mut escaped = String::new();
    let mut copied = 0;
    for span in spans {
        for pipe in pipes(&row[span.clone()]) {
            escaped.extend([&row[copied..span.start + pipe], "\\"]);
            copied = span.start + pipe;
        }
    }
    escaped.push_str(&row[copied..]);
    Some(escaped)
}

/// The contents of a row's code spans and `<code>` elements, in order.
fn code_spans(row: &str) -> Vec<Range<usize>> {
    let runs = backtick_runs(row);
    let mut last_of_length = HashMap::new();
    for run in &runs {
        last_of_length.insert(run.len(), run.start);
    }
    let mut spans = Vec::new();
    let mut searched = 0;
    let mut runs = runs.iter();
    while let Some(opening) = runs.next() {
        let is_escaped = row[..opening.start].ends_with('\\');
        if is_escaped || last_of_length[&opening.len()] == opening.start {
            continue;
        }
        if let Some(closing) = runs.find(|run| run.len() == opening.len()) {
            push_code_elements(&mut spans, row, searched..opening.start);
            spans.push(opening.end..closing.start);
            searched = closing.end;
        }
    }
    push_code_elements(&mut spans, row, searched..row.len());
    spans
}

fn push_code_elements(spans: &mut Vec<Range<usize>>, row: &str, within: Range<usize>) {
    let mut rest = &row[within.clone()];
    while let Some((_, after_start)) = rest.split_once("<code>")
        && let Some((content, after_end)) = after_start.split_once("</code>")
    {
        let start = within.end - after_start.len();
        spans.push(start..start + content.len());
        rest = after_end;
    }
}

fn backtick_runs(row: &str) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for (offset, _) in row.match_indices('`') {
        match runs.last_mut() {
            Some(run) if run.end == offset => run.end += 1,
            _ => runs.push(offset..offset + 1),
        }
    }
    runs
}

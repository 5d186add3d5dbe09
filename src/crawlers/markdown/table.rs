//! Tables. Markdown has no cells that span, and no blocks in a cell: empty cells fill the span, and
//! `<br>` parts the blocks.

use super::inline::joined_lines;
use crate::crawlers::links::Links;
use crate::crawlers::tree::Element;

/// The most rows or columns that one cell spans, and the most places that a table's cells fill on
/// average. This keeps a table's Markdown in proportion to its HTML.
const MAX_SPAN: usize = 20;

/// `None` for a table without cells.
pub(super) fn table(element: &Element, links: &Links) -> Option<String> {
    let rows = rows_of(element);
    let max_span = if spans_too_much(&rows) { 1 } else { MAX_SPAN };
    let mut grid = Vec::new();
    // For each column, the first row that no cell from above reaches into.
    let mut free_from = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        grid.push(cells_of(row, index, max_span, &mut free_from, links));
    }
    let width = grid.iter().map(Vec::len).max().filter(|&width| width > 0)?;

    let first_row = rows.first()?;
    let has_head = first_row.elements().any(|cell| cell.name == "th");
    let mut head = if has_head { grid.remove(0) } else { Vec::new() };
    head.resize(width, String::new());
    let mut rule: Vec<_> = first_row.elements().map(rule_below).collect();
    rule.resize(width, "---".into());

    let mut lines = Vec::new();
    for cells in [head, rule].into_iter().chain(grid) {
        lines.push(format!("| {} |", cells.join(" | ")));
    }
    Some(lines.join("\n"))
}

fn rows_of(table: &Element) -> Vec<&Element> {
    let mut rows = Vec::new();
    for child in table.elements() {
        match &*child.name {
            "tr" => rows.push(child),
            "thead" | "tbody" | "tfoot" => rows.extend(rows_of(child)),
            _ => {}
        }
    }
    rows
}

fn spans_too_much(rows: &[&Element]) -> bool {
    let cells = rows.iter().flat_map(|row| row.elements());
    let areas: Vec<usize> = cells
        .map(|cell| span(cell, "colspan") * span(cell, "rowspan"))
        .collect();
    areas.iter().sum::<usize>() > areas.len() * MAX_SPAN
}

fn cells_of(
    row: &Element,
    index: usize,
    max_span: usize,
    free_from: &mut Vec<usize>,
    links: &Links,
) -> Vec<String> {
    let mut cells = Vec::new();
    for cell in row.elements() {
        while free_from.get(cells.len()).is_some_and(|&free| free > index) {
            cells.push(String::new());
        }
        let first_column = cells.len();
        let end_column = first_column + span(cell, "colspan").min(max_span);
        let text = joined_lines(&cell.children, links, "<br>");
        cells.push(text.replace('|', "\\|"));
        cells.resize(end_column, String::new());

        free_from.resize(free_from.len().max(end_column), 0);
        let end_row = index + span(cell, "rowspan").min(max_span);
        free_from[first_column..end_column].fill(end_row);
    }
    cells
}

fn span(cell: &Element, attribute: &str) -> usize {
    let written = cell.attribute(attribute).unwrap_or_default();
    written.trim().parse().unwrap_or(1).clamp(1, MAX_SPAN)
}

fn rule_below(cell: &Element) -> String {
    match cell.attribute("align") {
        Some("center") => ":-:".into(),
        Some("right") => "--:".into(),
        _ => "---".into(),
    }
}

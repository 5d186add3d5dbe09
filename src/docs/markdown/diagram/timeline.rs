//! Draws the sections of a timeline, which the library leaves out.

use super::palette::{FONT_SIZE, colour};
use mermaid_rs_renderer::layout::{DiagramData, TextBlock};
use mermaid_rs_renderer::{Graph, Layout};

/// How far above the timeline's axis the line under a section's title is.
const RULE_HEIGHT: f32 = 18.0;
const LINE_HEIGHT: f32 = 1.2 * FONT_SIZE;
const GAP: f32 = 7.0;

/// Adds each section's title to `svg`, above a line that spans its periods.
pub(super) fn add_sections(svg: &mut String, graph: &Graph, layout: &Layout) {
    let DiagramData::Timeline(timeline) = &layout.diagram else {
        return;
    };
    let Some(end) = svg.rfind("</svg>") else {
        return;
    };
    let names = graph.timeline.events.iter().map(|period| &period.section);
    let periods: Vec<_> = names.zip(&timeline.events).collect();
    let titles: Vec<_> = graph
        .timeline
        .sections
        .iter()
        .zip(&timeline.sections)
        .collect();

    let mut shapes = String::new();
    for run in periods.chunk_by(|(one, _), (next, _)| one == next) {
        let (name, first) = run[0];
        let (_, last) = run[run.len() - 1];
        if let Some((_, title)) = titles.iter().find(|(own, _)| name.as_ref() == Some(*own)) {
            let y = timeline.line_y - RULE_HEIGHT;
            shapes += &section_shapes(&title.label, first.x, last.x + last.width, y);
        }
    }
    svg.insert_str(end, &shapes);
}

/// The title is masked, so it needs no escaping.
fn section_shapes(title: &TextBlock, left: f32, right: f32, y: f32) -> String {
    let stroke = colour("line");
    let mut shapes =
        format!(r#"<line x1="{left}" y1="{y}" x2="{right}" y2="{y}" stroke="{stroke}"/>"#);
    let fill = colour("text");
    let middle = (left + right) / 2.0;
    let mut baseline = y - GAP - LINE_HEIGHT * title.lines.len() as f32;
    for line in &title.lines {
        baseline += LINE_HEIGHT;
        let place = format!(r#"x="{middle}" y="{baseline}" text-anchor="middle""#);
        shapes += &format!(r#"<text {place} fill="{fill}">{line}</text>"#);
    }
    shapes
}

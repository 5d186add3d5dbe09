//! The colours of a diagram, which follow the reader's colour scheme.

use super::source::Kind;
use mermaid_rs_renderer::ir::GanttStatus;
use mermaid_rs_renderer::layout::DiagramData;
use mermaid_rs_renderer::{Layout, LayoutConfig, Theme};

/// No machine has this font. The library then measures text by a table of its own, the same
/// everywhere, and copies no font to the user's cache folder.
const NO_FONT: &str = "branchline-no-such-font";
pub(super) const FONT_SIZE: f32 = 15.0;

/// How the theme's `diagram.css` begins the names of its colours.
const VARIABLE_START: &str = "var(--diagram-";
const TINT_COUNT: usize = 8;

pub(super) fn colour(name: &str) -> String {
    format!("{VARIABLE_START}{name})")
}

/// Backgrounds that tell slices and branches apart, and on which text can be read.
fn tints<const COUNT: usize>() -> [String; COUNT] {
    std::array::from_fn(|index| colour(&format!("tint-{}", index % TINT_COUNT)))
}

fn all<const COUNT: usize>(name: &str) -> [String; COUNT] {
    std::array::from_fn(|_| colour(name))
}

/// Replaces the library's own colours in a Gantt chart, on some of which text is hard to read.
pub(super) fn recolour_gantt(layout: &mut Layout) {
    let DiagramData::Gantt(chart) = &mut layout.diagram else {
        return;
    };
    let bands = tints::<TINT_COUNT>().into_iter().cycle();
    for (section, band) in chart.sections.iter_mut().zip(bands) {
        section.color.clone_from(&band);
        section.band_color = band;
    }
    for task in &mut chart.tasks {
        task.color = colour(match task.status {
            None => "tint-0",
            Some(GanttStatus::Milestone) => "tint-1",
            Some(GanttStatus::Active) => "tint-2",
            Some(GanttStatus::Crit) => "tint-3",
            Some(GanttStatus::Done) => "tint-7",
        });
    }
}

pub(super) fn theme(kind: Kind) -> Theme {
    let behind_labels = match kind {
        // These labels are above their arrows, and a background would hide their numbers.
        Kind::Sequence => "none".into(),
        _ => colour("page"),
    };
    Theme {
        font_family: NO_FONT.into(),
        font_size: FONT_SIZE,
        primary_color: colour("box"),
        primary_text_color: colour("text"),
        primary_border_color: colour("border"),
        line_color: colour("line"),
        secondary_color: colour("group"),
        tertiary_color: colour("page"),
        edge_label_background: behind_labels,
        cluster_background: colour("group"),
        cluster_border: colour("line"),
        background: colour("page"),
        sequence_actor_fill: colour("box"),
        sequence_actor_border: colour("border"),
        sequence_actor_line: colour("line"),
        sequence_note_fill: colour("note"),
        sequence_note_border: colour("line"),
        sequence_activation_fill: colour("box"),
        sequence_activation_border: colour("border"),
        text_color: colour("text"),
        git_colors: tints(),
        git_inv_colors: all("text"),
        git_branch_label_colors: all("text"),
        git_commit_label_color: colour("text"),
        git_commit_label_background: colour("group"),
        git_tag_label_color: colour("text"),
        git_tag_label_background: colour("note"),
        git_tag_label_border: colour("line"),
        pie_colors: tints(),
        pie_title_text_color: colour("text"),
        pie_section_text_color: colour("text"),
        pie_legend_text_color: colour("text"),
        pie_stroke_color: colour("line"),
        pie_outer_stroke_color: colour("line"),
        pie_opacity: 1.0,
        ..Theme::modern()
    }
}

pub(super) fn layout_config(kind: Kind) -> LayoutConfig {
    let mut config = LayoutConfig {
        fast_text_metrics: true,
        // Less room than the library leaves, so that more fits on a phone.
        node_padding_x: 18.0,
        node_padding_y: 10.0,
        ..LayoutConfig::default()
    };
    // Room for the labels of arrows, which would otherwise end up behind the boxes.
    if matches!(kind, Kind::Class | Kind::EntityRelationship | Kind::State) {
        config.flowchart.auto_spacing.min_spacing = 50.0;
    }
    if matches!(kind, Kind::Class | Kind::EntityRelationship) {
        config.rank_spacing = 100.0;
        config.flowchart.auto_spacing.enabled = false;
    }
    config.mindmap.section_colors = tints::<TINT_COUNT>().into();
    config.mindmap.section_line_colors = tints::<TINT_COUNT>().into();
    config.mindmap.section_label_colors = vec![colour("text")];
    config.mindmap.root_fill = Some(colour("box"));
    config.mindmap.root_text = Some(colour("text"));
    config
}

/// A colour as the page gets it, or `None` if `written` is no colour.
///
/// A fixed colour was chosen for a white page. On a dark one it keeps its hue and its lightness is
/// turned over, so that text still stands out from what is behind it.
pub(super) fn for_both_schemes(written: &str) -> Option<String> {
    let value = written.trim_end_matches("!important").trim();
    let value = value.to_ascii_lowercase();
    if matches!(&*value, "none" | "transparent") || is_own_colour(&value) {
        return Some(value);
    }
    let dark = format!("oklch(from {value} calc(1.2 - l) calc(c*.7) h)");
    is_fixed_colour(&value).then(|| format!("light-dark({value},{dark})"))
}

fn is_own_colour(value: &str) -> bool {
    let name = value.strip_prefix(VARIABLE_START);
    let name = name.and_then(|name| name.strip_suffix(')'));
    name.is_some_and(|name| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-'))
}

fn is_fixed_colour(value: &str) -> bool {
    if let Some(digits) = value.strip_prefix('#') {
        return cssparser::color::parse_hash_color(digits.as_bytes()).is_ok();
    }
    if let Some(("rgb" | "rgba" | "hsl" | "hsla", rest)) = value.split_once('(') {
        let is_numeric = |c: char| c.is_ascii_digit() || " .,%/-".contains(c);
        let numbers = rest.strip_suffix(')');
        return numbers.is_some_and(|numbers| numbers.chars().all(is_numeric));
    }
    cssparser::color::parse_named_color(value).is_ok()
}

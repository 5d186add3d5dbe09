//! Corrects where the library puts nodes, and what it draws behind them at the ends of arrows.

use mermaid_rs_renderer::ir::DiagramKind;
use mermaid_rs_renderer::{
    EdgeDecoration, EdgeLayout, EdgeStyle, Graph, Layout, LayoutConfig, Theme, compute_layout,
};

type Point = (f32, f32);

/// How far from its node the middle of a label such as `0..1` is, along the arrow.
const LABEL_DISTANCE: f32 = 24.0;
const LABEL_GAP: f32 = 8.0;

/// Where an arrow meets a node.
#[derive(Clone, Copy)]
struct End {
    point: Point,
    /// One pixel along the arrow, away from the node.
    step: Point,
}

impl End {
    /// `points` are those of an arrow, from this end on.
    fn of(mut points: impl Iterator<Item = Point>) -> Option<Self> {
        let point = points.next()?;
        let next = points.find(|next| *next != point)?;
        let across = next.0 - point.0;
        let down = next.1 - point.1;
        let length = (across * across + down * down).sqrt();
        let step = (across / length, down / length);
        Some(Self { point, step })
    }

    fn along(self, distance: f32) -> Point {
        let (x, y) = self.point;
        (x + self.step.0 * distance, y + self.step.1 * distance)
    }

    /// The middle of a label beside the arrow.
    fn beside(self, label_width: f32) -> Point {
        let (x, y) = self.along(LABEL_DISTANCE);
        let across = self.step.1 * (label_width / 2.0 + LABEL_GAP);
        (x + across, y - self.step.0 * 2.0 * LABEL_GAP)
    }
}

/// The library ranks a flowchart's nodes without its dotted arrows, so a node that only such an
/// arrow leads to would come first. All arrows are therefore laid out as solid ones.
pub(super) fn compute(graph: &Graph, theme: &Theme, config: &LayoutConfig) -> Layout {
    if graph.kind != DiagramKind::Flowchart {
        return compute_layout(graph, theme, config);
    }
    let mut undotted = graph.clone();
    for edge in &mut undotted.edges {
        if edge.style == EdgeStyle::Dotted {
            edge.style = EdgeStyle::Solid;
        }
    }
    let mut layout = compute_layout(&undotted, theme, config);
    for (placed, written) in layout.edges.iter_mut().zip(&graph.edges) {
        placed.style = written.style;
    }
    layout
}

pub(super) fn mend(layout: &mut Layout) {
    let mut signs = Vec::new();
    for edge in &mut layout.edges {
        if let Some(start) = End::of(edge.points.iter().copied()) {
            let label = edge.start_label.as_ref();
            edge.start_label_anchor = label.map(|label| start.beside(label.width));
            if let Some(sign) = sign_outside(edge, edge.start_decoration, start) {
                edge.start_decoration = None;
                signs.push(sign);
            }
        }
        if let Some(end) = End::of(edge.points.iter().rev().copied()) {
            let label = edge.end_label.as_ref();
            edge.end_label_anchor = label.map(|label| end.beside(label.width));
            if let Some(sign) = sign_outside(edge, edge.end_decoration, end) {
                edge.end_decoration = None;
                signs.push(sign);
            }
        }
    }
    layout.edges.append(&mut signs);
}

/// A short line that leads to the node and begins with `sign`, which so lies outside the node and
/// opens towards it.
fn sign_outside(edge: &EdgeLayout, sign: Option<EdgeDecoration>, end: End) -> Option<EdgeLayout> {
    let length = match sign? {
        EdgeDecoration::Diamond | EdgeDecoration::DiamondFilled => return None,
        EdgeDecoration::Circle | EdgeDecoration::Cross => 6.0,
        EdgeDecoration::CrowsFootMany => 8.0,
        _ => 12.0,
    };
    Some(EdgeLayout {
        points: vec![end.along(length), end.point],
        start_decoration: sign,
        end_decoration: None,
        label: None,
        start_label: None,
        end_label: None,
        arrow_start: false,
        arrow_end: false,
        style: EdgeStyle::Solid,
        ..edge.clone()
    })
}

//! From a diagram's source to its SVG, within bounds on the work that a page may cause.

use super::fault::Fault;
use super::labels::{Labels, plain_text, unmask};
use super::source::{Kind, NodeLink, Source};
use super::{
    flowchart, gantt, graph_layout, palette, rules, sequence, sequence_layout, svg, timeline,
};
use crate::docs::guarded::Guard;
use crate::docs::html::escape;
use mermaid_rs_renderer::{Graph, measure_svg_dimensions, render_svg};
use quick_cache::sync::Cache;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

const MAX_SOURCE_BYTES: usize = 20_000;
const MAX_PAGE_DIAGRAMS: usize = 100;
/// For the kinds whose arrows are routed around their nodes, which takes far more than linear time.
const MAX_ROUTED_PARTS: usize = 150;
const MAX_PARTS: usize = 400;
const MAX_SIDE_PIXELS: f32 = 30_000.0;
const MAX_PAGE_TIME: Duration = Duration::from_secs(30);
const RECENT_DIAGRAMS: usize = 100;

/// The diagrams that were drawn last, by their place on a page and their source. With these, an
/// edit to a page's prose does not wait for its diagrams to be laid out again.
static RECENT: LazyLock<Cache<(usize, String), Arc<Diagram>>> =
    LazyLock::new(|| Cache::new(RECENT_DIAGRAMS));

pub(in crate::docs::markdown) struct Diagram {
    /// Empty for none.
    pub title: String,
    pub svg: String,
    pub links: Vec<NodeLink>,
}

/// Draws the diagrams of one page.
pub(in crate::docs::markdown) struct DiagramDrawer {
    count: usize,
    guard: Guard,
}

impl Default for DiagramDrawer {
    fn default() -> Self {
        Self {
            count: 0,
            guard: Guard::new(MAX_PAGE_TIME),
        }
    }
}

impl DiagramDrawer {
    pub fn draw(&mut self, code: &str) -> Result<Arc<Diagram>, Fault> {
        self.count += 1;
        if self.count > MAX_PAGE_DIAGRAMS {
            let limit = format!("{MAX_PAGE_DIAGRAMS} diagrams on a page");
            return Err(Fault::TooLarge(limit));
        }
        if code.len() > MAX_SOURCE_BYTES {
            return Err(Fault::TooLarge(format!("{MAX_SOURCE_BYTES} bytes")));
        }
        let key = (self.count, code.to_owned());
        if let Some(diagram) = RECENT.get(&key) {
            return Ok(diagram);
        }
        // The colons keep these ids apart from those that are made of headings.
        let id_prefix = format!("diagram:{}:", self.count);
        let code = code.to_owned();
        let outcome = self.guard.run(move || draw(&code, &id_prefix));
        let diagram = Arc::new(outcome.map_err(Fault::Failed)??);
        RECENT.insert(key, Arc::clone(&diagram));
        Ok(diagram)
    }
}

fn draw(code: &str, id_prefix: &str) -> Result<Diagram, Fault> {
    let mut source = Source::read(code)?;
    let is_direction = |text: &str| text.starts_with("direction ") && !text.contains(';');
    let mut statements = source.statements.iter();
    if statements.all(|statement| is_direction(&statement.text)) {
        return Err(Fault::on_line(0, "it has nothing to draw; add to it"));
    }
    let mut labels = Labels::default();
    let graph = match source.kind {
        Kind::Flowchart => flowchart::read(&source.statements, &mut labels)?,
        Kind::Sequence => sequence::read(&source.statements, &mut labels)?,
        Kind::Gantt => gantt::read(&source.statements, &mut labels)?,
        _ => rules::read(&source, &mut labels)?,
    };
    check_size(source.kind, &graph)?;

    let theme = palette::theme(source.kind);
    let config = palette::layout_config(source.kind);
    let mut layout = graph_layout::compute(&graph, &theme, &config);
    palette::recolour_gantt(&mut layout);
    graph_layout::mend(&mut layout);
    let added_above = sequence_layout::mend(&mut layout);
    let mut size = measure_svg_dimensions(&layout, &config, None);
    size.viewbox_y -= added_above;
    size.viewbox_height += added_above;
    let [width, height] = [size.viewbox_width, size.viewbox_height].map(f32::ceil);
    // A failed layout may leave NaN, which does not fit either.
    let fits = width <= MAX_SIDE_PIXELS && height <= MAX_SIDE_PIXELS;
    if !fits {
        return Err(Fault::TooLarge(format!("{MAX_SIDE_PIXELS} pixels")));
    }
    let mut rendered = render_svg(&layout, &theme, &config);
    timeline::add_sections(&mut rendered, &graph, &layout);
    let shapes = svg::shapes_of(&rendered, id_prefix)?;
    labels.check(&shapes.text)?;

    // The outer font size tells the theme the drawing's own width, with no need of a `style`.
    let svg = format!(
        "<svg role=\"img\" aria-label=\"{name}\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"{left:.0} {top:.0} {width} {height}\" font-size=\"{width}\">\
         <g font-size=\"{font_size}\">{markup}</g></svg>",
        name = escape(&spoken_name(&source)),
        left = size.viewbox_x,
        top = size.viewbox_y,
        font_size = palette::FONT_SIZE,
        markup = shapes.markup,
    );
    for link in &mut source.links {
        name_after_label(link, &graph);
    }
    Ok(Diagram {
        title: source.title,
        svg,
        links: source.links,
    })
}

fn check_size(kind: Kind, graph: &Graph) -> Result<(), Fault> {
    let limit = match kind {
        Kind::Flowchart | Kind::State | Kind::Class | Kind::EntityRelationship => MAX_ROUTED_PARTS,
        _ => MAX_PARTS,
    };
    if graph.nodes.len() + graph.edges.len() + graph.subgraphs.len() > limit {
        return Err(Fault::TooLarge(format!("{limit} nodes and arrows")));
    }
    Ok(())
}

/// What a screen reader says for the drawing.
fn spoken_name(source: &Source) -> String {
    if !source.spoken_texts.is_empty() {
        source.spoken_texts.join(": ")
    } else if source.title.is_empty() {
        source.kind_name.into()
    } else {
        format!("{}: {}", source.kind_name, source.title)
    }
}

fn name_after_label(link: &mut NodeLink, graph: &Graph) {
    let Some(node) = graph.nodes.get(&flowchart::node_name(&link.text)) else {
        return;
    };
    // The members of a class follow its name, after a rule.
    let label = node.label.split("\n---").next().unwrap_or_default();
    let label = unmask(&plain_text(label));
    if !label.is_empty() {
        link.text = label;
    }
}

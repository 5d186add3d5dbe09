//! Draws Mermaid diagrams as SVG.
//!
//! mermaid-rs-renderer lays a diagram out well, but its parser passes over what it does not know,
//! and takes punctuation in a label for syntax. So it never sees what the writer wrote:
//!
//! 1. `source.rs` takes off the comments, titles and links, and finds the kind of diagram.
//! 2. `flowchart.rs`, `sequence.rs`, `gantt.rs` or a table of `rules.rs` writes each statement again
//!    in a form that the library reads rightly, or refuses it. `labels.rs` hides the punctuation.
//! 3. `drawing.rs` has the library draw that, in the colours of `palette.rs` and with the
//!    corrections of `graph_layout.rs`, `sequence_layout.rs` and `timeline.rs`.
//! 4. `svg.rs` keeps only shapes and text of the result, and every label must be found in it.

mod drawing;
mod fault;
mod flowchart;
mod gantt;
mod graph_layout;
mod labels;
mod palette;
mod pattern;
mod rules;
mod sequence;
mod sequence_layout;
mod source;
mod svg;
mod timeline;

pub(super) use drawing::{Diagram, DiagramDrawer};
pub(super) use fault::Fault;

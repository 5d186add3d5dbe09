//! What mdBook adds to Markdown.
//!
//! `page.rs` is the way in. As in mdBook, `expander.rs` replaces each `{{#include}}` and its like
//! before anything is parsed, so they work in code too. `helper.rs` reads their syntax, and
//! `part.rs` chooses the lines that they name. `hidden_lines.rs` is for blocks of code.

mod expander;
mod helper;
mod hidden_lines;
mod page;
mod part;

pub(super) use hidden_lines::Sample;

//! Blocks of code: `options.rs` reads what follows a fence, `highlighter.rs` colours the code with
//! the grammar that `languages.rs` finds and the classes of `classes.rs`, and `html.rs` writes it.

mod classes;
mod highlighter;
mod html;
mod languages;
mod options;

pub(super) use highlighter::Highlighter;
pub(super) use html::write_block;
pub(super) use options::CodeOptions;

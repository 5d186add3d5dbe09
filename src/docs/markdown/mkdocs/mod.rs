//! The Markdown of MkDocs with Material.
//!
//! Python-Markdown nests blocks by other rules than CommonMark, and its extensions add many. So the
//! nesting is read here, and pulldown-cmark gets only the paragraphs, headings, tables and code.
//! `page.rs` takes a page through the stages:
//!
//! 1. `snippets.rs` puts other files' lines in.
//! 2. `block_parser.rs` makes a tree of blocks.
//! 3. `flatten.rs` writes the tree as CommonMark, with markers for the edges of its elements.
//! 4. `step_builder.rs` turns the parser's events into steps, and finds the inline syntax.
//! 5. `ids.rs` names the headings and tabs, and `write.rs` writes the steps with `tags.rs`.

mod abbreviations;
mod annotations;
mod attributes;
mod block;
mod block_parser;
mod boxes;
mod flatten;
mod html_lines;
mod icons;
mod ids;
mod indented;
mod inline_source;
mod keys;
mod line;
mod line_syntax;
mod page;
mod slash_blocks;
mod snippet_syntax;
mod snippets;
mod step;
mod step_builder;
mod symbols;
mod tags;
mod tokens;
mod write;

//! The parser: from a page's source to a `ParsedPage` and its HTML.
//!
//! `page.rs` is the way in. `prepare.rs` replaces the directives in a text with markers, and
//! `events.rs` walks what pulldown-cmark makes of the result. All of them write through one
//! `PageWriter`, to which `files.rs`, `prose.rs`, `elements.rs`, `raw_html.rs` and `extensions.rs`
//! each add the methods for their own syntax.

mod allowed_attributes;
mod body;
mod code;
mod code_block;
mod directive;
mod elements;
mod emoji;
mod events;
mod excerpt;
mod extensions;
mod files;
mod front_matter;
mod lines;
mod math;
mod mend;
mod page;
mod prepare;
mod prose;
mod raw_html;
mod structured;
mod survey;
mod writer;

pub(super) use front_matter::{MarkdownFile, decode};
pub(super) use page::parse_page;

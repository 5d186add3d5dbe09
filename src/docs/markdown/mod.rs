//! The parser: from a page's source to a `ParsedPage` and its HTML.
//!
//! `page.rs` is the way in. `prepare.rs` mends a text's tables and replaces its directives and
//! formulas with markers, and `events.rs` walks what pulldown-cmark makes of the result. All write
//! through one `PageWriter`, to which the other files add the methods for their own syntax.

mod allowed_attributes;
mod body;
mod code;
mod code_block;
mod diagram;
mod diagram_block;
mod directive;
mod elements;
mod emoji;
mod events;
mod excerpt;
mod extensions;
mod files;
mod footnotes;
mod front_matter;
#[cfg(feature = "internals")]
pub(crate) mod fuzz;
mod headings;
mod inline_svg;
mod lines;
mod marks;
mod math;
mod mdbook;
mod media;
mod mend;
mod mkdocs;
mod page;
mod pivots;
mod places;
mod prepare;
mod prose;
mod raw_html;
mod slug;
mod structured;
mod survey;
mod tables;
mod unknown_syntax;
mod writer;
mod zoned_quotes;

pub(super) use front_matter::{MarkdownFile, decode};
pub(super) use page::parse_page;

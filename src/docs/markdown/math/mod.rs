//! Formulas: LaTeX in the source, MathML on the page.
//!
//! `macros.rs` expands a page's own commands, `mathml.rs` converts the result, and `write.rs` puts
//! it on the page or reports why not.

mod fault;
mod macros;
mod mathml;
mod write;

pub(super) use macros::Macros;
pub(super) use pulldown_latex::config::DisplayMode;

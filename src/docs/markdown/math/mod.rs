//! Formulas: LaTeX in the source, MathML on the page.
//!
//! `dollars.rs` finds them, with `likeness.rs` to tell them from prices and variables. `macros.rs`
//! expands a page's own commands, `mathml.rs` converts the result, and `write.rs` puts it on the
//! page or reports why not. `mathjax.rs` finds those that mdBook's writers put in brackets.

mod dollars;
mod fault;
mod likeness;
mod macros;
mod mathjax;
mod mathml;
mod write;

pub(super) use dollars::{Formula, formulas_in_markdown, formulas_in_text};
pub(super) use macros::Macros;
pub(super) use mathjax::formulas_with_mathjax;
#[cfg(feature = "internals")]
pub(super) use mathml::to_mathml;
pub(super) use pulldown_latex::config::DisplayMode;

//! Puts a formula on the page.

use super::dollars::Formula;
use super::fault::Fault;
use super::mathml::to_mathml;
use crate::docs::html::escape_into;
use crate::docs::markdown::writer::PageWriter;
use crate::docs::report::Code;
use crate::error::Result;
use pulldown_latex::config::DisplayMode;

impl PageWriter<'_> {
    /// Within `<code>` and its kin, a formula is only text.
    pub fn formula(&mut self, formula: &Formula) -> Result<()> {
        if self.body.is_in_raw_code() {
            self.text(&formula.written);
            return Ok(());
        }
        self.math(&formula.latex, formula.mode)
    }

    /// Writes `latex`, which has no delimiters, as MathML. A faulty formula is reported, and shows
    /// its source.
    pub fn math(&mut self, latex: &str, mode: DisplayMode) -> Result<()> {
        let converted = match self.macros.expand(latex) {
            // It only defines macros.
            Ok(expanded) if expanded.trim().is_empty() => return Ok(()),
            Ok(expanded) => to_mathml(&expanded, mode)?.map(|mathml| annotated(&mathml, &expanded)),
            Err(fault) => Err(fault),
        };
        self.note_content();
        match converted {
            Ok(mathml) => self.body.raw(&mathml),
            Err(Fault::Invalid(fault)) => {
                let message = format!(
                    "this formula is shown as its source: {fault}; \
                     correct its LaTeX, or write \\$ for a dollar sign"
                );
                self.report(Code::InvalidMath, message);
                self.body.raw("<code class=\"invalid-math\">");
                self.body.text(latex.trim());
                self.body.raw("</code>");
            }
            Err(Fault::PastLimit(limit)) => {
                self.refuse(format!("this formula is refused: {limit}; simplify it"));
            }
        }
        Ok(())
    }
}

/// Adds its source to a `<math>` element, for screen readers and for the page's Markdown form.
fn annotated(mathml: &str, latex: &str) -> String {
    let element = mathml.strip_suffix("</math>");
    let Some((start_tag, content)) = element.and_then(|element| element.split_once('>')) else {
        return mathml.into();
    };
    let mut html = format!("{start_tag}><semantics><mrow>{content}</mrow>");
    html.push_str("<annotation encoding=\"application/x-tex\">");
    escape_into(&mut html, latex.trim());
    html.push_str("</annotation></semantics></math>");
    html
}

//! Puts blocks of code on a page.

use super::code::{CodeOptions, write_block};
use super::mdbook::Sample;
use super::writer::PageWriter;
use crate::config::Dialect;
use crate::docs::report::Code;
use pulldown_cmark::CodeBlockKind;

impl PageWriter<'_> {
    /// Writes a fenced or an indented block.
    pub fn markdown_code_block(&mut self, kind: &CodeBlockKind, code: &str) {
        let mut options = match kind {
            CodeBlockKind::Fenced(info) => CodeOptions::from_fence(info),
            CodeBlockKind::Indented => CodeOptions::default(),
        };
        let docset = self.page.docset;
        if docset.dialect == Dialect::MdBook
            && let CodeBlockKind::Fenced(info) = kind
            && let Some(sample) = Sample::read(code, info, &docset.book.syntax)
        {
            options.is_hidden = sample.is_hidden;
            return self.code_block(&options, &sample.code);
        }
        self.code_block(&options, code);
    }

    pub fn code_block(&mut self, options: &CodeOptions, code: &str) {
        self.note_content();
        for fault in options.faults(code) {
            self.report(Code::InvalidCodeOption, fault);
        }
        if options.id.is_empty() {
            self.open_without_tags();
        } else {
            self.open("<div", "</div>\n");
            self.anchor_placeholder(options.id.clone(), None);
            self.body.raw(">");
        }
        if options.language == "mermaid" {
            self.diagram_block(options, code);
        } else {
            self.highlighted_code(options, code);
        }
        self.close();
    }

    fn highlighted_code(&mut self, options: &CodeOptions, code: &str) {
        let tokens = match self.highlighter.tokens(&options.language, code) {
            Ok(tokens) => tokens,
            // The page lacks only colours, and the writer is not at fault.
            Err(failure) => {
                self.parsed.is_provisional |= failure.is_passing();
                let file = self.file.path.as_str();
                let line = self.file.line;
                tracing::warn!("the code on line {line} of {file:?} is left plain: {failure}");
                Vec::new()
            }
        };
        write_block(self.body.html(), code, &tokens, options);
    }
}

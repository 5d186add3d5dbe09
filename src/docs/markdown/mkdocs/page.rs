//! Takes a page of MkDocs through the stages.

use super::abbreviations::Abbreviations;
use super::block_parser::parse_blocks;
use super::flatten::flatten;
use super::ids::assign_ids;
use super::snippets::{Expanded, expand};
use super::step_builder::StepBuilder;
use super::write::StepWriter;
use crate::docs::markdown::marks::marks_in;
use crate::docs::markdown::survey::PARSER_OPTIONS;
use crate::docs::markdown::writer::PageWriter;
use crate::docs::report::Code;
use crate::error::Result;
use pulldown_cmark::{Options, Parser, TextMergeWithOffset};

/// The parser would strike out `~a~`, which is a subscript here. `tokens.rs` reads the tildes.
const OPTIONS: Options = PARSER_OPTIONS.difference(Options::ENABLE_STRIKETHROUGH);

impl PageWriter<'_> {
    /// Writes `text`, which begins on `first_line` of the page.
    pub fn mkdocs_markdown(&mut self, text: &str, first_line: u32) -> Result<()> {
        self.count_marks(marks_in(text));
        if self.is_refused {
            return Ok(());
        }
        let expanded = expand(self, text, first_line)?;
        if self.is_refused {
            return Ok(());
        }
        self.expanded_markdown(&expanded)?;
        self.drop_warnings_of_escaped_lines(&expanded);
        self.restore_places(0, |line| expanded.place_in_snippet(line));
        Ok(())
    }

    /// The parser warns of a `--8<--` that stayed text. After a semicolon, the writer meant it to.
    fn drop_warnings_of_escaped_lines(&mut self, expanded: &Expanded) {
        let page = self.page.path.as_str();
        self.parsed.diagnostics.retain(|diagnostic| {
            let is_escaped = diagnostic.file == page && expanded.is_escaped(diagnostic.line);
            !is_escaped || diagnostic.code != Code::UnknownSyntax
        });
    }

    fn expanded_markdown(&mut self, expanded: &Expanded) -> Result<()> {
        let extensions = &self.page.docset.markdown_extensions;
        let tree = parse_blocks(&mut expanded.lines(), extensions);
        for fault in tree.faults {
            self.file.line = fault.line;
            if fault.code == Code::PastLimit {
                self.refuse(fault.message);
                return Ok(());
            }
            self.report(fault.code, fault.message);
        }

        let (markdown, markers) = flatten(tree.blocks, &tree.link_definitions, extensions);
        let Some(source) = self.prepare_lines(markdown) else {
            return Ok(());
        };
        let text = &source.markdown.text;
        let abbreviations = Abbreviations::new(&tree.abbreviations);
        // Each use of an abbreviation becomes an element, though it has no punctuation to count.
        self.count_marks(abbreviations.find(text).count());
        if self.is_refused {
            return Ok(());
        }

        let parser = Parser::new_ext(text, OPTIONS);
        let events: Vec<_> = TextMergeWithOffset::new(parser.into_offset_iter()).collect();
        let mut steps = StepBuilder::build(text, &events, markers, extensions, &abbreviations);
        assign_ids(&mut steps, &source, extensions);
        StepWriter::write_page(self, &source, &events, &steps, &abbreviations)
    }
}

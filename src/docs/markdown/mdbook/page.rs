//! Writes a chapter of an mdBook.

use super::expander::expand;
use crate::docs::markdown::events::Placement;
use crate::docs::markdown::slug::mdbook_slug;
use crate::docs::markdown::survey::PARSER_OPTIONS;
use crate::docs::markdown::writer::PageWriter;
use crate::docs::parsed_page::{IdClaim, LinkKind};
use crate::error::Result;
use pulldown_cmark::Options;

impl PageWriter<'_> {
    /// `text` begins on `first_line` of the page.
    pub fn mdbook_chapter(&mut self, text: &str, first_line: u32) -> Result<()> {
        if self.page.docset.book.syntax.has_helpers && text.contains("{{") {
            let expanded = expand(self, text, first_line)?;
            let reported = self.parsed.diagnostics.len();
            self.markdown(&expanded.text, 1, Placement::Block)?;
            self.restore_places(reported, |line| expanded.place_of(line));
        } else {
            self.markdown(text, first_line, Placement::Block)?;
        }
        self.write_moved_sections();
        Ok(())
    }

    /// mdBook gives the term of a definition list an id.
    pub fn open_term(&mut self, words: &str) {
        self.open("<dt", "</dt>\n");
        self.claim_anchor(mdbook_slug(words), None, IdClaim::Yielding);
        self.body.raw(">");
    }

    /// What the parser is to read in the page's dialect.
    pub fn parser_options(&self) -> Options {
        let syntax = &self.page.docset.book.syntax;
        let mut options = PARSER_OPTIONS;
        options.set(
            Options::ENABLE_SMART_PUNCTUATION,
            syntax.has_smart_punctuation,
        );
        options.set(Options::ENABLE_DEFINITION_LIST, syntax.has_definition_lists);
        options
    }

    /// The theme's script follows one of these hidden links if the address ends in its fragment.
    fn write_moved_sections(&mut self) {
        let page = self.page;
        for section in page.docset.book.moved_sections_of(page.path) {
            let config = self.plan.build.sources.find(&section.file);
            self.enter_file(config.unwrap_or(page.path));
            self.file.line = section.line;
            self.open("<a hidden", "</a>");
            self.body.attribute("data-moved", &section.fragment);
            self.claim_anchor(section.fragment.clone(), None, IdClaim::Yielding);
            self.link_placeholder(LinkKind::Link, &section.target);
            self.body.raw(">");
            self.close();
            self.leave_file();
        }
    }
}

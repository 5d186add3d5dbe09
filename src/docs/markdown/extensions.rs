//! The HTML for the directives that show something: excerpts, alerts, images and the like.

use super::body::Opener;
use super::code::CodeOptions;
use super::directive::{Container, Image};
use super::excerpt::Excerpt;
use super::pivots::{PIVOT_FILE, Pivots};
use super::writer::PageWriter;
use crate::config::Document;
use crate::docs::html::escape;
use crate::docs::report::Code;
use crate::error::Result;

const MISSING_EXCERPT: &str = "<p class=\"unresolved\">This code sample is not available.</p>\n";

impl PageWriter<'_> {
    pub fn excerpt(&mut self, excerpt: &Excerpt) -> Result<()> {
        let Some(file) = self.open_file(&excerpt.path, Code::BrokenExcerpt)? else {
            self.body.raw(MISSING_EXCERPT);
            return Ok(());
        };
        let language = match excerpt.language.as_str() {
            "" => file.path.extension(),
            named => named,
        };
        let mut options = CodeOptions::for_language(language);
        options.mark(&excerpt.marked_lines);
        match excerpt.cut(&file.text) {
            Ok(code) => self.code_block(&options, &code),
            Err(fault) => {
                self.report(Code::BrokenExcerpt, fault);
                self.body.raw(MISSING_EXCERPT);
            }
        }
        Ok(())
    }

    pub fn open_alert(&mut self, title: &str) {
        let class = title.to_lowercase();
        self.open_callout(&format!(
            "<div class=\"alert {class}\" role=\"note\"><p class=\"alert-title\">{title}</p>\n"
        ));
    }

    pub fn open_div(&mut self, class: &str) {
        self.open_callout(&format!("<div class=\"{}\">\n", escape(class)));
    }

    /// One quote may hold several callouts, each of which ends the one before it.
    fn open_callout(&mut self, start_tag: &str) {
        if self.body.is_directly_in(Opener::Callout) {
            self.body.close(Opener::Callout);
        }
        self.body.open(Opener::Callout, start_tag, "</div>\n");
    }

    /// Starts a container. That of a pivot gets its title, if the docset gives it one.
    pub fn titled_container(
        &mut self,
        kind: Container,
        attributes: &[(&str, String)],
    ) -> Result<()> {
        let mut attributes = attributes.to_vec();
        if let Some((_, ids)) = attributes.iter().find(|(name, _)| *name == "data-pivot") {
            let pivots = match self.pivots.take() {
                Some(pivots) => pivots,
                None => self.read_pivots()?,
            };
            let titles = pivots.attributes(ids);
            attributes.extend(titles);
            self.pivots = Some(pivots);
        }
        self.start_container(kind, &attributes);
        Ok(())
    }

    fn read_pivots(&mut self) -> Result<Pivots> {
        let Some(file) = self.open_nearest(PIVOT_FILE)? else {
            return Ok(Pivots::default());
        };
        match Document::from_yaml(&file.text, file.path.as_str(), self.plan.build.limits) {
            Ok(document) => Ok(Pivots::read(&document, &self.parsed.metadata)),
            Err(error) => {
                self.report_error(Code::InvalidDirective, error);
                Ok(Pivots::default())
            }
        }
    }

    pub fn image_directive(&mut self, image: &Image) {
        let is_link = !image.link.is_empty();
        if is_link {
            self.open_link(&image.link, "");
        }
        self.image_or_player(&image.source, &image.alt, &[("class", image.class)]);
        if is_link {
            self.close();
        }
    }

    pub fn untranslated_text(&mut self, text: &str) {
        self.note_content();
        self.body.raw("<span translate=\"no\">");
        self.body.text(text);
        self.body.raw("</span>");
    }
}

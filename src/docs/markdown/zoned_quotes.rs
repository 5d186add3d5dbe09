//! Quotes and alerts whose whole text is in zones. Their frame and title go inside each zone, so
//! that the other versions show no empty box.

use super::body::Opener;
use super::directive::Directive;
use super::elements::{Events, OpenElements, directive_of, inside};
use super::prepare::Prepared;
use super::writer::PageWriter;
use crate::error::Result;
use pulldown_cmark::Event;

/// The blocks inside such a quote.
pub(super) struct ZonedQuote<'a, 'b> {
    /// The alert or the div that it begins with.
    callout: Option<&'a Events<'b>>,
    blocks: Vec<&'a Events<'b>>,
}

impl<'a, 'b> ZonedQuote<'a, 'b> {
    /// `events` begin with the start of a quote. `None` if any of its text is outside a zone.
    pub fn read(events: &'a Events<'b>, source: &Prepared) -> Option<Self> {
        let mut quote = Self {
            callout: None,
            blocks: Vec::new(),
        };
        let mut rest = events.get(1..)?;
        let mut is_in_zone = false;
        while !matches!(rest.first()?, (Event::End(_), _)) {
            let is_first = rest.len() + 1 == events.len();
            let directive = directive_of(rest, source);
            let is_callout = directive.is_some_and(Directive::is_callout);
            match directive {
                Some(Directive::ZoneStart(_)) => is_in_zone = true,
                Some(Directive::ZoneEnd) => is_in_zone = false,
                _ if is_in_zone || (is_first && is_callout) => {}
                _ => return None,
            }
            let length = match rest[0] {
                (Event::Start(_), _) => inside(rest).len() + 2,
                _ => 1,
            };
            let (block, after) = rest.split_at_checked(length)?;
            rest = after;
            if is_first && is_callout {
                quote.callout = Some(block);
            } else {
                quote.blocks.push(block);
            }
        }
        let starts_zone = matches!(
            directive_of(quote.blocks.first()?, source)?,
            Directive::ZoneStart(_)
        );
        starts_zone.then_some(quote)
    }
}

impl PageWriter<'_> {
    pub fn zoned_quote(
        &mut self,
        quote: &ZonedQuote,
        source: &Prepared,
        open: &mut OpenElements,
    ) -> Result<()> {
        self.open_without_tags();
        let mut needs_frame = false;
        for block in &quote.blocks {
            let directive = directive_of(block, source);
            if needs_frame && !directive.is_some_and(Directive::is_callout) {
                match quote.callout {
                    Some(callout) => self.write_events(callout, source, open)?,
                    None => self
                        .body
                        .open(Opener::Callout, "<blockquote>\n", "</blockquote>\n"),
                }
            }
            self.write_events(block, source, open)?;
            needs_frame = matches!(directive, Some(Directive::ZoneStart(_)));
        }
        self.close();
        Ok(())
    }
}

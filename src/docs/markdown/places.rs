//! Gives faults, links and zones their true places, in the dialects that copy other files' lines
//! into a page before it is parsed. The parser takes all those lines for the page's own.

use super::writer::PageWriter;
use crate::docs::parsed_page::SourceLine;

impl PageWriter<'_> {
    /// `place_of` tells where the line with a number was written, or `None` to leave it. The first
    /// `reported` diagnostics have their true places already.
    pub fn restore_places(
        &mut self,
        reported: usize,
        place_of: impl Fn(u32) -> Option<SourceLine>,
    ) {
        let parsed = &mut self.parsed;
        let of_links = parsed.links.iter_mut().map(|link| &mut link.position);
        let of_zones = parsed.zones.iter_mut().map(|zone| &mut zone.position);
        for position in of_links.chain(of_zones) {
            let is_in_page = position.file == 0;
            if is_in_page && let Some(place) = place_of(position.line) {
                *position = place;
            }
        }
        for diagnostic in &mut parsed.diagnostics[reported..] {
            if diagnostic.file == self.page.path.as_str()
                && let Some(place) = place_of(diagnostic.line)
            {
                diagnostic.file.clone_from(&parsed.files[place.file]);
                diagnostic.line = place.line;
            }
        }
    }
}

//! Writes HTML whose parts each belong to some versions.

use crate::protocol::{ZONE_END, ZONE_START};

/// Zones cannot nest, so an element and those inside it are written as a flat run of parts. Parts
/// in a row that have the same versions share a zone.
#[derive(Default)]
pub(super) struct ZonedHtml {
    html: String,
    /// The names of the zone that the last part is in.
    open_zone: Option<String>,
}

impl ZonedHtml {
    /// Adds a part for the versions with these names. `None` stands for all.
    pub fn push(&mut self, versions: Option<&[&str]>, part: &str) {
        if versions.is_some_and(<[_]>::is_empty) {
            return;
        }
        let zone = versions.map(|names| names.join(","));
        if zone != self.open_zone {
            self.close_zone();
            if let Some(names) = &zone {
                self.html.extend([ZONE_START, names, "-->"]);
            }
            self.open_zone = zone;
        }
        self.html.push_str(part);
    }

    pub fn finish(mut self) -> String {
        self.close_zone();
        self.html
    }

    fn close_zone(&mut self) {
        if self.open_zone.take().is_some() {
            self.html.push_str(ZONE_END);
        }
    }
}

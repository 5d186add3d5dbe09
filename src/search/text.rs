//! The text that a reader sees in a file, as it is stored and as it is read.
//!
//! A page of versioned docs has zones, which only some versions show. The stored text keeps a
//! marker at each edge of a zone, so that one text serves all versions. Headings have markers too.

use super::html::{
    ANCHOR_START, HEADING_END, HEADING_START, VERSIONS_END, VERSIONS_START, is_marker, read_page,
};
use super::language::Language;
use crate::text::decode_declared;
use std::borrow::Cow;
use std::ops::Range;

/// Of a larger file only the title is searched.
pub(super) const MAX_FILE_BYTES: u64 = 32 << 20;
/// Of a longer text only the start is searched.
const MAX_TEXT_BYTES: usize = 1 << 20;
/// The markers need room besides.
pub(super) const MAX_STORED_BYTES: usize = 2 * MAX_TEXT_BYTES;

/// A file's text on one line, with its markers.
pub(super) struct StoredText {
    pub marked: String,
    pub language: Language,
}

/// What one version has of a file, on one line and without markers.
pub(super) struct Text {
    pub content: String,
    /// They cover the content. The first is what comes before any section, and may be empty.
    pub sections: Vec<Section>,
    pub language: Language,
}

/// A heading and the text up to the next one, as places in [`Text::content`].
#[derive(Default)]
pub(super) struct Section {
    pub heading: Range<usize>,
    pub end: usize,
    /// Empty if its heading has none.
    pub anchor: String,
}

impl StoredText {
    /// A binary file has no text.
    pub fn extract(bytes: &[u8], is_page: bool) -> Self {
        let decoded = decode_declared(bytes).content;
        let mut language = Language::ENGLISH;
        let marked = if is_page {
            let page = read_page(&decoded);
            language = Language::from_tag(&page.language_tag);
            let is_gap = |c: char| c.is_whitespace() || (c.is_control() && !is_marker(c));
            on_one_line(&page.text, is_gap, MAX_STORED_BYTES)
        } else if decoded.contains('\0') {
            String::new()
        } else {
            let is_gap = |c: char| c.is_whitespace() || c.is_control();
            on_one_line(&decoded, is_gap, MAX_TEXT_BYTES)
        };
        Self { marked, language }
    }

    pub fn has_zones(&self) -> bool {
        self.marked.contains(VERSIONS_START)
    }

    /// What one version has of the text; without one, what all have together.
    pub fn in_version(&self, version: Option<&str>) -> Text {
        let marked = without_other_zones(&self.marked, version);
        let mut text = Text {
            content: String::with_capacity(marked.len()),
            sections: Vec::new(),
            language: self.language,
        };
        let mut parts = marked.split(ANCHOR_START);
        text.add_section("", parts.next().unwrap_or(""));
        for part in parts {
            // The last marker may have been cut in half with the text.
            if let Some((anchor, marked_section)) = part.split_once(HEADING_START) {
                text.add_section(anchor, marked_section);
            }
        }
        text
    }
}

impl Text {
    fn add_section(&mut self, anchor: &str, marked: &str) {
        let (heading, body) = marked.split_once(HEADING_END).unwrap_or(("", marked));
        // Only the page's own heading can have text before it.
        let (before, heading) = heading.split_once(HEADING_START).unwrap_or(("", heading));
        self.append(before);
        let heading = self.append(heading);
        // Two splits by one character are several times quicker than one by either.
        for outer in body.split(HEADING_START) {
            for part in outer.split(HEADING_END) {
                self.append(part);
            }
        }
        self.sections.push(Section {
            heading,
            end: self.content.len(),
            anchor: anchor.into(),
        });
    }

    /// Gives the place that `part` has got.
    fn append(&mut self, part: &str) -> Range<usize> {
        let room = MAX_TEXT_BYTES.saturating_sub(self.content.len());
        let part = part[..part.floor_char_boundary(room)].trim_matches(' ');
        if !part.is_empty() && !self.content.is_empty() {
            self.content.push(' ');
        }
        let start = self.content.len();
        self.content.push_str(part);
        start..self.content.len()
    }

    pub fn heading(&self, section: &Section) -> &str {
        &self.content[section.heading.clone()]
    }
}

/// Puts one space for each run of gaps, and cuts the result at `max_bytes`.
fn on_one_line(text: &str, is_gap: impl Fn(char) -> bool, max_bytes: usize) -> String {
    let mut line = String::new();
    for word in text.split(is_gap).filter(|word| !word.is_empty()) {
        if !line.is_empty() {
            line.push(' ');
        }
        line.push_str(word);
        if line.len() > max_bytes {
            line.truncate(line.floor_char_boundary(max_bytes));
            break;
        }
    }
    line
}

fn without_other_zones<'a>(marked: &'a str, version: Option<&str>) -> Cow<'a, str> {
    let Some((before_zones, rest)) = marked.split_once(VERSIONS_START) else {
        return marked.into();
    };
    let mut kept = before_zones.to_owned();
    for stretch in rest.split(VERSIONS_START) {
        // The last marker may have been cut in half with the text.
        let Some((versions, content)) = stretch.split_once(VERSIONS_END) else {
            continue;
        };
        let is_listed = |wanted: &str| versions.split(',').any(|name| name == wanted);
        if versions.is_empty() || version.is_none_or(is_listed) {
            kept.push_str(content);
        }
    }
    on_one_line(&kept, char::is_whitespace, MAX_STORED_BYTES).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn content(page: &str, version: Option<&str>) -> String {
        let stored = StoredText::extract(page.as_bytes(), true);
        stored.in_version(version).content
    }

    #[test]
    fn only_what_a_reader_sees_is_text() {
        let page = "<title>No</title><style>p{}</style><nav><a>No</a></nav><h1>Q&amp;A</h1>\
                    <p>Un<b>broken</b><br>line<script>'<p>no'</script><!-- no -->";
        assert_eq!(content(page, None), "Q&A Unbroken line");
        assert_eq!(StoredText::extract(b"\x89PNG\0\0", false).marked, "");
    }

    #[test]
    fn a_version_has_only_its_own_zones() {
        let page = "All <!--zone v1,v2-->old<!--/zone--> <!--zone v10-->new<!--/zone-->. \
                    \u{1}v9\u{2}Text\u{3}a\u{4}b\u{5}";
        assert_eq!(content(page, None), "All old new. v9 Text a b");
        assert_eq!(content(page, Some("v1")), "All old . v9 Text a b");
        assert_eq!(content(page, Some("v10")), "All new. v9 Text a b");
    }
}

//! Bounds how much markup a page may have, before any of it is parsed.
//!
//! Parsing takes hundreds of bytes for each element, so a page of nothing but markup would need
//! gigabytes well within the page-size limit. Each element needs a *mark*: a line end or a
//! punctuation character. Marks are quick to count, and prose has few.

use super::writer::PageWriter;
use crate::config::Dialect;
use crate::limits::Limit;

/// A page may have one mark for so many bytes of the page-size limit.
const BYTES_PER_MARK: u64 = 8;
/// A page of MkDocs goes through more stages, and each keeps its own list of the elements.
const BYTES_PER_MKDOCS_MARK: u64 = 32;
/// A lower page-size limit bounds the memory by itself.
const USUAL_PAGE_SIZE: u64 = 16 << 20;

pub(super) fn marks_in(text: &str) -> usize {
    let is_mark = |byte: &u8| *byte == b'\n' || byte.is_ascii_punctuation();
    text.bytes().filter(is_mark).count()
}

impl PageWriter<'_> {
    /// Refuses the page once it has too many.
    pub fn count_marks(&mut self, marks: usize) {
        self.marks_read += marks as u64;
        let bytes_per_mark = match self.page.docset.dialect {
            Dialect::MkDocs => BYTES_PER_MKDOCS_MARK,
            Dialect::DocFx | Dialect::MdBook | Dialect::Plain => BYTES_PER_MARK,
        };
        let page_size = self.plan.build.limits.get(Limit::PageSize);
        let max_marks = page_size.max(USUAL_PAGE_SIZE) / bytes_per_mark;
        if self.marks_read > max_marks {
            self.refuse(format!(
                "the page, with all that it includes, has more than {max_marks} lines and \
                 punctuation marks; split it, or raise the limit with --limit page-size=N"
            ));
        }
    }
}

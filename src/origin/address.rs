//! From an address to a file: `dir/` is `dir/index.html`, and `page` is `page.html`.

use super::{Scope, Visible};
use crate::error::Result;

pub(crate) enum Found<'a> {
    File(Visible<'a>),
    /// The address names a folder that has an index page, but lacks the final slash.
    Folder,
    Nothing,
}

impl Scope {
    /// `address` is decoded, and relative to the origin. Only files in the view count, and refusals follow from the
    /// rules alone; so the result is the same whether or not a restricted file exists.
    pub fn find(&self, address: &str) -> Result<Found<'_>> {
        if address.is_empty() || address.ends_with('/') {
            let index = [address, "index.html"].concat();
            return self
                .file(&index)
                .map_or_else(|| self.check_open(&index).map(|()| Found::Nothing), |file| Ok(Found::File(file)));
        } else if let Some(file) = self.file(address) {
            return Ok(Found::File(file));
        }
        let (page, index) = ([address, ".html"].concat(), [address, "/index.html"].concat());
        if let Some(file) = self.file(&page) {
            return Ok(Found::File(file));
        } else if self.file(&index).is_some() {
            return Ok(Found::Folder);
        }
        [address, &page, &index].into_iter().try_for_each(|path| self.check_open(path))?;
        Ok(Found::Nothing)
    }

    pub fn not_found_page(&self) -> Option<Visible<'_>> {
        self.file("errors/404.html").or_else(|| self.file("404.html"))
    }
}

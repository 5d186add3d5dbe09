//! From an address to a file: `dir/` is `dir/index.html`, and `page` is `page.html`. In built docs,
//! each page says at which address it is, and for which versions.

use super::routes::Routes;
use super::scope::{Scope, Visible};
use super::transform::VersionFilter;
use crate::error::Result;
use crate::protocol::address_key;

/// A folder's own page is the first of these that it has.
const INDEX_PAGES: [&str; 2] = ["index.html", "index.htm"];

/// What is at an address.
pub(crate) enum Found<'a> {
    /// A file, and the version to pick from it if it holds several.
    File(Visible<'a>, Option<VersionFilter>),
    /// The address names a folder that has an index page, but lacks the final slash.
    Folder,
    /// A permanent redirection: to a path from the origin's top, or to a URL.
    Moved(&'a str),
    /// The page lacks the version `from` that was asked for, and has the version `to`.
    Fallback {
        to: &'a str,
        from: &'a str,
    },
    Nothing,
}

impl Scope {
    /// As [`Self::find`], for a reader, who may have asked for the version `view` of built docs.
    pub fn route(&self, address: &str, view: Option<&str>) -> Result<Found<'_>> {
        let Some(routes) = self.routes() else {
            return self.find(address);
        };
        let key = address_key(address);
        if let Some(found) = self.find_page(routes, &key, view) {
            return Ok(found);
        }
        let mut index_pages = routes.at(&format!("{key}/")).iter();
        if index_pages.any(|route| self.file(route.path.as_str()).is_some()) {
            return Ok(Found::Folder);
        }
        let in_any_case = || self.file(&routes.respell(address));
        match self.file(address).or_else(in_any_case) {
            Some(file) => Ok(Found::File(file, toc_filter(routes, file, view))),
            None => self.find(address),
        }
    }

    /// Picks among the built pages at one address.
    pub(super) fn find_page<'a>(
        &'a self,
        routes: &'a Routes,
        key: &str,
        view: Option<&str>,
    ) -> Option<Found<'a>> {
        let monikers = &routes.monikers;
        let wanted = view.and_then(|view| monikers.find(view));
        let candidates = routes.at(key).iter().filter_map(|route| {
            let file = self.file(route.path.as_str())?;
            Some(((route, file), route.versions.as_ref()))
        });

        // A page without versions serves each version that no other has, even an unknown one.
        let is_unknown_version = view.is_some() && wanted.is_none();
        let ((route, file), version) = if is_unknown_version
            && let Some((page, _)) = candidates.clone().find(|(_, versions)| versions.is_none())
        {
            (page, None)
        } else {
            monikers.choose(wanted, candidates)?
        };

        if let Some(target) = &route.redirect {
            return Some(Found::Moved(target));
        }
        if let Some(other) = version
            && view.is_some()
            && version != wanted
        {
            return Some(Found::Fallback {
                to: monikers.name(other),
                from: wanted.map_or("unknown", |wanted| monikers.name(wanted)),
            });
        }
        if !routes.has_versions() {
            return Some(Found::File(file, None));
        }
        let version_name = version.and_then(|version| routes.name(version));
        Some(Found::File(file, Some(VersionFilter::Page(version_name))))
    }

    /// Finds a file as a static server would. `address` is decoded, and relative to the origin.
    ///
    /// Only files in the view count, and refusals follow from the rules alone; so the result is
    /// the same whether or not a restricted file exists.
    pub fn find(&self, address: &str) -> Result<Found<'_>> {
        if address.is_empty() || address.ends_with('/') {
            if let Some(file) = self.index_page(address) {
                return Ok(Found::File(file, None));
            }
            self.check_index_open(address)?;
            return Ok(Found::Nothing);
        }
        if let Some(file) = self.file(address) {
            return Ok(Found::File(file, None));
        }
        let page = [address, ".html"].concat();
        if let Some(file) = self.file(&page) {
            return Ok(Found::File(file, None));
        }
        let folder = [address, "/"].concat();
        if self.index_page(&folder).is_some() {
            return Ok(Found::Folder);
        }
        self.check_open(address)?;
        self.check_open(&page)?;
        self.check_index_open(&folder)?;
        Ok(Found::Nothing)
    }

    /// `folder` is empty, or ends with a slash.
    fn index_page(&self, folder: &str) -> Option<Visible<'_>> {
        let mut names = INDEX_PAGES.into_iter();
        names.find_map(|name| self.file(&[folder, name].concat()))
    }

    fn check_index_open(&self, folder: &str) -> Result<()> {
        for name in INDEX_PAGES {
            self.check_open(&[folder, name].concat())?;
        }
        Ok(())
    }

    /// The site's own page for a 404: the one in the nearest folder above `address` that has any.
    pub fn not_found_page(&self, address: &str) -> Option<Visible<'_>> {
        for (slash, _) in address.rmatch_indices('/') {
            if let Some(page) = self.file(&[&address[..=slash], "404.html"].concat()) {
                return Some(page);
            }
        }
        self.file("errors/404.html")
            .or_else(|| self.file("404.html"))
    }
}

/// If `file` is a built table of contents, narrows it to the version that was asked for.
fn toc_filter(routes: &Routes, file: Visible, view: Option<&str>) -> Option<VersionFilter> {
    let is_toc = file.path.name().starts_with("toc.") && file.path.extension() == "json";
    if !is_toc {
        return None;
    }
    let version = routes.monikers.find(view?)?;
    routes.name(version).map(VersionFilter::Toc)
}

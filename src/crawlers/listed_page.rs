//! A page as the lists know it.

use super::head::PageHead;
use super::links::LinkBase;
use crate::protocol::url_path;
use std::sync::Arc;
use std::time::SystemTime;

pub(crate) struct ListedPage {
    /// With no slash in front.
    pub address: String,
    pub head: Arc<PageHead>,
    pub modified: Option<SystemTime>,
}

impl ListedPage {
    /// The URL that the page calls its own, if that is a whole one.
    pub(super) fn canonical(&self) -> Option<&str> {
        let url = self.head.canonical.as_deref()?;
        let is_whole = url.starts_with("https://") || url.starts_with("http://");
        is_whole.then_some(url)
    }

    /// The URL of the site's top, if the page was built with one.
    pub fn configured_top(&self) -> Option<&str> {
        let canonical = self.canonical()?;
        let path = url_path(&self.address).to_string();
        let folder = path.strip_suffix("index.html").unwrap_or(&path);
        let top = canonical
            .strip_suffix(&path)
            .or(canonical.strip_suffix(folder))?;
        top.ends_with('/').then_some(top)
    }

    /// How a list links to this page: by the config's URL, or else as `fallback` says.
    pub fn link_base<'a>(&'a self, fallback: LinkBase<'a>) -> LinkBase<'a> {
        self.configured_top().map_or(fallback, LinkBase::Top)
    }
}

//! A request for one of the files that are made for search engines and language models.

use crate::crawlers::{LinkBase, ListName, ListedPage};
use std::sync::Arc;

/// The response follows from this, the origin and the view.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct CrawlerRequest {
    pub address: String,
    /// The version of the docs, by its checked name.
    pub view: Option<Arc<str>>,
    /// Root-relative links move under this path.
    pub base: Option<Arc<str>>,
    /// The URL at which the caller reaches the origin's top, if that is known.
    pub top: Option<Arc<str>>,
    /// The URL that the docs were built with leads to this origin, and not to another branch.
    pub is_at_configured_url: bool,
}

impl CrawlerRequest {
    /// How much of it the caller has chosen, for the weight of a cache's entry.
    pub(super) fn text_bytes(&self) -> usize {
        let others = [&self.view, &self.base, &self.top].into_iter().flatten();
        self.address.len() + others.map(|text| text.len()).sum::<usize>()
    }

    /// The folder that a list is in; empty for the top.
    pub(super) fn folder(&self) -> &str {
        ListName::at(&self.address).map_or("", |(folder, _)| folder)
    }

    pub(super) fn link_base<'a>(&'a self, page: &'a ListedPage) -> LinkBase<'a> {
        let of_request = match &self.top {
            Some(top) => LinkBase::Top(top),
            None => LinkBase::Address(&self.address),
        };
        if self.is_at_configured_url {
            page.link_base(of_request)
        } else {
            of_request
        }
    }
}

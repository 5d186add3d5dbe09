//! The page on which readers start in each docset.

use super::catalog::versions_of;
use super::html::Href;
use super::output_mode::OutputMode;
use super::page::Page;
use super::paths::{base_of, join, relative_url};
use super::plan::{Audience, Plan};
use super::site_model::SiteModel;
use super::target::Target;
use super::toc::Navigation;
use crate::config::Docset;
use crate::protocol::Versions;
use std::collections::BTreeMap;

pub(super) const DEFAULT_SITE_NAME: &str = "Documentation";

/// What the header of a docset's pages calls it.
pub(super) fn site_name(docset: &Docset) -> &str {
    if docset.name.is_empty() {
        DEFAULT_SITE_NAME
    } else {
        &docset.name
    }
}

struct Home<'a> {
    docset: &'a Docset,
    /// Its index page or README, or else the first in its TOC. `None` if it has no public page.
    page: Option<&'a Page<'a>>,
    /// The versions that any of its pages has.
    versions: Versions,
    /// The versions of its articles, by who may read those.
    versions_by_audience: BTreeMap<Audience, Versions>,
}

/// What the header of a page needs to know about the page's docset.
pub(super) struct Homes<'a>(Vec<Home<'a>>);

impl<'a> Homes<'a> {
    pub fn new(site: &'a SiteModel<'a>, navigation: &Navigation<'a>) -> Self {
        let mut homes = Vec::new();
        for docset in &site.plan.build.setup.docsets {
            let base = base_of(docset);
            let index = site.catalog.page_at(&join(base, "index"));
            let page = match index.or_else(|| site.catalog.readme_at(base)) {
                Some(index) if index.file.audience.is_none() => Some(index),
                _ => navigation.first_page(docset),
            };
            let pages = site.catalog.pages.iter();
            let versions = versions_of(pages.filter(|page| page.file.is_in(docset)));
            homes.push(Home {
                docset,
                page,
                versions,
                versions_by_audience: versions_by_audience(site, docset),
            });
        }
        Self(homes)
    }

    fn of(&self, docset: &Docset) -> Option<&Home<'a>> {
        self.0.iter().find(|home| std::ptr::eq(home.docset, docset))
    }

    /// Where the header's link leads. It is the docset's base wherever it can be, so that pages
    /// stay as they are when the first page changes.
    pub fn href(
        &self,
        site: &SiteModel,
        docset: &Docset,
        from: &str,
        mode: OutputMode,
    ) -> Option<Href> {
        let index_path = join(base_of(docset), "index.html");
        let page = self.of(docset).and_then(|home| home.page);
        if mode != OutputMode::Served && site.catalog.page_at(&index_path).is_none() {
            // The build writes a redirection there.
            let url = relative_url(from, &site.path_in(mode, &index_path));
            return Some(Href::fixed(url));
        }
        site.href(&Target::Home { index_path, page }, from, mode)
    }

    /// The versions in which a docset has anything for these readers.
    pub fn versions_open_to(&self, plan: &Plan, docset: &Docset, readers: Audience) -> Versions {
        let mut open = Versions::default();
        let Some(home) = self.of(docset) else {
            return open;
        };
        for (&audience, versions) in &home.versions_by_audience {
            if plan.may_show(audience, readers) {
                open = open.union(versions);
            }
        }
        open
    }

    pub fn versions_in(&self, docset: &Docset) -> Versions {
        self.of(docset)
            .map_or_else(Versions::default, |home| home.versions.clone())
    }

    /// Each docset that has a page to start on, with that page.
    pub fn start_pages(&self) -> Vec<(&'a Docset, &'a Page<'a>)> {
        self.0
            .iter()
            .filter_map(|home| Some((home.docset, home.page?)))
            .collect()
    }
}

fn versions_by_audience(site: &SiteModel, docset: &Docset) -> BTreeMap<Audience, Versions> {
    let mut by_audience = BTreeMap::<Audience, Versions>::new();
    for page in site.catalog.articles() {
        if let Some(own) = page.versions()
            && page.file.is_in(docset)
        {
            let known = by_audience.entry(page.file.audience).or_default();
            *known = known.union(own);
        }
    }
    by_audience
}

//! The links to the previous and the next page. A page holds only its two neighbours, so a new
//! entry in a TOC changes no others.

use super::homes::Homes;
use super::html::{escape, url_attribute};
use super::output_mode::OutputMode;
use super::page::Page;
use super::plan::Audience;
use super::site_model::SiteModel;
use super::target::Target;
use super::toc::{PageEntry, PublishedToc};
use super::zoned_html::ZonedHtml;
use crate::protocol::{NO_VERSION, VersionId, Versions};
use std::collections::HashMap;

/// The pages of a TOC in one version, each once. So a reader who goes on and on reaches the end.
struct ReadingOrder<'a> {
    entries: Vec<PageEntry<'a>>,
    /// Indexes into `entries`, by address.
    positions: HashMap<&'a str, usize>,
}

impl<'a> ReadingOrder<'a> {
    /// A page stands where it is first listed whole, or else where its first section is.
    fn new(listed: &[PageEntry<'a>]) -> Self {
        let mut chosen = HashMap::<&str, usize>::with_capacity(listed.len());
        for (index, entry) in listed.iter().enumerate() {
            let best = chosen.entry(&entry.page.address).or_insert(index);
            // A branch often leads to its first leaf, whose title says more about the page.
            let is_better = listed[*best].is_section || *best + 1 == index;
            if is_better && !entry.is_section {
                *best = index;
            }
        }
        let mut order = Self {
            entries: Vec::with_capacity(chosen.len()),
            positions: HashMap::with_capacity(chosen.len()),
        };
        for (index, entry) in listed.iter().enumerate() {
            let address = entry.page.address.as_str();
            if chosen[address] == index {
                order.positions.insert(address, order.entries.len());
                order.entries.push(*entry);
            }
        }
        order
    }
}

/// The reading orders of one TOC.
struct TocOrders<'a> {
    audience: Audience,
    /// The versions that its docset has for that audience.
    versions: Versions,
    /// For each of those; or for `None`, if there are none.
    by_view: HashMap<Option<VersionId>, ReadingOrder<'a>>,
}

/// Knows the neighbours of every page of a site.
pub(super) struct Pager<'a> {
    site: &'a SiteModel<'a>,
    /// By the path of the `toc.json`.
    orders: HashMap<&'a str, TocOrders<'a>>,
}

impl<'a> Pager<'a> {
    pub fn new(site: &'a SiteModel<'a>, tocs: &'a [PublishedToc<'a>], homes: &Homes) -> Self {
        let mut orders = HashMap::new();
        for toc in tocs {
            let versions = homes.versions_open_to(site.plan, toc.docset, toc.audience());
            let mut by_view = HashMap::new();
            for view in versions.iter().map(Some).chain([versions.latest()]) {
                let order = || ReadingOrder::new(&toc.page_entries(view));
                by_view.entry(view).or_insert_with(order);
            }
            let of_toc = TocOrders {
                audience: toc.audience(),
                versions,
                by_view,
            };
            orders.insert(toc.path.as_str(), of_toc);
        }
        Self { site, orders }
    }

    /// The HTML for a page whose TOC is at `toc_path`. It is empty if the page has no neighbours.
    pub fn html(&self, page: &Page, toc_path: &str, mode: OutputMode) -> String {
        let plan = self.site.plan;
        let may_show = |orders: &&TocOrders| plan.may_show(orders.audience, page.file.audience);
        let Some(orders) = self.orders.get(toc_path).filter(may_show) else {
            return String::new();
        };
        let views = match mode {
            OutputMode::Static(view) => return self.links(page, orders, view, mode),
            OutputMode::Served => page.versions().unwrap_or(&self.site.known_versions),
        };

        let mut names_by_links = Vec::<(String, Vec<&str>)>::new();
        let mut add = |name, view| {
            let links = self.links(page, orders, view, mode);
            match names_by_links.last_mut() {
                Some((previous, names)) if *previous == links => names.push(name),
                _ => names_by_links.push((links, vec![name])),
            }
        };
        for view in views.iter() {
            add(self.site.catalog.monikers.name(view), Some(view));
        }
        if page.versions().is_none() {
            add(NO_VERSION, None);
        }

        let differs_by_version = names_by_links.len() > 1;
        let mut html = ZonedHtml::default();
        for (links, names) in &names_by_links {
            html.push(differs_by_version.then_some(names), links);
        }
        html.finish()
    }

    fn links(
        &self,
        page: &Page,
        orders: &TocOrders,
        view: Option<VersionId>,
        mode: OutputMode,
    ) -> String {
        // Readers who have chosen none of the docset's versions get its latest.
        let view = view.filter(|&view| orders.versions.contains(view));
        let order = &orders.by_view[&view.or(orders.versions.latest())];
        let Some(&position) = order.positions.get(page.address.as_str()) else {
            return String::new();
        };
        let previous = order.entries[..position].last();
        let next = order.entries.get(position + 1);

        let location = self.site.location(page, mode);
        let mut links = String::new();
        for (rel, label, entry) in [("prev", "Previous", previous), ("next", "Next", next)] {
            if let Some(entry) = entry
                && let Some(href) = self.site.href(&Target::page(entry.page), &location, mode)
            {
                let href = url_attribute("href", Some(href));
                let title = escape(entry.title);
                links += &format!("<a rel=\"{rel}\"{href}><small>{label}</small>{title}</a>");
            }
        }
        if links.is_empty() {
            return links;
        }
        format!("<nav class=\"pager\" aria-label=\"Previous and next\">{links}</nav>")
    }
}

//! The ways from one version of a page to another: the picker, and the notice on an old version.

use super::catalog::Catalog;
use super::homes::Homes;
use super::html::{Href, escape, url_attribute};
use super::output_mode::OutputMode;
use super::page::Page;
use super::site_model::SiteModel;
use super::target::Target;
use super::zoned_html::ZonedHtml;
use crate::protocol::{VersionId, Versions, with_parameter};

/// The menu of versions, on a page that has the versions `own`. It offers all that the docset has
/// of the page's products, even those that the page lacks, so that readers can say which they use.
pub(super) fn picker(
    catalog: &Catalog,
    of_docset: &Versions,
    own: Option<&Versions>,
    href_in: impl Fn(VersionId) -> Option<Href>,
) -> String {
    let offered = match own {
        Some(own) => of_docset.filter(|version| catalog.has_product_of(own, version)),
        None => of_docset.clone(),
    };
    if offered.is_empty() {
        return String::new();
    }

    let mut current = ZonedHtml::default();
    let mut choices = String::new();
    for version in offered.iter().rev() {
        let name = catalog.monikers.name(version);
        let label = escape(&catalog.monikers[version].display_name);
        if own.is_none_or(|own| own.contains(version)) {
            let span = format!("<span data-current=\"{name}\">{label}</span>");
            current.push(Some(&[name]), &span);
        }
        let href = url_attribute("href", href_in(version));
        choices += &format!("<li><a data-version=\"{name}\"{href}>{label}</a></li>");
    }
    let current = current.finish();
    format!(
        "<details class=\"picker\"><summary><span class=\"picker-label\">Version</span> \
         {current}</summary><ul>{choices}</ul></details>"
    )
}

/// The links from one page, as one mode writes it, to other versions.
pub(super) struct VersionLinks<'a, 'b> {
    pub site: &'a SiteModel<'a>,
    pub homes: &'b Homes<'a>,
    pub page: &'a Page<'a>,
    pub location: &'b str,
    pub mode: OutputMode,
}

impl VersionLinks<'_, '_> {
    pub fn picker(&self) -> String {
        let of_docset = self.homes.versions_in(self.page.file.docset);
        let href_in = |version| self.to_page_in(version);
        picker(
            &self.site.catalog,
            &of_docset,
            self.page.versions(),
            href_in,
        )
    }

    /// For each of the page's versions that has a later one, a notice that says so.
    pub fn old_version_notice(&self) -> String {
        let Some(own) = self.page.versions() else {
            return String::new();
        };
        let monikers = &self.site.catalog.monikers;
        // A version that only others may read is not out yet, for this page's readers.
        let file = self.page.file;
        let readable = self
            .homes
            .versions_open_to(self.site.plan, file.docset, file.audience);
        let mut html = ZonedHtml::default();
        for version in own.iter() {
            let product = &monikers[version].product;
            let mut latest_first = readable.iter().rev();
            let latest = latest_first.find(|&other| monikers[other].product == *product);
            if let Some(latest) = latest.filter(|&latest| latest != version) {
                let notice = self.notice(version, latest);
                html.push(Some(&[monikers.name(version)]), &notice);
            }
        }
        html.finish()
    }

    fn notice(&self, version: VersionId, latest: VersionId) -> String {
        let monikers = &self.site.catalog.monikers;
        let old_name = escape(&monikers[version].display_name);
        let latest_name = escape(&monikers[latest].display_name);
        let way = if self.has_page_in(latest) {
            let href = url_attribute("href", self.to_page_in(latest));
            format!("<a{href}>Read it for the latest, {latest_name}</a>.")
        } else {
            let href = url_attribute("href", self.to_home_in(latest));
            format!("It is not in <a{href}>the latest, {latest_name}</a>.")
        };
        // Search leaves out what is in a `nav`.
        format!(
            "<nav class=\"outdated\" aria-label=\"Older version\">\
             This page is for an older version, <b>{old_name}</b>. {way}</nav>"
        )
    }

    fn has_page_in(&self, version: VersionId) -> bool {
        let served = self.site.catalog.served(&self.page.address, Some(version));
        served.is_some_and(|(page, served_version)| {
            let audience = page.file.audience;
            served_version == Some(version)
                && self.site.plan.may_show(audience, self.page.file.audience)
        })
    }

    fn to_page_in(&self, version: VersionId) -> Option<Href> {
        if self.mode == OutputMode::Served {
            return Some(self.in_view("", version));
        }
        let chosen = OutputMode::Static(Some(version));
        self.site
            .href(&Target::page(self.page), self.location, chosen)
    }

    fn to_home_in(&self, version: VersionId) -> Option<Href> {
        let docset = self.page.file.docset;
        let home_in = |mode| self.homes.href(self.site, docset, self.location, mode);
        match self.mode {
            OutputMode::Served => Some(self.in_view(&home_in(self.mode)?.url, version)),
            OutputMode::Static(_) => home_in(OutputMode::Static(Some(version))),
        }
    }

    fn in_view(&self, url: &str, version: VersionId) -> Href {
        let name = self.site.catalog.monikers.name(version);
        Href::fixed(with_parameter(url, "&", "view", name))
    }
}

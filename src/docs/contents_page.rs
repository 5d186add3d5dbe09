//! The contents page: a TOC as plain HTML, beside its `toc.json`, for readers without scripts.

use super::homes::{Homes, site_name};
use super::html::{Href, escape, meta_tag, url_attribute};
use super::output::{Output, Outputs};
use super::output_mode::OutputMode;
use super::parsed_page::Layout;
use super::paths::relative_url;
use super::site_model::SiteModel;
use super::theme::{Theme, Variables};
use super::toc::PublishedToc;
use super::version_links::picker;
use super::zoned_html::ZonedHtml;
use crate::error::Result;
use crate::protocol::{CONTENTS_PAGE, TocItem, Versions, page_in_view, view_of};
use crate::sources::Content;

const TITLE: &str = "Contents";

/// The link from the page at `from` to the contents page of the TOC at `toc_path`.
pub(super) fn href(site: &SiteModel, toc_path: &str, from: &str, mode: OutputMode) -> Href {
    Href {
        url: relative_url(from, &location(site, toc_path, mode)),
        keeps_view: mode == OutputMode::Served && site.has_versions(),
    }
}

fn path_of(toc_path: &str) -> String {
    [toc_path.trim_end_matches(".json"), CONTENTS_PAGE].concat()
}

fn location(site: &SiteModel, toc_path: &str, mode: OutputMode) -> String {
    let path = path_of(toc_path);
    match mode {
        OutputMode::Served => path.trim_end_matches(".html").into(),
        OutputMode::Static(_) => site.path_in(mode, &path),
    }
}

/// Writes a page for each TOC. `themes` has one for each docset.
pub(super) fn write_all(
    site: &SiteModel,
    tocs: &[PublishedToc],
    homes: &Homes,
    themes: &[Theme],
    outputs: &mut Outputs,
) -> Result<()> {
    for (docset, theme) in site.plan.build.setup.docsets.iter().zip(themes) {
        for toc in tocs.iter().filter(|toc| std::ptr::eq(toc.docset, docset)) {
            for mode in site.all_modes() {
                let page = ContentsPage {
                    site,
                    toc,
                    versions: homes.versions_open_to(site.plan, docset, toc.audience()),
                    location: location(site, &toc.path, mode),
                    mode,
                };
                page.write(homes, theme, outputs)?;
            }
        }
    }
    Ok(())
}

/// The contents page of one TOC, in one mode.
struct ContentsPage<'a, 'b> {
    site: &'b SiteModel<'b>,
    toc: &'b PublishedToc<'a>,
    /// Those that the docset has for the TOC's audience.
    versions: Versions,
    location: String,
    mode: OutputMode,
}

impl ContentsPage<'_, '_> {
    fn write(&self, homes: &Homes, theme: &Theme, outputs: &mut Outputs) -> Result<()> {
        let site = self.site;
        let path = site.path_in(self.mode, &path_of(&self.toc.path));
        if outputs.has(&path) || site.catalog.page_at(&path).is_some() {
            return Ok(());
        }
        let mut list = ZonedHtml::default();
        self.add_list(&self.toc.items(self.mode), None, &mut list);
        let list = list.finish();
        let content = format!(
            "<h1>{TITLE}</h1>\n<nav class=\"contents\" aria-label=\"{TITLE}\">{list}</nav>"
        );

        // A site's templates may count on metadata that only its written pages have.
        let variables = self.variables(homes, theme);
        let head = self.head_tags();
        let rendered = theme
            .render(&variables, &content, &head)
            .or_else(|_| theme.render_built_in(&variables, &content, &head));
        let html = match (rendered, self.mode) {
            (Ok(html), OutputMode::Served) => html,
            (Ok(html), OutputMode::Static(view)) => {
                page_in_view(&html, view.map(|view| site.catalog.monikers.name(view)))
            }
            (Err(diagnostic), _) => {
                outputs.diagnostics.push(diagnostic);
                return Ok(());
            }
        };
        let output = Output::new(path, Content::made(html));
        outputs.add(output.with_source(None, self.toc.audience()))
    }

    fn variables(&self, homes: &Homes, theme: &Theme) -> Variables {
        let site = self.site;
        let docset = self.toc.docset;
        let home = homes.href(site, docset, &self.location, self.mode);
        let lang = docset.metadata.get("lang").and_then(|lang| lang.as_str());
        let href_in = |version| {
            let url = if self.mode == OutputMode::Served {
                format!("?view={}", site.catalog.monikers.name(version))
            } else {
                let chosen = OutputMode::Static(Some(version));
                href(site, &self.toc.path, &self.location, chosen).url
            };
            Some(Href::fixed(url))
        };
        Variables {
            title: TITLE.into(),
            site_name: site_name(docset).into(),
            lang: lang.unwrap_or("en").into(),
            layout: Layout::Contents,
            is_static: self.mode != OutputMode::Served,
            metadata: docset.metadata.clone(),
            root: relative_url(&self.location, ""),
            theme: relative_url(&self.location, &format!("{}/", theme.folder)),
            home: url_attribute("href", home),
            picker: picker(&site.catalog, &self.versions, None, href_in),
            ..Variables::default()
        }
    }

    /// With an address and versions, the page is cut to the reader's version like any other.
    fn head_tags(&self) -> String {
        let mut tags = String::from("<meta name=\"robots\" content=\"noindex\">\n");
        if self.mode != OutputMode::Served {
            return tags;
        }
        tags += &meta_tag("title", TITLE);
        tags += &meta_tag("address", &format!("/{}", self.location));
        if !self.versions.is_empty() {
            let names = self.site.catalog.monikers.names(&self.versions);
            tags += &meta_tag("versions", &names.join(","));
        }
        tags
    }

    /// `shown_in` has the names of the versions that show the list, or is `None` for all.
    fn add_list(&self, items: &[TocItem], shown_in: Option<&[&str]>, html: &mut ZonedHtml) {
        if items.is_empty() {
            return;
        }
        html.push(shown_in, "<ul>");
        for item in items {
            let with_item = self.narrow(shown_in, item.monikers.as_deref());
            let with_item = with_item.as_deref();
            html.push(with_item, "<li>");
            self.add_label(item, with_item, html);
            self.add_list(&item.children, with_item, html);
            html.push(with_item, "</li>");
        }
        html.push(shown_in, "</ul>\n");
    }

    /// An entry is a link in the versions of its page, and text in those that only its children have.
    fn add_label(&self, item: &TocItem, shown_in: Option<&[&str]>, html: &mut ZonedHtml) {
        let title = escape(&item.toc_title);
        let text = format!("<span>{title}</span>");
        let Some(url) = &item.href else {
            html.push(shown_in, &text);
            return;
        };
        let href = Href {
            keeps_view: self.site.has_versions() && is_own(url) && view_of(url).is_none(),
            url: url.clone(),
        };
        let href = match self.mode {
            OutputMode::Served => url_attribute("href", Some(href)),
            OutputMode::Static(_) => url_attribute("href", Some(href.without_view())),
        };
        let with_link = self.narrow(shown_in, item.page_monikers.as_deref());
        html.push(with_link.as_deref(), &format!("<a{href}>{title}</a>"));

        if let Some(with_link) = with_link {
            let all = self.site.catalog.monikers.names(&self.versions);
            let mut with_text = shown_in.map_or(all, <[_]>::to_vec);
            with_text.retain(|name| !with_link.contains(name));
            html.push(Some(&with_text), &text);
        }
    }

    /// The names that are in both lists. A page that has a single view needs no zones.
    fn narrow<'n>(
        &self,
        outer: Option<&[&'n str]>,
        inner: Option<&'n [String]>,
    ) -> Option<Vec<&'n str>> {
        if self.mode != OutputMode::Served || self.versions.is_empty() {
            return None;
        }
        let Some(inner) = inner else {
            return outer.map(<[_]>::to_vec);
        };
        let names = inner.iter().map(String::as_str);
        let is_in_outer = |name: &&str| outer.is_none_or(|outer| outer.contains(name));
        Some(names.filter(is_in_outer).collect())
    }
}

/// Whether a URL stays on this host.
fn is_own(url: &str) -> bool {
    let first_part = url.split(['/', '?', '#']).next().unwrap_or_default();
    !first_part.contains(':') && !url.starts_with("//")
}

//! The files that no writer wrote: front pages, the 404 page, xref maps and the list of versions.
//! A page is made only if the site has none at that address.

use super::homes::{DEFAULT_SITE_NAME, Homes, site_name};
use super::html::{Href, escape, meta_tag, redirecting_page, url_attribute};
use super::json::to_json;
use super::output::{Output, Outputs};
use super::output_mode::OutputMode;
use super::page::Page;
use super::parsed_page::Layout;
use super::paths::{base_of, join};
use super::report::{Code, Diagnostic};
use super::site_model::SiteModel;
use super::target::Target;
use super::theme::{Theme, Variables};
use super::xref::{XrefMap, XrefSpec};
use crate::config::Docset;
use crate::error::Result;
use crate::protocol::{MAX_DETAIL_BYTES, MONIKERS_FILE, Monikers, address_key, url_path};
use crate::sources::Content;
use std::collections::BTreeMap;

const NOT_FOUND_HTML: &str = "<nav><p>There is no page at this address. \
    Try the search, or <a href=\"/\">start from the top</a>.</p></nav>";

/// A page that is drawn with the theme, but has no source.
struct GeneratedPage<'a> {
    path: &'a str,
    title: &'a str,
    layout: Layout,
    html: &'a str,
    /// The URL of the site's top on this page.
    root: &'a str,
    site_name: &'a str,
}

pub(super) fn write(
    site: &SiteModel,
    homes: &Homes,
    themes: &[Theme],
    outputs: &mut Outputs,
) -> Result<()> {
    let start_pages = homes.start_pages();
    for (docset, page) in &start_pages {
        for mode in site.all_modes() {
            write_index_redirection(site, base_of(docset), page, mode, outputs)?;
        }
    }
    let mut name = DEFAULT_SITE_NAME;
    if let [(_, only_page)] = start_pages[..] {
        write_index_redirection(site, "", only_page, site.top_mode(), outputs)?;
        name = site_name(only_page.file.docset);
    }

    if let Some(theme) = themes.first() {
        let front_page = GeneratedPage {
            path: "index.html",
            title: DEFAULT_SITE_NAME,
            layout: Layout::Landing,
            html: &docset_cards(site, &start_pages),
            root: "./",
            site_name: name,
        };
        write_page(site, &front_page, theme, outputs)?;
        // This page answers at any depth, so its links cannot be relative.
        let not_found = GeneratedPage {
            path: "404.html",
            title: "Page not found",
            layout: Layout::Missing,
            html: NOT_FOUND_HTML,
            root: "/",
            site_name: name,
        };
        write_page(site, &not_found, theme, outputs)?;
    }

    write_xref_maps(site, outputs)?;
    if site.top_mode() == OutputMode::Served {
        write_version_list(site, outputs)?;
    }
    Ok(())
}

fn is_taken(site: &SiteModel, outputs: &Outputs, path: &str) -> bool {
    site.catalog.page_at(path).is_some() || outputs.has(path)
}

/// Sends the readers of `folder` to the page that they should start on.
fn write_index_redirection(
    site: &SiteModel,
    folder: &str,
    start_page: &Page,
    mode: OutputMode,
    outputs: &mut Outputs,
) -> Result<()> {
    let index_path = join(folder, "index.html");
    let path = site.path_in(mode, &index_path);
    if site.catalog.page_at(&index_path).is_some() || outputs.has(&path) {
        return Ok(());
    }
    let Some(href) = site.href(&Target::page(start_page), &path, mode) else {
        return Ok(());
    };
    let mut head = String::new();
    if mode == OutputMode::Served {
        head += &meta_tag("address", &format!("/{}", address_key(&path)));
        head += &meta_tag("redirect", &format!("/{}", url_path(&start_page.address)));
    }
    outputs.add(Output::new(path, redirecting_page(&href.url, &head)))
}

fn docset_cards(site: &SiteModel, start_pages: &[(&Docset, &Page)]) -> String {
    let mut cards = String::new();
    for (docset, page) in start_pages {
        let href = site.href(&Target::page(page), "", site.top_mode());
        let href = url_attribute("href", href.map(Href::without_view));
        let name = escape(site_name(docset));
        let summary = escape(&page.text("description").unwrap_or_default());
        cards += &format!(
            "<div class=\"card\"><h2><a{href}>{name}</a></h2>\
             <div class=\"summary\">{summary}</div></div>\n"
        );
    }
    format!("<section class=\"hub-section\"><div class=\"cards\">\n{cards}</div></section>")
}

fn write_page(
    site: &SiteModel,
    page: &GeneratedPage,
    theme: &Theme,
    outputs: &mut Outputs,
) -> Result<()> {
    if is_taken(site, outputs, page.path) {
        return Ok(());
    }
    let root = page.root;
    let variables = Variables {
        title: page.title.into(),
        site_name: page.site_name.into(),
        lang: "en".into(),
        layout: page.layout,
        theme: format!("{root}{}/", url_path(&theme.folder)),
        home: format!(" href=\"{root}\""),
        root: root.into(),
        is_static: site.top_mode() != OutputMode::Served,
        ..Variables::default()
    };
    let content = format!("<h1>{}</h1>\n{}", page.title, page.html);
    match theme.render(&variables, &content, "") {
        Ok(html) => outputs.add(Output::new(page.path.into(), Content::made(html)))?,
        Err(diagnostic) => outputs.diagnostics.push(diagnostic),
    }
    Ok(())
}

/// Docsets that have the same base share a map.
fn write_xref_maps(site: &SiteModel, outputs: &mut Outputs) -> Result<()> {
    let mut maps = BTreeMap::<String, XrefMap>::new();
    for docset in &site.plan.build.setup.docsets {
        let map = maps
            .entry(join(base_of(docset), "xrefmap.json"))
            .or_default();
        map.references.extend(public_specs(site, docset));
    }
    for (path, map) in maps {
        outputs.add(Output::new(path, Content::json(&map)))?;
    }
    Ok(())
}

fn public_specs(site: &SiteModel, docset: &Docset) -> Vec<XrefSpec> {
    let mut specs = Vec::new();
    for (uid, indexes) in site.uids.all_own() {
        for &index in indexes {
            let page = &site.catalog.pages[index];
            if !page.file.is_in(docset) || page.file.audience.is_some() {
                continue;
            }
            let location = site.location(page, site.top_mode());
            specs.push(XrefSpec {
                uid: uid.clone(),
                name: page.title.clone(),
                href: format!("{}/{}", docset.host, url_path(&location)),
                monikers: match page.versions() {
                    Some(versions) => site.catalog.version_names(versions),
                    None => Vec::new(),
                },
            });
        }
    }
    specs
}

/// Servers learn the order of the versions from this file's record, which has a bounded size.
fn write_version_list(site: &SiteModel, outputs: &mut Outputs) -> Result<()> {
    let known = site.known_versions.iter();
    let list = Monikers::new(
        known
            .map(|version| site.catalog.monikers[version].clone())
            .collect(),
    );
    if to_json(&list)?.len() > MAX_DETAIL_BYTES {
        let count = list.all().len();
        let message =
            format!("the site has {count} versions, whose list is past 64 KiB; define fewer");
        outputs
            .diagnostics
            .push(Diagnostic::new(Code::PastLimit, MONIKERS_FILE, 1, message));
    }
    outputs.add(Output::new(MONIKERS_FILE.into(), Content::json(&list)))
}

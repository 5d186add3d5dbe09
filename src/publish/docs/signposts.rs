//! What leads readers to pages: redirections, each docset's home, the site's front page, and the page for addresses
//! that have none.

use super::Site;
use super::catalog::{Page, Substance};
use super::draft::{Layout, LinkKind};
use super::edition::{Edition, relative};
use super::links::{Origin, Resolver, Target, split_suffix};
use super::markdown::escape;
use super::navigation::Navigation;
use super::output::{Output, Outputs};
use super::page::{RawPage, attributes};
use super::plan::{base_of, join, stem};
use super::report::{Code, Diagnostic};
use super::theme::{Theme, Variables};
use crate::config::{Docset, Metadata, Redirection, digest};
use crate::protocol::{RepoPath, Versions, address_key, fold_case, url_path};
use crate::publish::Content;
use std::collections::HashMap;

const MOST_HOPS: usize = 20;

pub(super) fn name_of(docset: &Docset) -> String {
    if docset.name.is_empty() { "Documentation".into() } else { docset.name.clone() }
}

/// The tags that put a page's title, address and versions into its record.
pub(super) fn meta_tags(site: &Site, page: &Page, edition: Edition, more: &[(&str, &str)]) -> String {
    let (address, versions) =
        (format!("/{}", page.address), page.versions().map(|versions| site.catalog.monikers.names(versions).join(",")));
    let routing =
        [("address", address.as_str())].into_iter().chain(versions.as_deref().map(|versions| ("versions", versions)));
    more.iter().copied().chain(routing.filter(|_| edition == Edition::Served)).map(meta_tag).collect()
}

fn meta_tag((name, content): (&str, &str)) -> String {
    format!("<meta name=\"locomote:{name}\" content=\"{}\">\n", escape(content))
}

/// For servers that know no redirections. Its script keeps the query and the fragment.
pub(super) fn redirecting_page(url: &str, head: &str) -> Content {
    let url = escape(url);
    Content::made(format!(
        "<!doctype html>\n<meta charset=\"utf-8\"><meta name=\"robots\" content=\"noindex\">\n{head}\
         <noscript><meta http-equiv=\"refresh\" content=\"0; url={url}\"></noscript>\n<nav><a href=\"{url}\">This page has moved.</a></nav>\n\
         <script>{{const to = new URL(document.links[0].href); to.search ||= location.search; to.hash ||= location.hash; location.replace(to)}}</script>\n"
    ))
}

/// Each redirection with where it leads.
pub(super) struct Redirections<'a>(Vec<(&'a Page<'a>, &'a Redirection, Target<'a>)>);

impl<'a> Redirections<'a> {
    pub fn new(site: &'a Site<'a>, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut all = Vec::new();
        for page in &site.catalog.pages {
            let Substance::Redirection(redirection) = page.substance else { continue };
            let (docset, (path, suffix)) = (page.file.docset, split_suffix(&redirection.target));
            // A relative target is one from the old page.
            let from = Origin {
                docset,
                file: page.file.path.as_str(),
                line: 0,
                audience: page.file.audience,
                versions: None,
                page: None,
            };
            let mut faults = Vec::new();
            let target = match site.page_in(docset, path) {
                Some(page) => Target::Page { page, suffix: suffix.into(), is_rooted: true },
                None => Resolver { site, from, diagnostics: &mut faults }.resolve(&redirection.target, LinkKind::Link),
            };
            diagnostics.extend(faults.into_iter().map(|fault| page.blame(Code::BrokenRedirection, fault.message)));
            all.push((page, redirection, target));
        }
        let next: HashMap<_, _> = all
            .iter()
            .filter_map(|(page, _, target)| {
                if let Target::Page { page: to, .. } = target { Some((page.address.as_str(), *to)) } else { None }
            })
            .collect();
        for (page, _, target) in &mut all {
            let hops = std::iter::successors(Some(*page), |page| {
                next.get(page.address.as_str()).copied().filter(|_| page.draft().is_none())
            });
            if hops.take(MOST_HOPS).count() == MOST_HOPS {
                diagnostics.push(page.blame(
                    Code::BrokenRedirection,
                    format!("the redirection of /{} leads in a circle; point it at a page", page.address),
                ));
                *target = Target::Unresolved;
            }
        }
        Self(all)
    }

    pub fn write(&self, site: &'a Site<'a>, outputs: &mut Outputs<'a>) {
        for (page, _, target) in &self.0 {
            // It would tell everyone the address of a restricted page.
            let audience =
                page.file.audience.or(if let Target::Page { page, .. } = target { page.file.audience } else { None });
            if let Target::File { file, .. } = target {
                outputs.link(file.clone(), audience);
            }
            for edition in site.editions_of(page) {
                let Some(href) = site.href(target, &site.location(page, edition), edition) else { continue };
                let rooted = match target {
                    Target::Page { page, suffix, .. } => format!("/{}{suffix}", url_path(&page.address)),
                    Target::File { file, suffix } => format!("/{}{suffix}", url_path(&file.output)),
                    _ => href.url.clone(),
                };
                let mut files =
                    vec![redirecting_page(&href.url, &meta_tags(site, page, edition, &[("redirect", &rooted)]))];
                files.push(Content::json(&RawPage::new(site, page, Metadata::new(), [("redirect_url", Some(rooted))])));
                Output::of_page(site, page, audience, edition, files).for_each(|output| outputs.add(output));
            }
        }
    }
}

/// A page's `document_id` follows from its source, so that it outlives edits; a redirection can hand it on.
pub(super) struct Ids(HashMap<String, String>);

fn id(docset: &Docset, path: &str) -> String {
    let hex = faster_hex::hex_string(&digest([&docset.name, &*fold_case(path)])[..16]);
    [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
}

fn id_of_source(docset: &Docset, path: &RepoPath) -> String {
    id(docset, stem(path.inside(&docset.folder).unwrap_or(path.as_str())))
}

impl Ids {
    pub fn new(redirections: &Redirections, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut heirs = HashMap::<String, &Page>::new();
        for (old, _, target) in redirections.0.iter().filter(|(_, redirection, _)| redirection.hands_on_id) {
            let Target::Page { page, .. } = target else { continue };
            if let Some(first) = heirs.get(&*address_key(&page.address)) {
                let message = format!(
                    "/{} already takes the id of {:?}; move this to \"redirectionsWithoutId\"",
                    page.address, first.file.path
                );
                diagnostics.push(old.blame(Code::BrokenRedirection, message));
            }
            heirs.entry(address_key(&page.address).into()).or_insert(old);
        }
        let first_id = |old: &Page| {
            let earlier = std::iter::successors(Some(old), |old| heirs.get(&*address_key(&old.address)).copied());
            earlier.take(MOST_HOPS).last().map(|first| id_of_source(first.file.docset, first.file.path))
        };
        Self(heirs.iter().filter_map(|(address, old)| Some((address.clone(), first_id(old)?))).collect())
    }

    /// Its own, and the one that all versions of its address share.
    pub fn of(&self, page: &Page) -> (String, String) {
        let own = self
            .0
            .get(&*address_key(&page.address))
            .cloned()
            .unwrap_or_else(|| id_of_source(page.file.docset, page.file.path));
        (own, id(page.file.docset, &format!("/{}", page.site_path)))
    }
}

/// Each docset with the page that its readers start on, and its versions.
pub(super) struct Homes<'a>(Vec<(&'a Docset, Option<&'a Page<'a>>, Versions)>);

impl<'a> Homes<'a> {
    pub fn new(site: &'a Site<'a>, navigation: &Navigation<'a>) -> Self {
        let home = |docset: &'a Docset| {
            let index = site.page_at(&join(base_of(docset), "index")).filter(|index| index.file.audience.is_none());
            (docset, index.or_else(|| navigation.first_page(docset)), site.catalog.versions_in(Some(docset)))
        };
        Self(site.plan.build.setup.docsets.iter().map(home).collect())
    }

    /// It is the docset's base wherever it can be, so that pages stay as they are when the first page changes.
    pub fn of(&self, docset: &Docset) -> Target<'a> {
        Target::Home {
            base: join(base_of(docset), "index.html"),
            page: self.0.iter().find(|(own, ..)| std::ptr::eq(*own, docset)).and_then(|(_, page, _)| *page),
        }
    }

    pub fn versions_in(&self, docset: &Docset) -> Versions {
        self.0
            .iter()
            .find(|(own, ..)| std::ptr::eq(*own, docset))
            .map(|(.., versions)| versions.clone())
            .unwrap_or_default()
    }

    /// Adds only what the site lacks.
    pub fn write(&self, site: &'a Site<'a>, theme: &Theme, outputs: &mut Outputs<'a>) {
        let edition = if site.plan.build.is_static { Edition::Static(None) } else { Edition::Served };
        let homes: Vec<_> = self.0.iter().filter_map(|(docset, page, _)| Some((*docset, (*page)?))).collect();
        let to = |page| Target::Page { page, suffix: String::new(), is_rooted: false };
        let only = homes.first().filter(|_| homes.len() == 1).map(|(_, page)| ("", *page));
        for (base, page) in homes.iter().map(|(docset, page)| (base_of(docset), *page)).chain(only) {
            let path = join(base, "index.html");
            if let Some(href) =
                site.href(&to(page), &path, edition).filter(|_| site.page_at(&path).is_none() && !outputs.has(&path))
            {
                let (address, target) = (format!("/{}", address_key(&path)), format!("/{}", url_path(&page.address)));
                let head = [("address", &*address), ("redirect", &target)]
                    .into_iter()
                    .filter(|_| edition == Edition::Served)
                    .map(meta_tag);
                outputs.add(Output::new(path, redirecting_page(&href.url, &head.collect::<String>())));
            }
        }
        let card = |&(docset, page): &(&Docset, &'a Page<'a>)| {
            let link = attributes(
                "href",
                site.href(&to(page), "", edition).map(|href| super::edition::Href { keeps_view: false, ..href }),
            );
            let summary = escape(&page.text("description").unwrap_or_default());
            format!(
                "<div class=\"card\"><h3><a{link}>{}</a></h3><div class=\"summary\">{summary}</div></div>\n",
                escape(&name_of(docset))
            )
        };
        let front = format!(
            "<section class=\"hub-section\"><div class=\"cards\">\n{}</div></section>",
            homes.iter().map(card).collect::<String>()
        );
        let missing = "<nav><p>There is no page at this address. Try the search, or <a href=\"/\">start from the top</a>.</p></nav>";
        for (path, title, layout, content, root) in [
            ("index.html", "Documentation", Layout::Landing, &*front, relative("", "")),
            ("404.html", "Page not found", Layout::Missing, missing, "/".into()),
        ] {
            if site.page_at(path).is_none() && !outputs.has(path) {
                let site_name = only.map_or("Documentation".into(), |(_, page)| name_of(page.file.docset));
                let (theme_url, home, is_static) = (
                    format!("{root}{}/", url_path(&theme.folder)),
                    format!(" href=\"{root}\""),
                    edition != Edition::Served,
                );
                let variables = Variables {
                    title: title.into(),
                    site_name,
                    lang: "en".into(),
                    layout,
                    theme: theme_url,
                    home,
                    root,
                    is_static,
                    ..Variables::default()
                };
                match theme.render(&variables, &format!("<h1>{title}</h1>\n{content}"), "") {
                    Ok(page) => outputs.add(Output::new(path.into(), Content::made(page))),
                    Err(diagnostic) => outputs.diagnostics.push(diagnostic),
                }
            }
        }
    }
}

//! `llms.txt`, as llmstxt.org has it, and the entries of `llms-full.txt`.

use super::links::{LinkBase, Links, leaves_site, resolve, split_suffix};
use super::listed_page::ListedPage;
use super::markdown::{destination, page_as_markdown, text_on_one_line};
use super::names::markdown_address;
use crate::error::Result;
use crate::protocol::{Toc, TocItem, address_key, url_path};
use percent_encoding::percent_decode_str;
use std::collections::{BTreeSet, HashMap};

const DEFAULT_SITE_NAME: &str = "Documentation";
/// For the pages that stand before the TOC's first chapter.
const FIRST_SECTION: &str = "Docs";
/// For the pages that no TOC has.
const LAST_SECTION: &str = "Other pages";
/// A description that so many pages have is the site's, which they got for lack of their own.
const SHARED_DESCRIPTION_PAGES: usize = 3;

/// Pages in the order of their TOCs, each once, with a section for each chapter.
pub(crate) struct Contents<'a> {
    pages: &'a [ListedPage],
    /// The folder of the list. It is empty, or ends with a slash.
    folder: &'a str,
    view: Option<&'a str>,
    sections: Vec<Section>,
    /// The indexes of the pages that are in no section yet, by [`address_key`].
    unplaced: HashMap<String, usize>,
}

struct Section {
    title: String,
    /// Indexes into [`Contents::pages`].
    pages: Vec<usize>,
}

impl<'a> Contents<'a> {
    /// `read_toc` gives the bytes of the file at a path, if the list's reader may see it.
    pub fn new(
        pages: &'a [ListedPage],
        folder: &'a str,
        view: Option<&'a str>,
        mut read_toc: impl FnMut(&str) -> Result<Option<Vec<u8>>>,
    ) -> Result<Self> {
        let mut contents = Self {
            pages,
            folder,
            view,
            sections: Vec::new(),
            unplaced: HashMap::new(),
        };
        for (index, page) in pages.iter().enumerate() {
            let key = address_key(&page.address).into_owned();
            contents.unplaced.insert(key, index);
        }
        for path in toc_paths(pages, folder) {
            // A file of the site's own may have that name and another shape.
            if let Some(bytes) = read_toc(&path)?
                && let Ok(toc) = serde_json::from_slice(&bytes)
            {
                contents.add_toc(&path, toc);
            }
        }
        let mut rest: Vec<_> = contents.unplaced.values().copied().collect();
        rest.sort_by_key(|&index| &pages[index].address);
        contents.add_section(LAST_SECTION, rest);
        Ok(contents)
    }

    fn add_toc(&mut self, path: &str, mut toc: Toc) {
        if let Some(view) = self.view {
            TocItem::narrow(&mut toc.items, view, &|_href| {});
        }
        // Neighbours that have no children share a section.
        let are_leaves = |a: &TocItem, b: &TocItem| a.children.is_empty() && b.children.is_empty();
        for run in toc.items.chunk_by(are_leaves) {
            let mut pages = Vec::new();
            self.take_pages(path, run, &mut pages);
            let title = match (run, pages.first()) {
                ([chapter], _) if !chapter.children.is_empty() => &chapter.toc_title,
                (_, Some(&first)) if !self.sections.is_empty() => &self.pages[first].head.title,
                _ => FIRST_SECTION,
            };
            self.add_section(title, pages);
        }
    }

    fn take_pages(&mut self, toc_path: &str, items: &[TocItem], taken: &mut Vec<usize>) {
        for item in items {
            if let Some(href) = &item.href
                && !leaves_site(href)
            {
                let address = address_meant(toc_path, href);
                taken.extend(self.unplaced.remove(&*address_key(&address)));
            }
            self.take_pages(toc_path, &item.children, taken);
        }
    }

    fn add_section(&mut self, title: &str, pages: Vec<usize>) {
        if !pages.is_empty() {
            let title = text_on_one_line(title);
            self.sections.push(Section { title, pages });
        }
    }

    /// The indexes of all pages.
    pub fn order(&self) -> impl Iterator<Item = usize> {
        let sections = self.sections.iter();
        sections.flat_map(|section| section.pages.iter().copied())
    }

    /// The site's name, and the description of its front page.
    pub fn preamble(&self) -> String {
        let first = self.order().next().map(|index| &self.pages[index]);
        let folder_key = address_key(self.folder);
        let is_front = |page: &&ListedPage| address_key(&page.address) == folder_key;
        let front = self.pages.iter().find(is_front).or(first);

        let mut name = front.map_or("", |page| &page.head.site_name);
        if name.is_empty() {
            name = DEFAULT_SITE_NAME;
        }
        let mut text = format!("# {}\n", text_on_one_line(name));
        if let Some(page) = front
            && !page.head.description.is_empty()
        {
            text += &format!("\n> {}\n", text_on_one_line(&page.head.description));
        }
        if let Some(view) = self.view {
            text += &format!("\nVersion: {}\n", text_on_one_line(view));
        }
        text
    }

    /// `llms.txt`. `base_of` says how to link to a page.
    pub fn index(&self, base_of: impl Fn(&'a ListedPage) -> LinkBase<'a>) -> String {
        let mut text = self.preamble();
        let mut description_uses = HashMap::new();
        for page in self.pages {
            *description_uses.entry(&page.head.description).or_insert(0) += 1;
        }
        // Parsers keep the sections in a map, so no two may have one title.
        let mut uses = HashMap::new();
        for section in &self.sections {
            let count = uses.entry(&section.title).or_insert(0);
            *count += 1;
            text += &match count {
                1 => format!("\n## {}\n\n", section.title),
                _ => format!("\n## {} ({count})\n\n", section.title),
            };
            for &index in &section.pages {
                let page = &self.pages[index];
                let description = &page.head.description;
                let is_shared = description_uses[description] >= SHARED_DESCRIPTION_PAGES;
                let link = self.link_to(page, base_of(page));
                if description.is_empty() || is_shared {
                    text += &format!("- {link}\n");
                } else {
                    text += &format!("- {link}: {}\n", text_on_one_line(description));
                }
            }
        }
        text
    }

    fn link_to(&self, page: &ListedPage, base: LinkBase) -> String {
        let url = url_in_view(&markdown_address(&page.address), base, self.view);
        // Parsers take the first `]` for the end of the name, even after a backslash.
        let title = page.head.title.replace('[', "(").replace(']', ")");
        format!("[{}]({})", text_on_one_line(&title), destination(&url))
    }
}

/// One page's part of `llms-full.txt`.
pub(crate) fn full_text_entry(html: &str, links: &Links, view: Option<&str>) -> String {
    let url = url_in_view(links.page, links.base, view);
    let markdown = page_as_markdown(html, links);
    format!("\n---\n\nSource: {url}\n\n{markdown}")
}

fn url_in_view(address: &str, base: LinkBase, view: Option<&str>) -> String {
    let url = base.url_of(&url_path(address).to_string());
    match view {
        Some(view) => format!("{url}?view={}", url_path(view)),
        None => url,
    }
}

/// The decoded address that `href` leads to from the file at `from`.
fn address_meant(from: &str, href: &str) -> String {
    let (path, _) = split_suffix(href);
    let resolved = resolve(from, path);
    percent_decode_str(&resolved).decode_utf8_lossy().into()
}

/// The TOCs that the pages use, outermost first. Within a folder, a TOC for restricted pages
/// (`toc.HASH.json`) sorts before the public one, whose entries it has too.
fn toc_paths(pages: &[ListedPage], folder: &str) -> Vec<String> {
    let mut paths = BTreeSet::from([format!("{folder}toc.json")]);
    for page in pages {
        if let Some(href) = &page.head.toc {
            paths.insert(address_meant(&page.address, href));
        }
    }
    let mut paths = Vec::from_iter(paths);
    paths.sort_by_key(|path| path.matches('/').count());
    paths
}

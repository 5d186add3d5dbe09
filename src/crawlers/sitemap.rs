//! `sitemap.xml`, as sitemaps.org has it.

use super::head::escape_markup;
use super::listed_page::ListedPage;
use super::names::ListName;
use crate::protocol::url_path;
use std::collections::BTreeMap;
use std::time::SystemTime;

const MAX_URLS: usize = 50_000;
/// The protocol allows 50 MiB, which leaves room for the lines around the entries.
const MAX_ENTRY_BYTES: usize = 50_000_000;
const MAX_URL_LENGTH: usize = 2047;

const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
const NAMESPACE: &str = "http://www.sitemaps.org/schemas/sitemap/0.9";

/// The URLs of some pages, in as many parts as the protocol's limits call for.
pub(crate) struct Sitemap {
    /// The URL of the folder that it is in.
    folder_url: String,
    /// The `<url>` elements of each.
    parts: Vec<String>,
}

impl Sitemap {
    /// The sitemap in `folder`. `top` is for the pages that were built without a URL. `None` if
    /// there is nothing to list, since the protocol allows no empty sitemap.
    pub fn of(pages: &[ListedPage], folder: &str, top: Option<&str>) -> Option<Self> {
        let mut dates_by_url = BTreeMap::new();
        for page in pages.iter().filter(|page| !page.head.is_out_of_sitemap) {
            let url = match (page.canonical(), top) {
                (Some(canonical), _) => canonical.to_owned(),
                (None, Some(top)) => format!("{top}{}", url_path(&page.address)),
                (None, None) => continue,
            };
            if url.len() <= MAX_URL_LENGTH && !url.contains(char::is_control) {
                dates_by_url.insert(url, page.modified);
            }
        }
        if dates_by_url.is_empty() {
            return None;
        }
        let top = pages.iter().find_map(ListedPage::configured_top).or(top)?;
        let entries = dates_by_url.iter().map(|(url, date)| entry(url, *date));
        Some(Self {
            folder_url: format!("{top}{}", url_path(folder)),
            parts: split_into_parts(entries),
        })
    }

    /// The names of its files.
    pub fn names(&self) -> Vec<ListName> {
        let mut names = vec![ListName::Sitemap];
        if self.parts.len() > 1 {
            names.extend((1..=self.parts.len()).map(ListName::SitemapPart));
        }
        names
    }

    /// `None` if it has no file of that name.
    pub fn file(&self, name: ListName) -> Option<String> {
        match (name, self.parts.as_slice()) {
            (ListName::Sitemap, [only]) => Some(document("urlset", only)),
            (ListName::Sitemap, _) => Some(self.index()),
            (ListName::SitemapPart(number), parts) if parts.len() > 1 => {
                let part = parts.get(number.checked_sub(1)?)?;
                Some(document("urlset", part))
            }
            _ => None,
        }
    }

    fn index(&self) -> String {
        let folder_url = escape_markup(&self.folder_url);
        let mut entries = String::new();
        for name in (1..=self.parts.len()).map(ListName::SitemapPart) {
            entries += &format!("<sitemap><loc>{folder_url}{name}</loc></sitemap>\n");
        }
        document("sitemapindex", &entries)
    }
}

fn entry(url: &str, modified: Option<SystemTime>) -> String {
    let mut entry = format!("<url><loc>{}</loc>", escape_markup(url));
    if let Some(time) = modified
        && let Ok(timestamp) = jiff::Timestamp::try_from(time)
    {
        entry += &format!("<lastmod>{timestamp}</lastmod>");
    }
    entry + "</url>\n"
}

fn split_into_parts(entries: impl Iterator<Item = String>) -> Vec<String> {
    let mut parts = Vec::new();
    let mut part = String::new();
    let mut count = 0;
    for entry in entries {
        if count == MAX_URLS || part.len() + entry.len() > MAX_ENTRY_BYTES {
            parts.push(std::mem::take(&mut part));
            count = 0;
        }
        part.push_str(&entry);
        count += 1;
    }
    parts.push(part);
    parts
}

fn document(root: &str, entries: &str) -> String {
    format!("{DECLARATION}<{root} xmlns=\"{NAMESPACE}\">\n{entries}</{root}>\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sitemap_of(count: usize, padding: usize) -> Sitemap {
        let page = |number| ListedPage {
            address: format!("d/{number}{}", "x".repeat(padding)),
            head: Default::default(),
            modified: None,
        };
        let pages: Vec<_> = (0..count).map(page).collect();
        Sitemap::of(&pages, "d/", Some("https://a.example/r&d/")).unwrap()
    }

    #[test]
    fn past_the_protocols_limits_the_sitemap_is_an_index() {
        assert_eq!(sitemap_of(50_000, 0).names(), [ListName::Sitemap]);

        let many = sitemap_of(50_001, 0);
        let index = many.file(ListName::Sitemap).unwrap();
        assert!(index.contains("<loc>https://a.example/r&amp;d/d/sitemap-2.xml</loc></sitemap>"));
        let count = |number| {
            let part = many.file(ListName::SitemapPart(number))?;
            Some(part.matches("<url>").count())
        };
        assert_eq!([0, 1, 2, 3].map(count), [None, Some(50_000), Some(1), None]);

        let long = sitemap_of(27_000, 2000);
        assert_eq!(long.names().len(), 3);
        assert!(long.file(ListName::SitemapPart(1)).unwrap().len() < 50 << 20);
    }
}

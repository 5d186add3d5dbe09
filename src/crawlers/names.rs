//! The addresses of the lists, and of pages as Markdown.

use crate::protocol::fold_case;
use std::fmt;

/// A file that lists the pages in its folder and below.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ListName {
    /// All addresses, or an index of the parts if they are too many for one file.
    Sitemap,
    /// They are numbered from 1.
    SitemapPart(usize),
    Llms,
    LlmsFull,
    /// Each page as a Markdown file, in a zip.
    LlmsZip,
}

impl ListName {
    /// Splits an address into its folder, which is empty or ends with a slash, and the list there.
    pub fn at(address: &str) -> Option<(&str, Self)> {
        let name_start = address.rfind('/').map_or(0, |slash| slash + 1);
        let (folder, name) = address.split_at(name_start);
        let list = match &*fold_case(name) {
            "sitemap.xml" => Self::Sitemap,
            "llms.txt" => Self::Llms,
            "llms-full.txt" => Self::LlmsFull,
            "llms.zip" => Self::LlmsZip,
            other => {
                let digits = other.strip_prefix("sitemap-")?.strip_suffix(".xml")?;
                Self::SitemapPart(digits.parse().ok()?)
            }
        };
        Some((folder, list))
    }
}

impl fmt::Display for ListName {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Sitemap => out.write_str("sitemap.xml"),
            Self::SitemapPart(number) => write!(out, "sitemap-{number}.xml"),
            Self::Llms => out.write_str("llms.txt"),
            Self::LlmsFull => out.write_str("llms-full.txt"),
            Self::LlmsZip => out.write_str("llms.zip"),
        }
    }
}

/// Where the lists say that the page at `address` is as Markdown.
pub(crate) fn markdown_address(address: &str) -> String {
    if address.is_empty() || address.ends_with('/') {
        format!("{address}index.md")
    } else {
        format!("{address}.md")
    }
}

/// The addresses of the pages that a request for Markdown may mean, the likeliest first. There are
/// none if `address` does not end in `.md`.
pub(crate) fn pages_meant_by(address: &str) -> Vec<String> {
    let Some((page, extension)) = address.rsplit_once('.') else {
        return Vec::new();
    };
    if !extension.eq_ignore_ascii_case("md") {
        return Vec::new();
    }
    let mut meant = vec![page.to_owned()];
    let name_start = page.rfind('/').map_or(0, |slash| slash + 1);
    let (folder, name) = page.split_at(name_start);
    let names_folder = matches!(&*fold_case(name), "" | "index" | "index.html" | "readme");
    if names_folder {
        meant.push(folder.to_owned());
        meant.extend(folder.strip_suffix('/').map(str::to_owned));
    }
    meant
}

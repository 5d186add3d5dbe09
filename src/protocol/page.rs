//! What a built page and TOC look like to whoever serves them. One file holds all of its versions,
//! and serving one version is a matter of leaving the others out. The service worker does the same.

use super::path::fold_case;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;

/// Begins a zone: a part of a page that only some versions have. The names of those versions
/// follow, joined by commas, and then `-->`. Zones never nest.
pub(crate) const ZONE_START: &str = "<!--zone ";
pub(crate) const ZONE_END: &str = "<!--/zone-->";
/// Among a zone's names, this stands for the readers who have no version.
pub(crate) const NO_VERSION: &str = "";
/// Marks a link that keeps the reader's version. It stands right after the `href`, as the tag's
/// last attribute.
pub(crate) const KEEPS_VIEW: &str = " data-view";

/// The ending of the file beside each page that holds it without its theme.
pub(crate) const RAW_PAGE: &str = ".raw.page.json";
/// The ending of the page beside each `toc.json` that shows it without scripts.
pub(crate) const CONTENTS_PAGE: &str = ".contents.html";

/// One spelling for all addresses of a page. `address` has no slash in front.
pub(crate) fn address_key(address: &str) -> Cow<'_, str> {
    let folded = fold_case(address);
    let bare = folded.strip_suffix(".html").unwrap_or(&folded);
    let key = match bare.strip_suffix("index") {
        Some(folder) if folder.is_empty() || folder.ends_with('/') => folder,
        _ => bare,
    };
    if key.len() == folded.len() {
        folded
    } else {
        key.to_owned().into()
    }
}

/// The origin answers at these addresses with its service worker and its page API.
pub(crate) const SCRIPT_NAMES: [&str; 2] = ["locomote-sw.js", "locomote.js"];

/// Whether an address is of the kind that the origin's own routes have.
pub(crate) fn is_api_like(address: &str) -> bool {
    let first_part = address.split('/').next().unwrap_or_default();
    first_part.ends_with(".api")
}

/// Reads the inside of an HTML comment. Gives the versions of the zone that it starts, the empty
/// string if it ends a zone, and `None` for any other comment.
pub(crate) fn zone_edge(comment: &str) -> Option<&str> {
    if comment == "/zone" {
        return Some("");
    }
    comment.strip_prefix("zone ")
}

/// The page for readers of one version. Without one, only the zones of [`NO_VERSION`] stay.
pub(crate) fn page_in_view(page: &str, view: Option<&str>) -> String {
    let page = keep_zones_of(page, view.unwrap_or(NO_VERSION));
    add_view_to_links(&page, view)
}

fn keep_zones_of(page: &str, view: &str) -> String {
    let mut kept = String::with_capacity(page.len());
    let mut parts = page.split(ZONE_START);
    kept.push_str(parts.next().unwrap_or_default());
    for part in parts {
        let (names, rest) = part.split_once("-->").unwrap_or_default();
        let (inside, after) = rest.split_once(ZONE_END).unwrap_or((rest, ""));
        if names.split(',').any(|name| name == view) {
            kept.push_str(inside);
        }
        kept.push_str(after);
    }
    kept
}

/// Adds `view=` to each link that has the [`KEEPS_VIEW`] mark, and removes the mark.
fn add_view_to_links(page: &str, view: Option<&str>) -> String {
    let end_of_marked_link = format!("\"{KEEPS_VIEW}>");
    let mut out = String::with_capacity(page.len());
    let mut rest = page;
    while let Some((before, after)) = rest.split_once(&end_of_marked_link) {
        let url_start = before.rfind('"').map_or(0, |quote| quote + 1);
        let (head, url) = before.split_at(url_start);
        out.push_str(head);
        match view {
            Some(view) => out.push_str(&with_parameter(url, "&amp;", "view", view)),
            None => out.push_str(url),
        }
        out.push_str("\">");
        rest = after;
    }
    out + rest
}

/// Adds a parameter to `url`, after `ampersand` if it has a query already. Nothing is escaped.
pub(crate) fn with_parameter(url: &str, ampersand: &str, name: &str, value: &str) -> String {
    let (path, fragment) = url.split_at(url.find('#').unwrap_or(url.len()));
    let separator = if path.contains('?') { ampersand } else { "?" };
    format!("{path}{separator}{name}={value}{fragment}")
}

/// The value of a URL's `view` parameter.
pub(crate) fn view_of(url: &str) -> Option<&str> {
    let without_fragment = url.split('#').next()?;
    let (_, query) = without_fragment.split_once('?')?;
    query.split('&').find_map(|pair| pair.strip_prefix("view="))
}

/// A table of contents, as a build writes it to `toc.json`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Toc {
    pub items: Vec<TocItem>,
    pub metadata: TocMetadata,
}

/// What holds for a whole table of contents: the versions that it has entries for.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct TocMetadata {
    pub monikers: Vec<String>,
}

/// One entry of a table of contents. "Moniker" is DocFX's word for the name of a version.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct TocItem {
    pub toc_title: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub href: Option<String>,
    /// Without any, it is shown in every version.
    pub monikers: Option<Vec<String>>,
    /// Where its children give it more versions than its page has: those of the page.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub page_monikers: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub blank_page_monikers: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub children: Vec<TocItem>,
}

impl TocItem {
    /// Keeps of `items` what one version has. `relink` is given each link that stays.
    pub fn narrow(items: &mut Vec<Self>, view: &str, relink: &impl Fn(&mut String)) {
        let has_view = |versions: &Option<Vec<String>>| match versions {
            Some(names) => names.iter().any(|name| name == view),
            None => true,
        };
        items.retain(|item| has_view(&item.monikers));
        for item in items {
            if !has_view(&item.page_monikers) {
                item.href = None;
            }
            if let Some(href) = &mut item.href {
                relink(href);
            }
            Self::narrow(&mut item.children, view, relink);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_view_keeps_its_zones_and_stays_in_links() {
        let page = r#"a<!--zone v1,v2-->b<!--/zone--><!--zone v10-->c<!--/zone--><a href="x?q#f" data-view><a href="y" data-view>"#;
        assert_eq!(
            page_in_view(page, Some("v1")),
            r#"ab<a href="x?q&amp;view=v1#f"><a href="y?view=v1">"#
        );
        assert_eq!(page_in_view(page, None), r#"a<a href="x?q#f"><a href="y">"#);
    }

    #[test]
    fn a_page_has_one_key() {
        assert_eq!(
            ["A/B.html", "a/Index", "index.html", "reindex"].map(address_key),
            ["a/b", "a/", "", "reindex"]
        );
    }
}

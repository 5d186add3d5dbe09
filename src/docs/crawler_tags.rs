//! The tags that a page has for search engines and for previews of links. They follow from the page
//! and its config alone. The server adds those that depend on where the page is served.

use super::homes::site_name;
use super::html::escape;
use super::output_mode::OutputMode;
use super::page::Page;
use super::site_model::SiteModel;
use super::target::Target;
use crate::crawlers::{NO_INDEX_TAG, NOT_IN_SITEMAP_TAG, canonical_tags};
use crate::protocol::url_path;
use serde_json::Value;

/// With a yes, each of these keys of the metadata keeps a page out of search engines.
const NO_INDEX_KEYS: [&str; 2] = ["noindex", "draft"];

pub(super) fn of_page(site: &SiteModel, page: &Page, mode: OutputMode) -> String {
    let mut tags = open_graph_tag("type", "article");
    tags += &open_graph_tag("title", &page.title);
    tags += &open_graph_tag("site_name", site_name(page.file.docset));
    if let Some(description) = page.text("description") {
        tags += &open_graph_tag("description", &description);
    }
    if let Some(image) = page.text("image")
        && (image.starts_with("https://") || image.starts_with("http://"))
    {
        tags += &open_graph_tag("image", &image);
    }

    if let Some(directives) = setting(page, "robots").and_then(robots_directives) {
        let directives = escape(&directives);
        tags += &format!("<meta name=\"robots\" content=\"{directives}\">\n");
    }
    if is_kept_from_index(page) {
        tags += NO_INDEX_TAG;
    } else if let Some(url) = canonical_url(site, page, mode) {
        tags += &canonical_tags(&url);
    }
    if setting(page, "sitemap").and_then(yes_or_no) == Some(false) {
        tags += NOT_IN_SITEMAP_TAG;
    }
    tags
}

fn open_graph_tag(property: &str, content: &str) -> String {
    let content = escape(content);
    format!("<meta property=\"og:{property}\" content=\"{content}\">\n")
}

/// The value of a key, in any letter case and with any `_` or `-` in it.
fn setting<'a>(page: &'a Page, name: &str) -> Option<&'a Value> {
    let has_name = |key: &str| {
        let letters = key.bytes().filter(|byte| !matches!(byte, b'_' | b'-'));
        letters
            .map(|byte| byte.to_ascii_lowercase())
            .eq(name.bytes())
    };
    let (_, value) = page.metadata.iter().find(|(key, _)| has_name(key))?;
    Some(value)
}

fn yes_or_no(value: &Value) -> Option<bool> {
    let text = match value {
        Value::String(text) => text.trim().to_ascii_lowercase(),
        other => other.to_string(),
    };
    match &*text {
        "true" | "yes" | "on" | "1" => Some(true),
        "false" | "no" | "off" | "0" => Some(false),
        _ => None,
    }
}

/// Reads `robots`, which is a text or a list of texts. A plain no forbids indexing.
fn robots_directives(value: &Value) -> Option<String> {
    if let Some(may_index) = yes_or_no(value) {
        return (!may_index).then(|| "noindex".into());
    }
    let words: Vec<&str> = match value {
        Value::Array(list) => list.iter().filter_map(Value::as_str).collect(),
        other => other.as_str().into_iter().collect(),
    };
    (!words.is_empty()).then(|| words.join(", ").to_lowercase())
}

fn is_kept_from_index(page: &Page) -> bool {
    let says_yes = |key| setting(page, key).and_then(yes_or_no) == Some(true);
    let stem = page.site_path.strip_suffix("/index");
    let is_not_found_page = matches!(stem.unwrap_or(&page.site_path), "404" | "errors/404");
    is_not_found_page || NO_INDEX_KEYS.into_iter().any(says_yes)
}

/// All versions of a page have the URL of its latest. `None` if the config names no host.
fn canonical_url(site: &SiteModel, page: &Page, mode: OutputMode) -> Option<String> {
    let host = &page.file.docset.host;
    if host.is_empty() {
        return None;
    }
    if mode == OutputMode::Served {
        return Some(format!("{host}/{}", url_path(&page.address)));
    }
    let latest = site.href(&Target::page(page), "", OutputMode::Static(None))?;
    let url = format!("{host}/{}", latest.url.trim_start_matches("./"));
    match url.strip_suffix("/index.html") {
        Some(folder) => Some(format!("{folder}/")),
        None => Some(url),
    }
}

//! Makes a page's links work from another place.

use crate::protocol::url_path;

/// Where a text is read.
#[derive(Clone, Copy)]
pub(crate) enum LinkBase<'a> {
    /// At this address, from the site's top. Links are relative to it.
    Address(&'a str),
    /// Anywhere. Links begin with this URL of the site's top, which ends with a slash.
    Top(&'a str),
}

impl LinkBase<'_> {
    /// The URL for `path`, which is from the site's top and is percent-encoded.
    pub(super) fn url_of(self, path: &str) -> String {
        let from = match self {
            Self::Top(top) => return [top, path].concat(),
            Self::Address(address) => url_path(address).to_string(),
        };
        let mut shared = 0;
        for (slash, _) in from.match_indices('/') {
            if !path.starts_with(&from[..=slash]) {
                break;
            }
            shared = slash + 1;
        }
        let upwards = "../".repeat(from[shared..].matches('/').count());
        let url = [&upwards, &path[shared..]].concat();
        if url.is_empty() || leaves_site(&url) {
            format!("./{url}")
        } else {
            url
        }
    }
}

/// The links of one page, for a text that is read elsewhere.
pub(crate) struct Links<'a> {
    /// The page's address, which its own links are relative to.
    pub page: &'a str,
    pub base: LinkBase<'a>,
    /// The text holds no other page, so a link to a heading can stay within it.
    pub is_alone: bool,
}

impl Links<'_> {
    pub(super) fn url_for(&self, href: &str) -> String {
        if leaves_site(href) || (self.is_alone && href.starts_with('#')) {
            return href.into();
        }
        if href.starts_with('/') {
            return match self.base {
                LinkBase::Top(top) => [scheme_and_host(top), href].concat(),
                LinkBase::Address(_) => href.into(),
            };
        }
        let (path, suffix) = split_suffix(href);
        self.base.url_of(&resolve(self.page, path)) + suffix
    }
}

/// Whether a URL has a scheme or a host.
pub(super) fn leaves_site(url: &str) -> bool {
    let first_part = url.split(['/', '?', '#']).next().unwrap_or_default();
    first_part.contains(':') || url.starts_with("//")
}

fn scheme_and_host(url: &str) -> &str {
    let third_slash = url.match_indices('/').nth(2);
    third_slash.map_or(url, |(position, _)| &url[..position])
}

/// Splits a URL into its path, and its query with its fragment.
pub(super) fn split_suffix(url: &str) -> (&str, &str) {
    url.split_at(url.find(['?', '#']).unwrap_or(url.len()))
}

/// Where the path of a link on the page at `address` leads: from the site's top, percent-encoded.
pub(super) fn resolve(address: &str, path: &str) -> String {
    let from = url_path(address).to_string();
    if path.is_empty() {
        return from;
    }
    let mut parts: Vec<&str> = from.split('/').collect();
    parts.pop();
    if path.starts_with('/') {
        parts.clear();
    }
    for part in path.trim_start_matches('/').split('/') {
        match part {
            "." => {}
            ".." if parts.last().is_some_and(|last| *last != "..") => {
                parts.pop();
            }
            _ => parts.push(part),
        }
    }
    if matches!(path.rsplit('/').next(), Some("." | "..")) {
        parts.push("");
    }
    parts.join("/")
}

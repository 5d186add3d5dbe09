//! A page or a redirection, with its address, title and versions.

use super::dialect_pages::title_in_dialect;
use super::parse::ParsedFile;
use super::parsed_page::{IdClaim, Layout, ParsedPage};
use super::paths::{base_of, join, stem};
use super::plan::PlannedFile;
use super::report::{Code, Diagnostic};
use super::versioning::{PageVersions, RangeEvaluator, share_a_version};
use crate::config::{AddressStyle, Metadata, Redirection};
use crate::protocol::{SCRIPT_NAMES, VersionId, Versions, is_api_like};
use serde_json::Value;
use std::collections::HashMap;
use std::sync::OnceLock;

/// What a reader gets at a page's address.
#[derive(Clone, Copy)]
pub(super) enum PageContent<'a> {
    Article(&'a ParsedFile<'a>),
    Redirection(&'a Redirection),
}

/// Something that answers at an address. Pages with different versions may share one.
pub(super) struct Page<'a> {
    pub file: &'a PlannedFile<'a>,
    pub content: PageContent<'a>,
    /// That of the config, overridden by the front matter.
    pub metadata: Metadata,
    pub title: String,
    /// Below the docset's base, without an extension.
    pub site_path: String,
    /// With no slash in front: `docs/a`, or `docs/` for an index.
    pub address: String,
    pub versioning: PageVersions,
    /// For each parsed anchor, an id that no other has in any of its versions.
    pub anchor_ids: Vec<String>,
    /// Indices into `anchor_ids`, sorted by id when a link first has a fragment.
    anchors_by_id: OnceLock<Vec<usize>>,
}

impl<'a> Page<'a> {
    pub fn new(
        file: &'a PlannedFile<'a>,
        content: PageContent<'a>,
        ranges: &mut RangeEvaluator,
    ) -> Self {
        let parsed = match content {
            PageContent::Article(source) => &source.page,
            PageContent::Redirection(_) => &ParsedPage::default(),
        };
        let mut metadata = file.configured_metadata();
        metadata.retain(|key, _| {
            !parsed
                .metadata
                .keys()
                .any(|own| own.eq_ignore_ascii_case(key))
        });
        metadata.extend(parsed.metadata.clone());

        let versioning = match content {
            PageContent::Article(_) => ranges.of_page(file, &metadata, parsed),
            PageContent::Redirection(moved) => ranges.of_redirection(file, &metadata, moved),
        };
        let title = match metadata_text(&metadata, "title") {
            Some(title) => title,
            None => {
                ranges.check_title_heading(parsed, &versioning);
                let file_name = stem(file.path.name());
                let heading = parsed.heading.clone();
                let title = heading.or_else(|| title_in_dialect(file.docset, file.path));
                title.unwrap_or_else(|| file_name.into())
            }
        };
        let site_path = page_path(&file.site_path);
        Self {
            file,
            content,
            metadata,
            title,
            address: address_of(
                join(base_of(file.docset), &site_path),
                file.docset.address_style,
            ),
            site_path,
            anchor_ids: distinct_ids(parsed, &versioning),
            anchors_by_id: OnceLock::new(),
            versioning,
        }
    }

    /// `None` for a redirection.
    pub fn parsed(&self) -> Option<&'a ParsedPage> {
        match self.content {
            PageContent::Article(source) => Some(&source.page),
            PageContent::Redirection(_) => None,
        }
    }

    pub fn is_article(&self) -> bool {
        self.parsed().is_some()
    }

    /// `None` for a page without versions, which is shown in all of them.
    pub fn versions(&self) -> Option<&Versions> {
        self.versioning.versions.as_ref()
    }

    /// A value of its metadata, on one line.
    pub fn text(&self, key: &str) -> Option<String> {
        metadata_text(&self.metadata, key)
    }

    /// What a TOC calls it.
    pub fn toc_title(&self) -> String {
        self.text("toc_title").unwrap_or_else(|| self.title.clone())
    }

    /// A diagnostic about the whole page, at its first line or at the line of its redirection.
    pub fn diagnostic(&self, code: Code, message: String) -> Diagnostic {
        match self.content {
            PageContent::Article(_) => Diagnostic::new(code, self.file.path.as_str(), 1, message),
            PageContent::Redirection(redirection) => {
                Diagnostic::at(code, &redirection.place, message)
            }
        }
    }

    /// The id of the anchor that `fragment` means in one version, or in any for `None`.
    pub fn find_anchor(&self, fragment: &str, version: Option<VersionId>) -> Option<&str> {
        let parsed = self.parsed()?;
        let is_shown = |zone| match (self.versioning.of_zone(zone), version) {
            (None, _) => true,
            (Some(versions), Some(version)) => versions.contains(version),
            (Some(versions), None) => !versions.is_empty(),
        };
        for &index in self.anchors_with_id(fragment) {
            if is_shown(parsed.anchors[index].zone) {
                return Some(&self.anchor_ids[index]);
            }
        }
        let anchors = self.anchor_ids.iter().zip(&parsed.anchors);
        let mut shown_ids = anchors
            .filter(|(_, anchor)| is_shown(anchor.zone))
            .map(|(id, _)| id.as_str());
        // A question is full of punctuation, which other tools spell differently in its id.
        let ignores_punctuation = parsed.layout == Some(Layout::Faq);
        shown_ids.find(|id| {
            id.eq_ignore_ascii_case(fragment)
                || (ignores_punctuation && letters_of(id) == letters_of(fragment))
        })
    }

    /// Without an index, a page of many footnotes would take quadratic time.
    fn anchors_with_id(&self, id: &str) -> &[usize] {
        let id_at = |index: &usize| self.anchor_ids[*index].as_str();
        let sorted = self.anchors_by_id.get_or_init(|| {
            let mut indices = Vec::from_iter(0..self.anchor_ids.len());
            indices.sort_by_key(id_at);
            indices
        });
        let start = sorted.partition_point(|index| id_at(index) < id);
        let end = sorted.partition_point(|index| id_at(index) <= id);
        &sorted[start..end]
    }
}

fn letters_of(id: &str) -> String {
    id.to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "")
}

fn metadata_text(metadata: &Metadata, key: &str) -> Option<String> {
    let (_, value) = metadata
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(key))?;
    let text = match value {
        Value::String(text) => text.split_whitespace().collect::<Vec<_>>().join(" "),
        Value::Number(number) => number.to_string(),
        _ => return None,
    };
    if text.is_empty() { None } else { Some(text) }
}

/// A source's site path without its extension, and with `index` in lower case.
fn page_path(site_path: &str) -> String {
    let bare = stem(site_path);
    let (folder, name) = bare.rsplit_once('/').unwrap_or(("", bare));
    if name.is_empty() || name.eq_ignore_ascii_case("index") {
        join(folder, "index")
    } else {
        join(folder, name)
    }
}

fn address_of(whole_path: String, style: AddressStyle) -> String {
    // Without its extension, the server's own route of that name would answer.
    if is_api_like(&whole_path) || SCRIPT_NAMES.contains(&whole_path.as_str()) {
        return whole_path + ".html";
    }
    match whole_path.strip_suffix("index") {
        Some(folder) if folder.is_empty() || folder.ends_with('/') => folder.into(),
        _ if style == AddressStyle::HtmlFile => whole_path + ".html",
        _ => whole_path,
    }
}

/// Numbers the headings that repeat an id. Two that are never shown together keep the same one, so
/// that a link to it works in every version.
fn distinct_ids(parsed: &ParsedPage, versioning: &PageVersions) -> Vec<String> {
    let mut versions_by_id = HashMap::<String, Vec<Option<&Versions>>>::new();
    // Counting on from the last number keeps a page of many equal headings from taking long.
    let mut last_numbers = HashMap::new();
    let mut ids = vec![String::new(); parsed.anchors.len()];
    let mut by_claim: Vec<_> = parsed.anchors.iter().enumerate().collect();
    by_claim.sort_by_key(|(_, anchor)| anchor.claim);
    for (index, anchor) in by_claim {
        let versions = versioning.of_zone(anchor.zone);
        let is_taken = |id: &str| {
            let holders = versions_by_id.get(id).map_or(&[][..], Vec::as_slice);
            holders
                .iter()
                .any(|&other| share_a_version(other, versions))
        };
        let mut id = anchor.id.clone();
        let number = last_numbers.entry((&anchor.id, versions)).or_insert(0);
        let may_be_numbered = anchor.heading.is_some() || anchor.claim == IdClaim::Yielding;
        while may_be_numbered && is_taken(&id) {
            *number += 1;
            id = format!("{}-{number}", anchor.id);
        }
        versions_by_id.entry(id.clone()).or_default().push(versions);
        ids[index] = id;
    }
    ids
}

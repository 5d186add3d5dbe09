//! Uids: the names by which pages link to the site's own pages, and to those of external xref maps.

use super::catalog::Catalog;
use super::input::Build;
use super::page::Page;
use super::paths::is_one_of;
use super::report::{Code, Diagnostic};
use crate::config::{Document, Node, Reference};
use crate::error::Result;
use crate::net::without_credentials;
use crate::protocol::Versions;
use reqwest::Url;
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};

/// An entry of an xref map.
#[derive(Serialize)]
pub(super) struct XrefSpec {
    pub uid: String,
    pub name: String,
    pub href: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub monikers: Vec<String>,
}

/// An entry of another site's map.
pub(super) struct ExternalSpec {
    pub spec: XrefSpec,
    /// Its further texts, such as `nameWithType`, each with its key.
    properties: Vec<(String, String)>,
}

impl ExternalSpec {
    /// The text that `?displayProperty=` chooses.
    pub fn property(&self, key: &str) -> Option<&str> {
        let mut properties = self.properties.iter();
        let (_, text) = properties.find(|(own, _)| own.eq_ignore_ascii_case(key))?;
        Some(text)
    }
}

/// An `xrefmap.json`, through which other sites link to this one.
#[derive(Default, Serialize)]
pub(super) struct XrefMap {
    pub references: Vec<XrefSpec>,
}

/// What each uid stands for.
#[derive(Default)]
pub(super) struct Uids {
    /// Indexes into the catalog's pages. Those of a uid are versions of one address, latest first.
    own: BTreeMap<String, Vec<usize>>,
    external: HashMap<String, Vec<ExternalSpec>>,
}

impl Uids {
    pub fn new(build: &Build, catalog: &Catalog, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut uids = Self::default();
        uids.add_pages(catalog, diagnostics);
        let mut seen = HashSet::new();
        for reference in build
            .setup
            .docsets
            .iter()
            .flat_map(|docset| &docset.xref_maps)
        {
            if !seen.insert(&reference.path) {
                continue;
            }
            // A map that is not restored has been reported as such.
            if let Err(error) = uids.add_map(build, reference)
                && !build.is_unrestored(reference)
            {
                let error = reference.place.blame(error);
                diagnostics.push(Diagnostic::of(
                    Code::InvalidConfig,
                    &error,
                    reference.name(),
                ));
            }
        }
        uids
    }

    fn add_pages(&mut self, catalog: &Catalog, diagnostics: &mut Vec<Diagnostic>) {
        let mut pages: Vec<_> = catalog.pages.iter().enumerate().collect();
        pages.retain(|(_, page)| page.is_article());
        pages.sort_by_key(|(_, page)| {
            let latest = page.versions().and_then(Versions::latest);
            (&page.address, Reverse(latest))
        });
        for (index, page) in pages {
            let Some(uid) = page.text("uid") else {
                continue;
            };
            let holders = self.own.entry(uid.clone()).or_default();
            match holders.first().map(|&first| &catalog.pages[first]) {
                Some(first) if !first.address.eq_ignore_ascii_case(&page.address) => {
                    diagnostics.push(duplicate_uid(&uid, first, page));
                }
                _ => holders.push(index),
            }
        }
    }

    fn add_map(&mut self, build: &Build, reference: &Reference) -> Result<()> {
        let bytes = build.read(reference)?;
        let document = Document::parse_by_content(&bytes, reference.name(), build.limits)?;
        let root = document.root();
        // With a base that is no absolute URL, the entries' addresses are used as they are.
        let base = root.text_of("baseUrl").or(reference.url.as_deref());
        let base = base.and_then(|base| Url::parse(base).ok());
        for entry in root.get("references").unwrap_or(root).items()? {
            if let Some(spec) = read_spec(entry, base.as_ref()) {
                let properties = read_properties(entry)?;
                let specs = self.external.entry(spec.uid.clone()).or_default();
                specs.push(ExternalSpec { spec, properties });
            }
        }
        Ok(())
    }

    /// The indexes in the catalog of the pages that have `uid`, the latest version first.
    pub fn own(&self, uid: &str) -> &[usize] {
        self.own.get(uid).map_or(&[], Vec::as_slice)
    }

    /// Each of the site's own uids, in order, with the indexes of its pages.
    pub fn all_own(&self) -> impl Iterator<Item = (&String, &Vec<usize>)> {
        self.own.iter()
    }

    pub fn external(&self, uid: &str) -> &[ExternalSpec] {
        self.external.get(uid).map_or(&[], Vec::as_slice)
    }
}

fn duplicate_uid(uid: &str, first: &Page, second: &Page) -> Diagnostic {
    let both_have_versions = first.versions().is_some() && second.versions().is_some();
    let code = if both_have_versions {
        Code::UidConflict
    } else {
        Code::DuplicateUid
    };
    let message = format!(
        "the uid {uid:?} is also that of {:?}, at another address; change one of them",
        first.file.path
    );
    let line = second.parsed().and_then(|parsed| parsed.uid_line);
    Diagnostic::new(code, second.file.path.as_str(), line.unwrap_or(1), message)
}

fn read_properties(entry: Node) -> Result<Vec<(String, String)>> {
    let mut properties = Vec::new();
    for member in entry.members_with_repeats()? {
        // An `href` may hold credentials, and maps are too large to keep the rest twice.
        if !is_one_of(member.key, &["uid", "name", "href"])
            && let Some(text) = member.scalar()
        {
            properties.push((member.key.into(), text.into()));
        }
    }
    Ok(properties)
}

/// `None` for an entry that nothing could link to.
fn read_spec(entry: Node, base: Option<&Url>) -> Option<XrefSpec> {
    let uid = entry.text_of("uid")?;
    let mut href = entry.text_of("href")?.to_owned();
    if let Some(base) = base
        && let Ok(absolute) = base.join(&href)
    {
        href = absolute.into();
    }
    // Credentials in the map's URL are not for pages.
    if let Ok(url) = Url::parse(&href)
        && url.authority().contains('@')
    {
        href = without_credentials(url).into();
    }
    let mut monikers = Vec::new();
    if let Some(names) = entry.get("monikers") {
        for name in names.one_or_more() {
            monikers.extend(name.scalar().map(str::to_lowercase));
        }
    }
    Some(XrefSpec {
        uid: uid.into(),
        name: entry.text_of("name").unwrap_or(uid).into(),
        href,
        monikers,
    })
}

//! Which versions a file and its zones have: its config's range, narrowed by its metadata, less
//! those in which it would be blank.

use super::input::Build;
use super::parsed_page::{Anchor, ParsedPage};
use super::plan::PlannedFile;
use super::report::{Code, Diagnostic};
use super::version_keys::VersionKeys;
use crate::config::{Definition, Dialect, Document, Metadata, Place, Redirection, WrittenRange};
use crate::error::{IoContext, Result};
use crate::limits::Limit;
use crate::protocol::{Monikers, Versions};
use crate::sources::Content;
use std::collections::{HashMap, HashSet};
use std::path::Path;

const HOW_TO_ENABLE: &str = "give the file a range under \"monikerRange\" in its docset's config";

/// The versions of a page and of its zones. Throughout, `None` stands for something without
/// versions, which is shown in all of them.
#[derive(Default)]
pub(super) struct PageVersions {
    pub versions: Option<Versions>,
    /// The versions of its range in which it has nothing to read.
    pub blank: Versions,
    pub zones: Vec<Option<Versions>>,
    /// Its range cannot be read. That is reported, and what follows from it is not.
    pub is_unreadable: bool,
}

/// The versions that a file's config and metadata give it.
struct FileVersions {
    versions: Versions,
    /// Those and the ones that `exclude_monikers` took away.
    before_exclusion: Versions,
}

/// A range cannot be read, and that has been reported.
struct Unreadable;

impl PageVersions {
    fn unreadable() -> Self {
        Self {
            versions: Some(Versions::default()),
            is_unreadable: true,
            ..Self::default()
        }
    }

    /// The versions of what stands in a zone, or outside all zones for `None`.
    pub fn of_zone(&self, zone: Option<usize>) -> Option<&Versions> {
        match zone {
            Some(zone) => self.zones.get(zone)?.as_ref(),
            None => self.versions.as_ref(),
        }
    }
}

/// Whether some reader would be shown both.
pub(super) fn share_a_version(first: Option<&Versions>, second: Option<&Versions>) -> bool {
    match (first, second) {
        (Some(first), Some(second)) => first.iter().any(|version| second.contains(version)),
        _ => true,
    }
}

/// Turns written ranges, such as `>= v2`, into sets of versions, and collects what is wrong with
/// them. A site without a definition of its versions gets one from the ranges, as they are met.
#[derive(Default)]
pub(super) struct RangeEvaluator {
    definition: Definition,
    evaluated: HashMap<String, Result<Versions>>,
    /// The definition could not be read. That is reported, and what follows from it is not.
    is_definition_broken: bool,
    /// One range that lacks a definition has been reported, and stands for all others.
    misses_definition: bool,
    diagnostics: Vec<Diagnostic>,
}

impl RangeEvaluator {
    pub fn new(build: &Build) -> Self {
        let mut ranges = Self::default();
        if let Some(path) = &build.overrides.monikers {
            let name = path.display().to_string();
            let bytes = read_from_disk(build, path, &name);
            ranges.add_definition(build, bytes, &name, &Place::new(&name, 1));
        }
        let mut seen = HashSet::new();
        for docset in &build.setup.docsets {
            if let Some(reference) = &docset.moniker_definition
                && seen.insert(&reference.path)
            {
                let bytes = build.read(reference);
                ranges.add_definition(build, bytes, reference.name(), &reference.place);
            }
        }
        ranges
    }

    fn add_definition(
        &mut self,
        build: &Build,
        bytes: Result<Vec<u8>>,
        name: &str,
        named_at: &Place,
    ) {
        let added = bytes
            .and_then(|bytes| Document::parse_by_content(&bytes, name, build.limits))
            .and_then(|document| self.definition.add(&document));
        if let Err(error) = added {
            self.is_definition_broken = true;
            let error = named_at.blame(error);
            self.diagnostics
                .push(Diagnostic::of(Code::InvalidConfig, &error, name));
        }
    }

    pub fn has_definition(&self) -> bool {
        self.definition.is_written
    }

    pub fn monikers(&self) -> &Monikers {
        &self.definition.monikers
    }

    pub fn into_diagnostics(self) -> Vec<Diagnostic> {
        self.diagnostics
    }

    /// Whether the versions of some page or zone are only a guess.
    pub fn has_unreadable_range(&self) -> bool {
        self.evaluated.values().any(Result::is_err)
    }

    fn report(&mut self, code: Code, file: &str, line: u32, message: impl Into<String>) {
        self.diagnostics
            .push(Diagnostic::new(code, file, line, message));
    }

    /// `None` for a range that cannot be read, which is reported at `file` and `line`.
    fn evaluate(&mut self, range: &str, file: &str, line: u32) -> Option<Versions> {
        if !self.evaluated.contains_key(range) {
            let versions = self.definition.evaluate(range);
            self.evaluated.insert(range.into(), versions);
        }
        match &self.evaluated[range] {
            Ok(versions) => Some(versions.clone()),
            Err(_) if self.is_definition_broken => None,
            Err(error) => {
                if !self.definition.is_written && range.contains(['<', '>']) {
                    if self.misses_definition {
                        return None;
                    }
                    self.misses_definition = true;
                }
                let error = error.clone().on_line(file, line);
                self.diagnostics
                    .push(Diagnostic::of(Code::InvalidRange, &error, file));
                None
            }
        }
    }

    pub fn evaluate_configured(&mut self, range: &WrittenRange) -> Option<Versions> {
        self.evaluate(&range.text, &range.place.file, range.place.line)
    }

    /// The versions of a file, where `line` is that of the range in its own metadata. A range that
    /// cannot be read leaves it in no version.
    pub fn of_file(
        &mut self,
        file: &PlannedFile,
        metadata: &Metadata,
        line: u32,
    ) -> Option<Versions> {
        match self.read_file_versions(file, metadata, line) {
            Ok(read) => read.map(|read| read.versions),
            Err(Unreadable) => Some(Versions::default()),
        }
    }

    /// Lists outlive the versions that they name, so an unknown name in one stops no build.
    fn remove_unknown_names(&mut self, keys: &mut VersionKeys, file: &str, line: u32) {
        if !self.has_definition() || self.is_definition_broken {
            return;
        }
        for name in keys.remove_unknown(|name| self.definition.evaluate(name).is_ok()) {
            let message = format!(
                "{name:?} is no version in the definition, and has no effect; \
                 correct it, or remove it"
            );
            self.report(Code::InvalidFrontMatter, file, line, message);
        }
    }

    /// `None` for a file without versions.
    fn read_file_versions(
        &mut self,
        file: &PlannedFile,
        metadata: &Metadata,
        line: u32,
    ) -> std::result::Result<Option<FileVersions>, Unreadable> {
        let path = file.path.as_str();
        let mut keys = VersionKeys::read(metadata);
        // Plain Markdown has no config, so the page's own range stands in for that one.
        let is_plain = file.docset.dialect == Dialect::Plain;
        let own_range = if is_plain { keys.chosen.as_ref() } else { None };
        let stand_in = own_range.map(|own| WrittenRange {
            text: own.range.to_string(),
            place: Place::new(path, line),
        });
        let Some(configured) = file.range.or(stand_in.as_ref()) else {
            if let Some(own) = keys.chosen.or(keys.excluded) {
                let message = format!("{:?} has no effect here; {HOW_TO_ENABLE}", own.key);
                self.report(Code::UnversionedPage, path, line, message);
            }
            return Ok(None);
        };
        if keys.has_ignored_list {
            let message = "\"monikers\" has no effect beside \"monikerRange\"; \
                remove one, or write \"replace_monikers\"";
            self.report(Code::InvalidFrontMatter, path, line, message);
        }

        self.remove_unknown_names(&mut keys, path, line);

        let mut before_exclusion = self.evaluate_configured(configured).ok_or(Unreadable)?;
        if let Some(own) = &keys.chosen {
            let own = self.evaluate(&own.range, path, line).ok_or(Unreadable)?;
            before_exclusion = before_exclusion.intersection(&own);
        }
        let mut versions = before_exclusion.clone();
        if let Some(own) = &keys.excluded {
            let excluded = self.evaluate(&own.range, path, line).ok_or(Unreadable)?;
            versions = versions.filter(|version| !excluded.contains(version));
        }

        if before_exclusion.is_empty() {
            let configured = &configured.text;
            let own = keys.chosen.as_ref().map_or(configured, |own| &own.range);
            let message = format!(
                "the range {own:?} has no version within the config's {configured:?}, \
                 so the file is left out; widen one"
            );
            self.report(Code::EmptyRange, path, line, message);
        } else if versions.is_empty() {
            let message = "\"exclude_monikers\" leaves no version, so the file is left out; \
                exclude fewer";
            self.report(Code::EmptyRange, path, line, message);
        }
        Ok(Some(FileVersions {
            versions,
            before_exclusion,
        }))
    }

    /// The versions of a redirection: those that it names, or else those that its source had.
    pub fn of_redirection(
        &mut self,
        file: &PlannedFile,
        metadata: &Metadata,
        redirection: &Redirection,
    ) -> PageVersions {
        // As for a page, names have no effect where the config gives no range.
        if redirection.monikers.is_empty() || file.range.is_none() {
            return self.of_page(file, metadata, &ParsedPage::default());
        }
        let place = &redirection.place;
        let range = redirection.monikers.join(" || ");
        match self.evaluate(&range, &place.file, place.line) {
            Some(versions) => PageVersions {
                versions: Some(versions),
                ..PageVersions::default()
            },
            None => PageVersions::unreadable(),
        }
    }

    pub fn of_page(
        &mut self,
        file: &PlannedFile,
        metadata: &Metadata,
        parsed: &ParsedPage,
    ) -> PageVersions {
        let line = parsed.range_line.unwrap_or(1);
        let of_file = match self.read_file_versions(file, metadata, line) {
            Ok(Some(of_file)) => of_file,
            Ok(None) => return self.of_unversioned_page(file, parsed),
            Err(Unreadable) => return PageVersions::unreadable(),
        };
        let range = of_file.versions;
        if range.is_empty() {
            return PageVersions {
                versions: Some(range),
                ..PageVersions::default()
            };
        }
        // A zone for a version that the page excludes is hidden, and is no fault.
        let zones = self.of_zones(file, parsed, &of_file.before_exclusion);
        let versions = versions_with_content(parsed, &range, &zones).intersection(&range);
        if versions.is_empty() {
            let message = "this page is blank in every version, and is left out; add text to it";
            self.report(Code::EmptyRange, file.path.as_str(), 1, message);
        }
        PageVersions {
            zones: zones
                .iter()
                .map(|zone| Some(zone.intersection(&versions)))
                .collect(),
            blank: range.filter(|version| !versions.contains(version)),
            versions: Some(versions),
            is_unreadable: false,
        }
    }

    fn of_unversioned_page(&mut self, file: &PlannedFile, parsed: &ParsedPage) -> PageVersions {
        if let Some(zone) = parsed.zones.first() {
            let path = file.path;
            let message =
                format!("{path:?} has no versions, so all of its zones are shown; {HOW_TO_ENABLE}");
            self.diagnostics.push(parsed.diagnostic_at(
                zone.position,
                Code::UnversionedPage,
                message,
            ));
        }
        PageVersions {
            zones: vec![None; parsed.zones.len()],
            ..PageVersions::default()
        }
    }

    /// Each zone's versions, within those of the zone around it and the page's `range`.
    fn of_zones(
        &mut self,
        file: &PlannedFile,
        parsed: &ParsedPage,
        range: &Versions,
    ) -> Vec<Versions> {
        let mut zones = Vec::<Versions>::with_capacity(parsed.zones.len());
        for zone in &parsed.zones {
            let zone_file = parsed.file_at(zone.position);
            let Some(own) = self.evaluate(&zone.range, zone_file, zone.position.line) else {
                // The build fails. Until then, the zone's text and anchors count as shown.
                zones.push(range.clone());
                continue;
            };
            let outer = zone
                .outer
                .and_then(|outer| zones.get(outer))
                .unwrap_or(range);
            let versions = own.intersection(outer);
            if versions.is_empty() && !outer.is_empty() {
                let message = format!(
                    "the zone {:?} has none of the versions that {:?} has here, \
                     and is never shown; correct its range",
                    zone.range, file.path
                );
                self.report(Code::EmptyRange, zone_file, zone.position.line, message);
            }
            zones.push(versions);
        }
        zones
    }

    /// A page has one title in all its versions, so the heading that gives it should stand in all.
    pub fn check_title_heading(&mut self, parsed: &ParsedPage, versioning: &PageVersions) {
        let is_top_heading = |anchor: &&Anchor| {
            anchor
                .heading
                .as_ref()
                .is_some_and(|heading| heading.level == 1)
        };
        let Some(title) = parsed.anchors.iter().find(is_top_heading) else {
            return;
        };
        let Some(zone) = title.zone.and_then(|zone| parsed.zones.get(zone)) else {
            return;
        };
        let Some(page_versions) = &versioning.versions else {
            return;
        };
        let mut shown_in = Versions::default();
        for anchor in &parsed.anchors {
            if anchor.heading == title.heading
                && let Some(versions) = versioning.of_zone(anchor.zone)
            {
                shown_in = shown_in.union(versions);
            }
        }
        if shown_in != *page_versions {
            let message = "this zone's heading is the page's title in every version; \
                give the page a \"title\" that suits all";
            self.diagnostics
                .push(parsed.diagnostic_at(zone.position, Code::InvalidZone, message));
        }
    }
}

fn read_from_disk(build: &Build, path: &Path, name: &str) -> Result<Vec<u8>> {
    path.metadata().cannot("read", path)?;
    Content::on_disk(path.into(), None).bytes_within(build.limits, Limit::ConfigSize, name)
}

/// The versions of `range` in which a page has something to read.
fn versions_with_content(parsed: &ParsedPage, range: &Versions, zones: &[Versions]) -> Versions {
    if parsed.has_content || parsed.zones.is_empty() {
        return range.clone();
    }
    let mut versions = Versions::default();
    for (zone, zone_versions) in parsed.zones.iter().zip(zones) {
        if zone.has_content {
            versions = versions.union(zone_versions);
        }
    }
    versions
}

//! One docset's settings, from `docfx.yml`, `docfx.json` or `center.json`. Keys are read in any
//! letter case.

use super::appearance::Appearance;
use super::book_settings::BookSettings;
use super::dialect::{AddressStyle, Dialect};
use super::ignore_patterns::IgnorePatterns;
use super::markdown_extensions::MarkdownExtensions;
use super::metadata::{Metadata, read_metadata};
use super::nav::NavSettings;
use super::needs::{Dependency, Needs, Reference};
use super::redirection::Redirection;
use super::report_rules::{ReportRule, read_report_rules};
use super::selection::{Selection, WrittenRange, read_key_as_glob, site_folder};
use super::syntax::{Document, Node, Place};
use crate::error::{Error, ErrorKind, Result};
use crate::glob::Globs;
use percent_encoding::percent_decode_str;

const KEYS: [&str; 27] = [
    "name",
    "baseUrl",
    "externalSite",
    "frameHosts",
    "files",
    "exclude",
    "template",
    "logo",
    "icon",
    "color",
    "editUrl",
    "repoUrl",
    "copyright",
    "globalMetadata",
    "fileMetadata",
    "routing",
    "routes",
    "redirections",
    "redirectionsWithoutId",
    "xref",
    "rules",
    "monikerRange",
    "monikerDefinition",
    "dependencies",
    "downloads",
    "dependencyLock",
    "$schema",
];
/// DocFX's own templates. Our theme stands in for them.
const STOCK_TEMPLATES: [&str; 5] = [
    "default",
    "modern",
    "statictoc",
    "docs.html",
    "default(zh-cn)",
];

/// A folder of Markdown that is built with one set of settings. A site has one or more.
#[derive(Default)]
pub(crate) struct Docset {
    pub name: String,
    pub dialect: Dialect,
    /// Only the pages of MkDocs have any.
    pub markdown_extensions: MarkdownExtensions,
    /// The folder of its config; empty at the top.
    pub folder: String,
    /// MkDocs' `docs_dir` or mdBook's `src`, from the source's top. Else the same as `folder`.
    pub pages_folder: String,
    /// The URL of the site's top without its last slash, if the config tells: the scheme and host
    /// of `baseUrl`, or the whole of MkDocs' `site_url`.
    pub host: String,
    /// Its part of the address, with no slash at either end.
    pub base: Option<String>,
    pub address_style: AddressStyle,
    /// The path under which another tool's config says that the site is hosted, without slashes.
    pub hosted_under: String,
    pub nav: NavSettings,
    /// MkDocs' `draft_docs`, for paths from `pages_folder`.
    pub drafts: IgnorePatterns,
    pub book: BookSettings,
    /// Where links go that begin with a slash and lead to no page of the site.
    pub external_site: Option<String>,
    /// The hosts whose pages may be shown in a frame, in lower case.
    pub frame_hosts: Vec<String>,
    pub selections: Vec<Selection>,
    /// In rising order of precedence.
    pub templates: Vec<Reference>,
    pub appearance: Appearance,
    pub metadata: Metadata,
    /// Metadata for the files that match.
    pub file_metadata: Vec<(Globs, Metadata)>,
    /// From the start of a source path to the start of an address.
    pub routes: Vec<(String, String)>,
    pub redirections: Vec<Redirection>,
    /// The redirections, and the files of them, that have no effect.
    pub lost_redirections: Vec<Error>,
    pub xref_maps: Vec<Reference>,
    /// Which warnings are muted or are errors, in rising order of precedence.
    pub report_rules: Vec<ReportRule>,
    /// The versions of the files that match.
    pub ranges: Vec<(Globs, WrittenRange)>,
    pub moniker_definition: Option<Reference>,
    /// What the keys `dependencies`, `downloads` and `dependencyLock` say.
    pub needs: Needs,
    pub place: Place,
    pub warnings: Vec<Error>,
    /// Each plugin, preprocessor or setting of another tool that has no effect here.
    pub unsupported: Vec<Error>,
}

impl Docset {
    /// A docset without a config: all Markdown in `folder`.
    pub fn standard(folder: &str) -> Result<Self> {
        Ok(Self {
            folder: folder.into(),
            pages_folder: folder.into(),
            selections: vec![Selection::read(folder, None, None)?],
            ..Self::default()
        })
    }

    /// Reads a config that lies in `folder`.
    pub fn read(document: &Document, folder: &str) -> Result<Self> {
        let root = document.root();
        let mut docset = Self {
            folder: folder.into(),
            pages_folder: folder.into(),
            place: root.place(),
            ..Self::default()
        };
        if !root.is_null() {
            docset.read_settings(root)?;
        }
        if let Some(build) = root.get("build") {
            docset.read_settings(build)?;
            docset.read_mappings(build)?;
            // A docfx.json of this shape has many keys that are meant for other tools.
            docset.warnings.clear();
        }

        let files = root.get("files").or(root.get("content"));
        let selects_pages = docset.selections.iter().any(|known| !known.is_resource);
        if files.is_some() || !selects_pages {
            let selection = Selection::read(folder, files, root.get("exclude"))?;
            docset.selections.insert(0, selection);
        }
        Ok(docset)
    }

    /// Reads the keys of the top level, of `build`, or of our section in another tool's config. An
    /// unknown one is a warning.
    pub(super) fn read_settings(&mut self, section: Node) -> Result<()> {
        if let Some(metadata) = section.get("globalMetadata") {
            let of_docfx = Appearance::of_docfx_metadata(metadata, &self.folder);
            self.appearance.inherit(&of_docfx);
        }
        for member in section.members()? {
            if self.appearance.read_member(member, &self.folder) || member.is_null() {
                continue;
            }
            let blame = |error| member.blame(error);
            match member.key.to_ascii_lowercase().as_str() {
                "name" => self.name = member.string()?.trim().into(),
                "baseurl" => self.set_base_url(member.string()?).map_err(blame)?,
                "externalsite" => {
                    self.external_site = Some(external_site(member.string()?).map_err(blame)?);
                }
                "framehosts" => self.frame_hosts = read_frame_hosts(member)?,
                "template" => self.templates = self.read_templates(member)?,
                "globalmetadata" => self.metadata = read_metadata(member)?,
                "filemetadata" => self.read_file_metadata(member)?,
                "routing" | "routes" => self.read_routes(member)?,
                "redirections" | "redirectionswithoutid" => self.read_redirections(member)?,
                "xref" => self.xref_maps = self.read_references(member.one_or_more())?,
                "rules" => self.report_rules.extend(read_report_rules(member)?),
                "monikerrange" => self.read_ranges(member)?,
                "monikerdefinition" => {
                    self.moniker_definition = Some(Reference::read(member, &self.folder)?);
                }
                "dependencies" | "downloads" | "dependencylock" => {
                    self.needs.read(member, &self.folder)?;
                }
                "files" | "content" | "exclude" | "build" | "$schema" => {}
                // These tell mdBook not to run our table of book.toml as a preprocessor.
                "renderers" | "optional" if self.dialect == Dialect::MdBook => {}
                _ => self.warnings.push(member.unknown_key(section.key, &KEYS)),
            }
        }
        Ok(())
    }

    /// Reads `build.content` and `build.resource`.
    fn read_mappings(&mut self, build: Node) -> Result<()> {
        for key in ["content", "resource"] {
            let Some(entries) = build.get(key) else {
                continue;
            };
            for entry in entries.one_or_more() {
                let groups = build.get("groups");
                let mut selection = Selection::read_mapping(&self.folder, entry, groups)?;
                selection.is_resource = key == "resource";
                self.selections.push(selection);
            }
        }
        Ok(())
    }

    fn read_references(&self, nodes: Vec<Node>) -> Result<Vec<Reference>> {
        let read = |node| Reference::read(node, &self.folder);
        nodes.into_iter().map(read).collect()
    }

    fn read_templates(&self, member: Node) -> Result<Vec<Reference>> {
        let mut templates = member.one_or_more();
        templates.retain(|template| match template.scalar() {
            Some(name) => !STOCK_TEMPLATES.contains(&name),
            None => true,
        });
        self.read_references(templates)
    }

    fn read_routes(&mut self, member: Node) -> Result<()> {
        for route in member.members()? {
            let target = if route.is_null() { "" } else { route.string()? };
            let from = site_folder(route.key).map_err(|error| route.blame(error))?;
            let to = site_folder(target).map_err(|error| route.blame(error))?;
            self.routes.push((from, to));
        }
        Ok(())
    }

    fn read_redirections(&mut self, member: Node) -> Result<()> {
        for entry in member.members()? {
            let mut redirection = Redirection::new(&self.folder, entry.key, entry)?;
            redirection.hands_on_id = member.key.eq_ignore_ascii_case("redirections");
            self.redirections.push(redirection);
        }
        Ok(())
    }

    /// Reads one range for all files, or a range for each glob.
    fn read_ranges(&mut self, member: Node) -> Result<()> {
        if !member.is_map() {
            let all_files = Globs::parse(&["**"])?;
            self.ranges.push((all_files, WrittenRange::read(member)?));
            return Ok(());
        }
        for entry in member.members_with_repeats()? {
            let files = read_key_as_glob(entry)?;
            self.ranges.push((files, WrittenRange::read(entry)?));
        }
        Ok(())
    }

    /// DocFX has `{key: {glob: value}}`. Writers also expect `{glob: {key: value}}` to work.
    fn read_file_metadata(&mut self, member: Node) -> Result<()> {
        for outer in member.members()? {
            let is_glob =
                outer.key.contains(['*', '/']) || outer.key.to_ascii_lowercase().ends_with(".md");
            if is_glob {
                let files = read_key_as_glob(outer)?;
                self.file_metadata.push((files, read_metadata(outer)?));
                continue;
            }
            for inner in outer.members_with_repeats()? {
                let files = read_key_as_glob(inner)?;
                let mut metadata = Metadata::new();
                metadata.insert(outer.key.into(), inner.to_json());
                self.file_metadata.push((files, metadata));
            }
        }
        Ok(())
    }

    /// Sets [`Self::host`] and [`Self::base`] from a whole URL or a path.
    pub fn set_base_url(&mut self, url: &str) -> Result<()> {
        let url = url.trim();
        let path = match url.split_once("://") {
            Some((_, rest)) => rest.find('/').map_or("", |slash| &rest[slash..]),
            None => url,
        };
        let base = site_folder(&percent_decode_str(path).decode_utf8_lossy())?;
        self.host = url[..url.len() - path.len()].into();
        self.base = Some(base);
        Ok(())
    }

    /// What must be restored because a value in the config is a URL.
    pub fn referenced_needs(&self) -> Needs {
        let mut needs = Needs::default();
        for file in self.xref_maps.iter().chain(&self.moniker_definition) {
            needs.downloads.extend(file.download());
        }
        for template in &self.templates {
            let Some(url) = &template.url else {
                continue;
            };
            let is_repository =
                url.contains('#') || url.ends_with(".git") || !url.starts_with("http");
            if is_repository {
                let mount = template.path.clone();
                let dependency = Dependency::new("template", mount, url, template.place.clone());
                needs.dependencies.push(dependency);
            } else {
                needs.downloads.extend(template.download());
            }
        }
        needs
    }
}

/// Gives each host as browsers spell it, with its port if that is not the usual one.
fn read_frame_hosts(member: Node) -> Result<Vec<String>> {
    let mut hosts = Vec::new();
    for entry in member.one_or_more() {
        let written = entry.string()?.trim();
        let host = written.strip_prefix("https://").unwrap_or(written);
        match reqwest::Url::parse(&format!("https://{host}")) {
            Ok(url) if url.path() == "/" && !host.contains(['*', '@']) => {
                hosts.push(url.authority().into());
            }
            _ => {
                let error = entry.error(format!("{written:?} is not the name of one host"));
                return Err(error.with_hint("write it like player.example.com"));
            }
        }
    }
    Ok(hosts)
}

/// Checks the URL of an external site, and gives it without a final slash.
pub(crate) fn external_site(text: &str) -> Result<String> {
    if let Ok(url) = reqwest::Url::parse(text.trim())
        && matches!(url.scheme(), "http" | "https")
    {
        return Ok(url.as_str().trim_end_matches('/').into());
    }
    let message = "the external site is not an http or https URL";
    Err(Error::new(ErrorKind::Invalid, message).with_hint("write it like https://www.example.com"))
}

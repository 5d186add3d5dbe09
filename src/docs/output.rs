//! The files of a build, each with who may see it.

use super::output_mode::OutputMode;
use super::page::Page;
use super::paths::{base_of, join};
use super::plan::Audience;
use super::report::{Code, Diagnostic};
use super::site_model::SiteModel;
use super::target::LinkedFile;
use crate::config::Docset;
use crate::error::Result;
use crate::protocol::{RAW_PAGE, RepoPath, Versions, address_key, fold_case};
use crate::sources::Content;
use std::collections::{BTreeMap, HashSet};

/// One file that a build writes.
pub(super) struct Output<'a> {
    pub path: String,
    pub content: Content,
    pub audience: Audience,
    /// The file that the manifest names as its source.
    pub source: Option<&'a RepoPath>,
    /// Where readers find it, with no slash in front.
    pub address: String,
    pub group: Option<VersionGroup<'a>>,
}

/// The folder that holds a docset's files for one set of versions. It keeps apart the files that
/// share an address.
pub(super) struct VersionGroup<'a> {
    /// The docset's base, which holds the folder.
    pub base: &'a str,
    /// The folder's name, which is a digest of the versions.
    pub name: String,
    pub versions: &'a Versions,
}

impl<'a> Output<'a> {
    /// A public file that has no source, and whose address is its path.
    pub fn new(path: String, content: Content) -> Self {
        Self {
            address: path.clone(),
            path,
            content,
            audience: None,
            source: None,
            group: None,
        }
    }

    /// A file of a docset, in the folder of its versions if it has any.
    pub fn grouped(
        site: &SiteModel,
        docset: &'a Docset,
        versions: Option<&'a Versions>,
        site_path: &str,
        content: Content,
    ) -> Self {
        let base = base_of(docset);
        let mut output = Self::new(join(base, site_path), content);
        if let Some(versions) = versions {
            let name = site.catalog.monikers.group(versions);
            output.path = join(base, &join(&name, site_path));
            output.group = Some(VersionGroup {
                base,
                name,
                versions,
            });
        }
        output
    }

    pub fn with_source(self, source: Option<&'a RepoPath>, audience: Audience) -> Self {
        Self {
            source,
            audience,
            ..self
        }
    }

    /// The files of a page. `contents` has its HTML, and then its raw form if there is one.
    pub fn of_page(
        site: &SiteModel,
        page: &'a Page,
        audience: Audience,
        mode: OutputMode,
        contents: Vec<Content>,
    ) -> Vec<Self> {
        let location = site.location(page, mode);
        let served = |ending: &str, content| {
            let site_path = [&page.site_path, ending].concat();
            let mut output =
                Self::grouped(site, page.file.docset, page.versions(), &site_path, content);
            output.address.clone_from(&location);
            output
        };
        let mut contents = contents.into_iter();
        let mut outputs = Vec::new();
        if let Some(html) = contents.next() {
            let output = match mode {
                OutputMode::Served => served(".html", html),
                OutputMode::Static(_) => Self::new(location.clone(), html),
            };
            outputs.push(output.with_source(Some(page.file.path), audience));
        }
        if mode == OutputMode::Served
            && let Some(raw) = contents.next()
        {
            outputs.push(served(RAW_PAGE, raw).with_source(None, audience));
        }
        outputs
    }

    /// Its path as if it had no versions.
    pub fn ungrouped_path(&self) -> String {
        match &self.group {
            Some(group) => self.path.replacen(&format!("{}/", group.name), "", 1),
            None => self.path.clone(),
        }
    }

    /// Whether the two are one file, which was added twice.
    fn is_same_as(&self, other: &Self) -> Result<bool> {
        if self.audience != other.audience {
            return Ok(false);
        }
        if self.source.is_some() && self.source == other.source {
            return Ok(true);
        }
        Ok(self.content.id()? == other.content.id()?)
    }

    fn describe(&self) -> String {
        match self.source {
            Some(source) => format!("{source:?}"),
            None => "a file that the build makes".into(),
        }
    }
}

/// A link to a file, whose audience is not known until all links are.
struct FileLink<'a> {
    file: LinkedFile<'a>,
    /// The audience of what links to it.
    from: Audience,
}

/// The files that a build has made so far, and what was found wrong in making them.
#[derive(Default)]
pub(super) struct Outputs<'a> {
    /// By folded path, since the output may go to a file system that ignores case.
    pub files: BTreeMap<String, Output<'a>>,
    pub diagnostics: Vec<Diagnostic>,
    links: Vec<FileLink<'a>>,
}

impl<'a> Outputs<'a> {
    pub fn has(&self, path: &str) -> bool {
        self.files.contains_key(&*fold_case(path))
    }

    /// Adds a file. If another has its path, that one stays, and the conflict is reported.
    pub fn add(&mut self, output: Output<'a>) -> Result<()> {
        let key = fold_case(&output.path).into_owned();
        if let Some(existing) = self.files.get(&key) {
            if !existing.is_same_as(&output)? {
                self.diagnostics.push(conflict(existing, &output));
            }
        } else {
            self.files.insert(key, output);
        }
        Ok(())
    }

    pub fn add_all(&mut self, outputs: Vec<Output<'a>>) -> Result<()> {
        for output in outputs {
            self.add(output)?;
        }
        Ok(())
    }

    /// Notes that something for the audience `from` links to `file`.
    pub fn note_link(&mut self, file: LinkedFile<'a>, from: Audience) {
        self.links.push(FileLink { file, from });
    }

    /// Adds the files whose links were noted. A file that only restricted pages link to is as
    /// restricted as they are, even if a glob lists it.
    pub fn add_linked_files(&mut self) -> Result<()> {
        let mut links = std::mem::take(&mut self.links);
        // Public links sort first, and the first link to a file decides.
        links.sort_by_key(|link| link.from);
        let mut seen = HashSet::new();
        for FileLink { file, from } in links {
            if !seen.insert((file.source, file.output_path.clone())) {
                continue;
            }
            if let Some(listed) = self.files.get_mut(&*fold_case(&file.output_path))
                && listed.source == Some(file.source)
            {
                listed.audience = listed.audience.or(from);
                continue;
            }
            let output = Output::new(file.output_path, file.content.clone());
            self.add(output.with_source(Some(file.source), file.audience.or(from)))?;
        }
        Ok(())
    }

    /// Reports each file that is where another's folder would be.
    pub fn check_folders(&mut self) {
        for (path, output) in &self.files {
            for (slash, _) in path.match_indices('/') {
                if let Some(in_the_way) = self.files.get(&path[..slash]) {
                    self.diagnostics.push(conflict(in_the_way, output));
                }
            }
        }
    }

    /// Reports each page that is served in place of a generated file, as `toc.json.md` is.
    pub fn check_addresses(&mut self, pages: &[Page]) {
        for page in pages {
            if let Some(hidden) = self.files.get(&*address_key(&page.address)) {
                let message = format!(
                    "readers who ask for the file {:?} get this page; rename or route one",
                    hidden.path
                );
                let path = page.file.path.as_str();
                self.diagnostics
                    .push(Diagnostic::new(Code::HiddenFile, path, 1, message));
            }
        }
    }

    pub fn into_files(self) -> Result<BTreeMap<RepoPath, Content>> {
        self.files
            .into_values()
            .map(|output| Ok((RepoPath::new(&output.path)?, output.content)))
            .collect()
    }
}

fn conflict(first: &Output, second: &Output) -> Diagnostic {
    let source = second.source.or(first.source);
    let file = source.map_or(second.path.as_str(), RepoPath::as_str);
    let message = format!(
        "{} and {} would both be at {:?}; rename or exclude one",
        first.describe(),
        second.describe(),
        first.path
    );
    Diagnostic::new(Code::AddressConflict, file, 1, message)
}

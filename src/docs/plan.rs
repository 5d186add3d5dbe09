//! The plan stage: which files are pages, TOCs and resources, where each goes, and who may see it.
//! All of that follows from paths, so no file is read.

use super::dialect_pages::site_path_in_dialect;
use super::input::Build;
use super::paths::{FileKind, TOC_NAMES, base_of, is_one_of, join, may_be_resource, stem};
use crate::config::{
    CONFIG_FILE, DOCS_CONFIGS, Dialect, Docset, Fileset, FilesetId, MANIFEST_FILE, Metadata,
    Redirection, Rules, Selection, WrittenRange,
};
use crate::error::Result;
use crate::limits::Limits;
use crate::protocol::{RepoPath, fold_case};
use crate::sources::{Content, Gaps, Overrides, Setup, Sources};
use std::collections::{HashMap, HashSet};
use std::sync::OnceLock;

/// The folder for files that have no place of their own in a docset.
pub(super) const OTHER_FILES: &str = "_files";

/// The restricted fileset that something belongs to, or `None` if it is for everyone.
pub(super) type Audience = Option<FilesetId>;

/// A file that a docset publishes, with its place in the site.
pub(super) struct PlannedFile<'a> {
    pub kind: FileKind,
    pub docset: &'a Docset,
    pub path: &'a RepoPath,
    /// `None` for the source of a redirection, which no longer exists.
    pub content: Option<&'a Content>,
    /// Its path below the docset's base, after routing, and still with its own extension.
    pub site_path: String,
    /// The versions that the config gives it.
    pub range: Option<&'a WrittenRange>,
    pub audience: Audience,
}

impl PlannedFile<'_> {
    pub fn is_in(&self, docset: &Docset) -> bool {
        std::ptr::eq(self.docset, docset)
    }

    /// Its path from the site's top.
    pub fn whole_path(&self) -> String {
        join(base_of(self.docset), &self.site_path)
    }

    /// The form of its path that the docset's globs are matched against.
    pub fn folded_path(&self) -> String {
        folded_path_in(self.docset, self.path)
    }

    /// The metadata that the config gives it: the docset's, overridden by that of its globs.
    pub fn configured_metadata(&self) -> Metadata {
        let folded = self.folded_path();
        let mut metadata = self.docset.metadata.clone();
        for (globs, more) in &self.docset.file_metadata {
            if globs.matches(&folded) {
                metadata.extend(more.clone());
            }
        }
        metadata
    }
}

/// A redirection, placed where its source would be if that still existed.
pub(super) struct PlannedRedirection<'a> {
    pub file: PlannedFile<'a>,
    pub redirection: &'a Redirection,
}

/// What a page gets when it asks for a file.
pub(super) enum Lookup<'a> {
    Found(&'a RepoPath, &'a Content),
    Absent,
    /// It would be in the dependency that is mounted at this path.
    Unrestored(&'a RepoPath),
    /// It is restricted, configuration, or hidden.
    Closed,
    /// It is a draft, and this build shows none.
    Draft,
}

impl Lookup<'_> {
    /// A text that differs whenever the page that asked could come out differently.
    pub fn outcome(&self) -> Result<String> {
        Ok(match self {
            Self::Found(path, content) => format!("{} {}", content.id()?, path.as_str()),
            Self::Unrestored(mount) => format!("unrestored {}", mount.as_str()),
            Self::Absent => "absent".into(),
            Self::Closed => "closed".into(),
            Self::Draft => "draft".into(),
        })
    }
}

/// A file of the source that may be linked to, with who may see it.
pub(super) struct Linkable<'a> {
    pub path: &'a RepoPath,
    pub content: &'a Content,
    pub audience: Audience,
}

/// The docset that publishes a file.
struct Owner<'a> {
    docset: &'a Docset,
    /// The globs that list the file. A published dependency's files need none.
    selection: Option<&'a Selection>,
}

/// The files that a build publishes. Later stages open every file through the plan, which keeps
/// restricted text out of pages for a wider audience.
pub(super) struct Plan<'a> {
    pub build: &'a Build<'a>,
    /// Sorted by path.
    pub files: Vec<PlannedFile<'a>>,
    by_path: HashMap<&'a RepoPath, usize>,
    /// The drafts that this build must not show. They are known only once the pages are parsed.
    closed_drafts: OnceLock<HashSet<RepoPath>>,
}

impl<'a> Plan<'a> {
    pub fn new(build: &'a Build<'a>) -> Self {
        let mut plan = Self {
            build,
            files: Vec::new(),
            by_path: HashMap::new(),
            closed_drafts: OnceLock::new(),
        };
        // An earlier build's output holds restricted pages, at paths that no rule names.
        let output_folders = earlier_output_folders(build.sources);
        for (path, source) in build.sources.iter() {
            if !source.is_published || is_in_any(path, &output_folders) {
                continue;
            }
            if let Some(file) = plan.plan_file(path) {
                plan.by_path.insert(path, plan.files.len());
                plan.files.push(file);
            }
        }
        plan.add_unlisted_tocs();
        plan.move_clashing_resources();
        plan
    }

    fn plan_file(&self, path: &'a RepoPath) -> Option<PlannedFile<'a>> {
        let owner = self.owner_of(path)?;
        let (real_path, content) = self.build.sources.follow(path.as_str())?;
        if !self.is_readable(path) || !self.is_readable(real_path) || self.is_build_input(path) {
            return None;
        }
        let mut file = self.place(owner.docset, owner.selection, path);
        file.content = Some(content);
        file.audience = file.audience.or(self.restriction_at(real_path.as_str()));
        Some(file)
    }

    /// Globs such as `**/*.md` are meant to choose pages, and miss their `toc.yml`. So a page gets
    /// the nearest TOC above it even if no glob lists that, unless its docset lists others in the
    /// same format.
    fn add_unlisted_tocs(&mut self) {
        let format_of = |docset: &'a Docset, toc: &RepoPath| {
            let is_markdown = toc.extension().eq_ignore_ascii_case("md");
            (docset.folder.as_str(), is_markdown)
        };
        let mut listed_formats = HashSet::new();
        for toc in self.files_of_kind(FileKind::Toc) {
            listed_formats.insert(format_of(toc.docset, toc.path));
        }
        let mut seen_folders = HashSet::new();
        let mut seen_tocs = HashSet::new();
        let mut added = Vec::new();
        for page in self.files_of_kind(FileKind::Page) {
            if page.docset.dialect == Dialect::DocFx
                && seen_folders.insert(page.path.folder())
                && let Some(toc) = self.nearest_toc(page)
                && self.planned(toc).is_none()
                && !listed_formats.contains(&format_of(page.docset, toc))
                && seen_tocs.insert(toc)
            {
                added.extend(self.plan_unlisted_toc(toc, page));
            }
        }
        if added.is_empty() {
            return;
        }
        self.files.extend(added);
        self.files.sort_by_key(|file| file.path);
        for (index, file) in self.files.iter().enumerate() {
            self.by_path.insert(file.path, index);
        }
    }

    /// The nearest TOC file above a page, within its docset. One that a glob lists comes first.
    fn nearest_toc(&self, page: &PlannedFile) -> Option<&'a RepoPath> {
        for folder in page.path.folders().rev().chain([""]) {
            if folder.len() < page.docset.folder.len() {
                break;
            }
            let paths = TOC_NAMES.map(|name| self.build.sources.find(&join(folder, name)));
            let found = paths.into_iter().flatten();
            if let Some(toc) = found.min_by_key(|toc| self.planned(toc).is_none()) {
                return Some(toc);
            }
        }
        None
    }

    /// Places a TOC as the globs that list `page` would.
    fn plan_unlisted_toc(
        &self,
        path: &'a RepoPath,
        page: &PlannedFile<'a>,
    ) -> Option<PlannedFile<'a>> {
        let docset = page.docset;
        let linkable = self.linkable(path.as_str())?;
        let selection = self.owner_of(page.path)?.selection?;
        let inner = path.inside(&selection.folder);
        let is_excluded = inner.is_some_and(|inner| selection.exclude.matches(&fold_case(inner)));
        if is_excluded || path.inside(&docset.folder).is_none() {
            return None;
        }
        let selection = inner.is_some().then_some(selection);
        let mut file = self.place(docset, selection, path);
        file.kind = FileKind::Toc;
        file.content = Some(linkable.content);
        file.audience = file.audience.or(linkable.audience);
        // The globs that give the pages their versions are likely to miss it too.
        let as_markdown = RepoPath::join(path.folder(), "toc.md")?;
        file.range = file.range.or(range_of(docset, selection, &as_markdown));
        Some(file)
    }

    /// Whether a file would be a page if its name ended in `.md`, and is not excluded as it is.
    pub fn is_among_pages(&self, path: &RepoPath) -> bool {
        let Ok(as_markdown) = RepoPath::new(&format!("{}.md", path.as_str())) else {
            return false;
        };
        let selection = self
            .owner_of(&as_markdown)
            .and_then(|owner| owner.selection);
        selection.is_some_and(|selection| {
            let inner = path.inside(&selection.folder).unwrap_or_default();
            !selection.is_resource && !selection.exclude.matches(&fold_case(inner))
        })
    }

    /// Whether it is a template, an xref map or a definition of versions.
    fn is_build_input(&self, path: &RepoPath) -> bool {
        self.build.setup.docsets.iter().any(|docset| {
            let mut inputs = docset
                .templates
                .iter()
                .chain(&docset.xref_maps)
                .chain(&docset.moniker_definition);
            inputs.any(|input| input.path == *path || path.inside(input.path.as_str()).is_some())
        })
    }

    /// Versions of a folder may be routed to one address, and each have an image of the same name.
    fn move_clashing_resources(&mut self) {
        let mut taken = HashSet::new();
        for file in &mut self.files {
            if file.kind != FileKind::Resource {
                continue;
            }
            let is_first = taken.insert(fold_case(&file.whole_path()).into_owned());
            if !is_first {
                file.site_path = join(OTHER_FILES, file.path.as_str());
            }
        }
    }

    fn owner_of(&self, path: &RepoPath) -> Option<Owner<'a>> {
        let setup = self.build.setup;
        let owner = match self.owner_by_glob(path) {
            Some(owner) => owner,
            // What a published dependency brings is taken even if no glob names it.
            None if !self.build.sources.is_own(path) && may_be_resource(path) => Owner {
                docset: self.docset_of(path).or(setup.docsets.first())?,
                selection: None,
            },
            None => return None,
        };
        let is_in_docset_left_out = setup.left_out.iter().any(|folder| {
            folder.len() > owner.docset.folder.len() && path.inside(folder).is_some()
        });
        if is_in_docset_left_out {
            None
        } else {
            Some(owner)
        }
    }

    /// Of two docsets whose globs list a file, the inner one gets it.
    fn owner_by_glob(&self, path: &RepoPath) -> Option<Owner<'a>> {
        let lists_path = |selection: &&Selection| {
            let inner = path.inside(&selection.folder);
            inner.is_some_and(|inner| selection.takes(&fold_case(inner)))
        };
        let candidates = self.build.setup.docsets.iter().filter_map(|docset| {
            let selection = docset.selections.iter().find(lists_path)?;
            Some(Owner {
                docset,
                selection: Some(selection),
            })
        });
        candidates.max_by_key(|owner| owner.docset.folder.len())
    }

    /// The innermost docset whose folder holds `path`.
    pub fn docset_of(&self, path: &RepoPath) -> Option<&'a Docset> {
        let docsets = self.build.setup.docsets.iter();
        docsets
            .filter(|docset| path.inside(&docset.folder).is_some())
            .max_by_key(|docset| docset.folder.len())
    }

    pub fn place_redirections(&self) -> Vec<PlannedRedirection<'a>> {
        let mut planned = Vec::new();
        for docset in &self.build.setup.docsets {
            for redirection in &docset.redirections {
                let path = &redirection.source;
                let holds_path = |selection: &&Selection| {
                    !selection.is_resource && path.inside(&selection.folder).is_some()
                };
                let listing = self.owner_of(path).and_then(|owner| owner.selection);
                let selection = listing.or_else(|| docset.selections.iter().find(holds_path));
                let mut file = self.place(docset, selection, path);
                file.kind = FileKind::Page;
                planned.push(PlannedRedirection { file, redirection });
            }
        }
        planned
    }

    fn place(
        &self,
        docset: &'a Docset,
        selection: Option<&'a Selection>,
        path: &'a RepoPath,
    ) -> PlannedFile<'a> {
        let kind = match selection {
            Some(selection) if !selection.is_resource => FileKind::in_dialect(docset.dialect, path),
            _ => FileKind::Resource,
        };
        let mut site_path = site_path_of(docset, selection, path);
        let mut audience = self.audience_in_site(docset, kind, path, &site_path);
        if let Some(moved) = site_path_in_dialect(self.build.sources, docset, path, &site_path) {
            audience = audience.or(self.audience_in_site(docset, kind, path, &moved));
            site_path = moved;
        }
        PlannedFile {
            kind,
            docset,
            path,
            content: None,
            audience,
            site_path,
            range: range_of(docset, selection, path),
        }
    }

    /// A restriction may be written for a file's source or for its address.
    fn audience_in_site(
        &self,
        docset: &Docset,
        kind: FileKind,
        path: &RepoPath,
        site_path: &str,
    ) -> Audience {
        if !self.build.has_restricted_filesets() {
            return None;
        }
        let mut spellings = vec![path.as_str().to_owned()];
        spellings.extend(address_spellings(docset, site_path));
        if kind == FileKind::Resource {
            // An image or an include is as closed as the address to which the pages beside it move.
            for selection in &docset.selections {
                if selection.folder != docset.folder
                    && let Some(inner) = path.inside(&selection.folder)
                {
                    let moved = join(&selection.destination, inner);
                    spellings.extend(address_spellings(docset, &moved));
                }
            }
        }
        spellings
            .iter()
            .filter_map(|spelling| self.restriction_at(spelling))
            .min()
    }

    /// The restricted fileset whose globs match exactly this path.
    pub fn restriction_at(&self, path: &str) -> Audience {
        let filesets = &self.build.rules.filesets;
        // Under a root, a glob may spell an address from the top too.
        let from_top = || filesets.restriction(&filesets.root()?.join(path));
        filesets.restriction(path).or_else(from_top)
    }

    pub fn files_of_kind(&self, kind: FileKind) -> impl Iterator<Item = &PlannedFile<'a>> {
        self.files.iter().filter(move |file| file.kind == kind)
    }

    pub fn planned(&self, path: &RepoPath) -> Option<&PlannedFile<'a>> {
        self.by_path.get(path).map(|&index| &self.files[index])
    }

    /// Where a file goes that is published only because a page of `linking_docset` links to it.
    pub fn path_of_unlisted(&self, path: &RepoPath, linking_docset: &Docset) -> String {
        if let Some(docset) = self.docset_of(path)
            && let Some(inner) = path.inside(&docset.folder)
        {
            return join(base_of(docset), inner);
        }
        join(base_of(linking_docset), &join(OTHER_FILES, path.as_str()))
    }

    /// Whether its docset says not to publish it, or is itself left out of this build.
    pub fn is_excluded(&self, path: &RepoPath) -> bool {
        let excludes_path = |selection: &Selection| {
            let inner = path.inside(&selection.folder);
            inner.is_some_and(|inner| selection.exclude.matches(&fold_case(inner)))
        };
        let docset = self.docset_of(path);
        docset.is_some_and(|docset| docset.selections.iter().all(excludes_path))
            || is_in_any(path, &self.build.setup.left_out)
    }

    /// Who may see a file of the source, even one that is not published, such as an include.
    pub fn audience_of(&self, path: &'a RepoPath) -> Audience {
        if !self.build.has_restricted_filesets() {
            return None;
        }
        if let Some(file) = self.planned(path) {
            return file.audience;
        }
        match self.docset_of(path) {
            Some(docset) => self.place(docset, None, path).audience,
            None => self.restriction_at(path.as_str()),
        }
    }

    /// Whether what is for `audience` can be read without credentials.
    pub fn is_public(&self, audience: Audience) -> bool {
        audience.is_none() && !self.build.rules.users.required
    }

    /// Whether something for `inner` may be shown inside something for `outer`.
    pub fn may_show(&self, inner: Audience, outer: Audience) -> bool {
        let filesets = &self.build.rules.filesets;
        match (inner, outer) {
            (None, _) => true,
            (Some(_), None) => false,
            (Some(inner), Some(outer)) => filesets[outer].is_no_wider_than(&filesets[inner]),
        }
    }

    /// Whether any reader may see it. Nobody may see configs, or hidden and private files.
    pub fn is_readable(&self, path: &RepoPath) -> bool {
        let name = path.name().to_ascii_lowercase();
        let is_rules_or_backup = name.contains(CONFIG_FILE) && !name.ends_with(".md");
        let is_config = is_rules_or_backup
            || is_one_of(&name, &DOCS_CONFIGS)
            || self.build.setup.configs.contains(path);
        !is_config && self.build.rules.filesets.classify(path).is_some()
    }

    /// From now on, these files can be neither opened nor linked to. A build calls this once.
    pub fn close_drafts(&self, paths: HashSet<RepoPath>) {
        self.closed_drafts.get_or_init(|| paths);
    }

    /// Whether `path` is a closed draft, or a link to one.
    pub fn is_closed_draft(&self, path: &str) -> bool {
        let Some(drafts) = self.closed_drafts.get() else {
            return false;
        };
        let sources = self.build.sources;
        let real_path = sources.follow(path).map(|(real_path, _)| real_path);
        let mut paths = sources.find(path).into_iter().chain(real_path);
        paths.any(|path| drafts.contains(path))
    }

    /// Looks up a file whose text is to become part of something for `audience`.
    pub fn open(&self, path: &str, audience: Audience) -> Lookup<'a> {
        let sources = self.build.sources;
        let Some((real_path, content)) = sources.follow(path) else {
            return match self.unrestored_mount(path) {
                Some(mount) => Lookup::Unrestored(mount),
                None => Lookup::Absent,
            };
        };
        if self.is_closed_draft(path) {
            return Lookup::Draft;
        }
        // The two differ if the path is a link.
        let named_path = sources.find(path).unwrap_or(real_path);
        let is_open =
            |path| self.is_readable(path) && self.may_show(self.audience_of(path), audience);
        if is_open(named_path) && (real_path == named_path || is_open(real_path)) {
            Lookup::Found(named_path, content)
        } else {
            Lookup::Closed
        }
    }

    pub fn linkable(&self, path: &str) -> Option<Linkable<'a>> {
        let named_path = self.build.sources.find(path)?;
        let (real_path, content) = self.build.sources.follow(path)?;
        let is_readable = self.is_readable(named_path) && self.is_readable(real_path);
        if !is_readable || self.is_closed_draft(path) {
            return None;
        }
        Some(Linkable {
            path: named_path,
            content,
            audience: self.audience_of(real_path).or(self.audience_of(named_path)),
        })
    }

    /// Where the dependency is mounted that would hold `path`, if it is not restored.
    pub fn unrestored_mount(&self, path: &str) -> Option<&'a RepoPath> {
        // No dependency holds a file with an invalid path.
        let path = RepoPath::new(path).ok()?;
        self.build.unrestored_mount(&path)
    }
}

fn is_in_any(path: &RepoPath, folders: &[impl AsRef<str>]) -> bool {
    folders
        .iter()
        .any(|folder| path.inside(folder.as_ref()).is_some())
}

fn earlier_output_folders(sources: &Sources) -> Vec<&str> {
    let mut folders = Vec::new();
    for (path, _) in sources.iter() {
        if path.name() == MANIFEST_FILE && !path.folder().is_empty() {
            folders.push(path.folder());
        }
    }
    folders
}

fn folded_path_in(docset: &Docset, path: &RepoPath) -> String {
    let inner = fold_case(path.inside(&docset.folder).unwrap_or(path.as_str()));
    // A redirection's source may be written without its extension.
    if path.extension().is_empty() {
        format!("{inner}.md")
    } else {
        inner.into()
    }
}

/// The last route that matches decides. Without one, the file keeps its place in its selection.
fn site_path_of(docset: &Docset, selection: Option<&Selection>, path: &RepoPath) -> String {
    for (from, to) in docset.routes.iter().rev() {
        let from = join(&docset.folder, from);
        if let Some(inner) = path.inside(&from) {
            return join(to, inner);
        }
        if fold_case(&from) == fold_case(path.as_str()) {
            return to.clone();
        }
    }
    let folder = selection.map_or(&docset.folder, |selection| &selection.folder);
    let destination = selection.map_or("", |selection| &selection.destination);
    join(destination, path.inside(folder).unwrap_or(path.as_str()))
}

/// The last glob that matches decides, and then the selection.
fn range_of<'a>(
    docset: &'a Docset,
    selection: Option<&'a Selection>,
    path: &RepoPath,
) -> Option<&'a WrittenRange> {
    let folded = folded_path_in(docset, path);
    match docset
        .ranges
        .iter()
        .rfind(|(globs, _)| globs.matches(&folded))
    {
        Some((_, range)) => Some(range),
        None => selection?.range.as_ref(),
    }
}

/// The ways in which a rule may name an address: with or without the base and the extension.
fn address_spellings(docset: &Docset, site_path: &str) -> Vec<String> {
    let bare = stem(site_path);
    let mut spellings = Vec::new();
    for spelling in [site_path.into(), bare.into(), format!("{bare}.html")] {
        spellings.push(join(base_of(docset), &spelling));
        spellings.push(spelling);
    }
    spellings
}

/// The files that not everyone may see, each with its fileset, as far as their paths tell.
pub(crate) fn restricted_sources(
    sources: &Sources,
    setup: &Setup,
    rules: &Rules,
    limits: &Limits,
) -> Vec<(RepoPath, Fileset)> {
    let build = Build {
        sources,
        setup,
        rules,
        written_rules: None,
        gaps: Gaps::default(),
        overrides: &Overrides::default(),
        limits,
        is_static: false,
        shows_drafts: false,
    };
    if !build.has_restricted_filesets() {
        return Vec::new();
    }
    let plan = Plan::new(&build);
    let mut restricted = Vec::new();
    for (path, _) in sources.iter() {
        if let Some(fileset) = plan.audience_of(path) {
            restricted.push((path.clone(), rules.filesets[fileset].clone()));
        }
    }
    restricted
}

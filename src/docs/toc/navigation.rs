//! Which TOC each page has, and the `toc.json` files. Pages load those, so that an edit of a TOC
//! rewrites only the pages whose neighbours change.

use super::files::TocFiles;
use super::items::{TocForm, VersionedItem};
use super::tree::{self, TocNode};
use super::{dialects, from_folders, size};
use crate::config::{Docset, Metadata};
use crate::digest::digest;
use crate::docs::json::to_json;
use crate::docs::output::{Output, Outputs};
use crate::docs::output_mode::OutputMode;
use crate::docs::page::Page;
use crate::docs::paths::{FileKind, base_of, folder_of, join};
use crate::docs::plan::{Audience, PlannedFile};
use crate::docs::report::{Code, Diagnostic};
use crate::docs::site_model::SiteModel;
use crate::docs::target::Target;
use crate::docs::versioning::{RangeEvaluator, share_a_version};
use crate::error::Result;
use crate::protocol::{RepoPath, Toc, TocItem, TocMetadata, Versions, fold_case};
use crate::sources::Content;
use std::collections::{BTreeMap, HashMap};

/// A published TOC, with its place in the site.
pub(super) struct Tree<'a> {
    pub docset: &'a Docset,
    /// `None` for one that was made from the folders.
    source: Option<&'a RepoPath>,
    /// The folder of its `toc.json`, below the docset's base.
    folder: &'a str,
    audience: Audience,
    pub versions: Option<Versions>,
    pub nodes: Vec<TocNode<'a>>,
}

impl Tree<'_> {
    fn is_in(&self, docset: &Docset) -> bool {
        std::ptr::eq(self.docset, docset)
    }
}

/// What goes into one `toc.json`.
pub(super) struct TocOutput<'a, 'b> {
    pub audience: Audience,
    /// Versions of a folder may each have a TOC, and share an address.
    pub trees: Vec<&'b Tree<'a>>,
}

/// All TOCs of a site.
pub(in crate::docs) struct Navigation<'a> {
    site: &'a SiteModel<'a>,
    trees: Vec<Tree<'a>>,
    /// Indexes into `trees`, by the folded folder of their source.
    by_folder: HashMap<String, usize>,
}

impl<'a> Navigation<'a> {
    pub fn new(
        site: &'a SiteModel<'a>,
        ranges: &mut RangeEvaluator,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut navigation = Self {
            site,
            trees: Vec::new(),
            by_folder: HashMap::new(),
        };
        navigation.add_written_tocs(ranges, diagnostics);
        for docset in &site.plan.build.setup.docsets {
            let is_its_public_toc = |tree: &Tree| tree.is_in(docset) && tree.audience.is_none();
            if !navigation.trees.iter().any(is_its_public_toc) {
                navigation.trees.push(Tree {
                    docset,
                    source: None,
                    folder: "",
                    audience: None,
                    versions: None,
                    nodes: dialects::build(site, docset, diagnostics)
                        .unwrap_or_else(|| from_folders::build(&site.catalog, docset)),
                });
            }
        }
        navigation
    }

    fn add_written_tocs(&mut self, ranges: &mut RangeEvaluator, diagnostics: &mut Vec<Diagnostic>) {
        let plan = self.site.plan;
        let mut files = TocFiles::new(plan);
        let mut published = Vec::new();
        for file in plan.files_of_kind(FileKind::Toc) {
            published.push((files.load(file.path, file.docset, diagnostics), file));
        }
        let ids = published.iter().map(|(id, _)| *id);
        if let Err(too_large) = size::check(&files, ids, plan.build.limits) {
            diagnostics.push(too_large);
            return;
        }

        for (id, file) in published {
            let folder = fold_case(file.path.folder()).into_owned();
            self.by_folder.insert(folder, self.trees.len());
            self.trees.push(Tree {
                docset: file.docset,
                source: Some(file.path),
                folder: folder_of(&file.site_path),
                audience: file.audience,
                versions: versions_of_toc(file, &files[id].metadata, ranges),
                nodes: tree::build(self.site, &files, id, file, diagnostics),
            });
        }
    }

    /// The nearest TOC above the page, or else the topmost of its docset.
    fn tree_of(&self, page: &Page) -> Option<&Tree<'a>> {
        let plan = self.site.plan;
        let fits = |tree: &Tree| {
            tree.is_in(page.file.docset) && plan.may_show(tree.audience, page.file.audience)
        };
        for folder in page.file.path.folders().rev().chain([""]) {
            if let Some(&index) = self.by_folder.get(&*fold_case(folder))
                && fits(&self.trees[index])
            {
                return Some(&self.trees[index]);
            }
        }
        self.trees
            .iter()
            .filter(|tree| fits(tree))
            .min_by_key(|tree| {
                let is_auxiliary =
                    tree.folder.starts_with('_') || tree.folder.contains("breadcrumb");
                (is_auxiliary, tree.folder.len())
            })
    }

    /// Where a tree's form for `audience` is, below the docset's base. Restricted pages get a form
    /// of their own, which lists them.
    fn site_path(&self, tree: &Tree, audience: Audience) -> String {
        match audience {
            Some(fileset) if audience != tree.audience => {
                let category = &self.site.plan.build.rules.filesets[fileset].category;
                let hash = faster_hex::hex_string(&digest([category.as_str()])[..4]);
                join(tree.folder, &format!("toc.{hash}.json"))
            }
            _ => join(tree.folder, "toc.json"),
        }
    }

    fn whole_path(&self, tree: &Tree, audience: Audience) -> String {
        join(base_of(tree.docset), &self.site_path(tree, audience))
    }

    /// The path of a page's TOC, from the site's top.
    pub fn toc_path_of(&self, page: &Page, mode: OutputMode) -> Option<String> {
        let path = self.whole_path(self.tree_of(page)?, page.file.audience);
        Some(self.site.path_in(mode, &path))
    }

    /// Where readers start in a docset that has no index page.
    pub fn first_page(&self, docset: &Docset) -> Option<&'a Page<'a>> {
        let mut trees: Vec<_> = self
            .trees
            .iter()
            .filter(|tree| tree.is_in(docset))
            .collect();
        trees.sort_by_key(|tree| tree.folder.len());
        if let Some(listed) = trees.iter().find_map(|tree| first_public_page(&tree.nodes)) {
            return Some(listed);
        }
        let mut articles = self.site.catalog.articles();
        articles.find(|page| page.file.is_in(docset) && page.file.audience.is_none())
    }

    pub fn write(&'a self, outputs: &mut Outputs<'a>) -> Result<()> {
        for (path, toc) in self.outputs_by_path() {
            report_overlaps(&toc.trees, &mut outputs.diagnostics);
            self.write_toc(&path, &toc, outputs)?;
            for tree in &toc.trees {
                if !self.site.plan.build.is_static && tree.audience == toc.audience {
                    self.write_in_version_group(&path, tree, outputs)?;
                }
                note_linked_files(&tree.nodes, tree.audience, outputs);
            }
        }
        Ok(())
    }

    /// Each tree in its own form, and in the form for each audience whose pages use it.
    pub(super) fn outputs_by_path(&self) -> BTreeMap<String, TocOutput<'a, '_>> {
        let mut forms: Vec<_> = self
            .trees
            .iter()
            .map(|tree| (tree, tree.audience))
            .collect();
        for page in self.site.catalog.articles() {
            if page.file.audience.is_some()
                && let Some(tree) = self.tree_of(page)
            {
                forms.push((tree, page.file.audience));
            }
        }
        let mut by_path = BTreeMap::new();
        for (tree, audience) in forms {
            let entry = by_path.entry(self.whole_path(tree, audience));
            let output = entry.or_insert(TocOutput {
                audience,
                trees: Vec::new(),
            });
            if !output.trees.iter().any(|known| std::ptr::eq(*known, tree)) {
                output.trees.push(tree);
            }
        }
        by_path
    }

    /// Writes the file that pages load, once for each output mode.
    fn write_toc(
        &self,
        path: &str,
        toc: &TocOutput<'a, '_>,
        outputs: &mut Outputs<'a>,
    ) -> Result<()> {
        let site = self.site;
        if site.plan.build.is_static && toc.audience.is_some() {
            return Ok(());
        }
        // The manifest names a TOC with versions as the source of the file in its group instead.
        let source = match toc.trees.first() {
            Some(tree) if tree.versions.is_none() => tree.source,
            _ => None,
        };
        for mode in site.all_modes() {
            let location = site.path_in(mode, path);
            let form = TocForm {
                site,
                audience: toc.audience,
                mode,
                location: &location,
            };
            let content = toc_json(&toc.trees, &form)?;
            outputs.add(Output::new(location, content).with_source(source, toc.audience))?;
        }
        Ok(())
    }

    /// Writes a TOC that has versions once more, alone, beside the pages of the same versions.
    fn write_in_version_group(
        &self,
        path: &str,
        tree: &'a Tree<'a>,
        outputs: &mut Outputs<'a>,
    ) -> Result<()> {
        let versions = tree.versions.as_ref();
        if versions.is_none_or(Versions::is_empty) {
            return Ok(());
        }
        let form = TocForm {
            site: self.site,
            audience: tree.audience,
            mode: OutputMode::Served,
            location: path,
        };
        let content = toc_json(&[tree], &form)?;
        let site_path = self.site_path(tree, tree.audience);
        let output = Output::grouped(self.site, tree.docset, versions, &site_path, content);
        outputs.add(output.with_source(tree.source, tree.audience))
    }
}

fn versions_of_toc(
    file: &PlannedFile,
    own_metadata: &Metadata,
    ranges: &mut RangeEvaluator,
) -> Option<Versions> {
    // A range in the global metadata is meant for pages, and is no fault of a TOC without versions.
    file.range?;
    let mut metadata = file.configured_metadata();
    metadata.extend(own_metadata.clone());
    ranges.of_file(file, &metadata, 1)
}

fn first_public_page<'a>(nodes: &[TocNode<'a>]) -> Option<&'a Page<'a>> {
    let mut public = nodes.iter().filter(|node| node.audience.is_none());
    public.find_map(|node| match node.target {
        Some(Target::Page { page, .. }) if page.is_article() => Some(page),
        _ => first_public_page(&node.children),
    })
}

/// Reports each of the trees at one address that shares a version with an earlier one.
fn report_overlaps(trees: &[&Tree], diagnostics: &mut Vec<Diagnostic>) {
    for (index, tree) in trees.iter().enumerate() {
        let mut earlier = trees[..index].iter();
        let overlapping =
            earlier.find(|other| share_a_version(other.versions.as_ref(), tree.versions.as_ref()));
        if let Some(path) = tree.source
            && let Some(other_path) = overlapping.and_then(|other| other.source)
        {
            let message = format!(
                "this TOC and {other_path:?} are at one address; \
                 remove one, or give them different versions"
            );
            diagnostics.push(Diagnostic::new(
                Code::AddressConflict,
                path.as_str(),
                1,
                message,
            ));
        }
    }
}

fn toc_json(trees: &[&Tree], form: &TocForm) -> Result<Content> {
    Ok(Content::made(to_json(&toc_of(trees, form))?))
}

/// The items of the trees, one tree after the other.
pub(super) fn toc_of(trees: &[&Tree], form: &TocForm) -> Toc {
    let catalog = &form.site.catalog;
    let mut items = Vec::new();
    let mut all_versions = Versions::default();
    for tree in trees {
        for VersionedItem { mut item, versions } in form.items(&tree.nodes) {
            // Of several trees, each is shown only in its own versions.
            if trees.len() > 1
                && let Some(of_tree) = &tree.versions
            {
                let shown_in = versions.as_ref().unwrap_or(of_tree).intersection(of_tree);
                item.monikers = Some(catalog.version_names(&shown_in));
            }
            items.push(item);
        }
        if let Some(of_tree) = &tree.versions {
            all_versions = all_versions.union(of_tree);
        }
    }
    if let OutputMode::Static(Some(version)) = form.mode {
        TocItem::narrow(&mut items, catalog.monikers.name(version), &|_href| {});
    }
    let metadata = TocMetadata {
        monikers: catalog.version_names(&all_versions),
    };
    Toc { items, metadata }
}

fn note_linked_files<'a>(nodes: &[TocNode<'a>], audience: Audience, outputs: &mut Outputs<'a>) {
    for node in nodes {
        if let Some(Target::File { file, .. }) = &node.target {
            outputs.note_link(file.clone(), node.audience.or(audience));
        }
        note_linked_files(&node.children, audience, outputs);
    }
}

//! The TOC of an MkDocs, mdBook or plain docset: as its project lists it, or else by folder.

use super::files::Entry;
use super::natural_order::natural_key;
use super::tree::{self, MAX_LEVELS, TocNode};
use crate::config::{Dialect, Docset, NavEntry, WrittenNav};
use crate::docs::dialect_pages::{title_of_name, title_of_path};
use crate::docs::links::LinkContext;
use crate::docs::page::Page;
use crate::docs::paths::{base_of, join, percent_decode, split_suffix};
use crate::docs::plan::{Audience, Plan};
use crate::docs::report::Diagnostic;
use crate::docs::site_model::SiteModel;
use crate::docs::target::Target;
use crate::protocol::{RepoPath, fold_case};
use std::collections::BTreeMap;

/// The top nodes of a docset's TOC. `None` for a DocFX docset.
pub(super) fn build<'a>(
    site: &'a SiteModel<'a>,
    docset: &'a Docset,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Vec<TocNode<'a>>> {
    if docset.dialect == Dialect::DocFx {
        return None;
    }
    // A preview may have been left without its SUMMARY.md, and the rules may hide that.
    let sources = site.plan.build.sources;
    if let Some(nav) = &docset.nav.written
        && let Some(file) = sources.find(&nav.file)
        && (docset.dialect != Dialect::MdBook || site.plan.linkable(&nav.file).is_some())
    {
        return Some(nodes_of_nav(site, docset, nav, file, diagnostics));
    }
    let mut top = Folder::default();
    for page in site
        .catalog
        .articles()
        .filter(|page| page.file.is_in(docset))
    {
        let path = page.file.path.inside(&docset.pages_folder);
        let path = path.unwrap_or(page.file.path.as_str());
        if !docset.nav.unlisted.matches(&fold_case(path)) {
            top.insert(path, page);
        }
    }
    Some(top.into_nodes(docset))
}

fn nodes_of_nav<'a>(
    site: &'a SiteModel<'a>,
    docset: &'a Docset,
    nav: &'a WrittenNav,
    file: &'a RepoPath,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<TocNode<'a>> {
    let plan = site.plan;
    let from = LinkContext {
        docset,
        file: &nav.links_from,
        line: 1,
        audience: audience_of_nav(plan, docset, file),
        versions: None,
        page: None,
    };
    let mut faults = Vec::new();
    let entries = to_entries(&nav.entries, plan, docset);
    let nodes = tree::of_entries(site, &entries, from, &mut faults);
    for mut fault in faults {
        fault.file.clone_from(&nav.file);
        diagnostics.push(fault);
    }
    if docset.dialect == Dialect::MdBook
        && let Some((_, content)) = plan.build.sources.follow(file.as_str())
        && let Ok(bytes) = content.bytes()
    {
        diagnostics.extend(Diagnostic::of_encoding(&bytes, file.as_str()));
    }
    nodes
}

/// The entries are as closed as the file that lists them, and as a TOC among the pages would be.
fn audience_of_nav<'a>(plan: &'a Plan<'a>, docset: &Docset, file: &'a RepoPath) -> Audience {
    let of_file = match docset.dialect {
        Dialect::MdBook => plan.linkable(file.as_str()).and_then(|file| file.audience),
        _ => None,
    };
    of_file
        .or_else(|| plan.restriction_at(&join(&docset.pages_folder, "toc.json")))
        .or_else(|| plan.restriction_at(&join(base_of(docset), "toc.json")))
}

fn to_entries(written: &[NavEntry], plan: &Plan, docset: &Docset) -> Vec<Entry> {
    let mut entries = Vec::with_capacity(written.len());
    for entry in written {
        let (path, _) = split_suffix(&entry.href);
        let is_file = !path.is_empty() && !path.starts_with('/') && !path.contains(':');
        let mut title = entry.title.clone();
        let mut named_path = None;
        if is_file && let Some(inner) = RepoPath::join_folder("", &percent_decode(path)) {
            let source = join(&docset.pages_folder, &inner);
            if title.is_empty() && plan.build.sources.find(&source).is_none() {
                title = title_of_path(&inner);
            }
            // If the page is not there, a rule for its source or its address hides the entry.
            let address = join(base_of(docset), &inner);
            let mut spellings = [source, address, inner].into_iter();
            named_path = spellings.find(|path| plan.restriction_at(path).is_some());
        }
        entries.push(Entry {
            title,
            href: entry.href.clone(),
            reference: None,
            named_path,
            line: entry.line,
            access_mark: None,
            children: to_entries(&entry.children, plan, docset),
        });
    }
    entries
}

/// The pages in one folder of the source, and below it.
#[derive(Default)]
struct Folder<'a> {
    index: Option<&'a Page<'a>>,
    pages: BTreeMap<&'a str, &'a Page<'a>>,
    folders: BTreeMap<&'a str, Folder<'a>>,
}

impl<'a> Folder<'a> {
    fn insert(&mut self, path: &'a str, page: &'a Page<'a>) {
        let mut folder = self;
        let mut rest = path;
        for _ in 0..MAX_LEVELS {
            let Some((name, inner)) = rest.split_once('/') else {
                break;
            };
            folder = folder.folders.entry(name).or_default();
            rest = inner;
        }
        let is_index = page.address.is_empty() || page.address.ends_with('/');
        if is_index && is_overview(rest) && folder.index.is_none() {
            folder.index = Some(page);
        } else {
            folder.pages.insert(rest, page);
        }
    }

    /// The index page comes first. Then MkDocs has the pages before the folders, each in the order
    /// of their names' bytes. Plain Markdown has both together, in natural order.
    fn into_nodes(self, docset: &Docset) -> Vec<TocNode<'a>> {
        let mut named = Vec::new();
        for (name, page) in self.pages {
            named.push((without_extension(name), node_of_page(page)));
        }
        for (name, folder) in self.folders {
            named.push((name, folder.into_section(name, docset)));
        }
        if docset.dialect != Dialect::MkDocs {
            named.sort_by_cached_key(|(name, _)| natural_key(name));
        }
        let others = named.into_iter().map(|(_, node)| node);
        self.index
            .map(node_of_page)
            .into_iter()
            .chain(others)
            .collect()
    }

    fn into_section(mut self, name: &str, docset: &Docset) -> TocNode<'a> {
        // A restricted page cannot head a section, which would then vanish for other readers.
        let heads_section =
            |page: &mut &Page| docset.nav.has_section_pages && page.file.audience.is_none();
        let index = self.index.take_if(heads_section);
        let mut section = index.map(node_of_page).unwrap_or_default();
        if index.is_none() || docset.dialect == Dialect::MkDocs {
            section.title = title_of_name(name);
        }
        section.children = self.into_nodes(docset);
        section
    }
}

fn node_of_page<'a>(page: &'a Page<'a>) -> TocNode<'a> {
    TocNode {
        title: page.toc_title(),
        target: Some(Target::page(page)),
        audience: page.file.audience,
        ..TocNode::default()
    }
}

fn is_overview(name: &str) -> bool {
    let stem = without_extension(name);
    stem.eq_ignore_ascii_case("index") || stem.eq_ignore_ascii_case("readme")
}

fn without_extension(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

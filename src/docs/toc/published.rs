//! A TOC as one audience's sidebar has it, for the other things that are made from it.

use super::items::TocForm;
use super::navigation::{Navigation, TocOutput, toc_of};
use super::tree::TocNode;
use crate::config::Docset;
use crate::docs::output_mode::OutputMode;
use crate::docs::page::Page;
use crate::docs::plan::Audience;
use crate::docs::site_model::SiteModel;
use crate::docs::target::Target;
use crate::protocol::{TocItem, VersionId};

/// One `toc.json`.
pub(in crate::docs) struct PublishedToc<'a> {
    /// From the site's top.
    pub path: String,
    pub docset: &'a Docset,
    site: &'a SiteModel<'a>,
    output: TocOutput<'a, 'a>,
}

/// An entry that leads to a page of the site.
#[derive(Clone, Copy)]
pub(in crate::docs) struct PageEntry<'a> {
    pub title: &'a str,
    pub page: &'a Page<'a>,
    /// It leads to a heading, and not to the top of the page.
    pub is_section: bool,
}

impl<'a> Navigation<'a> {
    pub fn published(&'a self, site: &'a SiteModel<'a>) -> Vec<PublishedToc<'a>> {
        let mut published = Vec::new();
        for (path, output) in self.outputs_by_path() {
            if let Some(tree) = output.trees.first() {
                published.push(PublishedToc {
                    path,
                    docset: tree.docset,
                    site,
                    output,
                });
            }
        }
        published
    }
}

impl<'a> PublishedToc<'a> {
    pub fn audience(&self) -> Audience {
        self.output.audience
    }

    /// Its items, with links from its own folder.
    pub fn items(&self, mode: OutputMode) -> Vec<TocItem> {
        let form = TocForm {
            site: self.site,
            audience: self.audience(),
            mode,
            location: &self.site.path_in(mode, &self.path),
        };
        toc_of(&self.output.trees, &form).items
    }

    /// The entries that the audience may follow without leaving `view`, in reading order.
    pub fn page_entries(&self, view: Option<VersionId>) -> Vec<PageEntry<'a>> {
        let trees = &self.output.trees;
        let mut entries = Vec::new();
        for tree in trees {
            // Of several trees, each is shown only in its own versions.
            let is_hidden = match (&tree.versions, view) {
                (Some(versions), Some(view)) => trees.len() > 1 && !versions.contains(view),
                _ => false,
            };
            if !is_hidden {
                self.add_entries(&tree.nodes, view, &mut entries);
            }
        }
        entries
    }

    fn add_entries(
        &self,
        nodes: &'a [TocNode<'a>],
        view: Option<VersionId>,
        entries: &mut Vec<PageEntry<'a>>,
    ) {
        for node in nodes {
            entries.extend(self.entry_of(node, view));
            self.add_entries(&node.children, view, entries);
        }
    }

    fn entry_of(&self, node: &'a TocNode<'a>, view: Option<VersionId>) -> Option<PageEntry<'a>> {
        let Some(Target::Page {
            page,
            suffix,
            is_rooted,
        }) = &node.target
        else {
            return None;
        };
        // A link from the site's top means the address, and any other means the one file.
        if !is_rooted
            && let Some(versions) = page.versions()
            && let Some(view) = view
            && !versions.contains(view)
        {
            return None;
        }
        let (served, version) = self.site.catalog.served(&page.address, view)?;
        let falls_back = view.is_some() && version != view;
        let may_show = |audience| self.site.plan.may_show(audience, self.audience());
        if falls_back || !may_show(node.audience) || !may_show(served.file.audience) {
            return None;
        }
        Some(PageEntry {
            title: &node.title,
            page: served,
            is_section: suffix.contains('#'),
        })
    }
}

//! Builds a TOC's tree: references to other TOCs are followed, and links are resolved.

use super::files::{Entry, Reference, TocFiles, TocId};
use crate::docs::links::{LinkContext, Resolver};
use crate::docs::parsed_page::LinkKind;
use crate::docs::paths::{join, split_suffix};
use crate::docs::plan::{Audience, PlannedFile};
use crate::docs::redirections::audience_through_redirections;
use crate::docs::report::{Code, Diagnostic};
use crate::docs::site_model::SiteModel;
use crate::docs::target::Target;
use crate::limits::Limit;

/// JSON parsers refuse deep nesting, ours included, and each level of a TOC takes two of theirs.
pub(super) const MAX_LEVELS: usize = 48;

/// An entry as readers get it. A tree holds the entries of all audiences and versions.
#[derive(Default)]
pub(super) struct TocNode<'a> {
    pub title: String,
    /// `None` for plain text.
    pub target: Option<Target<'a>>,
    /// Who may know of the entry.
    pub audience: Audience,
    pub children: Vec<TocNode<'a>>,
}

/// The top nodes of the published TOC `file`, which is `id` among `files`.
pub(super) fn build<'a>(
    site: &'a SiteModel<'a>,
    files: &TocFiles<'a>,
    id: TocId,
    file: &'a PlannedFile<'a>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<TocNode<'a>> {
    let from = LinkContext {
        docset: file.docset,
        file: file.path.as_str(),
        line: 1,
        audience: file.audience,
        versions: None,
        page: None,
    };
    let mut builder = TreeBuilder {
        site,
        files,
        diagnostics,
        published_path: file.path.as_str(),
        open: Vec::new(),
        drafts_met: 0,
    };
    builder.nodes_of_toc(id, from, 0)
}

/// The nodes for entries that refer to no TOC file.
pub(super) fn of_entries<'a>(
    site: &'a SiteModel<'a>,
    entries: &[Entry],
    from: LinkContext<'a>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<TocNode<'a>> {
    let mut builder = TreeBuilder {
        site,
        files: &TocFiles::new(site.plan),
        diagnostics,
        published_path: from.file,
        open: Vec::new(),
        drafts_met: 0,
    };
    builder.nodes_of_entries(entries, from, 0)
}

/// The walk through one published TOC and those that it refers to.
struct TreeBuilder<'a, 'b> {
    site: &'a SiteModel<'a>,
    files: &'b TocFiles<'a>,
    diagnostics: &'b mut Vec<Diagnostic>,
    published_path: &'a str,
    /// The TOCs that are being walked, outermost first.
    open: Vec<TocId>,
    /// How many entries so far have led to a draft that this build leaves out.
    drafts_met: usize,
}

impl<'a> TreeBuilder<'a, '_> {
    /// `from` is the entry that refers to the TOC, and `level` is how many nodes are above it.
    fn nodes_of_toc(&mut self, id: TocId, from: LinkContext<'a>, level: usize) -> Vec<TocNode<'a>> {
        if let Some(fault) = self.fault_in_following(id) {
            self.diagnostics.push(Diagnostic::new(
                Code::InvalidToc,
                from.file,
                from.line,
                fault,
            ));
            return Vec::new();
        }
        let toc = &self.files[id];
        let in_toc = LinkContext {
            docset: toc.docset,
            file: toc.path.as_str(),
            audience: toc.audience.or(from.audience),
            ..from
        };
        self.open.push(id);
        let nodes = self.nodes_of_entries(&toc.entries, in_toc, level);
        self.open.pop();
        nodes
    }

    fn fault_in_following(&self, id: TocId) -> Option<String> {
        if let Some(first_visit) = self.open.iter().position(|&open| open == id) {
            let cycle = self.open[first_visit..].iter().chain([&id]);
            let paths: Vec<_> = cycle.map(|&id| self.files[id].path.as_str()).collect();
            let paths = paths.join(" -> ");
            return Some(format!(
                "the TOCs form a cycle: {paths}; remove one of the references"
            ));
        }
        let limits = self.site.plan.build.limits;
        let depth = self.open.len() as u64;
        match limits.check(Limit::IncludeDepth, depth, "the nesting of TOCs") {
            Ok(()) => None,
            Err(error) => Some(format!("{error}; flatten them")),
        }
    }

    fn nodes_of_entries(
        &mut self,
        entries: &[Entry],
        from: LinkContext<'a>,
        level: usize,
    ) -> Vec<TocNode<'a>> {
        if level > MAX_LEVELS && !entries.is_empty() {
            let message = format!("this TOC is past the limit of {MAX_LEVELS} levels; flatten it");
            self.diagnostics.push(Diagnostic::new(
                Code::InvalidToc,
                self.published_path,
                1,
                message,
            ));
            return Vec::new();
        }
        let has_withheld_files = !self.site.plan.build.gaps.withheld.is_empty();
        let mut nodes = Vec::with_capacity(entries.len());
        for entry in entries {
            let at_entry = LinkContext {
                line: entry.line,
                ..from
            };
            let drafts_before = self.drafts_met;
            let link = self.node_of_link(&entry.href, at_entry);
            let is_draft = self.drafts_met > drafts_before;
            let node = self.node_of_entry(entry, link, at_entry, level + 1);
            if is_draft {
                // Its children may be published, and then take its place.
                nodes.extend(node.children);
                continue;
            }
            // An entry that leads nowhere may have the title of a page that is withheld, or be a
            // heading for drafts alone.
            let leads_nowhere = node.target.is_none() && node.children.is_empty();
            let may_tell_too_much = has_withheld_files || self.drafts_met > drafts_before;
            if !(may_tell_too_much && leads_nowhere) {
                nodes.push(node);
            }
        }
        nodes
    }

    /// Completes `node`, which is that of the entry's own link.
    fn node_of_entry(
        &mut self,
        entry: &Entry,
        mut node: TocNode<'a>,
        from: LinkContext<'a>,
        level: usize,
    ) -> TocNode<'a> {
        let plan = self.site.plan;
        if let Some(Reference::Nest(id)) = entry.reference {
            node.audience = node.audience.or(plan.audience_of(self.files[id].path));
            node.children = self.nodes_of_toc(id, from, level);
        }
        // The entry may name a restricted page that is gone, or that was never there.
        if node.target.is_none()
            && node.audience.is_none()
            && let Some(path) = &entry.named_path
        {
            let of_folder = || plan.restriction_at(&join(path, "index.md"));
            node.audience = plan.restriction_at(path).or_else(of_folder);
        }
        // A link back to the folder of an outer TOC is no cycle.
        if let Some(Reference::FirstLink(id)) = entry.reference
            && !self.open.contains(&id)
            && let Some(first) = first_link(self.nodes_of_toc(id, from, level))
        {
            node = first;
        }

        node.children
            .extend(self.nodes_of_entries(&entry.children, from, level));
        node.audience = node.audience.or(from.audience);
        if !entry.title.is_empty() {
            node.title.clone_from(&entry.title);
        }
        if let Some(mark) = &entry.access_mark
            && plan.is_public(node.audience)
        {
            self.diagnostics.push(mark.error(&node.title));
        }
        node
    }

    /// A node without children, whose title and audience are those of what `href` leads to.
    fn node_of_link(&mut self, href: &str, from: LinkContext<'a>) -> TocNode<'a> {
        if href.is_empty() {
            return TocNode::default();
        }
        let site = self.site;
        let mut faults = Vec::new();
        let mut resolver = Resolver {
            site,
            from,
            diagnostics: &mut faults,
        };
        let (target, name) = match href.strip_prefix("xref:") {
            Some(uid) => {
                // A TOC has a form for each audience, so it may name a restricted page.
                resolver.from.audience = audience_of_uid(site, uid).or(from.audience);
                let resolved = resolver.resolve_xref(uid, LinkKind::Xref);
                (resolved.target, resolved.name)
            }
            None => (resolver.resolve(href, LinkKind::Link), href.into()),
        };

        // Writers list a draft in the TOC to see it in previews, so that is no fault.
        if faults.iter().any(|fault| fault.code == Code::DraftLink) {
            self.drafts_met += 1;
            return TocNode::default();
        }
        self.diagnostics.extend(faults);

        let mut node = TocNode {
            title: name,
            ..TocNode::default()
        };
        match &target {
            Target::Unresolved => return node,
            Target::Page { page, .. } => {
                node.title = page.toc_title();
                node.audience = audience_through_redirections(site, page);
            }
            Target::File { file, .. } => node.audience = file.audience,
            Target::Verbatim(url) => {
                if let Some(rooted) = url.strip_prefix('/') {
                    let (address, _) = split_suffix(rooted);
                    node.audience = site.plan.restriction_at(address);
                }
            }
            Target::Home { .. } => {}
        }
        node.target = Some(target);
        node
    }
}

fn audience_of_uid(site: &SiteModel, written: &str) -> Audience {
    let (uid, _) = split_suffix(written);
    let &latest = site.uids.own(uid).first()?;
    site.catalog.pages[latest].file.audience
}

/// The first node that is a link, without its children.
fn first_link(nodes: Vec<TocNode>) -> Option<TocNode> {
    for mut node in nodes {
        let children = std::mem::take(&mut node.children);
        if node.target.is_some() {
            return Some(node);
        }
        if let Some(first) = first_link(children) {
            return Some(first);
        }
    }
    None
}

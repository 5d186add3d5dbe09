//! Redirections from the addresses of pages that have moved.

use super::html::{meta_tag, redirecting_page};
use super::links::{LinkContext, Resolver};
use super::output::{Output, Outputs};
use super::page::{Page, PageContent};
use super::parsed_page::LinkKind;
use super::paths::{base_of, join, percent_decode, split_suffix};
use super::plan::Audience;
use super::raw_page::RawPage;
use super::report::{Code, Diagnostic};
use super::site_model::SiteModel;
use super::target::Target;
use crate::config::{Metadata, Redirection};
use crate::error::Result;
use crate::protocol::{RepoPath, address_key, url_path, view_of};
use crate::sources::Content;
use std::collections::{HashMap, HashSet};

/// The longest chain of redirections.
pub(super) const MAX_HOPS: usize = 100;
/// Browsers give up after twenty redirections, and other clients after ten. So readers skip the
/// middle of a chain that is longer than this.
const MAX_HOPS_FOR_READERS: usize = 5;

pub(super) struct ResolvedRedirection<'a> {
    /// What stands at the old address.
    pub page: &'a Page<'a>,
    pub redirection: &'a Redirection,
    pub target: Target<'a>,
    /// Where readers are sent instead, if `target` starts a long chain.
    shortcut: Option<Target<'a>>,
}

/// All redirections of a site, each with where it leads.
pub(super) struct Redirections<'a> {
    pub all: Vec<ResolvedRedirection<'a>>,
}

impl<'a> Redirections<'a> {
    pub fn new(site: &'a SiteModel<'a>, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut all = Vec::new();
        for page in &site.catalog.pages {
            let PageContent::Redirection(redirection) = page.content else {
                continue;
            };
            let mut faults = Vec::new();
            let target = resolve(site, page, redirection, &mut faults);
            for fault in faults {
                let code = match fault.code {
                    Code::DraftLink => Code::DraftLink,
                    _ => Code::BrokenRedirection,
                };
                diagnostics.push(page.diagnostic(code, fault.message));
            }
            all.push(ResolvedRedirection {
                page,
                redirection,
                target,
                shortcut: None,
            });
        }
        let mut redirections = Self { all };
        redirections.check_chains(site, diagnostics);
        redirections
    }

    /// Breaks the chains that have no end or are too long, and shortens the long ones.
    fn check_chains(&mut self, site: &SiteModel, diagnostics: &mut Vec<Diagnostic>) {
        let mut hops = HashMap::new();
        for resolved in &self.all {
            if let Target::Page { page, suffix, .. } = &resolved.target {
                let address = resolved.page.address.as_str();
                let hop = Hop {
                    next: page,
                    may_be_skipped: suffix.is_empty() && site.catalog.at(address).count() == 1,
                };
                hops.insert(address, hop);
            }
        }
        for resolved in &mut self.all {
            let Target::Page { page, suffix, .. } = &resolved.target else {
                continue;
            };
            let fault = match follow(page, &hops) {
                Chain::Short => continue,
                Chain::Long { skip_to } => {
                    resolved.shortcut = Some(Target::Page {
                        page: skip_to,
                        suffix: suffix.clone(),
                        is_rooted: true,
                    });
                    continue;
                }
                Chain::Circle => "leads in a circle".into(),
                Chain::TooLong => format!("starts a chain that is past the limit of {MAX_HOPS}"),
            };
            let address = &resolved.page.address;
            let message = format!("the redirection of /{address} {fault}; point it at a page");
            diagnostics.push(resolved.page.diagnostic(Code::BrokenRedirection, message));
            resolved.target = Target::Unresolved;
        }
    }

    pub fn write(&self, site: &'a SiteModel<'a>, outputs: &mut Outputs<'a>) -> Result<()> {
        for resolved in &self.all {
            let page = resolved.page;
            let target = resolved.shortcut.as_ref().unwrap_or(&resolved.target);
            let audience = audience_through_redirections(site, page);
            if let Target::File { file, .. } = target {
                outputs.note_link(file.clone(), audience);
            }
            for mode in site.modes_of(page) {
                let Some(href) = site.href(target, &site.location(page, mode), mode) else {
                    continue;
                };
                let rooted_url = match target {
                    Target::Page { page, suffix, .. } => {
                        format!("/{}{suffix}", url_path(&page.address))
                    }
                    Target::File { file, suffix } => {
                        format!("/{}{suffix}", url_path(&file.output_path))
                    }
                    _ => href.url.clone(),
                };
                let head = meta_tag("redirect", &rooted_url) + &site.routing_tags(page, mode);
                let metadata = Metadata::from_iter([("redirect_url".into(), rooted_url.into())]);
                let contents = vec![
                    redirecting_page(&href.url, &head),
                    Content::json(&RawPage::new(site, page, metadata)),
                ];
                outputs.add_all(Output::of_page(site, page, audience, mode, contents))?;
            }
        }
        Ok(())
    }
}

/// One step of a chain, from a redirection to a page or to another redirection.
struct Hop<'a> {
    next: &'a Page<'a>,
    /// It is the same in every version, and adds no query or fragment.
    may_be_skipped: bool,
}

/// What lies behind a redirection.
enum Chain<'a> {
    Short,
    Long { skip_to: &'a Page<'a> },
    Circle,
    TooLong,
}

/// Follows the chain from a redirection's `target`. `hops` are by the address that they leave.
fn follow<'a>(target: &'a Page<'a>, hops: &HashMap<&str, Hop<'a>>) -> Chain<'a> {
    let mut page = target;
    let mut skip_to = target;
    let mut visited = HashSet::new();
    while !page.is_article() {
        if !visited.insert(&page.address) {
            return Chain::Circle;
        }
        if visited.len() >= MAX_HOPS {
            return Chain::TooLong;
        }
        let Some(hop) = hops.get(page.address.as_str()) else {
            break;
        };
        if hop.may_be_skipped && std::ptr::eq(skip_to, page) {
            skip_to = hop.next;
        }
        page = hop.next;
    }
    if visited.len() < MAX_HOPS_FOR_READERS {
        Chain::Short
    } else {
        Chain::Long { skip_to }
    }
}

/// The page that a target which begins with a slash means, from the site's top or else from the
/// docset's base. It is never the `redirection` itself.
fn rooted_target<'a>(
    site: &'a SiteModel<'a>,
    redirection: &Page,
    target: &str,
) -> Option<&'a Page<'a>> {
    let catalog = &site.catalog;
    let (path, suffix) = split_suffix(target);
    let address = RepoPath::join_folder("", &percent_decode(path.strip_prefix('/')?))?;
    let in_docset = join(base_of(redirection.file.docset), &address);
    let is_other = |page: &&Page| {
        let is_other_version = page.is_article() && view_of(suffix).is_some();
        is_other_version || address_key(&page.address) != address_key(&redirection.address)
    };
    for address in [&address, &in_docset] {
        let mut candidates = [
            catalog.page_at(address),
            catalog.page_at(&join(address, "index")),
            catalog.readme_at(address),
        ];
        if path.ends_with('/') {
            candidates.swap(0, 1);
        }
        if let Some(page) = candidates.into_iter().flatten().find(is_other) {
            return Some(page);
        }
    }
    None
}

/// Where a redirection leads. A relative target is one from `page`, where the old file was.
fn resolve<'a>(
    site: &'a SiteModel<'a>,
    page: &'a Page<'a>,
    redirection: &Redirection,
    faults: &mut Vec<Diagnostic>,
) -> Target<'a> {
    let docset = page.file.docset;
    let (path, suffix) = split_suffix(&redirection.target);
    if let Some(page) = rooted_target(site, page, &redirection.target) {
        return Target::Page {
            page,
            suffix: suffix.into(),
            is_rooted: true,
        };
    }
    let from = LinkContext {
        docset,
        file: page.file.path.as_str(),
        line: 1,
        audience: page.file.audience,
        versions: None,
        page: None,
    };
    let mut resolver = Resolver {
        site,
        from,
        diagnostics: faults,
    };
    let mut target = resolver.resolve(&redirection.target, LinkKind::Link);
    // `a.md: a` means the folder that took the page's place.
    if matches!(target, Target::Page { page: found, .. } if std::ptr::eq(found, page)) {
        target = resolver.resolve(&format!("{path}/{suffix}"), LinkKind::Link);
    }
    // An unknown address outside the docset may be another site's on the same host.
    if let Target::Verbatim(url) = &target
        && let Some(address) = url.strip_prefix('/')
        && let Ok(address) = RepoPath::new(address)
        && address.inside(base_of(docset)).is_some()
    {
        let message = format!("there is no page at {path:?}; correct it, or set \"externalSite\"");
        resolver.warn(Code::BrokenRedirection, message);
    }
    target
}

/// Who may know of a page. A redirection tells its target's address, so it is as restricted as its
/// target.
pub(super) fn audience_through_redirections<'a>(
    site: &'a SiteModel<'a>,
    mut page: &'a Page<'a>,
) -> Audience {
    for _ in 0..=MAX_HOPS {
        if page.file.audience.is_some() {
            return page.file.audience;
        }
        let PageContent::Redirection(redirection) = page.content else {
            break;
        };
        // `Redirections::new` reports the faults.
        match resolve(site, page, redirection, &mut Vec::new()) {
            Target::Page { page: next, .. } => page = next,
            _ => break,
        }
    }
    None
}

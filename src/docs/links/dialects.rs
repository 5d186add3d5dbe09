//! Links as the writers of MkDocs and mdBook projects mean them.
//!
//! Those tools rewrite a link that names a file of the source. They leave any other as it is, so a
//! browser follows it from the page's address.

use super::resolver::Resolver;
use super::scheme::scheme_of;
use crate::config::Dialect;
use crate::docs::left_out::LeftOut;
use crate::docs::page::Page;
use crate::docs::parsed_page::LinkKind;
use crate::docs::paths::{base_of, folder_of, join, percent_decode, resolve_path, split_suffix};
use crate::docs::report::Code;
use crate::docs::target::Target;
use crate::protocol::{RepoPath, url_path};

impl<'a> Resolver<'a, '_> {
    /// Resolves a link or an image of raw HTML, which MkDocs never rewrites.
    pub fn resolve_in_raw_html(&mut self, written: &str, kind: LinkKind) -> Target<'a> {
        let is_relative =
            scheme_of(written).is_none() && !written.starts_with(['/', '\\', '#', '?']);
        if self.from.docset.dialect == Dialect::MkDocs
            && is_relative
            && !written.is_empty()
            && let Some(target) = self.by_relative_address(written, kind)
        {
            return target;
        }
        self.resolve(written, kind)
    }

    pub(super) fn resolve_relative_in_tool(&mut self, written: &str, kind: LinkKind) -> Target<'a> {
        let (path, suffix) = split_suffix(written);
        let source = resolve_path(self.from.docset, self.folder_of_links(), path);
        let by_source = source
            .as_ref()
            .and_then(|source| self.by_source(source, written, kind));
        if let Some(target) = by_source.or_else(|| self.by_relative_address(written, kind)) {
            return target;
        }
        if kind != LinkKind::Image
            && let Some(source) = &source
            && let Some(page) = self.site.catalog.of_link(source, path.ends_with('/'))
        {
            return self.link_to(page, suffix, written);
        }

        if let Some(source) = &source {
            let has_it = |pages: &LeftOut| pages.catalog.of_link(source, false).is_some();
            if self.means_left_out_page(written, has_it) {
                return Target::Unresolved;
            }
        }

        let sources = self.site.plan.build.sources;
        let existing = source.as_ref().and_then(|source| sources.find(source));
        let names_a_file = existing.is_some() || path.to_ascii_lowercase().ends_with(".md");
        if kind != LinkKind::Image && !names_a_file && self.leaves_the_docset(path) {
            return Target::Verbatim(self.url_beside_the_site(written));
        }
        let code = match kind {
            LinkKind::Image => Code::BrokenImage,
            _ => Code::BrokenLink,
        };
        match existing {
            Some(file) if self.site.plan.is_closed_draft(file.as_str()) => {
                let message = format!("{written:?} is a draft; publish it, or remove the link");
                self.warn(Code::DraftLink, message);
            }
            Some(file) if self.site.plan.is_readable(file) => {
                self.warn(code, self.why_unpublished(written, file));
            }
            _ => self.report_missing(written, &source.unwrap_or_default(), code),
        }
        Target::Unresolved
    }

    /// A link that begins with a slash may name a source from the pages' folder, or an address with
    /// the path under which the site is hosted.
    pub(super) fn resolve_rooted_in_dialect(
        &mut self,
        written: &str,
        kind: LinkKind,
    ) -> Option<Target<'a>> {
        let docset = self.from.docset;
        if docset.dialect == Dialect::DocFx {
            return None;
        }
        let (path, _) = split_suffix(written);
        let decoded = percent_decode(path);
        let from_top = RepoPath::join_folder("", &decoded)?;
        let source = join(&docset.pages_folder, &from_top);
        if let Some(target) = self.by_source(&source, written, kind) {
            return Some(target);
        }
        let rest = from_top.strip_prefix(&docset.hosted_under);
        let rest = rest.filter(|rest| rest.is_empty() || rest.starts_with('/'));
        let inner = rest.unwrap_or(&from_top).trim_start_matches('/');
        self.by_address(&join(base_of(docset), inner), written, kind)
    }

    /// Includes are pasted in as text, so their links start from the page too.
    fn folder_of_links(&self) -> &'a str {
        match self.from.page {
            Some(page) => page.file.path.folder(),
            None => folder_of(self.from.file),
        }
    }

    /// The folder of the site from which a browser follows relative links.
    fn folder_of_address(&self) -> String {
        let docset = self.from.docset;
        if let Some(page) = self.from.page {
            return folder_of(&page.address).into();
        }
        let file = RepoPath::join("", self.from.file);
        let inner = file
            .as_ref()
            .and_then(|file| file.inside(&docset.pages_folder));
        join(base_of(docset), folder_of(inner.unwrap_or_default()))
    }

    /// What is published from exactly this path of the source.
    fn by_source(&mut self, source: &str, written: &str, kind: LinkKind) -> Option<Target<'a>> {
        let (_, suffix) = split_suffix(written);
        if kind != LinkKind::Image
            && let Some(page) = self.site.catalog.of_source(source)
        {
            return Some(self.link_to(page, suffix, written));
        }
        let file = self.file_at(source)?;
        self.site.plan.planned(file.source)?;
        Some(Target::File {
            file,
            suffix: suffix.into(),
        })
    }

    fn by_relative_address(&mut self, written: &str, kind: LinkKind) -> Option<Target<'a>> {
        let (path, _) = split_suffix(written);
        let address = RepoPath::join_folder(&self.folder_of_address(), &percent_decode(path))?;
        self.by_address(&address, written, kind)
    }

    fn by_address(&mut self, address: &str, written: &str, kind: LinkKind) -> Option<Target<'a>> {
        let site = self.site;
        let (path, suffix) = split_suffix(written);
        if kind != LinkKind::Image
            && let Some(page) = self.page_at(address, path.ends_with('/'))
        {
            return Some(self.link_to(page, suffix, written));
        }
        let of_folder = || site.resource_at(&join(address, "index.html"));
        let resource = site.resource_at(address).or_else(of_folder)?;
        Some(Target::File {
            file: self.file_at(resource.as_str())?,
            suffix: suffix.into(),
        })
    }

    fn page_at(&self, address: &str, is_folder: bool) -> Option<&'a Page<'a>> {
        let catalog = &self.site.catalog;
        let docset = self.from.docset;
        if is_folder && let Some(index) = catalog.page_at(&join(address, "index")) {
            return Some(index);
        }
        if let Some(page) = catalog.page_at(address) {
            return Some(page);
        }
        let base = base_of(docset);
        if address != base && address != join(base, "index.html") {
            return None;
        }
        let first_page = docset.nav.written.as_ref()?.first_page.as_ref()?;
        catalog.of_source(first_page.as_str())
    }

    fn leaves_the_docset(&self, path: &str) -> bool {
        let address = RepoPath::join(&self.folder_of_address(), &percent_decode(path));
        address.is_none_or(|address| address.inside(base_of(self.from.docset)).is_none())
    }

    /// Books that are hosted side by side link to each other with `../`. Nothing here can check
    /// such a link. `externalSite` says where the neighbours are, if not on this host.
    fn url_beside_the_site(&self, written: &str) -> String {
        let docset = self.from.docset;
        let Some(site) = &docset.external_site else {
            return written.into();
        };
        let folder = self.folder_of_address();
        let inner = folder.strip_prefix(base_of(docset)).unwrap_or(&folder);
        // Where the config names no path, the site is taken to be one folder below the top.
        let hosted_under = Some(docset.hosted_under.as_str()).filter(|path| !path.is_empty());
        let own = join(hosted_under.unwrap_or("_"), inner.trim_start_matches('/'));
        let own_url = reqwest::Url::parse(&format!("{site}/{}/", url_path(&own)));
        match own_url.and_then(|url| url.join(written)) {
            Ok(url) => url.into(),
            Err(_) => written.into(),
        }
    }

    fn why_unpublished(&self, written: &str, file: &RepoPath) -> String {
        let docset = self.from.docset;
        let folder = &docset.pages_folder;
        let remedy = if file.inside(folder).is_none() {
            format!("move it into {folder:?}, or give a URL")
        } else if docset.dialect == Dialect::MdBook {
            "list it in SUMMARY.md, or remove the link".into()
        } else {
            "take it off \"exclude_docs\", or remove the link".into()
        };
        format!("{written:?} is not published; {remedy}")
    }
}

//! Resolves the paths and URLs of links and images.

use super::resolver::Resolver;
use super::scheme::{Refusal, after_scheme, refusal_of, scheme_of};
use crate::docs::left_out::LeftOut;
use crate::docs::parsed_page::LinkKind;
use crate::docs::paths::{
    FileKind, base_of, folder_of, join, may_be_resource, percent_decode, resolve_path, split_suffix,
};
use crate::docs::report::Code;
use crate::docs::target::{LinkedFile, Target};
use crate::protocol::RepoPath;

impl<'a> Resolver<'a, '_> {
    /// Resolves the address of a link or an image.
    pub fn resolve(&mut self, written: &str, kind: LinkKind) -> Target<'a> {
        if let Some(scheme) = scheme_of(written) {
            return self.resolve_url(written, &scheme, kind);
        }
        let (path, _) = split_suffix(written);
        if path.starts_with("//") {
            Target::Verbatim(written.into())
        } else if path.starts_with(['/', '\\']) {
            let in_dialect = self.resolve_rooted_in_dialect(written, kind);
            in_dialect.unwrap_or_else(|| self.resolve_rooted(written))
        } else if path.is_empty() {
            self.resolve_on_same_page(written, kind)
        } else if self.from.docset.dialect.publishes_one_folder() {
            self.resolve_relative_in_tool(written, kind)
        } else {
            self.resolve_relative(written, kind)
        }
    }

    fn resolve_url(&mut self, written: &str, scheme: &str, kind: LinkKind) -> Target<'a> {
        if scheme == "xref" {
            return self
                .resolve_xref(after_scheme(written), LinkKind::Xref)
                .target;
        }
        let is_inline_image =
            kind == LinkKind::Image && scheme == "data" && is_image_type(after_scheme(written));
        let fault = match refusal_of(written) {
            Some(Refusal::RunsCode) if !is_inline_image => "could run code, and is left out",
            Some(Refusal::NoUrl) => "is neither a URL nor a path in the repository",
            _ => {
                if scheme == "file" {
                    let message = format!(
                        "browsers do not open {written:?} from a web page; \
                         use https, or a relative path"
                    );
                    self.warn(broken_code(kind), message);
                }
                return Target::Verbatim(written.into());
            }
        };
        let message = format!("{written:?} {fault}; use https, or a relative path");
        self.warn(broken_code(kind), message);
        Target::Unresolved
    }

    /// Resolves a link without a path, such as `#usage` or `?view=v2`.
    fn resolve_on_same_page(&mut self, suffix: &str, kind: LinkKind) -> Target<'a> {
        let has_target = kind != LinkKind::Image && !suffix.is_empty();
        match self.from.page {
            Some(page) if has_target && suffix.starts_with('#') => {
                Target::Verbatim(self.check_bookmark(page, suffix, suffix))
            }
            Some(page) if has_target => self.link_to(page, suffix, suffix),
            _ => {
                let message = "this link has no target; add one, or remove the link";
                self.warn(broken_code(kind), message);
                Target::Unresolved
            }
        }
    }

    /// Resolves a link that begins with a slash. It may lead to anything on the host, so one that
    /// matches nothing in this site is no fault.
    fn resolve_rooted(&mut self, written: &str) -> Target<'a> {
        let catalog = &self.site.catalog;
        let (path, suffix) = split_suffix(written);
        // A path that climbs out of the site counts as its top.
        let address = RepoPath::join_folder("", &percent_decode(path)).unwrap_or_default();
        let folder_page = if path.ends_with('/') {
            catalog.page_at(&join(&address, "index"))
        } else {
            None
        };
        let page = folder_page
            .or_else(|| catalog.page_at(&address))
            .or_else(|| catalog.readme_at(&address));
        if let Some(page) = page {
            return Target::Page {
                page,
                suffix: self.check_bookmark(page, suffix, written),
                is_rooted: true,
            };
        }
        if let Some(file) = self.file_at_address(&address) {
            return Target::File {
                file,
                suffix: suffix.into(),
            };
        }

        let has_it = |pages: &LeftOut| {
            let catalog = &pages.catalog;
            catalog.page_at(&address).is_some() || catalog.readme_at(&address).is_some()
        };
        // The site's top answers in any case.
        if !address.is_empty() && self.means_left_out_page(written, has_it) {
            return Target::Unresolved;
        }

        // Browsers take backslashes for slashes, and two slashes for the start of another host.
        let path = path.replace('\\', "/");
        let mut path = path.trim_start_matches(|c: char| c == '/' || c <= ' ');
        if path.to_ascii_lowercase().ends_with(".md") {
            path = &path[..path.len() - ".md".len()];
        }
        let host = self.from.docset.external_site.as_deref().unwrap_or("");
        Target::Verbatim(format!("{host}/{path}{suffix}"))
    }

    /// The resource that a glob publishes at `address`, or else the docset's file of that name.
    fn file_at_address(&self, address: &str) -> Option<LinkedFile<'a>> {
        if let Some(source) = self.site.resource_at(address) {
            return self.file_at(source.as_str());
        }
        let docset = self.from.docset;
        if docset.dialect.publishes_one_folder() {
            return None;
        }
        // No file has an invalid path.
        let address = RepoPath::new(address).ok()?;
        let source = RepoPath::join(&docset.folder, address.inside(base_of(docset))?)?;
        if FileKind::of(&source) != FileKind::Resource || self.site.plan.is_excluded(&source) {
            return None;
        }
        self.file_at(source.as_str())
    }

    /// The file at a path of the source, unless it is a page or a TOC.
    pub(super) fn file_at(&self, path: &str) -> Option<LinkedFile<'a>> {
        let plan = self.site.plan;
        let file = plan.linkable(path)?;
        if !may_be_resource(file.path) {
            return None;
        }
        let output_path = match plan.planned(file.path) {
            Some(planned) if planned.kind == FileKind::Resource => planned.whole_path(),
            _ => plan.path_of_unlisted(file.path, self.from.docset),
        };
        Some(LinkedFile {
            source: file.path,
            audience: file.audience.or(plan.restriction_at(&output_path)),
            output_path: self.site.path_beside_pages(output_path),
            content: file.content,
        })
    }

    fn resolve_relative(&mut self, written: &str, kind: LinkKind) -> Target<'a> {
        let plan = self.site.plan;
        let (path, suffix) = split_suffix(written);
        let Some(source) = resolve_path(self.from.docset, folder_of(self.from.file), path) else {
            let message =
                format!("{written:?} is outside the repository; correct the path, or give a URL");
            self.warn(broken_code(kind), message);
            return Target::Unresolved;
        };
        let file = self.file_at(&source);

        if kind != LinkKind::Image {
            let page = if file.is_some() {
                self.site.catalog.of_source(&source)
            } else {
                let is_folder = path.ends_with(['/', '\\']);
                self.site.catalog.of_link(&source, is_folder)
            };
            if let Some(page) = page {
                return self.link_to(page, suffix, written);
            }
        }

        let Some(file) = file else {
            let has_it = |pages: &LeftOut| pages.catalog.of_link(&source, false).is_some();
            if !self.means_left_out_page(written, has_it) {
                self.report_missing(written, &source, broken_code(kind));
            }
            return Target::Unresolved;
        };
        if kind != LinkKind::Image
            && plan.planned(file.source).is_none()
            && plan.is_excluded(file.source)
        {
            let message = format!(
                "{written:?} is excluded from its docset; \
                 take it off \"exclude\", or remove the link"
            );
            self.warn(Code::BrokenLink, message);
            return Target::Unresolved;
        }
        Target::File {
            file,
            suffix: suffix.into(),
        }
    }

    /// Says why nothing is published for the path `source`.
    pub(super) fn report_missing(&mut self, written: &str, source: &str, code: Code) {
        let plan = self.site.plan;
        if let Some(existing) = plan.build.sources.find(source) {
            let remedy = if plan.is_readable(existing) {
                "name it in its docset's \"files\""
            } else {
                "that name is one of a config, or of a hidden or private file, so rename it"
            };
            let message = format!("{written:?} is not published; {remedy}, or remove the link");
            self.warn(code, message);
        } else if let Some(mount) = plan.unrestored_mount(source) {
            let message = format!(
                "{written:?} is in the dependency {mount:?}, which is not restored; \
                 run `branchline restore`"
            );
            self.warn(Code::UnrestoredDependency, message);
        } else if plan.build.sources.has_folder(source) {
            let message = format!(
                "{written:?} is a folder without a page of its own; \
                 give it an index.md, or link to a file in it"
            );
            self.warn(code, message);
        } else {
            self.warn(
                code,
                format!("there is no file {written:?}; correct the path"),
            );
        }
    }
}

fn is_image_type(media_type: &str) -> bool {
    let main_type = media_type.split('/').next().unwrap_or_default();
    main_type.eq_ignore_ascii_case("image")
}

fn broken_code(kind: LinkKind) -> Code {
    if kind == LinkKind::Image {
        Code::BrokenImage
    } else {
        Code::BrokenLink
    }
}

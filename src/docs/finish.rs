//! The finish stage. A page's links are resolved on every build, so no list of dependents can be
//! wrong. It is rendered again only if something that goes into it has changed.

use super::cache::{Cache, Key};
use super::contents_page;
use super::crawler_tags;
use super::document_ids::DocumentIds;
use super::homes::{Homes, site_name};
use super::html::{Href, escape, meta_tag, redirecting_page, url_attribute};
use super::json::to_json;
use super::links::{LinkContext, NamedTarget, Resolver, after_scheme};
use super::output::{Output, Outputs};
use super::output_mode::OutputMode;
use super::page::{Page, PageContent};
use super::pager::Pager;
use super::parse::{PAGES_PER_BATCH, ParsedFile};
use super::parsed_page::{Link, LinkKind, ParsedPage};
use super::paths::relative_url;
use super::raw_page::RawPage;
use super::render::{RenderInput, Rendered, ZoneVisibility};
use super::report::Diagnostic;
use super::site_model::SiteModel;
use super::target::{LinkedFile, Target};
use super::theme::{Theme, Variables};
use super::toc::Navigation;
use super::version_links::VersionLinks;
use crate::digest::digest;
use crate::error::{Error, ErrorKind, Result};
use crate::parallel;
use crate::protocol::{Versions, ZONE_END, ZONE_START};
use std::sync::Arc;

/// A rendered page's key says all about it, so the cache has one variant under each.
const ONLY_VARIANT: Key = [0; 32];

/// Turns parsed pages into output files.
pub(super) struct Finisher<'a, 'b> {
    pub site: &'a SiteModel<'a>,
    pub navigation: &'a Navigation<'a>,
    pub homes: &'b Homes<'a>,
    pub pager: &'b Pager<'a>,
    pub document_ids: &'b DocumentIds,
    pub cache: &'b Arc<Cache>,
}

/// A page that is to be finished.
struct Job<'a, 'b> {
    page: &'a Page<'a>,
    source: &'a ParsedFile<'a>,
    theme: &'b Theme,
}

/// What one page adds to the build.
#[derive(Default)]
struct Finished<'a> {
    outputs: Vec<Output<'a>>,
    linked_files: Vec<LinkedFile<'a>>,
    diagnostics: Vec<Diagnostic>,
    /// It was parsed or rendered, and did not come from the cache whole.
    was_built: bool,
}

impl<'a> Finisher<'a, '_> {
    /// `themes` has one for each docset. Returns how many pages had to be built.
    pub fn finish_pages(&self, themes: &[Theme], outputs: &mut Outputs<'a>) -> Result<usize> {
        let mut jobs = Vec::new();
        for (docset, theme) in self.site.plan.build.setup.docsets.iter().zip(themes) {
            for page in &self.site.catalog.pages {
                if let PageContent::Article(source) = page.content
                    && page.file.is_in(docset)
                {
                    jobs.push(Job {
                        page,
                        source,
                        theme,
                    });
                }
            }
        }
        let results = parallel::map(&jobs, parallel::cores(), PAGES_PER_BATCH, |job| {
            self.finish(job)
        })?;

        let mut pages_built = 0;
        for (job, finished) in jobs.iter().zip(results) {
            if finished.was_built {
                pages_built += 1;
            }
            outputs.diagnostics.extend(finished.diagnostics);
            outputs.add_all(finished.outputs)?;
            for file in finished.linked_files {
                outputs.note_link(file, job.page.file.audience);
            }
        }
        Ok(pages_built)
    }

    fn finish(&self, job: &Job<'a, '_>) -> Result<Finished<'a>> {
        let Job {
            page,
            source,
            theme,
        } = *job;
        let mut finished = Finished {
            was_built: !source.is_from_cache,
            ..Finished::default()
        };
        let mut targets = Vec::with_capacity(source.page.links.len());
        for link in &source.page.links {
            let resolved = self.resolve(page, &source.page, link, &mut finished.diagnostics);
            if let Target::File { file, .. } = &resolved.target {
                finished.linked_files.push(file.clone());
            }
            targets.push(resolved);
        }

        for mode in self.site.modes_of(page) {
            if mode == OutputMode::Static(None) && page.versions().is_some() {
                finished.outputs.push(self.redirection_to_latest(page));
                continue;
            }
            let input = self.render_input(job, &targets, mode)?;
            let key = digest([&theme.digest[..], &to_json(&input)?]);
            let contents = match self.cache.get(&key, |(): &()| true) {
                Some(cached) => cached.blobs,
                None => match input.render(&body_of(source)?, theme)? {
                    Rendered::Files(contents) => {
                        finished.was_built = true;
                        self.cache.put(key, ONLY_VARIANT, &(), &contents)?;
                        contents
                    }
                    Rendered::TemplateFailed(diagnostic) => {
                        finished.diagnostics.push(diagnostic);
                        break;
                    }
                },
            };
            let outputs = Output::of_page(self.site, page, page.file.audience, mode, contents);
            finished.outputs.extend(outputs);
        }
        Ok(finished)
    }

    /// In a static build, this answers at a versioned page's address outside the versions' folders.
    fn redirection_to_latest(&self, page: &'a Page<'a>) -> Output<'a> {
        let mode = OutputMode::Static(None);
        let location = self.site.location(page, mode);
        let href = self.site.href(&Target::page(page), &location, mode);
        let url = href.as_ref().map_or("", |href| &href.url);
        Output::new(location, redirecting_page(url, ""))
    }

    fn resolve(
        &self,
        page: &'a Page<'a>,
        parsed: &'a ParsedPage,
        link: &Link,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> NamedTarget<'a> {
        let versions = page.versioning.of_zone(link.zone);
        let is_never_shown = versions.is_some_and(Versions::is_empty);
        if is_never_shown {
            return NamedTarget::unnamed(Target::Unresolved);
        }
        let from = LinkContext {
            docset: page.file.docset,
            file: parsed.file_at(link.position),
            line: link.position.line,
            audience: page.file.audience,
            versions,
            page: Some(page),
        };
        let mut resolver = Resolver {
            site: self.site,
            from,
            diagnostics,
        };
        match link.kind {
            LinkKind::Link if link.is_in_raw_html => {
                NamedTarget::unnamed(resolver.resolve_in_raw_html(&link.target, link.kind))
            }
            LinkKind::Image | LinkKind::ImageUrl if link.is_in_raw_html => {
                NamedTarget::unnamed(resolver.resolve_in_raw_html(&link.target, LinkKind::Image))
            }
            LinkKind::Link | LinkKind::Image => {
                NamedTarget::unnamed(resolver.resolve(&link.target, link.kind))
            }
            LinkKind::ImageUrl => {
                NamedTarget::unnamed(resolver.resolve(&link.target, LinkKind::Image))
            }
            LinkKind::Xref => resolver.resolve_xref(after_scheme(&link.target), link.kind),
            LinkKind::Mention => {
                let uid = link.target.trim_start_matches('@').trim_matches('"');
                resolver.resolve_xref(uid, link.kind)
            }
        }
    }

    fn render_input(
        &self,
        job: &Job<'a, '_>,
        targets: &[NamedTarget],
        mode: OutputMode,
    ) -> Result<RenderInput<'a>> {
        let Job {
            page,
            source,
            theme,
        } = *job;
        let site = self.site;
        let location = site.location(page, mode);

        let mut links = Vec::with_capacity(targets.len());
        for (link, resolved) in source.page.links.iter().zip(targets) {
            let href = site.href(&resolved.target, &location, mode);
            links.push(link_html(link, href, &resolved.name));
        }
        let zones = self.zone_visibilities(page);
        let toc_path = self.navigation.toc_path_of(page, mode);
        let toc_url = toc_path.map(|path| relative_url(&location, &path));
        let document_id = self.document_ids.of(page);
        let home = self.homes.href(site, page.file.docset, &location, mode);
        let version_links = VersionLinks {
            site,
            homes: self.homes,
            page,
            location: &location,
            mode,
        };

        let mut variables = Variables {
            title: page.title.clone(),
            description: page.text("description").unwrap_or_default(),
            site_name: site_name(page.file.docset).into(),
            lang: page
                .text("lang")
                .or(page.text("locale"))
                .unwrap_or("en".into()),
            layout: source.page.layout.unwrap_or_default(),
            root: relative_url(&location, ""),
            theme: relative_url(&location, &format!("{}/", theme.folder)),
            has_toc: toc_url.is_some(),
            is_static: mode != OutputMode::Served,
            metadata: page.metadata.clone(),
            home: url_attribute("href", home),
            outline: outline(page, &source.page, &zones),
            picker: version_links.picker(),
            notice: version_links.old_version_notice(),
            edit_url: self.edit_url(page).unwrap_or_default(),
            ..Variables::default()
        };
        if let Some(toc_path) = self.navigation.toc_path_of(page, OutputMode::Served) {
            let contents = contents_page::href(site, &toc_path, &location, mode);
            variables.contents = url_attribute("href", Some(contents));
            variables.pager = self.pager.html(page, &toc_path, mode);
        }
        let head = self.head_tags(page, &document_id, toc_url.as_deref(), mode);
        let raw = match mode {
            OutputMode::Served => Some(self.raw_page(page, document_id, toc_url)),
            OutputMode::Static(_) => None,
        };
        let view = match mode {
            OutputMode::Static(Some(version)) => Some(site.catalog.monikers.name(version)),
            _ => None,
        };
        Ok(RenderInput {
            body: source.body.id()?,
            links,
            anchor_ids: &page.anchor_ids,
            zones,
            head,
            variables,
            view,
            raw,
        })
    }

    fn zone_visibilities(&self, page: &Page) -> Vec<ZoneVisibility> {
        let visibility = |zone: &Option<Versions>| match zone {
            Some(versions) if versions.is_empty() => ZoneVisibility::Never,
            Some(versions) if Some(versions) != page.versions() => {
                let names = self.site.catalog.monikers.names(versions).join(",");
                ZoneVisibility::Marked(format!("{ZONE_START}{names}-->"))
            }
            _ => ZoneVisibility::Always,
        };
        page.versioning.zones.iter().map(visibility).collect()
    }

    fn head_tags(
        &self,
        page: &Page,
        document_id: &str,
        toc_url: Option<&str>,
        mode: OutputMode,
    ) -> String {
        let mut tags = meta_tag("title", &page.title);
        tags += &meta_tag("document_id", document_id);
        tags += &self.site.routing_tags(page, mode);
        tags += &crawler_tags::of_page(self.site, page, mode);
        if let Some(url) = toc_url {
            let href = Href {
                url: url.into(),
                keeps_view: mode == OutputMode::Served && self.site.has_versions(),
            };
            let href = url_attribute("href", Some(href));
            tags += &format!("<link rel=\"contents\"{href}>\n");
        }
        tags
    }

    fn raw_page(&self, page: &Page, document_id: String, toc_url: Option<String>) -> RawPage<'a> {
        let shared_id = DocumentIds::shared_by_versions(page);
        let mut metadata = page.metadata.clone();
        metadata.insert("title".into(), page.title.clone().into());
        metadata.insert("document_id".into(), document_id.into());
        metadata.insert("document_version_independent_id".into(), shared_id.into());
        if let Some(toc_url) = toc_url {
            metadata.insert("toc_rel".into(), toc_url.into());
        }
        RawPage::new(self.site, page, metadata)
    }

    /// A dependency's page is in another repository, and so has none.
    fn edit_url(&self, page: &Page) -> Option<String> {
        let edit_url = page.file.docset.appearance.edit_url.as_ref()?;
        let sources = self.site.plan.build.sources;
        let (real_path, _) = sources.follow(page.file.path.as_str())?;
        let is_turned_off = page.metadata.get("_disableContribution") == Some(&true.into());
        if is_turned_off || !sources.is_own(real_path) {
            return None;
        }
        edit_url.of(real_path)
    }
}

fn body_of(source: &ParsedFile) -> Result<String> {
    String::from_utf8(source.body.bytes()?).map_err(|cause| {
        let message = format!("the cached form of {:?} is damaged", source.file.path);
        Error::new(ErrorKind::State, message).because(cause)
    })
}

/// What stands in for a link's placeholder.
fn link_html(link: &Link, href: Option<Href>, target_name: &str) -> String {
    match link.kind {
        LinkKind::Link => url_attribute("href", href),
        LinkKind::Image => url_attribute("src", href.map(Href::without_view)),
        // An empty URL would make a `srcset` take the size that follows for one.
        LinkKind::ImageUrl => escape(href.as_ref().map_or("data:,", |href| &href.url)),
        LinkKind::Mention if href.is_none() => escape(&link.target),
        LinkKind::Xref | LinkKind::Mention => {
            format!(
                "<a{}>{}</a>",
                url_attribute("href", href),
                escape(target_name)
            )
        }
    }
}

/// The list items for a page's headings of levels 2 and 3, each in the zone of its heading.
fn outline(page: &Page, parsed: &ParsedPage, zones: &[ZoneVisibility]) -> String {
    let mut outline = String::new();
    for (anchor, id) in parsed.anchors.iter().zip(&page.anchor_ids) {
        let Some(heading) = &anchor.heading else {
            continue;
        };
        let level = heading.level;
        if !matches!(level, 2 | 3) {
            continue;
        }
        let visibility = match anchor.zone {
            Some(zone) => zones.get(zone).unwrap_or(&ZoneVisibility::Never),
            None => &ZoneVisibility::Always,
        };
        let id = escape(id);
        let text = escape(&heading.text);
        let item = format!("<li class=\"level-{level}\"><a href=\"#{id}\">{text}</a></li>");
        match visibility {
            ZoneVisibility::Never => {}
            ZoneVisibility::Always => outline.push_str(&item),
            ZoneVisibility::Marked(marker) => outline.extend([marker, &item, ZONE_END]),
        }
    }
    outline
}

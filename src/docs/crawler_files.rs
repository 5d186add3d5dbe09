//! The files for search engines and language models. Our server makes them on request, so a build
//! publishes only the site's own; a static build has to write them all.

use super::output::{Output, Outputs};
use super::output_mode::OutputMode;
use super::page::Page;
use super::paths::{base_of, join};
use super::site_model::SiteModel;
use crate::crawlers::{Contents, LinkBase, Links, ListName, ListedPage, PageHead, Sitemap};
use crate::crawlers::{full_text_entry, page_as_markdown};
use crate::error::Result;
use crate::parallel;
use crate::protocol::fold_case;
use crate::sources::Content;
use std::collections::BTreeSet;
use std::sync::Arc;

const PAGES_PER_BATCH: usize = 16;
const OWN_FILES: [&str; 4] = ["sitemap.xml", "llms.txt", "llms-full.txt", "robots.txt"];

/// A page of a static build, for the readers of one folder: the top one, or that of a version.
struct StaticPage {
    /// The path at which those readers ask for it. That may be a redirection to `location`.
    path: String,
    location: String,
    html: Content,
}

/// Runs while `outputs` still has the restricted files, so that nothing is made in their place.
pub(super) fn write<'a>(site: &'a SiteModel<'a>, outputs: &mut Outputs<'a>) -> Result<()> {
    add_own_files(site, outputs)?;
    if !site.plan.build.is_static {
        return Ok(());
    }
    for mode in site.all_modes() {
        let pages = static_pages(site, mode, outputs);
        write_markdown(&pages, outputs)?;
        let mut folders = BTreeSet::from([""]);
        folders.extend(site.plan.build.setup.docsets.iter().map(base_of));
        for folder in folders {
            write_lists(&site.path_in(mode, folder), &pages, mode, outputs)?;
        }
    }
    Ok(())
}

/// Publishes the [`OWN_FILES`] that lie beside a docset's config or at the top of its pages, even if
/// no glob names them.
fn add_own_files<'a>(site: &'a SiteModel<'a>, outputs: &mut Outputs<'a>) -> Result<()> {
    let plan = site.plan;
    for docset in &plan.build.setup.docsets {
        let mut folders = BTreeSet::from([&docset.folder]);
        for selection in &docset.selections {
            if !selection.is_resource && selection.destination.is_empty() {
                folders.insert(&selection.folder);
            }
        }
        for folder in folders {
            for name in OWN_FILES {
                let path = join(base_of(docset), name);
                if let Some(file) = plan.linkable(&join(folder, name))
                    && plan.build.sources.is_own(file.path)
                    && !plan.is_excluded(file.path)
                    && !outputs.has(&path)
                {
                    let audience = file.audience.or(plan.restriction_at(&path));
                    let output = Output::new(path, file.content.clone());
                    outputs.add(output.with_source(Some(file.path), audience))?;
                }
            }
        }
    }
    Ok(())
}

fn static_pages(site: &SiteModel, mode: OutputMode, outputs: &Outputs) -> Vec<StaticPage> {
    let static_page = |page: &Page| {
        if !site.modes_of(page).contains(&mode) {
            return None;
        }
        let mut written_in = mode;
        if mode == OutputMode::Static(None) {
            let (_, latest) = site.catalog.served(&page.address, None)?;
            written_in = OutputMode::Static(latest);
        }
        let location = site.location(page, written_in);
        let output = outputs.files.get(&*fold_case(&location))?;
        output.audience.is_none().then(|| StaticPage {
            path: site.location(page, mode),
            location,
            html: output.content.clone(),
        })
    };
    site.catalog.articles().filter_map(static_page).collect()
}

fn html_of(page: &StaticPage) -> Result<String> {
    Ok(String::from_utf8_lossy(&page.html.bytes()?).into_owned())
}

/// A file server tries no other spelling, so `a.html` gets both `a.html.md` and `a.md`.
fn write_markdown(pages: &[StaticPage], outputs: &mut Outputs) -> Result<()> {
    let contents = parallel::map(pages, parallel::cores(), PAGES_PER_BATCH, |page| {
        let links = Links {
            page: &page.location,
            base: LinkBase::Address(&page.path),
            is_alone: true,
        };
        Ok(Content::made(page_as_markdown(&html_of(page)?, &links)))
    })?;
    for (page, content) in pages.iter().zip(contents) {
        let stem = page.path.strip_suffix(".html").unwrap_or(&page.path);
        add_if_free(format!("{stem}.md"), content.clone(), outputs)?;
        add_if_free(format!("{}.md", page.path), content, outputs)?;
    }
    Ok(())
}

/// `folder` has no slash at either end.
fn write_lists(
    folder: &str,
    all_pages: &[StaticPage],
    mode: OutputMode,
    outputs: &mut Outputs,
) -> Result<()> {
    let folder = match folder {
        "" => String::new(),
        _ => format!("{folder}/"),
    };
    let mut pages = Vec::new();
    let mut listed = Vec::new();
    for page in all_pages
        .iter()
        .filter(|page| page.path.starts_with(&folder))
    {
        let head = PageHead::read(&html_of(page)?);
        if !head.is_no_index {
            pages.push(page);
            listed.push(ListedPage {
                address: page.location.clone(),
                head: Arc::new(head),
                modified: None,
            });
        }
    }
    if listed.is_empty() {
        return Ok(());
    }

    let read_toc = |path: &str| match outputs.files.get(&*fold_case(path)) {
        Some(toc) if toc.audience.is_none() => toc.content.bytes().map(Some),
        _ => Ok(None),
    };
    let contents = Contents::new(&listed, &folder, None, read_toc)?;
    let relative = LinkBase::Address(&folder);
    let order: Vec<_> = contents.order().collect();
    let entries = parallel::map(&order, parallel::cores(), PAGES_PER_BATCH, |&index| {
        let links = Links {
            page: &listed[index].address,
            base: listed[index].link_base(relative),
            is_alone: false,
        };
        Ok(full_text_entry(&html_of(pages[index])?, &links, None))
    })?;
    let mut files = vec![
        (
            ListName::Llms,
            contents.index(|page| page.link_base(relative)),
        ),
        (ListName::LlmsFull, contents.preamble() + &entries.concat()),
    ];

    // The versions' folders have the same canonical URLs as the top one.
    if mode == OutputMode::Static(None)
        && !outputs.has(&format!("{folder}{}", ListName::Sitemap))
        && let Some(sitemap) = Sitemap::of(&listed, &folder, None)
    {
        for name in sitemap.names() {
            files.extend(sitemap.file(name).map(|text| (name, text)));
        }
    }
    for (name, text) in files {
        add_if_free(format!("{folder}{name}"), Content::made(text), outputs)?;
    }
    Ok(())
}

/// The site's own file or folder at that path wins.
fn add_if_free(path: String, content: Content, outputs: &mut Outputs) -> Result<()> {
    let as_folder = format!("{}/", fold_case(&path));
    let next = outputs.files.range(as_folder.clone()..).next();
    let is_folder = next.is_some_and(|(other, _)| other.starts_with(&as_folder));
    if is_folder || outputs.has(&path) {
        return Ok(());
    }
    outputs.add(Output::new(path, content))
}

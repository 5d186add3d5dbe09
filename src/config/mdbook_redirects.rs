//! `[output.html.redirect]` of `book.toml`. Its keys are old addresses, and its values are links as
//! they would stand on those pages.

use super::book_settings::MovedSection;
use super::docset::Docset;
use super::foreign::{is_absolute, way_up_from};
use super::redirection::Redirection;
use super::syntax::Node;
use crate::error::Result;
use crate::protocol::{RepoPath, fold_case};
use std::collections::HashMap;

/// The chapters of a book, by the folded form of what [`source_for`] makes of their addresses.
type Chapters<'a> = HashMap<String, &'a RepoPath>;

pub(super) fn read_redirects(
    table: Node,
    chapters: &[RepoPath],
    docset: &mut Docset,
) -> Result<()> {
    let chapters = by_address(chapters);
    let entries = table.members()?;
    let mut targets = HashMap::new();
    for entry in entries.iter().filter(|entry| !entry.key.contains('#')) {
        let redirection = Redirection::new(&docset.pages_folder, &source_for(entry.key), *entry)?;
        targets.insert(redirection.source.clone(), redirection.target.clone());
        docset.redirections.push(redirection);
    }

    for entry in entries {
        let Some((address, fragment)) = entry.key.rsplit_once('#') else {
            continue;
        };
        let mut moved = Redirection::new(&docset.pages_folder, &source_for(address), entry)?;
        let old_page = moved.source.clone();
        let arrival = match (chapter_at(&old_page, &chapters), targets.get(&old_page)) {
            (Some(chapter), _) => Some(chapter),
            (None, Some(target)) => chapter_linked(&old_page, target, &chapters),
            // Only some sections of a page that is gone are named, so the first decides for the page.
            (None, None) => {
                if let Some(fragment_start) = moved.target.find('#') {
                    moved.target.truncate(fragment_start);
                }
                targets.insert(old_page.clone(), moved.target.clone());
                let chapter = chapter_linked(&old_page, &moved.target, &chapters);
                docset.redirections.push(moved);
                chapter
            }
        };
        match arrival {
            Some(chapter) => add_moved_section(chapter, &old_page, fragment, entry, docset)?,
            None => {
                let what = format!("the redirection of {:?}", entry.key);
                docset.note_unsupported(entry, &what, "redirect its page to a chapter");
            }
        }
    }
    Ok(())
}

/// Sends the readers of a page that mdBook generates, such as `print.html`, to the first chapter.
pub(super) fn redirect_generated_page(address: &str, chapters: &[RepoPath], docset: &mut Docset) {
    let Some(source) = RepoPath::join(&docset.pages_folder, &source_for(address)) else {
        return;
    };
    let redirected = docset.redirections.iter().map(|old| &old.source);
    let mut taken = chapters.iter().chain(redirected);
    if taken.any(|path| fold_case(path.as_str()) == fold_case(source.as_str())) {
        return;
    }
    docset.redirections.push(Redirection {
        source,
        target: "index.html".into(),
        hands_on_id: false,
        monikers: Vec::new(),
        is_from_list: false,
        place: docset.place.clone(),
    });
}

/// The file that a page at `address` would be built from.
fn source_for(address: &str) -> String {
    if address.is_empty() || address.ends_with('/') {
        return format!("{address}index.md");
    }
    let bare = address.trim_end_matches(".html").trim_end_matches(".md");
    format!("{bare}.md")
}

fn by_address(chapters: &[RepoPath]) -> Chapters<'_> {
    let mut by_address = HashMap::new();
    for chapter in chapters {
        let mut folded = fold_case(chapter.as_str()).into_owned();
        if chapter.name().eq_ignore_ascii_case("readme.md") {
            folded.replace_range(folded.len() - "readme.md".len().., "index.md");
        }
        by_address.insert(folded, chapter);
    }
    by_address
}

fn chapter_at<'a>(source: &RepoPath, chapters: &Chapters<'a>) -> Option<&'a RepoPath> {
    chapters.get(&*fold_case(source.as_str())).copied()
}

/// The chapter at which a reader who follows `link` on `page` arrives with the old fragment.
fn chapter_linked<'a>(
    page: &RepoPath,
    link: &str,
    chapters: &Chapters<'a>,
) -> Option<&'a RepoPath> {
    if is_absolute(link) || link.contains('#') {
        return None;
    }
    chapter_at(&RepoPath::join(page.folder(), &source_for(link))?, chapters)
}

fn add_moved_section(
    chapter: &RepoPath,
    old_page: &RepoPath,
    fragment: &str,
    entry: Node,
    docset: &mut Docset,
) -> Result<()> {
    let mut target = entry.string()?.trim().to_owned();
    if !is_absolute(&target) && !target.starts_with('#') && chapter.folder() != old_page.folder() {
        let inner = |path: &RepoPath| path.inside(&docset.pages_folder).unwrap_or("").to_owned();
        let old_path = inner(old_page);
        let old_folder = old_path.trim_end_matches(|c| c != '/');
        target.insert_str(0, &(way_up_from(&inner(chapter)) + old_folder));
    }
    let place = entry.place();
    let sections = docset
        .book
        .moved_sections
        .entry(fold_case(chapter.as_str()).into());
    sections.or_default().push(MovedSection {
        fragment: fragment.into(),
        target,
        file: place.file,
        line: place.line,
    });
    Ok(())
}

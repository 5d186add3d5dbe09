//! Where MkDocs, mdBook and GitHub put a page, and what they call one that has no title.

use super::paths::{FileKind, join};
use crate::config::{AddressStyle, Dialect, Docset};
use crate::protocol::{RepoPath, fold_case};
use crate::sources::Sources;

/// The site path that the docset's tool gives the page at `path`, for which we would choose
/// `site_path`. `None` if the file is no page, or the docset is DocFX's.
pub(super) fn site_path_in_dialect(
    sources: &Sources,
    docset: &Docset,
    path: &RepoPath,
    site_path: &str,
) -> Option<String> {
    let dialect = docset.dialect;
    if dialect == Dialect::DocFx || FileKind::in_dialect(dialect, path) != FileKind::Page {
        return None;
    }
    let (folder, name) = site_path.rsplit_once('/').unwrap_or(("", site_path));
    let (stem, _) = name.rsplit_once('.')?;
    let is_readme = match dialect {
        Dialect::MkDocs => stem == "README",
        _ => stem.eq_ignore_ascii_case("readme"),
    };
    let page = if stem == "index" || (is_readme && !has_index_page(sources, docset, path.folder()))
    {
        "index.md".to_owned()
    } else if docset.address_style == AddressStyle::Folder {
        format!("{stem}/index.md")
    } else {
        format!("{stem}.md")
    };
    Some(join(folder, &page))
}

/// Whether the docset publishes an index page from this folder of the source.
fn has_index_page(sources: &Sources, docset: &Docset, folder: &str) -> bool {
    let is_published = |path: &RepoPath| {
        docset.selections.iter().any(|selection| {
            let inner = path.inside(&selection.folder);
            inner.is_some_and(|inner| selection.takes(&fold_case(inner)))
        })
    };
    let names = ["index.md", "index.markdown", "index.html"];
    let mut found = names
        .iter()
        .filter_map(|name| sources.find(&join(folder, name)));
    found.any(is_published)
}

/// The title of a page that has neither a heading nor one in its metadata. `None` in DocFX.
pub(super) fn title_in_dialect(docset: &Docset, path: &RepoPath) -> Option<String> {
    if docset.dialect == Dialect::DocFx {
        return None;
    }
    let written = docset.nav.written.as_ref();
    if let Some(title) = written.and_then(|nav| nav.title_of(path)) {
        return Some(title.into());
    }
    Some(title_of_path(path.inside(&docset.pages_folder)?))
}

/// The heading that the docset's tool gives a page that has no title at all. Only Material does.
pub(super) fn heading_in_dialect(docset: &Docset, path: &RepoPath) -> Option<String> {
    match docset.dialect {
        Dialect::MkDocs => title_in_dialect(docset, path),
        _ => None,
    }
}

/// A title from a page's path in its docset. An index page is called after its folder.
pub(super) fn title_of_path(path: &str) -> String {
    let bare = path.rsplit_once('.').map_or(path, |(bare, _)| bare);
    let mut names = bare.rsplit('/');
    let name = names.next().unwrap_or_default();
    if name.eq_ignore_ascii_case("index") || name.eq_ignore_ascii_case("readme") {
        return title_of_name(names.next().unwrap_or("Home"));
    }
    title_of_name(name)
}

/// `first-steps` gives `First steps`. A name that has a capital keeps its letter case.
pub(super) fn title_of_name(name: &str) -> String {
    let words = name.replace(['-', '_'], " ");
    if words.contains(char::is_uppercase) {
        return words;
    }
    let mut letters = words.chars();
    let initial = letters.next().into_iter().flat_map(char::to_uppercase);
    initial.chain(letters).collect()
}

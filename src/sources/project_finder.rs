//! Under `--docs`: which kind of project a source without a DocFX config is.

use super::tree::Sources;
use crate::config::{OTHER_TOOLS_CONFIGS, Place, is_other_tools_config};
use crate::error::Result;
use crate::protocol::{MONIKERS_FILE, RAW_PAGE, RepoPath};

/// A source with one of these is a finished site, whatever Markdown it has beside.
const FINISHED_SITE_FILES: [&str; 2] = ["index.html", "index.htm"];

/// What there is to build.
pub(crate) enum FoundProject<'a> {
    /// A `mkdocs.yml` or a `book.toml`.
    Config(&'a RepoPath),
    PlainMarkdown,
}

/// Looks in `folder`, which is the site's root or the top. A config in it counts first, and then
/// one in a folder right below it.
pub(crate) fn find_project<'a>(
    sources: &'a Sources,
    folder: &str,
) -> Result<Option<FoundProject<'a>>> {
    let find = |name: &&str| sources.find(RepoPath::join(folder, name)?.as_str());
    if let Some(config) = OTHER_TOOLS_CONFIGS.iter().find_map(find) {
        return Ok(Some(FoundProject::Config(config)));
    }
    if FINISHED_SITE_FILES.iter().any(|name| find(name).is_some()) {
        return Ok(None);
    }

    let mut nested_config: Option<&RepoPath> = None;
    let mut has_markdown = false;
    for path in sources.paths() {
        let Some(inner) = path.inside(folder).filter(|inner| !inner.starts_with('.')) else {
            continue;
        };
        // These are built docs. If their front page has versions, it is not at the top.
        if inner.ends_with(RAW_PAGE) && find(&MONIKERS_FILE).is_some() {
            return Ok(None);
        }
        has_markdown |= is_markdown(path);
        if !is_other_tools_config(path) || inner.matches('/').count() != 1 {
            continue;
        }
        if let Some(first) = nested_config {
            let message = format!("there are two projects, {first:?} and {path:?}");
            let hint = "choose one with build's --config, or make its folder the root";
            return Err(Place::new(path.as_str(), 1).error(message).with_hint(hint));
        }
        nested_config = Some(path);
    }
    Ok(match nested_config {
        Some(config) => Some(FoundProject::Config(config)),
        None => has_markdown.then_some(FoundProject::PlainMarkdown),
    })
}

fn is_markdown(path: &RepoPath) -> bool {
    let extension = path.extension();
    extension.eq_ignore_ascii_case("md") || extension.eq_ignore_ascii_case("markdown")
}

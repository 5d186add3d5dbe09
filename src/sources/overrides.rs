//! The flags that outrank a source's own configs.

use crate::config::Docset;
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::platform::paths;
use crate::protocol::{RepoPath, fold_case};
use std::path::{Path, PathBuf};

/// What the operator says about the docs, on the command line or in the server's config.
#[derive(Clone, Default)]
pub(crate) struct Overrides {
    /// The docs config to read, in place of the one at the top.
    pub config: Option<RepoPath>,
    /// `--docs`: MkDocs and mdBook projects, and plain Markdown, are built too.
    pub all_dialects: bool,
    /// Only these docsets are built, if there are any.
    pub centers: Vec<String>,
    /// Each is a docset's name, and the path to move it to.
    pub base_urls: Vec<(String, String)>,
    pub external_site: Option<String>,
    pub monikers: Option<PathBuf>,
}

/// A docset goes by its name or by its folder, in any letter case.
fn is_named(docset: &Docset, name: &str) -> bool {
    let name = fold_case(name.trim_matches('/'));
    fold_case(&docset.name) == name || fold_case(&docset.folder) == name
}

impl Overrides {
    /// Sets the docs config. Its path may start from the working folder or from `source`, and must
    /// lead to a file inside `source`.
    pub fn with_config(mut self, config: Option<&Path>, source: &Path) -> Result<Self> {
        let Some(config) = config else {
            return Ok(self);
        };
        let Some(path) = path_inside(source, config) else {
            let error = Error::new(ErrorKind::Invalid, "the config is outside the source");
            return Err(error.with_hint("give the folder that holds it as the source"));
        };
        self.config = Some(path);
        Ok(self)
    }

    /// Fails if a flag names a docset that is not among `docsets`.
    pub(super) fn check_names(&self, docsets: &[Docset]) -> Result<()> {
        // The flags of a server hold for all its sites, and a plain one has no docsets to name.
        if docsets.is_empty() {
            return Ok(());
        }
        let moved = self.base_urls.iter().map(|(name, _)| name);
        for name in self.centers.iter().chain(moved) {
            if !docsets.iter().any(|docset| is_named(docset, name)) {
                let message = format!("there is no docset or center named {name:?}");
                let known = docsets.iter().map(|docset| docset.name.as_str());
                return Err(Error::new(ErrorKind::Config, message).with_hint(suggest(name, known)));
            }
        }
        Ok(())
    }

    /// Whether the docset is to be built.
    pub(super) fn selects(&self, docset: &Docset) -> bool {
        self.centers.is_empty() || self.centers.iter().any(|name| is_named(docset, name))
    }

    pub(super) fn apply_to(&self, docset: &mut Docset) -> Result<()> {
        let mut last_first = self.base_urls.iter().rev();
        if let Some((_, url)) = last_first.find(|(name, _)| is_named(docset, name)) {
            docset.set_base_url(url)?;
        }
        if self.external_site.is_some() {
            docset.external_site = self.external_site.clone();
        }
        if self.monikers.is_some() {
            docset.moniker_definition = None;
        }
        Ok(())
    }
}

/// Where `given` is within `source`, whether it starts from the working folder or from `source`.
fn path_inside(source: &Path, given: &Path) -> Option<RepoPath> {
    if let Ok(real) = paths::resolve(given)
        && let Ok(relative) = real.strip_prefix(source)
    {
        return RepoPath::join("", relative.to_str()?);
    }
    if given.has_root() {
        return None;
    }
    RepoPath::join("", given.to_str()?)
}

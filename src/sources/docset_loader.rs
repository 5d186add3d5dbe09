//! Finding a source's docs configs, and reading its docsets from them.

use super::other_tools::ProjectReader;
use super::overrides::Overrides;
use super::project_finder::{FoundProject, find_project};
use super::redirection_lists::RedirectionLists;
use super::tree::Sources;
use crate::config::{Catalog, DOCS_CONFIGS, Docset, Document, Listed, Needs};
use crate::config::{PUBLISH_CONFIG, Place, SITE_CATALOG};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{Limit, Limits};
use crate::protocol::RepoPath;

/// The names that the config of a docset in a catalog may have. The first one found counts.
const LISTED_DOCSET_CONFIGS: [&str; 4] = ["center.json", "docfx.json", "docfx.yml", "docfx.yaml"];

/// A source's docsets as its configs state them, before any override.
#[derive(Default)]
pub(super) struct LoadedDocsets {
    pub docsets: Vec<Docset>,
    /// What a catalog needs, apart from what its docsets do.
    pub needs: Needs,
    /// The files that were read.
    pub configs: Vec<RepoPath>,
    /// There is no config, and `--docs` asks for the Markdown to be built.
    pub is_plain_markdown: bool,
}

/// The top config is either that of the only docset, or a catalog that lists several. It is the
/// file that `overrides` name, or else the first of [`DOCS_CONFIGS`] that the source has.
pub(super) fn load_docsets(
    sources: &Sources,
    overrides: &Overrides,
    root_folder: &str,
    revision_label: &str,
    limits: &Limits,
) -> Result<LoadedDocsets> {
    let named_config = overrides.config.as_ref();
    if overrides.all_dialects {
        let reader = ProjectReader {
            sources,
            limits,
            revision_label,
            configs: Vec::new(),
        };
        if let Some(loaded) = load_other_dialect(reader, named_config, root_folder)? {
            return Ok(loaded);
        }
    }

    let mut loader = Loader {
        sources,
        limits,
        revision_label,
        loaded: LoadedDocsets::default(),
    };
    let top = match named_config {
        Some(path) => Some(loader.read_named(path)?),
        None => loader.read_first("", &DOCS_CONFIGS)?,
    };
    let Some(top) = top else {
        return Ok(loader.loaded);
    };
    let mut redirection_files = Vec::new();
    if top.name.eq_ignore_ascii_case(SITE_CATALOG) {
        loader.add_catalog(&top, Catalog::of_centers(&top)?)?;
    } else if top.name.eq_ignore_ascii_case(PUBLISH_CONFIG) {
        let catalog = Catalog::of_open_publishing(&top)?;
        redirection_files.clone_from(&catalog.redirection_files);
        loader.add_catalog(&top, catalog)?;
    } else {
        loader.loaded.docsets.push(docset_of(&top)?);
    }
    loader.add_redirections(&redirection_files)?;
    Ok(loader.loaded)
}

/// `None` if the source has a DocFX config, or nothing to build.
fn load_other_dialect(
    mut reader: ProjectReader,
    named_config: Option<&RepoPath>,
    root_folder: &str,
) -> Result<Option<LoadedDocsets>> {
    let sources = reader.sources;
    let found = match named_config {
        Some(path) => Some(FoundProject::Config(path)),
        None if DOCS_CONFIGS
            .iter()
            .any(|name| sources.follow(name).is_some()) =>
        {
            None
        }
        None => find_project(sources, root_folder)?,
    };
    let mut loaded = LoadedDocsets::default();
    match found {
        None => return Ok(None),
        Some(FoundProject::PlainMarkdown) => loaded.is_plain_markdown = true,
        Some(FoundProject::Config(path)) => match reader.read(path)? {
            Some(docset) => loaded.docsets.push(docset),
            None => return Ok(None),
        },
    }
    loaded.configs = reader.configs;
    Ok(Some(loaded))
}

fn docset_of(config: &Document) -> Result<Docset> {
    let path = RepoPath::new(&config.name)?;
    Docset::read(config, path.folder())
}

struct Loader<'a> {
    sources: &'a Sources,
    limits: &'a Limits,
    revision_label: &'a str,
    loaded: LoadedDocsets,
}

impl Loader<'_> {
    fn read(&mut self, path: &str) -> Result<Option<Document>> {
        let Some((path, content)) = self.sources.follow(path) else {
            return Ok(None);
        };
        self.loaded.configs.push(path.clone());
        let bytes = content.bytes_within(self.limits, Limit::ConfigSize, path.as_str())?;
        let document = Document::parse(&bytes, path.as_str(), self.revision_label, self.limits)?;
        Ok(Some(document))
    }

    fn read_named(&mut self, path: &RepoPath) -> Result<Document> {
        self.read(path.as_str())?.ok_or_else(|| {
            let message = format!("the source has no file {path:?}");
            Error::new(ErrorKind::NotFound, message).with_hint("check --config")
        })
    }

    /// The first of `names` that `folder` has.
    fn read_first(&mut self, folder: &str, names: &[&str]) -> Result<Option<Document>> {
        for name in names {
            if let Some(path) = RepoPath::join(folder, name)
                && let Some(document) = self.read(path.as_str())?
            {
                return Ok(Some(document));
            }
        }
        Ok(None)
    }

    fn add_catalog(&mut self, config: &Document, catalog: Catalog) -> Result<()> {
        if catalog.docsets.is_empty() {
            let error = config
                .root()
                .error(format!("{} lists no docset", config.name));
            return Err(error.with_hint("list at least one"));
        }
        for listed in catalog.docsets {
            let mut docset = self.read_listed(listed)?;
            // The docset's own values outrank those of the catalog.
            let own = std::mem::replace(&mut docset.metadata, catalog.metadata.clone());
            docset.metadata.extend(own);
            docset.appearance.inherit(&catalog.appearance);
            self.loaded.docsets.push(docset);
        }
        self.loaded.needs = catalog.needs;
        Ok(())
    }

    fn read_listed(&mut self, listed: Listed) -> Result<Docset> {
        let Some(config) = self.read_first(&listed.folder, &LISTED_DOCSET_CONFIGS)? else {
            let folder = &listed.folder;
            let message = format!("the folder {folder:?} has no center.json or docfx.json");
            let hint = "add one, which may hold just {}; or take the folder off this list";
            return Err(listed.place.error(message).with_hint(hint));
        };
        let mut docset = docset_of(&config)?;
        if docset.name.is_empty() {
            docset.name = listed.name.unwrap_or(listed.folder);
        }
        docset.base = docset.base.or(listed.base);
        Ok(docset)
    }

    fn add_redirections(&mut self, named: &[(String, Place)]) -> Result<()> {
        let lists = RedirectionLists {
            sources: self.sources,
            limits: self.limits,
            revision_label: self.revision_label,
            docsets: &mut self.loaded.docsets,
        };
        self.loaded.configs.extend(lists.read(named)?);
        Ok(())
    }
}

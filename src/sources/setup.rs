//! What a source asks for.

use super::docset_loader::load_docsets;
use super::overrides::Overrides;
use super::tree::Sources;
use crate::config::{Docset, Needs, Root, Rules, is_nested_docs_config, is_other_tools_config};
use crate::error::Result;
use crate::limits::Limits;
use crate::protocol::RepoPath;

/// All of a source's configs taken together, with the operator's overrides applied: which docsets
/// to build, and what they and the rules need from elsewhere.
#[derive(Default)]
pub(crate) struct Setup {
    /// Empty for a site that is published as it is.
    pub docsets: Vec<Docset>,
    pub needs: Needs,
    /// The folders of the docsets that are listed, but that the operator did not choose.
    pub left_out: Vec<String>,
    /// The files that were read. They can hold secrets, and never reach a page.
    pub configs: Vec<RepoPath>,
    /// A docs config below the top, if there is none at the top.
    pub unread_config: Option<RepoPath>,
}

impl Setup {
    /// In errors, `revision_label` follows the line and column.
    pub fn load(
        sources: &Sources,
        rules: &Rules,
        overrides: &Overrides,
        revision_label: &str,
        limits: &Limits,
    ) -> Result<Self> {
        let root_folder = rules.root().map_or("", Root::folder);
        let loaded = load_docsets(sources, overrides, root_folder, revision_label, limits)?;
        let mut setup = Self {
            needs: loaded.needs,
            configs: loaded.configs,
            ..Self::default()
        };
        setup.needs.merge(rules.needs.clone())?;

        overrides.check_names(&loaded.docsets)?;
        for mut docset in loaded.docsets {
            if !overrides.selects(&docset) {
                setup.left_out.push(docset.folder);
                continue;
            }
            overrides.apply_to(&mut docset)?;
            if let Some(nav) = &mut docset.nav.written
                && rules.filesets.restriction(&nav.file).is_some()
            {
                nav.forget_titles();
            }
            setup.needs.merge(std::mem::take(&mut docset.needs))?;
            setup.docsets.push(docset);
        }

        if let Some(lock) = &setup.needs.lock
            && let Some(path) = sources.find(lock.path.as_str())
        {
            setup.configs.push(path.clone());
        }
        if loaded.is_plain_markdown {
            return setup.with_all_markdown(sources, overrides, root_folder);
        }
        Ok(setup)
    }

    /// Adds to the needs the config values that are URLs, such as a template's. This is for the
    /// site itself: those of a dependency are of no use to it.
    pub fn with_references(mut self) -> Self {
        for docset in &self.docsets {
            let mut referenced = docset.referenced_needs();
            let known = &mut self.needs;
            referenced
                .dependencies
                .retain(|new| !has_mount(known, &new.mount));
            referenced
                .downloads
                .retain(|new| !has_mount(known, &new.mount));
            known.dependencies.extend(referenced.dependencies);
            known.downloads.extend(referenced.downloads);
        }
        self
    }

    /// Takes all Markdown as one docset, if no config names any.
    pub fn or_all_markdown(self, sources: &Sources, overrides: &Overrides) -> Result<Self> {
        if !self.docsets.is_empty() {
            return Ok(self);
        }
        self.with_all_markdown(sources, overrides, "")
    }

    fn with_all_markdown(
        mut self,
        sources: &Sources,
        overrides: &Overrides,
        folder: &str,
    ) -> Result<Self> {
        let mut docset = if overrides.all_dialects {
            Docset::of_plain_markdown(folder)?
        } else {
            Docset::standard(folder)?
        };
        docset.external_site = overrides.external_site.clone();
        for (_, url) in &overrides.base_urls {
            docset.set_base_url(url)?;
        }
        self.docsets.push(docset);
        let is_config = |path: &&RepoPath| {
            is_nested_docs_config(path) || (overrides.all_dialects && is_other_tools_config(path))
        };
        let nested_config = sources.paths().find(is_config);
        self.unread_config = nested_config.cloned();
        Ok(self)
    }
}

fn has_mount(needs: &Needs, mount: &RepoPath) -> bool {
    let mut dependencies = needs.dependencies.iter();
    let mut downloads = needs.downloads.iter();
    dependencies.any(|dependency| dependency.mount == *mount)
        || downloads.any(|download| download.mount == *mount)
}

//! The files that list a repository's docsets: `siteCatalog.json`, and Open Publishing's config.

use super::appearance::Appearance;
use super::metadata::{Metadata, read_metadata};
use super::needs::{Dependency, Needs, mount_path};
use super::syntax::{Document, Node, Place};
use crate::error::Result;
use crate::protocol::RepoPath;

/// A docset, as a catalog lists it.
pub(crate) struct Listed {
    pub folder: String,
    pub name: Option<String>,
    /// Its part of the address.
    pub base: Option<String>,
    pub place: Place,
}

/// The docsets of a site, and the settings that they share.
#[derive(Default)]
pub(crate) struct Catalog {
    pub docsets: Vec<Listed>,
    pub metadata: Metadata,
    pub appearance: Appearance,
    pub needs: Needs,
    /// The paths of files that list redirections, each with where it is named.
    pub redirection_files: Vec<(String, Place)>,
}

impl Catalog {
    fn without_docsets(root: Node) -> Self {
        Self {
            appearance: Appearance::of_catalog(root),
            ..Self::default()
        }
    }

    /// Reads a `siteCatalog.json`.
    pub fn of_centers(document: &Document) -> Result<Self> {
        let root = document.root();
        let mut catalog = Self::without_docsets(root);
        for center in root.require("centers", r#"["FOLDER"]"#)?.one_or_more() {
            let folder = read_folder(center)?;
            catalog.docsets.push(Listed {
                name: None,
                base: Some(folder.clone()),
                folder,
                place: center.place(),
            });
        }
        if let Some(metadata) = root.get("metadata") {
            catalog.metadata = read_metadata(metadata)?;
        }
        for key in Needs::KEYS {
            if let Some(member) = root.get(key) {
                catalog.needs.read(member, "")?;
            }
        }
        Ok(catalog)
    }

    /// Reads an `.openpublishing.publish.config.json`.
    pub fn of_open_publishing(document: &Document) -> Result<Self> {
        let root = document.root();
        let mut catalog = Self::without_docsets(root);
        let example = r#"[{"build_source_folder": "docs"}]"#;
        for entry in root.require("docsets_to_publish", example)?.items()? {
            let folder = entry.require("build_source_folder", r#""FOLDER""#)?;
            let base = entry.get("build_output_subfolder");
            catalog.docsets.push(Listed {
                folder: read_folder(folder)?,
                name: entry.text_of("docset_name").map(str::to_owned),
                base: base.map(read_folder).transpose()?,
                place: entry.place(),
            });
        }
        if let Some(files) = root.get("redirection_files") {
            for file in files.one_or_more() {
                let path = file.string()?.trim().into();
                catalog.redirection_files.push((path, file.place()));
            }
        }
        if let Some(repositories) = root.get("dependent_repositories") {
            for entry in repositories.one_or_more() {
                catalog.add_dependent_repository(entry)?;
            }
        }
        Ok(catalog)
    }

    fn add_dependent_repository(&mut self, entry: Node) -> Result<()> {
        let path = entry.require("path_to_root", r#""FOLDER""#)?;
        let url = entry.require("url", r#""URL""#)?;
        let name = path.string()?;
        // Open Publishing's own templates are of no use to our theme.
        if name.to_ascii_lowercase().starts_with("_themes") {
            return Ok(());
        }
        let branch = entry.text_of("branch").unwrap_or("");
        let url_and_branch = format!("{}#{branch}", url.string()?.trim());
        let mount = mount_path(path, "", name)?;
        let dependency = Dependency::new(name, mount, &url_and_branch, url.place());
        self.needs.dependencies.push(dependency);
        Ok(())
    }
}

fn read_folder(node: Node) -> Result<String> {
    RepoPath::join_folder("", node.string()?).ok_or_else(|| {
        node.error("this folder is outside the repository")
            .with_hint("name one inside it")
    })
}

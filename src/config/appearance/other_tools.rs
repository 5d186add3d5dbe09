//! The theme's settings as DocFX, MkDocs and mdBook name them.

use super::color::Color;
use super::edit_url::{EditUrl, template_for_branch};
use super::settings::Appearance;
use crate::config::syntax::Node;
use crate::protocol::RepoPath;
use reqwest::Url;

/// In Material these colour only the header, or leave the colour to a style sheet.
const PALETTES_WITHOUT_HUE: [&str; 3] = ["white", "black", "custom"];
const DEFAULT_PALETTE: &str = "indigo";

impl Appearance {
    /// Reads DocFX's `globalMetadata`, in a config that lies in `folder`.
    pub(in crate::config) fn of_docfx_metadata(metadata: Node, folder: &str) -> Self {
        let mut read = Self::default();
        if let Some(logo) = metadata.get("_appLogoPath") {
            read.logo = read.read_image(logo, &[folder]);
        }
        if let Some(icon) = metadata.get("_appFaviconPath") {
            read.icon = read.read_image(icon, &[folder]);
        }
        if let Some(footer) = metadata.get("_appFooter") {
            read.copyright = read.read_html_as_text(footer);
        }
        if let Some(contribute) = metadata.get("_gitContribute") {
            read.read_branch(contribute, "repo", "branch");
        }
        read
    }

    /// Reads the top of a `siteCatalog.json` or an `.openpublishing.publish.config.json`.
    pub(in crate::config) fn of_catalog(root: Node) -> Self {
        let mut read = match root.get("metadata") {
            Some(metadata) => Self::of_docfx_metadata(metadata, ""),
            None => Self::default(),
        };
        read.read_branch(
            root,
            "git_repository_url_open_to_public_contributors",
            "git_repository_branch_open_to_public_contributors",
        );
        read
    }

    /// Reads a repository and the branch on which it is edited.
    fn read_branch(&mut self, section: Node, repository_key: &str, branch_key: &str) {
        let member = section.get(repository_key);
        let Some(repository) = member.and_then(|member| self.read_repository(member)) else {
            return;
        };
        let branch = section.text_of(branch_key).unwrap_or("main");
        self.edit_url = Some(EditUrl {
            base: None,
            template: template_for_branch(&repository, branch),
            folder: String::new(),
        });
        self.repo_url = Some(repository.into());
    }

    /// Reads a `mkdocs.yml` that lies in `folder`.
    pub(in crate::config) fn of_mkdocs(root: Node, folder: &str, docs_dir: &str) -> Self {
        let mut read = Self::default();
        let member = root.get("repo_url");
        let repository = member.and_then(|member| read.read_repository(member));
        read.edit_url = read.read_mkdocs_edit_url(root, repository.as_ref(), docs_dir);
        read.repo_url = repository.map(String::from);
        if let Some(copyright) = root.get("copyright") {
            read.copyright = read.read_html_as_text(copyright);
        }
        if let Some(theme) = root.get("theme") {
            read.read_mkdocs_theme(theme, folder, docs_dir);
        }
        read
    }

    fn read_mkdocs_edit_url(
        &mut self,
        root: Node,
        repository: Option<&Url>,
        docs_dir: &str,
    ) -> Option<EditUrl> {
        let mut base = repository.cloned();
        let member = root.get("edit_uri_template").or(root.get("edit_uri"));
        let written = member.and_then(|member| member.scalar());
        // A path goes on from the repository's, and a query or a fragment follows it directly.
        if let Some(base) = &mut base
            && !written.is_some_and(|written| written.starts_with(['?', '#']))
        {
            base.set_path(&format!("{}/", base.path().trim_end_matches('/')));
        }
        if let Some(member) = member {
            return self.read_edit_url(member, base, docs_dir);
        }
        let template = match repository?.host_str()? {
            "github.com" | "gitlab.com" => "edit/master/docs/{path}",
            "bitbucket.org" => "src/default/docs/{path}",
            _ => return None,
        };
        Some(EditUrl {
            base,
            template: template.into(),
            folder: docs_dir.into(),
        })
    }

    fn read_mkdocs_theme(&mut self, theme: Node, folder: &str, docs_dir: &str) {
        let custom_dir = theme.text_of("custom_dir");
        let custom_dir = custom_dir.and_then(|written| RepoPath::join_folder(folder, written));
        let mut folders = vec![docs_dir];
        folders.extend(custom_dir.as_deref());
        if let Some(logo) = theme.get("logo") {
            self.logo = self.read_image(logo, &folders);
            self.logo_background = material_header_color(theme);
        }
        if let Some(icon) = theme.get("favicon") {
            self.icon = self.read_image(icon, &folders);
        }
        if let Some(palettes) = theme.get("palette") {
            let mut palettes = palettes.one_or_more().into_iter();
            self.color = palettes.find_map(|palette| self.read_palette(palette));
        }
    }

    fn read_palette(&mut self, palette: Node) -> Option<Color> {
        let name = palette.text_of("primary")?.to_ascii_lowercase();
        if PALETTES_WITHOUT_HUE.contains(&name.as_str()) {
            return None;
        }
        Color::of_material_name(&name).or_else(|| self.read_color(palette.get("primary")?))
    }

    /// Reads a `book.toml` that lies in `folder`.
    pub(in crate::config) fn of_mdbook(root: Node, folder: &str) -> Self {
        let mut read = Self::default();
        let Some(html) = root.get("output").and_then(|output| output.get("html")) else {
            return read;
        };
        if let Some(repository) = html.get("git-repository-url") {
            read.repo_url = read.read_repository(repository).map(String::from);
        }
        if let Some(template) = html.get("edit-url-template") {
            read.edit_url = read.read_edit_url(template, None, folder);
        }
        read
    }
}

/// The header's colour in Material's first palette. `None` if it is white, or for another theme.
fn material_header_color(theme: Node) -> Option<Color> {
    if theme.text_of("name") != Some("material") {
        return None;
    }
    let palettes = theme.get("palette").map(|list| list.one_or_more());
    let mut palettes = palettes.into_iter().flatten();
    let primary = palettes.find_map(|palette| palette.text_of("primary"));
    let name = primary.unwrap_or(DEFAULT_PALETTE);
    if name.eq_ignore_ascii_case("white") {
        return None;
    }
    // The colour of a custom palette is in a style sheet, which is not read.
    Color::of_material_name(name)
        .or_else(|| Color::parse(name))
        .or_else(|| Color::of_material_name(DEFAULT_PALETTE))
}

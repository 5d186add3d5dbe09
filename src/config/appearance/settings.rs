//! The theme's settings, and the checks that their values pass whichever tool's key has them.

use super::color::Color;
use super::edit_url::{EditUrl, remove_credentials, repository_page, web_url};
use crate::config::syntax::{Node, Place};
use crate::error::Error;
use crate::protocol::RepoPath;
use reqwest::Url;

/// How one docset's pages differ from those of the plain theme.
#[derive(Clone, Default)]
pub(crate) struct Appearance {
    pub logo: Option<Image>,
    /// The colour of the header that the logo was drawn for. Such a logo is often white.
    pub logo_background: Option<Color>,
    /// For the browser's tab.
    pub icon: Option<Image>,
    pub color: Option<Color>,
    pub edit_url: Option<EditUrl>,
    pub repo_url: Option<String>,
    /// A line of text for the footer.
    pub copyright: Option<String>,
    pub warnings: Vec<Error>,
}

/// A picture that the config names.
#[derive(Clone)]
pub(crate) struct Image {
    pub source: ImageSource,
    pub place: Place,
}

#[derive(Clone)]
pub(crate) enum ImageSource {
    Url(String),
    File {
        written: String,
        /// The paths of the source that it may mean. The first that exists counts.
        candidates: Vec<RepoPath>,
    },
}

impl Appearance {
    /// Takes from the settings that a site's docsets share those that this one lacks.
    pub fn inherit(&mut self, shared: &Self) {
        let shared = shared.clone();
        self.logo = self.logo.take().or(shared.logo);
        self.icon = self.icon.take().or(shared.icon);
        self.color = self.color.or(shared.color);
        self.edit_url = self.edit_url.take().or(shared.edit_url);
        self.repo_url = self.repo_url.take().or(shared.repo_url);
        self.copyright = self.copyright.take().or(shared.copyright);
        self.warnings.extend(shared.warnings);
    }

    /// A warning never quotes the value, since a URL may hold a secret.
    pub(super) fn warn(&mut self, member: Node, fault: &str, hint: &str) {
        let error = member.error(format!("{:?} {fault}", member.key));
        self.warnings.push(error.with_hint(hint));
    }

    /// `None` for an empty text, with which a config turns a setting off.
    pub(super) fn read_text<'a>(&mut self, member: Node<'a>) -> Option<&'a str> {
        let Some(text) = member.scalar() else {
            self.warnings.push(member.must_be("text"));
            return None;
        };
        Some(text.trim()).filter(|text| !text.is_empty())
    }

    pub(super) fn read_color(&mut self, member: Node) -> Option<Color> {
        let color = member.scalar().and_then(Color::parse);
        if color.is_none() {
            let hint = "write a name such as navy, or \"#3366cc\" with its quotes";
            self.warn(member, "is not a colour", hint);
        }
        color
    }

    /// Reads a URL, or a path that starts from one of `folders`.
    pub(super) fn read_image(&mut self, member: Node, folders: &[&str]) -> Option<Image> {
        let text = self.read_text(member)?;
        let source = if text.contains(':') {
            ImageSource::Url(self.check_url(member, web_url(None, text))?.into())
        } else {
            let written = text.trim_start_matches(['~', '/', '\\']);
            let in_folder = |folder: &&str| RepoPath::join(folder, written);
            ImageSource::File {
                written: written.into(),
                candidates: folders.iter().filter_map(in_folder).collect(),
            }
        };
        Some(Image {
            source,
            place: member.place(),
        })
    }

    pub(super) fn read_repository(&mut self, member: Node) -> Option<Url> {
        let text = self.read_text(member)?;
        self.check_url(member, repository_page(text))
    }

    /// Reads a template, or the URL of `folder` itself. Either may be relative to `base`.
    pub(super) fn read_edit_url(
        &mut self,
        member: Node,
        base: Option<Url>,
        folder: &str,
    ) -> Option<EditUrl> {
        let text = self.read_text(member)?;
        let template = if text.contains('{') {
            text.into()
        } else {
            format!("{}/{{path}}", text.trim_end_matches('/'))
        };
        let edit_url = EditUrl {
            base,
            template,
            folder: folder.into(),
        };
        let Some(example) = edit_url.with_path("index.md") else {
            let fault = "is not an http or https URL, or has an unknown placeholder";
            let hint = "write it like https://example.com/team/docs/edit/main/{path}";
            self.warn(member, fault, hint);
            return None;
        };
        self.check_url(member, Some(example))?;
        Some(edit_url)
    }

    /// Reads a line that other tools take as HTML. Its tags go, and its text stays.
    pub(super) fn read_html_as_text(&mut self, member: Node) -> Option<String> {
        let html = self.read_text(member)?;
        let mut text = String::new();
        for Ok(token) in html5gum::Tokenizer::new(html) {
            match token {
                html5gum::Token::String(part) => text += &String::from_utf8_lossy(&part),
                html5gum::Token::StartTag(tag) if tag.name == b"br" => text.push(' '),
                _ => {}
            }
        }
        Some(text)
    }

    /// Gives the URL as a page may show it.
    fn check_url(&mut self, member: Node, url: Option<Url>) -> Option<Url> {
        let Some(mut url) = url else {
            let hint = "write it like https://example.com/team/docs";
            self.warn(member, "is not an http or https URL", hint);
            return None;
        };
        if remove_credentials(&mut url) {
            let fault = "has a user name or a password, which pages leave out";
            self.warn(member, fault, "remove it");
        }
        Some(url)
    }
}

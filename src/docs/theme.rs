//! The built-in theme, and a docset's own templates and assets over it.

use super::accent;
use super::cache::ENGINE_DIGEST;
use super::html::escape;
use super::json::to_json;
use super::parsed_page::Layout;
use super::paths::{base_of, is_one_of, join};
use super::plan::{Lookup, Plan};
use super::report::{Code, Diagnostic};
use super::site_model::SiteModel;
use super::theme_images::{self, ThemeImage};
use crate::config::{CONFIG_FILE, Docset, Image, Metadata, Reference};
use crate::digest::digest;
use crate::error;
use crate::limits::{Limit, Limits};
use crate::sources::Content;
use crate::text;
use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, Value, context};
use serde::Serialize;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::error::Error as _;

const ASSETS_FOLDER: &str = "_theme";
/// The template that rendering starts from.
const PAGE_TEMPLATE: &str = "page.html";
/// How many instructions the templates may run for one page.
const MAX_STEPS: u64 = 1_000_000;
/// The engine also counts a step for each 64 bytes that it writes. A page larger than this gets
/// further steps, enough to write it four times.
const LARGE_PAGE_BYTES: usize = 1 << 20;
const BYTES_PER_FURTHER_STEP: usize = 16;
const MAX_RECURSION: usize = 100;
const RIGHT_TO_LEFT_LANGUAGES: [&str; 10] =
    ["ar", "ckb", "dv", "fa", "he", "ps", "sd", "ug", "ur", "yi"];

/// Each with its name.
const BUILT_IN_TEMPLATES: [(&str, &str); 4] = [
    ("page.html", include_str!("../../web/theme/page.html")),
    ("head.html", include_str!("../../web/theme/head.html")),
    ("header.html", include_str!("../../web/theme/header.html")),
    ("footer.html", include_str!("../../web/theme/footer.html")),
];
const STYLE_SHEET: &str = include_str!("../../web/dist/theme.css");
const SCRIPT: &str = include_str!("../../web/dist/theme.js");

/// What a template is given, beside the page's content. `docs/theme.md` describes each.
#[derive(Default, Serialize)]
pub(super) struct Variables {
    pub title: String,
    pub description: String,
    pub site_name: String,
    pub lang: String,
    pub layout: Layout,
    pub has_toc: bool,
    pub is_static: bool,
    pub metadata: Metadata,
    pub edit_url: String,
    // The rest are URLs and HTML, which are not escaped again.
    pub root: String,
    pub theme: String,
    pub home: String,
    pub outline: String,
    pub picker: String,
    pub notice: String,
    pub pager: String,
    pub contents: String,
}

/// The variables that come from the docset's config, and so are the same on all of its pages.
#[derive(Default, Serialize)]
struct Branding {
    logo: Option<ImageUrl>,
    icon: Option<ImageUrl>,
    // These two are CSS values.
    accent: String,
    logo_background: String,
    repo_url: String,
    copyright: String,
}

#[derive(Serialize)]
enum ImageUrl {
    Absolute(String),
    /// The name of one of the theme's assets.
    Asset(String),
}

impl ImageUrl {
    /// The URL as HTML, on a page that has `theme` as the URL of the assets' folder.
    fn on_page(&self, theme: &str) -> String {
        match self {
            Self::Absolute(url) => escape(url),
            Self::Asset(name) => [theme, name].concat(),
        }
    }
}

/// The templates that draw one docset's pages, and the files that those pages load. A template
/// can read nothing but its variables and other templates.
pub(super) struct Theme {
    environment: Environment<'static>,
    /// The source path of each of the docset's own templates, by its name.
    template_paths: BTreeMap<String, String>,
    branding: Branding,
    /// It changes with any template, and with the branding.
    pub digest: [u8; 32],
    /// Where its assets go, from the site's top.
    pub folder: String,
    pub assets: BTreeMap<String, Content>,
    pub has_own_assets: bool,
}

/// A file of a docset's `template`.
struct ThemeFile<'a> {
    /// Its path within the theme.
    name: &'a str,
    /// Its path in the source.
    path: &'a str,
}

impl Theme {
    /// One theme for each docset, in their order.
    pub fn load_all(
        site: &SiteModel,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> error::Result<Vec<Self>> {
        let plan = site.plan;
        let mut themes = Vec::new();
        for docset in &plan.build.setup.docsets {
            let mut theme = Self::built_in();
            for reference in &docset.templates {
                // One that is not restored has been reported as such.
                if !plan.build.is_unrestored(reference) {
                    theme.add_folder(plan, docset, reference, diagnostics);
                }
            }
            theme.add_branding(site, docset, diagnostics)?;
            themes.push(theme);
        }
        Ok(themes)
    }

    fn built_in() -> Self {
        let sources = BUILT_IN_TEMPLATES.iter().map(|(_, source)| *source);
        Self {
            environment: built_in_environment(),
            branding: Branding::default(),
            template_paths: BTreeMap::new(),
            digest: digest(sources.chain([ENGINE_DIGEST])),
            folder: ASSETS_FOLDER.into(),
            assets: BTreeMap::from([
                ("theme.css".into(), Content::made(STYLE_SHEET)),
                ("theme.js".into(), Content::made(SCRIPT)),
            ]),
            has_own_assets: false,
        }
    }

    fn add_branding(
        &mut self,
        site: &SiteModel,
        docset: &Docset,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> error::Result<()> {
        let appearance = &docset.appearance;
        for warning in &appearance.warnings {
            diagnostics.push(Diagnostic::of(
                Code::InvalidThemeSetting,
                warning,
                CONFIG_FILE,
            ));
        }
        let mut add = |role, image: &Option<Image>| {
            let Some(image) = image else {
                return Ok(None);
            };
            match theme_images::find(site, docset, image) {
                Ok(found) => self.add_image(role, found).map(Some),
                Err(diagnostic) => {
                    diagnostics.push(diagnostic);
                    Ok(None)
                }
            }
        };
        let logo = add("logo", &appearance.logo)?;
        let icon = add("icon", &appearance.icon)?;
        let logo_background = appearance.logo_background.map(|color| color.to_string());
        self.branding = Branding {
            logo,
            logo_background: logo_background.unwrap_or_default(),
            icon,
            accent: appearance.color.map(accent::css_value).unwrap_or_default(),
            repo_url: appearance.repo_url.clone().unwrap_or_default(),
            copyright: appearance.copyright.clone().unwrap_or_default(),
        };
        self.digest = digest([&self.digest[..], &to_json(&self.branding)?]);
        Ok(())
    }

    /// Docsets may share the folder of assets, so a file's name there has a part of its hash.
    fn add_image(&mut self, role: &str, image: ThemeImage) -> error::Result<ImageUrl> {
        match image {
            ThemeImage::Url(url) => Ok(ImageUrl::Absolute(url.into())),
            ThemeImage::File(path, content) => {
                let extension = path.extension().to_ascii_lowercase();
                let hash = content.id()?.to_string();
                let name = format!("{role}-{hash:.12}.{extension}");
                self.assets.insert(name.clone(), content.clone());
                Ok(ImageUrl::Asset(name))
            }
        }
    }

    fn add_folder(
        &mut self,
        plan: &Plan,
        docset: &Docset,
        reference: &Reference,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        let files = theme_files(plan, reference);
        if files.is_empty() {
            let name = reference.name();
            let message = format!("there is no template folder {name:?}; correct its path");
            diagnostics.push(Diagnostic::at(
                Code::InvalidTemplate,
                &reference.place,
                message,
            ));
        }
        for file in files {
            let Some(content) = public_content(plan, reference, file.path) else {
                let message = "this is restricted, hidden or configuration, \
                    and cannot be part of a theme; move it";
                diagnostics.push(Diagnostic::new(Code::RestrictedFile, file.path, 1, message));
                continue;
            };
            if file.name.to_ascii_lowercase().ends_with(".html") {
                if let Err(diagnostic) = self.add_template(&file, content, plan.build.limits) {
                    diagnostics.push(diagnostic);
                }
            } else {
                self.folder = join(base_of(docset), ASSETS_FOLDER);
                self.has_own_assets = true;
                self.assets.insert(file.name.into(), content.clone());
            }
        }
    }

    fn add_template(
        &mut self,
        file: &ThemeFile,
        content: &Content,
        limits: &Limits,
    ) -> Result<(), Diagnostic> {
        let bytes = content
            .bytes_within(limits, Limit::ConfigSize, file.path)
            .map_err(|error| Diagnostic::of(Code::InvalidTemplate, &error, file.path))?;
        let source = text::with_plain_line_ends(&text::decode(&bytes).content);
        self.digest = digest([&self.digest[..], file.name.as_bytes(), source.as_bytes()]);
        self.template_paths
            .insert(file.name.into(), file.path.into());
        let added = self
            .environment
            .add_template_owned(file.name.to_owned(), source);
        added.map_err(|error| self.diagnostic_for(&error))
    }

    /// Draws a page. `head` goes at the end of its `<head>`, whatever the templates do.
    pub fn render(
        &self,
        variables: &Variables,
        content: &str,
        head: &str,
    ) -> Result<String, Diagnostic> {
        self.render_in(&self.environment, variables, content, head)
    }

    /// The same, without the docset's own templates.
    pub fn render_built_in(
        &self,
        variables: &Variables,
        content: &str,
        head: &str,
    ) -> Result<String, Diagnostic> {
        self.render_in(&built_in_environment(), variables, content, head)
    }

    fn render_in(
        &self,
        environment: &Environment,
        variables: &Variables,
        content: &str,
        head: &str,
    ) -> Result<String, Diagnostic> {
        let branding = &self.branding;
        let unescaped = |html: &str| Value::from_safe_string(html.into());
        // The template's own escaping would make a character reference of each slash.
        let url = |url: &str| Value::from_safe_string(escape(url));
        let image = |image: &Option<ImageUrl>| {
            let html = image.as_ref().map(|url| url.on_page(&variables.theme));
            Value::from_safe_string(html.unwrap_or_default())
        };
        let context = context! {
            title => variables.title.as_str(),
            description => variables.description.as_str(),
            site_name => variables.site_name.as_str(),
            lang => variables.lang.as_str(),
            dir => text_direction(&variables.lang),
            layout => Serde(&variables.layout),
            metadata => Serde(&variables.metadata),
            has_toc => variables.has_toc,
            static => variables.is_static,
            root => unescaped(&variables.root),
            theme => unescaped(&variables.theme),
            home => unescaped(&variables.home),
            outline => unescaped(&variables.outline),
            picker => unescaped(&variables.picker),
            notice => unescaped(&variables.notice),
            pager => unescaped(&variables.pager),
            contents => unescaped(&variables.contents),
            edit_url => url(&variables.edit_url),
            repo_url => url(&branding.repo_url),
            logo => image(&branding.logo),
            logo_background => unescaped(&branding.logo_background),
            icon => image(&branding.icon),
            accent => unescaped(&branding.accent),
            copyright => branding.copyright.as_str(),
            content => unescaped(content),
        };
        let environment = with_steps_for(environment, content.len() + variables.outline.len());
        let mut page = environment
            .get_template(PAGE_TEMPLATE)
            .and_then(|template| template.render(context))
            .map_err(|error| self.diagnostic_for(&error))?;
        let end_of_head = page.find("</head>").or_else(|| page.find("</HEAD>"));
        page.insert_str(end_of_head.unwrap_or(page.len()), head);
        Ok(page)
    }

    fn diagnostic_for(&self, mut error: &minijinja::Error) -> Diagnostic {
        // An error in an included template comes wrapped in one for each `include` around it.
        while let Some(inner) = error.source().and_then(|cause| cause.downcast_ref()) {
            error = inner;
        }
        let name = error.name().unwrap_or(PAGE_TEMPLATE);
        let path = self.template_paths.get(name).map_or(name, String::as_str);
        let line = error.line().unwrap_or(1) as u32;
        Diagnostic::new(Code::InvalidTemplate, path, line, describe(error))
    }
}

fn with_steps_for<'a, 'source>(
    environment: &'a Environment<'source>,
    page_bytes: usize,
) -> Cow<'a, Environment<'source>> {
    let mut environment = Cow::Borrowed(environment);
    if page_bytes > LARGE_PAGE_BYTES {
        let steps = MAX_STEPS + (page_bytes / BYTES_PER_FURTHER_STEP) as u64;
        environment.to_mut().set_fuel(Some(steps));
    }
    environment
}

/// HTML's `dir` for a language tag, such as `ar-EG`.
fn text_direction(lang: &str) -> &'static str {
    let language = lang.split(['-', '_']).next().unwrap_or(lang);
    if is_one_of(language, &RIGHT_TO_LEFT_LANGUAGES) {
        "rtl"
    } else {
        "ltr"
    }
}

fn built_in_environment() -> Environment<'static> {
    let mut environment = Environment::new();
    environment.set_auto_escape_callback(|_| AutoEscape::Html);
    environment.set_fuel(Some(MAX_STEPS));
    environment.set_recursion_limit(MAX_RECURSION);
    // The loader is asked only for the names that the docset has no template for.
    environment.set_loader(|name| Ok(built_in_template(name)));
    environment
}

/// A docset's template reaches the one that it replaces as `builtin/NAME`.
fn built_in_template(name: &str) -> Option<String> {
    let name = name.strip_prefix("builtin/").unwrap_or(name);
    let (_, source) = BUILT_IN_TEMPLATES
        .iter()
        .find(|(known, _)| *known == name)?;
    Some((*source).into())
}

fn describe(error: &minijinja::Error) -> String {
    if error.kind() == minijinja::ErrorKind::UndefinedError
        && let Some(source) = error.template_source()
        && let Some(expression) = error.range().and_then(|range| source.get(range))
    {
        return format!(
            "the template reads from a value that a page lacks, at {expression:?}; \
             correct its name, or put it in an `if`"
        );
    }
    if error.kind() == minijinja::ErrorKind::OutOfFuel {
        return format!("the template takes more than {MAX_STEPS} steps; shorten its loops");
    }
    match error.detail() {
        Some(detail) => format!("the template fails: {detail}; correct it"),
        None => format!("the template fails: {}; correct it", error.kind()),
    }
}

/// The files in the folder that `reference` names, but for hidden ones. If it names one file, that
/// is the page template.
fn theme_files<'a>(plan: &Plan<'a>, reference: &Reference) -> Vec<ThemeFile<'a>> {
    let mut files = Vec::new();
    for path in plan.build.sources.paths() {
        let name = if *path == reference.path {
            Some(PAGE_TEMPLATE)
        } else {
            path.inside(reference.path.as_str())
        };
        if let Some(name) = name
            && !name.split('/').any(|part| part.starts_with('.'))
        {
            files.push(ThemeFile {
                name,
                path: path.as_str(),
            });
        }
    }
    files
}

/// `None` for a file that not everyone may see.
fn public_content<'a>(plan: &Plan<'a>, reference: &Reference, path: &str) -> Option<&'a Content> {
    if let Lookup::Found(_, content) = plan.open(path, None) {
        return Some(content);
    }
    // A template from a URL is mounted in a hidden folder, so that pages cannot reach it. Its files
    // may be used here, but not what its links lead to.
    let is_restored = reference.url.is_some();
    let (real_path, content) = plan.build.sources.follow(path)?;
    if is_restored && real_path.as_str() == path {
        Some(content)
    } else {
        None
    }
}

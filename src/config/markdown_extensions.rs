//! The `markdown_extensions` of `mkdocs.yml`: which syntax the pages have, and its settings.

use super::syntax::{APPLIED_FUNCTION_KEY, Node, PAGE_FOLDER};
use crate::error::{Error, Result};
use crate::protocol::RepoPath;
use serde::Serialize;
use std::collections::BTreeSet;

/// Extensions that need no switch. Their syntax cannot be mistaken for prose and so is always
/// read, or they only change details of how Python-Markdown parses.
const ALWAYS_ON: &str = "abbr admonition codehilite fenced_code footnotes md_in_html meta \
    sane_lists tables mdx_truly_sane_lists mdx_breakless_lists pymdownx.betterem \
    pymdownx.blocks.admonition pymdownx.blocks.details pymdownx.blocks.tab pymdownx.details \
    pymdownx.emoji pymdownx.highlight pymdownx.tasklist pymdownx.blocks.caption \
    pymdownx.blocks.definition pymdownx.blocks.html";

/// Syntax that is read only if the config asks for it, since ordinary prose may look like it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) enum Extension {
    Arithmatex,
    AttributeLists,
    Caret,
    Critic,
    DefinitionLists,
    InlineHighlight,
    Keys,
    /// Each line end in a paragraph is a line break.
    LineBreaks,
    Mark,
    /// `#Word` is no heading.
    SaneHeadings,
    SmartSymbols,
    Snippets,
    Tilde,
}

/// Which function makes an id of a heading or of a tab's label.
#[derive(Clone, Copy, Default, Serialize)]
pub(crate) enum Slugify {
    /// Python-Markdown's, which keeps only ASCII.
    #[default]
    Ascii,
    /// Python-Markdown's `slugify_unicode`.
    Unicode,
    /// That of `pymdownx.slugs`, which keeps each space as a separator.
    Pymdownx(SlugCase),
}

#[derive(Clone, Copy, Serialize)]
pub(crate) enum SlugCase {
    Kept,
    Lower,
    LowerAscii,
}

/// How ids are made.
#[derive(Default, Serialize)]
pub(crate) struct SlugRule {
    pub slugify: Slugify,
    /// What stands for a space, if not a hyphen.
    pub separator: Option<char>,
}

/// The settings of `pymdownx.snippets`.
#[derive(Default, Serialize)]
pub(crate) struct SnippetSettings {
    /// Where snippets are searched, in order.
    pub bases: Vec<SnippetBase>,
    /// The snippets that follow every page.
    pub appended: Vec<AppendedSnippet>,
    /// A section or a range of lines loses the indentation that all its lines share.
    pub dedents_parts: bool,
}

#[derive(Serialize)]
pub(crate) enum SnippetBase {
    /// From the source's top.
    Folder(String),
    PageFolder,
}

/// An entry of `auto_append`, with its place in the config.
#[derive(Serialize)]
pub(crate) struct AppendedSnippet {
    pub target: String,
    pub file: String,
    pub line: u32,
}

/// The repository that `#123` and `@name` refer to.
#[derive(Serialize)]
pub(crate) struct Forge {
    /// As in `https://github.com`.
    pub host: &'static str,
    /// The URLs of the issues, pull requests and so on, each with the sign before their numbers.
    pub numbered_lists: Vec<(char, String)>,
}

/// All that the config tells the parser. It is part of each page's cache key.
#[derive(Default, Serialize)]
pub(crate) struct MarkdownExtensions {
    enabled: BTreeSet<Extension>,
    pub heading_ids: SlugRule,
    /// `None` if tabs are only numbered.
    pub tab_ids: Option<SlugRule>,
    pub tab_ids_begin_with_heading: bool,
    pub snippets: SnippetSettings,
    /// Names of keys, each with its label.
    pub key_labels: Vec<(String, String)>,
    pub forge: Option<Forge>,
}

impl MarkdownExtensions {
    pub fn has(&self, extension: Extension) -> bool {
        self.enabled.contains(&extension)
    }

    /// Reads a list or a map of extensions, in a config that lies in `folder`. Adds a warning to
    /// `unsupported` for each extension or setting that has no effect here.
    pub(super) fn read(
        list: Node,
        folder: &str,
        pages_folder: &str,
        unsupported: &mut Vec<Error>,
    ) -> Result<Self> {
        let mut reader = Reader {
            extensions: Self::default(),
            folder,
            pages_folder,
            unsupported,
        };
        for entry in list.one_or_more() {
            if entry.is_map() {
                for member in entry.members_with_repeats()? {
                    reader.read_extension(member.key, member)?;
                }
            } else if !entry.is_null() {
                reader.read_extension(entry.string()?, entry)?;
            }
        }
        Ok(reader.extensions)
    }
}

struct Reader<'a> {
    extensions: MarkdownExtensions,
    folder: &'a str,
    pages_folder: &'a str,
    unsupported: &'a mut Vec<Error>,
}

impl Reader<'_> {
    fn read_extension(&mut self, written_name: &str, settings: Node) -> Result<()> {
        // A name may be followed by that of a class, as in `toc:TocExtension`.
        let module = written_name.split(':').next().unwrap_or_default().trim();
        let name = module.trim_start_matches("markdown.extensions.");
        self.extensions.enabled.extend(switches_of(name));
        match name {
            "toc" => self.extensions.heading_ids = self.read_slug_rule(settings),
            "pymdownx.tabbed" | "pymdownx.blocks.tab" => {
                if settings.get("slugify").is_some() {
                    self.extensions.tab_ids = Some(self.read_slug_rule(settings));
                }
                self.extensions.tab_ids_begin_with_heading = is_on(settings, "combine_header_slug");
            }
            "pymdownx.snippets" => self.read_snippets(settings)?,
            "pymdownx.keys" => self.read_key_map(settings)?,
            "pymdownx.magiclink" => self.read_forge(settings),
            "pymdownx.superfences" => self.check_custom_fences(settings),
            _ if !switches_of(name).is_empty() => {}
            _ if ALWAYS_ON.split(' ').any(|known| known == name) => {}
            _ => self.warn(
                settings,
                &format!("the Markdown extension {name:?}"),
                "its syntax is shown as it is written",
            ),
        }
        Ok(())
    }

    fn warn(&mut self, node: Node, what: &str, hint: &str) {
        let message = format!("{what} has no effect here");
        // The items of a list share the list's key, whose line is not theirs.
        let warning = if node.scalar().is_some() {
            node.error(message)
        } else {
            node.key_error(message)
        };
        self.unsupported.push(warning.with_hint(hint));
    }

    fn read_slug_rule(&mut self, settings: Node) -> SlugRule {
        let separator = settings.text_of("separator");
        let mut rule = SlugRule {
            slugify: Slugify::Ascii,
            separator: separator.and_then(|separator| separator.chars().next()),
        };
        let Some(function) = settings.get("slugify") else {
            return rule;
        };
        let name = function.scalar();
        let name = name.or(function.text_of(APPLIED_FUNCTION_KEY));
        rule.slugify = match name.unwrap_or_default() {
            "markdown.extensions.toc.slugify" => Slugify::Ascii,
            "markdown.extensions.toc.slugify_unicode" => Slugify::Unicode,
            "pymdownx.slugs.slugify" => Slugify::Pymdownx(slug_case(function)),
            "pymdownx.slugs.uslugify" => Slugify::Pymdownx(SlugCase::Lower),
            "pymdownx.slugs.uslugify_cased" => Slugify::Pymdownx(SlugCase::Kept),
            "pymdownx.slugs.gfm" => Slugify::Pymdownx(SlugCase::LowerAscii),
            _ => {
                let hint = "ids are made as MkDocs makes them by default";
                self.warn(function, "this \"slugify\" function", hint);
                Slugify::Ascii
            }
        };
        rule
    }

    fn read_snippets(&mut self, settings: Node) -> Result<()> {
        let mut snippets = SnippetSettings {
            dedents_parts: is_on(settings, "dedent_subsections"),
            ..SnippetSettings::default()
        };
        match settings.get("base_path") {
            Some(bases) => {
                for base in bases.one_or_more() {
                    snippets.bases.extend(self.read_base(base)?);
                }
            }
            None => snippets.bases.push(SnippetBase::Folder(self.folder.into())),
        }
        if let Some(appended) = settings.get("auto_append") {
            for entry in appended.one_or_more() {
                let place = entry.place();
                snippets.appended.push(AppendedSnippet {
                    target: entry.string()?.into(),
                    file: place.file.to_string(),
                    line: place.line,
                });
            }
        }
        self.extensions.snippets = snippets;
        Ok(())
    }

    /// `None` for a folder outside the source, which is a warning.
    fn read_base(&mut self, base: Node) -> Result<Option<SnippetBase>> {
        // An `!ENV` without a default is null.
        if base.is_null() {
            return Ok(None);
        }
        let written = base.string()?;
        if written == PAGE_FOLDER {
            return Ok(Some(SnippetBase::PageFolder));
        }
        let folder = if let Some(rest) = written.strip_prefix("$docs_dir") {
            RepoPath::join_folder(self.pages_folder, &format!(".{rest}"))
        } else if let Some(rest) = written.strip_prefix("$config_dir") {
            RepoPath::join_folder(self.folder, &format!(".{rest}"))
        } else if written.starts_with(['/', '\\']) {
            None
        } else {
            RepoPath::join_folder(self.folder, written)
        };
        if folder.is_none() {
            let what = format!("the \"base_path\" {written:?}");
            self.warn(base, &what, "give a relative path inside the repository");
        }
        Ok(folder.map(SnippetBase::Folder))
    }

    fn read_key_map(&mut self, settings: Node) -> Result<()> {
        if let Some(map) = settings.get("key_map") {
            for key in map.members_with_repeats()? {
                let label = key.scalar().unwrap_or(key.key);
                let labels = &mut self.extensions.key_labels;
                labels.push((key.key.into(), label.into()));
            }
        }
        self.extensions.key_labels.sort();
        Ok(())
    }

    fn read_forge(&mut self, settings: Node) {
        if !is_on(settings, "repo_url_shorthand") {
            return;
        }
        let (host, lists): (_, &[_]) = match settings.text_of("provider").unwrap_or("github") {
            "github" => (
                "https://github.com",
                &[('#', "issues"), ('!', "pull"), ('?', "discussions")],
            ),
            "gitlab" => (
                "https://gitlab.com",
                &[('#', "-/issues"), ('!', "-/merge_requests")],
            ),
            "bitbucket" => (
                "https://bitbucket.org",
                &[('#', "issues"), ('!', "pull-requests")],
            ),
            _ => {
                let what = "\"repo_url_shorthand\" with this provider";
                self.warn(settings, what, "write the links in full");
                return;
            }
        };
        let mut numbered_lists = Vec::new();
        if let Some((user, name)) = settings.text_of("user").zip(settings.text_of("repo")) {
            for (sign, path) in lists {
                numbered_lists.push((*sign, format!("{host}/{user}/{name}/{path}")));
            }
        }
        self.extensions.forge = Some(Forge {
            host,
            numbered_lists,
        });
    }

    fn check_custom_fences(&mut self, settings: Node) {
        let Some(fences) = settings.get("custom_fences") else {
            return;
        };
        for fence in fences.one_or_more() {
            if let Some(name) = fence.get("name")
                && let Some(language) = name.scalar()
                && !matches!(language, "mermaid" | "math")
            {
                let what = format!("the custom fence {language:?}");
                self.warn(name, &what, "its blocks are shown as code");
            }
        }
    }
}

fn switches_of(name: &str) -> &'static [Extension] {
    match name {
        "attr_list" => &[Extension::AttributeLists],
        "def_list" => &[Extension::DefinitionLists],
        "extra" | "pymdownx.extra" => &[Extension::AttributeLists, Extension::DefinitionLists],
        "nl2br" => &[Extension::LineBreaks],
        "pymdownx.arithmatex" | "mdx_math" => &[Extension::Arithmatex],
        "pymdownx.caret" => &[Extension::Caret],
        "pymdownx.critic" => &[Extension::Critic],
        "pymdownx.inlinehilite" => &[Extension::InlineHighlight],
        "pymdownx.keys" => &[Extension::Keys],
        "pymdownx.mark" => &[Extension::Mark],
        "pymdownx.saneheaders" => &[Extension::SaneHeadings],
        "pymdownx.smartsymbols" => &[Extension::SmartSymbols],
        "pymdownx.snippets" => &[Extension::Snippets],
        "pymdownx.tilde" => &[Extension::Tilde],
        _ => &[],
    }
}

fn is_on(settings: Node, key: &str) -> bool {
    let value = settings.get(key);
    value.is_some_and(|value| matches!(value.boolean_of_yaml_1_1(), Ok(true)))
}

fn slug_case(function: Node) -> SlugCase {
    let arguments = function.get("kwds");
    match arguments.and_then(|arguments| arguments.text_of("case")) {
        Some("lower" | "fold") => SlugCase::Lower,
        Some("lower-ascii") => SlugCase::LowerAscii,
        _ => SlugCase::Kept,
    }
}

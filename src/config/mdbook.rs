//! A docset's settings, from mdBook's `book.toml`.

use super::appearance::Appearance;
use super::book_settings::BookSyntax;
use super::dialect::{AddressStyle, Dialect};
use super::docset::Docset;
use super::file_filter::FileFilter;
use super::foreign::OWN_SECTION;
use super::ignore_patterns::IgnorePatterns;
use super::mdbook_redirects::{read_redirects, redirect_generated_page};
use super::mdbook_summary::{Summary, read_summary};
use super::syntax::{Document, Node};
use crate::error::Result;
use crate::protocol::{RepoPath, fold_case};
use std::collections::{BTreeMap, HashSet};

/// The preprocessors that mdBook itself has, and ours, which only holds settings.
const KNOWN_PREPROCESSORS: [&str; 3] = ["links", "index", OWN_SECTION];

/// The files of a source, as far as a book's config needs them.
pub(crate) struct BookFiles<'a> {
    pub exists: &'a dyn Fn(&RepoPath) -> bool,
    pub read: &'a dyn Fn(&RepoPath) -> Result<Option<FoundText>>,
}

/// A file's path as it is spelled, and its text.
type FoundText = (RepoPath, String);

/// Reads a config that lies in `folder`, and the book's `SUMMARY.md`.
pub(crate) fn read_mdbook(document: &Document, folder: &str, files: &BookFiles) -> Result<Docset> {
    let root = document.root();
    let book = root.get("book");
    let src = book.and_then(|book| book.get("src"));
    let mut docset = Docset::of_other_tool(Dialect::MdBook, root, folder, src, "src")?;
    docset.appearance = Appearance::of_mdbook(root, folder);
    if let Some(book) = book {
        docset.name = book.text_of("title").unwrap_or_default().into();
        docset.set_metadata("description", book.text_of("description"));
        docset.set_metadata("lang", book.text_of("language"));
    }
    docset.address_style = AddressStyle::HtmlFile;
    docset.book.syntax = read_syntax(root)?;
    check_outputs(root, files, &mut docset)?;

    let Summary {
        mut nav,
        chapters,
        warnings,
    } = load_summary(root, files, &docset)?;
    docset.unsupported.extend(warnings);
    choose_files(root, &chapters, &mut docset)?;
    if let Some(url) = html_setting(root, &["site-url"]) {
        docset.set_hosted_under(url.string()?);
    }
    if let Some(table) = html_setting(root, &["redirect"]) {
        read_redirects(table, &chapters, &mut docset)?;
    }
    let is_page =
        |path: &&RepoPath| (files.exists)(path) && path.inside(&docset.pages_folder).is_some();
    nav.first_page = chapters.iter().find(is_page).cloned();
    if nav.first_page.is_some() {
        redirect_generated_page("toc.html", &chapters, &mut docset);
        if on_by_default(html_setting(root, &["print", "enable"]))? {
            redirect_generated_page("print.html", &chapters, &mut docset);
        }
    }
    docset.nav.written = Some(nav);

    if let Some(preprocessors) = root.get("preprocessor") {
        check_preprocessors(preprocessors, &mut docset)?;
        if let Some(section) = preprocessors.get(OWN_SECTION) {
            docset.read_own_section(section)?;
        }
    }
    Ok(docset)
}

fn check_preprocessors(preprocessors: Node, docset: &mut Docset) -> Result<()> {
    for preprocessor in preprocessors.members()? {
        if !KNOWN_PREPROCESSORS.contains(&preprocessor.key) {
            let what = format!("the preprocessor {:?}", preprocessor.key);
            docset.note_unsupported(preprocessor, &what, "check the pages that need it");
        }
    }
    Ok(())
}

/// The value below `[output.html]` at these keys.
fn html_setting<'a>(root: Node<'a>, keys: &[&str]) -> Option<Node<'a>> {
    let mut node = root.get("output")?.get("html")?;
    for key in keys {
        node = node.get(key)?;
    }
    Some(node)
}

fn on_by_default(flag: Option<Node>) -> Result<bool> {
    flag.map_or(Ok(true), |flag| flag.boolean())
}

fn off_by_default(flag: Option<Node>) -> Result<bool> {
    flag.map_or(Ok(false), |flag| flag.boolean())
}

fn read_syntax(root: Node) -> Result<BookSyntax> {
    let mut hidden_line_prefixes = BTreeMap::new();
    if let Some(table) = html_setting(root, &["code", "hidelines"]) {
        for language in table.members()? {
            hidden_line_prefixes.insert(language.key.into(), language.string()?.into());
        }
    }
    let defaults = root
        .get("build")
        .and_then(|build| build.get("use-default-preprocessors"));
    let links = root.get("preprocessor").and_then(|all| all.get("links"));
    let punctuation = html_setting(root, &["smart-punctuation"]);
    let punctuation = punctuation.or(html_setting(root, &["curly-quotes"]));
    Ok(BookSyntax {
        has_helpers: on_by_default(defaults)? || links.is_some(),
        has_smart_punctuation: on_by_default(punctuation)?,
        has_definition_lists: on_by_default(html_setting(root, &["definition-lists"]))?,
        has_mathjax: off_by_default(html_setting(root, &["mathjax-support"]))?,
        hidden_line_prefixes,
    })
}

/// Warns of what mdBook would add to the book's output, and we do not.
fn check_outputs(root: Node, files: &BookFiles, docset: &mut Docset) -> Result<()> {
    if let Some(outputs) = root.get("output") {
        for output in outputs.members()? {
            if output.key != "html" {
                let what = format!("the output {:?}", output.key);
                docset.note_unsupported(output, &what, "make it with mdBook");
            }
        }
    }
    if let Some(html) = html_setting(root, &[]) {
        docset.note_unloaded_files(html, ["additional-css", "additional-js"]);
    }
    if let Some(theme) = html_setting(root, &["theme"]) {
        let hint =
            "to change our theme, name a \"template\" folder under [preprocessor.branchline]";
        docset.note_unsupported(theme, "\"theme\"", hint);
    }
    let setting = html_setting(root, &["input-404"]);
    let name = setting.and_then(|name| name.scalar()).unwrap_or("404.md");
    if RepoPath::join(&docset.pages_folder, name).is_some_and(|path| (files.exists)(&path)) {
        let what = format!("the page {name:?}");
        docset.note_unsupported(
            setting.unwrap_or(root),
            &what,
            "a 404.html beside it is served",
        );
    }
    Ok(())
}

fn load_summary(root: Node, files: &BookFiles, docset: &Docset) -> Result<Summary> {
    let path = RepoPath::join(&docset.pages_folder, "SUMMARY.md");
    let found = path.as_ref().map(files.read).transpose()?.flatten();
    let Some((path, text)) = found else {
        let message = format!("the folder {:?} has no SUMMARY.md", docset.pages_folder);
        let hint = "list the chapters in one, or correct \"src\" under [book]";
        return Err(root.error(message).with_hint(hint));
    };
    let hides_numbers = off_by_default(html_setting(root, &["no-section-label"]))?;
    read_summary(&path, &text, !hides_numbers)
}

/// mdBook publishes the chapters, and every file of `src` that is not Markdown.
fn choose_files(root: Node, chapters: &[RepoPath], docset: &mut Docset) -> Result<()> {
    let mut listed = HashSet::new();
    for chapter in chapters {
        if let Some(inner) = chapter.inside(&docset.pages_folder) {
            listed.insert(fold_case(inner).into_owned());
        }
    }
    let output = root
        .get("build")
        .and_then(|build| build.text_of("build-dir"));
    let excluded = IgnorePatterns::parse(&docset.pattern_for_output(output.unwrap_or("book")))?;
    docset.set_filter(&FileFilter {
        excluded,
        chapters: Some(listed),
        ..FileFilter::default()
    });
    Ok(())
}

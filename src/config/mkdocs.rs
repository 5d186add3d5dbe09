//! A docset's settings, from `mkdocs.yml`.

use super::appearance::Appearance;
use super::dialect::{AddressStyle, Dialect};
use super::docset::{Docset, external_site};
use super::file_filter::FileFilter;
use super::foreign::own_section_of;
use super::ignore_patterns::IgnorePatterns;
use super::markdown_extensions::MarkdownExtensions;
use super::mkdocs_nav::read_nav;
use super::mkdocs_plugins::read_plugins;
use super::syntax::{Document, Node, Place};
use crate::error::Result;
use crate::protocol::{RepoPath, fold_case};
use std::collections::HashSet;

/// MkDocs' own keys, with spaces between them.
const KEYS: &str = "INHERIT copyright dev_addr docs_dir draft_docs edit_uri edit_uri_template \
    exclude_docs extra extra_css extra_javascript extra_templates google_analytics hooks \
    markdown_extensions nav not_in_nav plugins remote_branch remote_name repo_name repo_url \
    site_author site_description site_dir site_name site_url strict theme use_directory_urls \
    validation watch";
/// What MkDocs leaves out unless `exclude_docs` takes it back.
const DEFAULT_EXCLUSIONS: &str = "/templates/\n";

/// Reads a config that lies in `folder`, and into which what it inherits has been merged. `files`
/// are those of the source.
pub(crate) fn read_mkdocs(
    document: &Document,
    folder: &str,
    files: &[&RepoPath],
) -> Result<Docset> {
    let root = document.root();
    let docs_dir = root.get("docs_dir");
    let mut docset = Docset::of_other_tool(Dialect::MkDocs, root, folder, docs_dir, "docs")?;
    docset.appearance = Appearance::of_mkdocs(root, folder, &docset.pages_folder);
    docset.name = root.text_of("site_name").unwrap_or_default().into();
    docset.set_metadata("description", root.text_of("site_description"));
    docset.set_metadata("author", root.text_of("site_author"));
    check_keys(root, &mut docset)?;
    read_site_url(root, &mut docset)?;
    read_address_style(root, &mut docset)?;
    read_theme_options(root, &mut docset);
    read_plugins(root, &mut docset)?;
    if let Some(list) = root.get("markdown_extensions") {
        let unsupported = &mut docset.unsupported;
        docset.markdown_extensions =
            MarkdownExtensions::read(list, folder, &docset.pages_folder, unsupported)?;
    }
    choose_files(root, files, &mut docset)?;
    docset.nav.unlisted = read_patterns(root, "not_in_nav", "")?;
    if let Some(list) = root.get("nav") {
        docset.nav.written = Some(read_nav(list, &docset)?);
    }

    if let Some(section) = own_section_of(root) {
        docset.read_own_section(section)?;
    }
    Ok(docset)
}

/// MkDocs writes the pages to the top of its output, whatever path the URL has. So do we.
fn read_site_url(root: Node, docset: &mut Docset) -> Result<()> {
    let Some(url) = root.text_of("site_url") else {
        return Ok(());
    };
    let member = root.get("site_url").unwrap_or(root);
    docset.host = external_site(url).map_err(|_| {
        let error = member.error("\"site_url\" is not an http or https URL");
        error.with_hint("write it like https://www.example.com/docs/")
    })?;
    docset.set_hosted_under(url);
    Ok(())
}

fn check_keys(root: Node, docset: &mut Docset) -> Result<()> {
    let known: Vec<_> = KEYS.split_ascii_whitespace().collect();
    for member in root.members_with_repeats()? {
        if !known.iter().any(|key| key.eq_ignore_ascii_case(member.key)) {
            docset.warnings.push(member.unknown_key(root.key, &known));
        }
    }
    docset.note_unloaded_files(root, ["extra_css", "extra_javascript"]);
    Ok(())
}

fn read_address_style(root: Node, docset: &mut Docset) -> Result<()> {
    let uses_folders = match root.get("use_directory_urls") {
        Some(flag) => flag.boolean_of_yaml_1_1()?,
        None => true,
    };
    docset.address_style = if uses_folders {
        AddressStyle::Folder
    } else {
        AddressStyle::HtmlFile
    };
    Ok(())
}

fn read_theme_options(root: Node, docset: &mut Docset) {
    let Some(theme) = root.get("theme") else {
        return;
    };
    let language = theme.text_of("language").or(theme.text_of("locale"));
    let language_tag = language.map(|language| language.replace('_', "-"));
    docset.set_metadata("lang", language_tag.as_deref());

    let mut features = theme
        .get("features")
        .into_iter()
        .flat_map(|list| list.one_or_more());
    docset.nav.has_section_pages =
        features.any(|feature| feature.scalar() == Some("navigation.indexes"));
    if let Some(folder) = theme.get("custom_dir") {
        let hint = "to change our theme, name a \"template\" folder under extra.branchline";
        docset.note_unsupported(folder, "\"custom_dir\"", hint);
    }
}

/// The patterns under `key`, after those of `defaults`.
fn read_patterns(root: Node, key: &str, defaults: &str) -> Result<IgnorePatterns> {
    let member = root.get(key);
    let mut text = defaults.to_owned();
    for lines in member.iter().flat_map(Node::one_or_more) {
        text.extend([lines.string()?, "\n"]);
    }
    IgnorePatterns::parse(&text).map_err(|error| member.unwrap_or(root).blame(error))
}

fn choose_files(root: Node, files: &[&RepoPath], docset: &mut Docset) -> Result<()> {
    let folder = docset.pages_folder.clone();
    let inner_path = |path: &RepoPath| Some(fold_case(path.inside(&folder)?).into_owned());
    let pages: HashSet<String> = files.iter().filter_map(|path| inner_path(path)).collect();
    if pages.is_empty() {
        let message = format!("the folder {folder:?} is not there, or is empty");
        let error = root.get("docs_dir").unwrap_or(root).error(message);
        docset
            .unsupported
            .push(error.with_hint("put the pages there, or correct \"docs_dir\""));
    }

    let output = docset.pattern_for_output(root.text_of("site_dir").unwrap_or("site"));
    let mut filter = FileFilter {
        excluded: read_patterns(root, "exclude_docs", &(output + DEFAULT_EXCLUSIONS))?,
        ..FileFilter::default()
    };
    // The plugin writes its redirection over a page that is still there.
    for redirection in &docset.redirections {
        filter.replaced.extend(inner_path(&redirection.source));
    }
    for readme in files.iter().filter(|path| path.name() == "README.md") {
        if let Some(inner) = inner_path(readme)
            && let Some(inner_folder) = inner.strip_suffix("readme.md")
            && let index = format!("{inner_folder}index.md")
            && pages.contains(&index)
            && filter.takes(&index)
            && filter.takes(&inner)
        {
            let message = "this page is left out, since the index.md beside it has its address";
            let error = Place::new(readme.as_str(), 1).error(message);
            docset
                .unsupported
                .push(error.with_hint("rename it, or add it to \"exclude_docs\""));
            filter.replaced.insert(inner);
        }
    }
    docset.set_filter(&filter);
    docset.drafts = read_patterns(root, "draft_docs", "")?;
    Ok(())
}

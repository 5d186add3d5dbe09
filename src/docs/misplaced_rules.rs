//! Finds access rules that were written where they have no effect: in a docs config, in metadata
//! or in front matter. Each is an error, so that the pages that it was meant for are not published.

use super::access_marks::{AccessMark, asks_for_restriction, is_access_key, members_of};
use super::parse::ParsedFile;
use super::paths::is_one_of;
use super::plan::Plan;
use super::report::{Code, Diagnostic};
use crate::config::{
    CONFIG_FILE, DOCS_CONFIGS, Dialect, Docset, Document, Metadata, Node, own_section_of,
};
use crate::error::Result;
use crate::protocol::RepoPath;

/// The keys of a config under which there are more settings, as opposed to users' own names.
const SETTINGS_SECTIONS: [&str; 4] = ["build", "content", "resource", "docsets_to_publish"];

pub(super) fn check(
    plan: &Plan,
    parsed: &[ParsedFile],
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<()> {
    let configs = read_configs(plan)?;
    for config in &configs {
        check_settings(config.root(), diagnostics);
        if let Some(section) = own_section_of(config.root()) {
            check_settings(section, diagnostics);
        }
    }
    for docset in &plan.build.setup.docsets {
        check_metadata(plan, docset, &configs, diagnostics);
    }
    for source in parsed {
        if plan.is_public(source.file.audience) {
            for mark in &source.page.access_marks {
                diagnostics.push(mark.error(source.file.path.as_str()));
            }
        }
    }
    Ok(())
}

/// Parses the configs of the docsets again, since a docset keeps only the keys that it knows.
fn read_configs(plan: &Plan) -> Result<Vec<Document>> {
    let build = plan.build;
    let describes_docsets = |path: &RepoPath| {
        let docsets = &build.setup.docsets;
        is_one_of(path.name(), &DOCS_CONFIGS)
            || docsets.iter().any(|docset| {
                docset.place.file == path.as_str() || docset.dialect == Dialect::MkDocs
            })
    };
    let mut configs = Vec::new();
    for path in &build.setup.configs {
        if describes_docsets(path)
            && let Some((_, content)) = build.sources.follow(path.as_str())
        {
            let bytes = content.bytes()?;
            configs.push(Document::parse(&bytes, path.as_str(), "", build.limits)?);
        }
    }
    Ok(configs)
}

/// Reports each access key among a config's settings.
fn check_settings(settings: Node, diagnostics: &mut Vec<Diagnostic>) {
    for member in members_of(settings) {
        if is_one_of(member.key, &SETTINGS_SECTIONS) {
            for section in member.one_or_more() {
                check_settings(section, diagnostics);
            }
        }
        if !is_access_key(member.key) {
            continue;
        }
        let value = member.to_json();
        let is_switched_off = value.is_null() || value == false;
        if is_switched_off {
            continue;
        }
        let AccessMark { key, file, line } = AccessMark::at(member);
        // The warning about an unknown key would suggest the wrong remedy.
        let warning = format!("unknown key {key:?}");
        diagnostics.retain(|other| other.file != file || !other.message.starts_with(&warning));
        let message = format!(
            "{key:?} has no effect in a docs config, so it protects no page; move the rule to \
             {CONFIG_FILE} at the top of the repository, or remove it"
        );
        diagnostics.push(Diagnostic::new(Code::MisplacedRule, &file, line, message));
    }
}

/// Reports each access key in a docset's metadata that applies to a public file.
fn check_metadata(
    plan: &Plan,
    docset: &Docset,
    configs: &[Document],
    diagnostics: &mut Vec<Diagnostic>,
) {
    let public_files = plan
        .files
        .iter()
        .filter(|file| file.is_in(docset) && plan.is_public(file.audience));
    if let Some(key) = restricting_key(&docset.metadata)
        && let Some(exposed) = public_files.clone().next()
    {
        diagnostics.push(locate(key, docset, configs).error(exposed.path.as_str()));
    }
    for (globs, metadata) in &docset.file_metadata {
        if let Some(key) = restricting_key(metadata)
            && let Some(exposed) = public_files
                .clone()
                .find(|file| globs.matches(&file.folded_path()))
        {
            diagnostics.push(locate(key, docset, configs).error(exposed.path.as_str()));
        }
    }
}

fn restricting_key(metadata: &Metadata) -> Option<&str> {
    let mut members = metadata.iter();
    let (key, _) = members.find(|(key, value)| asks_for_restriction(key, value))?;
    Some(key)
}

/// Where a key of a docset's metadata was written: in its own config, or else in the site's.
fn locate(key: &str, docset: &Docset, configs: &[Document]) -> AccessMark {
    let own_config = configs
        .iter()
        .filter(|config| config.root().place().file == docset.place.file);
    for config in own_config.chain(configs) {
        if let Some(member) = find_member(config.root(), key) {
            return AccessMark::at(member);
        }
    }
    AccessMark {
        key: key.into(),
        file: docset.place.file.clone(),
        line: docset.place.line,
    }
}

fn find_member<'a>(map: Node<'a>, key: &str) -> Option<Node<'a>> {
    for member in members_of(map) {
        if member.key == key {
            return Some(member);
        }
        if let Some(inner) = find_member(member, key) {
            return Some(inner);
        }
    }
    None
}

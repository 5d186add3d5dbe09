//! The `locomote.json` of a build: the source's rules, made to hold for the output's paths. A
//! replica, or a server on a built folder, knows nothing else.

use super::input::Build;
use super::output::{Output, Outputs};
use super::paths::join;
use super::plan::Audience;
use super::report::REPORT_FILE;
use crate::config::{CONFIG_FILE, FilesetId, MANIFEST_FILE, Metadata, Rules};
use crate::error::{Error, ErrorKind, Result};
use crate::protocol::{CONTENTS_PAGE, RAW_PAGE, RepoPath, fold_case};
use crate::sources::Content;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// A glob for the folder of any group of versions, whose name is 32 hex digits.
const ANY_GROUP: &str = "????????????????????????????????";
const HINT: &str = "keep restricted pages in folders of their own, with one fileset for each";

pub(super) fn for_output(build: &Build, outputs: &Outputs) -> Result<Content> {
    let mut rules = Rules::without_needs(build.written_rules.unwrap_or(b"{}"), build.limits)?;
    // The output has no folder of that name.
    rules.remove("root");
    let source_filesets = &build.rules.filesets;
    let mut output_globs = globs_by_fileset(outputs);

    let mut filesets = match rules.remove("filesets") {
        Some(Value::Array(filesets)) => filesets,
        _ => Vec::new(),
    };
    for fileset in filesets.iter_mut().filter_map(Value::as_object_mut) {
        let category = fileset.get("category").and_then(Value::as_str);
        if let Some(id) = category.and_then(|name| source_filesets.named(name)) {
            rewrite_fileset(build, fileset, output_globs.remove(&id));
        }
    }
    if source_filesets.named("raw").is_none() {
        // Readers have no use for raw pages, and keep none offline.
        let include = format!("**/*{RAW_PAGE}");
        filesets.push(json!({"category": "raw", "include": include, "cache": "lazy"}));
    }
    if source_filesets.named("contents").is_none() {
        // It goes first, since the site's own globs for pages would match these too.
        let include = format!("**/toc*{CONTENTS_PAGE}");
        let fileset = json!({"category": "contents", "include": include, "cache": "lazy"});
        filesets.insert(0, fileset);
    }
    rules.insert("filesets".into(), filesets.into());

    let written = Content::json(&rules);
    verify(build, outputs, &written)?;
    Ok(written)
}

/// Makes a fileset of the source hold what was built from its files, which `output_globs` match.
fn rewrite_fileset(build: &Build, fileset: &mut Metadata, output_globs: Option<BTreeSet<String>>) {
    let mut include = take_globs(fileset, ["include", "includes"]);
    let mut exclude = take_globs(fileset, ["exclude", "excludes"]);
    if let Some(output_globs) = output_globs {
        // What it excludes among the sources must not reopen what is built from the rest.
        if !exclude.is_empty() {
            include.clear();
            exclude.clear();
        }
        fileset.entry("searchable").or_insert(true.into());
        include.extend(output_globs.into_iter().map(Value::from));
    }
    if build.rules.filesets.spell_out_dots() {
        // These name restricted pages, and the rules publish some hidden files.
        exclude.extend([MANIFEST_FILE.into(), REPORT_FILE.into()]);
    }
    if !include.is_empty() {
        fileset.insert("include".into(), include.into());
    }
    if !exclude.is_empty() {
        fileset.insert("exclude".into(), exclude.into());
    }
}

/// Removes both spellings of a key, and returns their globs.
fn take_globs(fileset: &mut Metadata, keys: [&str; 2]) -> Vec<Value> {
    let mut globs = Vec::new();
    for key in keys {
        match fileset.remove(key) {
            Some(Value::Array(list)) => globs.extend(list),
            Some(glob) => globs.push(glob),
            None => {}
        }
    }
    globs
}

/// Who may see the files at or under a path.
#[derive(PartialEq)]
enum Readers {
    Same(Audience),
    Mixed,
}

/// For each restricted fileset, globs for its outputs and their addresses. A glob names a whole
/// folder where it can, so that a refusal tells nobody which pages exist.
fn globs_by_fileset(outputs: &Outputs) -> BTreeMap<FilesetId, BTreeSet<String>> {
    let mut by_fileset = BTreeMap::<_, BTreeSet<_>>::new();
    if outputs
        .files
        .values()
        .all(|output| output.audience.is_none())
    {
        return by_fileset;
    }
    let readers = readers_by_prefix(outputs);
    for output in outputs.files.values() {
        let Some(fileset) = output.audience else {
            continue;
        };
        let globs = by_fileset.entry(fileset).or_default();
        let path = folded_address(output);
        let Some(prefix) = prefixes(&path).find(|prefix| readers[*prefix] != Readers::Mixed) else {
            // Versions of this page have different audiences, so only its own file can be named.
            globs.insert(glob_for(&output.path));
            continue;
        };
        let wildcard = if prefix.len() < path.len() { "**" } else { "" };
        globs.insert(glob_for(prefix) + wildcard);

        if let Some(group) = &output.group {
            let base = fold_case(group.base);
            let below_base = prefix
                .get(base.len()..)
                .unwrap_or("")
                .trim_start_matches('/');
            if !below_base.is_empty() {
                let in_any_group = format!("{ANY_GROUP}/{}{wildcard}", glob_for(below_base));
                globs.insert(join(&glob_for(&base), &in_any_group));
            }
        }
    }
    by_fileset
}

fn readers_by_prefix(outputs: &Outputs) -> HashMap<String, Readers> {
    let mut readers = HashMap::new();
    for output in outputs.files.values() {
        let path = folded_address(output);
        for prefix in prefixes(&path) {
            let known = readers
                .entry(prefix.to_owned())
                .or_insert(Readers::Same(output.audience));
            if *known != Readers::Same(output.audience) {
                *known = Readers::Mixed;
            }
        }
    }
    readers
}

fn folded_address(output: &Output) -> String {
    fold_case(&output.ungrouped_path()).into_owned()
}

/// The folders of a path with their slashes, outermost first, and then the path itself.
fn prefixes(path: &str) -> impl Iterator<Item = &str> {
    let folders = path.match_indices('/').map(|(slash, _)| &path[..=slash]);
    folders.chain([path])
}

/// A glob for one path. `?` stands for each character that might have a meaning in a glob.
fn glob_for(path: &str) -> String {
    let is_special = |c: char| !c.is_alphanumeric() && !"/._-".contains(c);
    fold_case(path).replace(is_special, "?")
}

/// Reads the rules back as a replica will, and fails if a restricted file would get more readers.
fn verify(build: &Build, outputs: &Outputs, written: &Content) -> Result<()> {
    let blame_rules = |error: Error| error.on_line(CONFIG_FILE, 1).with_hint(HINT);
    let rules = Rules::parse(&written.bytes()?, "as built", build.limits).map_err(blame_rules)?;
    for output in outputs.files.values() {
        let Some(audience) = output.audience else {
            continue;
        };
        let meant = &build.rules.filesets[audience];
        if let Some(found) = rules.filesets.classify(&RepoPath::new(&output.path)?)
            && !rules.filesets[found].is_no_wider_than(meant)
        {
            let message = format!(
                "{:?} belongs to the fileset {:?}, and another would take it",
                output.path, meant.category
            );
            return Err(blame_rules(Error::new(ErrorKind::Config, message)));
        }
    }
    Ok(())
}

//! Warnings about rules that are in force, and do not close what they were evidently meant to.

use super::comparison::{Comparer, OtherRules};
use super::coverage::Coverage;
use super::globs::RestrictingGlob;
use super::near_miss::Spellings;
use super::request::Request;
use super::survey::NearMisses;
use super::tree::Tree;
use super::verdict::{MAX_FINDINGS, Verdict, finding};
use crate::config::{CONFIG_FILE, PREVIEW_GROUP, Rules};
use crate::error::{Error, Result, suggest};
use crate::protocol::RepoPath;
use std::collections::{BTreeMap, BTreeSet};

/// Warns of each restricting glob that matches no file. Looking for a near miss visits every path,
/// so those that are `known` are taken over. Returns all of them, for the next check.
pub(super) fn check_idle_globs(
    tree: &Tree,
    coverage: &Coverage,
    rules: &Rules,
    known: Option<&NearMisses>,
    verdict: &mut Verdict,
) -> Result<NearMisses> {
    let mut near_misses = NearMisses::new();
    let mut spellings = None;
    let idle = coverage.idle_globs().map(|(_, glob)| glob);
    let reported = idle.filter(|glob| !is_spare_ending(glob, coverage));
    for glob in reported.take(MAX_FINDINGS) {
        let near_miss = match known.and_then(|known| known.get(&glob.key)) {
            Some(near_miss) => near_miss.clone(),
            None => {
                let listing = tree.listing()?;
                let spellings = spellings.get_or_insert_with(|| Spellings::of(listing));
                spellings.near_miss(&glob.text)
            }
        };
        let message = format!(
            "the glob {:?} of the restricted fileset {:?} matches no file",
            glob.text,
            rules.filesets[glob.fileset].category.as_str()
        );
        let hint = match &near_miss {
            Some(meant) => format!("did you mean {meant:?}?"),
            None => "correct it, or remove it if its files are gone".into(),
        };
        let warning = glob.place(rules).error(message).with_hint(hint);
        verdict.warnings.push(warning);
        near_misses.insert(glob.key.clone(), near_miss);
    }
    Ok(near_misses)
}

/// Whether it is the `docx` of a `*.{pdf,docx}` that does match files.
fn is_spare_ending(glob: &RestrictingGlob, coverage: &Coverage) -> bool {
    let mut others = coverage.globs.iter().zip(&coverage.matches);
    glob.is_one_of_endings
        && others.any(|(other, &matches)| {
            other.fileset == glob.fileset && other.position == glob.position && matches > 0
        })
}

/// Warns of a restricted fileset whose files all go to an earlier one.
pub(super) fn check_shadowed_filesets(coverage: &Coverage, rules: &Rules, verdict: &mut Verdict) {
    let mut reported = BTreeSet::new();
    for (index, glob) in coverage.globs.iter().enumerate() {
        let has_files = coverage.files_by_fileset[glob.fileset.index()] > 0;
        if has_files || coverage.matches[index] == 0 || !reported.insert(glob.fileset) {
            continue;
        }
        let mut files = coverage.restricted.iter();
        let Some((path, file)) = files.find(|(_, file)| file.globs.contains(&index)) else {
            continue;
        };
        let message = format!(
            "the restricted fileset {:?} has no file, since {:?} comes first and takes {path:?}",
            rules.filesets[glob.fileset].category.as_str(),
            rules.filesets[file.fileset].category.as_str()
        );
        let warning = glob.place(rules).error(message);
        let hint = "put the narrower fileset first";
        verdict.warnings.push(warning.with_hint(hint));
    }
}

/// Warns of each glob that leaves a file open which `.gitignore` would take for a match.
pub(super) fn check_narrow_globs(coverage: &Coverage, rules: &Rules, verdict: &mut Verdict) {
    let mut examples = BTreeMap::new();
    for (path, &index) in &coverage.nearly_matched {
        if !verdict.withheld.covers(path) {
            examples.entry(index).or_insert(path);
        }
    }
    for (index, path) in examples.into_iter().take(MAX_FINDINGS) {
        let glob = &coverage.globs[index];
        let message = format!(
            "{path:?} is open to all: the glob {:?} does not match it, as it would in .gitignore",
            glob.text
        );
        let hint = "globs start at the top, and * stops at a slash, so write ** for any depth of \
                    folders. If the file is meant to be open, list it under \"exclude\"";
        let warning = glob.place(rules).error(message).with_hint(hint);
        verdict.warnings.push(warning);
    }
}

/// Warns of each group that some user has, and no fileset asks for.
pub(super) fn check_groups(request: &Request, verdict: &mut Verdict) -> Result<()> {
    let rules = &*request.rules;
    let mut asked_for = BTreeSet::new();
    for (_, fileset) in rules.filesets.restricted() {
        asked_for.extend(fileset.groups.iter().map(String::as_str));
    }
    let mut idle = BTreeMap::new();
    for (name, user) in &rules.users.by_name {
        for group in &user.groups {
            if group != PREVIEW_GROUP && !asked_for.contains(group.as_str()) {
                idle.entry(group).or_insert(name);
            }
        }
    }
    let file = RepoPath::new(CONFIG_FILE)?;
    for (group, user) in idle.into_iter().take(MAX_FINDINGS) {
        let message = format!("the group {group:?} of user {user:?} opens nothing");
        let hint = match rules.filesets.named(group) {
            Some(id) if !rules.filesets[id].is_restricted() => {
                format!("the fileset {group:?} is open to all, so add \"restricted\": true to it")
            }
            _ if asked_for.is_empty() => {
                "no fileset is restricted: add \"restricted\": true to one, or remove the group"
                    .into()
            }
            _ => format!(
                "restrict a fileset to it, or remove it; {}",
                suggest(group, asked_for.iter().copied())
            ),
        };
        let warning = finding(&file, &request.revision_label, message).with_hint(hint);
        verdict.warnings.push(warning);
    }
    Ok(())
}

/// Warns if the branch shows a file that the live or the default branch restricts.
pub(super) fn check_peers(
    comparer: &mut Comparer,
    request: &Request,
    verdict: &mut Verdict,
) -> Result<()> {
    let mut compared = vec![None, request.rules.restrictions()];
    for peer in request.peers {
        if compared.contains(&peer.rules.restrictions()) {
            continue;
        }
        compared.push(peer.rules.restrictions());
        let comparison = comparer.compare(OtherRules {
            rules: &peer.rules,
            folder: "",
            file: None,
        })?;
        let mut exposed = comparison.exposed.iter();
        if let Some(path) = exposed.find(|path| !verdict.withheld.covers(path)) {
            let warning = shown_despite(path, &peer.branch, request);
            verdict.warnings.push(warning);
        }
    }
    Ok(())
}

fn shown_despite(path: &RepoPath, peer: &str, request: &Request) -> Error {
    let message = format!("this branch shows {path:?}, which the branch {peer:?} restricts");
    let hint = format!(
        "each branch is served under its own {CONFIG_FILE}, so merge the rules of {peer:?} into it"
    );
    finding(path, &request.revision_label, message).with_hint(hint)
}

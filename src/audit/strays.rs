//! Decides what becomes of rules that are not in force, and of files with password hashes.

use super::comparison::{Comparer, Comparison, OtherRules};
use super::hashes::fingerprints_of;
use super::request::Request;
use super::suspects::Suspects;
use super::verdict::{MAX_FINDINGS, Verdict, finding};
use crate::config::{CONFIG_FILE, Rules};
use crate::error::{Error, Result};
use crate::protocol::{RepoPath, fold_case};

/// Each stray file is compared with all of a site. Past this many in folders, or this many at the
/// top, the others are taken to restrict something without a comparison.
const MAX_COMPARED_FILES: usize = 100;

/// What to do about one file of stray rules.
enum Remedy {
    /// The rules in force already restrict all that these would.
    Nothing,
    /// The rules are meant for their own folder. The path is an example of what they would restrict.
    WithholdFolder(Option<RepoPath>),
    /// The rules are meant for the whole site. The path is again an example.
    ApplyAtTop(Option<RepoPath>),
}

/// Fails if the only rules that close anything are in a file that is not read.
pub(super) fn check_rules(
    suspects: &Suspects,
    comparer: &mut Comparer,
    request: &Request,
    verdict: &mut Verdict,
) -> Result<()> {
    let mut seen_at_top = 0;
    let mut seen_in_folders = 0;
    let mut warnings = Vec::new();
    for (path, suspect) in &suspects.by_path {
        let Some(restrictions) = &suspect.restrictions else {
            continue;
        };
        if is_spelled_out(path, &request.rules) || comparer.tree.is_docs_config(path) {
            continue;
        }
        let limits = comparer.tree.limits;
        let root = request.rules.root();
        let stray = Rules::parse(restrictions.as_bytes(), "", limits)?;
        let stray = stray.under_given_root(root, limits)?;
        let remedy = if !path.folder().is_empty() {
            seen_in_folders += 1;
            if seen_in_folders > MAX_COMPARED_FILES {
                Remedy::WithholdFolder(None)
            } else {
                remedy_in_folder(path, &stray, comparer)?
            }
        } else if request.has_own_rules && !comparer.own.is_published(path) {
            // Such as the `locomote.json~` that an editor leaves when a restriction is lifted.
            Remedy::Nothing
        } else {
            seen_at_top += 1;
            if seen_at_top > MAX_COMPARED_FILES {
                Remedy::ApplyAtTop(None)
            } else {
                remedy_at_top(path, &stray, comparer, request)?
            }
        };
        match remedy {
            Remedy::Nothing => {}
            // Without its root, a site would be empty, and its clients would drop every file.
            Remedy::WithholdFolder(closed)
                if root.is_some_and(|root| root.is_within(path.folder())) =>
            {
                return Err(not_in_force(path, closed, request));
            }
            Remedy::WithholdFolder(closed) => {
                verdict.withheld.insert(path.folder());
                if verdict.problems.len() < MAX_FINDINGS {
                    verdict.problems.push(withheld(path, closed, request));
                }
            }
            Remedy::ApplyAtTop(closed) => {
                let finding = not_in_force(path, closed, request);
                if request.rules.restrictions().is_none() || !request.has_own_rules {
                    return Err(finding);
                }
                if warnings.len() < MAX_FINDINGS {
                    warnings.push(finding);
                }
            }
        }
    }
    verdict.warnings.extend(warnings);
    Ok(())
}

fn compare(
    file: &RepoPath,
    rules: &Rules,
    folder: &str,
    comparer: &mut Comparer,
) -> Result<Comparison> {
    comparer.compare(OtherRules {
        rules,
        folder,
        file: Some(file),
    })
}

fn remedy_at_top(
    path: &RepoPath,
    stray: &Rules,
    comparer: &mut Comparer,
    request: &Request,
) -> Result<Remedy> {
    let exposed = compare(path, stray, "", comparer)?.exposed;
    let has_other_rules = request.has_own_rules || request.rules.restrictions().is_some();
    if exposed.is_empty() && has_other_rules {
        return Ok(Remedy::Nothing);
    }
    Ok(Remedy::ApplyAtTop(exposed.get_min().cloned()))
}

/// The globs may start from the file's own folder, or from the top.
fn remedy_in_folder(path: &RepoPath, stray: &Rules, comparer: &mut Comparer) -> Result<Remedy> {
    let folder = path.folder();
    let from_folder = compare(path, stray, folder, comparer)?;
    if let Some(closed) = from_folder.exposed.get_min() {
        return Ok(Remedy::WithholdFolder(Some(closed.clone())));
    }
    if !from_folder.covered.is_empty() {
        return Ok(Remedy::Nothing);
    }

    let from_top = compare(path, stray, "", comparer)?;
    let mut exposed = from_top.exposed.iter();
    if let Some(outside) = exposed.find(|closed| closed.inside(folder).is_none()) {
        return Ok(Remedy::ApplyAtTop(Some(outside.clone())));
    }
    if let Some(closed) = from_top.exposed.get_min() {
        return Ok(Remedy::WithholdFolder(Some(closed.clone())));
    }
    if !from_top.covered.is_empty() || !comparer.own.is_published(path) {
        return Ok(Remedy::Nothing);
    }

    // Globs that match no path may be for the addresses of pages. Beside rules that are in force,
    // a file of another name is more likely an old copy.
    let has_our_name = path.name().eq_ignore_ascii_case(CONFIG_FILE);
    if has_our_name || comparer.own.rules.restrictions().is_none() {
        return Ok(Remedy::WithholdFolder(None));
    }
    Ok(Remedy::Nothing)
}

fn withheld(path: &RepoPath, closed: Option<RepoPath>, request: &Request) -> Error {
    let folder = path.folder();
    let message = format!(
        "the folder {folder:?} is withheld, since the access rules in {path:?} are not in force"
    );
    let for_example = match closed {
        Some(closed) => format!(", so that they cover {closed:?}"),
        None => String::new(),
    };
    let hint = format!(
        "only the {CONFIG_FILE} at the top counts: move the rules there, with \"{folder}/\" in \
         front of their globs{for_example}. {}",
        how_to_ignore(path)
    );
    finding(path, &request.revision_label, message).with_hint(hint)
}

fn not_in_force(path: &RepoPath, closed: Option<RepoPath>, request: &Request) -> Error {
    let mut message = format!(
        "the access rules in {path:?} are not in force, since only {CONFIG_FILE} at the top is read"
    );
    if let Some(closed) = closed {
        message += &format!(", and they seem to be meant to restrict {closed:?}");
    }
    let remedy = if request.has_own_rules {
        format!("move them into {CONFIG_FILE}, or delete that file")
    } else {
        format!("rename that file to {CONFIG_FILE}, at the top and written as JSON")
    };
    let hint = format!("{remedy}. {}", how_to_ignore(path));
    finding(path, &request.revision_label, message).with_hint(hint)
}

fn how_to_ignore(path: &RepoPath) -> String {
    let how = how_to_publish(path);
    format!("{how}; its rules then restrict nothing")
}

fn how_to_publish(path: &RepoPath) -> String {
    format!(
        "To publish the file on purpose, list {path:?} under \"include\" in a fileset of \
         {CONFIG_FILE}"
    )
}

/// Leaves out each file that has the hash of one of the site's users, or lists users with hashes.
pub(super) fn check_hashes(suspects: &Suspects, request: &Request, verdict: &mut Verdict) {
    if suspects.by_path.is_empty() {
        return;
    }
    let rules = &*request.rules;
    let mut known = fingerprints_of(&rules.users);
    let peers = request.peers.iter().map(|peer| &*peer.rules);
    for other in peers.chain(request.preview_of) {
        known.extend(fingerprints_of(&other.users));
    }
    let mut count = 0;
    for (path, suspect) in &suspects.by_path {
        let has_hashes = suspect.lists_users || !suspect.hashes.is_disjoint(&known);
        let is_published = rules.filesets.classify(path).is_some();
        if !has_hashes || !is_published {
            continue;
        }
        if verdict.withheld.covers(path) || is_spelled_out(path, rules) {
            continue;
        }
        verdict.withheld.insert(path.as_str());
        count += 1;
        if count <= MAX_FINDINGS {
            let message = format!("{path:?} is left out, since it holds password hashes");
            let hint = format!("delete it. {}", how_to_publish(path));
            let warning = finding(path, &request.revision_label, message).with_hint(hint);
            verdict.warnings.push(warning);
        }
    }
}

/// Whether some glob names this one file, with no wildcard.
fn is_spelled_out(path: &RepoPath, rules: &Rules) -> bool {
    let folded = fold_case(path.as_str());
    let spellings = rules.filesets.spellings(&folded);
    let is_listed = |pattern: &String| spellings.iter().any(|spelling| spelling == pattern);
    let mut filesets = rules.filesets.iter();
    filesets.any(|(_, fileset)| fileset.include.patterns().iter().any(is_listed))
}

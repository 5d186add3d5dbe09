//! The check itself, as a list of stages.

use super::ancestry::before_globs_were_emptied;
use super::comparison::{Comparer, Comparisons};
use super::coverage::Coverage;
use super::files::{Change, Changes, Files};
use super::globs::RestrictingGlob;
use super::likeness::Evidence;
use super::request::Request;
use super::step::Step;
use super::survey::{NearMisses, Survey};
use super::suspects::Suspects;
use super::tree::{Audiences, Tree};
use super::verdict::Verdict;
use super::{misses, strays};
use crate::config::Rules;
use crate::error::Result;
use crate::index::Withheld;
use crate::protocol::RAW_PAGE;
use std::sync::Arc;

/// A survey to go on from, and how the tree differs from that survey's.
struct Start<'a> {
    survey: &'a Survey,
    changes: Changes,
}

/// The result of a check that a tree has passed.
#[derive(Clone)]
pub(crate) struct Checked {
    pub verdict: Verdict,
    /// For the branch's next check, once the tree is published.
    pub survey: Arc<Survey>,
}

/// Fails if the tree must not be published.
pub(crate) fn check(tree: &Tree, request: &Request) -> Result<Checked> {
    let rules = &request.rules;
    let audiences = tree.audiences(rules);
    let start = match request.earlier.or(request.similar) {
        Some(survey) => Some(Start {
            survey,
            changes: changes_since(survey, tree)?,
        }),
        None => None,
    };
    // In docs, who may see a file depends on the configs too, so it is worked out afresh each time.
    let plain_start = start
        .as_ref()
        .filter(|start| !start.survey.is_docs && !tree.is_docs());
    let suspects = find_suspects(tree, request, start.as_ref())?;
    let coverage = find_coverage(tree, &audiences, plain_start)?;

    let mut verdict = Verdict::default();
    let mut comparer = Comparer {
        tree,
        own: &audiences,
        earlier: plain_start.map(|start| (&start.survey.comparisons, &start.changes)),
        made: Comparisons::new(),
    };
    strays::check_rules(&suspects, &mut comparer, request, &mut verdict)?;
    strays::check_hashes(&suspects, request, &mut verdict);
    misses::check_peers(&mut comparer, request, &mut verdict)?;

    let mut survey = Survey {
        rules: rules.clone(),
        rules_blob: request.rules_blob,
        files: tree.files.clone(),
        is_docs: tree.is_docs(),
        suspects: Some(suspects),
        coverage,
        comparisons: comparer.made,
        departed: Vec::new(),
        near_misses: NearMisses::new(),
        openings: Vec::new(),
        withheld: verdict.withheld.clone(),
    };
    let stage = Stage {
        tree,
        audiences: &audiences,
        request,
    };
    match &start {
        Some(start) if request.earlier.is_some() => {
            stage.compare_with_earlier(start, &verdict.withheld, &mut survey)?;
        }
        _ => stage.compare_with_history(&verdict.withheld, &mut survey)?,
    }
    verdict.warnings.extend(survey.openings.iter().cloned());

    // A preview has the live branch's users and restrictions, and may be older than their files.
    if request.preview_of.is_none() {
        stage.check_own_rules(&mut survey, &mut verdict)?;
    }
    Ok(Checked {
        verdict,
        survey: Arc::new(survey),
    })
}

fn changes_since(earlier: &Survey, tree: &Tree) -> Result<Changes> {
    let error = match tree.files.changes_since(&earlier.files, tree.limits) {
        Ok(changes) => return Ok(changes),
        Err(error) => error,
    };
    // After a force push, the earlier commit may have been pruned. Its survey still has all paths
    // that matter, and every other file counts as new.
    tracing::debug!("cannot compare with the last publication file by file: {error}");
    let mut changes = Changes::new();
    for path in earlier.noted_paths() {
        changes.insert(path.clone(), Change::default());
    }
    for (path, file) in &earlier.coverage.restricted {
        changes.entry(path.clone()).or_default().old = Some(file.content.clone());
    }
    for (path, content) in tree.listing()? {
        changes.entry(path.clone()).or_default().new = Some(content.clone());
    }
    Ok(changes)
}

fn find_suspects(tree: &Tree, request: &Request, start: Option<&Start>) -> Result<Suspects> {
    let peers = request.peers.iter().map(|peer| &*peer.rules);
    let mut all_rules = peers.chain(request.preview_of).chain([&*request.rules]);
    let has_users = all_rules.any(|rules| !rules.users.by_name.is_empty());
    if let Some(start) = start
        && let Some(earlier) = &start.survey.suspects
        && (earlier.covers_prose || !has_users)
    {
        let mut suspects = earlier.clone();
        suspects.update(tree, &start.changes)?;
        return Ok(suspects);
    }
    Suspects::of(tree, has_users)
}

fn find_coverage(tree: &Tree, audiences: &Audiences, start: Option<&Start>) -> Result<Coverage> {
    if let Some(start) = start
        && start.survey.coverage.digest == RestrictingGlob::digest_of(audiences.rules)
    {
        let mut coverage = start.survey.coverage.clone();
        coverage.update(&start.changes, audiences)?;
        return Ok(coverage);
    }
    Coverage::of(tree, audiences)
}

/// What the later stages of a check share.
struct Stage<'a> {
    tree: &'a Tree<'a>,
    audiences: &'a Audiences<'a>,
    request: &'a Request<'a>,
}

impl Stage<'_> {
    fn step<'s>(
        &'s self,
        start: &'s Start,
        withheld: &'s Withheld,
        coverage: &'s Coverage,
    ) -> Step<'s> {
        Step {
            earlier: start.survey,
            changes: &start.changes,
            tree: self.tree,
            audiences: self.audiences,
            coverage,
            withheld,
            request: self.request,
        }
    }

    fn compare_with_earlier(
        &self,
        start: &Start,
        withheld: &Withheld,
        survey: &mut Survey,
    ) -> Result<()> {
        let step = self.step(start, withheld, &survey.coverage);
        if !is_for_built_docs(&survey.rules) {
            survey.departed = step.check_emptied_globs(Evidence::SameChange)?;
        }
        let is_same_again =
            start.changes.is_empty() && start.survey.rules_blob == survey.rules_blob;
        survey.openings = if is_same_again {
            start.survey.openings.clone()
        } else {
            step.warnings()?
        };
        Ok(())
    }

    fn compare_with_history(&self, withheld: &Withheld, survey: &mut Survey) -> Result<()> {
        if is_for_built_docs(&survey.rules) {
            return Ok(());
        }
        let similar = self.request.similar;
        let revision = similar.and_then(|similar| similar.files.revision.as_ref());
        let checked = revision.map(|revision| revision.commit);
        let coverage = &survey.coverage;
        for last in before_globs_were_emptied(self.tree, coverage, &survey.rules, checked)? {
            let mut start = Start {
                survey: &last.survey,
                changes: changes_since(&last.survey, self.tree)?,
            };
            let step = self.step(&start, withheld, coverage);
            let departed = step.check_emptied_globs(Evidence::Content)?;
            survey.departed.extend(departed);

            // What came in the very change that emptied the glob is judged as a running server
            // would have judged it.
            if let Some(emptied_by) = last.emptied_by {
                let files_then = Files::of_revision(emptied_by);
                let that_change = files_then.changes_since(&last.survey.files, self.tree.limits)?;
                start
                    .changes
                    .retain(|path, change| change.old.is_some() || that_change.contains_key(path));
            }
            let step = self.step(&start, withheld, coverage);
            step.check_emptied_globs(Evidence::SameChange)?;
        }
        Ok(())
    }

    fn check_own_rules(&self, survey: &mut Survey, verdict: &mut Verdict) -> Result<()> {
        misses::check_groups(self.request, verdict)?;
        let rules = self.audiences.rules;
        if is_for_built_docs(rules) {
            return Ok(());
        }
        let coverage = &survey.coverage;
        let known = self.request.earlier.map(|earlier| &earlier.near_misses);
        survey.near_misses = misses::check_idle_globs(self.tree, coverage, rules, known, verdict)?;
        misses::check_shadowed_filesets(coverage, rules, verdict);
        misses::check_narrow_globs(coverage, rules, verdict);
        Ok(())
    }
}

/// Whether a build wrote these rules for its output, which a replica or another server now has.
/// They keep globs that match only sources, and the build has checked those.
fn is_for_built_docs(rules: &Rules) -> bool {
    let Some(raw_pages) = rules.filesets.named("raw") else {
        return false;
    };
    rules.filesets[raw_pages].include.patterns() == [format!("**/*{RAW_PAGE}")]
}

//! The stages of a build, from sources to files and a report.

use super::cache::Cache;
use super::crawler_files;
use super::document_ids::DocumentIds;
use super::finish::Finisher;
use super::homes::Homes;
use super::input::Build;
use super::manifest::Manifest;
use super::output::{Output, Outputs};
use super::pager::Pager;
use super::paths::join;
use super::plan::Plan;
use super::redirections::Redirections;
use super::report::{Code, Diagnostic, Report};
use super::report_levels::ReportLevels;
use super::site_model::SiteModel;
use super::theme::Theme;
use super::toc::Navigation;
use super::versioning::RangeEvaluator;
use super::{
    contents_page, drafts, generated_pages, misplaced_rules, output_rules, parse, readmes,
    resources, unbuilt_pages,
};
use crate::config::{CONFIG_FILE, Dialect};
use crate::error::{Error, ErrorKind, Result};
use crate::protocol::RepoPath;
use crate::sources::Content;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The result of a build. Its files must not be published if the report has errors.
pub(crate) struct Built {
    pub files: BTreeMap<RepoPath, Content>,
    pub manifest: Manifest,
    pub report: Report,
    /// The files hold a draft, so they must never be live.
    pub shows_a_draft: bool,
}

/// Builds every docset. Writers' mistakes are in the report; an `Err` is a failure of our own, such
/// as a file that cannot be read. What this adds to `cache` lasts only once that is saved.
pub(crate) fn build(build: Build, cache: &Arc<Cache>) -> Result<Built> {
    let mut dialects = build.setup.docsets.iter().map(|docset| docset.dialect);
    if let Some(root) = build.rules.root()
        && dialects.any(|dialect| dialect == Dialect::DocFx)
    {
        let message = format!(
            "docs are built from the top, and not from the root {:?}",
            root.folder()
        );
        let hint =
            "remove the root, and name the folder in the docs' config; or remove that config";
        return Err(Error::new(ErrorKind::Config, message).with_hint(hint));
    }
    let mut diagnostics = build.setup_diagnostics()?;

    // Plan: which files are pages, where each goes, and who may see it.
    let plan = Plan::new(&build);

    // Parse: each page's source becomes HTML with placeholders.
    let parsed = parse::parse_pages(&plan, cache)?;
    unbuilt_pages::check(&plan, &parsed, &mut diagnostics);
    let parsed = drafts::separate(&plan, parsed, cache)?;
    for source in &parsed.shown {
        diagnostics.extend_from_slice(&source.page.diagnostics);
    }
    misplaced_rules::check(&plan, &parsed.shown, &mut diagnostics)?;

    // Catalog: addresses, versions, uids, TOCs and redirections.
    let mut ranges = RangeEvaluator::new(&build);
    let redirected = plan.place_redirections();
    let site = SiteModel::new(&plan, &parsed, &redirected, &mut ranges, &mut diagnostics);
    let navigation = Navigation::new(&site, &mut ranges, &mut diagnostics);
    let redirections = Redirections::new(&site, &mut diagnostics);
    let document_ids = DocumentIds::new(&redirections, &mut diagnostics);
    let homes = Homes::new(&site, &navigation);
    let tocs = navigation.published(&site);
    let has_unreadable_range = ranges.has_unreadable_range();
    diagnostics.extend(ranges.into_diagnostics());

    // Finish: links are resolved, and the theme is applied.
    let themes = Theme::load_all(&site, &mut diagnostics)?;
    let mut outputs = Outputs::default();
    let finisher = Finisher {
        site: &site,
        navigation: &navigation,
        homes: &homes,
        pager: &Pager::new(&site, &tocs, &homes),
        document_ids: &document_ids,
        cache,
    };
    let pages_built = finisher.finish_pages(&themes, &mut outputs)?;

    // Add all that is not a page.
    redirections.write(&site, &mut outputs)?;
    navigation.write(&mut outputs)?;
    resources::add(&site, &mut outputs)?;
    add_theme_assets(&themes, &mut outputs)?;
    contents_page::write_all(&site, &tocs, &homes, &themes, &mut outputs)?;
    generated_pages::write(&site, &homes, &themes, &mut outputs)?;
    readmes::write_redirections(&site, &mut outputs)?;
    crawler_files::write(&site, &mut outputs)?;

    // Protect the restricted files, and check that no file is in another's way.
    protect_restricted(&build, &mut outputs)?;
    outputs.check_folders();
    if !build.is_static {
        outputs.check_addresses(&site.catalog.pages);
    }

    let manifest = Manifest::of(&outputs, &site.catalog.monikers);
    diagnostics.append(&mut outputs.diagnostics);
    if has_unreadable_range {
        // Which versions a link is shown in, or leads to, is then only a guess.
        diagnostics.retain(|diagnostic| diagnostic.code != Code::MissingVersion);
    }
    let levels = ReportLevels::new(build.setup, &mut diagnostics);
    let mut report = Report::new(site.catalog.articles().count(), pages_built, Vec::new());
    report.hidden_drafts = parsed.hidden_drafts.len();
    levels.add_to(&mut report, diagnostics);
    Ok(Built {
        files: outputs.into_files()?,
        manifest,
        report,
        shows_a_draft: parsed.shows_a_draft,
    })
}

fn add_theme_assets(themes: &[Theme], outputs: &mut Outputs) -> Result<()> {
    // A theme with assets of its own goes first, so that the built-in ones cannot take its folder.
    let customised = themes.iter().filter(|theme| theme.has_own_assets);
    for theme in customised.chain(themes) {
        let mut missing = Vec::new();
        for (name, content) in &theme.assets {
            let path = join(&theme.folder, name);
            if !outputs.has(&path) {
                missing.push(Output::new(path, content.clone()));
            }
        }
        outputs.add_all(missing)?;
    }
    Ok(())
}

/// Our server gets rules for the output's paths. Any other cannot ask for credentials, so it does
/// not get the restricted files at all.
fn protect_restricted(build: &Build, outputs: &mut Outputs) -> Result<()> {
    if build.is_static {
        outputs.files.retain(|_, output| output.audience.is_none());
        return Ok(());
    }
    match output_rules::for_output(build, outputs) {
        Ok(rules) => outputs.add(Output::new(CONFIG_FILE.into(), rules))?,
        Err(error) => {
            let diagnostic = Diagnostic::of(Code::InvalidConfig, &error, CONFIG_FILE);
            outputs.diagnostics.push(diagnostic);
        }
    }
    Ok(())
}

//! What a build is given.

use super::report::{Code, Diagnostic};
use crate::config::{CONFIG_FILE, Reference, Rules};
use crate::error::Result;
use crate::limits::{Limit, Limits};
use crate::protocol::RepoPath;
use crate::sources::{Gaps, Overrides, Setup, Sources};

/// All that a build reads: the files, the docsets that their configs describe, and the rules.
pub(crate) struct Build<'a> {
    pub sources: &'a Sources,
    pub setup: &'a Setup,
    pub rules: &'a Rules,
    /// The `locomote.json` that `rules` were read from.
    pub written_rules: Option<&'a [u8]>,
    pub gaps: Gaps,
    pub overrides: &'a Overrides,
    pub limits: &'a Limits,
    /// The output is for a plain file server, which neither routes nor asks for credentials.
    pub is_static: bool,
    /// The output is only for writers and reviewers, so it has the pages that are marked as drafts.
    pub shows_drafts: bool,
}

impl Build<'_> {
    /// The problems that were found before the build began, in configs and dependencies.
    pub(super) fn setup_diagnostics(&self) -> Result<Vec<Diagnostic>> {
        let mut diagnostics = Vec::new();
        for docset in &self.setup.docsets {
            for lost in &docset.lost_redirections {
                diagnostics.push(Diagnostic::of(Code::BrokenRedirection, lost, CONFIG_FILE));
            }
            for warning in &docset.warnings {
                diagnostics.push(Diagnostic::of(Code::UnknownKey, warning, CONFIG_FILE));
            }
            for warning in &docset.unsupported {
                diagnostics.push(Diagnostic::of(
                    Code::UnsupportedFeature,
                    warning,
                    CONFIG_FILE,
                ));
            }
        }
        for (_, error) in &self.gaps.missing {
            diagnostics.push(Diagnostic::of(
                Code::UnrestoredDependency,
                error,
                CONFIG_FILE,
            ));
        }
        for error in &self.gaps.withheld {
            diagnostics.push(Diagnostic::of(Code::WithheldFiles, error, CONFIG_FILE));
        }
        if self.is_static && self.rules.users.required {
            let message = "the whole site needs credentials, which static files cannot ask for; \
                build it without --static";
            diagnostics.push(Diagnostic::new(
                Code::InvalidConfig,
                CONFIG_FILE,
                1,
                message,
            ));
        }
        if let Some(path) = &self.setup.unread_config {
            let path = path.as_str();
            let message =
                format!("only a config at the top is read; to use this one, add --config {path:?}");
            diagnostics.push(Diagnostic::new(Code::UnreadConfig, path, 1, message));
        }
        for path in &self.setup.configs {
            if let Some((_, content)) = self.sources.follow(path.as_str()) {
                diagnostics.extend(Diagnostic::of_encoding(&content.bytes()?, path.as_str()));
            }
        }
        Ok(diagnostics)
    }

    /// Where the dependency or download is mounted that would hold `path`, if it is not restored.
    pub(super) fn unrestored_mount(&self, path: &RepoPath) -> Option<&RepoPath> {
        let mut mounts = self.gaps.missing.iter().map(|(mount, _)| mount);
        mounts.find(|mount| *mount == path || path.inside(mount.as_str()).is_some())
    }

    pub(super) fn is_unrestored(&self, reference: &Reference) -> bool {
        self.unrestored_mount(&reference.path).is_some()
    }

    pub(super) fn has_restricted_filesets(&self) -> bool {
        self.rules.filesets.restricted().next().is_some()
    }

    /// Reads a file that a config names. Some of it reaches every page, so it must be public.
    pub(super) fn read(&self, reference: &Reference) -> Result<Vec<u8>> {
        let name = reference.name();
        let is_public = |path: &RepoPath| self.rules.filesets.restriction(path.as_str()).is_none();
        if let Some((real_path, content)) = self.sources.follow(reference.path.as_str())
            && is_public(real_path)
            && is_public(&reference.path)
        {
            return content.bytes_within(self.limits, Limit::ConfigSize, name);
        }
        if self.is_unrestored(reference) {
            let error = reference.place.error(format!("{name:?} is not restored"));
            return Err(error.with_hint("run `branchline restore`"));
        }
        let message = format!("{name:?} is not there, or is restricted");
        Err(reference.place.error(message).with_hint("correct its path"))
    }
}

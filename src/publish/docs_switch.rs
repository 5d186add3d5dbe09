//! A site that was built under `--docs`, and is about to be published as it is.
//!
//! A restricting glob may have been written for the pages' addresses, which do not begin with
//! `docs/` or `src/` as their sources do.

use super::preview::Restrictions;
use crate::config::Rules;
use crate::docs::restricted_sources;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;
use crate::sources::{Overrides, Setup, Sources};

/// Fails if `rules` restrict a file when `sources` are built, and not when they are served.
pub(super) fn check_nothing_opens(sources: &Sources, rules: &Rules, limits: &Limits) -> Result<()> {
    let overrides = Overrides {
        all_dialects: true,
        ..Overrides::default()
    };
    let as_docs = Setup::load(sources, rules, &overrides, "", limits)?;
    let as_files = Restrictions::of(sources, &Setup::default(), rules, limits);
    for (path, fileset) in restricted_sources(sources, &as_docs, rules, limits) {
        if !as_files.covers(&path, &fileset) {
            let message = format!(
                "the docs are no longer built, so the restricted {path:?} would be published as it is"
            );
            let hint =
                "serve them with --docs, or make the globs in locomote.json match the sources";
            return Err(Error::new(ErrorKind::Config, message).with_hint(hint));
        }
    }
    Ok(())
}

/// The error under unchanged rules. Those also restrict the files that only restricted pages link
/// to, which no glob need match.
pub(super) fn no_longer_built() -> Error {
    let message = "the docs are no longer built, so their sources would be published as they are";
    let hint = "serve them with --docs, and without an index.html at the top; or, if that is \
                meant, change locomote.json so that its restricted globs match the sources";
    Error::new(ErrorKind::Config, message).with_hint(hint)
}

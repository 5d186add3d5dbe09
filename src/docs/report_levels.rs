//! Applies the docsets' `rules` to a report: a kind of warning is muted, or becomes an error.

use super::report::{Code, Diagnostic, Level, Report};
use crate::config::{Docset, ReportRule, Severity};
use crate::error::suggest;
use crate::protocol::{RepoPath, fold_case};
use crate::sources::Setup;
use serde::Deserialize;
use serde::de::{self, value::StrDeserializer};
use std::fmt;

/// DocFX's names for the problems that we report too, in its two spellings.
const DOCFX_CODES: [(&str, Code); 13] = [
    ("InvalidFileLink", Code::BrokenLink),
    ("InvalidHref", Code::BrokenLink),
    ("file-not-found", Code::BrokenLink),
    ("InvalidBookmark", Code::BrokenBookmark),
    ("bookmark-not-found", Code::BrokenBookmark),
    ("UidNotFound", Code::BrokenXref),
    ("xref-not-found", Code::BrokenXref),
    ("DuplicateUids", Code::DuplicateUid),
    ("InvalidInclude", Code::BrokenInclude),
    ("include-not-found", Code::BrokenInclude),
    ("InvalidCodeSnippet", Code::BrokenExcerpt),
    ("InvalidYamlHeader", Code::InvalidFrontMatter),
    ("moniker-zone-empty", Code::EmptyRange),
];

/// The rules that hold, for each docset.
pub(crate) struct ReportLevels<'a>(Vec<DocsetLevels<'a>>);

struct DocsetLevels<'a> {
    docset: &'a Docset,
    rules: Vec<(Code, &'a ReportRule)>,
}

impl<'a> ReportLevels<'a> {
    /// Each rule that cannot hold is reported in `diagnostics`.
    pub fn new(setup: &'a Setup, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut all = Vec::new();
        for docset in &setup.docsets {
            let mut rules = Vec::new();
            for rule in &docset.report_rules {
                match code_of(rule) {
                    Ok(code) => rules.push((code, rule)),
                    Err(fault) => {
                        diagnostics.push(Diagnostic::at(Code::IgnoredRule, &rule.place, fault));
                    }
                }
            }
            all.push(DocsetLevels { docset, rules });
        }
        Self(all)
    }

    /// Adds each of `diagnostics` at the level that the rules give it.
    pub fn add_to(&self, report: &mut Report, mut diagnostics: Vec<Diagnostic>) {
        // A fault that was found twice must not count as two muted ones.
        diagnostics.sort();
        diagnostics.dedup();
        let mut kept = Vec::new();
        for mut diagnostic in diagnostics {
            match self.severity_of(&diagnostic) {
                Some(Severity::Off) => {
                    report.muted += 1;
                    continue;
                }
                Some(Severity::Error) => diagnostic.level = Level::Error,
                Some(Severity::Warning) | None => {}
            }
            kept.push(diagnostic);
        }
        report.extend(kept);
    }

    /// The innermost docset that holds the file decides. For a file outside all docsets, such as a
    /// list of redirections, the first one with a rule for it does.
    fn severity_of(&self, diagnostic: &Diagnostic) -> Option<Severity> {
        if self.0.iter().all(|levels| levels.rules.is_empty()) {
            return None;
        }
        // A definition of versions may lie anywhere on the disk.
        let path = RepoPath::new(&diagnostic.file).ok()?;
        let holders = self.0.iter().filter_map(|levels| {
            let inner = path.inside(&levels.docset.folder)?;
            Some((levels, inner))
        });
        if let Some((levels, inner)) = holders.min_by_key(|(_, inner)| inner.len()) {
            return levels.severity_of(diagnostic.code, inner);
        }
        let mut all = self.0.iter();
        all.find_map(|levels| levels.severity_of(diagnostic.code, path.as_str()))
    }
}

impl DocsetLevels<'_> {
    /// The last rule that matches decides.
    fn severity_of(&self, code: Code, path: &str) -> Option<Severity> {
        let folded = fold_case(path);
        let mut rules = self.rules.iter();
        let (_, rule) = rules.rfind(|(own, rule)| *own == code && rule.covers(&folded))?;
        Some(rule.severity)
    }
}

/// The code that a rule is for, or else why the rule cannot hold.
fn code_of(rule: &ReportRule) -> Result<Code, String> {
    let name = &rule.code;
    let code = parse_code(name).map_err(|UnknownCode(known)| {
        let hint = suggest(name, known.iter().copied());
        format!("the report has no code {name:?}; {hint}")
    })?;
    if code.level() == Level::Error && rule.severity != Severity::Error {
        return Err(format!("{code} is always an error; remove this rule"));
    }
    if code.guards_access() && rule.severity == Severity::Off {
        return Err(format!(
            "{code} guards access, and cannot be muted; remove this rule"
        ));
    }
    Ok(code)
}

/// Takes our names and DocFX's, without regard to letter case and to what stands between words.
fn parse_code(written: &str) -> Result<Code, UnknownCode> {
    let letters = |name: &str| name.to_lowercase().replace(['-', '_', ' '], "");
    let is_meant = |name: &str| letters(name) == letters(written);
    if let Some((_, code)) = DOCFX_CODES.iter().find(|(name, _)| is_meant(name)) {
        return Ok(*code);
    }
    let by_name = |name| Code::deserialize(StrDeserializer::<UnknownCode>::new(name));
    by_name(written).or_else(
        |UnknownCode(known)| match known.iter().find(|name| is_meant(name)) {
            Some(name) => by_name(name),
            None => Err(UnknownCode(known)),
        },
    )
}

/// Holds the names of all codes. serde hands those to its error, so no second list has to be kept
/// in step with [`Code`].
#[derive(Debug)]
struct UnknownCode(&'static [&'static str]);

impl de::Error for UnknownCode {
    fn custom<T: fmt::Display>(_message: T) -> Self {
        Self(&[])
    }

    fn unknown_variant(_name: &str, known: &'static [&'static str]) -> Self {
        Self(known)
    }
}

impl fmt::Display for UnknownCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("unknown code")
    }
}

impl std::error::Error for UnknownCode {}

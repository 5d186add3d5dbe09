//! A docset's key `rules`, which mutes a kind of warning or makes it an error.

use super::selection::{read_globs, read_key_as_glob};
use super::syntax::{Node, Place};
use crate::error::{Result, suggest};
use crate::glob::Globs;

/// What becomes of a warning.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Severity {
    Off,
    Warning,
    Error,
}

/// A map with any of these keys is a rule in DocFX's form, and has no globs for keys.
const DOCFX_KEYS: [&str; 9] = [
    "severity",
    "exclude",
    "disabled",
    "code",
    "message",
    "additionalMessage",
    "pullRequestOnly",
    "canonicalVersionOnly",
    "contentTypes",
];

/// The severity of one kind of warning, in some files.
pub(crate) struct ReportRule {
    /// As it was written. Only the build knows which codes there are.
    pub code: String,
    pub severity: Severity,
    /// `None` for all files.
    files: Option<Globs>,
    pub place: Place,
}

impl ReportRule {
    /// `node` is where the rule stands.
    fn new(code: &str, severity: Severity, files: Option<Globs>, node: Node) -> Self {
        Self {
            code: code.into(),
            severity,
            files,
            place: node.place(),
        }
    }

    /// `folded` is the file's path from the docset's folder.
    pub fn covers(&self, folded: &str) -> bool {
        let files = self.files.as_ref();
        files.is_none_or(|files| files.matches(folded))
    }
}

/// Each code has a severity, a map from globs to severities, or a rule in DocFX's form.
pub(super) fn read_report_rules(section: Node) -> Result<Vec<ReportRule>> {
    let mut rules = Vec::new();
    for member in section.members_with_repeats()? {
        let code = member.key;
        if !member.is_map() {
            rules.push(ReportRule::new(code, read_severity(member)?, None, member));
        } else if DOCFX_KEYS.iter().any(|key| member.get(key).is_some()) {
            rules.extend(read_docfx_rule(member)?);
        } else {
            for entry in member.members_with_repeats()? {
                let severity = read_severity(entry)?;
                let files = Some(read_key_as_glob(entry)?);
                rules.push(ReportRule::new(code, severity, files, entry));
            }
        }
    }
    Ok(rules)
}

/// In DocFX, `exclude` names the files in which the code is muted.
fn read_docfx_rule(member: Node) -> Result<Vec<ReportRule>> {
    let code = member.key;
    let mut rules = Vec::new();
    if let Some(severity) = member.get("severity") {
        let severity = read_severity(severity)?;
        let files = member.get("files").map(read_globs).transpose()?;
        rules.push(ReportRule::new(code, severity, files, member));
    }
    if let Some(exclude) = member.get("exclude") {
        let files = Some(read_globs(exclude)?);
        rules.push(ReportRule::new(code, Severity::Off, files, member));
    }
    if let Some(disabled) = member.get("disabled")
        && disabled.boolean()?
    {
        rules.push(ReportRule::new(code, Severity::Off, None, member));
    }
    Ok(rules)
}

fn read_severity(node: Node) -> Result<Severity> {
    // Tools that convert YAML take `off` for `false`.
    if matches!(node.boolean(), Ok(false)) {
        return Ok(Severity::Off);
    }
    let Some(word) = node.scalar() else {
        return Err(node.must_be("off, warning or error"));
    };
    match word.trim().to_ascii_lowercase().as_str() {
        // DocFX has several levels below a warning, and MkDocs has words of its own.
        "off" | "ignore" | "verbose" | "diagnostic" | "info" | "suggestion" => Ok(Severity::Off),
        "warning" | "warn" => Ok(Severity::Warning),
        "error" => Ok(Severity::Error),
        _ => Err(node
            .error(format!("{word:?} is no level of the report"))
            .with_hint(suggest(word, ["off", "warning", "error"]))),
    }
}

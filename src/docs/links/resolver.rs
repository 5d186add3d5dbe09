//! Where a link stands, and where its faults are reported.

use crate::config::Docset;
use crate::docs::left_out::{Absence, LeftOut};
use crate::docs::page::Page;
use crate::docs::plan::Audience;
use crate::docs::report::{Code, Diagnostic};
use crate::docs::site_model::SiteModel;
use crate::protocol::Versions;

/// Where a link stands.
#[derive(Clone, Copy)]
pub(in crate::docs) struct LinkContext<'a> {
    pub docset: &'a Docset,
    pub file: &'a str,
    pub line: u32,
    pub audience: Audience,
    /// The versions in which the link is shown.
    pub versions: Option<&'a Versions>,
    /// `None` for a link in a TOC or a redirection.
    pub page: Option<&'a Page<'a>>,
}

/// Resolves the links that stand at one place, and reports what is wrong with them.
pub(in crate::docs) struct Resolver<'a, 'b> {
    pub site: &'a SiteModel<'a>,
    pub from: LinkContext<'a>,
    pub diagnostics: &'b mut Vec<Diagnostic>,
}

impl Resolver<'_, '_> {
    pub fn warn(&mut self, code: Code, message: impl Into<String>) {
        let diagnostic = Diagnostic::new(code, self.from.file, self.from.line, message);
        self.diagnostics.push(diagnostic);
    }

    /// Whether a link that leads to no published page means one that is left out. `has_it` looks
    /// for its page. A link to a draft is reported.
    pub(super) fn means_left_out_page(
        &mut self,
        written: &str,
        has_it: impl Fn(&LeftOut) -> bool,
    ) -> bool {
        let Some(pages) = self.site.left_out.iter().find(|pages| has_it(pages)) else {
            return false;
        };
        if pages.reason == Absence::Draft {
            let message = format!(
                "{written:?} is a draft, so this leads nowhere; publish it, or remove the link"
            );
            self.warn(Code::DraftLink, message);
        }
        true
    }
}

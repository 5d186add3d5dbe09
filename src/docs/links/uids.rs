//! Resolves cross references, to the site's own pages or through xref maps.

use super::resolver::Resolver;
use super::scheme::refusal_of;
use crate::docs::page::Page;
use crate::docs::parsed_page::LinkKind;
use crate::docs::paths::{percent_decode, split_suffix};
use crate::docs::report::Code;
use crate::docs::target::Target;
use crate::docs::xref::XrefSpec;
use crate::error::suggest;
use crate::protocol::{view_of, with_parameter};

/// A target with its name, which a link without a text of its own shows.
pub(in crate::docs) struct NamedTarget<'a> {
    pub target: Target<'a>,
    pub name: String,
}

impl<'a> NamedTarget<'a> {
    pub fn unnamed(target: Target<'a>) -> Self {
        Self {
            target,
            name: String::new(),
        }
    }
}

impl<'a> Resolver<'a, '_> {
    /// Resolves a uid, which may have `?view=` and a fragment.
    pub fn resolve_xref(&mut self, written: &str, kind: LinkKind) -> NamedTarget<'a> {
        let site = self.site;
        let written = written.trim();
        let (uid, suffix) = split_suffix(written);
        let uid = percent_decode(uid);
        let fragment = suffix.find('#').map_or("", |at| &suffix[at..]);
        let view = view_of(suffix).map(str::to_lowercase);

        let page = self.page_of_uid(&uid, view.as_deref());
        if let Some(page) = page
            && site.plan.may_show(page.file.audience, self.from.audience)
        {
            let suffix = match &view {
                Some(view) => format!("?view={view}{fragment}"),
                None => fragment.to_owned(),
            };
            return NamedTarget {
                target: self.link_to(page, &suffix, &format!("xref:{written}")),
                name: page.title.clone(),
            };
        }
        if page.is_none()
            && let Some(spec) = self.external_spec(&uid, view.as_ref())
        {
            return NamedTarget {
                target: self.link_to_external(spec, view.as_ref(), fragment),
                name: spec.name.clone(),
            };
        }
        if kind != LinkKind::Mention {
            self.report_unresolved_uid(&uid, page);
        }
        NamedTarget {
            target: Target::Unresolved,
            name: uid.into(),
        }
    }

    fn report_unresolved_uid(&mut self, uid: &str, restricted_page: Option<&Page>) {
        if restricted_page.is_some() {
            let message = format!(
                "the uid {uid:?} is a restricted page's, whose title and address stay hidden; \
                 link to its file"
            );
            self.warn(Code::RestrictedFile, message);
        } else {
            let message = format!(
                "no page or xref map has the uid {uid:?}; \
                 correct it, or add its map under \"xref\""
            );
            self.warn(Code::BrokenXref, message);
        }
    }

    /// The site's page with this uid that has the version `view`, or else the latest.
    fn page_of_uid(&self, uid: &str, view: Option<&str>) -> Option<&'a Page<'a>> {
        let catalog = &self.site.catalog;
        let mut pages = self
            .site
            .uids
            .own(uid)
            .iter()
            .map(|&index| &catalog.pages[index]);
        let latest = pages.clone().next();
        let Some(version) = view.and_then(|view| catalog.monikers.find(view)) else {
            return latest;
        };
        pages
            .find(|page| page.versions().is_some_and(|own| own.contains(version)))
            .or(latest)
    }

    /// The entry of an xref map that has the version `view`, or else the first.
    fn external_spec(&self, uid: &str, view: Option<&String>) -> Option<&'a XrefSpec> {
        let specs = self.site.uids.external(uid);
        let in_view = view.and_then(|view| specs.iter().find(|spec| spec.monikers.contains(view)));
        let spec = in_view.or(specs.first())?;
        refusal_of(&spec.href).is_none().then_some(spec)
    }

    fn link_to_external(
        &mut self,
        spec: &XrefSpec,
        view: Option<&String>,
        fragment: &str,
    ) -> Target<'a> {
        let mut url = spec.href.clone();
        if let Some(view) = view {
            if !spec.monikers.is_empty() && !spec.monikers.contains(view) {
                let hint = suggest(view, spec.monikers.iter().map(String::as_str));
                let message = format!("the uid {:?} has no version {view:?}; {hint}", spec.uid);
                self.warn(Code::MissingVersion, message);
            }
            url = with_parameter(&url, "&", "view", view);
        }
        if !fragment.is_empty() {
            url.truncate(url.find('#').unwrap_or(url.len()));
            url.push_str(fragment);
        }
        Target::Verbatim(url)
    }
}

//! Resolves cross references, to the site's own pages or through xref maps.

use super::resolver::Resolver;
use super::scheme::refusal_of;
use super::xref_options::XrefOptions;
use crate::docs::page::Page;
use crate::docs::parsed_page::LinkKind;
use crate::docs::paths::{percent_decode, split_suffix};
use crate::docs::report::Code;
use crate::docs::target::Target;
use crate::docs::xref::{ExternalSpec, XrefSpec};
use crate::error::suggest;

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
    /// Resolves a uid, which may have a query and a fragment.
    pub fn resolve_xref(&mut self, written: &str, kind: LinkKind) -> NamedTarget<'a> {
        let site = self.site;
        let written = written.trim();
        let (uid, suffix) = split_suffix(written);
        let uid = percent_decode(uid);
        let options = XrefOptions::parse(suffix);
        let property = options.display_property.as_deref().unwrap_or("");
        let choose_name = |of_property: Option<&str>, usual: &str| {
            let of_uid = property.eq_ignore_ascii_case("uid").then_some(&*uid);
            let chosen = options.text.as_deref().or(of_property).or(of_uid);
            chosen.unwrap_or(usual).to_owned()
        };

        let page = self.page_of_uid(&uid, options.view.as_deref());
        if let Some(page) = page
            && site.plan.may_show(page.file.audience, self.from.audience)
        {
            return NamedTarget {
                target: self.link_to(page, &options.add_to(""), &format!("xref:{written}")),
                name: choose_name(page.text(property).as_deref(), &page.title),
            };
        }
        if page.is_none()
            && let Some(external) = self.external_spec(&uid, options.view.as_ref())
        {
            let spec = &external.spec;
            self.check_external_version(spec, options.view.as_ref());
            return NamedTarget {
                target: Target::Verbatim(options.add_to(&spec.href)),
                name: choose_name(external.property(property), &spec.name),
            };
        }
        if kind != LinkKind::Mention {
            self.report_unresolved_uid(&uid, page);
        }
        NamedTarget {
            target: Target::Unresolved,
            name: choose_name(options.alt.as_deref(), &uid),
        }
    }

    fn report_unresolved_uid(&mut self, uid: &str, restricted_page: Option<&Page>) {
        if restricted_page.is_some() {
            let message = format!(
                "the uid {uid:?} is a restricted page's, whose title and address stay hidden; \
                 link to its file"
            );
            self.warn(Code::RestrictedFile, message);
        } else if !self.means_left_out_page(uid, |pages| pages.has_uid(uid)) {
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
    fn external_spec(&self, uid: &str, view: Option<&String>) -> Option<&'a ExternalSpec> {
        let entries = self.site.uids.external(uid);
        let has_view =
            |entry: &&ExternalSpec| view.is_some_and(|view| entry.spec.monikers.contains(view));
        let entry = entries.iter().find(has_view).or(entries.first())?;
        refusal_of(&entry.spec.href).is_none().then_some(entry)
    }

    fn check_external_version(&mut self, spec: &XrefSpec, view: Option<&String>) {
        if let Some(view) = view
            && !spec.monikers.is_empty()
            && !spec.monikers.contains(view)
        {
            let hint = suggest(view, spec.monikers.iter().map(String::as_str));
            let message = format!("the uid {:?} has no version {view:?}; {hint}", spec.uid);
            self.warn(Code::MissingVersion, message);
        }
    }
}

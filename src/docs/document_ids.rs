//! The `document_id` of each page, by which other systems, such as comments, know it.

use super::page::Page;
use super::paths::stem;
use super::redirections::{MAX_HOPS, Redirections};
use super::report::{Code, Diagnostic};
use super::target::Target;
use super::versioning::share_a_version;
use crate::config::Docset;
use crate::digest::digest;
use crate::protocol::{Versions, address_key, fold_case};
use std::collections::HashMap;

/// A page's id follows from the path of its source, so it outlives edits. A redirection can hand
/// the id of the old path on to its target, so that it also outlives a move.
pub(super) struct DocumentIds {
    /// By the address key of the page that has taken them over. Each version may have its own.
    inherited: HashMap<String, Vec<InheritedId>>,
}

struct InheritedId {
    /// Those of the redirection that handed it on.
    versions: Option<Versions>,
    id: String,
}

/// For each address key, the redirections whose ids it takes. No two of them share a version.
type Predecessors<'a> = HashMap<String, Vec<&'a Page<'a>>>;

impl DocumentIds {
    pub fn new(redirections: &Redirections, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut predecessors = Predecessors::new();
        for resolved in &redirections.all {
            if !resolved.redirection.hands_on_id {
                continue;
            }
            let Target::Page { page: heir, .. } = resolved.target else {
                continue;
            };
            let key = address_key(&heir.address).into_owned();
            let known = predecessors.entry(key).or_default();
            if let Some(first) = sharing_a_version(known, resolved.page) {
                let message = format!(
                    "/{} already takes the id of {:?}; move this to \"redirectionsWithoutId\"",
                    heir.address, first.file.path
                );
                diagnostics.push(resolved.page.diagnostic(Code::BrokenRedirection, message));
            } else {
                known.push(resolved.page);
            }
        }

        let mut inherited = HashMap::new();
        for (address, pages) in &predecessors {
            let ids = pages.iter().map(|page| InheritedId {
                versions: page.versions().cloned(),
                id: id_of_source(oldest_predecessor(page, &predecessors)),
            });
            inherited.insert(address.clone(), ids.collect());
        }
        Self { inherited }
    }

    pub fn of(&self, page: &Page) -> String {
        let ids = self.inherited.get(&*address_key(&page.address));
        let ids = ids.map_or(&[][..], Vec::as_slice);
        let is_its_own = |id: &&InheritedId| share_a_version(id.versions.as_ref(), page.versions());
        match ids.iter().find(is_its_own).or(ids.first()) {
            Some(inherited) => inherited.id.clone(),
            None => id_of_source(page),
        }
    }

    /// The id that the pages of all versions at one address have in common.
    pub fn shared_by_versions(page: &Page) -> String {
        make_id(page.file.docset, &format!("/{}", page.site_path))
    }
}

fn sharing_a_version<'a>(pages: &[&'a Page<'a>], page: &Page) -> Option<&'a Page<'a>> {
    let mut pages = pages.iter().copied();
    pages.find(|other| share_a_version(other.versions(), page.versions()))
}

/// The redirection at the start of the chain of renames that leads to `page`.
fn oldest_predecessor<'a>(mut page: &'a Page<'a>, predecessors: &Predecessors<'a>) -> &'a Page<'a> {
    for _ in 1..MAX_HOPS {
        let Some(older) = predecessors.get(&*address_key(&page.address)) else {
            break;
        };
        match sharing_a_version(older, page).or(older.first().copied()) {
            Some(older) => page = older,
            None => break,
        }
    }
    page
}

fn id_of_source(page: &Page) -> String {
    let docset = page.file.docset;
    let path = page.file.path;
    make_id(
        docset,
        stem(path.inside(&docset.folder).unwrap_or(path.as_str())),
    )
}

/// A digest in the form of a UUID.
fn make_id(docset: &Docset, path: &str) -> String {
    let hex = faster_hex::hex_string(&digest([&docset.name, &*fold_case(path)])[..16]);
    [
        &hex[..8],
        &hex[8..12],
        &hex[12..16],
        &hex[16..20],
        &hex[20..],
    ]
    .join("-")
}

//! All pages and redirections of a site, by source and by address.

use super::page::{Page, PageContent};
use super::paths::{PAGE_EXTENSIONS, README, is_one_of, join, stem};
use super::report::{Code, Diagnostic};
use crate::protocol::{Monikers, VersionId, Versions, address_key, fold_case};
use std::collections::{BTreeMap, HashMap};

/// The pages of a site. No two of them answer at the same address in the same version.
pub(super) struct Catalog<'a> {
    pub pages: Vec<Page<'a>>,
    pub monikers: Monikers,
    /// Indexes into `pages`, by folded source path. A redirection's has no extension.
    by_source: HashMap<String, usize>,
    by_address: BTreeMap<String, Vec<usize>>,
}

/// A page of the catalog that has the address that a new one wants.
struct Clash<'b, 'a> {
    page: &'b Page<'a>,
    /// The latest version that both have, or `None` if neither has versions.
    version: Option<VersionId>,
}

impl<'a> Catalog<'a> {
    /// Leaves out each page that is in no version, or whose address is taken.
    pub fn new(
        pages: Vec<Page<'a>>,
        monikers: Monikers,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut catalog = Self {
            pages: Vec::new(),
            monikers,
            by_source: HashMap::new(),
            by_address: BTreeMap::new(),
        };
        for page in pages {
            if page.versions().is_some_and(Versions::is_empty) || redirects_to_itself(&page) {
                continue;
            }
            match catalog.find_clash(&page) {
                Some(clash) => diagnostics.push(catalog.describe_clash(&page, &clash)),
                None => catalog.insert(page),
            }
        }
        catalog
    }

    /// A catalog of pages that are not published. They may have any address and any versions.
    pub fn unchecked(pages: Vec<Page<'a>>) -> Self {
        let mut catalog = Self::new(Vec::new(), Monikers::default(), &mut Vec::new());
        for page in pages {
            catalog.insert(page);
        }
        catalog
    }

    fn find_clash(&self, page: &Page) -> Option<Clash<'_, 'a>> {
        self.at(&page.address).find_map(|other| {
            let version = match (other.versions(), page.versions()) {
                (None, None) => None,
                (Some(theirs), Some(ours)) => Some(theirs.intersection(ours).latest()?),
                // A page without versions answers for those that the other lacks.
                _ => return None,
            };
            Some(Clash {
                page: other,
                version,
            })
        })
    }

    fn describe_clash(&self, page: &Page, clash: &Clash) -> Diagnostic {
        let address = &page.address;
        if !page.is_article() && !clash.page.is_article() {
            let message = format!("/{address} is redirected twice; remove one of the two");
            return page.diagnostic(Code::BrokenRedirection, message);
        }
        // DocFX builds a docset whose list names a page that was never deleted.
        if matches!(page.content, PageContent::Redirection(moved) if moved.is_from_list) {
            let message = format!(
                "the page {:?} is at /{address}, so that is not redirected; \
                 delete the page, or remove this entry",
                clash.page.file.path
            );
            return page.diagnostic(Code::BrokenRedirection, message);
        }
        let what = if page.is_article() {
            "the page"
        } else {
            "the redirection from"
        };
        let in_version = match clash.version {
            Some(version) => format!(" in {}", self.monikers.name(version)),
            None => String::new(),
        };
        let message = format!(
            "{what} {:?} and the page {:?} are both at /{address}{in_version}; \
             rename or remove one, or give them different versions",
            page.file.path, clash.page.file.path
        );
        page.diagnostic(Code::AddressConflict, message)
    }

    fn insert(&mut self, page: Page<'a>) {
        let index = self.pages.len();
        let path = page.file.path.as_str();
        let source = if page.is_article() { path } else { stem(path) };
        self.by_source.insert(fold_case(source).into(), index);
        let address = address_key(&page.address).into();
        self.by_address.entry(address).or_default().push(index);
        self.pages.push(page);
    }

    /// The pages that are not redirections.
    pub fn articles(&self) -> impl Iterator<Item = &Page<'a>> {
        self.pages.iter().filter(|page| page.is_article())
    }

    /// The page that is, or the redirection that was, at a path of the source.
    pub fn of_source(&self, path: &str) -> Option<&Page<'a>> {
        let folded = fold_case(path);
        let index = self
            .by_source
            .get(&*folded)
            .or_else(|| self.by_source.get(stem(&folded)))?;
        Some(&self.pages[*index])
    }

    /// The pages of all versions at an address.
    pub fn at(&self, address: &str) -> impl Iterator<Item = &Page<'a>> + Clone + use<'_, 'a> {
        let indexes = self.by_address.get(&*address_key(address));
        let indexes = indexes.map_or(&[][..], Vec::as_slice);
        indexes.iter().map(|&index| &self.pages[index])
    }

    /// A page by its address as writers give it: with or without `.md` and a folder's slash.
    pub fn page_at(&self, address: &str) -> Option<&Page<'a>> {
        let address = stem(address);
        self.at(address)
            .next()
            .or_else(|| self.at(&format!("{address}/")).next())
    }

    /// The README that stands in for the index page of `folder`, which is an address.
    pub fn readme_at(&self, folder: &str) -> Option<&Page<'a>> {
        if self.at(&join(folder, "index")).next().is_some() {
            return None;
        }
        let readmes = self.at(&join(folder, README));
        // If versions differ in who may read them, the public one counts.
        let articles = readmes.filter(|page| page.is_article());
        articles.min_by_key(|page| page.file.audience)
    }

    /// The page that a link to a path of the source means. The path may be a folder's, lack the
    /// page's extension, or have `.html` in its place.
    pub fn of_link(&self, path: &str, is_folder: bool) -> Option<&Page<'a>> {
        if is_folder {
            return self.of_folder(path).or_else(|| self.of_name(path));
        }
        if let Some(page) = self.of_name(path).or_else(|| self.of_folder(path)) {
            return Some(page);
        }
        let (bare, extension) = path.rsplit_once('.')?;
        if !is_one_of(extension, &["html", "htm"]) {
            return None;
        }
        let (folder, name) = bare.rsplit_once('/').unwrap_or(("", bare));
        if name.eq_ignore_ascii_case("index") {
            self.of_folder(folder)
        } else {
            self.of_name(bare)
        }
    }

    /// The page at a path of the source, which may lack its extension.
    fn of_name(&self, path: &str) -> Option<&Page<'a>> {
        self.of_source(path).or_else(|| self.of_stem(path))
    }

    fn of_stem(&self, stem: &str) -> Option<&Page<'a>> {
        let mut extensions = PAGE_EXTENSIONS.iter();
        extensions.find_map(|extension| self.of_source(&format!("{stem}.{extension}")))
    }

    /// The index page in a folder of the source, or else its README.
    fn of_folder(&self, folder: &str) -> Option<&Page<'a>> {
        self.of_stem(&join(folder, "index"))
            .or_else(|| self.of_stem(&join(folder, README)))
    }

    /// What a reader who asks for `view` gets at an address, and as which version.
    pub fn served(
        &self,
        address: &str,
        view: Option<VersionId>,
    ) -> Option<(&Page<'a>, Option<VersionId>)> {
        let candidates = self.at(address).map(|page| (page, page.versions()));
        self.monikers.choose(view, candidates)
    }

    /// The names of some versions, oldest first.
    pub fn version_names(&self, versions: &Versions) -> Vec<String> {
        versions
            .iter()
            .map(|version| self.monikers.name(version).to_owned())
            .collect()
    }

    /// Whether `versions` has one of the same product as `version`.
    pub fn has_product_of(&self, versions: &Versions, version: VersionId) -> bool {
        let product = &self.monikers[version].product;
        versions
            .iter()
            .any(|other| self.monikers[other].product == *product)
    }
}

/// The versions that any of `pages` has.
pub(super) fn versions_of<'a>(pages: impl Iterator<Item = &'a Page<'a>>) -> Versions {
    pages
        .filter_map(Page::versions)
        .flat_map(Versions::iter)
        .collect()
}

/// Addresses ignore letter case and the extension, so a rename of just those needs no redirection.
fn redirects_to_itself(page: &Page) -> bool {
    let PageContent::Redirection(redirection) = page.content else {
        return false;
    };
    let target = redirection.target.trim_start_matches('/');
    !target.contains('?') && address_key(target) == address_key(&page.address)
}

//! A docset's settings, from `mkdocs.yml`.

use super::appearance::Appearance;
use super::dialect::Dialect;
use super::docset::{Docset, external_site};
use super::foreign::OWN_SECTION;
use super::syntax::{Document, Node};
use crate::error::Result;

/// Reads a config that lies in `folder`, and into which what it inherits has been merged.
pub(crate) fn read_mkdocs(document: &Document, folder: &str) -> Result<Docset> {
    let root = document.root();
    root.members_with_repeats()?;
    let docs_dir = root.get("docs_dir");
    let mut docset = Docset::of_other_tool(Dialect::MkDocs, root, folder, docs_dir, "docs")?;
    docset.appearance = Appearance::of_mkdocs(root, folder, &docset.pages_folder);
    docset.name = root.text_of("site_name").unwrap_or_default().into();
    docset.set_metadata("description", root.text_of("site_description"));
    read_site_url(root, &mut docset)?;

    if let Some(section) = root.get("extra").and_then(|extra| extra.get(OWN_SECTION)) {
        docset.read_own_section(section)?;
    }
    Ok(docset)
}

/// MkDocs writes the pages to the top of its output, whatever path the URL has. So do we.
fn read_site_url(root: Node, docset: &mut Docset) -> Result<()> {
    let (Some(member), Some(url)) = (root.get("site_url"), root.text_of("site_url")) else {
        return Ok(());
    };
    docset.host = external_site(url).map_err(|_| {
        let error = member.error("\"site_url\" is not an http or https URL");
        error.with_hint("write it like https://www.example.com/docs/")
    })?;
    Ok(())
}

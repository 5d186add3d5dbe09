//! A docset's settings, from mdBook's `book.toml`.

use super::appearance::Appearance;
use super::dialect::Dialect;
use super::docset::Docset;
use super::foreign::OWN_SECTION;
use super::syntax::{Document, Node};
use crate::error::Result;

/// The preprocessors that mdBook itself has, and ours, which only holds settings.
const KNOWN_PREPROCESSORS: [&str; 3] = ["links", "index", OWN_SECTION];

/// Reads a config that lies in `folder`.
pub(crate) fn read_mdbook(document: &Document, folder: &str) -> Result<Docset> {
    let root = document.root();
    let book = root.get("book");
    let src = book.and_then(|book| book.get("src"));
    let mut docset = Docset::of_other_tool(Dialect::MdBook, root, folder, src, "src")?;
    docset.appearance = Appearance::of_mdbook(root, folder);
    if let Some(book) = book {
        docset.name = book.text_of("title").unwrap_or_default().into();
        docset.set_metadata("description", book.text_of("description"));
        docset.set_metadata("lang", book.text_of("language"));
    }

    if let Some(preprocessors) = root.get("preprocessor") {
        check_preprocessors(preprocessors, &mut docset)?;
        if let Some(section) = preprocessors.get(OWN_SECTION) {
            docset.read_own_section(section)?;
        }
    }
    Ok(docset)
}

fn check_preprocessors(preprocessors: Node, docset: &mut Docset) -> Result<()> {
    for preprocessor in preprocessors.members()? {
        if !KNOWN_PREPROCESSORS.contains(&preprocessor.key) {
            let what = format!("the preprocessor {:?}", preprocessor.key);
            docset.note_unsupported(preprocessor, &what, "check the pages that need it");
        }
    }
    Ok(())
}

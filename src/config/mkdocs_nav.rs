//! The `nav` of `mkdocs.yml`.

use super::docset::Docset;
use super::foreign::is_absolute;
use super::nav::{NavEntry, WrittenNav};
use super::syntax::Node;
use crate::error::Result;
use crate::protocol::RepoPath;

const HINT: &str = "write each entry as \"- Title: page.md\", \"- page.md\", \
    or \"- Title:\" with a list below it";

pub(super) fn read_nav(list: Node, docset: &Docset) -> Result<WrittenNav> {
    // The links start from docs_dir, wherever the config is.
    let links_from = format!("{}/nav", docset.pages_folder);
    let mut reader = NavReader {
        docset,
        nav: WrittenNav::new(&list.place().file, links_from),
    };
    reader.nav.entries = reader.entries(list)?;
    if docset.nav.has_section_pages {
        link_sections_to_their_pages(&mut reader.nav.entries);
    }
    Ok(reader.nav)
}

fn link_sections_to_their_pages(entries: &mut [NavEntry]) {
    for section in entries {
        if let Some(index) = section.children.iter().position(is_index_page) {
            let page = section.children.remove(index);
            section.href = page.href;
            section.line = page.line;
        }
        link_sections_to_their_pages(&mut section.children);
    }
}

struct NavReader<'a> {
    docset: &'a Docset,
    nav: WrittenNav,
}

impl NavReader<'_> {
    /// `node` is a list, or a map from titles.
    fn entries(&mut self, node: Node) -> Result<Vec<NavEntry>> {
        let mut entries = Vec::new();
        for item in node.one_or_more() {
            if let Some(href) = item.scalar() {
                entries.push(self.link("", href, item));
                continue;
            }
            let members = item.members_with_repeats();
            for member in members.map_err(|error| error.with_hint(HINT))? {
                entries.push(self.titled_entry(member)?);
            }
        }
        Ok(entries)
    }

    fn titled_entry(&mut self, member: Node) -> Result<NavEntry> {
        let title = member.key.trim();
        if let Some(href) = member.scalar() {
            return Ok(self.link(title, href, member));
        }
        let mut section = NavEntry {
            title: title.into(),
            line: member.line(),
            ..NavEntry::default()
        };
        if !member.is_null() {
            section.children = self.entries(member)?;
        }
        Ok(section)
    }

    fn link(&mut self, title: &str, href: &str, node: Node) -> NavEntry {
        if !title.is_empty()
            && let Some(page) = RepoPath::join(&self.docset.pages_folder, href)
        {
            self.nav.note_title(&page, title);
        }
        NavEntry {
            title: title.into(),
            href: href.trim().into(),
            line: node.line(),
            children: Vec::new(),
        }
    }
}

fn is_index_page(entry: &NavEntry) -> bool {
    let name = entry.href.rsplit('/').next().unwrap_or_default();
    !is_absolute(&entry.href) && matches!(name, "index.md" | "README.md")
}

//! Reads `toc.yml`: a list of entries, or a map that has them under `items`.

use super::source::{TocSource, WrittenEntry};
use crate::config::Node;
use crate::docs::access_marks::AccessMark;
use crate::docs::paths::{TOC_NAMES, is_one_of};
use crate::error::Result;

pub(super) fn read(root: Node) -> Result<TocSource> {
    let mut source = TocSource::default();
    if let Some(metadata) = root.get("metadata") {
        source.set_metadata(metadata);
    }
    if source.access_mark.is_none() {
        source.access_mark = AccessMark::in_members(root);
    }
    if let Some(items) = root.get("items") {
        source.entries = read_entries(items)?;
    } else if root.is_map() {
        let error = root.error("this TOC has no \"items\"");
        return Err(error.with_hint("list its entries as \"- name: …\""));
    } else if !root.is_null() {
        source.entries = read_entries(root)?;
    }
    Ok(source)
}

fn read_entries(list: Node) -> Result<Vec<WrittenEntry>> {
    list.items()?.into_iter().map(read_entry).collect()
}

fn read_entry(node: Node) -> Result<WrittenEntry> {
    let hint = "write each entry with \"name\", and \"href\" or \"items\"";
    let members = node.members().map_err(|error| error.with_hint(hint))?;
    let first_of = |keys: &[&str]| keys.iter().find_map(|key| node.text_of(key));

    let mut href = node.text_of("href");
    let mut topic = first_of(&["topicHref", "homepage"]);
    // In a breadcrumb, `tocHref` is a range of addresses. Elsewhere it is a TOC to nest.
    if let Some(toc) = node.text_of("tocHref")
        && !toc.starts_with('/')
        && !toc.contains("://")
    {
        topic = topic.or(href);
        href = Some(toc);
    }
    let topic = match (topic, first_of(&["uid", "topicUid"])) {
        (Some(topic), _) => topic.into(),
        (None, Some(uid)) if href.is_none_or(names_folder_or_toc) => format!("xref:{uid}"),
        (None, _) => String::new(),
    };
    let children = match node.get("items").or(node.get("children")) {
        Some(list) => read_entries(list)?,
        None => Vec::new(),
    };
    Ok(WrittenEntry {
        title: first_of(&["name", "title", "toc_title"])
            .unwrap_or_default()
            .into(),
        href: href.unwrap_or_default().into(),
        topic,
        line: node.get("href").unwrap_or(node).line(),
        access_mark: members.into_iter().find_map(AccessMark::of_member),
        children,
    })
}

/// Beside such an `href`, a uid says which page the entry leads to. Any other `href` says so itself.
fn names_folder_or_toc(href: &str) -> bool {
    let name = href.rsplit(['/', '\\']).next().unwrap_or_default();
    let is_address = href.starts_with('/') || href.contains(':');
    !is_address && (name.is_empty() || is_one_of(name, &TOC_NAMES))
}

//! The titles of pivots, from the nearest `zone-pivot-groups.yml` above the page.

use crate::config::{Document, Metadata, Node};
use serde_json::Value;
use std::collections::HashMap;

pub(super) const PIVOT_FILE: &str = "zone-pivot-groups.yml";
/// A zone may name one pivot thousands of times, and holds the title for each.
const MAX_TITLE_BYTES: usize = 500;

/// What the file says of each pivot, by its id.
#[derive(Default)]
pub(super) struct Pivots(HashMap<String, Pivot>);

struct Pivot {
    title: String,
    /// The id of its group, if the page names that group.
    group: Option<String>,
}

impl Pivots {
    /// One pivot may be in several groups. Those that the page's `zone_pivot_groups` names decide.
    pub fn read(document: &Document, front_matter: &Metadata) -> Self {
        let named_groups: Vec<&str> = match front_matter.get("zone_pivot_groups") {
            Some(Value::String(ids)) => ids.split(',').map(str::trim).collect(),
            Some(Value::Array(ids)) => ids.iter().filter_map(Value::as_str).collect(),
            _ => Vec::new(),
        };
        let mut pivots = HashMap::new();
        for group in items(document.root(), "groups") {
            let named = group.text_of("id").filter(|id| named_groups.contains(id));
            for entry in items(group, "pivots") {
                let Some(id) = entry.text_of("id") else {
                    continue;
                };
                let title = entry.text_of("title").unwrap_or_default();
                let title = &title[..title.floor_char_boundary(MAX_TITLE_BYTES)];
                if named.is_some() || !pivots.contains_key(id) {
                    let pivot = Pivot {
                        title: title.replace('\n', " "),
                        group: named.map(str::to_owned),
                    };
                    pivots.insert(id.to_owned(), pivot);
                }
            }
        }
        Self(pivots)
    }

    /// The further attributes of a zone for the pivots `ids`, which has commas between them. Each
    /// pivot has a line in `data-titles`.
    pub fn attributes(&self, ids: &str) -> Vec<(&'static str, String)> {
        let ids = ids.split(',').filter(|id| !id.is_empty());
        let pivots: Vec<_> = ids.map(|id| self.0.get(id)).collect();
        let Some(known) = pivots.iter().flatten().next() else {
            return Vec::new();
        };
        let titles = pivots
            .iter()
            .map(|pivot| pivot.map_or("", |pivot| &pivot.title));
        vec![
            ("data-titles", Vec::from_iter(titles).join("\n")),
            ("data-group", known.group.clone().unwrap_or_default()),
        ]
    }
}

fn items<'a>(node: Node<'a>, key: &str) -> Vec<Node<'a>> {
    node.get(key).map_or(Vec::new(), |list| list.one_or_more())
}

//! Footnotes. They are numbered in the order of their first references, and follow the text that
//! defines them. Each is shown only in the versions that refer to it.

use super::slug::former_slug;
use super::writer::PageWriter;
use crate::docs::parsed_page::Zone;
use pulldown_cmark::Event;
use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};
use std::ops::Range;

/// A footnote links back to no more of its references than this.
const MAX_LINKS_BACK: usize = 100;

/// The footnotes of one Markdown text. Its labels mean nothing in another, such as an include.
#[derive(Default)]
pub(super) struct Footnotes {
    /// By label, in lower case.
    notes: HashMap<String, Note>,
    /// A label may have a definition in each of several zones.
    definitions: HashMap<String, Vec<Definition>>,
    /// The labels that are still to be written: those with references, and all that are defined.
    referred: VecDeque<String>,
    defined: VecDeque<String>,
}

#[derive(Clone)]
pub(super) struct Note {
    number: usize,
    id: String,
    /// The zone of each reference.
    references: Vec<Option<usize>>,
}

/// The text of a footnote, while it waits for the end.
pub(super) struct Definition {
    pub events: Vec<(Event<'static>, Range<usize>)>,
    pub zone: Option<usize>,
}

impl Footnotes {
    pub fn define(&mut self, label: &str, definition: Definition) {
        let key = label.to_lowercase();
        self.defined.push_back(key.clone());
        self.definitions.entry(key).or_default().push(definition);
    }

    /// The next footnote to be written, with its definitions. `ids` are those of all the page's.
    pub fn take_next(&mut self, ids: &mut HashSet<String>) -> Option<(Note, Vec<Definition>)> {
        loop {
            let key = self
                .referred
                .pop_front()
                .or_else(|| self.defined.pop_front())?;
            if let Some(definitions) = self.definitions.remove(&key) {
                return Some((self.note(key, ids).clone(), definitions));
            }
        }
    }

    /// Gives a label its number and its id, the first time that it is met.
    fn note(&mut self, key: String, ids: &mut HashSet<String>) -> &mut Note {
        self.notes.entry(key).or_insert_with_key(|key| {
            let number = ids.len() + 1;
            let mut id = format!("fn-{}", former_slug(key));
            while !ids.insert(id.clone()) {
                id = format!("{id}-{number}");
            }
            Note {
                number,
                id,
                references: Vec::new(),
            }
        })
    }
}

impl Note {
    fn reference_id(&self, index: usize) -> String {
        match index {
            0 => format!("fnref-{}", self.number),
            _ => format!("fnref-{}-{}", self.number, index + 1),
        }
    }
}

impl PageWriter<'_> {
    pub fn footnote_reference(&mut self, label: &str, footnotes: &mut Footnotes) {
        let key = label.to_lowercase();
        footnotes.referred.push_back(key.clone());
        let note = footnotes.note(key, &mut self.footnote_ids);
        self.open("<sup class=\"footnote-reference\"", "</sup>");
        self.anchor_placeholder(note.reference_id(note.references.len()), None);
        self.body.raw(">");
        self.text_link(&format!("#{}", note.id), &note.number.to_string());
        self.close();
        note.references.push(self.body.zone);
    }

    /// The zone in which a definition is shown. `outer` is that of the whole text.
    pub fn zone_of_footnote(
        &mut self,
        note: &Note,
        definition: &Definition,
        outer: Option<usize>,
    ) -> Option<usize> {
        if definition.zone != outer || note.references.contains(&outer) {
            return definition.zone;
        }
        let referring: BTreeSet<usize> = note.references.iter().flatten().copied().collect();
        let Some(&first) = referring.first() else {
            return outer;
        };
        let zones = &mut self.parsed.zones;
        let ranges: BTreeSet<&str> = referring.iter().map(|&zone| &*zones[zone].range).collect();
        if ranges.len() == 1 {
            return Some(first);
        }
        let union = Zone {
            range: Vec::from_iter(ranges).join(" || "),
            outer,
            position: zones[first].position,
            has_content: false,
        };
        zones.push(union);
        Some(zones.len() - 1)
    }

    pub fn open_footnote(&mut self, note: &Note) {
        self.open("<div class=\"footnote\"", "</div>\n");
        self.anchor_placeholder(note.id.clone(), None);
        self.body.raw(&format!("><sup>{}</sup>", note.number));
    }

    /// Writes a link to each reference that can be in the same version as the definition.
    pub fn links_back(&mut self, note: &Note, definition: &Definition, outer: Option<usize>) {
        let shown_in = self.body.zone;
        for (index, &zone) in note.references.iter().enumerate().take(MAX_LINKS_BACK) {
            let range_of = |zone: Option<usize>| zone.map(|zone| &self.parsed.zones[zone].range);
            if definition.zone == outer {
                self.body.zone = zone;
            } else if zone != outer && range_of(zone) != range_of(definition.zone) {
                continue;
            }
            self.body.raw(&format!(
                " <a class=\"footnote-back\" href=\"#{}\" aria-label=\"Back to reference {}\">\
                 \u{21a9}\u{fe0e}</a>",
                note.reference_id(index),
                note.number
            ));
        }
        self.body.zone = shown_in;
    }
}

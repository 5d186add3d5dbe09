//! Gives headings and tabs the ids that MkDocs gives them, so that links into its pages still work.

use super::block::Element;
use super::icons::label_of;
use super::line::is_word_character;
use super::step::{Action, Step};
use crate::config::{MarkdownExtensions, SlugCase, SlugRule, Slugify};
use crate::docs::markdown::prepare::Prepared;
use std::collections::{HashMap, HashSet};
use unicode_normalization::UnicodeNormalization;

/// A tab's id takes no more than this of its heading's, which every tab under it repeats.
const MAX_PREFIX_BYTES: usize = 256;

/// Also gives each heading its text, and each tab the name by which it follows other groups.
pub(super) fn assign_ids(steps: &mut [Step], source: &Prepared, extensions: &MarkdownExtensions) {
    let written_ids = steps.iter().filter_map(|step| step.attributes.id.clone());
    let mut ids = UsedIds {
        used: written_ids.collect(),
        last_numbers: HashMap::new(),
    };
    for index in 0..steps.len() {
        let (step, following) = steps[index..].split_at_mut(1);
        let step = &mut step[0];
        if let Action::OpenHeading { text, .. } = &mut step.action {
            *text = words(following, source);
            if step.attributes.id.is_none() {
                step.attributes.id = Some(ids.unique(slug(text, &extensions.heading_ids)));
            }
        }
    }
    name_tabs(steps, source, extensions, &mut ids);
}

/// An element of ours that is open, as far as the ids of tabs depend on it.
#[derive(Clone, Default)]
struct Scope {
    /// The step of the last heading in it, or before it in an element around it.
    heading: Option<usize>,
    /// For a group of tabs: its number in the page, and how many tabs it has had.
    group: usize,
    tabs: usize,
}

fn name_tabs(
    steps: &mut [Step],
    source: &Prepared,
    extensions: &MarkdownExtensions,
    ids: &mut UsedIds,
) {
    let mut outer_scopes = Vec::new();
    let mut scope = Scope::default();
    let mut groups = 0;
    for index in 0..steps.len() {
        if steps[index].opens(&Element::TAB) {
            scope.tabs += 1;
            // The step after a tab's start begins its title.
            let title = steps.get(index + 2..).unwrap_or_default();
            let label = words(title, source);
            let id = match &extensions.tab_ids {
                None => format!("__tabbed_{}_{}", scope.group, scope.tabs),
                Some(rule) => {
                    let prefix = match scope.heading {
                        Some(step) if extensions.tab_ids_begin_with_heading => {
                            steps[step].attributes.id.as_deref()
                        }
                        _ => None,
                    };
                    ids.unique(tab_slug(prefix, &label, rule))
                }
            };
            let name = tab_name(&label, title);
            let step = &mut steps[index];
            step.attributes.id.get_or_insert(id);
            if let Action::Open(element) = &mut step.action {
                element.attributes.push(("data-tab", name));
            }
        }
        match &steps[index].action {
            Action::OpenHeading { .. } => scope.heading = Some(index),
            Action::Open(_) | Action::OpenLink(_) => {
                outer_scopes.push(scope.clone());
                if steps[index].opens(&Element::TAB_GROUP) {
                    groups += 1;
                    scope.group = groups;
                    scope.tabs = 0;
                }
            }
            Action::Close => scope = outer_scopes.pop().unwrap_or_default(),
            _ => {}
        }
    }
}

fn tab_slug(heading_id: Option<&str>, label: &str, rule: &SlugRule) -> String {
    let own = slug(label, rule);
    let Some(heading_id) = heading_id else {
        return own;
    };
    let prefix = &heading_id[..heading_id.floor_char_boundary(MAX_PREFIX_BYTES)];
    format!("{prefix}{}{own}", rule.separator.unwrap_or('-'))
}

/// Tabs of one name are chosen together. Icons tell apart those that have the same words, or none.
fn tab_name(label: &str, title: &[Step]) -> String {
    let mut name = label.to_lowercase();
    for step in content(title) {
        if let Action::Icon(icon) = &step.action {
            name.extend([" ", &label_of(icon)]);
        }
    }
    name.trim().into()
}

/// The steps up to the end of the element that they are in.
fn content(steps: &[Step]) -> &[Step] {
    let mut depth = 0;
    for (index, step) in steps.iter().enumerate() {
        match step.action {
            Action::Open(_) | Action::OpenLink(_) => depth += 1,
            Action::Close | Action::CloseHeading if depth == 0 => return &steps[..index],
            Action::Close => depth -= 1,
            _ => {}
        }
    }
    steps
}

/// The text up to the end of the element that `steps` are in, without markup, icons and emoji.
fn words(steps: &[Step], source: &Prepared) -> String {
    let mut words = String::new();
    for step in content(steps) {
        match &step.action {
            Action::Text(text) => {
                for (marked, after) in source.split(text) {
                    words.extend(marked.map(|marked| marked.directive.words()));
                    words.push_str(after);
                }
            }
            Action::Literal(text) | Action::Code(text) | Action::Math(text, _) => {
                words.push_str(text)
            }
            Action::Abbreviation { word, .. } => words.push_str(word),
            _ => {}
        }
    }
    Vec::from_iter(words.split_whitespace()).join(" ")
}

fn slug(text: &str, rule: &SlugRule) -> String {
    let separator = rule.separator.unwrap_or('-');
    let is_kept = |c: &char| is_word_character(*c) || *c == '-' || *c == ' ';
    let kept: String = match rule.slugify {
        Slugify::Ascii => text.nfkd().filter(char::is_ascii).filter(is_kept).collect(),
        Slugify::Unicode => text.chars().filter(is_kept).filter(is_no_mark).collect(),
        Slugify::Pymdownx(case) => {
            let kept: String = text.nfc().filter(is_kept).filter(is_no_mark).collect();
            let cased = match case {
                SlugCase::Kept => kept,
                SlugCase::Lower => kept.to_lowercase(),
                SlugCase::LowerAscii => kept.to_ascii_lowercase(),
            };
            return cased.replace(' ', separator.encode_utf8(&mut [0; 4]));
        }
    };
    let mut slug = String::with_capacity(kept.len());
    for character in kept.trim().to_lowercase().chars() {
        if character != ' ' && character != separator {
            slug.push(character);
        } else if !slug.ends_with(separator) {
            slug.push(separator);
        }
    }
    slug
}

/// Rust counts many combining marks as letters, and Python none.
fn is_no_mark(character: &char) -> bool {
    !unicode_normalization::char::is_combining_mark(*character)
}

struct UsedIds {
    used: HashSet<String>,
    /// Counting on from the last number keeps a page of many equal headings from taking long.
    last_numbers: HashMap<String, u64>,
}

impl UsedIds {
    /// `wanted`, or the first of `wanted_1`, `wanted_2` and so on that is free.
    fn unique(&mut self, wanted: String) -> String {
        if !wanted.is_empty() && self.used.insert(wanted.clone()) {
            return wanted;
        }
        // After `step_1` comes `step_2`.
        let numbered = wanted.rsplit_once('_').and_then(|(stem, number)| {
            let number: u32 = number.parse().ok()?;
            Some((stem, u64::from(number)))
        });
        let (stem, written_number) = numbered.unwrap_or((&wanted, 0));
        let number = self.last_numbers.entry(stem.into()).or_default();
        *number = written_number.max(*number);
        loop {
            *number += 1;
            let id = format!("{stem}_{number}");
            if self.used.insert(id.clone()) {
                return id;
            }
        }
    }
}

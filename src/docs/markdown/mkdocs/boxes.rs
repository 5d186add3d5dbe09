//! Admonitions and tabs, which each have two spellings: `!!! note` and `/// note`.

use super::attributes::Attributes;
use super::block::{Block, Container, Element, add_to_group};
use super::line::{Line, split_name};

/// Whether the reader can fold an admonition, and how it starts out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Folding {
    Never,
    Closed,
    Open,
}

/// What the first line of an admonition says.
pub(super) struct Admonition<'a> {
    pub folding: Folding,
    /// Its type, and any further classes.
    pub classes: &'a str,
    /// `None` if the type is the title.
    pub title: Option<&'a str>,
}

impl<'a> Admonition<'a> {
    /// Reads `!!! type "Title"`, or the same with `???` or `???+`.
    pub fn read(content: &'a str) -> Option<Self> {
        let (folding, rest) = if let Some(rest) = content.strip_prefix("!!!") {
            (Folding::Never, rest)
        } else if let Some(rest) = content.strip_prefix("???+") {
            (Folding::Open, rest)
        } else {
            (Folding::Closed, content.strip_prefix("???")?)
        };
        let (classes, title) = split_title(rest.trim())?;
        Some(Self {
            folding,
            classes,
            title,
        })
    }

    /// `line` is its first.
    pub fn around(self, line: Line<'a>, body: Vec<Block<'a>>) -> Container<'a> {
        let details = Element::with_class("details", "alert admonition");
        let element = match self.folding {
            Folding::Never => Element::with_class("div", "alert admonition").with("role", "note"),
            Folding::Closed => details,
            Folding::Open => details.with("open", ""),
        };
        let mut container = Container::new(element, line.number, Vec::new());
        let classes = self.classes.to_lowercase();
        container.attributes.set("class", &classes);
        container.children.extend(self.title_block(line));
        container.children.extend(body);
        container
    }

    fn title_block(&self, line: Line<'a>) -> Option<Block<'a>> {
        let (kind, _) = split_name(self.classes);
        let text = match self.title {
            Some("") if self.folding == Folding::Never => return None,
            Some("") | None if kind.is_empty() => Block::Label("Details".into(), line.number),
            Some("") | None => Block::Label(capitalised(kind), line.number),
            Some(title) => Block::Text(vec![line.with_text(title)]),
        };
        // The title is laid out beside its icon, so its text must be one element.
        let span = Container::new(Element::new("span"), line.number, vec![text]);
        let element = match self.folding {
            Folding::Never => Element::with_class("p", "alert-title"),
            Folding::Closed | Folding::Open => Element::with_class("summary", "alert-title"),
        };
        Some(Container::new(element, line.number, vec![span.into()]).into())
    }
}

fn split_title(text: &str) -> Option<(&str, Option<&str>)> {
    let is_class = |word: &str| split_name(word).1.is_empty();
    if let Some((classes, quoted)) = text.split_once('"')
        && let Some(title) = quoted.strip_suffix('"')
        && classes.split_whitespace().all(is_class)
    {
        return Some((classes.trim(), Some(title.trim())));
    }
    let (kind, rest) = split_name(text);
    if kind.is_empty() {
        return None;
    }
    if rest.split_whitespace().all(is_class) && !rest.contains(char::is_uppercase) {
        return Some((text, None));
    }
    // The writer forgot the quotes. MkDocs would take these words for classes, and lose them.
    let title = rest.trim_start_matches(':').trim().trim_matches('\'');
    Some((kind, Some(title).filter(|title| !title.is_empty())))
}

pub(super) fn capitalised(word: &str) -> String {
    let mut letters = word.chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters.flat_map(char::to_lowercase)).collect()
}

/// What the first line of a tab says.
pub(super) struct Tab<'a> {
    pub label: &'a str,
    /// It does not join the tabs before it.
    pub begins_group: bool,
    /// It is shown in place of the first of its group.
    pub is_default: bool,
    pub attributes: Attributes,
}

impl<'a> Tab<'a> {
    /// Reads `=== "Label"`, which may have `!` or `+` after the signs.
    pub fn read(content: &'a str) -> Option<Self> {
        let after_signs = content.strip_prefix("===")?;
        let quoted = after_signs.trim_start_matches(['!', '+']);
        let flags = &after_signs[..after_signs.len() - quoted.len()];
        let label = quoted.trim().strip_prefix('"')?.strip_suffix('"')?;
        Some(Self {
            label,
            begins_group: flags.contains('!'),
            is_default: flags.contains('+'),
            attributes: Attributes::default(),
        })
    }

    /// `line` is its first.
    pub fn add_to(self, blocks: &mut Vec<Block<'a>>, line: Line<'a>, body: Vec<Block<'a>>) {
        let title = Container::of_text(Element::TAB_TITLE, line.with_text(self.label));
        let mut tab = Container::new(Element::TAB, line.number, vec![title.into()]);
        if self.is_default {
            tab.element = tab.element.with("data-default", "");
        }
        tab.attributes = self.attributes;
        tab.children.extend(body);

        let group = Container::new(Element::TAB_GROUP, line.number, vec![tab.into()]);
        if self.begins_group {
            blocks.push(group.into());
        } else {
            add_to_group(blocks, group);
        }
    }
}

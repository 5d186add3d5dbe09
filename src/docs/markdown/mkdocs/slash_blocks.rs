//! The blocks of `pymdownx.blocks`, which begin with `/// name | argument` and end with `///`.

use super::attributes::Attributes;
use super::block::{Block, Container, Element, tighten};
use super::boxes::{Admonition, Folding, Tab};
use super::line::{INDENT, Line, run_length, split_name};

/// The first line of such a block.
pub(super) struct SlashStart<'a> {
    slashes: usize,
    name: &'a str,
    argument: Option<&'a str>,
}

/// The lines of `key: value` that are indented directly under the first line.
pub(super) struct Options<'a>(Vec<(&'a str, &'a str)>);

impl<'a> Options<'a> {
    /// `lines` follow the block's first.
    pub fn read(lines: &[Line<'a>]) -> Self {
        let mut options = Vec::new();
        for line in lines {
            let (key, rest) = split_name(line.content());
            match rest.strip_prefix(':') {
                Some(value) if line.indentation() >= INDENT => options.push((key, unquoted(value))),
                _ => break,
            }
        }
        Self(options)
    }

    pub fn line_count(&self) -> usize {
        self.0.len()
    }

    fn get(&self, key: &str) -> Option<&'a str> {
        let (_, value) = self.0.iter().find(|(known, _)| *known == key)?;
        Some(value)
    }

    fn is_on(&self, key: &str) -> bool {
        self.get(key)
            .is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }

    /// Reads `attrs: {id: a, class: b}`, or the same keys on lines of their own.
    fn attributes(&self) -> Attributes {
        let in_braces = self.get("attrs").unwrap_or_default();
        let pairs = in_braces.trim_matches(['{', '}']).split(',');
        let mut attributes = Attributes::default();
        for (name, value) in pairs.filter_map(|pair| pair.split_once(':')) {
            attributes.set(unquoted(name), unquoted(value));
        }
        for name in ["id", "class"] {
            if let Some(value) = self.get(name) {
                attributes.set(name, value);
            }
        }
        attributes
    }
}

fn unquoted(text: &str) -> &str {
    text.trim().trim_matches(['"', '\''])
}

/// How many captions of each numbered kind the page has had.
#[derive(Default)]
pub(super) struct CaptionCounts {
    figures: u32,
    tables: u32,
}

impl<'a> SlashStart<'a> {
    pub fn read(content: &'a str) -> Option<Self> {
        let slashes = run_length(content, '/');
        let (name, rest) = split_name(content[slashes..].trim_start());
        let argument = rest.trim().strip_prefix('|').map(str::trim);
        if slashes < 3 || name.is_empty() || (argument.is_none() && !rest.trim().is_empty()) {
            return None;
        }
        Some(Self {
            slashes,
            name,
            argument,
        })
    }

    /// The index of the line that ends the block. `lines` follow its first.
    pub fn find_end(&self, lines: &[Line]) -> Option<usize> {
        let mut open_blocks = 1;
        let mut open_fence = 0;
        for (index, line) in lines.iter().enumerate() {
            let content = line.content().trim_end();
            let backticks = run_length(content, '`');
            if open_fence > 0 {
                if backticks >= open_fence && backticks == content.len() {
                    open_fence = 0;
                }
            } else if backticks >= 3 && !content[backticks..].contains('`') {
                open_fence = backticks;
            } else if line.indentation() < INDENT && run_length(content, '/') == self.slashes {
                if content.len() == self.slashes {
                    open_blocks -= 1;
                } else if SlashStart::read(content).is_some() {
                    open_blocks += 1;
                }
                if open_blocks == 0 {
                    return Some(index);
                }
            }
        }
        None
    }

    /// `line` is the block's first. A name that means nothing else is the type of an admonition.
    pub fn add_to(
        self,
        blocks: &mut Vec<Block<'a>>,
        line: Line<'a>,
        options: &Options<'a>,
        body: Vec<Block<'a>>,
        counts: &mut CaptionCounts,
    ) {
        let mut container = match self.name {
            "tab" => {
                let tab = Tab {
                    label: self.argument.unwrap_or_default(),
                    begins_group: options.is_on("new"),
                    is_default: options.is_on("select"),
                    attributes: options.attributes(),
                };
                tab.add_to(blocks, line, body);
                return;
            }
            "caption" | "figure-caption" | "table-caption" => {
                self.figure(blocks.pop(), line.number, body, counts)
            }
            "define" => definition_list(line.number, body),
            "html" => self.html_element(line.number, body),
            _ => self.admonition(options).around(line, body),
        };
        container.attributes.merge(options.attributes());
        blocks.push(container.into());
    }

    fn admonition(&self, options: &Options<'a>) -> Admonition<'a> {
        let folding = match self.name {
            "details" if options.is_on("open") => Folding::Open,
            "details" => Folding::Closed,
            _ => Folding::Never,
        };
        let classes = match self.name {
            "details" | "admonition" => options.get("type").unwrap_or_default(),
            name => name,
        };
        let has_no_title = classes.is_empty() && self.argument.is_none();
        Admonition {
            folding,
            classes,
            title: if has_no_title {
                Some("")
            } else {
                self.argument
            },
        }
    }

    /// `subject` is the block before the caption.
    fn figure(
        &self,
        subject: Option<Block<'a>>,
        line: u32,
        mut body: Vec<Block<'a>>,
        counts: &mut CaptionCounts,
    ) -> Container<'a> {
        let mut figure = match subject {
            // A row of captions must not nest figures without bound.
            Some(Block::Container(figure)) if figure.element.name == "figure" => *figure,
            _ => Container::new(Element::new("figure"), line, Vec::from_iter(subject)),
        };
        let argument = self.argument.unwrap_or_default();
        let counter = match self.name {
            "figure-caption" => Some(("Figure", &mut counts.figures)),
            "table-caption" => Some(("Table", &mut counts.tables)),
            _ => None,
        };
        if body.len() == 1 {
            tighten(&mut body);
        }
        if let Some((word, count)) = counter {
            let written = argument.split(' ').find_map(|word| word.parse().ok());
            *count = written.unwrap_or(count.saturating_add(1));
            body.insert(0, Block::Label(format!("{word} {count}. "), line));
            figure.attributes.id = Some(format!("__{}_{count}", self.name));
        }
        if let Some(id) = argument.split(' ').find_map(|word| word.strip_prefix('#')) {
            figure.attributes.set("id", id);
        }
        let caption = Container::new(Element::new("figcaption"), line, body);
        let is_above = argument.starts_with('<') && figure.children.len() == 1;
        let index = if is_above { 0 } else { figure.children.len() };
        figure.children.insert(index, caption.into());
        figure
    }

    /// Reads a selector such as `div.grid.cards#top`. Other tags than `figure` become a `div`.
    fn html_element(&self, line: u32, body: Vec<Block<'a>>) -> Container<'a> {
        let (tag, mut rest) = split_name(self.argument.unwrap_or_default());
        let element = Element::new(if tag == "figure" { "figure" } else { "div" });
        let mut container = Container::new(element, line, body);
        while let Some(after_sign) = rest.strip_prefix(['.', '#']) {
            let name = if rest.starts_with('.') { "class" } else { "id" };
            let (value, after) = split_name(after_sign);
            container.attributes.set(name, value);
            rest = after;
        }
        container
    }
}

/// Each paragraph is a term, and the items of a list are its definitions.
fn definition_list(line: u32, body: Vec<Block>) -> Container {
    let mut list = Container::new(Element::new("dl"), line, Vec::new());
    for block in body {
        match block {
            Block::Container(bullets) if bullets.element.name == "ul" => {
                for mut item in bullets.children {
                    if let Block::Container(item) = &mut item {
                        item.element = Element::new("dd");
                    }
                    list.children.push(item);
                }
            }
            other => {
                let mut term = Container::new(Element::new("dt"), line, vec![other]);
                tighten(&mut term.children);
                list.children.push(term.into());
            }
        }
    }
    list
}

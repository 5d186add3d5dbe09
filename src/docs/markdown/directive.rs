//! Reads the syntax that docs add to Markdown: `[!…]`, `:::…` and `<xref:…>`. Letter case and
//! spaces in it may vary.

use super::excerpt::Excerpt;
use super::math::Formula;

/// A directive stands on one line, and is no longer than this.
const MAX_DIRECTIVE_BYTES: usize = 4096;
const ALERTS: [&str; 5] = ["Note", "Tip", "Important", "Warning", "Caution"];

/// A part of a page between a start and an end directive, which becomes a `<div>`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Container {
    Row,
    Column,
    /// A part that the reader chooses, such as that for one operating system.
    Pivot,
}

impl Container {
    /// What writers call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Row => "row",
            Self::Column => "column",
            Self::Pivot => "zone",
        }
    }
}

/// What `:::image` says.
pub(super) struct Image {
    pub source: String,
    pub alt: String,
    pub class: &'static str,
    /// Where a click on it leads; empty for nowhere.
    pub link: String,
}

/// One use of the added syntax.
pub(super) enum Directive {
    /// With the path of the file.
    Include(String),
    Excerpt(Excerpt),
    /// With its title, one of [`ALERTS`].
    Alert(&'static str),
    Div {
        class: String,
    },
    /// With its URL.
    Video(String),
    Image(Image),
    /// Text that is not to be translated.
    NoLoc(String),
    Formula(Formula),
    /// With the uid.
    Xref(String),
    /// With the range of versions.
    ZoneStart(String),
    ZoneEnd,
    /// With the names and values of the attributes of its `<div>`.
    ContainerStart(Container, Vec<(&'static str, String)>),
    ContainerEnd(Container),
    /// It leaves nothing on the page.
    Nothing,
    /// With what is wrong, and the remedy.
    Faulty(String),
}

/// A quick test, which spares most texts the search for directives.
pub(super) fn may_hold_directive(text: &str) -> bool {
    text.contains(":::") || text.contains("[!") || text.contains("<xref:")
}

impl Directive {
    /// The directive that begins at the offset `start` of `line`, and the offset of its end.
    pub fn read_at(line: &str, start: usize) -> Option<(Self, usize)> {
        let limit = line.floor_char_boundary(start + MAX_DIRECTIVE_BYTES);
        let text = &line[start..limit];
        let (directive, rest) = if let Some(inner) = text.strip_prefix("[!") {
            in_brackets(inner.trim_start())?
        } else if let Some(inner) = text.strip_prefix(":::") {
            in_colons(inner.trim_start())?
        } else {
            let (uid, rest) = after_word(text, "<xref:")?.split_once('>')?;
            (Self::Xref(uid.trim().trim_matches('"').into()), rest)
        };
        Some((directive, limit - rest.len()))
    }

    /// Whether it is a block of its own even when text follows it on its line.
    pub fn is_block_only(&self) -> bool {
        let may_be_either = matches!(self, Self::Include(_) | Self::Excerpt(_) | Self::Nothing);
        !may_be_either && !self.is_inline_only()
    }

    /// Whether it is part of a paragraph even when it is alone on its line.
    pub fn is_inline_only(&self) -> bool {
        matches!(self, Self::NoLoc(_) | Self::Xref(_) | Self::Image(_))
    }

    /// Whether it takes the place of the quote that it begins.
    pub fn is_callout(&self) -> bool {
        matches!(self, Self::Alert(_) | Self::Div { .. } | Self::Video(_))
    }

    /// What stands for it where there is no markup, as in a title.
    pub fn words(&self) -> &str {
        match self {
            Self::NoLoc(words) | Self::Xref(words) => words,
            Self::Formula(formula) => &formula.latex,
            _ => "",
        }
    }

    pub fn is_zone_edge(&self) -> bool {
        matches!(self, Self::ZoneStart(_) | Self::ZoneEnd)
    }
}

/// What follows `word` and any spaces, if `text` begins with it in any letter case.
pub(super) fn after_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(word.len())?;
    if start.eq_ignore_ascii_case(word) {
        Some(rest.trim_start())
    } else {
        None
    }
}

/// Reads what follows `[!`. Returns the directive, and the text after it.
fn in_brackets(text: &str) -> Option<(Directive, &str)> {
    if let Some(link) = after_word(text, "include")
        && let Some((target, rest)) = link_in_brackets(link.trim_start_matches('+'))
    {
        let path = before(target, "#");
        return Some((Directive::Include(path.into()), rest));
    }
    if let Some(after_code) = after_word(text, "code") {
        let (language, link) = after_code.split_at(after_code.find('[')?);
        let language = language.trim_start_matches('-').trim();
        let (target, rest) = link_in_brackets(link)?;
        return Some((
            Directive::Excerpt(Excerpt::from_link(language, target)),
            rest,
        ));
    }

    let (inside, rest) = text.split_once(']')?;
    let is_text_of_link = rest.starts_with('(');
    if is_text_of_link {
        return None;
    }
    let is_named = |name: &&str| inside.trim().eq_ignore_ascii_case(name);
    let directive = if let Some(name) = ALERTS.into_iter().find(is_named) {
        Directive::Alert(name)
    } else if let Some(after_div) = after_word(inside, "div") {
        let (attributes, _) = Attributes::read(after_div);
        Directive::Div {
            class: attributes.get("class").into(),
        }
    } else {
        let url = after_word(inside, "video")?;
        Directive::Video(url.trim().trim_matches(['<', '>']).into())
    };
    Some((directive, rest))
}

/// Reads `[text](target "title")]`. Returns the target, and what follows the last bracket.
fn link_in_brackets(text: &str) -> Option<(&str, &str)> {
    let (_, after_text) = text.trim_start().strip_prefix('[')?.split_once("](")?;
    // A path may hold parentheses itself.
    for (parenthesis, _) in after_text.match_indices(')') {
        if let Some(rest) = after_text[parenthesis + 1..].trim_start().strip_prefix(']') {
            let with_title = after_text[..parenthesis].trim();
            let target = before(before(with_title, " \""), " '");
            return Some((target.trim().trim_matches(['<', '>']), rest));
        }
    }
    None
}

/// `text` up to the first `end`, or all of it.
fn before<'a>(text: &'a str, end: &str) -> &'a str {
    text.split_once(end).map_or(text, |(start, _)| start)
}

/// Reads what follows `:::`. Returns the directive, and the text after it.
fn in_colons(text: &str) -> Option<(Directive, &str)> {
    let after_name = text.trim_start_matches(|c: char| c.is_ascii_alphabetic() || c == '-');
    let name = &text[..text.len() - after_name.len()];
    let (attributes, rest) = Attributes::read(after_name);
    let after_closing_colons = rest.strip_prefix(":::");

    let directive = match name.to_ascii_lowercase().as_str() {
        "moniker" if attributes.get("range").is_empty() => {
            let fault = "this zone has no range; write ::: moniker range=\"NAME\"";
            return Some((Directive::Faulty(fault.into()), ""));
        }
        // Writers leave the colons off a complex image, which `:::image-end:::` ends.
        "image" if rest.is_empty() && !attributes.get("source").is_empty() => image(&attributes),
        "image" | "no-loc" | "code" | "video" if after_closing_colons.is_none() => {
            let fault = format!(
                ":::{name} is not closed; put quotes around each value, and end it with :::"
            );
            return Some((Directive::Faulty(fault), ""));
        }
        "moniker" => Directive::ZoneStart(attributes.get("range").into()),
        "moniker-end" => Directive::ZoneEnd,
        "row" => Directive::ContainerStart(Container::Row, vec![("class", "row".into())]),
        "row-end" => Directive::ContainerEnd(Container::Row),
        "column" => column(&attributes),
        "column-end" => Directive::ContainerEnd(Container::Column),
        "zone" => pivot(&attributes),
        "zone-end" => Directive::ContainerEnd(Container::Pivot),
        "image" => image(&attributes),
        "image-end" => Directive::Nothing,
        "no-loc" => Directive::NoLoc(attributes.get("text").into()),
        "video" => Directive::Video(attributes.get("source").into()),
        "code" => Directive::Excerpt(Excerpt {
            language: attributes.get("language").into(),
            path: attributes.get("source").into(),
            tag: attributes.get("id").into(),
            lines: attributes.get("range").into(),
            marked_lines: attributes.get("highlight").into(),
        }),
        _ => return None,
    };
    Some((directive, after_closing_colons.unwrap_or(rest)))
}

fn column(attributes: &Attributes) -> Directive {
    let span = attributes.get("span");
    let of_div = vec![("class", "column".into()), ("data-span", span.into())];
    Directive::ContainerStart(Container::Column, of_div)
}

fn pivot(attributes: &Attributes) -> Directive {
    let names = attributes.get("pivot").replace(' ', "");
    let mut of_div = vec![("class", "zone".into()), ("data-pivot", names)];
    // Other targets are forms that we do not make, such as `pdf`.
    let target = attributes.get("target");
    if !target.is_empty() && !target.eq_ignore_ascii_case("docs") {
        of_div.push(("hidden", "hidden".into()));
    }
    Directive::ContainerStart(Container::Pivot, of_div)
}

fn image(attributes: &Attributes) -> Directive {
    let class = if attributes.get("type").eq_ignore_ascii_case("icon") {
        "icon"
    } else if attributes.get("border").eq_ignore_ascii_case("false") {
        ""
    } else {
        "bordered"
    };
    let link = match attributes.get("link") {
        "" => attributes.get("lightbox"),
        link => link,
    };
    Directive::Image(Image {
        source: attributes.get("source").into(),
        alt: attributes.get("alt-text").into(),
        class,
        link: link.into(),
    })
}

/// A `name="value"` in a directive.
struct Attribute<'a> {
    name: &'a str,
    value: &'a str,
}

impl<'a> Attribute<'a> {
    /// Returns the attribute that `text` begins with, and the text after it.
    fn read(text: &'a str) -> Option<(Self, &'a str)> {
        let name_end = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '-')?;
        let (name, after_name) = text.split_at(name_end);
        let quoted = after_name.trim_start().strip_prefix('=')?.trim_start();
        let mut characters = quoted.chars();
        let closing_quote = match characters.next()? {
            quote @ ('"' | '\'') => quote,
            // Word processors put these in.
            '“' | '”' => '”',
            _ => return None,
        };
        let (value, rest) = characters.as_str().split_once(closing_quote)?;
        Some((Self { name, value }, rest))
    }
}

/// All attributes of a directive.
struct Attributes<'a>(Vec<Attribute<'a>>);

impl<'a> Attributes<'a> {
    /// Returns the attributes that `text` begins with, and the text after them.
    fn read(text: &'a str) -> (Self, &'a str) {
        let mut attributes = Vec::new();
        let mut rest = text.trim_start();
        while let Some((attribute, after)) = Attribute::read(rest) {
            attributes.push(attribute);
            rest = after.trim_start();
        }
        (Self(attributes), rest)
    }

    /// The value, which is empty if the attribute is absent.
    fn get(&self, name: &str) -> &'a str {
        let has_name = |attribute: &&Attribute| attribute.name.eq_ignore_ascii_case(name);
        self.0
            .iter()
            .find(has_name)
            .map_or("", |attribute| attribute.value.trim())
    }
}

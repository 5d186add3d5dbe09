//! Takes the library's SVG apart, and writes again only its shapes and its text.
//!
//! The library copies the values of `style` statements into attributes unescaped, so its output is
//! trusted no more than the source. The result has no script, link or `style`, and needs nothing
//! from a content security policy.

use super::fault::Fault;
use super::labels::unmask;
use super::palette::for_both_schemes;
use crate::docs::html::escape_into;
use html5gum::{StartTag, Token, Tokenizer};

/// In lower case, like all names here. HTML's parser gives those of SVG their capitals back.
const ELEMENTS: [&str; 12] = [
    "circle", "defs", "ellipse", "g", "line", "marker", "path", "polygon", "polyline", "rect",
    "text", "tspan",
];
/// Attributes whose values are numbers and keywords, with spaces between.
const PLAIN_ATTRIBUTES: &str = "alignment-baseline cx cy d dominant-baseline dy fill-opacity \
    fill-rule font-size font-style font-weight height markerheight markerunits markerwidth \
    opacity orient points r refx refy rx ry stroke-dasharray stroke-linecap stroke-linejoin \
    stroke-opacity stroke-width text-anchor transform viewbox width x x1 x2 y y1 y2";

/// What is inside an `<svg>` element.
pub(super) struct Shapes {
    pub markup: String,
    /// All the text in them.
    pub text: String,
}

/// Each id in the result begins with `id_prefix`.
pub(super) fn shapes_of(svg: &str, id_prefix: &str) -> Result<Shapes, Fault> {
    let inside = svg.split_once('>').map(|(_root, inside)| inside);
    let inside = inside.and_then(|inside| inside.strip_suffix("</svg>"));
    let mut markup = String::new();
    let mut text = String::new();
    let mut open = Vec::new();
    for Ok(token) in Tokenizer::new(inside.ok_or_else(malformed)?) {
        match token {
            // A tooltip, which only repeats what is drawn.
            Token::StartTag(tag) if *tag.name == b"title" => open.push("title"),
            Token::StartTag(tag) => {
                let name = ELEMENTS.iter().find(|name| name.as_bytes() == *tag.name);
                let name = *name.ok_or_else(malformed)?;
                write_start_tag(&mut markup, name, &tag, id_prefix)?;
                if !tag.self_closing {
                    open.push(name);
                }
            }
            Token::EndTag(tag) => match open.pop() {
                Some(name) if name.as_bytes() != *tag.name => return Err(malformed()),
                Some("title") => {}
                Some(name) => markup.extend(["</", name, ">"]),
                None => return Err(malformed()),
            },
            Token::String(part) if matches!(open.last(), Some(&("text" | "tspan"))) => {
                let part = unmask(&String::from_utf8_lossy(&part));
                escape_into(&mut markup, &part);
                text.extend([part.as_str(), " "]);
            }
            Token::String(_) | Token::Comment(_) | Token::Doctype(_) | Token::Error(_) => {}
        }
    }
    if !open.is_empty() {
        return Err(malformed());
    }
    Ok(Shapes { markup, text })
}

fn malformed() -> Fault {
    Fault::library("a style or a name breaks the drawing")
}

fn write_start_tag(
    markup: &mut String,
    name: &str,
    tag: &StartTag<()>,
    id_prefix: &str,
) -> Result<(), Fault> {
    markup.extend(["<", name]);
    for (key, value) in &tag.attributes {
        let key = String::from_utf8_lossy(key);
        let value = String::from_utf8_lossy(value);
        let value = match &*key {
            "id" if name == "marker" => format!("{id_prefix}{}", plain(&value)?),
            "marker-start" | "marker-end" => {
                let id = value.strip_prefix("url(#").ok_or_else(malformed)?;
                format!("url(#{id_prefix}{}", plain(id)?)
            }
            "fill" | "stroke" => for_both_schemes(&value)
                .ok_or_else(|| Fault::library(format!("{value:?} is no colour")))?,
            _ if PLAIN_ATTRIBUTES.split(' ').any(|known| known == key) => plain(&value)?.into(),
            _ => continue,
        };
        markup.extend([" ", &key, "=\"", &value, "\""]);
    }
    markup.push_str(if tag.self_closing { "/>" } else { ">" });
    Ok(())
}

/// A value that needs no escaping, and holds no number that a failed layout has left.
fn plain(value: &str) -> Result<&str, Fault> {
    if value.contains("NaN") || value.contains("inf") {
        return Err(Fault::library("no place was found for some part"));
    }
    let is_plain = |c: char| c.is_ascii_alphanumeric() || " .,%()+-".contains(c);
    if value.chars().all(is_plain) {
        Ok(value)
    } else {
        Err(malformed())
    }
}

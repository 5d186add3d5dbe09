//! Material's icons, as in `:material-check:`, and the emoji that it has other names for.
//!
//! The drawings come from one crate for each set. Simple Icons is left out, since it is as large as
//! the other three together; most of its common logos are in those too.

use crate::docs::markdown::emoji::emoji_named;
use std::collections::HashMap;
use std::sync::LazyLock;

const SETS: [&str; 4] = ["material-", "octicons-", "fontawesome-", "simple-"];

/// Whether a shortcode without its colons names one of the sets of icons.
pub(super) fn is_icon_name(name: &str) -> bool {
    SETS.iter().any(|set| name.starts_with(set))
}

/// The parts of an icon's `<svg>`.
pub(super) struct Drawing {
    pub view_box: &'static str,
    pub paths: &'static str,
}

pub(super) fn drawing_of(name: &str) -> Option<Drawing> {
    let (set, slug) = name.split_once('-')?;
    let svg = match set {
        "material" => material(slug)?,
        "octicons" => octicons_pack::get_icon(slug)?.svg,
        "fontawesome" => font_awesome(&slug.replacen('-', "/", 1))?,
        // Simple Icons: the same logo from one of the other sets.
        _ => font_awesome(&format!("brands/{slug}"))
            .or_else(|| material(&format!("language-{slug}")))?,
    };
    let (start_tag, content) = svg.split_once('>')?;
    let (_, from_view_box) = start_tag.split_once("viewBox=\"")?;
    Some(Drawing {
        view_box: from_view_box.split('"').next()?,
        paths: content.trim_end().strip_suffix("</svg>")?,
    })
}

fn material(slug: &str) -> Option<&'static str> {
    Some(material_design_icons_pack::get_icon(slug)?.svg)
}

fn font_awesome(slug: &str) -> Option<&'static str> {
    Some(fontawesome_free_pack::get_icon(slug)?.svg)
}

/// What an icon shows, in words: `arrow right` for `octicons-arrow-right-24`.
pub(super) fn label_of(name: &str) -> String {
    let mut words: Vec<&str> = name.split('-').skip(1).collect();
    if name.starts_with("fontawesome-") && words.len() > 1 {
        words.remove(0);
    }
    if name.starts_with("octicons-") && words.len() > 1 {
        words.pop();
    }
    words.join(" ")
}

/// Material knows most emoji by their names in Unicode as well as by GitHub's shortcodes.
pub(super) fn emoji_of(name: &str) -> Option<&'static str> {
    static BY_UNICODE_NAME: LazyLock<HashMap<String, &str>> = LazyLock::new(|| {
        let shortcode = |name: &str| name.to_lowercase().replace([' ', '-'], "_");
        let entry = |emoji: &'static emojis::Emoji| (shortcode(emoji.name()), emoji.as_str());
        emojis::iter().map(entry).collect()
    });
    emoji_named(name).or_else(|| BY_UNICODE_NAME.get(name).copied())
}

/// The icon that classes such as `fas fa-eye fa-lg` ask for, by its name in Material. If none of
/// them has a drawing, it is the last one's.
pub(super) fn name_in_classes(classes: &str) -> Option<String> {
    let is_solid = |class| matches!(class, "fas" | "fa-solid");
    let styles = if classes.split_whitespace().any(is_solid) {
        ["solid", "regular", "brands"]
    } else {
        ["regular", "solid", "brands"]
    };
    let mut last = None;
    for class in classes.split_whitespace() {
        let Some(slug) = class.strip_prefix("fa-") else {
            continue;
        };
        for style in styles {
            let name = format!("fontawesome-{style}-{slug}");
            if drawing_of(&name).is_some() {
                return Some(name);
            }
        }
        last = Some(format!("fontawesome-{}-{slug}", styles[0]));
    }
    last
}

//! The YAML tags of `mkdocs.yml`. MkDocs runs code and reads the environment for them. Here they
//! only choose among what is written.

use super::value::{Kind, Member, Value};
use saphyr_parser::Tag;

/// What the tags of a YAML file mean.
#[derive(Clone, Copy)]
pub(super) enum Tags {
    Ignored,
    MkDocs,
}

/// The key under which a map that is tagged `!!python/object/apply:NAME` has its `NAME`.
pub(in crate::config) const APPLIED_FUNCTION_KEY: &str = "python/object/apply";
/// The text that stands for the folder of the page that is being built.
pub(in crate::config) const PAGE_FOLDER: &str = "$page_dir";

/// - `!ENV NAME` is null, and `!ENV [NAME, default]` is the default.
/// - `!!python/name:a.b` is the text `a.b`.
/// - `!!python/object/apply:a.b` keeps its arguments, and names `a.b` under a key of that name.
/// - `!relative $docs_dir/a` is that text, and `!relative` alone is `$page_dir`.
pub(super) fn apply_mkdocs_tag(tag: &Tag, value: &mut Value) {
    if tag.suffix == "ENV" {
        value.kind = default_of_variable(std::mem::take(&mut value.kind));
    } else if tag.suffix == "relative" && matches!(value.kind, Kind::Null) {
        value.kind = Kind::Text(PAGE_FOLDER.into());
    } else if let Some(name) = tag.suffix.strip_prefix("python/name:") {
        value.kind = Kind::Text(name.into());
    } else if let Some(name) = tag.suffix.strip_prefix("python/object/apply:")
        && let Kind::Map(members) = &mut value.kind
    {
        members.push(Member {
            key: APPLIED_FUNCTION_KEY.into(),
            key_position: value.position,
            value: Value {
                position: value.position,
                kind: Kind::Text(name.into()),
            },
        });
    }
}

/// The last item of a list is the default, unless it is the only one.
fn default_of_variable(names_and_default: Kind) -> Kind {
    match names_and_default {
        Kind::List(mut items) if items.len() > 1 => items.pop().unwrap_or_default().kind,
        _ => Kind::Null,
    }
}

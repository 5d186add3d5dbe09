//! The keys of a file's metadata that say which versions it has.

use crate::config::{Metadata, Node};
use serde_json::Value;

const RANGE: &str = "monikerRange";
const LIST: &str = "monikers";
const REPLACING_LIST: &str = "replace_monikers";
const EXCLUDING_LIST: &str = "exclude_monikers";

/// A key with its value as a range. A list of names is the range `a || b`.
pub(super) struct KeyedRange {
    pub key: &'static str,
    pub range: String,
}

/// What a file's metadata says about its versions.
pub(super) struct VersionKeys {
    /// From `replace_monikers`, or else `monikerRange`, or else `monikers`.
    pub chosen: Option<KeyedRange>,
    pub excluded: Option<KeyedRange>,
    /// It has `monikers`, to which `monikerRange` leaves no effect.
    pub has_ignored_list: bool,
}

impl VersionKeys {
    pub fn read(metadata: &Metadata) -> Self {
        let replacing = range_under(REPLACING_LIST, metadata);
        let range = range_under(RANGE, metadata);
        let list = range_under(LIST, metadata);
        Self {
            has_ignored_list: replacing.is_none() && range.is_some() && list.is_some(),
            chosen: replacing.or(range).or(list),
            excluded: range_under(EXCLUDING_LIST, metadata),
        }
    }

    /// Takes the unknown names out of the lists, and returns them. A list that chooses versions
    /// and has no known name stays whole, since nothing would be left of its meaning.
    pub fn remove_unknown(&mut self, mut is_known: impl FnMut(&str) -> bool) -> Vec<String> {
        let mut removed = Vec::new();
        for list in self.chosen.iter_mut().chain(&mut self.excluded) {
            if list.key == RANGE {
                continue;
            }
            let names = list.range.split("||").map(str::trim);
            let (known, unknown): (Vec<_>, Vec<_>) = names.partition(|name| is_known(name));
            if !known.is_empty() || list.key == EXCLUDING_LIST {
                removed.extend(unknown.into_iter().map(str::to_owned));
                list.range = known.join(" || ");
            }
        }
        self.excluded.take_if(|list| list.range.is_empty());
        removed
    }
}

/// The line of the key in front matter that has the most say.
pub(super) fn line_of_versions(front_matter: Node) -> Option<u32> {
    let members = front_matter.members_with_repeats().ok()?;
    for key in [REPLACING_LIST, RANGE, LIST, EXCLUDING_LIST] {
        if let Some(member) = members
            .iter()
            .rfind(|member| is_spelling_of(member.key, key))
        {
            return Some(member.line());
        }
    }
    None
}

/// Compares without regard to letter case, and to what stands between words.
fn is_spelling_of(written: &str, key: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = u8> {
        let bytes = text.bytes().filter(|byte| !matches!(byte, b'_' | b'-'));
        bytes.map(|byte| byte.to_ascii_lowercase())
    }
    letters(written).eq(letters(key))
}

fn range_under(key: &'static str, metadata: &Metadata) -> Option<KeyedRange> {
    let mut members = metadata.iter();
    let (_, value) = members.find(|(written, _)| is_spelling_of(written, key))?;
    let text_of = |value: &Value| match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let range = match value {
        Value::Null => return None,
        Value::Array(names) if names.is_empty() => return None,
        Value::Array(names) => names.iter().map(text_of).collect::<Vec<_>>().join(" || "),
        one if key == RANGE => text_of(one),
        names => text_of(names).replace(',', " ||"),
    };
    Some(KeyedRange { key, range })
}

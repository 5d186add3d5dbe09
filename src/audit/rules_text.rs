//! Knows access rules by their content, whatever their file is called and whichever syntax it has.

use crate::config::{CONFIG_FILE, Document, Rules};
use crate::limits::Limits;
use crate::protocol::RepoPath;
use serde_json::{Value, json};

const CONFIG_EXTENSIONS: [&str; 6] = ["json", "jsonc", "json5", "yml", "yaml", "toml"];

/// Whether a file's name says that it is meant for us.
pub(super) fn is_named_for_us(path: &RepoPath) -> bool {
    let name = path.name().to_ascii_lowercase();
    name.contains("locomote") || name.contains("branchline")
}

/// If a file holds rules that close something: those restrictions, as a valid `locomote.json`.
/// Rules that cannot be understood are taken to close everything.
pub(super) fn restrictions_in(path: &RepoPath, text: &str, limits: &Limits) -> Option<String> {
    let lower_case = text.to_ascii_lowercase();
    let has_all = |words: [&str; 2]| words.iter().all(|word| lower_case.contains(word));
    let has_our_words = has_all(["fileset", "inclu"]) || has_all(["auth", "required"]);
    if !has_our_words && !is_named_for_us(path) {
        return None;
    }
    let close_everything = json!({"auth": {"required": true}}).to_string();
    let Some(value) = parse_any_syntax(text, limits) else {
        let is_rules = looks_like_config(path, &lower_case) && has_restricting_keys(&lower_case);
        return is_rules.then_some(close_everything);
    };
    // The rules may be one section of a file for several tools.
    let sections = value.as_object()?.values();
    let mut candidates = std::iter::once(&value).chain(sections);
    let restrictions = candidates.find_map(|rules| restrictions_of(rules, path))?;
    let restrictions = restrictions.to_string();
    match Rules::parse(restrictions.as_bytes(), "", limits) {
        Ok(_) => Some(restrictions),
        Err(_) => Some(close_everything),
    }
}

/// `None` unless the text is a map in one of the syntaxes.
fn parse_any_syntax(text: &str, limits: &Limits) -> Option<Value> {
    let bytes = text.as_bytes();
    let document = Document::parse_json(bytes, CONFIG_FILE, "", limits)
        .or_else(|_| Document::parse_toml(bytes, "rules.toml", limits))
        .or_else(|_| Document::parse(bytes, "rules.yml", "", limits));
    let value = document.ok()?.root().to_json();
    // YAML reads nearly any text, and makes keys of what is damaged JSON or a sentence.
    let is_plain = |key: &String| !key.contains(['{', '"', '“', '=']);
    let is_map = value.as_object()?.keys().all(is_plain);
    is_map.then_some(value)
}

/// The member with this key, in any letter case.
fn member<'a>(value: &'a Value, key: &str) -> Option<&'a Value> {
    let mut members = value.as_object()?.iter();
    let (_, member) = members.find(|(name, _)| name.trim().eq_ignore_ascii_case(key))?;
    Some(member)
}

/// The same, or with one typo in the key: a writer is told of no typo in a file that is not read.
fn member_like<'a>(value: &'a Value, key: &str) -> Option<&'a Value> {
    let is_like = |name: &str| strsim::osa_distance(&name.trim().to_lowercase(), key) == 1;
    let mut members = value.as_object()?.iter();
    let mistyped = members.find(|(name, _)| name.len() <= key.len() + 2 && is_like(name));
    member(value, key).or(mistyped.map(|(_, member)| member))
}

/// Any text but a clear no counts, since YAML reads a mistyped `true "x"` as one string.
fn is_yes(value: Option<&Value>) -> bool {
    match value {
        Some(Value::Bool(truth)) => *truth,
        Some(Value::String(word)) => !["false", "no", "off", ""].contains(&&*word.to_lowercase()),
        Some(Value::Number(number)) => number.as_u64() == Some(1),
        _ => false,
    }
}

fn restrictions_of(rules: &Value, path: &RepoPath) -> Option<Value> {
    let entries: Vec<(String, &Value)> = match member_like(rules, "filesets") {
        Some(Value::Array(list)) => (1..).map(|n| format!("set-{n}")).zip(list).collect(),
        Some(Value::Object(map)) => map.keys().cloned().zip(map.values()).collect(),
        _ => Vec::new(),
    };
    let mut filesets = Vec::new();
    for (name, entry) in entries {
        filesets.extend(restricted_fileset(name, entry));
    }
    let is_required = requires_credentials(rules, path);
    if filesets.is_empty() && !is_required {
        return None;
    }
    Some(json!({"filesets": filesets, "auth": {"required": is_required}}))
}

/// `name` is for an entry that has none.
fn restricted_fileset(name: String, entry: &Value) -> Option<Value> {
    let include = member_like(entry, "include")?;
    let groups = member(entry, "groups");
    let is_globs = include.is_string() || include.is_array();
    if !is_globs || (groups.is_none() && !is_yes(member_like(entry, "restricted"))) {
        return None;
    }
    let category = member(entry, "category").cloned().unwrap_or(name.into());
    let mut fileset = json!({"category": category, "include": include, "restricted": true});
    if let Some(exclude) = member(entry, "exclude").or(member(entry, "excludes")) {
        fileset["exclude"] = exclude.clone();
    }
    if let Some(groups) = groups {
        fileset["groups"] = groups.clone();
    }
    Some(fileset)
}

/// Many programs have a setting `auth.required`, so it counts only with our `users` beside it, or
/// in a file that has none but our keys, and has our name or lies at the top.
fn requires_credentials(rules: &Value, path: &RepoPath) -> bool {
    let Some(auth) = member(rules, "auth") else {
        return false;
    };
    let has_only = |value: &Value, known: &[&str]| {
        let mut keys = value.as_object().into_iter().flat_map(|map| map.keys());
        keys.all(|key| known.iter().any(|name| name.eq_ignore_ascii_case(key)))
    };
    let may_be_ours = is_named_for_us(path) || path.folder().is_empty();
    is_yes(member(auth, "required"))
        && has_only(auth, &["required", "users"])
        && (member(auth, "users").is_some() || (may_be_ours && has_only(rules, &Rules::KEYS)))
}

/// For a file that cannot be parsed: whether it is a damaged config, and no text about one.
fn looks_like_config(path: &RepoPath, text: &str) -> bool {
    let extension = path.extension().to_ascii_lowercase();
    let start = text.trim_start();
    // A list is data, such as a search index of pages with examples.
    if start.starts_with('[') && !extension.eq("toml") {
        return false;
    }
    is_named_for_us(path) || CONFIG_EXTENSIONS.contains(&&*extension) || start.starts_with('{')
}

fn has_restricting_keys(lower_case: &str) -> bool {
    let is_padding = |c: char| c.is_whitespace() || "\"'“”‘’".contains(c);
    let bare = lower_case.replace(is_padding, "").replace('=', ":");
    let has_any = |parts: &[&str]| parts.iter().any(|part| bare.contains(part));
    let has_filesets = has_any(&["filesets:[{", "filesets:-", "[[filesets]]"]);
    let closes_site = has_any(&["auth:{required:true", "[auth]required:true"])
        || (has_any(&["auth:"]) && has_any(&["users:"]) && has_any(&["required:true"]));
    closes_site || (has_filesets && has_any(&["restricted:true", "groups:"]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(name: &str, text: &str) -> Option<String> {
        restrictions_in(&RepoPath::new(name).unwrap(), text, &Limits::default())
    }

    #[test]
    fn rules_are_known_in_any_syntax() {
        for text in [
            r#"{"filesets": [{"category": "s", "include": "s/**", "restricted": true}]}"#,
            r#"{"tool": {"FileSets": [{"includes": ["s/**"], "groups": ["a"]}]}}"#,
            "{filesets: [{category: 's', include: 's/**', restricted: true}]}",
            "filesets:\n  s:\n    include: s/**\n    restricted: yes\n",
            "[[filesets]]\ncategory = 's'\ninclude = 's/**'\nrestricted = true\n",
        ] {
            assert!(read("any", text).unwrap().contains("s/**"), "{text}");
        }
    }

    #[test]
    fn rules_are_known_with_a_slip_of_their_own() {
        let rules = r#"{"filesets": [{"category": "s", "include": "s/**", "restricted": true}]}"#;
        for (right, wrong) in [
            ("restricted", "restriced"),
            ("restricted", "Restritced"),
            ("filesets", "fileset"),
            ("filesets", "filsets"),
            ("include", "inlcude"),
            ("true", "true \"x\""),
            ("true", "1"),
        ] {
            let text = rules.replace(right, wrong);
            assert!(read("www/locomote.json", &text).is_some(), "{text}");
        }
    }

    #[test]
    fn a_lone_auth_setting_counts_only_at_the_top_or_under_our_name() {
        let text = "auth:\n  required: true\n";
        assert_eq!(read("conf/app.yml", text), None);
        assert!(read("conf/branchline.yml", text).is_some());
        assert!(read("access.yml", text).is_some());
    }

    #[test]
    fn damaged_rules_close_everything() {
        for text in [
            r#"{"filesets": [{"category": "s", "include": "s/**", "restricted": true}"#,
            r#"{"filesets": [{"category": "s", "include": "s\\**", "restricted": true}]}"#,
        ] {
            assert_eq!(read("a", text).unwrap(), r#"{"auth":{"required":true}}"#);
        }
    }

    #[test]
    fn other_files_with_the_same_words_are_not_rules() {
        for text in [
            r#"{"filesets": [{"category": "s", "include": "s/**", "cache": "lazy"}]}"#,
            r#"{"properties": {"filesets": {"items": {"include": {}, "groups": {}}}}}"#,
            r#"{"name": "app", "auth": {"required": true}}"#,
            r#"[{"text": "filesets: [{include: s, restricted: true}]"}]"#,
        ] {
            assert_eq!(read("a.json", text), None, "{text}");
        }
    }
}

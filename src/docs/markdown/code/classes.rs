//! From the many scopes that grammars give to the few classes that the theme colours.

use std::sync::LazyLock;
use syntect::parsing::Scope;

/// What a stretch of code is shown as.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::docs::markdown) enum Class {
    Plain,
    Comment,
    String,
    Keyword,
    /// A number, or another constant.
    Number,
    /// A type, or a tag in markup.
    Type,
    Function,
    /// An attribute, a key or a flag.
    Attribute,
    Variable,
    Added,
    Deleted,
    /// What a shell prints before a command.
    Prompt,
}

/// The beginnings of scopes. The first that fits counts.
const RULES: &[(&str, Class)] = &[
    ("comment", Class::Comment),
    ("string.unquoted.plain", Class::Plain),
    ("string", Class::String),
    ("constant", Class::Number),
    ("keyword.operator.word", Class::Keyword),
    ("keyword.operator.new", Class::Keyword),
    ("keyword.operator.expression", Class::Keyword),
    ("keyword.operator.logical.python", Class::Keyword),
    ("keyword.operator", Class::Plain),
    ("keyword.name", Class::Attribute),
    ("keyword", Class::Keyword),
    ("storage", Class::Keyword),
    ("entity.name.function", Class::Function),
    ("entity.name.tag.yaml", Class::Attribute),
    ("entity.name.tag.toml", Class::Attribute),
    ("entity.other.attribute-name", Class::Attribute),
    ("entity", Class::Type),
    ("support.function", Class::Function),
    ("support.macro", Class::Function),
    ("support.constant", Class::Number),
    ("support.type.property-name", Class::Attribute),
    ("support.type", Class::Type),
    ("support.class", Class::Type),
    ("variable.function", Class::Function),
    ("variable.annotation", Class::Function),
    ("variable.language", Class::Keyword),
    ("variable.parameter.option", Class::Attribute),
    ("variable.other.readwrite.powershell", Class::Variable),
    ("variable.other.readwrite.dosbatch", Class::Variable),
    ("variable.other.php", Class::Variable),
    ("meta.group.expansion.parameter", Class::Variable),
    ("meta.mapping.key.json", Class::Attribute),
    ("meta.interpolation", Class::Plain),
    ("meta.template.expression", Class::Plain),
    ("meta.diff", Class::Comment),
    ("markup.inserted", Class::Added),
    ("markup.deleted", Class::Deleted),
    ("markup.heading", Class::Type),
    ("markup.underline.link", Class::Attribute),
    ("markup.raw.inline", Class::String),
    ("markup.bold", Class::Keyword),
    ("markup.italic", Class::Keyword),
];

/// Making a scope takes a lock that all threads share, and comparing two takes none.
static SCOPES: LazyLock<Vec<(Scope, Class)>> = LazyLock::new(|| {
    let parse = |&(name, class): &(&str, Class)| Some((Scope::new(name).ok()?, class));
    RULES.iter().filter_map(parse).collect()
});

impl Class {
    /// The class of `scope`, where it stands in something of this class.
    pub(super) fn inside(self, scope: Scope) -> Self {
        let rule = SCOPES.iter().find(|(start, _)| start.is_prefix_of(scope));
        match (self, rule) {
            (Self::Comment, _) | (_, None) => self,
            // A key in quotes is still a key.
            (Self::Attribute, Some((_, Self::String))) => self,
            (_, Some(&(_, class))) => class,
        }
    }

    /// Its name in the theme's `code.css`. Sites' own styles use these too, so they never change.
    pub(super) fn css_name(self) -> Option<&'static str> {
        Some(match self {
            Self::Plain => return None,
            Self::Comment => "c",
            Self::String => "s",
            Self::Keyword => "k",
            Self::Number => "n",
            Self::Type => "t",
            Self::Function => "f",
            Self::Attribute => "a",
            Self::Variable => "v",
            Self::Added => "add",
            Self::Deleted => "del",
            Self::Prompt => "prompt",
        })
    }
}

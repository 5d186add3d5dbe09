//! From what writers call a language to its grammar.

use std::collections::HashMap;
use std::sync::LazyLock;
use syntect::parsing::{SyntaxReference, SyntaxSet};

/// Loading this only lists the grammars. Each is unpacked, and each of its patterns compiled, when
/// it is first needed.
pub(super) static GRAMMARS: LazyLock<SyntaxSet> = LazyLock::new(two_face::syntax::extra_newlines);

/// Names that mean no colours, though some grammar may claim them.
const PLAIN: [&str; 6] = ["", "text", "txt", "plain", "plaintext", "output"];

/// Names for commands as they are typed, perhaps with prompts and output.
const SESSIONS: [&str; 12] = [
    "console",
    "shell-session",
    "shellsession",
    "sh-session",
    "bash-session",
    "terminal",
    "cli",
    "command",
    "dotnetcli",
    "azurecli",
    "azdeveloper",
    "nuget",
];

/// A name that the grammars know, and further names for the same, with spaces between.
const ALIASES: &[(&str, &str)] = &[
    ("apache conf", "apache apacheconf"),
    ("asm", "assembly x86asm"),
    ("bash", "shell shellscript ksh"),
    ("bat", "batch dos dosbatch winbatch"),
    ("c", "h"),
    ("cpp", "cppcx cppwinrt cuda arduino"),
    ("cs", "csharp c-sharp"),
    ("diff", "udiff"),
    ("dockerfile", "docker containerfile"),
    ("dotenv", "env"),
    ("f#", "fsharp fs"),
    ("f90", "fortran"),
    ("gd", "gdscript"),
    ("go", "golang"),
    ("dot", "graphviz"),
    ("html", "razor cshtml aspx handlebars hbs"),
    ("html.j2", "html+jinja django liquid nunjucks"),
    ("ini", "cfg conf dosini editorconfig systemd"),
    ("javascript", "js node"),
    ("json", "jsonc json5 jsonl ndjson"),
    ("lisp", "elisp emacs-lisp scheme"),
    ("markdown", "mdx"),
    ("objective-c", "objc objectivec"),
    ("powershell", "ps pwsh posh azurepowershell"),
    ("python", "python3 python2 pycon ipython starlark"),
    ("re", "regex regexp"),
    ("sql", "tsql mysql postgres postgresql psql plsql sqlite"),
    ("twig", "html+twig"),
    ("xml", "xaml csproj vbproj fsproj props targets nuspec"),
    ("xml", "msbuild config resx plist svg"),
];

/// A grammar, and how it is applied.
#[derive(Clone, Copy)]
pub(super) struct Language {
    pub grammar: &'static SyntaxReference,
    /// Only the commands are in the grammar's language; their output is not.
    pub is_session: bool,
}

/// By names and file extensions, in lower case.
static BY_NAME: LazyLock<HashMap<String, &SyntaxReference>> = LazyLock::new(|| {
    let mut by_name = HashMap::new();
    let grammars = GRAMMARS.syntaxes().iter().filter(|grammar| !grammar.hidden);
    for grammar in grammars.clone() {
        for extension in &grammar.file_extensions {
            by_name.insert(extension.to_ascii_lowercase(), grammar);
        }
    }
    // A name counts for more than an extension: C++ claims `.C`.
    for grammar in grammars {
        by_name.insert(grammar.name.to_ascii_lowercase(), grammar);
    }
    for (known, aliases) in ALIASES {
        if let Some(&grammar) = by_name.get(*known) {
            by_name.extend(aliases.split(' ').map(|alias| (alias.into(), grammar)));
        }
    }
    by_name
});

impl Language {
    /// `name` is in lower case.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.strip_suffix("-interactive").unwrap_or(name);
        if PLAIN.contains(&name) {
            return None;
        }
        let is_session = SESSIONS.contains(&name);
        let grammar_name = match name {
            _ if is_session => "bash",
            // The grammar called PHP is HTML until it meets `<?php`, which samples often omit.
            "php" => return Self::with_grammar_named("PHP Source"),
            _ => name,
        };
        let grammar = BY_NAME.get(grammar_name)?;
        Some(Self {
            grammar,
            is_session,
        })
    }

    fn with_grammar_named(name: &str) -> Option<Self> {
        Some(Self {
            grammar: GRAMMARS.find_syntax_by_name(name)?,
            is_session: false,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_alias_has_a_grammar() {
        for (known, _) in ALIASES {
            assert!(BY_NAME.contains_key(*known), "{known}");
        }
    }
}

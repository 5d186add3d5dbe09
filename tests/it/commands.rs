//! The command line itself.

use crate::fixture::*;

const COMMANDS: [&str; 9] = [
    "serve",
    "sync",
    "verify",
    "build",
    "restore",
    "gc",
    "passwd",
    "completions",
    "licenses",
];

#[test]
fn help_texts_are_as_reviewed() {
    let folder = Folder::of(String::new());
    let mut texts = vec![folder.run(&["-h"]).ok().stdout];
    for command in COMMANDS {
        texts.push(folder.run(&[command, "-h"]).ok().stdout);
    }
    insta::assert_snapshot!("help", texts.join("\n---\n\n"));
}

#[test]
fn a_wrong_call_exits_with_2() {
    let folder = Folder::of(String::new());
    let assert_refused = |call: &[&str], complaint: &str| {
        let run = folder.run(call);
        assert_eq!(run.code, Some(2), "{call:?}: {run:?}");
        assert_says(&run.stderr, &[complaint]);
        assert!(!run.stderr.contains("hunter2"), "{run:?}");
    };
    assert_refused(&["serve"], "SOURCE");
    assert_refused(&["serve", ".", "--workers", "0"], "--workers");
    assert_refused(&["serve", ".", "--cache-size", "lots"], "512MiB");
    assert_refused(&["serve", ".", "--jwks", "keys.json"], "--jwt-issuer");
    let suggestion = r#"did you mean "file-size"?"#;
    assert_refused(&["serve", ".", "--limit", "filesize=1"], suggestion);

    let url = format!("http://{}/", free_address());
    assert_refused(&["sync", &url], "sync URL DIR");
    assert_refused(&["sync", &url, "copy", "--filter", "a\\b"], "backslash");
    let url_with_password = url.replace("//", "//kim:hunter2@");
    assert_refused(&["sync", &url_with_password, "copy"], "--user");
    assert!(files_in(folder.home()).is_empty());
}

#[test]
fn every_commands_help_has_an_example() {
    let folder = Folder::of(String::new());
    let top = folder.run(&["--help"]).ok().stdout;
    let mut listed = Vec::new();
    for line in between(&top, "Commands:\n", "  help").lines() {
        let continues_a_summary = line.starts_with("   ");
        if !continues_a_summary {
            listed.extend(line.split_whitespace().next());
        }
    }
    assert_eq!(listed, COMMANDS);

    for command in COMMANDS {
        let help = folder.run(&[command, "--help"]).ok().stdout;
        let (_, example) = help.split_once("Example:").unwrap();
        assert_says(example, &[&format!("branchline {command}")]);
    }
}

#[test]
fn every_shell_has_its_completions() {
    let folder = Folder::of(String::new());
    for shell in ["bash", "zsh", "fish"] {
        let script = folder.run(&["completions", shell]).ok().stdout;
        assert_says(&script, &["restore", "allow-host"]);
    }
}

//! The command line itself.

use crate::fixture::*;

#[test]
fn help_texts_are_as_reviewed() {
    let folder = Folder::of(String::new());
    let help = |command: &[&str]| folder.run(&[command, &["-h"]].concat()).ok().stdout;
    insta::assert_snapshot!(
        "help",
        [&[][..], &["serve"], &["sync"], &["verify"], &["build"], &["restore"], &["gc"], &["passwd"], &["completions"]]
            .map(help)
            .join("\n---\n\n")
    );
}

#[test]
fn a_wrong_call_exits_with_2() {
    let (folder, url) = (Folder::of(String::new()), format!("http://{}/", free_address()));
    for (call, complaint) in [
        (&["serve"][..], "SOURCE"),
        (&["serve", ".", "--workers", "0"], "--workers"),
        (&["serve", ".", "--cache-size", "lots"], "512MiB"),
        (&["serve", ".", "--limit", "filesize=1"], "did you mean \"file-size\"?"),
        (&["serve", ".", "--jwks", "keys.json"], "--jwt-issuer"),
        (&["sync", &url], "sync URL DIR"),
        (&["sync", &url, "copy", "--filter", "a\\b"], "backslash"),
        (&["sync", &url.replace("//", "//kim:hunter2@"), "copy"], "--user"),
    ] {
        let run = folder.run(call);
        assert!(
            run.code == Some(2) && run.stderr.contains(complaint) && !run.stderr.contains("hunter2"),
            "{call:?}: {run:?}"
        );
    }
    assert!(files_in(folder.home()).is_empty());
}

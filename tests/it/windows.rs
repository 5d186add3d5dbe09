//! The build for Windows, under Wine. Its peer is the build for this system.

use crate::fixture::*;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Stdio};

fn sync(wine: &Wine, folder: &Folder, flags: &[&str]) -> Run {
    Run::of(&mut folder.command(&wine.wrapper(), flags))
}

fn run(wine: &Wine, folder: &Folder, arguments: &[&str]) -> Run {
    Run::of(folder.program(&wine.wrapper()).args(arguments))
}

/// A path as Wine's programs spell it.
fn with_drive(path: &Path) -> String {
    format!("Z:{}", path.display()).replace('/', "\\")
}

fn build(wine: &Wine, project: &Project, out: &str) -> Run {
    let [shell, flag, script] = wine.wrapper();
    let mut command = sealed(shell, project.home());
    command.args([flag, script, "branchline", "build"]);
    command.arg(with_drive(&project.source()));
    command.args(["--out", out, "--data", "windows-data"]);
    Run::of(&mut command)
}

/// A Windows program that has a file open.
struct Holder(Child);

impl Holder {
    fn of(wine: &Wine, file: &Path) -> Self {
        let mut command = wine.command("wine");
        command.current_dir(file.parent().unwrap());
        let name = file.file_name().unwrap().to_str().unwrap();
        command.args(["cmd", "/c", "pause", &format!("2>>{name}")]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        // It asks for a key once it has the file.
        let mut prompt = BufReader::new(child.stdout.as_mut().unwrap());
        assert!(!prompt.fill_buf().unwrap().is_empty());
        Self(child)
    }

    fn release(mut self) {
        self.0.stdin.take().unwrap().write_all(b"\n").unwrap();
        self.0.wait().unwrap();
    }
}

#[test]
fn a_folder_follows_its_origin_and_is_verified() {
    let Some(wine) = Wine::find() else { return };
    let long_path = format!("{}page.html", format!("{}/", "long".repeat(15)).repeat(6));
    let repo = Repo::with(&[(&long_path, "deep"), ("gone/a", "1"), ("Größe.txt", "2")]);
    repo.write("large.bin", noise(1, 3 << 20));
    repo.executable("run.sh", "true").commit("More");
    let server = Server::start(&repo);
    let folder = Folder::of(server.url());
    let peer = Folder::of(server.url());

    assert_eq!(sync(wine, &folder, &[]).counts()[0], 5);
    repo.remove("gone/a").rename("Größe.txt", "größe.txt");
    repo.write("large.bin", [noise(1, 3 << 20), vec![1]].concat());
    server.await_commit(&repo.write(&long_path, "deeper").commit("Second"));
    let exec = r#"echo "%BRANCHLINE_COMMIT%" > ran.txt"#;
    sync(wine, &folder, &["--exec", exec]).ok();
    peer.sync(&[]).ok();
    assert_eq!(folder.files(), peer.files());
    let ran = fs::read_to_string(folder.home().join("ran.txt")).unwrap();
    assert_says(&ran, &[&format!("\"{}\"", repo.head())]);
    assert_eq!(sync(wine, &folder, &[]).counts(), [0, 0, 0, 0]);

    run(wine, &folder, &["verify", "copy"]).ok();
    folder.write("run.sh", "lies");
    let verified = run(wine, &folder, &["verify", "copy"]);
    assert_eq!(verified.code, Some(1));
    assert_says(&(verified.stdout + &verified.stderr), &["run.sh"]);
}

#[test]
fn a_path_that_cannot_be_written_is_named_and_lands_nowhere() {
    let Some(wine) = Wine::find() else { return };
    let refused = [
        "CON",
        "docs/nul.html",
        "a:b",
        "C:/escaped",
        "docs\\..\\..\\escaped",
        "good.txt.",
        "space /file",
        "LONGFI~1.TXT",
        "readme.md",
    ];
    let repo = Repo::with(&[("good.txt", "good"), ("README.md", "good")]);
    for path in refused {
        repo.write(path, "misplaced");
    }
    repo.commit("Names for Unix");
    let server = Server::start(&repo);
    let folder = Folder::of(server.url());

    let synced = sync(wine, &folder, &[]).fails(&["All other files are in place"]);
    for path in refused {
        assert_says(&synced.stderr, &[&format!("{path:?} is refused")]);
    }
    assert_eq!(folder.paths(), ["README.md", "good.txt"]);
    for (path, bytes) in files_in(folder.home()) {
        assert_ne!(bytes, b"misplaced", "{path}");
    }
}

#[test]
fn a_file_that_is_held_open_is_named_and_keeps_no_other_waiting() {
    let Some(wine) = Wine::find() else { return };
    let repo = Repo::with(&[("a", "1"), ("held", "1"), ("held-too", "1"), ("z", "1")]);
    let server = Server::start(&repo);
    let folder = Folder::of(server.url());
    sync(wine, &folder, &[]).ok();

    let holders = ["held", "held-too"].map(|name| Holder::of(wine, &folder.path.join(name)));
    repo.write("a", "2").write("held", "2").write("z", "2");
    server.await_commit(&repo.write("held-too", "2").commit("Second"));
    sync(wine, &folder, &[]).fails(&["held\"", "held-too\"", "close the program"]);
    let contents = || ["a", "held", "z"].map(|path| folder.read(path));
    assert_eq!(contents(), ["2", "1", "2"]);

    for holder in holders {
        holder.release();
    }
    sync(wine, &folder, &[]).ok();
    assert_eq!(contents(), ["2", "2", "2"]);
    assert_eq!(folder.paths(), ["a", "held", "held-too", "z"]);
}

#[test]
fn a_change_of_case_in_a_refresh_that_fails_half_way_loses_no_file() {
    let Some(wine) = Wine::find() else { return };
    let repo = Repo::with(&[
        ("Dir/a", "1"),
        ("Edited", "1"),
        ("Same", "1"),
        ("held", "1"),
    ]);
    let server = Server::start(&repo);
    let folder = Folder::of(server.url());
    sync(wine, &folder, &[]).ok();

    let holder = Holder::of(wine, &folder.path.join("held"));
    repo.rename("Dir/a", "dir/a").rename("Same", "same");
    repo.remove("Edited").write("edited", "2");
    server.await_commit(&repo.write("held", "2").commit("Second"));
    sync(wine, &folder, &[]).fails(&["held\""]);
    holder.release();

    assert_eq!(sync(wine, &folder, &[]).ok().stderr, "");
    let peer = Folder::of(server.url());
    peer.sync(&[]).ok();
    assert_eq!(folder.files(), peer.files());
    run(wine, &folder, &["verify", "copy"]).ok();
}

#[test]
fn a_reader_in_an_old_tree_does_not_stop_an_atomic_folder() {
    let Some(wine) = Wine::find() else { return };
    let repo = Repo::with(&[("a", "1")]);
    let server = Server::start(&repo);
    let folder = Folder::of(server.url());
    sync(wine, &folder, &["--atomic"]).ok();
    server.await_commit(&repo.write("a", "2").commit("Second"));
    sync(wine, &folder, &[]).ok();

    let old_tree = folder.home().join(".copy.locomote/trees/leaving");
    let holder = Holder::of(wine, &old_tree.join("a"));
    server.await_commit(&repo.write("a", "3").commit("Third"));
    sync(wine, &folder, &[]).ok();
    assert_eq!(folder.read("a"), "3");
    holder.release();
    sync(wine, &folder, &[]).ok();
    assert!(!old_tree.exists());
}

#[test]
fn an_atomic_folder_needs_no_right_to_make_links() {
    let Some(wine) = Wine::find() else { return };
    let repo = Repo::with(&[("same", "1"), ("edit", "2"), ("gone", "3")]);
    let server = Server::start(&repo);
    let folder = Folder::of(server.url());
    sync(wine, &folder, &["--atomic"]).ok();
    assert!(!folder.path.is_symlink());
    assert!(!folder.path.join(".locomote").exists());
    folder.write("own", "mine");

    server.await_commit(&repo.write("edit", "4").remove("gone").commit("Second"));
    assert_eq!(sync(wine, &folder, &[]).counts(), [0, 1, 1, 1]);
    assert_eq!(folder.paths(), ["edit", "own", "same"]);
    assert_eq!(folder.read("edit"), "4");
    run(wine, &folder, &["verify", "copy"]).ok();

    assert_eq!(sync(wine, &folder, &[]).counts(), [0, 0, 0, 0]);
    let trees = folder.home().join(".copy.locomote/trees");
    assert_eq!(fs::read_dir(trees).unwrap().count(), 0);
}

#[test]
fn a_build_has_the_same_bytes_as_on_this_system() {
    let Some(wine) = Wine::find() else { return };
    let project = Project::with(&[]);
    for (path, bytes) in files_in(&sample("docs-portal")) {
        project.write(&path, bytes);
    }
    for _ in 0..2 {
        let warnings = project.build(&[]).ok().stderr;
        assert_eq!(build(wine, &project, "windows-out").ok().stderr, warnings);
        let built = files_in(&project.home().join("windows-out"));
        assert!(built == project.outputs());
        project.write("reference/index.md", "# Changed\r\n");
    }
    assert!(!project.home().join(".windows-out.branchline-lock").exists());
}

#[test]
fn a_build_can_write_inside_its_source() {
    let Some(wine) = Wine::find() else { return };
    let project = Project::with(&[("index.md", "# Home\n")]);
    let out = project.source().join("_site");
    for _ in 0..2 {
        assert_eq!(build(wine, &project, &with_drive(&out)).ok().stderr, "");
    }
    assert!(out.join("index.html").exists());
}

#[test]
fn a_build_writes_nothing_if_one_path_cannot_be_written() {
    let Some(wine) = Wine::find() else { return };
    let config = "redirections:\n  con.md: /\n";
    let project = Project::with(&[("docfx.yml", config), ("index.md", "# Home\n")]);
    build(wine, &project, "out").fails(&["\"con.html\" cannot be written", "device"]);
    assert!(!project.out().join("index.html").exists());
}

#[test]
fn a_folder_of_docs_is_served_and_follows_each_save() {
    let Some(wine) = Wine::find() else { return };
    let project = Project::with(&[
        ("docfx.yml", "name: Notes\n"),
        ("locomote.json", &staff_rules(&["staff"])),
        ("guide/tides.md", "# Tides\n\nRead the table. [Key](.key)\n"),
        ("guide/.key", "secret"),
        ("staff/pay.md", "# Pay\n"),
    ]);
    let source = with_drive(&project.source());
    let server = Server::launch_through(&wine.wrapper(), |serve| serve.arg(&source));
    let server = server.unwrap_or_else(|start| panic!("{}", start.stderr));

    assert_says(&server.get("/guide/tides").text(), &["Read the table."]);
    assert_says(&server.get("/search.api?s=table").text(), &["guide/tides"]);
    assert_eq!(server.get("/guide/.key").status, 404);
    for address in ["/staff/pay", "/staff%5Cpay", "/STAFF/pay.html."] {
        assert_ne!(server.get(address).status, 200, "{address}");
    }
    let as_editor = server.get_as(&basic("editor", "secret"), "/staff/pay");
    assert_eq!(as_editor.status, 200);

    project.write("guide/tides.md", "# Tides\n\nAsk the harbour.\n");
    server.await_text("/guide/tides", "Ask the harbour.");
}

#[test]
fn a_repository_is_served_and_follows_each_push() {
    let Some(wine) = Wine::find() else { return };
    let repo = Repo::with(&[("index.html", "one"), ("aux/a:b.txt", "any name")]);
    repo.write("large.bin", noise(2, 20 << 20)).commit("Large");
    repo.gc();
    let source = with_drive(&repo.path);
    let server = Server::launch_through(&wine.wrapper(), |serve| serve.arg(&source));
    let server = server.unwrap_or_else(|start| panic!("{}", start.stderr));

    server.await_commit(&repo.write("index.html", "two").commit("Second"));
    let mirror = Folder::of(server.url());
    mirror.sync(&[]).ok();
    assert_eq!(mirror.read("index.html"), "two");
    assert_eq!(mirror.read("aux/a:b.txt"), "any name");
    assert!(server.get("/large.bin").body == noise(2, 20 << 20));
}

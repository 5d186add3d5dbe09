//! A data folder levels off by itself, and clients whose commit was pruned converge.

use crate::fixture::*;
use std::path::Path;

const SHORT_HISTORY: [&str; 2] = ["--limit", "history=3"];

/// A page of some 40 KB that shares nothing with any other version of it.
fn page(version: u64) -> String {
    let text = faster_hex::hex_string(&noise(version, 20_000));
    format!("# Page\n\nVersion {version}.\n\n{text}\n")
}

fn docs() -> Repo {
    let repo = Repo::with(&[("docfx.yml", "{}"), ("index.md", "![Map](map.png)")]);
    repo.write("map.png", noise(0, 1000));
    repo.write("page.md", page(0)).commit("Pages");
    repo
}

fn publish(repo: &Repo, server: &Server, version: u64) {
    repo.write("page.md", page(version)).commit("Edit");
    server.await_text("/page", &format!("Version {version}."));
}

fn count_commits(git_dir: &Path) -> usize {
    let mut git = sealed("git", git_dir);
    git.args(["cat-file", "--batch-all-objects", "--batch-check"]);
    Run::of(&mut git).stdout.matches(" commit ").count()
}

fn count_rows(server: &Server, table: &str) -> i64 {
    #[allow(clippy::disallowed_types)]
    let index = rusqlite::Connection::open(server.state("index.sqlite")).unwrap();
    let select = format!("SELECT count(*) FROM {table}");
    index.query_row(&select, [], |row| row.get(0)).unwrap()
}

#[track_caller]
fn assert_converges(folder: &Folder, server: &Server) {
    folder.sync(&[]).ok();
    let fresh = Folder::of(server.url());
    fresh.sync(&[]).ok();
    assert!(folder.files() == fresh.files());
}

#[test]
fn derived_history_stays_within_two_lines_and_every_client_converges() {
    let repo = docs();
    repo.write("doomed.md", "# Doomed").commit("One more");
    repo.write("locomote.json", "{}").commit("Rules");
    let mut server = Server::with(&repo.path, &SHORT_HISTORY);
    let follower = Folder::of(server.url());
    let sleeper = Folder::of(server.url());
    sleeper.sync(&[]).ok();
    let first_commit = server.feed("").latest();

    repo.remove("doomed.md");
    for version in 1..=20 {
        publish(&repo, &server, version);
        let summary = follower.sync(&[]).summary();
        // Even where a line ends, a client that keeps up gets a delta, and only the changed file.
        if version > 1 {
            assert_eq!(summary["full"], false, "{version}");
            assert_eq!(summary["downloaded"], 1, "{version}");
        }
    }
    let derived = server.state("derived.git");
    eventually("old lines are pruned", || count_commits(&derived) <= 6);
    eventually("the index forgets them", || {
        count_rows(&server, "commits") <= 12 && count_rows(&server, "publications") <= 12
    });
    assert!(server.feed(&format!("since={first_commit}")).is_reset());
    assert_converges(&sleeper, &server);
    assert!(!sleeper.path.join("doomed.html").exists());
    assert_converges(&follower, &server);

    // The image is borrowed from the source, and the front page dates from a line that is gone.
    server.restart();
    assert_eq!(server.get("/map.png").body, noise(0, 1000));
    assert_says(&server.get("/").text(), &["map.png"]);
    assert!(!server.log().contains("warning"), "{}", server.log());
}

#[test]
fn deleted_previews_are_pruned_and_a_standing_one_is_not() {
    let repo = docs();
    let rules = r#"{"preview": "draft-*"}"#;
    repo.write("locomote.json", rules).commit("Previews");
    let server = Server::with(&repo.path, &SHORT_HISTORY);
    let start_preview = |name: &str, version| {
        let start = repo.on("main").head();
        repo.on(name).write("page.md", page(version));
        repo.commit_onto(&[&start], "Draft");
        server.await_log(&format!("branch {name},"));
    };
    start_preview("draft-kept", 100);
    for version in 1..=12 {
        let name = format!("draft-{version}");
        start_preview(&name, version);
        repo.git(&["update-ref", "-d", &format!("refs/heads/{name}")]);
    }
    let derived = server.state("derived.git");
    eventually("old previews are pruned", || count_commits(&derived) <= 6);

    let mut tips = String::new();
    eventually("the last deletion is noticed", || {
        let mut git = sealed("git", &derived);
        tips = Run::of(git.args(["rev-parse", "--branches"])).stdout;
        tips.lines().count() == 2
    });
    let mut git = sealed("git", &derived.join("with-source.git"));
    git.args(["grep", "-l", "Version 100."]).args(tips.lines());
    assert_says(&Run::of(&mut git).ok().stdout, &["page.html"]);
}

#[test]
fn a_replica_follows_a_builder_past_the_end_of_a_line() {
    let repo = docs();
    let built = Repo::new();
    let flags = [
        &SHORT_HISTORY[..],
        &["--push", built.path.to_str().unwrap()],
    ]
    .concat();
    let builder = Server::with(&repo.path, &flags);
    eventually("the builder has pushed", || {
        !built.git(&["branch"]).is_empty()
    });
    let replica = Server::with(&built.path, &SHORT_HISTORY);
    let folder = Folder::of(replica.url());
    folder.sync(&[]).ok();
    for version in 1..=16 {
        publish(&repo, &replica, version);
    }
    eventually("the replica's index forgets", || {
        count_rows(&replica, "commits") <= 12
    });
    assert_converges(&folder, &builder);
}

#[test]
fn the_saves_of_a_plain_folder_are_pruned() {
    let project = Project::with(&[("old.txt", "unchanged"), ("page", "Version 0.")]);
    let server = Server::with(&project.source(), &SHORT_HISTORY);
    let folder = Folder::of(server.url());
    folder.sync(&[]).ok();
    for version in 1..=14 {
        let text = format!("Version {version}.");
        project.write("page", &text);
        server.await_text("/page", &text);
    }
    let saves = server.state("saves.git");
    eventually("old saves are pruned", || count_commits(&saves) <= 6);
    assert_converges(&folder, &server);
    assert_eq!(folder.read("old.txt"), "unchanged");
}

#[test]
fn what_force_pushes_leave_is_pruned_though_no_run_sees_many() {
    let repo = docs();
    let start = repo.head();
    let mut server = Server::with(&repo.path, &SHORT_HISTORY);
    for version in 1..=9 {
        server.restart();
        repo.write("page.md", page(version));
        repo.commit_onto(&[&start], "Amended");
        server.await_text("/page", &format!("Version {version}."));
    }
    let derived = server.state("derived.git");
    eventually("old commits are pruned", || count_commits(&derived) <= 7);
}

#[test]
fn the_build_cache_stays_within_its_limit_and_keeps_what_is_newest() {
    let project = Project::with(&[]);
    let limit = ["--limit", "build-cache=1MiB"];
    for version in 1..=20 {
        project.write("page.md", page(version));
        project.build(&limit).ok();
        let cache = project.data().join("builds/cache.sqlite");
        assert!(cache.metadata().unwrap().len() <= 1 << 20, "{version}");
    }
    assert_eq!(project.build(&limit).summary()["reused"], 1);

    // A limit that is too small for one build only costs time.
    for _ in 0..2 {
        project.build(&["--limit", "build-cache=1"]).ok();
        assert_says(&project.output("page.html"), &["Version 20."]);
    }
}

#[test]
fn a_server_removes_the_old_versions_of_its_dependencies() {
    let mut brand = Repo::with(&[("logo.txt", "Version 0.")]);
    let rules = r#"{"dependencies": {"brand": {"url": "../brand.git", "publish": true}}}"#;
    let mut site = Repo::with(&[("locomote.json", rules)]);
    let home = home_of(&mut [("site", &mut site), ("brand", &mut brand)]);
    let flags = ["--limit", "keep-unused=1", "--home"];
    let server = Server::launch(|serve| serve.args(flags).arg(home.path()));
    let server = server.unwrap_or_else(|start| panic!("{}", start.stderr));

    let first = brand.head();
    let is_stored = |commit: &str| {
        let files = files_in(&server.data().join("git"));
        files.keys().any(|path| path.contains(commit))
    };
    server.await_text("/x/site/brand/logo.txt", "Version 0.");
    assert!(is_stored(&first));
    let mut version = 0;
    eventually("the first version is removed", || {
        version += 1;
        let text = format!("Version {version}.");
        brand.write("logo.txt", &text).commit("Logo");
        server.await_text("/x/site/brand/logo.txt", &text);
        std::thread::sleep(std::time::Duration::from_millis(300));
        !is_stored(&first)
    });
    assert!(is_stored(&brand.head()));
}

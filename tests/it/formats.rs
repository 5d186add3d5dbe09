//! What earlier releases stored opens whole. The remotes that the examples name do not answer, so
//! all that these tests see comes from the stored files. The browser's example is opened in
//! `web/tests/format.test.js`.

use crate::fixture::*;
use std::fs;
use std::path::Path;

/// Where the last byte of `user_version` lies in an SQLite file.
const SQLITE_VERSION_OFFSET: usize = 63;

fn unpacked(names: &[&str]) -> Project {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats");
    let project = Project::with(&[]);
    for name in names {
        let mut tar = sealed("tar", project.home());
        tar.args(["--no-same-owner", "-xzf"]);
        tar.arg(examples.join(format!("{name}.tar.gz")));
        Run::of(&mut tar).ok();
    }
    project
}

fn serve(project: &Project, flags: &[&str]) -> Server {
    let launched = Server::launch(|serve| {
        serve.args(flags).args(["--admin-listen", "127.0.0.1:0"]);
        serve.env("BRANCHLINE_HOME", project.data())
    });
    launched.unwrap()
}

/// The folder was synced at a commit that was then force-pushed away. Only the stored index still
/// knows that.
#[test]
fn a_servers_data_its_registry_and_a_synced_folder_of_version_1() {
    let project = unpacked(&["server-1", "synced-folder-1"]);
    let server = serve(&project, &[]);
    assert_eq!(server.get("/acme/site/staff/gate.txt").status, 401);
    let hits = server.get("/acme/site/search.api?s=water").json();
    assert_eq!(hits[0]["title"], "Tides");
    let state = project.data().join("sources/acme-site-28d967339e900eb7");
    assert!(state.join("search-2.sqlite").exists());
    assert!(!state.join("search.sqlite").exists());
    let sites = server.admin(Request::get("/api/sites")).json();
    assert_eq!(sites[0]["takes_webhooks"], true);
    let history = server.admin(Request::get("/api/sites/acme/site/history"));
    assert_says(&history.text(), &["Start", "Rewrite"]);
    assert!(!server.log().contains("afresh"), "{}", server.log());

    project.run(&["verify", "../copy"]).ok();
    let mut command = project.command(&["sync", "../copy", "--json"]);
    let sync = Run::of(command.env("HTTP_PROXY", server.url()));
    assert_says(&sync.stdout, &[r#""full":false"#]);
    assert_eq!(sync.counts(), [1, 0, 1, 1]);
}

#[test]
fn a_registry_of_version_2() {
    let project = Project::with(&[]);
    fs::create_dir_all(project.data()).unwrap();
    let example = include_str!("../formats/registry-2.json");
    fs::write(project.data().join("registry.json"), example).unwrap();
    let server = serve(&project, &[]);
    let settings = server.admin(Request::get("/api/sites/acme/site/settings"));
    let expected = serde_json::json!({
        "source": "https://127.0.0.1:1/site.git",
        "branch": null,
        "ref": "v1",
        "root": "web/dist",
        "domains": ["example.com", "www.example.com"],
        "preview_domain": "preview.example.com",
        "poll_interval": 300.0,
        "centers": [],
        "secrets": ["source", "webhook_secret"],
    });
    assert_eq!(settings.json(), expected);
}

#[test]
fn a_registry_of_version_3() {
    let project = Project::with(&[]);
    fs::create_dir_all(project.data()).unwrap();
    let example = include_str!("../formats/registry-3.json");
    fs::write(project.data().join("registry.json"), example).unwrap();
    let server = serve(&project, &[]);
    let settings = server.admin(Request::get("/api/sites/acme/site/settings"));
    let expected = serde_json::json!({
        "source": "https://127.0.0.1:1/site.git",
        "branch": null,
        "ref": null,
        "root": null,
        "domains": [],
        "preview_domain": null,
        "poll_interval": null,
        "centers": [],
        "oidc_issuer": "https://127.0.0.1:1/realms/acme",
        "oidc_client_id": "docs",
        "oidc_scopes": "openid email",
        "groups_claim": "realm_access.roles",
        "email_groups": ["acme.example=staff"],
        "secrets": ["oidc_client_secret"],
    });
    assert_eq!(settings.json(), expected);
}

#[test]
fn a_registry_of_version_4() {
    let project = Project::with(&[]);
    fs::create_dir_all(project.data()).unwrap();
    let example = include_str!("../formats/registry-4.json");
    fs::write(project.data().join("registry.json"), example).unwrap();
    let server = serve(&project, &[]);
    let settings = server.admin(Request::get("/api/sites/acme/site/settings"));
    assert_eq!(settings.json()["docs"], true);
}

#[test]
fn a_store_a_lock_file_a_built_folder_and_derived_commits_of_version_1() {
    let project = unpacked(&["publishing-1"]);
    assert_eq!(project.run(&["restore", "--locked"]).ok().stderr, "");
    let project = project.built();
    assert_eq!(project.article("a.html"), "<p>Shared words.</p>");
    assert_eq!(project.output("prices.json"), "[12]\n");
    let listed_in_stored_manifest = project.out().join("old.html");
    assert!(!listed_in_stored_manifest.exists());

    // The mirror's tip cannot be built, so what was last published goes live again.
    let server = serve(&project, &["git://127.0.0.1:1/built.git"]);
    assert_says(&server.get("/").text(), &["Second"]);
    let commits = server.get("/commits.api").json();
    assert_eq!(commits.as_array().unwrap().len(), 2);
}

#[test]
fn a_newer_store_cache_or_manifest_is_refused_and_left_untouched() {
    for path in [
        "data/store.json",
        "out/.manifest.json",
        "data/builds/cache.sqlite",
    ] {
        let project = unpacked(&["publishing-1"]);
        let file = project.home().join(path);
        let mut newer = br#"{"version": 2}"#.to_vec();
        if path.ends_with(".sqlite") {
            newer = fs::read(&file).unwrap();
            newer[SQLITE_VERSION_OFFSET] = 2;
        }
        fs::write(&file, &newer).unwrap();
        project.build(&[]).fails(&["version 2", "upgrade"]);
        assert!(fs::read(&file).unwrap() == newer, "{path}");
    }
}

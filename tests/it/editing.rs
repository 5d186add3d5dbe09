//! Changing a site through the management API.

use crate::admin::{add_site, empty_server, status_of};
use crate::fixture::*;
use serde_json::{Value, json};
use std::fs;

fn edit(server: &Server, changes: &Value) -> Response {
    let mut request = Request::post("/api/sites/a/b", &changes.to_string());
    request.method = "PATCH".into();
    server.admin(request)
}

fn settings(server: &Server) -> Response {
    server.admin(Request::get("/api/sites/a/b/settings"))
}

fn registry(server: &Server) -> Value {
    serde_json::from_slice(&fs::read(server.data().join("registry.json")).unwrap()).unwrap()
}

fn state_folders(server: &Server) -> usize {
    fs::read_dir(server.data().join("sources")).unwrap().count()
}

#[test]
fn an_edit_is_in_force_when_it_is_answered_and_keeps_the_secrets_that_it_does_not_name() {
    let repo = Repo::with(&[("a", "tagged")]);
    repo.git(&["tag", "v1", "main"]);
    repo.write("a", "newest").commit("Second");
    let remote = Mock::of_git_for(&repo, "deployer", "hunter1");
    let source = format!("http://deployer:hunter1@{}/site.git", remote.address);
    let mut server = empty_server();
    let site = json!({
        "name": "a/b",
        "source": source,
        "branch": "main",
        "domain": "old.example",
        "poll_interval": 86400,
        "webhook_secret": "hunter2",
    });
    assert_eq!(add_site(&server, &site).status, 201);
    assert_eq!(server.get("/a/b/a").text(), "newest");

    let shown_source = settings(&server).json()["source"].clone();
    let changes = json!({"source": shown_source, "ref": "v1", "domains": ["new.example"]});
    let answer = edit(&server, &changes);
    assert_eq!(answer.json()["state"], "live", "{}", answer.text());
    assert!(!answer.text().contains("hunter"));
    assert_eq!(registry(&server)["version"], 2);
    let deliver = |server: &Server, secret: &str| {
        let delivery = Request::post("/a/b/webhook.api", "{}").with("x-gitlab-token", secret);
        server.send(delivery).status
    };
    for _ in 0..2 {
        let on_host = |host| server.send(Request::get("/a").without("host").with("host", host));
        assert_eq!(on_host("new.example").text(), "tagged");
        assert_eq!(on_host("old.example").status, 404);
        assert_eq!(deliver(&server, "hunter2"), 202);
        server.restart();
    }
    let shown = settings(&server);
    assert_eq!(shown.json()["branch"], Value::Null);
    assert_eq!(shown.json()["secrets"], json!(["source", "webhook_secret"]));
    assert!(!shown.text().contains("hunter"));

    let changes = json!({"ref": null, "webhook_secret": "hunter3"});
    assert_eq!(edit(&server, &changes).status, 200);
    assert_eq!(registry(&server)["version"], 1);
    assert_eq!(deliver(&server, "hunter2"), 401);
    repo.write("a", "pushed").commit("Third");
    assert_eq!(deliver(&server, "hunter3"), 202);
    server.await_text("/a/b/a", "pushed");
}

#[test]
fn docs_can_be_turned_on_and_off_for_one_site() {
    let repo = Repo::with(&[("README.md", "# Pumps")]);
    let mut server = empty_server();
    let site = json!({"name": "a/b", "source": repo.path, "docs": true});
    assert_eq!(add_site(&server, &site).status, 201);
    assert_eq!(registry(&server)["version"], 4);
    server.restart();
    assert_says(&server.get("/a/b/").text(), &["Pumps</h1>"]);
    assert_eq!(settings(&server).json()["docs"], true);

    assert_eq!(edit(&server, &json!({"docs": "perhaps"})).status, 400);
    assert_eq!(edit(&server, &json!({"docs": null})).status, 200);
    assert_eq!(registry(&server)["version"], 1);
    assert_eq!(server.get("/a/b/README.md").text(), "# Pumps");
}

#[test]
fn a_failed_edit_changes_nothing() {
    let repo = Repo::with(&[("a", "1")]);
    let empty = Repo::new();
    let silent = Mock::new(|_| Reply::status(404));
    let server = empty_server();
    let other = json!({"name": "c/d", "source": repo.path, "domain": "taken.example"});
    add_site(&server, &other);
    add_site(&server, &json!({"name": "a/b", "source": repo.path}));
    assert_eq!(server.get("/a/b/a").text(), "1");
    assert_eq!(server.get("/c/d/a").text(), "1");
    let before = registry(&server);

    for (changes, status, cause) in [
        (json!({"name": "x/y"}), 400, "cannot be changed"),
        (json!({"brnach": "x"}), 400, "unknown key"),
        (json!({"source": null}), 400, "source"),
        (json!({"poll_interval": 0}), 400, "poll interval"),
        (json!({"branch": "a", "ref": "b"}), 400, "both"),
        (json!({"push": {"env": "HOME"}}), 400, "environment"),
        (json!({"source": repo.home()}), 400, "neither"),
        (json!({"domain": "taken.example"}), 409, "already"),
        (json!({"ref": "v9"}), 400, "no branch or tag"),
        (json!({"source": empty.path}), 400, "no commit"),
        (json!({"source": silent.url()}), 400, "cannot fetch"),
    ] {
        let answer = edit(&server, &changes);
        assert_eq!(answer.status, status, "{changes}: {}", answer.text());
        assert_says(&answer.text(), &[cause]);
        assert_eq!(server.get("/a/b/a").text(), "1");
        assert_eq!(registry(&server), before);
        assert_eq!(state_folders(&server), 2);
    }

    // The new settings work, and cannot be stored.
    let lock = server.data().join("registry.lock");
    fs::remove_file(&lock).unwrap();
    fs::create_dir(&lock).unwrap();
    assert!(edit(&server, &json!({"domain": "new.example"})).status >= 500);
    assert_eq!(status_of(&server, "a/b")["domains"], json!([]));

    repo.write("a", "2").commit("Second");
    server.await_text("/a/b/a", "2");
}

#[test]
fn another_source_replaces_the_stored_state_and_a_configured_site_is_not_edited() {
    let old = Repo::with(&[("a", "old")]);
    let new = Repo::with(&[("a", "new")]);
    let server = empty_server();
    assert_eq!(edit(&server, &json!({})).status, 404);
    add_site(&server, &json!({"name": "a/b", "source": old.path}));
    assert_eq!(edit(&server, &json!({"source": new.path})).status, 200);
    assert_eq!(server.get("/a/b/a").text(), "new");
    assert_eq!(state_folders(&server), 1);
    new.write("a", "newer").commit("Second");
    server.await_text("/a/b/a", "newer");

    let config = old.home().join("sites.toml");
    fs::write(&config, "[[site]]\nname = 'a/b'\nsource = 'site.git'\n").unwrap();
    let flags = ["--admin-listen", "127.0.0.1:0", "--config"];
    let server = Server::launch(|serve| serve.args(flags).arg(&config)).unwrap();
    assert_eq!(edit(&server, &json!({})).status, 409);
    assert_eq!(settings(&server).status, 409);
}

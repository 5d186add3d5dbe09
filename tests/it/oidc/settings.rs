//! The flags, a site's keys, and the client's secret.

use super::site::{ada, sent_along, staff_site, staff_status};
use crate::admin::{add_site, empty_server};
use crate::fixture::*;
use serde_json::{Value, json};
use std::fs;

/// Signs in at `/a/b/`, and gives the browser and the status of the callback.
fn sign_in_to_site(login: &LoginService, server: &Server, claims: &Value) -> (CookieJar, u16) {
    server.await_text("/a/b/open", "1");
    let mut browser = CookieJar::default();
    let callback = login.approve(&browser.open(server, "/a/b/oidc.api"), claims);
    let status = browser.open(server, &callback).status;
    (browser, status)
}

#[test]
fn the_secret_goes_the_way_that_the_provider_takes_and_a_wrong_one_is_named_in_the_log() {
    let repo = staff_site();
    let file = repo.home().join("secret");
    let from_file = ["--oidc-client-secret-file", file.to_str().unwrap()];
    let methods = "token_endpoint_auth_methods_supported";

    let login = LoginService::start();
    login.behaviour().discovery[methods] = json!(["client_secret_post"]);
    fs::write(&file, format!("\u{feff}{CLIENT_SECRET}\r\n")).unwrap();
    let server = login.serve(&repo.path, &from_file);
    assert_eq!(login.sign_in(&server, &ada()).1.status, 303);

    fs::write(&file, "hunter2").unwrap();
    let server = login.serve(&repo.path, &from_file);
    assert_eq!(login.sign_in(&server, &ada()).1.status, 502);
    server.await_log("invalid_client");
    assert!(!server.log().contains("hunter2"));

    login.behaviour().discovery[methods] = json!(["none"]);
    let with_slash = format!("--oidc-issuer={}/", login.issuer);
    let flags = [&with_slash, "--oidc-client-id=docs", "--oidc-scopes=groups"];
    let server = Server::with(&repo.path, &flags);
    assert_eq!(
        sent_along(&server.get("/oidc.api"), "scope"),
        "openid groups"
    );
    assert_eq!(login.sign_in(&server, &ada()).1.status, 303);
}

#[test]
fn flags_that_cannot_work_stop_the_start() {
    let repo = staff_site();
    let refusal = |issuer: &str, more: &[&str]| {
        let flags = ["--oidc-issuer", issuer, "--oidc-client-id", "docs"];
        Server::refuses(&repo.path, &[&flags, more].concat())
    };
    for issuer in [
        "id.example",
        "http://id.example",
        "https://id.example/.well-known/openid-configuration",
    ] {
        refusal(issuer, &[]).fails(&["not a plain https URL"]);
    }
    refusal("https://accounts.google.com", &[]).fails(&["anyone", "--email-group"]);
    refusal("https://id.example", &["--oidc-client-secret-file=absent"]).fails(&["absent"]);
}

#[test]
fn a_site_without_a_provider_has_neither_route() {
    let repo = staff_site();
    let server = Server::start(&repo);
    for route in ["/oidc.api", "/oidc-callback.api?state=a&code=b"] {
        assert_eq!(server.get(route).status, 404);
    }
    let page = CookieJar::default().open(&server, "/staff/x");
    assert!(!page.text().contains("oidc.api"));
}

#[test]
fn a_site_has_its_own_provider_or_the_servers_and_neither_signs_in_to_the_other() {
    let repo = staff_site();
    let (own, servers) = (LoginService::start(), LoginService::start());
    fs::write(repo.home().join("secret"), CLIENT_SECRET).unwrap();
    let config = repo.home().join("sites.toml");
    let sites = format!(
        "[[site]]\nname = 'a/b'\nsource = {path:?}\noidc_issuer = '{issuer}'\n\
         oidc_client_id = 'docs'\noidc_client_secret_file = 'secret'\ngroups_claim = 'roles'\n\
         [[site]]\nname = 'a/c'\nsource = {path:?}\n",
        path = repo.path,
        issuer = own.issuer,
    );
    fs::write(&config, sites).unwrap();
    let server = Server::launch(|serve| {
        serve.args(["--oidc-issuer", &servers.issuer, "--oidc-client-id", "docs"]);
        serve.arg("--config").arg(&config)
    });
    let server = server.unwrap();
    server.await_text("/a/c/open", "1");

    let (mut browser, _) = sign_in_to_site(&own, &server, &json!({"roles": "staff"}));
    assert_eq!(browser.open(&server, "/a/b/staff/x").status, 200);
    assert_eq!(browser.open(&server, "/a/c/staff/x").status, 401);

    let callback = servers.approve(&browser.open(&server, "/a/c/oidc.api"), &ada());
    own.mock.requests();
    let at_other_site = callback.replace("/a/c/", "/a/b/");
    assert_eq!(browser.open(&server, &at_other_site).status, 400);
    assert!(own.mock.requests().is_empty(), "it was sent another's code");
}

#[test]
fn sessions_end_when_their_provider_is_taken_away() {
    let repo = staff_site();
    let login = LoginService::start();
    let (mut browser, _) = login.sign_in(&login.serve(&repo.path, &[]), &ada());
    assert_eq!(
        staff_status(&mut browser, &login.serve(&repo.path, &[])),
        200
    );
    assert_eq!(staff_status(&mut browser, &Server::start(&repo)), 401);
}

#[test]
fn the_api_sets_a_provider_and_never_hands_its_secret_to_another() {
    let repo = staff_site();
    let login = LoginService::start();
    let mut server = empty_server();
    let site = json!({
        "name": "a/b",
        "source": repo.path,
        "oidc_issuer": login.issuer,
        "oidc_client_id": "docs",
        "oidc_client_secret": CLIENT_SECRET,
    });
    for (key, value, reason) in [
        ("oidc_client_secret", json!({"env": "HOME"}), "environment"),
        (
            "oidc_client_secret_file",
            json!(repo.home().join("secret")),
            "the server's files",
        ),
        ("oidc_issuer", json!(null), "both an issuer and a client id"),
    ] {
        let mut wrong = site.clone();
        wrong[key] = value;
        assert_says(&add_site(&server, &wrong).text(), &[reason]);
    }
    assert_eq!(add_site(&server, &site).status, 201);
    let registry = server.data().join("registry.json");
    let stored = || serde_json::from_slice::<Value>(&fs::read(&registry).unwrap()).unwrap();
    assert_eq!(stored()["version"], 3);
    server.restart();

    let edit = |changes: Value| {
        let mut request = Request::post("/api/sites/a/b", &changes.to_string());
        request.method = "PATCH".into();
        assert_eq!(server.admin(request).status, 200);
        server.admin(Request::get("/api/sites/a/b/settings"))
    };
    server.await_text("/a/b/open", "1");
    let settings = edit(json!({"groups_claim": "roles"}));
    assert_eq!(settings.json()["secrets"], json!(["oidc_client_secret"]));
    assert!(!settings.text().contains(CLIENT_SECRET));
    let (mut browser, _) = sign_in_to_site(&login, &server, &json!({"roles": ["staff"]}));
    assert_eq!(browser.open(&server, "/a/b/staff/x").status, 200);

    let other = LoginService::start();
    let settings = edit(json!({"oidc_issuer": other.issuer}));
    assert_eq!(settings.json()["secrets"], json!([]));
    assert_eq!(browser.open(&server, "/a/b/staff/x").status, 401);
    assert_eq!(sign_in_to_site(&other, &server, &ada()).1, 502);

    edit(json!({"oidc_issuer": null, "oidc_client_id": null, "groups_claim": null}));
    assert_eq!(stored()["version"], 1);
}

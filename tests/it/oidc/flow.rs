//! Sign-ins that succeed.

use super::site::{ada, sent_along, staff_site, staff_status};
use crate::fixture::*;
use serde_json::{Value, json};

fn session_of(browser: &CookieJar, server: &Server) -> Value {
    let request = Request::get("/sign-in.api").with("cookie", &browser.header());
    server.send(request).json()["session"].clone()
}

#[test]
fn a_reader_goes_from_a_restricted_address_to_the_provider_and_back() {
    let repo = staff_site();
    let login = LoginService::start();
    let server = login.serve(&repo.path, &[]);
    let mut browser = CookieJar::default();
    let page = browser.open(&server, "/staff/x?a=1");
    assert_eq!(page.status, 401);
    assert_says(
        &page.text(),
        &["oidc.api", "./staff/x?a=1", "Sign in with 127.0.0.1"],
    );
    assert!(!page.text().contains("password\""));
    assert_eq!(server.get("/sign-in.api").json()["offered"], true);

    let departure = browser.open(&server, "/oidc.api?return=./staff/x%3Fa%3D1");
    assert_says(departure.header("cache-control"), &["no-store"]);
    assert_says(
        departure.header("set-cookie"),
        &["HttpOnly", "SameSite=Lax"],
    );
    assert_eq!(sent_along(&departure, "scope"), "openid profile email");
    let redirect_uri = format!("http://{}/oidc-callback.api", server.address);
    assert_eq!(sent_along(&departure, "redirect_uri"), redirect_uri);
    assert_eq!(staff_status(&mut browser, &server), 401);

    let callback = login.approve(&departure, &ada());
    let arrival = browser.open(&server, &callback);
    assert_eq!(arrival.location_from(&callback), "/staff/x?a=1");
    assert_eq!(browser.0.keys().collect::<Vec<_>>(), ["branchline-session"]);
    assert_eq!(browser.open(&server, "/staff/x").text(), "2");
    let session = session_of(&browser, &server);
    assert_eq!(session["user"], "ada@acme.example");
    assert!(session["expires"].as_u64().unwrap() <= now() + 12 * 3600);
    assert!(!server.log().contains(CLIENT_SECRET));
}

#[test]
fn the_way_back_leads_to_the_branch_and_never_off_the_site() {
    let repo = staff_site();
    let login = LoginService::start();
    repo.git(&["branch", "next", "main"]);
    let server = login.serve(&repo.path, &[]);
    server.await_text("/next/open", "1");
    let too_long = format!("/oidc.api?return={}", "a/".repeat(1500));
    for (start, end) in [
        ("/next/oidc.api?return=./staff/x", "/next/staff/x"),
        ("/next/oidc.api?return=/next/staff/x", "/next/staff/x"),
        ("/oidc.api?return=//other.example/", "/"),
        ("/oidc.api?return=https://other.example/", "/"),
        (&too_long, "/"),
    ] {
        let mut browser = CookieJar::default();
        let callback = login.approve(&browser.open(&server, start), &ada());
        assert!(callback.starts_with("/oidc-callback.api?"), "{callback}");
        assert_eq!(
            browser.open(&server, &callback).location_from(&callback),
            end
        );
        assert_eq!(browser.open(&server, "/next/staff/x").status, 200);
    }
}

#[test]
fn replicas_finish_each_others_sign_ins_if_they_share_the_secret() {
    let repo = staff_site();
    let login = LoginService::start();
    let first = login.serve(&repo.path, &[]);
    let second = login.serve(&repo.path, &[]);
    let stranger = Server::launch(|serve| {
        serve.env(
            "BRANCHLINE_JWT_SECRET",
            "another secret, which is just as long as ours",
        );
        serve.args(["--oidc-issuer", &login.issuer, "--oidc-client-id", "docs"]);
        serve.arg(&repo.path)
    });
    let mut browser = CookieJar::default();
    let callback = login.approve(&browser.open(&first, "/oidc.api"), &ada());
    assert_eq!(browser.open(&stranger.unwrap(), &callback).status, 400);
    assert_eq!(browser.open(&second, &callback).status, 303);
    assert_eq!(staff_status(&mut browser, &first), 200);
}

#[test]
fn tabs_sign_in_side_by_side_and_abandoned_attempts_do_not_pile_up() {
    let repo = staff_site();
    let login = LoginService::start();
    let server = login.serve(&repo.path, &[]);
    let mut browser = CookieJar::default();
    let first = browser.open(&server, "/oidc.api?return=first");
    let second = browser.open(&server, "/oidc.api?return=second");
    for name in ["state", "nonce", "code_challenge"] {
        assert_ne!(sent_along(&first, name), sent_along(&second, name));
    }
    for _ in 0..10 {
        browser.open(&server, "/oidc.api");
    }
    assert_eq!(browser.0.len(), 3);
    let last = browser.open(&server, "/oidc.api?return=last");
    for (departure, end) in [(second, "/second"), (last, "/last"), (first, "/first")] {
        let callback = login.approve(&departure, &ada());
        assert_eq!(
            browser.open(&server, &callback).location_from(&callback),
            end
        );
    }
}

#[test]
fn what_the_id_token_lacks_is_taken_from_userinfo() {
    let repo = staff_site();
    let login = LoginService::start();
    let flags = [
        "--groups-claim=realm_access.roles",
        "--email-group=acme.example=staff",
    ];
    let server = login.serve(&repo.path, &flags);
    for userinfo in [
        json!({"sub": "u1", "realm_access": {"roles": ["staff"]}}),
        json!({"sub": "u1", "email": "ada@acme.example", "email_verified": true}),
    ] {
        login.behaviour().userinfo = userinfo;
        let (mut browser, _) = login.sign_in(&server, &json!({}));
        assert_eq!(staff_status(&mut browser, &server), 200);
    }
}

#[test]
fn of_more_groups_than_a_cookie_holds_those_that_the_rules_name_are_kept() {
    let repo = staff_site();
    let login = LoginService::start();
    let server = login.serve(&repo.path, &[]);
    let mut groups: Vec<String> = (0..200).map(|number| format!("{number:036}")).collect();
    groups.push("staff".into());
    let claims = json!({"groups": groups, "name": "é".repeat(5000)});
    let (mut browser, _) = login.sign_in(&server, &claims);
    assert_eq!(staff_status(&mut browser, &server), 200);
    assert_eq!(session_of(&browser, &server)["groups"], json!(["staff"]));
}

#[test]
fn a_reader_without_the_group_is_told_so_under_a_name_that_stays_text() {
    let repo = staff_site();
    let login = LoginService::start();
    let server = login.serve(&repo.path, &[]);
    let (mut browser, _) = login.sign_in(&server, &json!({"name": "<i>Eve</i>\r\nX: y"}));
    let page = browser.open(&server, "/staff/x");
    assert_eq!(page.status, 403);
    assert_says(&page.text(), &["&lt;i&gt;Eve", "Sign out"]);
}

#[test]
fn an_account_does_not_get_the_groups_or_a_token_of_the_user_with_its_name() {
    let repo = Repo::with(&[
        ("locomote.json", &staff_rules(&["staff"])),
        ("staff/x", "2"),
    ]);
    let login = LoginService::start();
    let server = login.serve(&repo.path, &[]);
    let page = CookieJar::default().open(&server, "/staff/x");
    assert_says(&page.text(), &["oidc.api", "current-password"]);

    let (mut browser, _) = login.sign_in(&server, &json!({"preferred_username": "editor"}));
    assert_eq!(staff_status(&mut browser, &server), 403);
    let request = Request::post("/authenticate.api", "token=60").with("cookie", &browser.header());
    assert_eq!(server.send(request).json()["token"], Value::Null);
}

#[test]
fn behind_a_proxy_the_redirect_uri_and_the_cookies_are_for_https() {
    let repo = staff_site();
    let login = LoginService::start();
    let server = login.serve(&repo.path, &[]);
    let request = Request::get("/oidc.api").with("host", "docs.example");
    let departure = server.send(request.with("x-forwarded-proto", "https"));
    let redirect_uri = "https://docs.example/oidc-callback.api";
    assert_eq!(sent_along(&departure, "redirect_uri"), redirect_uri);

    let flags = ["--public-url=https://docs.example", "--domain=www.example"];
    let server = login.serve(&repo.path, &flags);
    let on_domain = server.send(Request::get("/oidc.api").with("host", "www.example"));
    assert_eq!(
        sent_along(&on_domain, "redirect_uri"),
        "https://www.example/oidc-callback.api"
    );
    let mut browser = CookieJar::default();
    let departure = browser.open(&server, "/oidc.api");
    assert_eq!(sent_along(&departure, "redirect_uri"), redirect_uri);
    assert_says(departure.header("set-cookie"), &["__Host-", "; Secure"]);
    browser.open(&server, &login.approve(&departure, &ada()));
    assert_eq!(
        browser.0.keys().collect::<Vec<_>>(),
        ["__Host-branchline-session"]
    );
    assert_eq!(staff_status(&mut browser, &server), 200);
}

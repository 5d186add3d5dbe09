//! Sign-ins that fail: what the reader is told, what is logged, and what goes on meanwhile.

use super::site::{ada, sent_along, staff_site, staff_status};
use crate::fixture::*;
use serde_json::{Value, json};

const DISCOVERY: &str = "/.well-known/openid-configuration";

/// Goes the whole way, and asserts that it ends on the sign-in page, with no session.
#[track_caller]
fn refused(login: &LoginService, server: &Server, claims: &Value) -> Response {
    let (mut browser, page) = login.sign_in(server, claims);
    assert_eq!(browser.header(), "", "{claims}");
    assert_eq!(staff_status(&mut browser, server), 401);
    assert_says(&page.text(), &["role=\"alert\"", "oidc.api"]);
    page
}

#[test]
fn an_id_token_that_is_not_for_this_sign_in_starts_no_session() {
    let repo = staff_site();
    let login = LoginService::start();
    let server = login.serve(&repo.path, &[]);
    for (claims, reason) in [
        (json!({"iss": "https://other.example"}), "another issuer"),
        (json!({"aud": "other"}), "another client"),
        (
            json!({"aud": ["docs", "other"], "azp": "other"}),
            "another client",
        ),
        (json!({"nonce": "other"}), "lacks the nonce"),
        (json!({"nonce": null}), "lacks the nonce"),
        (json!({"exp": now() - 600}), "has expired"),
        (json!({"sub": null}), "valid sub"),
        (json!({"sub": "u2"}), "userinfo is of another user"),
        (
            json!({"_claim_names": {"groups": "src1"}}),
            "groups overage",
        ),
    ] {
        let page = refused(&login, &server, &claims);
        assert_eq!(page.status, 502, "{claims}");
        assert_says(&page.text(), &["log has the reason"]);
        server.await_log(reason);
    }
    login.behaviour().key.secret = Key::new(2).secret;
    refused(&login, &server, &ada());
    server.await_log("not signed with one of the provider's keys");
}

#[test]
fn an_answer_counts_once_and_only_in_the_browser_that_asked_for_it() {
    let repo = staff_site();
    let login = LoginService::start();
    let server = login.serve(&repo.path, &[]);
    let mut browser = CookieJar::default();
    let callback = login.approve(&browser.open(&server, "/oidc.api"), &ada());

    let mut other = CookieJar::default();
    let page = other.open(&server, &callback);
    assert_eq!(page.status, 400);
    assert_says(&page.text(), &["Allow cookies", "try again"]);
    server.await_log("no cookie of a sign-in with this state");
    other.open(&server, "/oidc.api");
    assert_eq!(other.open(&server, &callback).status, 400);

    let mut copy = browser.clone();
    let mut misled = browser.clone();
    let from_elsewhere = format!("{callback}&iss=https://other.example");
    assert_eq!(misled.open(&server, &from_elsewhere).status, 400);
    assert_eq!(browser.open(&server, &callback).status, 303);
    assert_eq!(copy.open(&server, &callback).status, 400);
    server.await_log("invalid_grant");
    for mut refused in [other, copy, misled] {
        assert_eq!(staff_status(&mut refused, &server), 401);
    }
}

#[test]
fn a_code_is_of_no_use_in_another_attempt_and_wrong_codes_are_throttled() {
    let repo = staff_site();
    let login = LoginService::start();
    let server = login.serve(&repo.path, &[]);
    let callback = login.approve(&CookieJar::default().open(&server, "/oidc.api"), &ada());
    let code = parameter(&Request::get(&callback), "code").unwrap();
    let mut browser = CookieJar::default();
    let state = sent_along(&browser.open(&server, "/oidc.api"), "state");
    let request = browser.navigation(&format!("/oidc-callback.api?state={state}&code={code}"));
    assert_eq!(server.send(request.clone()).status, 400);

    eventually("it is throttled", || {
        server.send(request.clone()).status == 429
    });
}

#[test]
fn the_providers_own_words_go_to_the_log_as_one_line_and_not_to_the_page() {
    let repo = staff_site();
    let login = LoginService::start();
    let server = login.serve(&repo.path, &[]);
    for (error, status, advice) in [
        ("access_denied", 403, "for access"),
        ("temporarily_unavailable", 503, "in a few minutes"),
        ("invalid_scope", 502, "log has the reason"),
    ] {
        let mut browser = CookieJar::default();
        let state = sent_along(&browser.open(&server, "/oidc.api?return=staff/x"), "state");
        let query = format!("state={state}&error={error}&error_description=Call%0Aus");
        let page = browser.open(&server, &format!("/oidc-callback.api?{query}"));
        assert_eq!(page.status, status);
        assert_says(&page.text(), &[advice, "./staff/x"]);
        assert!(!page.text().contains("Call"));
        server.await_log(&format!(r#""{error}": "Call\nus""#));
    }
}

#[test]
fn with_email_groups_an_account_that_gets_no_group_is_not_signed_in() {
    let repo = staff_site();
    let login = LoginService::start();
    let server = login.serve(&repo.path, &["--email-group=acme.example=staff"]);
    for (email, is_verified) in [("eve@other.example", true), ("eve@acme.example", false)] {
        let claims = json!({"email": email, "email_verified": is_verified});
        assert_eq!(refused(&login, &server, &claims).status, 403);
        server.await_log(&format!("\"{email}\" has no group"));
    }
}

#[test]
fn a_discovery_document_that_cannot_be_trusted_sends_nobody_anywhere() {
    let repo = staff_site();
    for (key, value, reason) in [
        ("issuer", json!("https://other.example"), "calls itself"),
        (
            "authorization_endpoint",
            json!("javascript:alert(1)"),
            "is no https URL",
        ),
        (
            "token_endpoint",
            json!("http://id.example/token"),
            "is no https URL",
        ),
        ("jwks_uri", json!(null), "the expected JSON"),
    ] {
        let login = LoginService::start();
        login.behaviour().discovery[key] = value;
        let server = login.serve(&repo.path, &[]);
        let page = server.get("/oidc.api");
        assert_eq!((page.status, page.header("location")), (502, ""));
        server.await_log(reason);
    }
}

#[test]
fn while_the_provider_is_down_public_files_and_open_sessions_go_on() {
    let repo = staff_site();
    let login = LoginService::start();
    let mut server = login.serve(&repo.path, &[]);
    let (mut signed_in, _) = login.sign_in(&server, &ada());
    for path in ["/token", "/keys", "/userinfo"] {
        login.behaviour().fault = Some((path, 502));
        assert_eq!(refused(&login, &server, &json!({})).status, 503, "{path}");
    }

    login.behaviour().fault = Some((DISCOVERY, 503));
    server.restart();
    assert_eq!(server.get("/open").text(), "1");
    assert_eq!(staff_status(&mut signed_in, &server), 200);
    let page = server.get("/oidc.api");
    assert_eq!(page.status, 503);
    assert_says(&page.text(), &["cannot be reached", "Try again"]);
    server.await_log("openid-configuration answers 503");

    login.behaviour().fault = None;
    eventually("sign-ins begin again", || {
        server.get("/oidc.api").status == 303
    });
}

#[test]
fn while_the_provider_hangs_no_other_request_waits() {
    let repo = staff_site();
    let login = LoginService::start();
    let server = login.serve(&repo.path, &["--workers", "1"]);
    let (mut signed_in, _) = login.sign_in(&server, &ada());
    let mut browser = CookieJar::default();
    let callback = login.approve(&browser.open(&server, "/oidc.api"), &ada());
    login.behaviour().fault = Some(("/token", 0));
    login.mock.requests();

    // More than the server has blocking threads.
    let request = browser.navigation(&callback);
    let start = |_| request.start(&server.address).unwrap();
    let _waiting: Vec<_> = (0..70).map(start).collect();
    eventually("the provider is asked", || {
        !login.mock.requests().is_empty()
    });

    // Neither file is cached, so both need a blocking thread.
    assert_eq!(server.get("/open").text(), "1");
    assert_eq!(staff_status(&mut signed_in, &server), 200);
    assert!(!server.log().contains("has failed"), "they waited");
}

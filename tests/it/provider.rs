//! An identity provider's tokens, also while its keys rotate or cannot be fetched.

use crate::fixture::*;
use serde_json::{Value, json};

impl Key {
    fn token(&self) -> String {
        self.sign(&claims())
    }
}

/// No two are the same, so the server never answers from what it remembers.
fn claims() -> Value {
    json!({
        "sub": "reader",
        "exp": now() + 600,
        "groups": "staff",
        "iss": "idp",
        "aud": "docs",
        "jti": fastrand::u64(..),
    })
}

fn always(response: Response) -> impl Fn(&Request) -> Reply + Send + Sync + 'static {
    move |_| Reply::Whole(response.clone())
}

fn staff_site() -> Repo {
    Repo::with(&[
        ("locomote.json", &staff_rules(&[])),
        ("open", "1"),
        ("staff/x", "2"),
    ])
}

fn launch(repo: &Repo, jwks: &str) -> Result<Server, Run> {
    Server::launch(|serve| {
        serve
            .arg(&repo.path)
            .args(["--workers", "1", "--jwks", jwks]);
        serve.args(["--jwt-issuer", "idp", "--jwt-audience", "docs"])
    })
}

fn request_with(token: &str) -> Request {
    Request::get("/staff/x").with("authorization", &format!("Bearer {token}"))
}

fn status(server: &Server, token: &str) -> u16 {
    server.send(request_with(token)).status
}

#[test]
fn its_tokens_are_checked_and_its_keys_can_rotate() {
    let old = Key::new(1).without_id();
    let new = Key::new(2).without_id();
    let provider = Mock::new(always(old.key_set()));
    let repo = staff_site();
    let server = launch(&repo, &provider.url()).unwrap();
    assert_eq!(status(&server, &old.token()), 200);
    assert_eq!(status(&server, &new.token()), 401);
    for claim in ["iss", "aud"] {
        for value in [json!("other"), json!(null)] {
            let mut claims = claims();
            claims[claim] = value;
            assert_eq!(status(&server, &old.sign(&claims)), 401, "{claims}");
        }
    }

    provider.set(always(new.key_set()));
    assert_eq!(status(&server, &new.token()), 200, "at the first try");
    assert_eq!(status(&server, &old.token()), 401);
}

#[test]
fn a_source_that_is_no_key_set_stops_the_start() {
    let repo = staff_site();
    let provider = Mock::new(always(Response::new(200, "<html>")));
    let refusal = |jwks: &str| launch(&repo, jwks).err().expect("the server started");
    refusal(&provider.url()).fails(&["not a JWKS"]);
    provider.set(always(Response::new(200, " ".repeat(2 << 20))));
    refusal(&provider.url()).fails(&["past the limit of 1048576 bytes"]);
    refusal("absent.json").fails(&["absent.json"]);
    provider.set(always(Response::new(301, "").with("location", "/again")));
    refusal(&provider.url()).fails(&["redirects more than 5 times"]);
}

#[test]
fn a_key_set_that_has_moved_is_followed() {
    let key = Key::new(1);
    let key_set = key.key_set();
    let provider = Mock::new(move |request| match request.target.as_str() {
        "/" => Reply::Whole(Response::new(301, "").with("location", "/v2/")),
        "/v2/" => Reply::Whole(Response::new(307, "").with("location", "keys")),
        "/v2/keys" => Reply::Whole(key_set.clone()),
        _ => Reply::Hangup,
    });
    let repo = staff_site();
    let server = launch(&repo, &provider.url()).unwrap();
    assert_eq!(status(&server, &key.token()), 200);
}

#[test]
fn public_files_are_served_though_it_is_down_at_the_start() {
    let key = Key::new(1);
    let repo = staff_site();
    let nobody_listens = format!("http://{}/", free_address());
    let server = launch(&repo, &nobody_listens).unwrap();
    assert_eq!(server.get("/open").status, 200);

    let provider = Mock::new(always(Response::new(502, "")));
    let server = launch(&repo, &provider.url()).unwrap();
    assert_eq!(server.get("/open").status, 200);
    assert_eq!(status(&server, &key.token()), 503);
    server.await_log("the key set of --jwks cannot be fetched");

    provider.set(always(key.key_set()));
    assert_eq!(status(&server, &key.token()), 200);
}

#[test]
fn a_new_key_during_an_outage_gets_503_and_purges_nothing() {
    let old = Key::new(1);
    let new = Key::new(2);
    let provider = Mock::new(always(old.key_set()));
    let repo = staff_site();
    let server = launch(&repo, &provider.url()).unwrap();
    provider.set(|_| Reply::Hangup);
    let unknown = server.send(request_with(&new.token()));
    assert_eq!((unknown.status, unknown.header("retry-after")), (503, "2"));
    assert_eq!(status(&server, &old.token()), 200);
    let forger = Key {
        id: old.id.clone(),
        ..Key::new(3)
    };
    assert_eq!(status(&server, &forger.token()), 401);

    // The provider comes back once the client has been refused.
    let proxy = Mock::before(&server.address);
    let folder = Folder::of(proxy.url()).with("BRANCHLINE_TOKEN", &old.token());
    folder.sync(&[]).ok();
    let new_key_set = new.key_set();
    proxy.tamper(&server.address, move |_, response| {
        provider.set(always(new_key_set.clone()));
        Reply::Whole(response)
    });
    proxy.requests();
    let folder = folder.with("BRANCHLINE_TOKEN", &new.token());
    assert_eq!(folder.sync(&["--purge-on-denied"]).counts(), [0; 4]);
    assert!(proxy.requests().len() > 1, "the client was never refused");
    assert_eq!(folder.paths(), ["open", "staff/x"]);
}

#[test]
fn while_it_hangs_tokens_wait_for_one_fetch_and_files_do_not_wait() {
    let known = Key::new(1);
    let provider = Mock::new(always(known.key_set()));
    let repo = staff_site();
    let server = launch(&repo, &provider.url()).unwrap();
    provider.requests();
    provider.set(|_| Reply::Stall(Response::new(200, "{}"), 0));

    // More than the server has blocking threads, and more than it allows failures.
    let request = request_with(&Key::new(2).token());
    let start = |_| request.start(&server.address).unwrap();
    let waiting: Vec<_> = (0..70).map(start).collect();
    eventually("the keys are asked for", || !provider.requests().is_empty());

    // Neither is cached, so both need a blocking thread.
    assert_eq!(server.get("/open").text(), "1");
    assert_eq!(status(&server, &known.token()), 200);
    assert!(!server.log().contains("cannot be fetched"), "they waited");
    for stream in waiting {
        assert_eq!(Response::read(stream, false).unwrap().status, 503);
    }
    assert!(provider.requests().is_empty());
}

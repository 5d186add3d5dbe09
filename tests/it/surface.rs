//! What programs are written against. These snapshots may gain lines, and never lose one.

use crate::fixture::*;
use branchline::protocol::Record;
use branchline::{ErrorKind, client, server};
use serde_json::Value;
use std::collections::BTreeSet;

const READER_ROUTES: [&str; 12] = [
    "updates.api",
    "updates.api?since=0000000&filter=none",
    "filesets.api",
    "filesets.api/pages/list",
    "commits.api",
    "search.api?s=word",
    "search.api?s=sectoin",
    "query.api?page.title=Word",
    "authenticate.api",
    "sign-in.api",
    "a?format=record",
    "unknown.api",
];

/// Of docs, in other formats than JSON.
const TEXT_ROUTES: [&str; 6] = [
    "sitemap.xml",
    "llms.txt",
    "llms-full.txt",
    "llms.zip",
    "a.md",
    "a.md?view=v1",
];

const ADMIN_ROUTES: [&str; 4] = [
    "api/sites/local/site",
    "api/sites/local/site/history",
    "api/sources",
    "api/sites/no/site",
];

/// The lines of the snapshot.
#[derive(Default)]
struct Surface {
    lines: BTreeSet<String>,
}

impl Surface {
    /// Adds the shape of one JSON value, or of several in a row.
    fn add_json(&mut self, name: &str, json: &str) {
        for value in serde_json::Deserializer::from_str(json).into_iter() {
            let mut value: Value = value.unwrap();
            // That is the user's own JSON.
            if let Some(record) = value.as_object_mut() {
                record.remove("data");
            }
            self.add_shape(&format!("{name} "), &value);
        }
    }

    /// Adds each path into a value, with its type.
    fn add_shape(&mut self, path: &str, value: &Value) {
        let kind = match value {
            Value::Object(members) => {
                for (key, member) in members {
                    self.add_shape(&format!("{path}.{key}"), member);
                }
                return;
            }
            Value::Array(items) if !items.is_empty() => {
                for item in items {
                    self.add_shape(&format!("{path}[]"), item);
                }
                return;
            }
            Value::Array(_) => "array",
            Value::String(_) => "string",
            Value::Number(_) => "number",
            Value::Bool(_) => "boolean",
            Value::Null => "null",
        };
        self.lines.insert(format!("{path}: {kind}"));
    }

    fn add_built_files(&mut self, project: &Project) {
        let group = project.json(".manifest.json")["files"][0]["group"].to_string();
        for (path, bytes) in project.outputs() {
            if path.ends_with(".json") && path != "locomote.json" {
                let text = String::from_utf8_lossy(&bytes).replace(&group, r#""GROUP""#);
                self.add_json(path.rsplit('/').next().unwrap(), &text);
            }
        }
    }

    fn add_reader_routes(&mut self, server: &Server) {
        for route in READER_ROUTES {
            let answer = server.get(&format!("/{route}"));
            self.add_json(&format!("GET {route}"), &answer.text());
        }
        let list_of_routes = &server.get("/unknown.api").json()["message"];
        self.lines.insert(list_of_routes.to_string());
    }

    /// Adds the status and the media type of the answer to `target`.
    fn add_answer(&mut self, server: &Server, name: &str, target: &str) {
        let answer = server.get(&format!("/{target}"));
        let media_type = answer.header("content-type");
        let line = format!("GET {name}: {} {media_type}", answer.status);
        self.lines.insert(line.trim_end().into());
    }

    fn add_admin_routes(&mut self, server: &Server) {
        for route in ADMIN_ROUTES {
            let answer = server.admin(Request::get(&format!("/{route}")));
            self.add_json(&format!("admin GET {route}"), &answer.text());
        }
        let description = server.admin(Request::get("/api/openapi.json")).json();
        for (route, methods) in description["paths"].as_object().unwrap() {
            for method in methods.as_object().unwrap().keys() {
                if method != "parameters" {
                    self.lines.insert(format!("admin route {method} {route}"));
                }
            }
        }
    }

    fn add_metrics(&mut self, server: &Server) {
        for line in server.admin(Request::get("/metrics")).text().lines() {
            if let Some(name_and_type) = line.strip_prefix("# TYPE ") {
                self.lines.insert(format!("metric {name_and_type}"));
            }
        }
    }
}

#[test]
fn routes_and_json_shapes_are_as_promised() {
    let config = "monikerRange: {a.md: v1, toc.md: v1}\nredirections: {old.md: /a}";
    let project = Project::with(&[
        ("locomote.json", r#"{"commitInfo": true}"#),
        ("docfx.yml", config),
        ("toc.md", "# Part\n## [A](a.md)"),
        ("a.md", "---\nuid: a\n---\n# Word\n[b](b.md)\n## Section"),
    ]);
    let mut surface = Surface::default();
    surface.add_json("build --json", &project.build(&[]).ok().stdout);
    surface.add_built_files(&project);

    let repo = Repo::from_folder(&project.source());
    let server = Server::with(&repo.path, &["--admin-listen", "127.0.0.1:0"]);
    surface.add_reader_routes(&server);
    for route in TEXT_ROUTES {
        surface.add_answer(&server, route, route);
    }
    surface.add_admin_routes(&server);
    surface.add_metrics(&server);
    let sync = Folder::of(server.url()).sync(&[]).ok();
    surface.add_json("sync --json", &sync.stdout);

    let lines = Vec::from_iter(surface.lines);
    insta::assert_snapshot!("shapes", lines.join("\n"));
}

#[test]
fn patches_sessions_and_replaced_assets_are_as_promised() {
    let repo = Repo::with(&[
        ("locomote.json", &staff_rules(&["staff"])),
        ("assets/app-0a1b2c3d.js", "old"),
    ]);
    let server = Server::start(&repo);
    let feed = server.feed("");
    let since = format!("since={}&group={}", feed.latest(), feed.fingerprint());
    repo.remove("assets/app-0a1b2c3d.js");
    repo.write("assets/app-4e5f6a7b.js", "new");
    server.await_commit(&repo.executable("run", "true").commit("Change"));

    let mut surface = Surface::default();
    let update = format!("updates.api?{since}&patch=all");
    surface.add_answer(&server, "updates.api?patch=all", &update);
    let patch = format!("run?v={}&patch=1", blob_id("true"));
    surface.add_answer(&server, "run?v=HASH&patch=1", &patch);
    for route in ["replaced.api", "run?format=record"] {
        let answer = server.get(&format!("/{route}"));
        surface.add_json(&format!("GET {route}"), &answer.text());
    }

    let cookie = server.sign_in(EDITORS_FORM);
    let (cookie_name, _value) = cookie.split_once('=').unwrap();
    surface.lines.insert(format!("cookie {cookie_name}"));
    let session = server.get_with_cookie(&cookie, "/sign-in.api");
    surface.add_json("GET sign-in.api", &session.text());
    let poll = format!("/updates.api?{since}&fresh=a&filter=run");
    let answer = server.get_with_cookie(&cookie, &poll);
    for (key, _) in form_urlencoded::parse(answer.header("branchline-answer").as_bytes()) {
        surface.lines.insert(format!("Branchline-Answer {key}"));
    }
    let exchange = Request::post("/authenticate.api", "token=60");
    let token = server.send(exchange.with("authorization", &basic("editor", "secret")));
    surface.add_json("POST authenticate.api", &token.text());

    let lines = Vec::from_iter(surface.lines);
    insta::assert_snapshot!("later_shapes", lines.join("\n"));
}

#[test]
fn every_limit_keeps_its_name() {
    let names = "file-size files path-bytes path-depth config-size config-depth request-head \
        api-body webhook-body feed-line feed-size filter-globs timeout fetch-timeout page-size \
        include-depth dependency-depth dependencies publish-window publish-cap history \
        build-cache spool keep-unused";
    for name in names.split(' ') {
        branchline::Limits::default().set(name, 60).unwrap();
    }
}

/// These fields keep their names and types, or this does not compile.
#[test]
fn the_options_for_tls_and_for_signing_in_are_checked_at_the_start() {
    let repo = Repo::with(&[("a", "1")]);
    let home = tempfile::tempdir().unwrap();
    let mut good = server::Options::default();
    good.source = Some(repo.path.clone());
    good.data = Some(home.path().join("data"));
    good.listen = "127.0.0.1:0".into();
    good.reference = Some("main".into());
    good.root = None::<String>;
    good.domains = vec!["docs.example.com".into()];
    good.preview_domain = Some("drafts.example.com".into());
    good.session_lifetime = std::time::Duration::from_secs(60);
    good.groups_claim = Some("roles".into());
    good.email_groups = vec!["example.com=staff".into()];
    good.oidc.issuer = Some("http://127.0.0.1:1".into());
    good.oidc.client_id = Some("docs".into());
    good.oidc.scopes = Some("email".into());
    good.tls.acme = false;
    good.tls.acme_directory = None::<String>;
    good.tls.acme_email = None::<String>;
    good.tls.http_listen = None::<String>;
    server::Server::start(&good).unwrap().stop().unwrap();

    let absent = Some(home.path().join("absent"));
    let mut slips = [good.clone(), good.clone(), good];
    slips[0].users = absent.clone();
    slips[1].oidc.client_secret_file = absent.clone();
    slips[2].tls.cert = absent.clone();
    slips[2].tls.key = absent;
    for options in slips {
        let message = server::Server::start(&options).unwrap_err().to_string();
        assert!(message.contains("absent"), "{message}");
    }
}

#[test]
fn a_program_starts_a_server_syncs_from_it_reads_its_feed_and_stops_it() {
    let repo = Repo::with(&[("a", "1")]);
    let home = tempfile::tempdir().unwrap();
    let mut options = server::Options::default();
    options.source = Some(repo.path.clone());
    options.data = Some(home.path().join("data"));
    options.listen = "127.0.0.1:0".into();
    options.admin_listen = Some("127.0.0.1:0".into());
    options.docs.all_dialects = true;
    let origin = server::Server::start(&options).unwrap();
    let address = between(origin.url(), "//", "/").to_owned();
    let admin_address = between(origin.admin_url().unwrap(), "//", "/").to_owned();

    let mut wanted = client::Options::default();
    wanted.url = Some(origin.url().into());
    wanted.limit_rate = std::num::NonZeroU64::new(1 << 30);
    let mut client = client::Client::open(home.path().join("copy"), wanted).unwrap();
    assert_eq!(client.refresh().unwrap().added, 1);
    let commit = repo.write("a", "2").commit("Change");
    assert_eq!(client.wait_and_refresh().unwrap().commit, commit);

    let feed = Request::get("/updates.api").send(&address).unwrap().text();
    let mut records = feed.lines().map(|line| Record::parse(line).unwrap());
    let Some(Record::Published {
        path, hash, size, ..
    }) = records.next()
    else {
        panic!("it does not begin with a file: {feed}");
    };
    assert_eq!(path.as_str(), "a");
    assert_eq!(hash.to_string(), blob_id("2"));
    assert_eq!(size, 1);
    let Some(Record::Latest(latest)) = records.next_back() else {
        panic!("it does not end with $latest: {feed}");
    };
    assert_eq!(latest.as_str(), commit);

    drop(client);
    origin.stop().unwrap();
    assert!(Request::get("/").send(&address).is_none());
    assert!(Request::get("/").send(&admin_address).is_none());

    options.home = Some(home.path().into());
    let error = server::Server::start(&options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Invalid);
}

#[test]
fn the_library_takes_every_option_and_refuses_what_the_flags_refuse() {
    let repo = Repo::with(&[("a", "1")]);
    let home = tempfile::tempdir().unwrap();
    let access_log = home.path().join("access.log");
    let mut good = server::Options::default();
    good.source = Some(repo.path.clone());
    good.data = Some(home.path().join("data"));
    good.listen = "127.0.0.1:0".into();
    good.poll_interval = std::time::Duration::from_secs(5);
    good.public_url = Some("https://docs.example.com".into());
    good.access_log = Some(access_log.clone());
    good.workers = Some(1);
    good.cache_size = 1 << 20;
    good.trust_proxy = true;
    good.docs.external_site = Some("https://www.example.com".into());

    let origin = server::Server::start(&good).unwrap();
    let address = between(origin.url(), "//", "/").to_owned();
    let request = Request::get("/a").with("X-Forwarded-For", "192.0.2.7");
    assert_eq!(request.send(&address).unwrap().text(), "1");
    origin.stop().unwrap();
    eventually("the request is logged", || {
        let log = std::fs::read_to_string(&access_log).unwrap();
        log.contains("192.0.2.7")
    });

    type Slip = fn(&mut server::Options);
    let slips: [(Slip, &str); 6] = [
        (|options| options.workers = Some(0), "workers"),
        (|options| options.poll_interval *= 0, "poll interval"),
        (|options| options.jwks = Some("keys.json".into()), "jwks"),
        (
            |options| options.public_url = Some("a".into()),
            "public_url",
        ),
        (
            |options| options.docs.external_site = Some("a".into()),
            "external site",
        ),
        (
            |options| options.push = options.source.take(),
            "`push` is that of `source`",
        ),
    ];
    for (slip, named) in slips {
        let mut options = good.clone();
        slip(&mut options);
        let message = server::Server::start(&options).unwrap_err().to_string();
        assert!(message.contains(named), "{message}");
    }
}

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
    surface.add_admin_routes(&server);
    surface.add_metrics(&server);
    let sync = Folder::of(server.url()).sync(&[]).ok();
    surface.add_json("sync --json", &sync.stdout);

    let lines = Vec::from_iter(surface.lines);
    insta::assert_snapshot!("shapes", lines.join("\n"));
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

//! `query.api` and `search.api`.

use crate::fixture::*;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::process::Child;

/// What cannot stand in a request line as it is.
const UNSAFE_IN_QUERY: &AsciiSet = &CONTROLS.add(b' ').add(b'"');

const SEARCH_FILE: &str = "search-2.sqlite";

/// The paths in a list of hits, each of which is a path or has one.
fn paths(answer: &Value) -> Vec<String> {
    let path_of = |hit: &Value| hit.as_str().or(hit["path"].as_str()).unwrap().to_owned();
    answer.as_array().unwrap().iter().map(path_of).collect()
}

/// Searches, and comes back for as long as the server says that it is still indexing.
fn search(server: &Server, words: &str, more_parameters: &str) -> Value {
    let words: String = form_urlencoded::byte_serialize(words.as_bytes()).collect();
    let target = format!("/search.api?s={words}{more_parameters}");
    let mut answer = server.get(&target);
    eventually("the text is indexed", || {
        if answer.status == 503 {
            answer = server.get(&target);
        }
        answer.status != 503
    });
    assert_eq!(answer.status, 200, "{}", answer.text());
    answer.json()
}

fn found(server: &Server, words: &str) -> Vec<String> {
    paths(&search(server, words, ""))
}

/// An answer of `query.api` as the table of cases writes it: `"error"`, or the paths in order.
/// Any record in the answer must be the feed's.
fn outcome_of_query(answer: &Response, records: &BTreeMap<String, Value>) -> Value {
    let body = answer.json();
    if answer.status == 400 && body["error"] == "bad_request" {
        return json!("error");
    }
    if let Some(lookup) = body.as_object() {
        for (path, record) in lookup {
            assert_eq!(*record, records[path]);
        }
        // Parsing has sorted the keys, so their order comes from the text.
        let mut paths: Vec<_> = lookup.keys().collect();
        paths.sort_by_key(|path| answer.text().find(&format!("{}:", json!(path))));
        return json!(paths);
    }
    for hit in body.as_array().unwrap() {
        if !hit.is_string() {
            assert_eq!(*hit, records[hit["path"].as_str().unwrap()]);
        }
    }
    json!(paths(&body))
}

/// The service worker's tests run the same table.
#[test]
fn every_query_case_gets_its_answer() {
    let table: Value = serde_json::from_str(include_str!("../query-cases.json")).unwrap();
    let repo = Repo::new();
    for (path, text) in table["files"].as_object().unwrap() {
        repo.write(path, text.as_str().unwrap());
    }
    repo.commit("Start");
    let server = Server::start(&repo);
    let records = server.feed("").files();

    for case in table["cases"].as_array().unwrap() {
        let query = utf8_percent_encode(case["query"].as_str().unwrap(), UNSAFE_IN_QUERY);
        let answer = server.get(&format!("/query.api?{query}"));
        let outcome = outcome_of_query(&answer, &records);
        assert_eq!(outcome, case["expect"], "{}", case["name"]);
    }
}

/// The service worker's tests run the same table. A case's `first` has fields of the first hit.
#[test]
fn every_search_case_gets_its_answer() {
    let table: Value = serde_json::from_str(include_str!("../search-cases.json")).unwrap();
    let repo = Repo::new();
    for (path, text) in table["files"].as_object().unwrap() {
        repo.write(path, text.as_str().unwrap());
    }
    repo.commit("Start");
    let server = Server::start(&repo);
    server.await_text("/search.api?s=about", "about.html");

    for case in table["cases"].as_array().unwrap() {
        let query = utf8_percent_encode(case["query"].as_str().unwrap(), UNSAFE_IN_QUERY);
        let hits = server.get(&format!("/search.api?{query}")).json();
        let mut found = paths(&hits);
        let mut expected = paths(&case["expect"]);
        if case["anyOrder"] == true {
            found.sort();
            expected.sort();
        }
        assert_eq!(found, expected, "{}", case["name"]);
        for (field, value) in case["first"].as_object().into_iter().flatten() {
            assert_eq!(hits[0][field], *value, "{}: {field}", case["name"]);
        }
    }
}

fn handbook() -> Repo {
    let rules = r#"{"filesets": [{"category": "notes", "include": "*.txt", "searchable": true}]}"#;
    let boats = "<title>Boats</title>\
                 <p>Mind the tide. The tide, the tide! Ask at the caf&eacute; for a table.</p>";
    let tides = "<title>Tide tables</title><nav>Boats</nav>\
                 <p>Read them &lt;before&gt; you leave.</p>";
    Repo::with(&[
        ("locomote.json", rules),
        ("a.html", boats),
        ("guide/tides.html", tides),
        ("ja.html", "<title>案内</title><p>東京タワーへの行き方</p>"),
        ("zh.html", "<title>指南</title><p>如何安装软件包</p>"),
        ("note.txt", "A note on ferries"),
        ("style.css", ".tide {}"),
    ])
}

#[test]
fn search_weighs_titles_folds_accents_and_finds_prefixes_chinese_and_japanese() {
    let repo = handbook();
    let server = Server::start(&repo);
    for (words, more, expected) in [
        ("tide", "", &["guide/tides.html", "a.html"][..]),
        ("TIDE", "&offset=1&limit=1", &["a.html"]),
        ("tide", "&p=guide/", &["guide/tides.html"]),
        ("cafe", "", &["a.html"]),
        ("tidé café", "", &["a.html"]),
        ("tide tab", "&m=exact", &["guide/tides.html"]),
        ("boats ferries", "", &[]),
        ("boats ferries", "&m=any", &["a.html", "note.txt"]),
        ("タワー", "", &["ja.html"]),
        ("安装", "", &["zh.html"]),
        ("装安", "", &[]),
        ("", "", &[]),
    ] {
        let hits = search(&server, words, more);
        assert_eq!(paths(&hits), expected, "{words}{more}");
    }
    let hit = json!({
        "path": "guide/tides.html",
        "title": "Tide tables",
        "excerpt": "Read them <before> you leave.",
        "words": ["leave"],
    });
    assert_eq!(search(&server, "leave", ""), json!([hit]));
    for refused in ["a&m=some", &"a.b.".repeat(21)] {
        assert_eq!(server.get(&format!("/search.api?s={refused}")).status, 400);
    }
}

#[test]
fn whatever_is_typed_is_words() {
    let repo = handbook();
    let server = Server::start(&repo);
    for words in [
        "\"ferries",
        "ferries*",
        "(ferries)",
        "-ferries",
        "^ferries",
        "ferries\0",
        "{ferries}:",
    ] {
        assert_eq!(found(&server, words), ["note.txt"], "{words}");
    }
    for words in [
        "ferries OR tide",
        "title:boats",
        "NEAR(tide table)",
        "'; DROP TABLE words; --",
        "*",
        "\"\"",
    ] {
        assert!(found(&server, words).is_empty(), "{words}");
    }
}

#[test]
fn search_is_never_behind_a_push_and_survives_a_damaged_file() {
    let repo = handbook();
    let mut server = Server::start(&repo);
    assert_eq!(found(&server, "ferries"), ["note.txt"]);

    repo.rename("note.txt", "moved.txt");
    repo.write("a.html", "<p>Ferries only");
    server.await_commit(&repo.commit("Second"));
    assert_eq!(found(&server, "ferries").len(), 2);
    assert!(found(&server, "boats").is_empty());
    assert_eq!(found(&server, "note"), ["moved.txt"]);

    server.kill();
    std::fs::write(server.state(SEARCH_FILE), noise(9, 9000)).unwrap();
    server.restart();
    assert_eq!(found(&server, "ferries").len(), 2);
}

#[test]
#[allow(clippy::disallowed_types)]
fn a_damaged_text_is_indexed_again_and_never_gives_an_empty_excerpt() {
    let repo = handbook();
    let server = Server::start(&repo);
    let healthy = search(&server, "ferries", "");
    assert_eq!(healthy[0]["excerpt"], "A note on ferries");
    for damage in [
        "UPDATE texts SET text = x'0badc0de'",
        "UPDATE texts SET text = x''",
        "DELETE FROM texts",
    ] {
        let file = rusqlite::Connection::open(server.state(SEARCH_FILE)).unwrap();
        file.execute_batch(damage).unwrap();
        drop(file);
        assert_eq!(search(&server, "ferries", ""), healthy, "{damage}");
    }
    assert_says(&server.log(), &[SEARCH_FILE, "is damaged"]);
}

/// A new search file numbers its texts anew, so each branch must stop using the old numbers.
#[test]
fn when_the_search_file_is_made_again_no_branch_shows_another_branchs_text() {
    let rules = r#"{"public": ["main", "next"]}"#;
    let repo = Repo::with(&[("locomote.json", rules), ("a.html", "<p>Boats of today")]);
    let main = repo.head();
    repo.on("next").write("a.html", "<p>Boats of tomorrow");
    repo.commit_onto(&[&main], "Look ahead");
    let server = Server::start(&repo);
    let on_main = "/search.api?s=boats";
    let on_next = "/next/search.api?s=boats";
    server.await_text(on_main, "of today");
    server.await_text(on_next, "of tomorrow");

    std::fs::remove_file(server.state(SEARCH_FILE)).unwrap();
    server.await_text(on_next, "of tomorrow");
    let hits = search(&server, "boats", "");
    assert_eq!(hits[0]["excerpt"], "Boats of today");
}

/// A process that keeps one core busy until it is dropped, or for a minute at most.
struct BusyCore(Child);

impl Drop for BusyCore {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_search_does_not_wait_for_background_indexing_on_a_busy_core() {
    let Some(taskset) = tool("taskset") else {
        return;
    };
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let cores = between(&status, "Cpus_allowed_list:", "\n").trim();
    let core = cores.split([',', '-']).next().unwrap();

    let repo = Repo::new();
    let filler = "<p>the ferry leaves at noon</p>".repeat(2000);
    for number in 0..30 {
        repo.write(format!("{number}.html"), format!("word{number}x {filler}"));
    }
    repo.commit("Start");
    let on_that_core = ["taskset", "-c", core];
    let server = Server::launch_through(&on_that_core, |serve| serve.arg(&repo.path)).unwrap();
    eventually("indexing begins in the background", || {
        server.state(SEARCH_FILE).exists()
    });
    let mut spin = sealed(taskset, repo.home());
    spin.args(["-c", core, "sh", "-c", "ulimit -t 60; while :; do :; done"]);
    let _busy = BusyCore(spin.spawn().unwrap());

    // At idle priority this work would take minutes, and the search would be given up.
    assert_eq!(found(&server, "word29x"), ["29.html"]);
}

/// What an outsider finds on a site whose restricted pages often have the word `secret`.
fn outsiders_hits(secret: &str) -> Value {
    let mut rules: Value = serde_json::from_str(&staff_rules(&[])).unwrap();
    rules["filesets"][0]["searchable"] = true.into();
    let repo = Repo::with(&[("a.html", "apple"), ("b.html", "berry")]);
    repo.write("locomote.json", rules.to_string());
    for number in 0..40 {
        let word = if number < 10 { secret } else { "other" };
        repo.write(format!("staff/{number}.html"), format!("{word} {number}"));
    }
    repo.commit("Secrets");
    let server = Server::start(&repo);

    let hits = search(&server, "apple berry", "&m=any&limit=2");
    let insider = format!("Bearer {}", token(&["staff"]));
    let insiders_hits = server.get_as(&insider, "/search.api?s=apple+berry&m=any");
    assert_eq!(paths(&insiders_hits.json()).len(), 12);
    hits
}

#[test]
fn restricted_text_changes_neither_an_outsiders_hits_nor_their_order() {
    let hits = outsiders_hits("apple");
    assert_eq!(paths(&hits), ["a.html", "b.html"]);
    assert_eq!(hits, outsiders_hits("berry"));
}

/// What an outsider gets for some typos, on a site whose three restricted pages say `secret`.
fn outsiders_corrections(secret: &str) -> Vec<Value> {
    let mut rules: Value = serde_json::from_str(&staff_rules(&[])).unwrap();
    rules["filesets"][0]["searchable"] = true.into();
    let repo = Repo::with(&[("a.html", "A merger. We retry."), ("b.html", "Layover")]);
    repo.write("locomote.json", rules.to_string());
    for number in 0..3 {
        let page = format!("<html lang=en><h2 id=x>{secret} {number}</h2>");
        repo.write(format!("staff/{number}.html"), page);
    }
    repo.commit("Secrets");
    let server = Server::start(&repo);
    let typed = ["merges", "mergor", "retrise", "retres", "layofs", "layoffs"];
    typed.map(|words| search(&server, words, "")).into()
}

/// A restricted word must not be a correction, lead to its public forms, or count as the right
/// spelling of what was typed.
#[test]
fn restricted_words_neither_make_nor_prevent_a_correction() {
    let hits = outsiders_corrections("merges mergor retries layoffs");
    let found: Vec<Vec<String>> = hits.iter().map(paths).collect();
    // Only the longer typo of "retries" finds "retry" without the help of that word.
    assert_eq!(
        found,
        [&["a.html"][..], &["a.html"], &["a.html"], &[], &[], &[]]
    );
    assert_eq!(hits, outsiders_corrections("nothing"));
}

#[test]
fn a_word_far_down_a_very_long_page_has_its_section() {
    let filler = "<h2 id=early>Early</h2><p>The ferry leaves at noon.".repeat(5000);
    let giant_word = "x".repeat(40_000);
    let page = format!("{filler} {giant_word}<h2 id=late>Late</h2><p>A lighthouse.");
    let repo = Repo::with(&[("long.html", &page)]);
    let server = Server::start(&repo);
    let hits = search(&server, "lighthouses", "");
    assert_eq!(hits[0]["anchor"], "late");
    assert_eq!(hits[0]["excerpt"], "Late A lighthouse.");
    assert_eq!(found(&server, "xxxx"), ["long.html"]);
}

#[test]
#[allow(clippy::disallowed_types)]
fn a_search_file_of_a_newer_release_is_refused_untouched() {
    for name in [SEARCH_FILE, "search.sqlite"] {
        let repo = handbook();
        let mut server = Server::start(&repo);
        assert_eq!(found(&server, "ferries"), ["note.txt"]);
        server.kill();
        let file = rusqlite::Connection::open(server.state(name)).unwrap();
        file.execute_batch("PRAGMA user_version = 99").unwrap();
        drop(file);
        let newer = std::fs::read(server.state(name)).unwrap();
        let refusal = server.try_restart().unwrap_err();
        refusal.fails(&[name, "version 99", "upgrade"]);
        assert!(std::fs::read(server.state(name)).unwrap() == newer);
    }
}

#[test]
fn in_one_version_sections_and_corrections_come_from_its_own_zones() {
    let page = "# Pump\n\n## Starting\n\n\
                ::: moniker range=\"v1\"\n## By hand\nPull the lanyard. Crank it.\n::: moniker-end\n\n\
                ::: moniker range=\"v2\"\nPress the button. Clank.\n::: moniker-end\n\nThen wait.";
    let monikers = r#"{"monikers": [
        {"moniker": "v1", "product": "pump"}, {"moniker": "v2", "product": "pump"}
    ]}"#;
    let config = "monikerDefinition: monikers.json\nmonikerRange: {'*.md': '>= v1'}";
    let project = Project::with(&[
        ("docfx.yml", config),
        ("monikers.json", monikers),
        ("a.md", page),
    ]);
    let server = project.serve();
    let first =
        |words: &str, view: &str| search(&server, words, &format!("&view={view}"))[0].clone();
    assert_eq!(first("wait", "v1")["anchor"], "by-hand");
    assert_eq!(first("wait", "v2")["anchor"], "starting");
    assert_eq!(first("lanyrad", "v1")["words"], json!(["lanyard"]));
    assert_eq!(first("lanyrad", "v2"), Value::Null);
    assert_eq!(first("crank", "v1")["words"], json!(["Crank"]));
    assert_eq!(first("crank", "v2")["words"], json!(["Clank"]));
}

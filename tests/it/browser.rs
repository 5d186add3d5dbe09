//! The service worker, the page script and the portal. Their tests are in `web/tests/`, and run in
//! Chromium.

use crate::fixture::*;
use std::path::{Path, PathBuf};
use std::process::Command;

/// For the worker and the page script together.
const MAX_GZIPPED_BYTES: usize = 40_000;

#[test]
fn every_origin_serves_the_scripts_unless_it_has_its_own() {
    let repo = Repo::with(&[("locomote.js", "ours")]);
    let server = Server::start(&repo);
    assert_eq!(server.get("/locomote.js").text(), "ours");

    let worker = server.get("/locomote-sw.js");
    assert_says(&worker.text(), &["updates.api"]);
    assert_says(worker.header("content-type"), &["text/javascript"]);
    let revalidation = Request::get("/locomote-sw.js").with("if-none-match", worker.header("etag"));
    assert_eq!(server.send(revalidation).status, 304);

    server.await_commit(&repo.remove("locomote.js").commit("Use the built-in one"));
    let mut gzipped_bytes = 0;
    for address in ["/locomote.js", "/locomote-sw.js"] {
        let script = server.send(Request::get(address).with("accept-encoding", "gzip"));
        assert_eq!(script.status, 200);
        gzipped_bytes += script.body.len();
    }
    assert!(gzipped_bytes < MAX_GZIPPED_BYTES, "{gzipped_bytes} bytes");
}

fn find_chromium() -> Option<PathBuf> {
    if let Some(path) = std::env::var_os("CHROMIUM") {
        return Some(path.into());
    }
    find_tool("chromium-browser").or_else(|| tool("chromium"))
}

#[test]
fn the_tests_in_chromium_pass() {
    let Some(chromium) = find_chromium() else {
        return;
    };
    let Some(npm) = tool("npm") else {
        return;
    };
    let web = Path::new(env!("CARGO_MANIFEST_DIR")).join("web");
    if !web.join("node_modules/axe-core").exists() {
        Run::of(Command::new(&npm).current_dir(&web).arg("ci")).ok();
    }

    let mut tests = Command::new(npm);
    tests.current_dir(web).arg("test");
    tests.env("BRANCHLINE_BIN", BINARY);
    tests.env("CHROMIUM", chromium);
    let run = Run::of(&mut tests);
    assert!(run.code == Some(0), "{}\n{}", run.stdout, run.stderr);
}

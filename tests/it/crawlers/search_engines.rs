//! The sitemap, canonical and Open Graph tags, and `noindex`.

use super::{handbook, locations, on_host, text_at};
use crate::fixture::*;
use std::process::Command;

const READ_SITEMAP: &str = "\
import sys, xml.etree.ElementTree as tree
for url in tree.parse(sys.argv[1]).iter('{http://www.sitemaps.org/schemas/sitemap/0.9}loc'):
    print(url.text)";

#[track_caller]
fn canonical(server: &Server, request: Request) -> String {
    let page = server.send(request).text();
    assert_eq!(page.matches("rel=\"canonical\"").count(), 1, "{page}");
    let url = between(&page, "rel=\"canonical\" href=\"", "\"");
    assert_eq!(between(&page, "\"og:url\" content=\"", "\""), url);
    url.into()
}

fn one_page(config: &str) -> Project {
    Project::with(&[("docfx.yml", config), ("a.md", "# A")])
}

#[test]
fn the_sitemap_lists_what_is_public_and_may_be_indexed_whoever_asks() {
    let project = handbook();
    let server = project.serve();
    let sitemap = text_at(&server, "/sitemap.xml");
    let paths = ["", "guide/", "guide/q%26a", "new", "start"];
    let urls = paths.map(|path| format!("http://docs.example/{path}"));
    assert_eq!(locations(&sitemap), urls);

    let insider = on_host("/sitemap.xml?view=v1").with("authorization", &basic("editor", "secret"));
    assert_eq!(server.send(insider).text(), sitemap);
    assert_eq!(server.get("/sitemap-1.xml").status, 404);
    for address in ["/quiet", "/shy", "/404"] {
        assert_says(
            &text_at(&server, address),
            &["\"robots\" content=\"noindex"],
        );
    }
    assert_eq!(server.get("/shy.md").header("x-robots-tag"), "noindex");
    assert_eq!(server.get("/start.md").header("x-robots-tag"), "");
}

#[test]
fn another_parser_reads_the_sitemap() {
    let Some(python) = tool("python3") else {
        return;
    };
    let project = one_page("name: A");
    project.write("é 'x'.md", "# X");
    let server = Server::with(&project.source(), &["--public-url=https://a.example/r&d"]);
    let file = project.home().join("sitemap.xml");
    std::fs::write(&file, text_at(&server, "/sitemap.xml")).unwrap();
    let run = Run::of(Command::new(python).args(["-c", READ_SITEMAP]).arg(file));
    let urls = "https://a.example/r&d/%C3%A9%20%27x%27\nhttps://a.example/r&d/a\n";
    assert_eq!(run.stdout, urls, "{run:?}");
}

#[test]
fn a_pages_url_comes_from_the_config_then_the_operator_then_the_request() {
    let forwarded = Request::get("/A.html")
        .with("host", "docs.example:81")
        .with("x-forwarded-proto", "https")
        .with("x-forwarded-host", "other.example");
    let project = one_page("name: A");
    let public_url = "--public-url=https://all.example:8443/x/";
    let cases: [(&[&str], &str); 5] = [
        (&[], "http://docs.example:81/a"),
        (&["--trust-proxy"], "https://docs.example:81/a"),
        (&[public_url], "https://all.example:8443/x/a"),
        (&["--domain=own.example"], "http://own.example/a"),
        (
            &[public_url, "--domain=own.example"],
            "https://own.example:8443/a",
        ),
    ];
    for (flags, url) in cases {
        let server = Server::with(&project.source(), flags);
        assert_eq!(canonical(&server, forwarded.clone()), url);
    }

    let project = one_page("baseUrl: https://set.example/docs");
    let server = Server::with(&project.source(), &[public_url]);
    let url = "https://set.example/docs/a";
    assert_eq!(canonical(&server, on_host("/docs/a")), url);
    assert_eq!(locations(&text_at(&server, "/docs/sitemap.xml")), [url]);
    assert_says(&text_at(&server, "/llms.txt"), &[&format!("({url}.md)")]);
}

#[test]
fn a_made_up_host_changes_only_its_senders_answer() {
    let project = handbook();
    let server = project.serve();
    let from = |host: &str, target: &str| server.send(Request::get(target).with("host", host));
    for target in [
        "/start?view=v1",
        "/sitemap.xml",
        "/llms.txt",
        "/llms-full.txt",
    ] {
        let other = from("Other.example:81", target);
        assert_says(&other.text(), &["http://other.example:81/start"]);
        let own = server.send(on_host(target).with("if-none-match", other.header("etag")));
        assert_says(&own.text(), &["http://docs.example/start"]);
        assert!(!own.text().contains("other.example"));

        for host in ["odd\"><b>", "odd/path", "me@odd", "odd:port", "[odd]"] {
            assert!(!from(host, target).text().contains("odd"), "{host}");
        }
    }
    assert_says(
        &from("[::1]:81", "/").text(),
        &["href=\"http://[::1]:81/\""],
    );
    assert_eq!(
        canonical(&server, on_host("/start?view=v1")),
        "http://docs.example/start"
    );
    let title = "\"og:title\" content=\"Q &amp; &quot;A&quot; [1]\"";
    assert_says(
        &text_at(&server, "/guide/q&a"),
        &[title, "\"og:site_name\" content=\"Pumps\""],
    );
}

#[test]
fn a_file_still_has_the_hash_of_its_record() {
    let project = one_page("name: A");
    let server = project.serve();
    let record = &server.feed("").files()["a.html"];
    let hash = record["hash"].as_str().unwrap();
    for target in ["/a.html".into(), format!("/a.html?v={hash}")] {
        assert_eq!(blob_id(server.get(&target).body), hash);
    }
}

#[test]
fn urls_keep_the_base_path_of_a_hosted_site() {
    let repo = Repo::with(&[("docfx.yml", "name: A"), ("a.md", "# A\n[x](/x)")]);
    let config = "[[site]]\nname = \"acme/docs\"\nsource = \"site.git\"";
    std::fs::write(repo.home().join("sites.toml"), config).unwrap();
    let launched =
        Server::launch(|serve| serve.current_dir(repo.home()).arg("--config=sites.toml"));
    let server = launched.unwrap();
    server.await_text("/acme/docs/a.md", "# A\n\n[x](/acme/docs/x)\n");
    let url = "http://docs.example/acme/docs/a";
    assert_eq!(canonical(&server, on_host("/acme/docs/a")), url);
    assert_eq!(
        locations(&text_at(&server, "/acme/docs/sitemap.xml")),
        [url]
    );
    let full = text_at(&server, "/acme/docs/llms-full.txt");
    assert_says(&full, &["[x](http://docs.example/acme/docs/x)"]);
}

#[test]
fn a_preview_is_never_indexed_even_if_its_commit_is_live() {
    let repo = Repo::with(&[
        ("locomote.json", r#"{"preview": "draft"}"#),
        ("docfx.yml", "baseUrl: https://live.example"),
        ("guide/index.md", "# Guide"),
    ]);
    repo.git(&["branch", "draft", &repo.head()]);
    let previewer = format!("Bearer {}", token(&["preview"]));
    let by_path = (&[][..], "docs.example", "/@draft");
    let by_host = (
        &["--preview-domain=*.drafts.example"][..],
        "draft.drafts.example",
        "",
    );
    for (flags, host, base) in [by_path, by_host] {
        let server = Server::with(&repo.path, flags);
        server.await_log("of branch draft");
        let request = |target: &str| Request::get(&format!("{base}{target}")).with("host", host);
        let get = |target: &str| server.send(request(target).with("authorization", &previewer));
        let targets = "/ /guide /guide/ /guide.md /llms.txt /llms-full.txt /sitemap.xml /absent \
                       /updates.api /unknown.api /search.api?m=bad /sign-in.api /locomote.js";
        for target in targets.split(' ') {
            assert_eq!(get(target).header("x-robots-tag"), "noindex", "{target}");
            let refused = server.send(request(target));
            assert_eq!(refused.header("x-robots-tag"), "noindex", "{target}");
        }
        assert_says(&get("/guide/").text(), &["\"robots\" content=\"noindex\""]);
        assert_says(
            &get("/llms.txt").text(),
            &[&format!("(http://{host}{base}/guide/")],
        );
        assert_eq!(get("/sitemap.xml").status, 404);
        assert!(!server.get("/guide/").comparable().contains("noindex"));
    }
}

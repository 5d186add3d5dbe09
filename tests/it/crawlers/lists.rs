//! `llms.txt`, `llms-full.txt` and `llms.zip`.

use super::{handbook, locations, on_host, text_at};
use crate::fixture::*;

const PUBLIC_INDEX: &str = "\
# Pumps

> All about pumps.

## Docs

- [Home](http://docs.example/index.md): All about pumps.

## Running

- [Start](http://docs.example/start.md)
- [New](http://docs.example/new.md)

## Guide

- [Guide](http://docs.example/guide/index.md)

## Other pages

- [Q & \"A\" (1)](http://docs.example/guide/q%26a.md)
- [Unmapped](http://docs.example/unmapped.md)
";

#[test]
fn the_index_follows_the_toc_the_callers_groups_and_the_view() {
    let project = handbook();
    let server = project.serve();
    let public = server.send(on_host("/llms.txt"));
    assert_eq!(public.text(), PUBLIC_INDEX);
    assert_eq!(public.header("cache-control"), "no-cache");

    let plan = "- [Plan](http://docs.example/staff/plan.md)\n";
    let with_plan = PUBLIC_INDEX.replace("- [New]", &format!("{plan}- [New]"));
    let by_password = on_host("/llms.txt").with("authorization", &basic("editor", "secret"));
    let insider = server.send(by_password.with("if-none-match", public.header("etag")));
    assert_eq!(insider.text(), with_plan);
    assert_eq!(insider.header("cache-control"), "private, no-cache");
    let cookie = server.sign_in(EDITORS_FORM);
    let by_cookie = server.send(Request::get("/llms.txt").with("cookie", &cookie));
    assert_says(&by_cookie.text(), &["staff/plan.md"]);
    assert_says(by_cookie.header("vary"), &["Authorization", "Cookie"]);

    let old = text_at(&server, "/llms.txt?view=V1");
    assert_says(&old, &["Version: v1", "/start.md?view=v1)"]);
    assert!(!old.contains("new.md"), "{old}");
    assert_eq!(server.get("/llms.txt?view=v9").status, 400);

    let again = on_host("/llms.txt").with("if-none-match", public.header("etag"));
    assert_eq!(server.send(again).status, 304);
    assert_eq!(
        text_at(&server, "/guide/llms.txt").matches("- [").count(),
        2
    );
    assert_eq!(server.get("/absent/llms.txt").status, 404);
}

#[test]
fn the_full_text_has_each_listed_page_in_every_encoding() {
    let project = handbook();
    let server = project.serve();
    let full = text_at(&server, "/llms-full.txt");
    assert_says(
        &full,
        &[
            "Hello.\n\n---\n\nSource: http://docs.example/start\n\n# Start\n\nPress the button.\n",
            "See [this](http://docs.example/guide/q%26a#why).",
        ],
    );
    assert_eq!(full.matches("Source: ").count(), 6);
    assert_says(&text_at(&server, "/llms-full.txt?view=v1"), &["Pull the"]);

    for encoding in ["gzip", "zstd", "gzip"] {
        let request = on_host("/llms-full.txt").with("accept-encoding", encoding);
        let insider = request
            .clone()
            .with("authorization", &basic("editor", "secret"));
        assert_says(&server.send(insider).text(), &["For staff."]);
        assert_eq!(server.send(request).text(), full);
    }

    let files = server.get("/llms.zip").unzipped();
    assert_eq!(files.len(), 6);
    for (name, bytes) in files {
        assert_eq!(server.get(&format!("/{name}")).body, bytes, "{name}");
    }
}

#[test]
fn a_full_text_of_many_pieces_comes_whole() {
    let project = Project::with(&[("docfx.yml", "name: Long")]);
    for number in 0..20 {
        let text = format!("# Page {number}\n\n{}", "word ".repeat(4000));
        project.write(&format!("{number}.md"), text);
    }
    let full = text_at(&project.serve(), "/llms-full.txt");
    assert_eq!(full.matches("word").count(), 20 * 4000);
    assert_eq!(full.matches("# Long\n").count(), 1);
}

#[test]
fn a_file_of_the_sites_own_wins_and_a_restricted_one_is_refused() {
    let rules = staff_rules(&["staff"]).replace("staff/**", "llms-full.txt");
    let project = Project::with(&[
        ("locomote.json", &rules),
        ("docfx.yml", "baseUrl: https://a.example/"),
        ("index.md", "# Home"),
        ("llms.txt", "Own index"),
        ("sitemap.xml", "<own/>"),
        ("robots.txt", "User-agent: *"),
        ("llms-full.txt", "Own secret"),
    ]);
    let server = project.serve();
    assert_eq!(server.get("/llms.txt").text(), "Own index");
    assert_eq!(server.get("/sitemap.xml").text(), "<own/>");
    assert_eq!(server.get("/robots.txt").text(), "User-agent: *");
    let insider = server.get_as(&basic("editor", "secret"), "/llms-full.txt");
    assert_eq!(insider.text(), "Own secret");
    let refusal = server.get("/llms-full.txt");
    assert_eq!(refusal.status, 401);

    project.build(&["--static"]).ok();
    assert_eq!(project.output("llms.txt"), "Own index");
    assert!(!project.outputs().contains_key("llms-full.txt"));

    project.remove("llms-full.txt");
    let without = project.serve().get("/llms-full.txt");
    assert_eq!(without.comparable(), refusal.comparable());
}

#[test]
fn a_mirror_gets_none_of_them_and_can_serve_them_all() {
    let project = handbook();
    let server = project.serve();
    project
        .run(&["sync", &server.url(), "../mirror", "--all"])
        .ok();
    let mirror = project.home().join("mirror");
    for path in files_in(&mirror).keys() {
        let is_made = path.ends_with(".md") || path.contains("llms") || path.contains("sitemap");
        assert!(!is_made, "{path}");
    }

    project.build(&[]).ok();
    for folder in [mirror, project.out()] {
        let other = Server::with(&folder, &[]);
        for target in ["/llms.txt", "/llms-full.txt?view=v1", "/guide.md"] {
            assert_eq!(text_at(&other, target), text_at(&server, target));
        }
        assert_eq!(locations(&text_at(&other, "/sitemap.xml")).len(), 5);
    }
}

#[test]
fn a_static_build_writes_the_public_ones() {
    let project = handbook();
    project.build(&["--static"]).ok();
    assert_eq!(project.output("v1/start.md"), "# Start\n\nPull the cord.\n");
    assert_eq!(
        project.output("start.html.md"),
        "# Start\n\nPress the button.\n"
    );
    assert_says(
        &project.output("v1/llms.txt"),
        &["- [Start](start.html.md)"],
    );
    assert_says(
        &project.output("llms-full.txt"),
        &["Source: v2/start.html\n"],
    );
    assert_says(
        &project.output("llms.txt"),
        &["## Running\n\n- [Start](v2/"],
    );
    assert_eq!(project.outputs_holding("For staff"), [""; 0]);
    assert_eq!(project.outputs_holding("rel=\"canonical\""), [""; 0]);
    assert!(!project.outputs().contains_key("sitemap.xml"));

    let config = project.read("docfx.yml") + "\nbaseUrl: https://a.example";
    project.write("docfx.yml", config).build(&["--static"]).ok();
    let paths = [
        "",
        "guide/",
        "guide/q%26a.html",
        "v2/new.html",
        "v2/start.html",
    ];
    let urls = paths.map(|path| format!("https://a.example/{path}"));
    assert_eq!(locations(&project.output("sitemap.xml")), urls);
    let canonical = "rel=\"canonical\" href=\"https://a.example/v2/start.html\"";
    assert_says(&project.output("v1/start.html"), &[canonical]);
    assert_says(
        &project.output("llms.txt"),
        &["(https://a.example/index.html.md)"],
    );
}

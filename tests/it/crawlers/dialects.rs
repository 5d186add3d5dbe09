//! MkDocs sites, mdBook's books and plain Markdown, under `--docs`.

use super::{locations, text_at};
use crate::fixture::*;

fn serve(project: &Project) -> Server {
    Server::with(&project.source(), &["--docs"])
}

#[test]
fn a_mkdocs_site_is_listed_by_its_folder_addresses_and_its_nav() {
    let config = "site_name: Pumps\n\
                  site_url: https://a.example/pumps/\n\
                  nav: [index.md, {Running: [run/stop.md, run/start.md]}]";
    let project = Project::with(&[
        ("mkdocs.yml", config),
        ("docs/index.md", "# Home"),
        ("docs/run/start.md", "# Start\n\nThen [stop](stop.md)."),
        ("docs/run/stop.md", "# Stop"),
    ]);
    let server = serve(&project);
    let urls = ["", "run/start/", "run/stop/"].map(|it| format!("https://a.example/pumps/{it}"));
    assert_eq!(locations(&text_at(&server, "/sitemap.xml")), urls);
    let canonical = format!("rel=\"canonical\" href=\"{}\"", urls[1]);
    assert_says(&text_at(&server, "/run/start/"), &[&canonical]);

    let chapter = "## Running\n\n\
                   - [Stop](https://a.example/pumps/run/stop/index.md)\n\
                   - [Start](https://a.example/pumps/run/start/index.md)\n";
    assert_says(&text_at(&server, "/llms.txt"), &["# Pumps\n", chapter]);
    for (target, link) in [
        ("/run/start.md", "stop/"),
        ("/run/start/index.md", "../stop/"),
        ("/run/start/.md", "../stop/"),
    ] {
        let expected = format!("# Start\n\nThen [stop]({link}).\n");
        assert_eq!(text_at(&server, target), expected);
    }

    project.write("docs/llms.txt", "Own index");
    assert_eq!(text_at(&serve(&project), "/llms.txt"), "Own index");
}

#[test]
fn materials_syntax_comes_as_githubs() {
    let config = "site_name: P\n\
                  markdown_extensions: [admonition, def_list, pymdownx.details, pymdownx.keys, \
                  pymdownx.snippets, pymdownx.superfences, pymdownx.tabbed]";
    let page = r#"# A

!!! note

    --8<-- "part.txt"

??? danger "Mind the *belt*"

    It is fast.

!!! example

    Press ++ctrl+c++.

=== "Linux"

    ``` sh title="install.sh"
    apt install pump
    ```

=== "macOS"

    Use brew.

Pump
:   Moves water.
"#;
    let expected = r#"# A

> [!NOTE]
> Included.

> [!CAUTION]
> **Mind the *belt***
>
> It is fast.

> **Example**
>
> Press `Ctrl`+`C`.

**Linux**

```sh title="install.sh"
apt install pump
```

**macOS**

Use brew.

**Pump**

Moves water.
"#;
    let project = Project::with(&[
        ("mkdocs.yml", config),
        ("docs/a.md", page),
        ("part.txt", "Included."),
    ]);
    assert_eq!(text_at(&serve(&project), "/a.md"), expected);
}

#[test]
fn a_book_is_listed_by_its_html_addresses_and_has_its_includes() {
    let project = Project::with(&[
        ("book.toml", "[book]\ntitle = \"Pumps\""),
        ("src/SUMMARY.md", "- [Stop](stop.md)\n- [Start](start.md)"),
        (
            "src/start.md",
            "# Start\n\n```rust\n# fn hidden() {}\n{{#include main.rs:2}}\n```\n\n[Stop](stop.md)",
        ),
        ("src/main.rs", "// Left out\nfn main() {}\n"),
        ("src/stop.md", "# Stop"),
    ]);
    let server = serve(&project);
    let expected = "# Start\n\n```rust\nfn main() {}\n```\n\n[Stop](stop.html)\n";
    for target in ["/start.md", "/start.html.md"] {
        assert_eq!(text_at(&server, target), expected);
    }
    let links = "- [Stop](http://docs.example/stop.html.md)\n\
                 - [Start](http://docs.example/start.html.md)\n";
    assert_says(&text_at(&server, "/llms.txt"), &[links]);
    let front = server.get("/index.md");
    assert_eq!(front.location_from("/index.md"), "/stop.html.md");

    let url = "http://docs.example/start.html";
    assert!(locations(&text_at(&server, "/sitemap.xml")).contains(&url));
    let canonical = format!("rel=\"canonical\" href=\"{url}\"");
    assert_says(&text_at(&server, "/start.html"), &[&canonical]);

    let record = &server.feed("").files()["start.html"];
    let hash = record["hash"].as_str().unwrap();
    let exact = server.get(&format!("/start.html?v={hash}"));
    assert_eq!(blob_id(exact.body), hash);
}

#[test]
fn plain_markdown_answers_at_the_paths_of_its_sources() {
    let project = Project::with(&[
        ("README.md", "---\nowner: me\n---\n# Top"),
        ("a/README.md", "# A"),
        ("a/b.md", "# B"),
    ]);
    let server = serve(&project);
    for (target, text) in [
        ("/README.md", "# Top\n"),
        ("/a/README.md", "# A\n"),
        ("/a/b.md", "# B\n"),
    ] {
        assert_eq!(text_at(&server, target), text);
    }
    assert_eq!(text_at(&server, "/llms.txt").matches("- [").count(), 3);
}

#[test]
fn the_sites_description_is_not_repeated_for_each_page() {
    let project = Project::with(&[
        (
            "mkdocs.yml",
            "site_name: Pumps\nsite_description: All about pumps.",
        ),
        ("docs/index.md", "# Home"),
        ("docs/prime.md", "# Prime"),
        ("docs/start.md", "# Start"),
        (
            "docs/stop.md",
            "---\ndescription: Let it rest.\n---\n# Stop",
        ),
    ]);
    let list = text_at(&serve(&project), "/llms.txt");
    assert_eq!(list.matches("All about pumps.").count(), 1, "{list}");
    assert_says(
        &list,
        &["> All about pumps.\n", "stop/index.md): Let it rest.\n"],
    );
}

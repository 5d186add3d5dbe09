//! Each page as Markdown.

use super::{handbook, text_at};
use crate::fixture::*;

/// Written as the server writes it, so it must come back as it is.
const EVERY_ELEMENT: &str = r#"# Pumps & `valves`

Some *stress*, **weight**, ~~doubt~~, H<sub>2</sub>O, ``a`b`` and snake_case.\
A \*star\*, \[bracket\], \<tag>, \_line\_ and \&amp; stay text.

1\. No list

\# No heading

- One
  - Inner
- [x] Two

3. Three

   More.

4. Four

> A quote
>
> - with a list

> [!WARNING]
> Hot.

````markdown
```sh
echo "<b>" && ls

```
````

```python title="a & b.py" linenums="9" hl_lines="1 3"
def a():

    return "<b>"
```

```mermaid
graph LR
    pump["A pump"] --> valve
```

| Name | Size |
| --- | --: |
| `a\|b` | 1<br>2 |

![A pump](https://a.example/p%281%29.png) and [a link](https://a.example/?a=1&b=2).[^1]

---

[^1]: A note.
"#;

#[test]
fn markdown_comes_back_as_it_was_written() {
    let project = Project::with(&[("docfx.yml", ""), ("a.md", EVERY_ELEMENT)]);
    let response = project.serve().get("/a.md");
    assert_eq!(response.text(), EVERY_ELEMENT);
    assert_eq!(
        response.header("content-type"),
        "text/markdown; charset=utf-8"
    );
}

#[test]
fn it_has_what_the_page_shows_and_nothing_else() {
    let page = "---\ntitle: Shown\nowner: zqhidden\n---\n\
                <!-- zqhidden -->\n\n\
                [!INCLUDE [](includes/part.md)]\n\n\
                [!code-rust[](main.rs#L2)]\n\n\
                <table><tr><td rowspan=2>a<td>b<tr><td>c</table>\n\n\
                # [Linux](#tab/linux)\nUse apt.\n\n---\n";
    let project = Project::with(&[
        ("docfx.yml", ""),
        ("a/page.md", page),
        (
            "a/includes/part.md",
            "---\nkey: zqhidden\n---\nSee ![it](p.png).",
        ),
        ("a/includes/p.png", ""),
        ("a/main.rs", "// zqhidden\nfn main() {}\n"),
    ]);
    let expected = "# Shown\n\nSee ![it](includes/p.png).\n\n```rust\nfn main() {}\n```\n\n\
                    |  |  |\n| --- | --- |\n| a | b |\n|  | c |\n\n**Linux**\n\nUse apt.\n";
    let server = project.serve();
    assert_eq!(text_at(&server, "/a/page.md"), expected);
    assert_eq!(server.get("/a/includes/part.md").status, 404);
}

#[test]
fn spans_that_would_multiply_a_table_are_ignored() {
    let cells = "<td colspan=20 rowspan=20>a".repeat(2);
    let page = format!("# A\n\n<table><tr>{cells}<tr><td>b</table>");
    let project = Project::with(&[("docfx.yml", ""), ("a.md", &page)]);
    let expected = "# A\n\n|  |  |\n| --- | --- |\n| a | a |\n| b |\n";
    assert_eq!(text_at(&project.serve(), "/a.md"), expected);
}

#[test]
fn formulas_players_and_all_choices_of_a_page_are_in_it() {
    let page = r#"# A

For $5, $x^2 + \frac{a}{b}$ and :tada:.[^why]

$$\sum_{i=1}^n \sqrt{i}$$

![A tour](tour.mp4)

::: zone pivot="rust,go"
Compile.
::: zone-end

# [Linux](#tab/linux/cli)
Use apt.

---

[^why]: One.

    Two.
"#;
    let expected = r#"# A

For $5, $x^2 + \frac{a}{b}$ and 🎉.[^why]

$$\sum_{i=1}^n \sqrt{i}$$

[A tour](tour.mp4)

**For rust, go:**

Compile.

*End of the part for rust, go.*

**Linux (cli)**

Use apt.

[^why]: One.

    Two.
"#;
    let project = Project::with(&[("docfx.yml", ""), ("a.md", page), ("tour.mp4", "")]);
    assert_eq!(text_at(&project.serve(), "/a.md"), expected);
}

#[test]
fn every_spelling_answers_with_links_that_work_from_there() {
    let project = handbook();
    let server = project.serve();
    for name in ["index.md", "index.html.md", ".md", "README.md", "Index.MD"] {
        let text = text_at(&server, &format!("/guide/{name}"));
        assert_eq!(text, "# Guide\n\n[Q](q%26a#why), [up](../)\n");
        assert_eq!(text_at(&server, &format!("/{name}")), "# Home\n\nHello.\n");
    }
    let text = text_at(&server, "/guide.md");
    assert_eq!(text, "# Guide\n\n[Q](guide/q%26a#why), [up](./)\n");
    for target in ["/new.md", "/new.html.md", "/NEW.md", "/new/index.md"] {
        assert_eq!(text_at(&server, target), "# New\n\nFresh.\n");
    }
    for target in ["/absent.md", "/toc.json.md", "/new.md.md"] {
        assert_eq!(server.get(target).status, 404, "{target}");
    }
}

#[test]
fn versions_redirections_and_restrictions_are_those_of_the_page() {
    let project = handbook();
    let server = project.serve();
    assert_eq!(
        text_at(&server, "/start.md"),
        "# Start\n\nPress the button.\n"
    );
    assert_eq!(
        text_at(&server, "/start.md?view=v1"),
        "# Start\n\nPull the cord.\n"
    );
    let leads_to = |target| server.get(target).location_from(target);
    assert_eq!(
        leads_to("/new.md?view=v1"),
        "/new.md?view=v2&viewFallbackFrom=v1"
    );
    assert_eq!(leads_to("/old.md"), "/guide/index.md");

    let refusal = server.get("/staff/plan.md");
    assert_eq!(refusal.status, 401);
    assert_eq!(
        refusal.comparable(),
        server.get("/staff/absent.md").comparable()
    );
    let insider = server.get_as(&basic("editor", "secret"), "/staff/plan.md");
    assert_eq!(insider.text(), "# Plan\n\nFor staff.\n");
    assert_eq!(insider.header("cache-control"), "private, no-cache");
}

#[test]
fn its_etag_changes_only_with_its_page() {
    let repo = Repo::with(&[
        ("docfx.yml", "name: A"),
        ("a.md", "# A\nOne."),
        ("b.md", "# B\nOne."),
    ]);
    let server = Server::start(&repo);
    let asked_again = ["/a.md", "/b.md", "/llms-full.txt"].map(|target| {
        let first = server.get(target);
        assert_eq!(first.header("cache-control"), "no-cache");
        Request::get(target).with("if-none-match", first.header("etag"))
    });
    repo.write("b.md", "# B\nTwo.").commit("Edit");
    server.await_text("/b.md", "# B\n\nTwo.\n");
    let statuses = asked_again.map(|request| server.send(request).status);
    assert_eq!(statuses, [304, 200, 200]);
}

#[test]
fn a_site_that_is_not_built_docs_has_none() {
    let server = Server::start(&Repo::with(&[("a.html", "<h1>A</h1>")]));
    for target in ["/a.md", "/llms.txt", "/sitemap.xml"] {
        assert_eq!(server.get(target).status, 404);
    }
}

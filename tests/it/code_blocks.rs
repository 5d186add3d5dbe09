//! Blocks of code: colours, titles, marked lines and line numbers.

use crate::fixture::*;

/// Builds each source as a page of its own, with nothing to report, and gives their HTML.
#[track_caller]
fn articles(sources: &[String]) -> Vec<String> {
    let project = Project::with(&[("docfx.yml", ""), ("a.txt", "zero\none\ntwo\nthree\n")]);
    for (number, source) in sources.iter().enumerate() {
        project.write(&format!("p{number}.md"), source);
    }
    let project = project.built();
    let pages = (0..sources.len()).map(|number| project.output(&format!("p{number}.html")));
    pages
        .map(|page| between(&page, "<pre", "</pre>").into())
        .collect()
}

fn fence(info: &str, code: &str) -> String {
    format!("```{info}\n{code}\n```\n")
}

#[test]
fn the_names_that_docsets_use_find_their_grammars() {
    let cases = [
        ("csharp", "public class A {}", "k\">public"),
        ("C#", "class Pump {}", "t\">Pump"),
        ("rust,ignore", "fn pump() {}", "f\">pump"),
        ("rust ,ignore", "let a = 1;", "n\">1"),
        ("powershell", "Get-Item $path", "v\">$path"),
        ("ps", "Get-Item a", "f\">Get-Item"),
        ("azurepowershell-interactive", "Get-Item a", "f\">Get-Item"),
        ("dotnetcli", "dotnet build --force", "a\"> --force"),
        ("azurecli", "az login", "f\">az"),
        ("yml", "key: value", "a\">key</span>: value"),
        ("{ .yaml .annotate }", "key: 1", "a\">key"),
        ("json", "{\"a\": \"b\"}", "a\">&quot;a&quot;"),
        ("XML", "<a b=\"c\"/>", "t\">a"),
        ("xaml", "<a b=\"c\"/>", "a\">b"),
        ("diff", "-a\n+b", "add\">+b"),
        ("Dockerfile", "FROM a", "k\">FROM"),
        ("cmd", "REM a", "c\">"),
        ("php", "echo $a;", "v\">$a"),
        ("c++", "return 1;", "k\">return"),
        ("ts", "/* a\nb */ let c", "c\">b */"),
    ];
    let pages = articles(&cases.map(|(info, code, _)| fence(info, code)));
    for ((info, _, token), html) in cases.iter().zip(pages) {
        let span = format!("<span class=\"{token}");
        assert!(html.contains(&span), "{info}: {html}");
    }
}

#[test]
fn in_a_session_only_commands_are_coloured() {
    let html = &articles(&[fence("console", "$ ls\nit's here\n$ pwd")])[0];
    let command = |name| format!("<span class=\"prompt\">$ </span><span class=\"f\">{name}</span>");
    let lines = format!("{}\nit's here\n{}\n", command("ls"), command("pwd"));
    assert!(html.contains(&lines), "{html}");
}

#[test]
fn lines_are_marked_in_every_spelling() {
    let infos = [
        "text hl_lines=\"1 3\"",
        "hl_lines='1 3-3'",
        "text {1,3}",
        "text{1, 3-}",
        "text highlight=1,3",
        "text highlight={1,3}",
        "{ .text hl_lines=\"1 3\" }",
        "text {hl_lines=[1,\"3-3\"]}",
    ];
    let mut sources = infos.map(|info| fence(info, "one\ntwo\nthree")).to_vec();
    sources.push("[!code-text[](a.txt?range=2-4&highlight=1,3)]".into());
    sources.push("[!code-text[](a.txt#L2-L4?highlight=1,3)]".into());
    sources.push(":::code source=\"a.txt\" range=\"2-4\" highlight=\"1,3\":::".into());
    let lines = "<mark class=\"line\">one\n</mark><span class=\"line\">two\n</span>\
                 <mark class=\"line\">three\n</mark></code>";
    for (source, html) in sources.iter().zip(articles(&sources)) {
        assert!(html.ends_with(lines), "{source}: {html}");
    }
}

#[test]
fn line_numbers_are_no_part_of_the_text() {
    let cases = [
        ("text linenums=\"9\"", " 9", "10"),
        ("text showLineNumbers", "1", "2"),
        ("text showLineNumbers=5", "5", "6"),
        ("text lineNumbers", "1", "2"),
        ("text:line-numbers", "1", "2"),
        ("text:line-numbers=5", "5", "6"),
        ("text showLineNumbers{5}", "5", "6"),
        ("text {linenos=table,linenostart=5}", "5", "6"),
    ];
    let pages = articles(&cases.map(|(info, ..)| fence(info, "a\nb")));
    for ((info, first, second), html) in cases.iter().zip(pages) {
        let lines = format!(
            "<span class=\"line\" data-line=\"{first}\">a\n</span>\
             <span class=\"line\" data-line=\"{second}\">b\n</span>"
        );
        assert!(html.contains(&lines), "{info}: {html}");
    }
}

#[test]
fn a_title_is_text_and_an_id_can_be_linked() {
    let block = fence("{ .sh #run title=\"<b> {1}, c\" }", "a");
    let page = format!("[Run](#run)\n\n{block}");
    let project = Project::with(&[("docfx.yml", ""), ("a.md", &page)]).built();
    let start = "<div id=\"run\"><figure class=\"titled-code\">\
                 <figcaption>&lt;b&gt; {1}, c</figcaption><pre>";
    assert_says(&project.article("a.html"), &[start]);
}

#[test]
fn an_option_that_makes_no_sense_is_a_warning() {
    let infos = [
        "c hl_lines=\"x\"",
        "c hl_lines=\"0\"",
        "c {2-1}",
        "c {1-4000000000}",
        "c linenums=\"-1\"",
        "c linenums=99999999999999999999",
        "c title=\"open",
        "c titel=\"a\"",
    ];
    let page = infos.map(|info| fence(info, "kept")).concat();
    let project = Project::with(&[("docfx.yml", ""), ("a.md", &page)]);
    let expected: Vec<String> = (0..infos.len())
        .map(|index| format!("a.md:{} invalid-code-option", 3 * index + 1))
        .collect();
    assert_eq!(project.faults(), expected);
    assert_eq!(project.article("a.html").matches("kept").count(), 8);
}

#[test]
fn code_that_would_take_too_long_is_left_plain() {
    let long_line = fence("rust", &format!("let a = 1;\n{}", "(".repeat(1001)));
    let long_block = fence("rust", &"let a = 1;\n".repeat(10_000));
    for html in articles(&[long_line, long_block]) {
        assert!(html.contains("let a = 1;") && !html.contains("<span"));
    }

    let block = fence("rust", &format!("// {}", "a".repeat(997)));
    let project = Project::with(&[("docfx.yml", ""), ("a.md", &block.repeat(30))]).built();
    let html = project.article("a.html");
    assert_eq!(html.matches("<pre>").count(), 30);
    assert_eq!(html.matches("<span class=\"c\">").count(), 19);
}

#[test]
fn the_grammars_licences_come_with_the_program() {
    let run = Project::with(&[]).run(&["licenses"]);
    assert_says(&run.stdout, &["PowerShell", "Permission is hereby granted"]);
    assert_says(&run.stdout, &["Font Awesome Free", "CC BY 4.0"]);
}

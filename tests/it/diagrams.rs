//! Mermaid diagrams, which are drawn when a page is built.

use crate::fixture::*;

/// One of each kind, with texts that its drawing must have.
const KINDS: [(&str, &[&str]); 12] = [
    (
        "graph LR\nsubgraph Hall\na[Tank] -->|fills| b{Full?}\nend\nb -. no .-> a",
        &["Hall", "Tank", "fills", "Full?", "no"],
    ),
    (
        "sequenceDiagram\nautonumber\nactor a as Ann\na->>+Pump: start\nloop daily\n\
         Pump--)a: level\nend\nNote over a,Pump: wet\nPump--x-a: stop",
        &["Ann", "start", "level", "wet", "stop"],
    ),
    (
        "stateDiagram-v2\n[*] --> Idle\nstate \"At work\" as Busy\nIdle --> Busy: on\n\
         note right of Busy\nloud\nend note",
        &["Idle", "At work", "on", "loud"],
    ),
    (
        "classDiagram\nclass Tank~T~ {\n<<abstract>>\n+List~int~ levels\n}\n\
         Tank \"1\" -- \"0..2\" Valve : has\nHose : +bend()",
        &[
            "Tank&lt;T&gt;",
            "+List&lt;int&gt; levels",
            "0..2",
            "+bend()",
        ],
    ),
    (
        "erDiagram\nPUMP ||--o{ SPARE-PART : needs\nPUMP {\nint serial PK\n}",
        &["SPARE-PART", "needs", "int serial PK"],
    ),
    (
        "pie showData title Uses\n\"Farms\" : 3\n\"Homes: all\" : 1",
        &["Uses", "75%"],
    ),
    (
        "gantt\ndateFormat YYYY-MM-DD\nsection Site\nTitle deed :A, 2030-01-01, 2030-01-11\n\
         Dig :crit, after A, 1w\nFill :3d",
        &["Site", "2030-01-01", "2030-01-21"],
    ),
    ("journey\nsection Morning\nPrime: 3: Ann", &["Prime", "Ann"]),
    (
        "timeline\nsection On paper\n2029 : Plan : Permit\n  : Loan\nsection <Site>\n2030 : Well",
        &["On paper", "2029", "Permit", "Loan", "&lt;Site&gt;", "Well"],
    ),
    (
        "mindmap\nroot((Water))\n  Rain\n  b[Wells]",
        &["Water", "Rain"],
    ),
    (
        "gitGraph\ncommit id: \"one\"\nbranch fix\ncommit\ncheckout main\nmerge fix",
        &["one", "fix", "main"],
    ),
    (
        "quadrantChart\nx-axis Cheap --> Dear\nquadrant-1 Buy\nPiston: [0.3, 0.6]",
        &["Dear", "Buy", "Piston"],
    ),
];

fn fence(source: &str) -> String {
    format!("```mermaid\n{source}\n```\n")
}

fn project_with(page: &str) -> Project {
    Project::with(&[("docfx.yml", ""), ("a.md", page), ("b.md", "# B\n\nText")])
}

/// The figure of a diagram that is drawn with nothing to report, without the source below it.
#[track_caller]
fn figure(source: &str) -> String {
    let html = project_with(&fence(source)).built().article("a.html");
    between(&html, "<figure class=\"diagram\">", "<details>").into()
}

fn assert_has_texts(figure: &str, texts: &[&str]) {
    for text in texts {
        assert!(figure.contains(&format!(">{text}<")), "{text}: {figure}");
    }
}

#[test]
fn every_kind_is_drawn_with_its_texts_and_the_same_bytes_each_time() {
    let page = KINDS.map(|(source, _)| fence(source)).concat();
    let html = project_with(&page).built().article("a.html");
    let figures: Vec<&str> = html.split("<figure class=\"diagram\">").skip(1).collect();
    assert_eq!(figures.len(), KINDS.len());
    for (figure, (_, texts)) in figures.iter().zip(KINDS) {
        assert_has_texts(figure, texts);
    }
    assert_eq!(project_with(&page).built().article("a.html"), html);
}

#[test]
fn punctuation_in_names_and_labels_is_not_taken_for_syntax() {
    let figure = figure(
        "flowchart TD;foo-->my-node--a b-->link %% comment\n\
         a[don't] ==>|\"x --> y\"| x([\"#quot;q#quot;; <b>r</b><br />s\"]) & größe",
    );
    let names = ["foo", "my-node", "link", "größe"];
    assert_has_texts(&figure, &names);
    let labels = ["a b", "don't", "x --&gt; y", "&quot;q&quot;; r", "s"];
    assert_has_texts(&figure, &labels);
    // Six nodes, and the labels of three arrows.
    assert_eq!(figure.matches("<text").count(), 9, "{figure}");
}

#[test]
fn labels_and_styles_bring_in_no_script_link_or_style() {
    let figure = figure(
        "%%{init: {\"themeCSS\": \"body{display:none}\"}}%%\ngraph LR\n\
         a[\"<script>go()</script>\"] --> b[\"<a href='/x'>b</a>\"]\nclick a call go()\n\
         style a fill:red\" onclick=\"go()\nstyle b fill:red\" style=\"position:fixed",
    );
    assert_has_texts(&figure, &["&lt;script&gt;go()&lt;/script&gt;"]);
    for forbidden in ["<script", "<a", "href", "onclick", "style", "display"] {
        assert!(!figure.contains(forbidden), "{forbidden}: {figure}");
    }

    for style in [
        "fill:url(/spy)",
        "fill:red\"/></svg><img src=\"x",
        "fill:red\"/><script>go()</script><g x=\"",
    ] {
        let project = project_with(&fence(&format!("graph LR\na\nstyle a {style}")));
        assert_eq!(project.faults(), ["a.md:1 invalid-diagram"], "{style}");
        assert!(!project.article("a.html").contains("<svg"));
    }
}

#[test]
fn a_crows_foot_is_outside_its_entity() {
    let figure = figure("erDiagram\nA ||--|{ B : has");
    let number = |text: &str| text.parse::<f32>().unwrap();
    let (_, foot) = figure.rsplit_once("translate(").unwrap();
    let heel = number(between(foot, " ", ")"));
    let boxes = foot.split("<rect").skip(1);
    let tops = boxes.map(|rect| number(between(rect, " y=\"", "\"")));
    let top_of_b = tops.fold(0.0, f32::max);
    assert!(top_of_b - heel > 7.0, "{figure}");
}

/// The start tag of the `<text>` element that holds `text`.
fn tag_of_text<'a>(figure: &'a str, text: &str) -> &'a str {
    let (before, _) = figure.split_once(&format!("{text}</")).unwrap();
    let (_, element) = before.rsplit_once("<text").unwrap();
    element.split('>').next().unwrap()
}

fn y_of(tag: &str) -> f32 {
    between(tag, " y=\"", "\"").parse().unwrap()
}

#[test]
fn a_mind_map_is_the_same_however_far_its_levels_are_indented() {
    let with_indent = |one: &str| {
        let two = one.repeat(2);
        figure(&format!(
            "mindmap\nWater\n{one}Rain\n{two}Hail\n::icon(fa fa-cloud)\n{two}Snow\n{one}Wells"
        ))
    };
    let expected = with_indent("  ");
    assert_has_texts(&expected, &["Water", "Rain", "Hail", "Snow", "Wells"]);
    for indent in [" ", "   ", "    ", "\t"] {
        assert!(with_indent(indent) == expected, "{indent:?}");
    }
}

#[test]
fn a_dotted_arrow_leads_the_way_of_its_flowchart() {
    let figure = figure("graph TD\nRain --> Funnel --> Jar\nJar -.-> Drain");
    let [jar, drain] = ["Jar", "Drain"].map(|text| y_of(tag_of_text(&figure, text)));
    assert!(drain > jar, "{figure}");
    assert_eq!(figure.matches("dasharray=\"4 4\"").count(), 1, "{figure}");
}

#[test]
fn a_note_does_not_cover_the_message_to_oneself_before_it() {
    let figure = figure("sequenceDiagram\na->>b: ask\nb->>b: think\nNote over a,b: done");
    let mut tags = figure.split('<');
    let note = tags.find(|tag| tag.contains("diagram-note")).unwrap();
    let mut tags = figure.rsplit('<');
    let message = tags.find(|tag| tag.contains("marker-end")).unwrap();
    let path_numbers = |tag: &str| -> Vec<f32> {
        let parts = between(tag, " d=\"", "\"").split([' ', ',', 'M', 'L']);
        parts.filter_map(|part| part.parse().ok()).collect()
    };
    let note_top = path_numbers(note)[1];
    let message_bottom = *path_numbers(message).last().unwrap();
    assert!(message_bottom < note_top, "{figure}");
}

#[test]
fn notes_and_the_lines_of_frames_keep_their_order() {
    let figure = figure(
        "sequenceDiagram\nautonumber\na->>b: ask\nNote over a,b: before\nalt wet\nNote over a: first\n\
         a->>b: drain\nNote over b: last\nelse dry\nNote over a: idle\nend\nNote over a,b: after\nb->>a: bye",
    );
    let order = [
        "ask", "before", "[wet]", "first", "drain", "last", "[dry]", "idle", "after", "bye",
    ];
    let heights = order.map(|text| y_of(tag_of_text(&figure, text)));
    assert!(heights.is_sorted(), "{heights:?}");

    let mut tags = figure.split('<');
    let is_frame = |tag: &&str| tag.starts_with("rect") && tag.contains("dasharray");
    let frame = tags.find(is_frame).unwrap();
    let frame_height: f32 = between(frame, " height=\"", "\"").parse().unwrap();
    let in_frame = y_of(frame)..y_of(frame) + frame_height;
    let framed = heights.iter().filter(|y| in_frame.contains(y));
    assert_eq!(framed.count(), 6, "{heights:?} {in_frame:?}");

    assert_eq!(figure.matches("marker-end").count(), 3);
    assert_has_texts(&figure, &["1", "2", "3"]);
    assert!(!figure.contains(">4<"));
}

#[test]
fn frames_that_begin_together_have_their_conditions_apart() {
    let figure = figure("sequenceDiagram\nloop daily\nopt wet\na->>b: drain\nend\nend");
    let [outer, inner] = ["[daily]", "[wet]"].map(|text| y_of(tag_of_text(&figure, text)));
    assert!(inner - outer > 20.0, "{figure}");
}

#[test]
fn the_bars_of_a_gantt_chart_are_tints_under_the_themes_text() {
    let figure = figure(
        "gantt\nDig :2030-01-01, 9d\nsection Site\nLine :done, 9d\nFill :active, 9d\nTest :crit, 9d",
    );
    for task in ["Dig", "Line", "Fill", "Test"] {
        let tag = tag_of_text(&figure, task);
        assert_says(tag, &["fill=\"var(--diagram-text)\""]);
    }
    let bars = figure.split('<').filter(|tag| tag.contains(" rx=\"3\""));
    let fills: Vec<&str> = bars.map(|bar| between(bar, "--diagram-", ")")).collect();
    assert_eq!(fills, ["tint-0", "tint-7", "tint-2", "tint-3"]);
}

#[test]
fn a_writers_colour_has_a_dark_counterpart() {
    let figure = figure("graph LR\na:::hot\nclassDef hot fill:#f96;");
    assert_says(&figure, &["fill=\"light-dark(#f96,oklch(from #f96 "]);
}

#[test]
fn each_diagram_of_a_page_has_ids_of_its_own() {
    let page = fence("sequenceDiagram\na->>b: c").repeat(2);
    let html = project_with(&page).built().article("a.html");
    for drawing in html.split("<svg").skip(1) {
        let id = between(drawing, "marker-end=\"url(#", ")");
        let definition = format!(" id=\"{id}\"");
        assert!(drawing.contains(&definition), "{id}");
        assert_eq!(html.matches(&definition).count(), 1);
    }
    assert_eq!(html.matches("<svg").count(), 2);
}

#[test]
fn titles_name_the_drawing_and_its_links_are_listed_and_checked() {
    let source = "---\ntitle: A <plant>\n---\ngraph LR\naccTitle: Flow\naccDescr {\nFrom a\nto b\n}\n\
                  a[Tank] --> b\nclick a \"b.md\"";
    let parts = [
        "<figcaption>A &lt;plant&gt;</figcaption>",
        "<svg role=\"img\" aria-label=\"Flow: From a to b\"",
        ">Tank</a></li>",
    ];
    assert_says(&figure(source), &parts);

    let page = fence("graph LR\na --> b\nclick a \"gone.md\"\nclick b href \"javascript:go()\"");
    let project = project_with(&page);
    let faults = project.faults();
    assert_eq!(faults.len(), 2, "{faults:?}");
    assert_eq!(faults[0], "a.md:4 broken-link");
    assert!(!project.article("a.html").contains("href=\"javascript"));
}

#[test]
fn what_cannot_be_drawn_whole_is_a_warning_on_its_line_and_shows_its_source() {
    let many_nodes: String = (0..200).map(|number| format!("n{number}\n")).collect();
    let many_nodes = format!("graph TD\n{many_nodes}");
    let many_bytes = format!("graph TD\na[{}]", "b".repeat(20_000));
    let many_arrows = format!("graph TD\n{0}a --> {0}a", "a & ".repeat(2000));
    // Each with the line of its fault, where the fence is line 1.
    let cases = [
        ("", 1),
        ("graph TD", 1),
        ("%% comment\nflowchat TD\na --> b", 3),
        ("C4Context\nPerson(a, \"A\")", 2),
        ("graph TD\n\na -->", 4),
        ("graph TD\na[open --> b\nb --> c[shut]", 3),
        ("graph TD\nsubgraph a\nb", 3),
        ("graph TD\na\nend", 4),
        ("graph TD\na@{ shape: cyl }", 3),
        ("sequenceDiagram\na->>b: c\na says hello", 4),
        ("sequenceDiagram\nloop\na->>b: c", 3),
        ("classDiagram\nclass A\nnote for A \"b\"", 4),
        ("classDiagram\nclass A {\n+b", 3),
        ("stateDiagram\nnote left of A\nb", 3),
        ("pie\n\"a\" : NaN", 3),
        ("mindmap\n  a\n    b\n  c", 5),
        ("gantt\nexcludes weekends\na :2030-01-01, 1d", 3),
        ("gantt\na :2030-01-01, 99999999w", 3),
        (&many_nodes, 1),
        (&many_bytes, 1),
        (&many_arrows, 1),
    ];
    let project = Project::with(&[("docfx.yml", "")]);
    let mut expected = Vec::new();
    for (number, (source, line)) in cases.iter().enumerate() {
        project.write(&format!("p{number:02}.md"), fence(source));
        expected.push(format!("p{number:02}.md:{line} invalid-diagram"));
    }
    assert_eq!(project.faults(), expected);
    let html = project.article("p04.html");
    assert_says(&html, &["<pre><code", "graph TD\n\na --&gt;\n"]);
}

//! Builds many small pages in one run.

use crate::fixture::*;

const FILES: [(&str, &str); 10] = [
    ("docfx.yml", "frameHosts: [Player.example]"),
    ("includes/name.md", "---\nauthor: kim\n---\nRain *gauge*\n"),
    ("m/a.mp4", ""),
    ("m/a.mp3", ""),
    ("m/a.vtt", ""),
    ("m/a.png", ""),
    ("m/a b.png", ""),
    ("m/a.webp", ""),
    ("m/a.zip", ""),
    ("index.md", "# Home"),
];

/// Each source is a page of its own: `p0.md`, `p1.md` and so on.
pub fn project_of<'a>(sources: impl IntoIterator<Item = &'a str>) -> Project {
    let project = Project::with(&FILES);
    for (number, source) in sources.into_iter().enumerate() {
        project.write(&format!("p{number}.md"), source);
    }
    project
}

/// The HTML of each source. None may have anything to report.
#[track_caller]
pub fn articles(sources: &[&str]) -> Vec<String> {
    let project = project_of(sources.iter().copied()).built();
    let article = |number| project.article(&format!("p{number}.html"));
    (0..sources.len()).map(article).collect()
}

/// Each source must give just that HTML, with nothing to report.
#[track_caller]
pub fn assert_pages(cases: &[(&str, &str)]) {
    let sources: Vec<&str> = cases.iter().map(|(source, _)| *source).collect();
    for ((source, html), built) in cases.iter().zip(articles(&sources)) {
        assert_eq!(built, *html, "{source}");
    }
}

/// Each source must have just one warning, of this code and on that line.
#[track_caller]
pub fn assert_warnings(code: &str, cases: &[(&str, u32)]) -> Project {
    let project = project_of(cases.iter().map(|(source, _)| *source));
    let mut expected = Vec::new();
    for (number, (_, line)) in cases.iter().enumerate() {
        expected.push(format!("p{number}.md:{line} {code}"));
    }
    expected.sort();
    assert_eq!(project.faults(), expected);
    project
}

/// The HTML of `page` in each of the versions `v1`, `v2` and `v3`.
#[track_caller]
pub fn in_each_version(page: &str) -> [String; 3] {
    let config = "monikerRange: v1 || v2 || v3";
    let project = Project::with(&[("docfx.yml", config), ("a.md", page)]);
    project.build(&["--static", "--strict"]).ok();
    ["v1", "v2", "v3"].map(|version| project.article(&format!("{version}/a.html")))
}

//! `--docs`: MkDocs projects, mdBooks and plain Markdown.

mod access;
mod mdbook;
mod mdbook_markdown;
mod mkdocs;
mod mkdocs_markdown;
mod plain;
mod serving;

use crate::fixture::*;
use crate::tocs::outline;

/// Builds with `--docs`, and gives each entry of the report as `FILE:LINE CODE`.
#[track_caller]
fn faults(project: &Project) -> Vec<String> {
    project.faults_with(&["--docs"])
}

/// Builds with `--docs`, and asserts that there is nothing to report.
#[track_caller]
fn built(files: &[(&str, &str)]) -> Project {
    let project = Project::with(files);
    project.build(&["--docs", "--strict"]).ok();
    project
}

/// Asserts that a build with `--docs` fails, and says each of `parts`.
#[track_caller]
fn assert_refused(project: &Project, parts: &[&str]) {
    let run = project.build(&["--docs"]);
    assert_eq!(run.code, Some(1), "{run:?}");
    assert_says(&run.stderr, parts);
}

fn toc(project: &Project) -> String {
    outline(&project.json("toc.json")["items"])
}

fn serve(project: &Project) -> Server {
    Server::with(&project.source(), &["--docs"])
}

/// The path at which a browser that asks for `target` gets a page.
#[track_caller]
fn arrival(server: &Server, target: &str) -> String {
    let mut target = target.to_owned();
    for _ in 0..5 {
        let answer = server.get(&target);
        if answer.status == 200 {
            return target;
        }
        assert!(
            (301..=308).contains(&answer.status),
            "{target}: {}",
            answer.status
        );
        target = answer.location_from(&target);
    }
    panic!("{target} is redirected again and again");
}

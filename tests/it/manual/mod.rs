//! The README and the manual, run as a reader would. Each section of a page starts in an empty
//! folder.

mod pages;
mod shell;

use crate::fixture::*;
use pages::{Block, all_pages};
use shell::Shell;
use std::cell::LazyCell;

const CARGO_RUN: &str = "cargo run -- ";

/// A command of a `console` block, and what follows it.
#[derive(Default)]
struct Step {
    command: String,
    output: String,
}

fn steps_of(console: &str) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    for line in console.lines() {
        if let Some(command) = line.strip_prefix("$ ") {
            steps.push(Step {
                command: command.into(),
                ..Step::default()
            });
        } else if let Some(continued) = line.strip_prefix("> ") {
            steps.last_mut().unwrap().command += &format!("\n{continued}");
        } else {
            steps.last_mut().unwrap().output += &format!("{line}\n");
        }
    }
    steps
}

/// Returns how many commands it ran.
fn run_section(blocks: &[Block]) -> usize {
    let mut shell = LazyCell::new(Shell::new);
    let mut count = 0;
    for block in blocks {
        if block.language == "console" {
            for step in steps_of(block.text) {
                shell.step(&step.command, &step.output);
                count += 1;
            }
        } else if block.language == "sh" && block.text.starts_with(CARGO_RUN) {
            let arguments = between(block.text, CARGO_RUN, "#");
            shell.step(&format!("branchline {arguments} &"), "");
        } else if let Some(name) = block.file_name {
            shell.write_file(name, block.text);
        }
    }
    count
}

#[test]
fn each_console_block_goes_as_it_is_printed() {
    if tool("curl").is_none() {
        return;
    }
    let mut count = 0;
    for page in all_pages() {
        for section in page.sections() {
            count += run_section(&section);
        }
    }
    assert!(count > 50, "only {count} steps were found");
}

/// Has each `branchline` line of a script parsed, and returns how many there are.
fn check_commands(project: &Project, script: &str) -> usize {
    let mut count = 0;
    for line in script.lines() {
        let Some(rest) = line.strip_prefix("branchline ") else {
            continue;
        };
        let arguments = rest.split(['#', '>']).next().unwrap();
        let command = format!("'{BINARY}' {arguments} --help");
        Run::of(sealed("sh", project.home()).args(["-c", &command])).ok();
        count += 1;
    }
    count
}

#[test]
fn the_other_commands_and_configs_are_accepted() {
    // The examples restrict this folder, and a glob that matches nothing fails a strict build.
    let project = Project::with(&[("staff/pay.md", "# Pay")]);
    let mut count = 0;
    for page in all_pages() {
        for block in page.sections().iter().flatten() {
            let text = block.text;
            let has_rules = text.contains(r#""filesets""#) || text.contains(r#""preview""#);
            match (block.language, block.file_name) {
                ("sh", None) => count += check_commands(&project, text),
                ("json", None) if has_rules => {
                    let rules = text.replace("$argon2id$v=19$…", &cheap_hash("a"));
                    project.write("locomote.json", rules);
                    let build = project.build(&["--strict"]);
                    assert_eq!(build.code, Some(0), "{:?}: {text}\n{build:?}", page.path);
                    count += 1;
                }
                _ => {}
            }
        }
    }
    assert!(count > 6, "only {count} were found");
}

/// The fragment that leads to a heading.
fn anchor_of(heading: &str) -> String {
    let mut anchor = heading.trim_start_matches(['#', ' ']).to_lowercase();
    anchor.retain(|c| c.is_alphanumeric() || c == ' ' || c == '-');
    anchor.replace(' ', "-")
}

#[test]
fn every_link_leads_somewhere() {
    let mut broken = Vec::new();
    for page in all_pages() {
        for link in page.links() {
            let (file, fragment) = link.split_once('#').unwrap_or((&link, ""));
            let target = match file {
                "" => page.path.clone(),
                _ if file.contains("://") => continue,
                _ => page.path.with_file_name(file),
            };
            let is_found = std::fs::read(target).is_ok_and(|bytes| {
                let text = String::from_utf8_lossy(&bytes);
                let mut headings = text.lines().filter(|line| line.starts_with('#'));
                fragment.is_empty() || headings.any(|heading| anchor_of(heading) == fragment)
            });
            if !is_found {
                broken.push(format!("{}: {link}", page.path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

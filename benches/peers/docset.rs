//! A made-up docset, the same on every machine.

use crate::code::code_block;
use crate::measure::write;
use crate::synthetic::Result;
use fastrand::Rng;
use std::path::Path;

const WORDS: [&str; 18] = [
    "the", "a", "site", "page", "reader", "version", "file", "build", "link", "folder", "server",
    "commit", "of", "to", "in", "is", "with", "each",
];

pub fn page_path(page: usize) -> String {
    format!("part-{}/page-{page}.md", page / 50)
}

/// Writes `pages` pages and a config.
pub fn write_docset(folder: &Path, pages: usize, is_highlighted: bool) -> Result<()> {
    for page in 0..pages {
        write(
            &folder.join(page_path(page)),
            markdown(page, pages, is_highlighted),
        )?;
    }
    write(&folder.join("docfx.yml"), "name: Bench")
}

/// About 6 KB: four sections of prose, each with a link, a list, and a table or code.
pub fn markdown(page: usize, pages: usize, is_highlighted: bool) -> String {
    let random = &mut Rng::with_seed(page as u64);
    let description = prose(random, 12);
    let mut text = format!("---\ntitle: Page {page}\ndescription: {description}\n---\n");
    text += &format!("# Page {page}\n");
    for part in 0..4 {
        let linked_page = page_path((page * 7 + part * 131) % pages);
        let link = format!("[{}](../{linked_page}#part-{part})", prose(random, 3));
        let [start, bold, end] = [80, 2, 90].map(|words| prose(random, words));
        text += &format!("\n## Part {part}\n\n{start} **{bold}** {link} `code` {end}.\n\n");
        for _ in 0..4 {
            text += &format!("- {}\n", prose(random, 12));
        }
        if part % 2 == 0 {
            text += &code_block(random, is_highlighted);
        } else {
            text += &table(random);
        }
    }
    text
}

fn prose(random: &mut Rng, word_count: usize) -> String {
    let mut words = Vec::with_capacity(word_count);
    for _ in 0..word_count {
        words.push(WORDS[random.usize(..WORDS.len())]);
    }
    words.join(" ")
}

fn table(random: &mut Rng) -> String {
    let mut table = String::from("\n| key | meaning |\n|---|---|\n");
    for row in 0..6 {
        table += &format!("| `k{row}` | {} |\n", prose(random, 8));
    }
    table
}

//! The README and the pages of the manual, cut into sections and fenced blocks.

use std::fs;
use std::path::{Path, PathBuf};

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const FENCE: &str = "\n```";
/// It encloses an example of a fenced block, which is not for running.
const LONG_FENCE: &str = "\n````";

/// A Markdown file.
pub struct Page {
    pub path: PathBuf,
    pub text: String,
}

/// A fenced block.
pub struct Block<'a> {
    pub language: &'a str,
    /// A second word after the fence: the block is the content of that file.
    pub file_name: Option<&'a str>,
    pub text: &'a str,
}

pub fn all_pages() -> Vec<Page> {
    let mut paths = vec![Path::new(ROOT).join("README.md")];
    for entry in fs::read_dir(Path::new(ROOT).join("docs")).unwrap() {
        paths.push(entry.unwrap().path());
    }
    paths.retain(|path| path.extension().unwrap() == "md");
    paths.into_iter().map(Page::read).collect()
}

impl Page {
    fn read(path: PathBuf) -> Self {
        let written = fs::read_to_string(&path).unwrap();
        let text = written.split(LONG_FENCE).step_by(2).collect();
        Self { path, text }
    }

    /// The blocks under each heading of the second level.
    pub fn sections(&self) -> Vec<Vec<Block<'_>>> {
        let mut sections = vec![Vec::new()];
        for (number, part) in self.text.split(FENCE).enumerate() {
            let is_fenced = number % 2 == 1;
            if is_fenced {
                sections.last_mut().unwrap().push(Block::parse(part));
            } else if part.contains("\n## ") {
                sections.push(Vec::new());
            }
        }
        sections
    }

    /// The targets of the links outside code.
    pub fn links(&self) -> Vec<String> {
        let outside_blocks = self.text.split(FENCE).step_by(2);
        let outside_spans = outside_blocks.flat_map(|part| part.split('`').step_by(2));
        let prose: String = outside_spans.collect();
        let mut links = Vec::new();
        for after_link_text in prose.split("](").skip(1) {
            let (target, _) = after_link_text.split_once(')').unwrap();
            links.push(target.to_owned());
        }
        links
    }
}

impl<'a> Block<'a> {
    fn parse(fenced: &'a str) -> Self {
        let (info, text) = fenced.split_once('\n').unwrap();
        let mut words = info.split(' ');
        Self {
            language: words.next().unwrap(),
            file_name: words.next(),
            text,
        }
    }
}

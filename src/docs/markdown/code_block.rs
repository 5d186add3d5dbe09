//! The HTML for a block of code.

use super::highlight;
use super::writer::PageWriter;
use pulldown_cmark::CodeBlockKind;

impl PageWriter<'_> {
    /// Writes a fenced or an indented block.
    pub fn markdown_code_block(&mut self, kind: &CodeBlockKind, code: &str) {
        let language = match kind {
            CodeBlockKind::Fenced(info) => info.split([' ', ',', '{']).next().unwrap_or_default(),
            CodeBlockKind::Indented => "",
        };
        self.code_block(language, code);
    }

    pub fn code_block(&mut self, language: &str, code: &str) {
        let language = language.to_ascii_lowercase();
        self.note_content();
        self.body.raw("<pre><code");
        if !language.is_empty() {
            self.body
                .attribute("class", &format!("language-{language}"));
        }
        self.body.raw(">");
        highlight::write(self.body.html(), &language, code);
        self.body.raw("</code></pre>\n");
    }
}

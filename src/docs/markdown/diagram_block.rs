//! Puts diagrams on a page.

use super::code::{CodeOptions, write_block};
use super::diagram::{Diagram, Fault};
use super::writer::PageWriter;
use crate::docs::report::Code;

impl PageWriter<'_> {
    /// Draws a diagram. One that cannot be drawn is reported, and shown as code.
    pub fn diagram_block(&mut self, options: &CodeOptions, code: &str) {
        let fence_line = self.file.line;
        match self.diagram_drawer.draw(code) {
            Ok(diagram) => self.figure(&diagram, &options.title, code),
            Err(fault) => {
                if let Fault::Failed(failure) = &fault {
                    self.parsed.is_provisional |= failure.is_passing();
                }
                self.file.line = line_below(fence_line, fault.line());
                self.report(Code::InvalidDiagram, fault.to_string());
                write_block(self.body.html(), code, &[], options);
            }
        }
        self.file.line = fence_line;
    }

    fn figure(&mut self, diagram: &Diagram, fence_title: &str, code: &str) {
        self.body.raw("<figure class=\"diagram\">");
        let title = match fence_title {
            "" => &diagram.title,
            given => given,
        };
        if !title.is_empty() {
            self.body.raw("<figcaption>");
            self.body.text(title);
            self.body.raw("</figcaption>");
        }
        self.body.raw("<div class=\"drawing\">");
        self.body.raw(&diagram.svg);
        self.body.raw("</div>");
        self.links_of_nodes(diagram);
        // The source says in words what the drawing shows, for those who cannot see it.
        self.body.raw("<details><summary>As text</summary>");
        write_block(self.body.html(), code, &[], &CodeOptions::default());
        self.body.raw("</details></figure>\n");
    }

    /// Below the drawing they are ordinary links: checked, and within reach of the keyboard.
    fn links_of_nodes(&mut self, diagram: &Diagram) {
        if diagram.links.is_empty() {
            return;
        }
        let fence_line = self.file.line;
        self.body.raw("<ul>");
        for link in &diagram.links {
            self.file.line = line_below(fence_line, link.line);
            self.body.raw("<li>");
            self.open_link(&link.target, "");
            self.body.text(&link.text);
            self.close();
            self.body.raw("</li>");
        }
        self.body.raw("</ul>");
    }
}

fn line_below(fence_line: u32, lines: usize) -> u32 {
    fence_line.saturating_add(u32::try_from(lines).unwrap_or(u32::MAX))
}

//! The theme's keys in a docs config of ours.

use super::settings::Appearance;
use crate::config::syntax::Node;

impl Appearance {
    /// Reads a member of a config that lies in `folder`. Returns whether its key is the theme's.
    pub(in crate::config) fn read_member(&mut self, member: Node, folder: &str) -> bool {
        match member.key.to_ascii_lowercase().as_str() {
            // In YAML, `color: #36c` is a key and a comment.
            "color" | "colour" => self.color = self.read_color(member),
            _ if member.is_null() => return false,
            "logo" => self.logo = self.read_image(member, &[folder]),
            "icon" | "favicon" => self.icon = self.read_image(member, &[folder]),
            "editurl" => self.edit_url = self.read_edit_url(member, None, ""),
            "repourl" => self.repo_url = self.read_repository(member).map(String::from),
            "copyright" => self.copyright = self.read_text(member).map(String::from),
            _ => return false,
        }
        true
    }
}

//! The `plugins` and `hooks` of `mkdocs.yml`. None is run: we do the job of a few, and name the rest.

use super::dialect::AddressStyle;
use super::docset::Docset;
use super::foreign::{is_absolute, way_up_from};
use super::redirection::Redirection;
use super::syntax::Node;
use crate::error::Result;

/// A plugin's name, and its options if it has any.
struct Plugin<'a> {
    name: &'a str,
    options: Node<'a>,
}

pub(super) fn read_plugins(root: Node, docset: &mut Docset) -> Result<()> {
    for plugin in plugins_of(root)? {
        let enabled = plugin
            .options
            .get("enabled")
            .map(|flag| flag.boolean_of_yaml_1_1());
        if matches!(enabled, Some(Ok(false))) {
            continue;
        }
        match plugin.name.trim_start_matches("material/") {
            "search" | "mermaid2" => {}
            "section-index" => docset.nav.has_section_pages = true,
            "offline" => docset.address_style = AddressStyle::HtmlFile,
            "redirects" => read_redirects(plugin.options, docset)?,
            name => {
                let what = format!("the plugin {name:?}");
                docset.note_unsupported(plugin.options, &what, "check the pages that need it");
            }
        }
    }
    for hook in root.get("hooks").iter().flat_map(Node::one_or_more) {
        let what = format!("the hook {:?}", hook.scalar().unwrap_or_default());
        docset.note_unsupported(hook, &what, "check the pages that need it");
    }
    Ok(())
}

/// They are a list of names and of maps with one key, or one map.
fn plugins_of(root: Node) -> Result<Vec<Plugin>> {
    let mut plugins = Vec::new();
    for entry in root.get("plugins").iter().flat_map(Node::one_or_more) {
        if let Some(name) = entry.scalar() {
            plugins.push(Plugin {
                name,
                options: entry,
            });
            continue;
        }
        for member in entry.members_with_repeats()? {
            plugins.push(Plugin {
                name: member.key,
                options: member,
            });
        }
    }
    Ok(plugins)
}

/// Both sides of a redirection start from `docs_dir`.
fn read_redirects(options: Node, docset: &mut Docset) -> Result<()> {
    let Some(map) = options.get("redirect_maps") else {
        return Ok(());
    };
    for entry in map.members_with_repeats()? {
        let mut redirection = Redirection::new(&docset.pages_folder, entry.key, entry)?;
        let Some(old_page) = redirection.source.inside(&docset.pages_folder) else {
            let error = entry.key_error(format!("{:?} is outside docs_dir", entry.key));
            return Err(error.with_hint("name the old page from there"));
        };
        if !is_absolute(&redirection.target) {
            redirection.target.insert_str(0, &way_up_from(old_page));
        }
        docset.redirections.push(redirection);
    }
    Ok(())
}

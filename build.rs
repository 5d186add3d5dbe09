//! Joins the parts of the service worker, the page script and the theme into the files that the server embeds.

use std::{env, fs, io, path::PathBuf};

fn main() -> io::Result<()> {
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?);
    fs::write(out.join("locomote-sw.js"), code(&joined("web/worker", "js")?))?;
    fs::write(out.join("locomote.js"), code(&joined("web/page", "js")?))?;
    // The theme's parts share one scope, which must not be the page's.
    let theme = code(&joined("web/theme/script", "js")?);
    fs::write(out.join("theme.js"), format!("(() => {{\"use strict\";\n{theme}}})();\n"))?;
    fs::write(out.join("theme.css"), joined("web/theme/style", "css")?)
}

/// The folder's files with that extension, in the order of their names.
fn joined(folder: &str, extension: &str) -> io::Result<String> {
    println!("cargo::rerun-if-changed={folder}");
    let mut parts = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    parts.retain(|part| part.extension().is_some_and(|found| found == extension));
    parts.sort();
    Ok(parts.iter().map(fs::read_to_string).collect::<io::Result<Vec<_>>>()?.join("\n"))
}

/// Readers download neither the indentation nor the lines that hold only a comment.
fn code(source: &str) -> String {
    let is_comment = |line: &str| {
        line.starts_with("//")
            || line.starts_with('*')
            || (line.starts_with("/*") && line.find("*/").is_none_or(|end| end + 2 == line.len()))
    };
    source
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !is_comment(line))
        .map(|line| without_casts(line) + "\n")
        .collect()
}

/// Drops the `/** @type {…} */` comments that stand inside a line.
fn without_casts(line: &str) -> String {
    let mut parts = line.split("/** @");
    parts
        .next()
        .into_iter()
        .chain(parts.map(|part| part.split_once("*/").map_or(part, |(_, code)| code.trim_start())))
        .collect()
}

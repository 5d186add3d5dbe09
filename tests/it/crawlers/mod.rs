//! What built docs have for search engines and language models.

mod dialects;
mod lists;
mod markdown;
mod search_engines;

use crate::fixture::*;

const HOST: &str = "docs.example";

fn on_host(target: &str) -> Request {
    Request::get(target).with("host", HOST)
}

#[track_caller]
fn text_at(server: &Server, target: &str) -> String {
    let response = server.send(on_host(target));
    assert_eq!(response.status, 200, "{target}");
    response.text()
}

/// The URLs of a sitemap, still escaped.
fn locations(sitemap: &str) -> Vec<&str> {
    let entries = sitemap.split("<url>").skip(1);
    entries.map(|url| between(url, "<loc>", "</loc>")).collect()
}

/// Two versions, a restricted page, a redirection, and pages that ask not to be listed.
fn handbook() -> Project {
    let config = "name: Pumps\n\
                  monikerDefinition: monikers.json\n\
                  monikerRange: {start.md: v1 || v2, new.md: v2}\n\
                  redirections: {old.md: /guide/}";
    let toc = "# [Home](index.md)\n\
               # Running\n\
               ## [Start](start.md)\n\
               ## [Plan](staff/plan.md)\n\
               ## [New](new.md)\n\
               ## [Home again](index.md)\n\
               # [Guide](guide/index.md)";
    let start = "# Start\n\n\
                 ::: moniker range=\"v1\"\nPull the cord.\n::: moniker-end\n\n\
                 ::: moniker range=\"v2\"\nPress the button.\n::: moniker-end\n";
    let monikers = r#"{"monikers": [
        {"moniker": "v1", "product": "pump", "order": 1},
        {"moniker": "v2", "product": "pump", "order": 2}
    ]}"#;
    Project::with(&[
        ("monikers.json", monikers),
        ("locomote.json", &staff_rules(&["staff"])),
        ("docfx.yml", config),
        ("toc.md", toc),
        (
            "index.md",
            "---\ndescription: All about pumps.\n---\n# Home\nHello.",
        ),
        ("start.md", start),
        ("new.md", "# New\nFresh."),
        (
            "guide/index.md",
            "# Guide\n[Q](q&a.md#why), [up](../index.md)",
        ),
        ("guide/q&a.md", "# Q & \"A\" [1]\n## Why\nSee [this](#why)."),
        ("staff/plan.md", "# Plan\nFor staff."),
        ("404.md", "# Lost\nNothing here."),
        (
            "quiet.md",
            "---\nROBOTS: NOINDEX, NOFOLLOW\n---\n# Quiet\nHush.",
        ),
        ("shy.md", "---\nno_index: yes\n---\n# Shy\nHush."),
        ("unmapped.md", "---\nsitemap: false\n---\n# Unmapped\nHere."),
    ])
}

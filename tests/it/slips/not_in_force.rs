//! Rules in a place where they are not read, and copies of password hashes.

use super::site::*;
use crate::fixture::*;
use crate::rules::SavedAs;
use serde_json::{Value, json};
use std::fs;

const AS_YAML: &str =
    "filesets:\n  - category: staff\n    include: staff/**\n    restricted: true\n";
const AS_TOML: &str = "[[filesets]]\ncategory = 'staff'\ninclude = 'staff/**'\nrestricted = true\n";

/// The usual rules, with a fileset that names one file.
fn spelling_out(path: &str) -> String {
    let mut rules: Value = serde_json::from_str(&rules(&["staff/**"])).unwrap();
    let filesets = rules["filesets"].as_array_mut().unwrap();
    filesets.push(json!({"category": "examples", "include": path}));
    rules.to_string()
}

#[test]
fn a_folder_with_rules_of_its_own_is_withheld() {
    let usual = rules(&["staff/**"]);
    for (file, text) in [
        ("www/locomote.json", usual.as_str()),
        ("www/locomote.json", &rules(&["www/staff/**"])),
        ("www/locomote.json", usual.trim_end_matches('}')),
        ("www/LOCOMOTE.JSON", r#"{"auth": {"required": true}}"#),
        ("www/.access.yml", AS_YAML),
        ("www/settings", AS_TOML),
    ] {
        let repo = Repo::with(&[(file, text), ("www/staff/pay.txt", PAY), ("open", "1")]);
        repo.link("shortcut", "www/staff").commit("Link");
        let site = Site::of(&repo.path);
        site.await_problem(&["\"www\" is withheld", file]);
        assert_eq!(site.server.feed("").paths(), ["open"], "{file}: {text}");
        assert_eq!(site.answer("/www/staff/pay.txt"), 404);
    }
}

#[test]
fn rules_are_known_in_every_saved_form() {
    let repo = Repo::with(&[("open", "1")]);
    for form in SavedAs::ALL {
        repo.write(format!("{form:?}/rules.yml"), form.bytes(AS_YAML));
        repo.write(format!("{form:?}/staff/pay.txt"), PAY);
        repo.write(format!("{form:?}.txt"), form.bytes(&staff_hashes_only()));
    }
    repo.commit("Add");
    assert_eq!(Server::start(&repo).feed("").paths(), ["open"]);
}

fn staff_hashes_only() -> String {
    format!("ann:{}\n", cheap_hash("old"))
}

#[test]
fn a_withheld_folder_leaves_clients_stays_so_and_returns_once_the_rules_are_moved() {
    let repo = Repo::with(&[("www/index.html", "1"), ("www/staff/pay.txt", PAY)]);
    let mut site = Site::of(&repo.path);
    let folder = Folder::of(site.server.url());
    assert_eq!(folder.sync(&[]).counts(), [2, 0, 0, 2]);

    repo.write("www/locomote.json", rules(&["staff/**"]));
    repo.write("open", "1").commit("Restrict");
    site.await_problem(&["\"www\" is withheld", "\"www/staff/pay.txt\""]);
    folder.sync(&[]).ok();
    assert_eq!(folder.paths(), ["open"]);

    repo.write("www/staff/new.txt", "1");
    site.await_refusal(&repo.write("open", "2").commit("Go on"));
    assert_eq!(site.server.get("/open").text(), "2");
    site.server.restart();
    assert_eq!(site.server.feed("").paths(), ["open"]);

    // The start that goes back to the last good commit withholds it too.
    repo.write("locomote.json", "{").commit("Break");
    site.server.restart();
    assert_eq!(site.server.feed("").paths(), ["open"]);

    repo.remove("www/locomote.json");
    repo.write("locomote.json", rules(&["www/staff/**"]));
    site.await_published(&repo.commit("Move the rules"));
    site.assert_no_finding();
    assert_eq!(site.server.feed("").paths(), ["open", "www/index.html"]);
}

#[test]
fn a_docset_with_rules_beside_its_config_is_withheld() {
    let repo = Repo::with(&[
        ("siteCatalog.json", r#"{"centers": ["guide", "api"]}"#),
        ("api/center.json", "{}"),
        ("api/index.md", "# API"),
        ("guide/center.json", "{}"),
        ("guide/locomote.json", &rules(&["staff/**"])),
        ("guide/index.md", "# Guide"),
        ("guide/staff/pay.md", PAY),
    ]);
    let site = Site::of(&repo.path);
    site.await_problem(&["\"guide\" is withheld"]);
    assert_eq!(site.answer("/api/"), 200);
    assert!(!site.server.get("/updates.api").text().contains("pay"));
}

#[test]
fn a_committed_build_is_withheld() {
    let project = Project::with(&[
        ("locomote.json", &rules(&["staff/**"])),
        ("index.md", "# Home"),
        ("staff/pay.md", PAY),
    ]);
    project.run(&["build", "--out", "_site"]).ok();
    let repo = Repo::from_folder(&project.source());
    let site = Site::of(&repo.path);
    site.await_problem(&["\"_site\" is withheld"]);
    assert_eq!(site.server.feed("").paths(), ["index.md"]);
}

#[test]
fn a_plain_folder_withholds_a_subfolder_with_rules() {
    let project = Project::with(&[
        ("www/locomote.json", &rules(&["staff/**"])),
        ("www/staff/pay.txt", PAY),
        ("open", "1"),
    ]);
    let site = Site::of(&project.source());
    site.await_problem(&["\"www\" is withheld"]);
    assert_eq!(site.server.feed("").paths(), ["open"]);

    project.write(".branchline.yml", AS_YAML);
    site.await_problem(&[".branchline.yml", "rename"]);
}

#[test]
fn a_commit_whose_only_rules_are_not_read_is_not_published() {
    let repo = Repo::with(&[("open", "1")]);
    let first = repo.head();
    let site = Site::of(&repo.path);
    let usual = rules(&["staff/**"]);
    for (file, text) in [
        ("branchline.json", usual.as_str()),
        ("locomote.yml", AS_YAML),
        ("Access Rules.TOML", AS_TOML),
        (".locomoterc", &usual),
        ("locomote.jsn", usual.trim_end_matches('}')),
        ("config/locomote.json", &usual),
        (".github/site.yaml", AS_YAML),
    ] {
        repo.write(file, text).write("staff/pay.txt", PAY);
        repo.commit_onto(&[&first], "Restrict");
        site.await_problem(&[file, "rename that file to locomote.json"]);
        assert_eq!(site.server.feed("").paths(), ["open"], "{file}");
    }
    Server::refuses(&repo.path, &[]).fails(&["site.yaml", "locomote.json"]);

    repo.write("locomote.json", r#"{"commitInfo": true}"#);
    site.await_refusal(&repo.commit("Add rules that close nothing"));
    site.await_published(&repo.write("locomote.json", usual).commit("Mend"));
    assert_eq!(site.answer("/staff/pay.txt"), 401);
}

#[test]
fn of_many_stray_files_at_the_top_only_the_first_are_named() {
    let repo = with_staff();
    for number in 0..120 {
        let name = format!("rules-{number:03}.json");
        repo.write(name, r#"{"auth": {"required": true}}"#);
    }
    let commit = repo.commit("Add");
    let site = Site::of(&repo.path);
    site.await_published(&commit);
    site.server.await_log("rules-019.json");
    eventually("twenty are named", || site.warnings().len() == 20);
    assert!(!site.server.log().contains("rules-020.json"));
}

#[test]
fn rules_that_are_not_committed_hold_up_a_work_tree() {
    for ignored in ["locomote.json", "other"] {
        let repo = Repo::with(&[("open", "1"), (".gitignore", ignored)]);
        repo.git(&["clone", "-q", "site.git", "work"]);
        let work = repo.home().join("work");
        let git = |arguments: &[&str]| Run::of(sealed("git", &work).args(arguments)).ok();
        let mut site = Site::of(&work);

        fs::write(work.join("locomote.json"), rules(&["staff/**"])).unwrap();
        fs::create_dir(work.join("staff")).unwrap();
        fs::write(work.join("staff/pay.txt"), PAY).unwrap();
        git(&["add", "staff"]);
        git(&["commit", "-qm", "Add"]);
        site.await_problem(&["not committed", "git add -f"]);
        site.server.restart();
        assert_eq!(site.server.feed("").paths(), ["open"]);

        git(&["add", "-f", "locomote.json"]);
        git(&["commit", "-qm", "Restrict"]);
        eventually("the rules hold", || site.answer("/staff/pay.txt") == 401);
    }
}

#[test]
fn a_file_with_users_hashes_is_left_out() {
    let repo = with_staff();
    let site = Site::of(&repo.path);
    let usual = rules(&["staff/**"]);
    let hash = cheap_hash("secret");
    for (file, text) in [
        ("locomote - Copy.json", usual.clone()),
        (
            "locomote.old.json",
            usual.replace(&hash, &cheap_hash("old")),
        ),
        ("backup/2026.txt", usual.clone()),
        ("staff/htpasswd", staff_hashes_only()),
        ("notes.html", format!("<p>Its hash is {hash}.</p>")),
    ] {
        repo.write(file, text).commit("Copy");
        site.await_warning(&[file, "password hashes"]);
        let feed = site
            .server
            .get_as(&basic("editor", "secret"), "/updates.api");
        assert_eq!(
            Feed::of(&feed).paths(),
            ["index.html", "staff/pay.txt", "staff/rota.txt"]
        );
    }
}

#[test]
fn a_glob_that_spells_out_a_whole_path_publishes_the_file() {
    let repo = with_staff();
    repo.write("demo/locomote.json", rules(&["staff/**"]));
    repo.write("demo/staff/a.txt", "An example");
    repo.write("locomote.json", spelling_out("demo/*.json"));
    repo.commit("Add an example");
    let site = Site::of(&repo.path);
    site.await_problem(&["list \"demo/locomote.json\" under \"include\""]);

    repo.write("locomote.json", spelling_out("demo/locomote.json"));
    site.await_published(&repo.commit("Publish it on purpose"));
    site.assert_no_finding();
    assert_eq!(site.answer("/demo/locomote.json"), 200);
    assert_eq!(site.answer("/demo/staff/a.txt"), 200);
}

#[test]
fn a_page_that_had_a_hash_before_its_user_existed_is_left_out() {
    let page = format!("<p>{}</p>", cheap_hash("secret"));
    let repo = Repo::with(&[("notes.html", &page), ("staff/pay.txt", PAY)]);
    let site = Site::of(&repo.path);
    assert_eq!(site.answer("/notes.html"), 200);
    repo.write("locomote.json", rules(&["staff/**"]));
    repo.commit("Add the user");
    site.await_warning(&["notes.html", "password hashes"]);
    assert_eq!(site.answer("/notes.html"), 404);
}

#[test]
fn examples_and_other_programs_settings_are_published() {
    let example = rules(&["staff/**"]).replace(&cheap_hash("secret"), &cheap_hash("example"));
    let search_index = json!([{"text": example}]).to_string();
    let repo = with_staff();
    let files = [
        ("manual/access.md", format!("```json\n{example}\n```")),
        ("manual/access.html", format!("<pre>{example}</pre>")),
        ("manual/search.json", search_index),
        (
            "manual/openapi.json",
            include_str!("../../../docs/openapi.json").into(),
        ),
        (
            "app/settings.json",
            r#"{"port": 1, "auth": {"required": true}}"#.into(),
        ),
        ("app/locomote.json", r#"{"commitInfo": true}"#.into()),
    ];
    for (path, text) in &files {
        repo.write(path, text);
    }
    repo.commit("Add a manual");
    let site = Site::of(&repo.path);
    site.assert_no_finding();
    for (path, _) in files {
        assert_eq!(site.answer(&format!("/{path}")), 200, "{path}");
    }
}

#[test]
fn the_samples_give_no_finding() {
    for name in [
        "docs-portal",
        "field-guide",
        "handbook",
        "offline-handbook",
        "versioned-docs",
    ] {
        Site::of(&sample(name)).assert_no_finding();
    }
}

#[test]
fn a_push_reads_only_the_files_that_it_brings_and_a_restart_reads_none() {
    let repo = with_staff();
    let mut server = Server::start(&repo);
    assert_says(&server.log(), &["rules and hashes in 3 files"]);
    server.await_commit(&repo.write("new.txt", "1").commit("Add"));
    assert_says(&server.log(), &["rules and hashes in 1 files"]);
    server.restart();
    assert!(!server.log().contains("rules and hashes"));
}

#[test]
fn a_plain_folder_notices_rules_in_a_dot_folder() {
    for dot_folder in [".github", ".locomote"] {
        let home = tempfile::tempdir().unwrap();
        for folder in ["staff", dot_folder] {
            fs::create_dir(home.path().join(folder)).unwrap();
        }
        fs::write(home.path().join("staff/pay.txt"), PAY).unwrap();
        let stray = format!("{dot_folder}/locomote.json");
        fs::write(home.path().join(&stray), rules(&["staff/**"])).unwrap();
        Server::refuses(home.path(), &[]).fails(&["not in force", &stray]);
    }
}

#[test]
fn deleting_a_folders_own_rules_names_what_that_opens() {
    let repo = Repo::with(&[
        ("index.html", "Welcome"),
        ("www/locomote.json", &rules(&["staff/**"])),
        ("www/staff/pay.txt", PAY),
    ]);
    let site = Site::of(&repo.path);
    site.await_problem(&["is withheld"]);
    repo.remove("www/locomote.json").commit("Remove the rules");
    site.await_warning(&["opens restricted files", "www/staff/pay.txt"]);
}

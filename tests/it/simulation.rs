//! The real server and clients, through a faulty proxy, under a seeded series of changes and faults.
//!
//! After each step, every file on disk is a whole version of itself that its caller was once allowed
//! to see. After any refresh that reports success, a folder is exactly its caller's view. The views
//! come from git, by code that shares nothing with the server. A browser that has signed in by the
//! form sees exactly its user's view, until that user's password changes.
//!
//! `SIM_STEPS` and `SIM_SEED` make it run longer, or differently.

use crate::fixture::*;
use fastrand::Rng;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// The top folders of the site. Each can be restricted to the group of its name.
const AREAS: [&str; 4] = ["staff", "board", "docs", "archive"];
/// Those that share names and bytes. Each has a file that stays, since the server refuses a commit
/// in which a restricted folder's last file turns up elsewhere.
const BUSY_AREAS: [&str; 3] = ["staff", "board", "docs"];
/// It is like no other file, so its folder can become empty.
const ARCHIVED_FILE: &str = "archive/minutes";
const NAMES: [&str; 6] = ["a.html", "b.json", "x", "x/y", "x/y/z.css", "é f"];
/// The passwords that the user `visitor` has by turns.
const VISITOR_PASSWORDS: [&str; 2] = ["first", "second"];
const STEPS_IN_A_WORLD: u64 = 250;

/// A flaky link ends each answer after this many bytes, so a large file takes three requests.
const FLAKY_LINK_BYTES: usize = 150_000;
const LARGE_FILE_BYTES: usize = 350_000;

/// Each file as its path and blob id.
type Files = BTreeSet<(String, String)>;

/// How often each kind of thing has happened.
type Tally = BTreeMap<&'static str, u64>;

/// Who a reader is.
enum Identity {
    Anonymous,
    /// The user `editor`, whose groups are in `locomote.json`.
    Editor,
    Token {
        groups: Vec<String>,
    },
}

/// A client, with its folder.
struct Reader {
    folder: Folder,
    flags: &'static [&'static str],
    identity: Identity,
    /// Every version of every file that it has ever been allowed to see.
    allowed: Files,
}

/// A browser's sign-in as the user `visitor`, who has the editor's groups.
struct Session {
    cookie: String,
    password: &'static str,
}

/// What `locomote.json` says.
#[derive(Clone)]
struct Rules {
    restricted_areas: Vec<String>,
    editor_groups: Vec<String>,
    visitor_password: &'static str,
}

impl Rules {
    fn to_json(&self) -> String {
        let fileset =
            |area| json!({"category": area, "include": format!("{area}/"), "restricted": true});
        let filesets: Vec<_> = self.restricted_areas.iter().map(fileset).collect();
        let user =
            |password| json!({"password": cheap_hash(password), "groups": self.editor_groups});
        let users = json!({"editor": user("secret"), "visitor": user(self.visitor_password)});
        json!({"filesets": filesets, "auth": {"users": users}}).to_string()
    }

    fn live_in(repo: &Repo) -> Self {
        let text = repo.git(&["show", "main:locomote.json"]);
        let rules: Value = serde_json::from_str(&text).unwrap();
        let filesets = rules["filesets"].as_array().unwrap();
        let name_of = |fileset: &Value| fileset["category"].as_str().unwrap().to_owned();
        let groups = rules["auth"]["users"]["editor"]["groups"].clone();
        let visitor_hash = &rules["auth"]["users"]["visitor"]["password"];
        let is_visitors = |password: &&str| *visitor_hash == cheap_hash(password);
        Self {
            visitor_password: VISITOR_PASSWORDS.into_iter().find(is_visitors).unwrap(),
            restricted_areas: filesets.iter().map(name_of).collect(),
            editor_groups: serde_json::from_value(groups).unwrap(),
        }
    }
}

/// The live files that a caller with these groups may see.
fn view_in(repo: &Repo, rules: &Rules, groups: &[String]) -> Files {
    let mut view = Files::new();
    for (path, (_mode, blob)) in repo.tree("main") {
        let Some((area, _)) = path.split_once('/') else {
            continue;
        };
        let area = area.to_owned();
        if !rules.restricted_areas.contains(&area) || groups.contains(&area) {
            view.insert((path, blob));
        }
    }
    view
}

fn on_disk(folder: &Folder) -> Files {
    let files = folder.files().into_iter();
    files.map(|(path, bytes)| (path, blob_id(bytes))).collect()
}

/// One site, its server and its readers.
struct World {
    readers: Vec<Reader>,
    session: Option<Session>,
    proxy: Mock,
    server: Server,
    repo: Repo,
    random: Rng,
    /// How long the last clean refresh took, so that kills can be aimed inside one.
    usual_time: Duration,
    has_strace: bool,
    tally: Tally,
}

/// Setting up, and taking steps.
impl World {
    fn new(seed: u64, tally: Tally) -> Self {
        let rules = Rules {
            restricted_areas: vec!["staff".into()],
            editor_groups: vec!["staff".into()],
            visitor_password: VISITOR_PASSWORDS[0],
        };
        let repo = Repo::new();
        repo.write("locomote.json", rules.to_json());
        for area in BUSY_AREAS {
            repo.write(format!("{area}/stays"), area);
        }
        repo.commit("Start");
        let server = Server::start(&repo);
        let proxy = Mock::before(&server.address);
        let reader = |identity, flags| Reader {
            folder: Folder::of(proxy.url()).with("BRANCHLINE_PASSWORD", "secret"),
            flags,
            identity,
            allowed: Files::new(),
        };
        let mut world = Self {
            readers: vec![
                reader(Identity::Anonymous, &[]),
                reader(Identity::Editor, &["--user", "editor"]),
                reader(Identity::Token { groups: Vec::new() }, &["--atomic"]),
            ],
            session: None,
            proxy,
            server,
            repo,
            random: Rng::with_seed(seed),
            usual_time: Duration::from_millis(30),
            has_strace: find_tool("strace").is_some(),
            tally,
        };
        world.give_new_token();
        world
    }

    fn step(&mut self) {
        let reader = self.random.usize(..self.readers.len());
        let happening = match self.random.u8(..100) {
            0..36 => self.change_origin(),
            36..38 => self.restart_server(),
            38..64 => self.refresh_with_fault(reader),
            64..72 => self.refresh_behind_bad_front(reader),
            72..76 => self.refresh_over_flaky_link(reader),
            76 => self.watch_behind_impatient_front(reader),
            77..85 => self.browse(),
            _ => self.refresh_cleanly(reader),
        };
        self.count(happening);
        self.proxy.pass_to(&self.server.address);
        self.server.await_commit(&self.repo.head());
        for request in self.proxy.requests() {
            if parameter(&request, "from").is_some() || !request.header("range").is_empty() {
                self.count("resumes");
            }
        }

        let Reader {
            folder, allowed, ..
        } = &self.readers[reader];
        let mut wrong = &on_disk(folder) - allowed;
        wrong.retain(|(path, _)| !path.ends_with('/'));
        assert!(
            wrong.is_empty(),
            "after {happening}: {reader} has {wrong:?}"
        );
    }

    fn count(&mut self, happening: &'static str) {
        *self.tally.entry(happening).or_default() += 1;
    }

    /// What a reader may see now, which from here on it may also hold.
    fn view(&mut self, reader: usize) -> Files {
        let rules = Rules::live_in(&self.repo);
        let reader = &mut self.readers[reader];
        let groups: &[String] = match &reader.identity {
            Identity::Anonymous => &[],
            Identity::Editor => &rules.editor_groups,
            Identity::Token { groups } => groups,
        };
        let view = view_in(&self.repo, &rules, groups);
        reader.allowed.extend(view.clone());
        view
    }

    /// Runs a sync. If it reports success, the folder must be exact.
    fn sync(&mut self, reader: usize, more_flags: &[&str]) -> Run {
        let view = self.view(reader);
        let Reader { folder, flags, .. } = &self.readers[reader];
        let run = folder.sync(&[flags, more_flags].concat());
        if run.code == Some(0) {
            assert_eq!(on_disk(folder), view, "reader {reader}: {run:?}");
        }
        let took_own_file_for_the_users = run.stderr.contains("your version is kept");
        assert!(!took_own_file_for_the_users, "{}", run.stderr);
        run
    }

    fn refresh_cleanly(&mut self, reader: usize) -> &'static str {
        let began = Instant::now();
        let summary = self.sync(reader, &[]).summary();
        self.usual_time = began.elapsed();
        // The large files do not compress, so only a patch can save this much.
        let figure = |key: &str| summary[key].as_u64().unwrap() as usize;
        if figure("received") + LARGE_FILE_BYTES / 2 < figure("bytes") {
            self.count("large files patched");
        }
        "clean refreshes"
    }
}

/// A reader in a browser.
impl World {
    /// Signs in if need be, and else asks for the feed and for every file with the cookie.
    fn browse(&mut self) -> &'static str {
        let rules = Rules::live_in(&self.repo);
        let Some(session) = &self.session else {
            let password = rules.visitor_password;
            let form = format!("user=visitor&password={password}");
            let cookie = self.server.sign_in(&form);
            self.session = Some(Session { cookie, password });
            return "sign-ins";
        };
        let has_ended = session.password != rules.visitor_password;
        let groups: &[String] = if has_ended { &[] } else { &rules.editor_groups };
        let view = view_in(&self.repo, &rules, groups);
        let get = |target: &str| self.server.get_with_cookie(&session.cookie, target);

        let listed = Feed::of(&get("/updates.api")).files().into_keys();
        assert!(listed.eq(view.iter().map(|(path, _)| path.clone())));
        for file in view_in(&self.repo, &rules, &rules.restricted_areas) {
            let answer = get(&format!("/{}", file.0.replace("é ", "%C3%A9%20")));
            if view.contains(&file) {
                assert_eq!(blob_id(answer.body), file.1, "{file:?}");
            } else {
                let refusal = if has_ended { 401 } else { 403 };
                assert_eq!(answer.status, refusal, "{file:?}");
            }
        }
        if has_ended {
            self.session = None;
            return "ended sessions";
        }
        "visits with a cookie"
    }
}

/// Changes at the origin.
impl World {
    fn change_origin(&mut self) -> &'static str {
        let recent = self
            .repo
            .git(&["rev-list", "--first-parent", "-n4", "main"]);
        let recent: Vec<&str> = recent.lines().collect();
        let head = recent[0];
        let earlier = *self.random.choice(&recent).unwrap();
        let mut rules = Rules::live_in(&self.repo);
        match self.random.u8(..20) {
            0..2 => {
                self.edit();
                let side = self.repo.on("side").commit_onto(&[earlier], "Side");
                self.repo.on("main").restore(&side);
                self.repo.commit_onto(&[head, &side], "Merge");
                "merges"
            }
            2 => {
                self.repo.restore(earlier);
                self.edit();
                self.repo.commit_onto(&[], "Unrelated");
                "force pushes"
            }
            3..7 => {
                self.repo.reset(recent.get(1).unwrap_or(&head));
                "resets"
            }
            7 => {
                self.repo.gc();
                "collections"
            }
            8 => {
                rules.restricted_areas = self.some_areas();
                rules.editor_groups = self.some_areas();
                self.commit_rules(&rules);
                "changes of rules"
            }
            9..11 => {
                rules.editor_groups = self.some_areas();
                rules.visitor_password = self.random.choice(VISITOR_PASSWORDS).unwrap();
                self.commit_rules(&rules);
                self.give_new_token();
                "grants and revocations"
            }
            11 => {
                self.give_new_token();
                "new tokens"
            }
            _ => {
                self.publish_edit();
                "commits"
            }
        }
    }

    fn commit_rules(&self, rules: &Rules) {
        self.repo.write("locomote.json", rules.to_json());
        self.repo.commit("Rules");
    }

    fn publish_edit(&mut self) -> String {
        self.edit();
        let commit = self.repo.commit("Edit");
        self.server.await_commit(&commit);
        commit
    }

    /// Writes and removes a few files. Their contents repeat, so that bytes can be reused.
    fn edit(&mut self) {
        for _ in 0..self.random.u8(1..6) {
            let area = self.random.choice(BUSY_AREAS).unwrap();
            let path = format!("{area}/{}", self.random.choice(NAMES).unwrap());
            let seed = self.random.u64(..40);
            match self.random.u8(..30) {
                0..13 => {
                    self.repo.write(&path, noise(seed, seed as usize * 97));
                }
                13..16 => {
                    let data = json!({"rows": vec!["the same in each version"; 20], "seed": seed});
                    self.repo.write(format!("{area}/b.json"), data.to_string());
                }
                16..20 => self.write_large_file(area, 0),
                20 => {
                    // Enough files for a zip.
                    for number in 0..30 {
                        let bytes = noise(seed + number, 300);
                        self.repo.write(format!("{path}/{number}"), bytes);
                    }
                }
                21 => {
                    self.repo.write(ARCHIVED_FILE, "minutes");
                }
                22 => {
                    self.repo.remove(ARCHIVED_FILE);
                }
                _ => {
                    self.repo.remove(&path);
                }
            }
        }
    }

    /// Large files with the same `seed` differ only by a small insertion, so patches pay.
    fn write_large_file(&mut self, area: &str, seed: u64) {
        let mut bytes = noise(seed, LARGE_FILE_BYTES);
        let place = self.random.usize(..bytes.len());
        bytes.splice(place..place, *b"an insertion");
        self.repo.write(format!("{area}/large"), bytes);
    }

    fn some_areas(&mut self) -> Vec<String> {
        let mut areas = AREAS.map(String::from).to_vec();
        areas.retain(|_| self.random.bool());
        areas
    }

    fn give_new_token(&mut self) {
        let new_groups = self.some_areas();
        let names: Vec<&str> = new_groups.iter().map(String::as_str).collect();
        for reader in &mut self.readers {
            if let Identity::Token { groups } = &mut reader.identity {
                groups.clone_from(&new_groups);
                let environment = &mut reader.folder.environment;
                environment.insert("BRANCHLINE_TOKEN", token(&names));
            }
        }
    }

    fn restart_server(&mut self) -> &'static str {
        self.server.kill();
        let mut happening = "server restarts";
        if self.random.bool() {
            std::fs::remove_dir_all(self.server.data()).unwrap();
            happening = "deleted data folders";
        }
        self.server.restart();
        self.proxy.pass_to(&self.server.address);
        happening
    }
}

/// Faults on the way, and in the client.
impl World {
    fn refresh_with_fault(&mut self, reader: usize) -> &'static str {
        // Whatever the sync gets as far as placing is allowed.
        self.view(reader);
        let (happening, has_struck) = match self.random.u8(..40) {
            0 => ("stalls", self.spoil_an_answer(reader, Reply::Stall)),
            1..15 => ("cuts", self.spoil_an_answer(reader, Reply::Cut)),
            15..17 => ("server kills", self.kill_server_during_sync(reader)),
            17..32 if self.has_strace => ("client kills", self.kill_client_at_a_call(reader)),
            _ => ("client kills", self.kill_client_after_a_while(reader)),
        };
        if has_struck {
            happening
        } else {
            "faults that came too late"
        }
    }

    /// Spoils one of the next few answers at a random byte, and half of the time refuses all that
    /// follow. Returns whether the sync got as far as that answer.
    fn spoil_an_answer(&mut self, reader: usize, spoil: fn(Response, usize) -> Reply) -> bool {
        let victim = self.random.u32(..2);
        let stays_broken = self.random.bool();
        let random = Mutex::new(self.random.fork());
        let address = self.server.address.clone();
        let count = Arc::new(AtomicU32::new(0));
        let counter = count.clone();
        self.proxy.set(move |request| {
            let number = counter.fetch_add(1, SeqCst);
            match Reply::from(&address, request) {
                Reply::Whole(answer) if number == victim => {
                    let place = random.lock().unwrap().usize(..answer.to_bytes().len());
                    spoil(answer, place)
                }
                _ if number > victim && stays_broken => Reply::status(400),
                faithful => faithful,
            }
        });
        self.sync(reader, &["--limit=timeout=1"]);
        count.load(SeqCst) > victim
    }

    fn part_of_a_refresh(&mut self) -> Duration {
        self.usual_time.mul_f64(self.random.f64())
    }

    fn kill_server_during_sync(&mut self, reader: usize) -> bool {
        let pause = self.part_of_a_refresh();
        let Reader { folder, flags, .. } = &self.readers[reader];
        let mut client = folder.start(flags);
        std::thread::sleep(pause);
        let has_struck = client.is_running();
        self.restart_server();
        client.child.wait().unwrap();
        has_struck
    }

    fn kill_client_after_a_while(&mut self, reader: usize) -> bool {
        let pause = self.part_of_a_refresh();
        let Reader { folder, flags, .. } = &self.readers[reader];
        let mut client = folder.start(flags);
        std::thread::sleep(pause);
        client.is_running()
    }

    fn kill_client_at_a_call(&mut self, reader: usize) -> bool {
        // Each with about as many calls as a refresh makes of it.
        let choices = [
            ("?rename,?renameat,?renameat2", 2),
            ("?unlink,?unlinkat", 8),
            ("fsync", 8),
            ("pwrite64", 8),
        ];
        let (calls, usual_count) = self.random.choice(choices).unwrap();
        let number = self.random.u32(1..=usual_count);
        let Reader { folder, flags, .. } = &self.readers[reader];
        folder.sync_killed_at(calls, number, flags).code.is_none()
    }

    /// Syncs before and after a commit, so that a cache has something stale to serve.
    fn refresh_behind_bad_front(&mut self, reader: usize) -> &'static str {
        let mut quirks = vec![
            Quirk::DropsQuery,
            Quirk::DropsCredentials,
            Quirk::RewritesHtml,
            Quirk::CachesByAddress,
            Quirk::CachesByPath,
            Quirk::RefusesPost,
            Quirk::FirstRelease,
        ];
        self.random.shuffle(&mut quirks);
        quirks.truncate(self.random.usize(1..=3));
        println!("reader {reader} is behind a front with {quirks:?}");
        self.proxy.misbehave(&self.server.address, &quirks);

        self.sync(reader, &[]);
        self.publish_edit();
        let run = self.sync(reader, &[]);
        if run.code == Some(0) {
            return "bad fronts overcome";
        }
        run.fails(&["a proxy or a CDN"]);
        "bad fronts named"
    }

    fn refresh_over_flaky_link(&mut self, reader: usize) -> &'static str {
        let seed = self.random.u64(..3);
        self.write_large_file("docs", seed);
        self.publish_edit();
        self.proxy.tamper(&self.server.address, |_, answer| {
            Reply::Cut(answer, FLAKY_LINK_BYTES)
        });
        self.sync(reader, &[]).ok();
        "flaky links"
    }

    fn watch_behind_impatient_front(&mut self, reader: usize) -> &'static str {
        self.view(reader);
        let address = &self.server.address;
        self.proxy.misbehave(address, &[Quirk::EndsLongPolls]);
        let Reader { folder, flags, .. } = &self.readers[reader];
        let mut watcher = folder.start(&[flags, &["--watch"][..]].concat());
        watcher.await_commit(&self.repo.head());

        let commit = self.publish_edit();
        watcher.await_commit(&commit);
        let view = self.view(reader);
        assert_eq!(on_disk(&self.readers[reader].folder), view);
        assert_eq!(watcher.stderr(), "");
        "long polls cut"
    }
}

fn setting(variable: &str, default: u64) -> u64 {
    match std::env::var(variable) {
        Ok(value) => value.parse().unwrap(),
        Err(_) => default,
    }
}

#[test]
fn no_fault_leaves_a_wrong_file_and_every_clean_refresh_converges() {
    let steps = setting("SIM_STEPS", STEPS_IN_A_WORLD);
    let first_seed = setting("SIM_SEED", 1);
    let mut tally = Tally::new();
    for seed in first_seed..first_seed + steps.div_ceil(STEPS_IN_A_WORLD) {
        println!("SIM_SEED={seed}");
        let mut world = World::new(seed, tally);
        for _ in 0..STEPS_IN_A_WORLD {
            world.step();
        }
        for reader in 0..world.readers.len() {
            world.refresh_cleanly(reader);
        }
        tally = world.tally;
    }

    let count = |happening: &str| tally.get(happening).copied().unwrap_or(0);
    let faults = ["cuts", "stalls", "client kills", "server kills"].map(count);
    let faults: u64 = faults.iter().sum();
    println!("{steps} steps, {faults} kills and cuts: {tally:?}");
    assert!(faults >= steps / 10);
    for happening in ["bad fronts overcome", "resumes", "visits with a cookie"] {
        assert!(count(happening) > 0, "there were no {happening}");
    }
}

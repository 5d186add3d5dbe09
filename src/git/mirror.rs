//! A private copy of a remote's branches. The system's `git` fetches it, so that the operator's credential helpers
//! and SSH set-up work.

use super::command::git;
use super::{Branches, RemoteUrl, Repository};
use crate::durable;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::limits::{Limit, Limits};
use crate::protocol::CommitId;
use std::io::{Read, Seek};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, process::Stdio};

/// It hands git the credentials from the environment, where no process list shows them.
const CREDENTIAL_HELPER: &str = r#"!f() { printf 'username=%s\npassword=%s\n' "$REMOTE_USER" "$REMOTE_PASSWORD"; }; f"#;

pub(crate) struct Mirror {
    url: RemoteUrl,
    git_dir: PathBuf,
    limits: Limits,
}

impl Mirror {
    pub fn open(url: &RemoteUrl, git_dir: &Path, limits: Limits) -> Result<(Self, Repository)> {
        let repository = Repository::make(git_dir)?;
        let mirror = Self { url: url.clone(), git_dir: git_dir.into(), limits };
        mirror.drop_stale_locks();
        Ok((mirror, repository))
    }

    /// Makes the branches and `HEAD` those of the remote. With nothing new, that is one short exchange.
    /// `in_haste` is for a start at which the mirror could be served meanwhile.
    pub fn fetch(&self, ours: &Branches, in_haste: bool) -> Result<()> {
        let patience = if in_haste { Duration::from_secs(3) } else { self.limits.timeout() * 2 };
        let listing = self.run(&["ls-remote", "--symref"], &["HEAD", "refs/heads/*"], patience)?;
        let theirs = read_listing(&listing);
        if theirs.tips != ours.tips {
            let flags = ["fetch", "--quiet", "--prune", "--no-tags", "--no-recurse-submodules", "--update-shallow"];
            let patience = Duration::from_secs(self.limits.get(Limit::FetchTimeout));
            self.run(&flags, &["+refs/heads/*:refs/heads/*"], patience).inspect_err(|_| self.drop_stale_locks())?;
        }
        match theirs.head.filter(|head| {
            Some(head) != ours.head.as_ref() && gix::refs::FullName::try_from(format!("refs/heads/{head}")).is_ok()
        }) {
            Some(head) => durable::write(&self.git_dir.join("HEAD"), format!("ref: refs/heads/{head}\n").as_bytes()),
            None => Ok(()),
        }
    }

    fn run(&self, command: &[&str], refs: &[&str], patience: Duration) -> Result<String> {
        let mut git = git();
        let mut settings =
            vec!["protocol.allow=never".into(), "gc.autoDetach=false".into(), "maintenance.autoDetach=false".into()];
        settings.extend(
            ["https", "http", "ssh", "git", "file"].map(|transport| format!("protocol.{transport}.allow=always")),
        );
        if let Some((user, password)) = &self.url.credentials {
            let key = format!("credential.{}.helper", self.url.web_origin());
            settings.extend([format!("{key}="), format!("{key}={CREDENTIAL_HELPER}")]);
            git.env("REMOTE_USER", user).env("REMOTE_PASSWORD", password);
        }
        git.args(settings.iter().flat_map(|setting| ["-c", setting])).arg("--git-dir").arg(&self.git_dir);
        git.args(command).args(["--", self.url.as_str()]).args(refs);
        git.env("SSH_ASKPASS", "false")
            .env("SSH_ASKPASS_REQUIRE", "force")
            .env("GCM_INTERACTIVE", "never")
            .env("LC_ALL", "C");
        // Files, not pipes: a helper that outlives git cannot keep us waiting for the end of one.
        let scratch = || tempfile::tempfile_in(&self.git_dir).cannot("write in", &self.git_dir);
        let (stdout, stderr) = (scratch()?, scratch()?);
        let share = |file: &fs::File| file.try_clone().map(Stdio::from).cannot("write in", &self.git_dir);
        let mut child =
            git.stdout(share(&stdout)?).stderr(share(&stderr)?).process_group(0).spawn().map_err(|cause| {
                Error::new(ErrorKind::Io, "cannot run git")
                    .because(cause)
                    .with_hint("install git, which fetches remotes")
            })?;

        let began = Instant::now();
        let status = loop {
            match child.try_wait().cannot("wait for git in", &self.git_dir)? {
                Some(status) => break status,
                None if began.elapsed() < patience => std::thread::sleep(
                    (began.elapsed() / 10).clamp(Duration::from_millis(1), Duration::from_millis(100)),
                ),
                None => {
                    rustix::process::kill_process_group(
                        rustix::process::Pid::from_child(&child),
                        rustix::process::Signal::KILL,
                    )
                    .ok();
                    child.wait().ok();
                    let limit = if command[0] == "fetch" { "fetch-timeout" } else { "timeout" };
                    return Err(self
                        .failed(&format!("it timed out after {} s", patience.as_secs()))
                        .with_hint(format!("check the remote, or raise --limit {limit}")));
                }
            }
        };
        let read = |mut file: fs::File, most| {
            let mut bytes = Vec::new();
            file.rewind()
                .and_then(|()| file.take(most).read_to_end(&mut bytes))
                .cannot("read git's output in", &self.git_dir)?;
            Ok(String::from_utf8_lossy(&bytes).into_owned())
        };
        if status.success() {
            return read(stdout, 64 << 20);
        }
        let said = self.url.redact(&read(stderr, 2048)?);
        let lines: Vec<_> = said
            .lines()
            .map(|line| line.trim().trim_start_matches("fatal: "))
            .filter(|line| !line.is_empty())
            .take(3)
            .collect();
        Err(self
            .failed(&lines.join(" "))
            .with_hint("check that `git ls-remote` reaches it as the server's user, without a prompt"))
    }

    fn failed(&self, why: &str) -> Error {
        Error::new(ErrorKind::Unavailable, format!("cannot fetch {}: {why}", self.url.as_str()))
    }

    /// A git that was killed leaves its locks, and they would stop every later fetch. Half-received packs go too.
    fn drop_stale_locks(&self) {
        let mut folders = vec![self.git_dir.clone(), self.git_dir.join("objects/pack")];
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
                let name = entry.file_name().to_string_lossy().into_owned();
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    folders.extend((entry.path() != self.git_dir.join("objects")).then(|| entry.path()));
                } else if name.ends_with(".lock")
                    || (name.starts_with("tmp_") && entry.path().starts_with(self.git_dir.join("objects")))
                {
                    fs::remove_file(entry.path()).ok();
                }
            }
        }
    }
}

fn read_listing(listing: &str) -> Branches {
    let mut branches = Branches::default();
    for (target, name) in listing.lines().filter_map(|line| line.split_once('\t')) {
        match (
            target.strip_prefix("ref: refs/heads/"),
            name.strip_prefix("refs/heads/"),
            faster_hex::hex_decode_array(target.as_bytes()),
        ) {
            (Some(head), None, _) if name == "HEAD" => branches.head = Some(head.into()),
            (None, Some(name), Ok(tip)) => drop(branches.tips.insert(name.into(), CommitId(tip))),
            _ => {}
        }
    }
    branches
}

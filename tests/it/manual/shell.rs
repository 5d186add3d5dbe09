//! A reader's terminal, in a folder of its own.

use super::pages::ROOT;
use crate::fixture::*;
use regex_automata::meta::Regex;
use rustix::process::{Pid, Signal, kill_process_group};
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, ChildStdout, Stdio};
use std::time::{Duration, Instant};

const COMMIT_ID_DIGITS: usize = 12;

/// How long a command is repeated while a push has yet to go live.
const LONGEST_WAIT: Duration = Duration::from_secs(30);

/// A bash that keeps its state from command to command.
pub struct Shell {
    bash: Child,
    output: BufReader<ChildStdout>,
    home: tempfile::TempDir,
    /// In place of port 8014.
    address: String,
    /// In place of port 8015.
    admin_address: String,
}

/// How a command ended.
struct Outcome {
    succeeded: bool,
    output: String,
}

impl Shell {
    pub fn new() -> Self {
        let home = tempfile::tempdir().unwrap();
        let mut command = sealed("bash", home.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut bash = command.process_group(0).spawn().unwrap();
        let mut shell = Self {
            output: BufReader::new(bash.stdout.take().unwrap()),
            bash,
            home,
            address: free_address(),
            admin_address: free_address(),
        };
        let binaries = Path::new(BINARY).parent().unwrap().display();
        shell.step("exec 2>&1; set -o pipefail; mkdir here; cd here", "");
        shell.step(&format!("PATH='{binaries}':$PATH"), "");
        shell
    }

    pub fn write_file(&self, name: &str, text: &str) {
        let path = self.home.path().join("here").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, format!("{text}\n")).unwrap();
    }

    /// Runs a command as the manual has it, and asserts that it prints what the manual shows.
    pub fn step(&mut self, written: &str, expected: &str) {
        let command = self.adapted(written);
        if command.contains("content-samples") {
            self.run(&format!("cp -rn '{ROOT}/content-samples' ."));
        }
        if let Some(serve) = command.strip_suffix('&') {
            return self.start_server(serve);
        }

        // What was pushed or saved takes a moment to go live.
        let only_reads = command.starts_with("curl") && !command.contains(" -d ");
        let may_repeat = only_reads || command.contains("branchline sync");
        let pattern = pattern_for(expected);
        let began = Instant::now();
        loop {
            let Outcome { succeeded, output } = self.run(&command);
            if succeeded && pattern.is_match(output.trim()) {
                return;
            }
            assert!(
                may_repeat && began.elapsed() < LONGEST_WAIT,
                "$ {written}\n{output}\nis not\n{expected}"
            );
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    /// The command with the binary under test, and with ports that are free.
    fn adapted(&self, written: &str) -> String {
        let mut command = written.replace("target/debug/", "");
        for host in ["localhost", "127.0.0.1"] {
            command = command.replace(&format!("{host}:8014"), &self.address);
            command = command.replace(&format!("{host}:8015"), &self.admin_address);
        }
        command
    }

    fn start_server(&mut self, serve: &str) {
        let address = &self.address;
        self.run(&format!("{serve} --listen {address} >~/url 2>~/log &"));
        let printed_url = self.home.path().join("url");
        eventually(&format!("`{serve}` is ready"), || {
            fs::read_to_string(&printed_url).is_ok_and(|url| !url.is_empty())
        });
    }

    fn run(&mut self, command: &str) -> Outcome {
        // The exit status and a zero byte mark the end of the output.
        let input = self.bash.stdin.as_mut().unwrap();
        writeln!(input, "{{ {command}\n}} </dev/null; printf '%s\\0' \" $?\"").unwrap();
        let mut bytes = Vec::new();
        self.output.read_until(0, &mut bytes).unwrap();
        let (output, status) = str::from_utf8(&bytes).unwrap().rsplit_once(' ').unwrap();
        Outcome {
            succeeded: status == "0\0",
            output: output.into(),
        }
    }
}

impl Drop for Shell {
    fn drop(&mut self) {
        kill_process_group(Pid::from_child(&self.bash), Signal::KILL).unwrap();
        self.bash.wait().unwrap();
    }
}

/// Matches printed output, in which commit ids vary and `…` stands for anything.
fn pattern_for(expected: &str) -> Regex {
    let is_separator = |c: char| !c.is_alphanumeric();
    let mut pattern = String::new();
    for piece in expected.trim().split_inclusive(is_separator) {
        let word = piece.trim_end_matches(is_separator);
        let mut literal = piece;
        if word.len() == COMMIT_ID_DIGITS && word.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            pattern += "[0-9a-f]{12}";
            literal = &piece[COMMIT_ID_DIGITS..];
        }
        for character in literal.chars() {
            match character {
                '…' => pattern += ".*",
                other => pattern += &format!("\\x{{{:x}}}", other as u32),
            }
        }
    }
    Regex::new(&format!("^{pattern}$")).unwrap()
}

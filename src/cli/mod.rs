//! Flags, progress and messages. It is the only place that prints: results to standard output, and
//! all else to standard error.

mod build;
mod flags;
mod gc;
mod oidc_flags;
mod output;
mod passwd;
mod restore;
mod secrets;
mod serve;
mod sync;
mod tls_flags;
mod token_source;
mod verify;

use crate::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};
use std::process::ExitCode;

/// Serve a git repository as a content origin, and keep copies of it exact
#[derive(Parser)]
#[command(name = "branchline", version, max_term_width = 110)]
#[command(
    after_help = "Example:\n  branchline serve site.git\n  branchline sync http://127.0.0.1:8014/ copy"
)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    /// The folder for Branchline's own state [default: the platform's data folder]
    #[arg(
        long,
        global = true,
        value_name = "DIR",
        env = "BRANCHLINE_HOME",
        hide_env_values = true,
        display_order = 100
    )]
    data: Option<std::path::PathBuf>,
}

#[derive(Subcommand)]
enum Command {
    Serve(Box<serve::Flags>),
    Sync(sync::Flags),
    Verify(verify::Flags),
    Build(build::Flags),
    Restore(restore::Flags),
    Gc(gc::Flags),
    Passwd(passwd::Flags),
    /// Print the script that completes commands and flags in a shell
    #[command(after_help = "Example:\n  source <(branchline completions bash)")]
    Completions {
        /// The shell that it is for
        shell: clap_complete::Shell,
    },
    /// Print the licences of the icons, and of the grammars that highlight code
    #[command(
        alias = "licences",
        after_help = "Example:\n  branchline licenses > NOTICES.md"
    )]
    Licenses,
}

const ICON_CREDITS: &str = "\
# Icons

- Material Design Icons, by Pictogrammers: Apache 2.0, https://www.apache.org/licenses/LICENSE-2.0
- Octicons, by GitHub: MIT, https://opensource.org/license/mit
- Font Awesome Free, by Fonticons: CC BY 4.0, https://creativecommons.org/licenses/by/4.0/
";

/// The whole of the `branchline` command. It exits with 0 for success, 1 for failure and 2 for a
/// wrong call.
pub fn main() -> ExitCode {
    let command_line = CommandLine::parse();
    output::start_log();
    output::hide_reported_panics();
    let outcome = match command_line.command {
        Command::Serve(flags) => serve::run(*flags, command_line.data),
        Command::Sync(flags) => sync::run(flags),
        Command::Verify(flags) => verify::run(flags),
        Command::Passwd(passwd::Flags {}) => passwd::run(),
        Command::Build(flags) => build::run(&flags, command_line.data),
        Command::Restore(flags) => restore::run(&flags, command_line.data),
        Command::Gc(flags) => gc::run(&flags, command_line.data),
        Command::Licenses => {
            output::result(ICON_CREDITS);
            output::result(two_face::acknowledgement::listing().to_md().trim_end());
            Ok(())
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut CommandLine::command(),
                "branchline",
                &mut script,
            );
            output::result(String::from_utf8_lossy(&script).trim_end());
            Ok(())
        }
    };
    let Err(error) = outcome else {
        return ExitCode::SUCCESS;
    };
    tracing::error!("{error:#}");
    match error.kind() {
        ErrorKind::Invalid => ExitCode::from(2),
        _ => ExitCode::FAILURE,
    }
}

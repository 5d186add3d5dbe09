//! The `branchline` command.

fn main() -> std::process::ExitCode {
    branchline::main()
}

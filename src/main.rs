//! The `branchline` command.

/// Each loose object that gix reads takes an aligned block for zlib. glibc's allocator cannot reuse those between
/// small allocations, and grew by hundreds of megabytes on an unpacked repository.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    branchline::main()
}

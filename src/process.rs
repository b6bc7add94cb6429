//! What every process that runs programs sets up: `knarr` itself, and each built executable.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

#[cfg(not(feature = "compiler"))]
use knarr_runtime::pages::HugeWhereLarge;
use knarr_runtime::{console, limits, parallel};

use crate::source::Diagnostic;

/// That of the static library. `main.rs` has the same, and a Rust program that embeds Knarr keeps its own.
#[cfg(not(feature = "compiler"))]
#[global_allocator]
static ALLOCATOR: HugeWhereLarge<mimalloc::MiMalloc> = HugeWhereLarge(mimalloc::MiMalloc);

/// The exit status after Ctrl-C.
pub const INTERRUPTED: i32 = 130;
/// At this many presses of Ctrl-C with no answer, the process ends at once.
const MOST_PRESSES: usize = 3;

/// Whatever is not given is what the machine has.
#[derive(Clone, Copy, Default)]
pub struct Resources {
    pub threads: Option<usize>,
    /// In bytes.
    pub memory: Option<usize>,
}

/// Runs `work` on a deep stack, with Ctrl-C and the limits in force, and writes out what is buffered.
/// Gives the exit status.
pub fn run(resources: Resources, work: impl FnOnce() -> i32 + Send) -> i32 {
    knarr_runtime::pages::claim_process();
    limits::set_memory_limit(resources.memory.unwrap_or_else(available_memory));
    resources.threads.inspect(|&threads| parallel::set_threads(threads));
    let outcome = limits::on_deep_stack(|| {
        handle_signals();
        let status = work();
        if console::flush() { status } else { status.max(1) }
    });
    outcome.unwrap_or_else(|error| {
        Diagnostic::new(format!("cannot start a thread: {error}"), None).report();
        1
    })
}

static PROGRAM_THREAD: AtomicUsize = AtomicUsize::new(0);
static INTERRUPTS_ALLOWED: AtomicBool = AtomicBool::new(true);
static PRESSES: AtomicUsize = AtomicUsize::new(0);

/// Says whether Ctrl-C stops the program, and gives the choice before.
pub fn allow_interrupts(allowed: bool) -> bool {
    INTERRUPTS_ALLOWED.swap(allowed, Relaxed)
}

extern "C" fn on_interrupt(signal: libc::c_int) {
    let thread = PROGRAM_THREAD.load(Relaxed) as libc::pthread_t;
    // SAFETY: these calls are safe in a signal handler, and the program's thread lasts until the exit.
    unsafe {
        if !INTERRUPTS_ALLOWED.load(Relaxed) {
        } else if libc::pthread_self() != thread {
            // Only there does the signal cut short a wait for input.
            libc::pthread_kill(thread, signal);
        } else if !limits::interrupted() {
            PRESSES.store(1, Relaxed);
            limits::interrupt();
        } else if PRESSES.fetch_add(1, Relaxed) + 1 >= MOST_PRESSES {
            libc::_exit(INTERRUPTED);
        }
    }
}

/// Must run on the program's thread.
pub fn handle_signals() {
    // SAFETY: a zeroed `sigaction` has no flags and an empty mask, and the handler is signal-safe.
    unsafe {
        PROGRAM_THREAD.store(libc::pthread_self() as usize, Relaxed);
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_interrupt as extern "C" fn(libc::c_int) as usize;
        libc::sigaction(libc::SIGINT, &action, std::ptr::null_mut());
        // A closed pipe, or a file that reaches its limit, is then an error that the write reports.
        libc::signal(libc::SIGPIPE, libc::SIG_IGN);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// The bytes of memory that the machine has, or fewer if a control group or `ulimit` says so.
pub fn available_memory() -> usize {
    // SAFETY: `sysconf` only reads.
    let (pages, page_size) =
        unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    let physical = usize::try_from(pages.saturating_mul(page_size)).ok().filter(|_| pages > 0);
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits =
        limit_files(&groups).filter_map(|file| std::fs::read_to_string(file).ok()?.trim().parse().ok());
    // The rest of the address space is for stacks, code and the allocator's own needs.
    limits.chain(physical).fold(limits::address_space() / 8 * 5, usize::min)
}

/// The files that may bound the memory of a process in these control groups, of either version.
fn limit_files(groups: &str) -> impl Iterator<Item = String> {
    let relevant = groups.lines().filter_map(|line| match line.split_once(':')?.1.split_once(':')? {
        ("", path) => Some(("", path, "memory.max")),
        ("memory", path) => Some(("/memory", path, "memory.limit_in_bytes")),
        _ => None,
    });
    relevant.flat_map(|(root, path, file)| {
        let outwards =
            std::iter::successors(Some(path.trim_end_matches('/')), |path| Some(path.rsplit_once('/')?.0));
        outwards.map(move |path| format!("/sys/fs/cgroup{root}{path}/{file}"))
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn looks_for_limits_in_every_enclosing_group() {
        let files: Vec<_> = super::limit_files("4:cpu:/a\n3:memory:/\n0::/a/b\n").collect();
        let expected = ["memory/memory.limit_in_bytes", "a/b/memory.max", "a/memory.max", "memory.max"];
        assert_eq!(files, expected.map(|file| format!("/sys/fs/cgroup/{file}")));
    }
}

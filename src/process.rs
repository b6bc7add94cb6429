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
/// Without a prompt, it ends once it has given no answer for this long.
const PATIENCE: libc::itimerval = libc::itimerval {
    it_interval: libc::timeval { tv_sec: 0, tv_usec: 0 },
    it_value: libc::timeval { tv_sec: 0, tv_usec: 700_000 },
};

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
        let status = if console::flush() { status } else { status.max(1) };
        if status == INTERRUPTED && limits::interrupted() {
            end_by_interrupt();
        }
        status
    });
    outcome.unwrap_or_else(|error| {
        Diagnostic::new(format!("cannot start a thread: {error}"), None).report();
        1
    })
}

static PROGRAM_THREAD: AtomicUsize = AtomicUsize::new(0);
static INTERRUPTS_ALLOWED: AtomicBool = AtomicBool::new(true);
static HAS_PROMPT: AtomicBool = AtomicBool::new(false);
static PRESSES: AtomicUsize = AtomicUsize::new(0);

/// From now on Ctrl-C leads back to a prompt, however long that takes.
pub fn note_prompt() {
    HAS_PROMPT.store(true, Relaxed);
}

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
            if !HAS_PROMPT.load(Relaxed) {
                handle(libc::SIGALRM, on_no_answer);
                libc::setitimer(libc::ITIMER_REAL, &PATIENCE, std::ptr::null_mut());
            }
        } else if PRESSES.fetch_add(1, Relaxed) + 1 >= MOST_PRESSES {
            end_by_interrupt();
        }
    }
}

/// Some work, such as a product of huge integers, never looks whether it should stop.
extern "C" fn on_no_answer(_: libc::c_int) {
    if limits::interrupted() && !HAS_PROMPT.load(Relaxed) {
        console::flush_unless_busy();
        end_by_interrupt();
    }
}

/// Unlike an exit status, this tells a shell to stop its loop too.
fn end_by_interrupt() -> ! {
    // SAFETY: these calls are safe in a signal handler, and the set is filled before it is used.
    unsafe {
        let mut signals = std::mem::zeroed();
        libc::sigemptyset(&mut signals);
        libc::sigaddset(&mut signals, libc::SIGINT);
        libc::signal(libc::SIGINT, libc::SIG_DFL);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &signals, std::ptr::null_mut());
        libc::raise(libc::SIGINT);
        libc::_exit(INTERRUPTED)
    }
}

/// Installs a handler, unless it is for a SIGINT that is ignored. Unlike ignoring, it does not pass to children.
fn handle(signal: libc::c_int, handler: extern "C" fn(libc::c_int)) {
    // SAFETY: a zeroed `sigaction` has no flags and an empty mask, and each handler is signal-safe.
    unsafe {
        let [mut action, mut before]: [libc::sigaction; 2] = std::mem::zeroed();
        action.sa_sigaction = handler as usize;
        libc::sigaction(signal, std::ptr::null(), &mut before);
        if signal != libc::SIGINT || before.sa_sigaction != libc::SIG_IGN {
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
    }
}

/// Must run on the program's thread.
pub fn handle_signals() {
    extern "C" fn pass(_: libc::c_int) {}
    // SAFETY: the call only reads.
    PROGRAM_THREAD.store(unsafe { libc::pthread_self() } as usize, Relaxed);
    handle(libc::SIGINT, on_interrupt);
    // A closed pipe, or a file that reaches its limit, is then an error that the write reports.
    [libc::SIGPIPE, libc::SIGXFSZ].into_iter().for_each(|signal| handle(signal, pass));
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

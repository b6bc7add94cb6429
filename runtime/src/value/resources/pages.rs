//! Asking for huge pages. They make fresh memory several times cheaper, but would double what a
//! small program takes, so the allocator itself does not.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

pub const HUGE_PAGE: usize = 2 << 20;

static OWNS_PROCESS: AtomicBool = AtomicBool::new(false);

/// Says that all the process's memory is Knarr's. In a host's process, only whole pages of a block are advised.
pub fn claim_process() {
    OWNS_PROCESS.store(true, Relaxed);
}

pub fn advise(start: *mut u8, bytes: usize) {
    const PAGE: usize = 64 << 10;
    let margin = if OWNS_PROCESS.load(Relaxed) { 0 } else { PAGE - 1 };
    let (first, end) =
        ((start.addr() + margin) & !(PAGE - 1), (start.addr() + bytes + PAGE - 1 - margin) & !(PAGE - 1));
    let (start, bytes) = (start.with_addr(first), end.saturating_sub(first));
    #[cfg(target_os = "linux")]
    // SAFETY: the advice changes no content, and applies to whatever part of the range is mapped.
    unsafe {
        libc::madvise(start.cast(), bytes, libc::MADV_HUGEPAGE);
    }
}

/// As the bytes in arrays pass each step, asks for all that follows the newest of them.
#[inline]
pub fn note_growth(newest: *mut u8, total: usize) {
    const STEP: usize = 128 << 20;
    static NEXT: AtomicUsize = AtomicUsize::new(4 * HUGE_PAGE);
    if total >= NEXT.load(Relaxed) && OWNS_PROCESS.load(Relaxed) {
        NEXT.store(total + STEP, Relaxed);
        advise(newest, 8 * STEP);
    }
}

thread_local! {
    static MAY_FAIL: Cell<bool> = const { Cell::new(false) };
}

/// Makes a request for memory whose caller deals with a refusal.
#[inline]
pub fn fallibly<T>(request: impl FnOnce() -> T) -> T {
    MAY_FAIL.set(true);
    let result = request();
    MAY_FAIL.set(false);
    result
}

/// Whether a request for memory that was refused is one whose caller deals with that.
/// From then on any may be, since reporting the refusal may itself need memory.
pub fn was_fallible() -> bool {
    MAY_FAIL.replace(true)
}

//! Asking for huge pages. They make fresh memory several times cheaper, but would double what a
//! small program takes, so the allocator itself does not.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const HUGE_PAGE: usize = 2 << 20;

fn advise(start: *mut u8, bytes: usize) {
    const PAGE: usize = 64 << 10;
    let (start, bytes) = (start.map_addr(|address| address & !(PAGE - 1)), bytes + PAGE);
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
    if total >= NEXT.load(Relaxed) {
        NEXT.store(total + STEP, Relaxed);
        advise(newest, 8 * STEP);
    }
}

/// An allocator whose large blocks get huge pages, and which reports a lack of memory.
pub struct HugeWhereLarge<A>(pub A);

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

/// Ends the process with a message, where Rust would end it with a signal.
#[cold]
fn refused() {
    // What is written out may itself need memory.
    if !MAY_FAIL.replace(true) {
        crate::console::end_at_once(b"error: out of memory\n");
    }
}

#[inline]
fn advised(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() {
        refused();
    } else if bytes >= HUGE_PAGE {
        advise(block, bytes);
    }
    block
}

// SAFETY: every request goes to the inner allocator as it is.
unsafe impl<A: GlobalAlloc> GlobalAlloc for HugeWhereLarge<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises.
        advised(unsafe { self.0.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises.
        advised(unsafe { self.0.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the caller's promises.
        advised(unsafe { self.0.realloc(block, layout, bytes) }, bytes)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises.
        unsafe { self.0.dealloc(block, layout) }
    }
}

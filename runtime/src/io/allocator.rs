//! The global allocator of Knarr's own processes.

use std::alloc::{GlobalAlloc, Layout};

use super::console;
use crate::value::resources::pages::{self, HUGE_PAGE, advise};

/// An allocator whose large blocks get huge pages, and which reports a lack of memory.
pub struct HugeWhereLarge<A>(pub A);

/// Ends the process with a message, where Rust would end it with a signal.
#[cold]
fn refused() {
    if !pages::was_fallible() {
        console::end_at_once(b"error: out of memory\n");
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

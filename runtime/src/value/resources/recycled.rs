//! A thread's freed small blocks, by size. They lie in its watch, where generated code takes and leaves them too.

use std::ptr;
use std::sync::atomic::{AtomicIsize, AtomicPtr, Ordering::Relaxed};

/// Sizes are multiples of this.
pub const GRAIN: usize = 16;
/// Blocks of fewer grains than this are recycled, until their thread leaves its context.
pub const SIZES: usize = 16;
/// How many blocks of one size a thread keeps. With none, a checker of memory sees every block die.
const KEPT: isize = if cfg!(feature = "plain-heap") { 0 } else { 1 << 16 };

/// Blocks of one size, linked through their first word. A list takes a grain, so a block's size is its list's offset.
///
/// Only its own thread uses it. The words are atomic so that a watch can be shared, and cost what plain ones do.
#[repr(C)]
pub struct Recycled {
    first: AtomicPtr<u8>,
    room: AtomicIsize,
}

impl Recycled {
    pub const FIRST: i32 = std::mem::offset_of!(Self, first) as i32;
    pub const ROOM: i32 = std::mem::offset_of!(Self, room) as i32;

    /// One that is empty and takes nothing, so that nothing is ever written to it.
    pub const fn closed() -> Self {
        const { assert!(size_of::<Self>() == GRAIN) };
        Self { first: AtomicPtr::new(ptr::null_mut()), room: AtomicIsize::new(0) }
    }

    pub(super) fn open(&self) {
        self.room.store(KEPT, Relaxed);
    }

    #[inline]
    pub(crate) fn pop(&self) -> Option<*mut u8> {
        let block = Some(self.first.load(Relaxed)).filter(|block| !block.is_null())?;
        // SAFETY: `push` wrote the next block's address there.
        self.first.store(unsafe { block.cast::<*mut u8>().read() }, Relaxed);
        self.room.store(self.room.load(Relaxed) + 1, Relaxed);
        Some(block)
    }

    /// Tells whether it has taken the block.
    ///
    /// # Safety
    /// The block must be dead, and of this list's size.
    #[inline]
    pub(crate) unsafe fn push(&self, block: *mut u8) -> bool {
        let room = self.room.load(Relaxed);
        if room > 0 {
            // SAFETY: the caller's promise.
            unsafe { block.cast::<*mut u8>().write(self.first.load(Relaxed)) };
            self.first.store(block, Relaxed);
            self.room.store(room - 1, Relaxed);
        }
        room > 0
    }
}

//! The last few large blocks that have died, kept for the next results.
//!
//! The allocator would hand out other addresses, whose pages are not in the cache or have yet to be cleared.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ops::RangeInclusive;
use std::ptr;

use super::resources::limits;

pub const SIZES: RangeInclusive<usize> = 128 << 10..=64 << 20;
/// Once so many bytes have been allocated in other ways, the spare blocks only add to the peak.
const STALE_AFTER: usize = 1 << 20;

type Spare = (*mut u8, Layout);

const NONE: Spare = (ptr::null_mut(), Layout::new::<()>());

thread_local! {
    /// The newest comes first. They count against no limit.
    static SPARES: Cell<[Spare; 4]> = const { Cell::new([NONE; 4]) };
    static FRESH_BYTES: Cell<usize> = const { Cell::new(0) };
}

fn release((start, layout): Spare) {
    if !start.is_null() {
        // SAFETY: `keep` was given the block with its layout.
        unsafe { alloc::dealloc(start, layout) };
    }
}

/// # Safety
/// As for [`alloc::dealloc`].
pub unsafe fn keep(start: *mut u8, layout: Layout) {
    if cfg!(feature = "plain-heap") {
        return release((start, layout));
    }
    let [a, b, c, oldest] = SPARES.get();
    SPARES.set([(start, layout), a, b, c]);
    FRESH_BYTES.set(0);
    release(oldest);
}

/// A block of so many bytes or up to twice that, with its size. It has been charged.
pub fn take(bytes: usize) -> Option<(*mut u8, usize)> {
    let (mut spares, (used, limit)) = (SPARES.get(), limits::memory());
    let most = (2 * bytes).min(limit.saturating_sub(used));
    let at = spares.iter().position(|(_, layout)| (bytes..=most).contains(&layout.size()))?;
    limits::charge(spares[at].1.size());
    let (start, layout) = std::mem::replace(&mut spares[at], NONE);
    spares[at..].rotate_left(1);
    SPARES.set(spares);
    Some((start, layout.size()))
}

/// Comes before an allocation that no spare block serves.
#[inline]
pub fn make_way_for(bytes: usize) {
    FRESH_BYTES.set(FRESH_BYTES.get() + bytes);
    if FRESH_BYTES.get() >= STALE_AFTER {
        release_all();
    }
}

pub fn release_all() {
    FRESH_BYTES.set(0);
    SPARES.replace([NONE; 4]).into_iter().for_each(release);
}

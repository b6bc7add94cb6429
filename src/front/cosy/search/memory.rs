//! Keeping a search within the limit on memory. Running out ends the action, as for arrays.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use knarr_runtime::{limits, pages};

/// Starts to fetch an item, which need not exist. A search spends most of its time waiting for memory.
#[inline(always)]
pub fn prefetch<T>(items: &[T], position: usize) {
    let address = items.as_ptr().wrapping_add(position);
    // SAFETY: a prefetch is only a hint, whatever the address, and every x86-64 has it.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0)
    };
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The bytes that a search's vectors take.
#[derive(Default)]
pub struct Ledger(AtomicUsize);

impl Ledger {
    pub fn bytes(&self) -> usize {
        self.0.load(Relaxed)
    }

    #[inline(always)]
    pub fn extend<T: Copy>(&self, vector: &mut Vec<T>, items: &[T]) {
        if vector.capacity() - vector.len() < items.len() {
            self.grow(vector, items.len());
        }
        vector.extend_from_slice(items);
    }

    pub fn with_capacity<T>(&self, capacity: usize) -> Vec<T> {
        let mut vector = Vec::new();
        self.grow(&mut vector, capacity);
        vector
    }

    pub fn filled<T: Copy>(&self, item: T, length: usize) -> Vec<T> {
        let mut vector = self.with_capacity(length);
        vector.resize(length, item);
        vector
    }

    pub fn release<T>(&self, vector: Vec<T>) {
        self.0.fetch_sub(vector.capacity() * size_of::<T>(), Relaxed);
    }

    #[cold]
    fn grow<T>(&self, vector: &mut Vec<T>, more: usize) {
        let (length, before) = (vector.len(), vector.capacity());
        let capacity = (length + more).max(2 * before);
        // The old items live until they have been moved. The allocator holds on to some that is free,
        // and the default limit is the whole machine, so an eighth is kept in hand.
        let needed = self.bytes() + capacity * size_of::<T>();
        limits::check_memory(needed + needed / 7);
        if pages::fallibly(|| vector.try_reserve_exact(capacity - length)).is_err() {
            limits::out_of_memory(capacity * size_of::<T>());
        }
        self.0.fetch_add((vector.capacity() - before) * size_of::<T>(), Relaxed);
        pages::note_growth(vector.as_mut_ptr().cast(), self.bytes());
    }
}

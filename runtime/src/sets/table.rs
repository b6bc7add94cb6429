//! A hash table from keys to the first positions at which an array has them.
//!
//! It knows all its keys ahead, so it fetches their slots before it needs them. In tables
//! larger than the cache, that makes it several times as fast as one that takes a key at a time.

use super::keys::{Keys, mix};
use super::zeros;

/// How many keys ahead slots are fetched.
const AHEAD: usize = 16;

/// A key, and one more than its position: zero where the slot is free.
type Slot = (u64, usize);

#[derive(Default)]
pub struct Table {
    /// A power of two of them, at most five eighths in use.
    slots: Vec<Slot>,
    used: usize,
}

impl Table {
    #[inline(always)]
    fn home(&self, key: u64) -> usize {
        mix(0, key).wrapping_mul(0xD6E8_FEB8_6659_FD93) as usize >> (self.slots.len().leading_zeros() + 1)
    }

    #[inline(always)]
    fn fetch(&self, key: Option<&u64>) {
        #[cfg(target_arch = "x86_64")]
        if let Some(&key) = key {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            // SAFETY: every x86-64 has the instruction, and it reads nothing.
            unsafe { _mm_prefetch::<_MM_HINT_T0>(self.slots.as_ptr().wrapping_add(self.home(key)).cast()) };
        }
        #[cfg(not(target_arch = "x86_64"))]
        std::hint::black_box(key.map(|&key| self.slots[self.home(key)].1));
    }

    /// The position under a key that `confirm` accepts, or else the free slot for the key.
    #[inline(always)]
    pub fn probe(&self, key: u64, confirm: impl Fn(usize) -> bool) -> Result<usize, usize> {
        let mut at = self.home(key);
        loop {
            match self.slots[at] {
                (_, 0) => return Err(at),
                (held, after) if held == key && confirm(after - 1) => return Ok(after - 1),
                _ => at = (at + 1) & (self.slots.len() - 1),
            }
        }
    }

    /// Makes room for a block of keys, when `seen` of all the `total` have been inserted.
    fn reserve(&mut self, block: usize, seen: usize, total: usize) {
        if (self.used + block) * 8 <= self.slots.len() * 5 {
            return;
        }
        // While most keys are new, grow in long strides towards the size that all would need.
        let likely = if self.used * 2 > seen { (self.used * 8).min(self.used * total / seen) } else { 0 };
        let wanted = (likely.max(self.used + block) * 8).div_ceil(5).next_power_of_two();
        for slot in std::mem::replace(&mut self.slots, zeros(wanted)) {
            if slot.1 != 0
                && let Err(free) = self.probe(slot.0, |_| false)
            {
                self.slots[free] = slot;
            }
        }
    }

    /// Enters an array's items in order, and tells for each whether it was new.
    #[inline]
    pub fn insert_all(&mut self, keys: Keys<'_>, mut report: impl FnMut(bool)) {
        keys.for_each_block(|start, block| {
            self.reserve(block.len(), start, keys.tally());
            block.iter().take(AHEAD).for_each(|key| self.fetch(Some(key)));
            for (offset, &key) in block.iter().enumerate() {
                self.fetch(block.get(offset + AHEAD));
                let position = start + offset;
                let found =
                    self.probe(key, |other| keys.is_exact(key) || keys.item(other) == keys.item(position));
                if let Err(free) = found {
                    self.slots[free] = (key, position + 1);
                    self.used += 1;
                }
                report(found.is_err());
            }
        });
    }

    /// Looks up a block of the `wanted` keys, which starts at `start`, among the keys that were entered.
    #[inline]
    pub fn find_block(
        &self,
        present: Keys<'_>,
        wanted: Keys<'_>,
        start: usize,
        block: &[u64],
        mut report: impl FnMut(usize),
    ) {
        block.iter().take(AHEAD).for_each(|key| self.fetch(Some(key)));
        for (offset, &key) in block.iter().enumerate() {
            self.fetch(block.get(offset + AHEAD));
            let confirm = |other| present.is_exact(key) || present.item(other) == wanted.item(start + offset);
            report(self.probe(key, confirm).unwrap_or(present.tally()));
        }
    }
}

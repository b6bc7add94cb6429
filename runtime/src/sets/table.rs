//! A hash table from keys to the first positions at which a list has them.
//!
//! A bucket is one cache line, searched without a branch, and fetched before it is needed.
//! It holds no keys, only a byte of each one's hash, since fresh memory is what costs most.

use super::keys::mix;
use super::zeros;
use crate::limits;

const SLOTS: usize = 12;
/// How many keys a bucket holds on average before the table grows.
const LOAD: usize = 8;
/// How many keys ahead buckets are fetched.
const AHEAD: usize = 12;

#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Bucket {
    /// Zero for a free slot, and beyond the last.
    tags: [u8; 15],
    used: u8,
    positions: [u32; SLOTS],
}

impl Bucket {
    /// One bit for each slot that has this tag.
    #[inline(always)]
    fn matches(&self, tag: u8) -> u32 {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has these instructions, and the bucket is larger than the load.
        let all = unsafe {
            use std::arch::x86_64::*;
            let tags = _mm_load_si128(std::ptr::from_ref(self).cast());
            _mm_movemask_epi8(_mm_cmpeq_epi8(tags, _mm_set1_epi8(tag as i8))) as u32
        };
        #[cfg(not(target_arch = "x86_64"))]
        let all = self.tags.iter().rev().fold(0, |all, &own| all << 1 | u32::from(own == tag));
        all & ((1 << SLOTS) - 1)
    }
}

/// Each method must be given the same keys.
pub struct Table {
    buckets: Vec<Bucket>,
    used: usize,
}

impl Table {
    /// An empty table for a list of this many keys.
    pub fn for_list(tally: usize) -> Self {
        if u32::try_from(tally).is_err() {
            limits::out_of_memory(usize::MAX);
        }
        Self { buckets: zeros(tally.min(1 << 14) / LOAD + 1), used: 0 }
    }

    /// The first bucket to try, and the tag.
    #[inline(always)]
    fn home(&self, key: u64) -> (usize, u8) {
        let hash = mix(0, key).wrapping_mul(0xD6E8_FEB8_6659_FD93);
        ((((hash >> 32) * self.buckets.len() as u64) >> 32) as usize, ((hash >> 24) as u8).max(1))
    }

    #[inline(always)]
    fn fetch(&self, key: Option<&u64>) {
        let Some(bucket) = key.map(|&key| &self.buckets[self.home(key).0]) else { return };
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has the instruction, and it changes nothing.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(bucket).cast());
        }
        #[cfg(not(target_arch = "x86_64"))]
        std::hint::black_box(bucket.used);
    }

    /// The key's position, or else a bucket with room for it and its tag.
    #[inline(always)]
    pub fn probe(&self, keys: &[u64], key: u64) -> Result<usize, (usize, u8)> {
        let (mut at, tag) = self.home(key);
        loop {
            let bucket = &self.buckets[at];
            let mut matches = bucket.matches(tag);
            while matches != 0 {
                let position = bucket.positions[matches.trailing_zeros() as usize] as usize;
                if keys[position] == key {
                    return Ok(position);
                }
                matches &= matches - 1;
            }
            if usize::from(bucket.used) < SLOTS {
                return Err((at, tag));
            }
            at = if at + 1 == self.buckets.len() { 0 } else { at + 1 };
        }
    }

    /// Enters the key at a position unless it is there already, and gives its first position.
    #[inline(always)]
    fn enter(&mut self, keys: &[u64], position: usize) -> usize {
        self.probe(keys, keys[position]).unwrap_or_else(|(at, tag)| {
            let bucket = &mut self.buckets[at];
            let slot = usize::from(bucket.used);
            (bucket.tags[slot], bucket.positions[slot]) = (tag, position as u32);
            bucket.used += 1;
            self.used += 1;
            position
        })
    }

    /// Moves to a larger table, when the keys before `seen` have been entered.
    #[cold]
    fn grow(&mut self, keys: &[u64], seen: usize, least: usize) {
        // New keys are taken to go on coming as often as they have, but with some caution.
        let likely = (self.used * keys.len() / seen.max(1)).min(self.used * 32);
        let wanted = likely.max(2 * least).min(self.used + keys.len() - seen);
        let old = std::mem::replace(self, Self { buckets: zeros(wanted / LOAD + 1), used: 0 });
        for bucket in &old.buckets {
            bucket.positions[..bucket.used.into()].iter().for_each(|&at| _ = self.enter(keys, at as usize));
        }
    }

    /// Enters the keys from `start` on, one for each of `firsts`, and leaves there the first position of each.
    pub fn enter_block(&mut self, keys: &[u64], start: usize, firsts: &mut [i64]) {
        if self.used + firsts.len() > self.buckets.len() * LOAD {
            self.grow(keys, start, self.used + firsts.len());
        }
        for (first, position) in firsts.iter_mut().zip(start..) {
            self.fetch(keys.get(position + AHEAD));
            *first = self.enter(keys, position) as i64;
        }
    }

    /// Leaves in `found` the first position of each wanted key, or else the number of keys.
    pub fn find_block(&self, keys: &[u64], wanted: &[u64], found: &mut [i64]) {
        wanted.iter().take(AHEAD).for_each(|key| self.fetch(Some(key)));
        for (offset, (&key, found)) in wanted.iter().zip(found).enumerate() {
            self.fetch(wanted.get(offset + AHEAD));
            *found = self.probe(keys, key).unwrap_or(keys.len()) as i64;
        }
    }
}

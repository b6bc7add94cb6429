//! The set of states, in shards that threads fill with no locks.
//!
//! A state's hash fixes its shard, and within that states keep the order in which they came.

use std::ops::Range;

use super::memory::Ledger;

pub const SHARDS: usize = 64;
/// How many look-ups ahead a slot is fetched from memory.
const LOOKAHEAD: usize = 16;
const FEWEST_SLOTS: usize = 16;
/// The states on a page. Pages are never moved, which would leave the allocator with holes.
const PAGE: usize = 4096;

/// Calls `work` with the width, which is a constant there in the commonest cases.
/// `work`, and all that it gives a state to, must be inlined for that to pay.
#[inline(always)]
pub fn with_known<T>(width: usize, mut work: impl FnMut(usize) -> T) -> T {
    match width {
        1 => work(1),
        2 => work(2),
        _ => work(width),
    }
}

/// It has no random seed, because the order of the search, and so each history, follows from it.
#[derive(Clone, Copy)]
pub struct Hash(pub u64);

impl Hash {
    #[inline(always)]
    pub fn of(state: &[i64]) -> Self {
        Self(state.iter().fold(0x243F_6A88_85A3_08D3, |hash, &word| {
            let product = u128::from(hash ^ word as u64) * 0x9E37_79B9_7F4A_7C15;
            product as u64 ^ (product >> 64) as u64
        }))
    }

    #[inline(always)]
    pub fn shard(self) -> usize {
        (self.0 >> (u64::BITS - SHARDS.ilog2())) as usize
    }

    #[inline(always)]
    fn slot(self, mask: usize) -> usize {
        (self.0 >> 26) as usize & mask
    }

    #[inline(always)]
    fn tag(self, mask: usize) -> u32 {
        (self.0 << 6) as u32 & !(mask as u32)
    }
}

/// Threads write to neighbouring shards, so each has cache lines of its own.
#[repr(align(128))]
pub struct Shard {
    /// The words of the states.
    pages: Vec<Vec<i64>>,
    pub count: usize,
    /// An open-addressed table that is at most five eighths full. A slot is zero, or has one more than a
    /// state's position in the bits that the table's size calls for, and part of its hash in the rest.
    slots: Vec<u32>,
}

impl Shard {
    pub fn new(ledger: &Ledger) -> Self {
        Self { pages: vec![Vec::new()], count: 0, slots: ledger.filled(0, FEWEST_SLOTS) }
    }

    #[inline(always)]
    pub fn state(&self, position: usize, width: usize) -> &[i64] {
        &self.pages[position / PAGE][position % PAGE * width..][..width]
    }

    /// The words of some states, in stretches of at most `most` states.
    pub fn states(
        &self,
        mut positions: Range<usize>,
        width: usize,
        most: usize,
    ) -> impl Iterator<Item = &[i64]> {
        std::iter::from_fn(move || {
            let (page, first) = (positions.start / PAGE, positions.start % PAGE);
            let count = positions.len().min(PAGE - first).min(most);
            positions.start += count;
            (count > 0).then(|| &self.pages[page][first * width..][..count * width])
        })
    }

    /// The state's position, or else the free slot where it belongs.
    #[inline(always)]
    pub fn find(&self, state: &[i64], hash: Hash) -> Result<usize, usize> {
        let mask = self.slots.len() - 1;
        let (mut slot, tag) = (hash.slot(mask), hash.tag(mask));
        loop {
            let entry = self.slots[slot];
            let position = ((entry ^ tag) as usize).wrapping_sub(1);
            if position < mask && entry != 0 && same(self.state(position, state.len()), state) {
                return Ok(position);
            } else if entry == 0 {
                return Err(slot);
            }
            slot = (slot + 1) & mask;
        }
    }

    /// Tells whether the state is new.
    #[inline(always)]
    pub fn insert(&mut self, state: &[i64], hash: Hash, ledger: &Ledger) -> bool {
        let Err(slot) = self.find(state, hash) else { return false };
        if self.count / PAGE == self.pages.len() {
            self.pages.push(ledger.with_capacity(PAGE * state.len()));
        }
        ledger.extend(&mut self.pages[self.count / PAGE], state);
        self.count += 1;
        self.slots[slot] = hash.tag(self.slots.len() - 1) | self.count as u32;
        if self.count * 8 > self.slots.len() * 5 {
            self.grow(state.len(), ledger);
        }
        true
    }

    #[inline(always)]
    pub fn insert_all(&mut self, states: &[i64], width: usize, ledger: &Ledger) {
        let mut ahead = states.chunks_exact(width);
        ahead.by_ref().take(LOOKAHEAD).for_each(|state| self.prefetch(Hash::of(state)));
        for state in states.chunks_exact(width) {
            ahead.next().inspect(|state| self.prefetch(Hash::of(state)));
            self.insert(state, Hash::of(state), ledger);
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: Hash) {
        let address = self.slots.as_ptr().wrapping_add(hash.slot(self.slots.len() - 1));
        // SAFETY: a prefetch is only a hint, whatever the address, and every x86-64 has it.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0)
        };
        #[cfg(not(target_arch = "x86_64"))]
        let _ = address;
    }

    #[inline(never)]
    fn grow(&mut self, width: usize, ledger: &Ledger) {
        let mut slots = ledger.filled(0, self.slots.len() * 2);
        let mask = slots.len() - 1;
        for (state, number) in self.pages.iter().flat_map(|page| page.chunks_exact(width)).zip(1..) {
            let hash = Hash::of(state);
            let mut slot = hash.slot(mask);
            while slots[slot] != 0 {
                slot = (slot + 1) & mask;
            }
            slots[slot] = hash.tag(mask) | number;
        }
        ledger.release(std::mem::replace(&mut self.slots, slots));
    }
}

/// States are too short to repay a call of `memcmp`.
#[inline(always)]
pub fn same(one: &[i64], other: &[i64]) -> bool {
    one.iter().zip(other).fold(0, |differences, (a, b)| differences | (a ^ b)) == 0
}

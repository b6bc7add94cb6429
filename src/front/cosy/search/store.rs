//! The set of states, in shards that threads fill with no locks.
//!
//! A state's hash fixes its shard, and within that states keep the order in which they came.

use std::ops::Range;

use super::memory::{Ledger, prefetch};
use crate::front::cosy::lower::Edge;

pub const SHARDS: usize = 64;
/// For this many look-ups at a time, the slots are fetched, and then the states that they name.
pub const BURST: usize = 128;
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
    /// How each state that is not yet in a level was found.
    pub arrivals: Vec<u32>,
    /// An open-addressed table that is at most five eighths full. A slot is zero, or has one more than a
    /// state's position in the bits that the table's size calls for, and part of its hash in the rest.
    slots: Vec<u32>,
}

impl Shard {
    pub fn new(ledger: &Ledger) -> Self {
        Self {
            pages: vec![Vec::new()],
            count: 0,
            arrivals: Vec::new(),
            slots: ledger.filled(0, FEWEST_SLOTS),
        }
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
    pub fn insert(&mut self, state: &[i64], hash: Hash, arrival: u32, ledger: &Ledger) -> bool {
        let Err(slot) = self.find(state, hash) else { return false };
        if self.count / PAGE == self.pages.len() {
            self.pages.push(ledger.with_capacity(PAGE * state.len()));
        }
        ledger.extend(&mut self.pages[self.count / PAGE], state);
        ledger.extend(&mut self.arrivals, &[arrival]);
        self.count += 1;
        self.slots[slot] = hash.tag(self.slots.len() - 1) | self.count as u32;
        if self.count * 8 > self.slots.len() * 5 {
            self.grow(state.len(), ledger);
        }
        true
    }

    #[inline(always)]
    pub fn insert_targets(&mut self, edges: &[i64], width: usize, ledger: &Ledger) {
        for edges in edges.chunks(BURST * (width + 1)) {
            for edge in Edge::all(edges, width) {
                self.prefetch_slot(Hash::of(edge.target));
            }
            for edge in Edge::all(edges, width) {
                self.prefetch_state(Hash::of(edge.target), width);
            }
            for edge in Edge::all(edges, width) {
                self.insert(edge.target, Hash::of(edge.target), edge.arrival(), ledger);
            }
        }
    }

    #[inline(always)]
    pub fn prefetch_slot(&self, hash: Hash) {
        prefetch(&self.slots, hash.slot(self.slots.len() - 1));
    }

    /// Fetches the state that is most likely the one with this hash, with no branch to mispredict.
    #[inline(always)]
    pub fn prefetch_state(&self, hash: Hash, width: usize) {
        let mask = self.slots.len() - 1;
        let named =
            |offset: usize| (self.slots[(hash.slot(mask) + offset) & mask] ^ hash.tag(mask)).wrapping_sub(1);
        let position = named(0).min(named(1)).min(named(2)) as usize;
        let position = std::hint::select_unpredictable(position < self.count, position, 0);
        prefetch(&self.pages[position / PAGE], position % PAGE * width);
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

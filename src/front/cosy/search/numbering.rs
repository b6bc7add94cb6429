//! Numbers from zero for the states of a finished search.

use super::space::Store;
use super::store::{Hash, SHARDS};

pub struct Numbering<'a> {
    pub store: &'a Store,
    /// The number of each shard's first state.
    firsts: [u32; SHARDS],
}

impl<'a> Numbering<'a> {
    pub fn of(store: &'a Store) -> Self {
        let mut next = 0;
        let firsts = std::array::from_fn(|shard| {
            let first = next;
            next += store.shards[shard].count as u32;
            first
        });
        Self { store, firsts }
    }

    #[inline(always)]
    pub fn prefetch(&self, state: &[i64]) {
        let hash = Hash::of(state);
        self.store.shards[hash.shard()].prefetch(hash);
    }

    #[inline(always)]
    pub fn number(&self, state: &[i64]) -> u32 {
        let hash = Hash::of(state);
        let position = self.store.shards[hash.shard()].find(state, hash).expect("every state has been found");
        self.firsts[hash.shard()] + position as u32
    }

    /// A state's shard, and its position there.
    pub fn place(&self, number: u32) -> (usize, usize) {
        let shard = self.firsts.partition_point(|&first| first <= number) - 1;
        (shard, (number - self.firsts[shard]) as usize)
    }

    pub fn state(&self, number: u32) -> &'a [i64] {
        let (shard, position) = self.place(number);
        self.store.shards[shard].state(position, self.store.width)
    }
}

//! Numbers from zero for the states of a finished search.

use super::space::Store;
use super::store::{BURST, Hash, SHARDS};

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

    /// Gives `visit` the number of the state that starts each record.
    #[inline(always)]
    pub fn for_each(&self, records: &[i64], length: usize, width: usize, mut visit: impl FnMut(&[i64], u32)) {
        let shards = &self.store.shards[..SHARDS];
        for burst in records.chunks(BURST * length) {
            let hashed = burst.chunks_exact(length).map(|record| (record, Hash::of(&record[..width])));
            for (_, hash) in hashed.clone() {
                shards[hash.shard()].prefetch_slot(hash);
            }
            for (_, hash) in hashed.clone() {
                shards[hash.shard()].prefetch_state(hash, width);
            }
            for (record, hash) in hashed {
                let position =
                    shards[hash.shard()].find(&record[..width], hash).expect("every state has been found");
                visit(record, self.firsts[hash.shard()] + position as u32);
            }
        }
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

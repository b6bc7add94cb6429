//! What an array's keys are gathered into, according to their range.

use super::keys::{BLOCK, Keys, PIECE};
use super::table::Table;
use super::zeros;
use crate::{Buffer, Element, Value, parallel};

/// Where each distinct item of an array first occurs. Its methods must be given that array's keys.
pub enum Index {
    /// For each key from `least` on, its position or else the tally. One more entry stands for all other keys.
    Dense { least: u64, positions: Vec<u32> },
    /// `copy` holds the keys, unless they are in place.
    Hashed { table: Table, copy: Vec<u64> },
}

impl Index {
    pub fn of(keys: Keys<'_>) -> Self {
        let tally = keys.tally();
        if let (Some((least, span)), Ok(absent)) = (keys.span(), u32::try_from(tally))
            && span < 8 * u64::from(absent) + 1024
        {
            let mut positions = zeros(span as usize + 2);
            positions.fill(absent);
            keys.for_each_block(0..tally, |start, block| {
                for (&key, position) in block.iter().zip(start as u32..) {
                    let first = &mut positions[key.wrapping_sub(least) as usize];
                    *first = position.min(*first);
                }
            });
            return Self::Dense { least, positions };
        }
        Self::hashed(keys, |_, _, _| {})
    }

    /// On the way, `visit` gets each block's start, its keys, and the first position of each of them.
    pub fn hashed(keys: Keys<'_>, mut visit: impl FnMut(usize, &[u64], &mut [i64])) -> Self {
        let copy = if keys.in_place().is_some() { Vec::new() } else { keys.to_vec() };
        let all = keys.in_place().unwrap_or(&copy);
        let (mut table, mut firsts) = (Table::for_list(all.len()), [0; BLOCK]);
        for (block, start) in all.chunks(BLOCK).zip((0..).step_by(BLOCK)) {
            table.enter_block(all, start, &mut firsts[..block.len()]);
            visit(start, block, &mut firsts[..block.len()]);
        }
        Self::Hashed { table, copy }
    }

    #[inline]
    pub fn find(&self, present: Keys<'_>, item: &Value) -> Option<usize> {
        let key = present.key_for(item)?;
        match self {
            Self::Dense { least, positions } => {
                Some(dense(positions, *least, key)).filter(|&at| at < present.tally())
            }
            Self::Hashed { table, copy } => {
                let candidate = table.probe(present.in_place().unwrap_or(copy), key).ok()?;
                if present.is_doubtful(key) { present.confirm(item, candidate) } else { Some(candidate) }
            }
        }
    }

    /// Leaves in `found` the position, or else the tally, of each of the wanted items from `first` on.
    pub fn find_some(&self, present: Keys<'_>, wanted: Keys<'_>, first: usize, found: &mut [i64]) {
        wanted.for_each_block(first..first + found.len(), |start, block| {
            let found = &mut found[start - first..][..block.len()];
            match self {
                Self::Dense { least, positions } => {
                    found
                        .iter_mut()
                        .zip(block)
                        .for_each(|(found, &key)| *found = dense(positions, *least, key) as i64);
                }
                Self::Hashed { table, copy } => {
                    table.find_block(present.in_place().unwrap_or(copy), block, found);
                    present.confirm_block(wanted, start, block, found);
                }
            }
        });
    }

    /// The `outcome` of the position, or else the tally, of each wanted item.
    pub fn find_all<T: Element + Default + Send>(
        &self,
        present: Keys<'_>,
        wanted: Keys<'_>,
        outcome: impl Fn(i64) -> T + Sync,
    ) -> Buffer<T> {
        let mut results = Buffer::filled(T::default(), wanted.tally());
        parallel::for_each_chunk(&mut results, PIECE, |first, results| {
            let mut found = [0; BLOCK];
            for (results, start) in results.chunks_mut(BLOCK).zip((first..).step_by(BLOCK)) {
                self.find_some(present, wanted, start, &mut found[..results.len()]);
                results.iter_mut().zip(&found).for_each(|(result, &found)| *result = outcome(found));
            }
        });
        results
    }
}

#[inline(always)]
fn dense(positions: &[u32], least: u64, key: u64) -> usize {
    positions[(key.wrapping_sub(least) as usize).min(positions.len() - 1)] as usize
}

/// One bit for each key from `least` on. The last word stays clear, and stands for all other keys.
pub struct BitSet {
    least: u64,
    words: Vec<u64>,
}

impl BitSet {
    /// An empty set with room for these keys, if that is cheap beside them and as many `others`.
    pub fn spanning(keys: Keys<'_>, others: usize) -> Option<Self> {
        let (least, span) = keys.span().filter(|&(_, span)| span / 256 <= (keys.tally() + others) as u64)?;
        Some(Self { least, words: zeros(span as usize / 64 + 2) })
    }

    pub fn insert_all(&mut self, keys: Keys<'_>) {
        let (least, words) = (self.least, &mut *self.words);
        keys.for_each_block(0..keys.tally(), |_, block| {
            block.iter().for_each(|&key| _ = insert(words, key.wrapping_sub(least)))
        });
    }

    /// Inserts the keys in order, and tells for each whether it was new.
    pub fn insert_each(&mut self, keys: Keys<'_>) -> Buffer<bool> {
        let (least, words) = (self.least, &mut *self.words);
        if words.len() * 64 * 16 < keys.tally() {
            // Nearly all are repeats, so a branch is cheaper than stores that wait for one another.
            let mut novel = Buffer::filled(false, keys.tally());
            keys.for_each_block(0..keys.tally(), |start, block| {
                for (bit, position) in block.iter().map(|key| key.wrapping_sub(least)).zip(start..) {
                    if words[bit as usize / 64] >> (bit % 64) & 1 == 0 {
                        novel[position] = insert(words, bit);
                    }
                }
            });
            return novel;
        }
        let mut novel = Buffer::with_capacity(keys.tally());
        keys.for_each_block(0..keys.tally(), |_, block| {
            novel.extend(block.iter().map(|&key| insert(words, key.wrapping_sub(least))))
        });
        novel
    }

    /// For each key, whether its being in the set is as `wanted`.
    pub fn test_all(&self, keys: Keys<'_>, wanted: bool) -> Buffer<bool> {
        let (least, words) = (self.least, &*self.words);
        let test = |&key: &u64| {
            let bit = key.wrapping_sub(least);
            (words[(bit as usize / 64).min(words.len() - 1)] >> (bit % 64) & 1 == 1) == wanted
        };
        let mut results = Buffer::filled(false, keys.tally());
        parallel::for_each_chunk(&mut results, 4 * PIECE, |first, results| {
            keys.for_each_block(first..first + results.len(), |start, block| {
                results[start - first..].iter_mut().zip(block).for_each(|(result, key)| *result = test(key));
            });
        });
        results
    }
}

/// Sets a bit, and tells whether it was clear.
#[inline(always)]
fn insert(words: &mut [u64], bit: u64) -> bool {
    let (word, mask) = (&mut words[bit as usize / 64], 1 << (bit % 64));
    std::mem::replace(word, *word | mask) & mask == 0
}

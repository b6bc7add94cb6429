//! What an array's keys are gathered into, according to their range.

use super::keys::Keys;
use super::table::Table;
use super::zeros;
use crate::{Buffer, Value};

/// Where each distinct item of an array first occurs. Its methods must be given that array's keys.
pub enum Index {
    /// For each key from `least` on, its position or else the tally. One more entry stands for all other keys.
    Dense {
        least: u64,
        positions: Vec<u32>,
    },
    Hashed(Table),
}

impl Index {
    pub fn of(keys: Keys<'_>) -> Self {
        let tally = keys.tally();
        if let (Some((least, span)), Ok(absent)) = (keys.span(), u32::try_from(tally))
            && span < 8 * u64::from(absent) + 1024
        {
            let mut positions = zeros(span as usize + 2);
            positions.fill(absent);
            keys.for_each_block(|start, block| {
                for (&key, position) in block.iter().zip(start as u32..) {
                    let first = &mut positions[key.wrapping_sub(least) as usize];
                    *first = position.min(*first);
                }
            });
            return Self::Dense { least, positions };
        }
        let mut table = Table::default();
        table.insert_all(keys, |_| {});
        Self::Hashed(table)
    }

    #[inline]
    pub fn find(&self, present: Keys<'_>, item: &Value) -> Option<usize> {
        let key = present.key_for(item)?;
        match self {
            Self::Dense { least, positions } => {
                Some(dense(positions, *least, key)).filter(|&at| at < present.tally())
            }
            Self::Hashed(table) => {
                table.probe(key, |at| present.is_exact(key) || present.item(at) == *item).ok()
            }
        }
    }

    /// Visits each position of the wanted items, with the position at which it was found or else the tally.
    #[inline]
    pub fn for_each_found(&self, present: Keys<'_>, wanted: Keys<'_>, mut visit: impl FnMut(usize, usize)) {
        wanted.for_each_block(|start, block| match self {
            Self::Dense { least, positions } => {
                block
                    .iter()
                    .zip(start..)
                    .for_each(|(&key, position)| visit(position, dense(positions, *least, key)));
            }
            Self::Hashed(table) => {
                let mut position = start;
                table.find_block(present, wanted, start, block, |found| {
                    visit(position, found);
                    position += 1;
                });
            }
        });
    }

    pub fn find_all(&self, present: Keys<'_>, wanted: Keys<'_>) -> Buffer<i64> {
        let mut results = Buffer::filled(0, wanted.tally());
        let slots = &mut *results;
        self.for_each_found(present, wanted, |position, found| slots[position] = found as i64);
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
        keys.for_each_block(|_, block| {
            block.iter().for_each(|&key| _ = insert(words, key.wrapping_sub(least)))
        });
    }

    /// Inserts the keys in order, and tells for each whether it was new.
    pub fn insert_each(&mut self, keys: Keys<'_>) -> Buffer<bool> {
        let (least, words) = (self.least, &mut *self.words);
        let mut novel = Buffer::with_capacity(keys.tally());
        keys.for_each_block(|_, block| {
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
        let mut results = Buffer::with_capacity(keys.tally());
        keys.for_each_block(|_, block| results.extend(block.iter().map(test)));
        results
    }
}

/// Sets a bit, and tells whether it was clear.
#[inline(always)]
fn insert(words: &mut [u64], bit: u64) -> bool {
    let (word, mask) = (&mut words[bit as usize / 64], 1 << (bit % 64));
    std::mem::replace(word, *word | mask) & mask == 0
}

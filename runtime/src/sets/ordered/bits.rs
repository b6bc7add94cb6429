//! Dense sets: three words of bookkeeping, then one bit for each number from zero on.

use std::cell::RefCell;

use super::Atom;
use crate::{Buffer, Value, context_local};

/// Where the number of members is stored.
const COUNT: usize = 0;
/// Where the position of the first word that is not zero is stored.
const LOWEST: usize = 1;
/// Likewise for the last such word.
const HIGHEST: usize = 2;
const HEADER: usize = 3;

#[derive(Clone, Copy)]
pub struct Bits<'a>(&'a [i64]);

#[inline]
fn place(atom: Atom) -> (usize, i64) {
    (atom as usize / 64, 1 << (atom % 64))
}

impl<'a> Bits<'a> {
    #[inline]
    pub(super) fn new(stored: &'a [i64]) -> Self {
        Self(stored)
    }

    pub(super) fn stored(self) -> &'a [i64] {
        self.0
    }

    #[inline]
    pub(super) fn words(self) -> &'a [i64] {
        &self.0[HEADER..]
    }

    #[inline]
    pub(super) fn count(self) -> usize {
        self.0[COUNT] as usize
    }

    #[inline]
    fn lowest(self) -> usize {
        self.0[LOWEST] as usize
    }

    #[inline]
    pub(super) fn bound(self) -> Atom {
        (self.words().len() * 64 - 1) as Atom
    }

    #[inline]
    pub(super) fn contains(self, atom: Atom) -> bool {
        let (word, bit) = place(atom);
        self.0.get(HEADER + word).is_some_and(|word| word & bit != 0)
    }

    #[inline]
    pub(super) fn first(self) -> Atom {
        self.lowest() as Atom * 64 + self.words()[self.lowest()].trailing_zeros()
    }

    #[inline]
    pub(super) fn for_each(self, mut visit: impl FnMut(Atom)) {
        for (position, &word) in self.words().iter().enumerate().skip(self.lowest()) {
            let mut rest = word as u64;
            while rest != 0 {
                visit(position as Atom * 64 + rest.trailing_zeros());
                rest &= rest - 1;
            }
        }
    }
}

/// No members, and room for the atoms up to `bound`.
pub(super) fn none(bound: Atom) -> Buffer<i64> {
    let mut stored = Buffer::filled(0, HEADER + place(bound).0 + 1);
    stored[LOWEST] = (stored.len() - HEADER) as i64;
    stored
}

pub(super) fn from_sorted(atoms: &[Atom]) -> Buffer<i64> {
    let mut stored = none(atoms.last().copied().unwrap_or(0));
    atoms.iter().for_each(|&atom| insert(&mut stored, atom));
    stored
}

pub(super) fn make_room(stored: &mut Buffer<i64>, bound: Atom) {
    let missing = (HEADER + place(bound).0 + 1).saturating_sub(stored.len());
    stored.extend(std::iter::repeat_n(0, missing));
}

/// There must be room for the atom.
#[inline]
pub(super) fn insert(stored: &mut [i64], atom: Atom) {
    let (word, bit) = place(atom);
    stored[COUNT] += i64::from(stored[HEADER + word] & bit == 0);
    stored[HEADER + word] |= bit;
    stored[LOWEST] = stored[LOWEST].min(word as i64);
    stored[HIGHEST] = stored[HIGHEST].max(word as i64);
}

/// Sets the atoms' bits, or flips them. There must be room, and [`rewrite`] must follow.
#[inline]
pub(super) fn mark(stored: &mut [i64], atoms: &[Atom], flips: bool) {
    for &atom in atoms {
        let (word, bit) = place(atom);
        let word = &mut stored[HEADER + word];
        *word = if flips { *word ^ bit } else { *word | bit };
    }
}

/// [`find_ends`] must follow.
#[inline]
pub(super) fn remove(stored: &mut [i64], atom: Atom) {
    let (word, bit) = place(atom);
    if stored.get(HEADER + word).is_some_and(|word| word & bit != 0) {
        stored[COUNT] -= 1;
        stored[HEADER + word] ^= bit;
    }
}

/// Moves both ends in, past the words that removals have emptied.
#[inline]
pub(super) fn find_ends(stored: &mut [i64]) {
    let rest = &stored[HEADER + stored[LOWEST] as usize..];
    stored[LOWEST] += rest.iter().take_while(|&&word| word == 0).count() as i64;
    while stored[HIGHEST] > 0 && stored[HEADER + stored[HIGHEST] as usize] == 0 {
        stored[HIGHEST] -= 1;
    }
}

/// Lets `change` do anything to the words, and counts them again.
pub(super) fn rewrite(stored: &mut [i64], change: impl FnOnce(&mut [i64])) {
    change(&mut stored[HEADER..]);
    (stored[COUNT], stored[LOWEST]) = (ones(&stored[HEADER..]) as i64, 0);
    stored[HIGHEST] = (stored.len() - HEADER - 1) as i64;
    find_ends(stored);
}

fn ones(words: &[i64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

/// Ranks below this are found by scanning, from either end.
const NEAR: usize = 64;

context_local! {
    /// The set that was last ranked, which cannot change while it is held, and the members before each word.
    static RANKED: RefCell<(Value, Vec<u32>)> = RefCell::default();
}

fn with_ranks<R>(set: &Value, bits: Bits<'_>, look: impl FnOnce(&[u32]) -> R) -> R {
    RANKED.with_borrow_mut(|(known, ranks)| {
        if known.bits() != set.bits() {
            let count = |seen: &mut u32, word: &i64| Some(std::mem::replace(seen, *seen + word.count_ones()));
            (*known, *ranks) = (set.clone(), bits.words().iter().scan(0, count).collect());
        }
        look(ranks)
    })
}

/// The set must have more than `rank` members.
pub(super) fn nth(set: &Value, bits: Bits<'_>, mut rank: usize) -> Atom {
    let (words, mut position) = (bits.words(), bits.lowest());
    if rank >= NEAR && bits.count() - rank <= NEAR {
        let mut below = bits.count();
        position = bits.0[HIGHEST] as usize + 1;
        while below > rank {
            position -= 1;
            below -= words[position].count_ones() as usize;
        }
        rank -= below;
    } else if rank >= NEAR {
        (position, rank) = with_ranks(set, bits, |ranks| {
            let position = ranks.partition_point(|&before| before as usize <= rank) - 1;
            (position, rank - ranks[position] as usize)
        });
    }
    while let Some(rest) = rank.checked_sub(words[position].count_ones() as usize) {
        (position, rank) = (position + 1, rest);
    }
    let word = (0..rank).fold(words[position] as u64, |word, _| word & (word - 1));
    position as Atom * 64 + word.trailing_zeros()
}

/// The atom must be a member.
pub(super) fn rank(set: &Value, bits: Bits<'_>, atom: Atom) -> usize {
    let (word, bit) = place(atom);
    let before = with_ranks(set, bits, |ranks| ranks[word]);
    (before + (bits.words()[word] & bit.wrapping_sub(1)).count_ones()) as usize
}

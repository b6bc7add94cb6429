//! Searching arrays, and treating them as sets of their items.
//!
//! Items are told apart by 64-bit [`keys`]. Keys in a narrow range index a bit set or a
//! plain table, and others a hash [`table`]. A single item is found by a [`scan`],
//! until the [`memo`] sees that one array is searched again and again.

pub mod classes;
mod growing;
mod index;
pub mod keys;
mod memo;
pub mod ordered;
mod scan;
pub mod search;
mod table;

use index::{BitSet, Index};
use keys::{BLOCK, Keys};
pub use memo::position;
pub use scan::all_positions;

use crate::structure::bulk;
use crate::structure::compress::compress;
use crate::{Buffer, Element, Value, limits, with_items};

/// With no more comparisons than this, comparing every pair is quickest.
const FEW_PAIRS: usize = 256;

fn scanning_pays(sought: &Value, within: &Value) -> bool {
    sought.tally() <= 4 || sought.tally().saturating_mul(within.tally()) <= FEW_PAIRS
}

/// The first position in `within` of each item of `sought`, or else the tally of `within`.
pub fn positions(sought: &Value, within: &Value) -> Buffer<i64> {
    look_up(sought, within, |position| position)
}

/// The `outcome` of each of the [`positions`].
fn look_up<T: Element + Default + Send>(
    sought: &Value,
    within: &Value,
    outcome: impl Fn(i64) -> T + Sync,
) -> Buffer<T> {
    let absent = within.tally();
    if scanning_pays(sought, within) {
        return sought.iter().map(|item| outcome(position(&item, within).unwrap_or(absent) as i64)).collect();
    }
    if sought.tally() < absent / 2 && memo::is_indexed(within) {
        return sought.iter().map(|item| outcome(position(&item, within).unwrap_or(absent) as i64)).collect();
    }
    let Some((wanted, present)) = Keys::of_both(sought, within) else {
        return Buffer::filled(outcome(absent as i64), sought.tally());
    };
    if absent < 4 * sought.tally() {
        return Index::of(present).find_all(present, wanted, outcome);
    }
    // It is cheaper to index the few that are sought, and to look the many up.
    let index = Index::of(wanted);
    let (mut firsts, mut found) = (vec![absent as i64; sought.tally()], [0; BLOCK]);
    for start in (0..absent).step_by(BLOCK) {
        let found = &mut found[..BLOCK.min(absent - start)];
        index.find_some(wanted, present, start, found);
        for (&found, position) in found.iter().zip(start as i64..) {
            if let Some(first) = firsts.get_mut(found as usize) {
                *first = position.min(*first);
            }
        }
    }
    index.find_all(wanted, wanted, |own| outcome(firsts[own as usize]))
}

/// For each item of `sought`, whether its being an item of `within` is as `wanted`.
pub fn members(sought: &Value, within: &Value, wanted: bool) -> Buffer<bool> {
    if let (Some(text @ [_, _, _, _, _, ..]), Some(letters)) = (sought.as_slice(), within.as_slice()) {
        return letters_among(text, letters, wanted);
    }
    if let (Some(numbers), Some(few @ [_, ..])) = (sought.as_slice(), within.as_slice())
        && few.len() <= FEW_INTEGERS
    {
        return integers_among(numbers, few, wanted);
    }
    if !scanning_pays(sought, within)
        && sought.tally() >= within.tally() / 16
        && let Some((tested, present)) = Keys::of_both(sought, within)
        && let Some(mut set) = BitSet::spanning(present, sought.tally())
    {
        set.insert_all(present);
        return set.test_all(tested, wanted);
    }
    let absent = within.tally() as i64;
    look_up(sought, within, |position| (position != absent) == wanted)
}

const FEW_INTEGERS: usize = 16;

/// [`members`], where each item is compared with a few integers all at once.
fn integers_among(numbers: &[i64], few: &[i64], wanted: bool) -> Buffer<bool> {
    let few: [i64; FEW_INTEGERS] = std::array::from_fn(|at| few[at.min(few.len() - 1)]);
    bulk::map(numbers, move |number| few.iter().fold(false, |found, &it| found | (it == number)) == wanted)
}

/// [`members`], for narrow characters.
fn letters_among(text: &[u8], letters: &[u8], wanted: bool) -> Buffer<bool> {
    const FEW: usize = 8;
    if (1..=FEW).contains(&letters.len()) {
        let few: [u8; FEW] = std::array::from_fn(|at| letters[at % letters.len()]);
        return bulk::map(text, move |code| {
            few.iter().fold(false, |found, &it| found | (it == code)) == wanted
        });
    }
    let mut answers = [!wanted; 256];
    letters.iter().for_each(|&code| answers[usize::from(code)] = wanted);
    text.iter().map(|&code| answers[usize::from(code)]).collect()
}

/// For each item, whether none before it is equal to it.
pub fn novelties(array: &Value) -> Buffer<bool> {
    if array.tally() <= 12 {
        return array.iter().enumerate().map(|(at, item)| scan::position(&item, array) == Some(at)).collect();
    }
    let keys = Keys::of(array);
    if let Some(mut set) = BitSet::spanning(keys, 0) {
        return set.insert_each(keys);
    }
    let mut novel = Buffer::with_capacity(array.tally());
    Index::hashed(keys, |start, block, firsts| {
        keys.confirm_block(keys, start, block, firsts);
        novel.extend((0..firsts.len()).map(|offset| firsts[offset] as usize == start + offset));
    });
    novel
}

fn kept(array: &Value, marks: &[bool]) -> Value {
    with_items!(array, items => compress(marks, items).into_list())
}

/// For each item, how many distinct items come before its first occurrence.
pub fn classify(array: &Value) -> Buffer<i64> {
    let (mut classes, mut distinct) = (positions(array, array), 0);
    for position in 0..classes.len() {
        let first = classes[position] as usize;
        classes[position] = if first == position { distinct } else { classes[first] };
        distinct += i64::from(first == position);
    }
    classes
}

pub fn cull(array: Value) -> Value {
    kept(&array, &novelties(&array))
}

pub fn is_diverse(array: &Value) -> bool {
    crate::numeric::logic::all(&novelties(array))
}

pub fn except(array: Value, unwanted: Value) -> Value {
    kept(&array, &members(&array, &unwanted, false))
}

pub fn all_in(sought: &Value, within: &Value) -> bool {
    if scanning_pays(sought, within) {
        return sought.iter().all(|item| position(&item, within).is_some());
    }
    crate::numeric::logic::all(&members(sought, within, true))
}

/// A vector of zeros, in memory that counts against the limit.
fn zeros<T: Clone + Default>(length: usize) -> Vec<T> {
    limits::check_memory(length.saturating_mul(size_of::<T>()));
    vec![T::default(); length]
}

#[cfg(test)]
mod tests;

//! Filling flat lists with the widest vector instructions, and on threads if they are long.

use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::simd::vectorised;
use crate::{Buffer, Element, parallel};

/// A list up to this long is filled by a plain loop.
const SHORT: usize = 16;
/// The items that a thread takes at a time.
const PIECE: usize = 1 << 16;
/// With fewer pieces than this, waking a thread costs more than it saves.
const FEW_PIECES: usize = 8;

/// # Safety
/// `fill`, given the position of a piece and its slots, must write all of them.
#[inline]
unsafe fn by_pieces<T: Element + Send>(
    length: usize,
    fill: impl Fn(usize, &mut [MaybeUninit<T>]) + Sync,
) -> Buffer<T> {
    let mut buffer = Buffer::with_capacity(length);
    let slots = &mut buffer.spare_capacity_mut()[..length];
    if length < FEW_PIECES * PIECE {
        fill(0, slots);
    } else {
        parallel::for_each_chunk(slots, PIECE, fill);
    }
    // SAFETY: the pieces cover the list, and the caller has written each.
    unsafe { buffer.set_len(length) };
    buffer
}

/// The list of `item` of each position.
#[inline]
pub fn tabulate<T: Element + Send>(length: usize, item: impl Fn(usize) -> T + Sync + Copy) -> Buffer<T> {
    if length <= SHORT {
        return (0..length).map(item).collect();
    }
    let fill = move |start: usize, slots: &mut [MaybeUninit<T>]| {
        vectorised!({
            let (item, start) = (item, start);
            for (step, slot) in slots.iter_mut().enumerate() {
                slot.write(item(start + step));
            }
        });
    };
    // SAFETY: the loop writes every slot.
    unsafe { by_pieces(length, fill) }
}

/// Whether a loop should get wide vectors. One that reads scattered items is quicker without.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lanes {
    Wide,
    Single,
}

/// The list of `rule` of each item, unless it says of any that its result is not valid.
#[inline(always)]
pub fn try_map<A: Copy + Sync, T: Element + Send>(
    items: &[A],
    lanes: Lanes,
    rule: impl Fn(A) -> (T, bool) + Sync + Copy,
) -> Option<Buffer<T>> {
    #[inline(always)]
    fn run<A: Copy, T>(items: &[A], slots: &mut [MaybeUninit<T>], rule: impl Fn(A) -> (T, bool)) -> bool {
        let mut all_valid = true;
        for (slot, &item) in slots.iter_mut().zip(items) {
            let (result, valid) = rule(item);
            slot.write(result);
            all_valid &= valid;
        }
        all_valid
    }
    let failed = AtomicBool::new(false);
    let fill = |start: usize, slots: &mut [MaybeUninit<T>]| {
        let items = &items[start..][..slots.len()];
        let is_wide = lanes == Lanes::Wide && items.len() > SHORT;
        if !if is_wide { vectorised!(run(items, slots, rule)) } else { run(items, slots, rule) } {
            failed.store(true, Relaxed);
        }
    };
    // SAFETY: there are as many items as slots, and `run` writes a slot for each.
    let results = unsafe { by_pieces(items.len(), fill) };
    (!failed.into_inner()).then_some(results)
}

#[inline]
pub fn map<A: Copy + Sync, T: Element + Send>(items: &[A], rule: impl Fn(A) -> T + Sync + Copy) -> Buffer<T> {
    try_map(items, Lanes::Wide, move |item| (rule(item), true)).expect("no result is refused")
}

pub fn reversed<T: Element>(items: &[T]) -> Buffer<T> {
    let mut buffer = Buffer::with_capacity(items.len());
    let slots = &mut buffer.spare_capacity_mut()[..items.len()];
    vectorised!(for (slot, item) in slots.iter_mut().zip(items.iter().rev()) {
        slot.write(item.clone());
    });
    // SAFETY: there are as many items as slots.
    unsafe { buffer.set_len(items.len()) };
    buffer
}

pub fn reverse<T>(items: &mut [T]) {
    let (front, back) = items.split_at_mut(items.len() / 2);
    vectorised!(for (early, late) in front.iter_mut().zip(back.iter_mut().rev()) {
        std::mem::swap(early, late);
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_is_filled_and_any_refusal_counts() {
        for length in [1, SHORT + 1, FEW_PIECES * PIECE + 5] {
            let numbers = tabulate(length, |position| position as i64);
            assert!(map(&numbers, |number| number + 1).iter().copied().eq(1..=length as i64));
            assert!(try_map(&numbers, Lanes::Wide, |number| (number, number + 1 < length as i64)).is_none());
        }
    }
}

//! Selecting and cutting by a list of Booleans.

use super::build;
pub use super::compress::count_true;
use super::compress::{compress, for_each_true};
use crate::{Buffer, Element, Value, with_items};

/// Runs `work` with one Boolean for each item of `array`, repeating the mask if it is short.
#[inline]
fn with_mask(name: &str, mask: Value, array: &Value, work: impl FnOnce(&[bool]) -> Value) -> Value {
    let refuse = |problem: &str| Value::fault(format!("?first arg of {name} {problem}").as_str());
    let tally = array.tally();
    match mask.as_slice::<bool>() {
        _ if mask.is_empty() && tally == 0 => Value::null(),
        _ if mask.is_empty() => refuse("is empty"),
        None => refuse(if name == "sublist" { "not boolean" } else { "is not boolean" }),
        Some(truths) if truths.len() >= tally => work(&truths[..tally]),
        Some(_) => work(super::items_of(&build::reshaped(&[tally], mask))),
    }
}

pub fn sublist(mask: Value, array: Value) -> Value {
    with_mask("sublist", mask, &array, |mask| with_items!(array, items => compress(mask, items).into_list()))
}

/// The positions of the true items.
pub fn positions(mask: &[bool]) -> Buffer<i64> {
    const RUN: usize = 1024;
    let count = count_true(mask);
    let mut positions = Buffer::with_capacity(count);
    if count < mask.len() / 8 || mask.len() < RUN {
        for_each_true(mask, |position| positions.push(position as i64));
        return positions;
    }
    let offsets: Buffer<i64> = (0..RUN as i64).collect();
    for (run, start) in mask.chunks(RUN).zip((0..).step_by(RUN)) {
        positions.extend(compress(run, &offsets[..run.len()]).iter().map(|offset| start + offset));
    }
    positions
}

pub fn cut(mask: Value, array: Value) -> Value {
    with_mask("cut", mask, &array, |mask| with_items!(array, items => pieces(mask, items, 1)))
}

pub fn cut_all(mask: Value, array: Value) -> Value {
    with_mask("cutall", mask, &array, |mask| with_items!(array, items => pieces(mask, items, 0)))
}

/// The runs that start `skip` items after each true one, and at the front, but for the empty ones.
fn pieces<T: Element>(mask: &[bool], items: &[T], skip: usize) -> Value {
    let mut pieces = Buffer::with_capacity(count_true(mask) + 1);
    let mut start = 0;
    let mut end_piece = |end: usize| {
        if start < end {
            pieces.push(Value::list_of(&items[start..end]));
        }
        start = end + skip;
    };
    for_each_true(mask, &mut end_piece);
    end_piece(items.len());
    pieces.into_list()
}

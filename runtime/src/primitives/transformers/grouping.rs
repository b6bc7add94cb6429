//! `BYKEY`. A reduction of flat numbers needs no list for each group.

use super::{Operation, reduce};
use crate::numeric::sum;
use crate::primitives::Native;
use crate::sets::classes::Classes;
use crate::{Buffer, Element, Items, Outcome, Value, fault, parallel, with_items};

pub fn by_key([operation]: [Operation; 1], argument: Value) -> Outcome {
    let Ok((keys, data)) = argument.into_pair() else { return Ok(fault!("?BYKEY transform expects a pair")) };
    if keys.tally() > data.tally() {
        return Ok(fault!("?conform"));
    }
    let classes = Classes::of(&keys);
    if operation.is_any(&["tally"]) {
        return Ok(classes.sizes.iter().map(|&size| Value::from(size)).collect());
    }
    let reduction = reduce::reductive(&operation).filter(|_| !operation.is_any(&["plus", "times"]));
    if let Some(results) = reduction.and_then(|primitive| reduced(primitive.native?, &classes, &data)) {
        return Ok(results);
    }
    with_items!(data, items => groups(&classes, items))
        .iter_mut()
        .map(|group| operation.apply(std::mem::take(group)))
        .collect()
}

/// `None` where only the primitive knows the result, as for an overflow or a NaN.
fn reduced(native: Native, classes: &Classes, data: &Value) -> Option<Value> {
    use Native::{Add, Max, Min};
    let on_integers = |total: i64, item: i64| match native {
        Add => total.checked_add(item),
        Max => Some(total.max(item)),
        _ => Some(total.min(item)),
    };
    let start = [(Add, 0), (Max, i64::MIN), (Min, i64::MAX)].into_iter().find(|it| it.0 == native)?.1;
    match (native, data.items()) {
        (_, Items::Int(items)) => folded(classes, items, start, on_integers),
        (_, Items::Byte(items)) => {
            folded(classes, items, start, |total, item| on_integers(total, item.into()))
        }
        (Add, Items::Bool(items)) => folded(classes, items, 0, |total, item| Some(total + i64::from(item))),
        (Add, Items::Real(items)) if classes.are_runs => Some(sums_of_runs(&classes.sizes, items)),
        (Add, Items::Real(items)) if classes.sizes.iter().all(|&size| size <= sum::SHORT) => {
            folded(classes, items, 0.0, |total, item| Some(total + item))
        }
        (Max, Items::Real(items)) => folded(classes, items, f64::NEG_INFINITY, |best, item| {
            (!item.is_nan()).then_some(if item > best { item } else { best })
        }),
        (Min, Items::Real(items)) => folded(classes, items, f64::INFINITY, |best, item| {
            (!item.is_nan()).then_some(if item < best { item } else { best })
        }),
        _ => None,
    }
}

fn folded<T: Copy, R: Element + Copy>(
    classes: &Classes,
    items: &[T],
    start: R,
    step: impl Fn(R, T) -> Option<R>,
) -> Option<Value> {
    let mut results = Buffer::filled(start, classes.sizes.len());
    let totals = &mut *results;
    for (&class, &item) in classes.numbers.iter().zip(items) {
        totals[class as usize] = step(totals[class as usize], item)?;
    }
    Some(results.into_list())
}

fn sums_of_runs(sizes: &[usize], items: &[f64]) -> Value {
    const ITEMS_IN_A_PIECE: usize = 1 << 15;
    let (mut results, piece) = (
        Buffer::filled(0.0, sizes.len()),
        (sizes.len() * ITEMS_IN_A_PIECE).div_ceil(items.len().max(1)).max(1),
    );
    let lengths = sizes.chunks(piece).map(|sizes| sizes.iter().sum::<usize>());
    let starts: Vec<usize> =
        lengths.scan(0, |end, length| Some(std::mem::replace(end, *end + length))).collect();
    parallel::for_each_chunk(&mut results, piece, |first, results| {
        let mut rest = &items[starts.get(first / piece).copied().unwrap_or(0)..];
        for (result, &size) in results.iter_mut().zip(&sizes[first..]) {
            *result = sum::sum_reals(rest.split_off(..size).expect("there is an item for each key"));
        }
    });
    results.into_list()
}

/// The list of the items of each class.
fn groups<T: Element>(classes: &Classes, items: &[T]) -> Buffer<Value> {
    let mut groups: Vec<Buffer<T>> = classes.sizes.iter().map(|&size| Buffer::with_capacity(size)).collect();
    let mut slots: Vec<_> = groups.iter_mut().map(|group| group.spare_capacity_mut().iter_mut()).collect();
    for (&class, item) in classes.numbers.iter().zip(items) {
        slots[class as usize].next().expect("a group has room for its items").write(item.clone());
    }
    assert!(classes.numbers.len() <= items.len());
    let filled = |(mut group, &size): (Buffer<T>, &usize)| {
        // SAFETY: it has been given an item for each member of its class.
        unsafe { group.set_len(size) };
        group.into_list()
    };
    groups.into_iter().zip(&classes.sizes).map(filled).collect()
}

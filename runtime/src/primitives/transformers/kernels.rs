//! Scans and reductions of flat arrays by primitives, which give the bits that the general way gives.
//!
//! Each gives nothing for a case that it does not cover, or where an integer would overflow.

use crate::numeric::sum;
use crate::primitives::ArrayOp;
use crate::primitives::Native::{Add, And, Array, Max, Min, Multiply, Or};
use crate::simd::vectorised;
use crate::{Buffer, Element, Items, Primitive, Value};

/// The running results from the left. `step` also tells whether it overflowed.
#[inline]
fn running<T: Copy, R: Element + Copy + From<T>>(
    items: &[T],
    step: impl Fn(R, R) -> (R, bool),
) -> Option<Value> {
    let (&first, rest) = items.split_first()?;
    let (mut result, mut failed) = (R::from(first), false);
    let mut results = Buffer::with_capacity(items.len());
    results.push(result);
    for (slot, &item) in results.spare_capacity_mut().iter_mut().zip(rest) {
        let overflowed;
        (result, overflowed) = step(result, item.into());
        failed |= overflowed;
        slot.write(result);
    }
    // SAFETY: there was room for a result for each item, and each was written.
    unsafe { results.set_len(items.len()) };
    (!failed).then(|| results.into_list())
}

/// The greater or lesser of two reals. Only the primitive knows what becomes of NaN.
#[inline]
fn extreme(better: impl Fn(&f64, &f64) -> bool) -> impl Fn(f64, f64) -> (f64, bool) {
    move |old, new| (if better(&new, &old) { new } else { old }, old.is_nan() | new.is_nan())
}

/// Evaluates `$loop::<T, R>(items, $extra.., step)` for the step of a primitive on some items.
macro_rules! with_step {
    ($primitive:expr, $array:expr, $loop:ident($($extra:expr),*)) => {
        match ($primitive.native, $array.items()) {
            (Some(Add), Items::Byte(items)) => $loop(items, $($extra,)* |a: i64, b| (a + b, false)),
            (Some(Add), Items::Int(items)) => $loop(items, $($extra,)* add),
            (Some(Add), Items::Real(items)) => $loop(items, $($extra,)* |a: f64, b| (a + b, false)),
            (Some(Multiply), Items::Int(items)) => $loop(items, $($extra,)* i64::overflowing_mul),
            (Some(Multiply), Items::Real(items)) => $loop(items, $($extra,)* |a: f64, b| (a * b, false)),
            (Some(Max), Items::Byte(items)) => $loop(items, $($extra,)* |a: i8, b| (a.max(b), false)),
            (Some(Min), Items::Byte(items)) => $loop(items, $($extra,)* |a: i8, b| (a.min(b), false)),
            (Some(Max), Items::Int(items)) => $loop(items, $($extra,)* |a: i64, b| (a.max(b), false)),
            (Some(Min), Items::Int(items)) => $loop(items, $($extra,)* |a: i64, b| (a.min(b), false)),
            (Some(Max), Items::Real(items)) => $loop(items, $($extra,)* extreme(f64::gt)),
            (Some(Min), Items::Real(items)) => $loop(items, $($extra,)* extreme(f64::lt)),
            (Some(Or | Max), Items::Bool(items)) => $loop(items, $($extra,)* |a: bool, b| (a | b, false)),
            (Some(And | Min), Items::Bool(items)) => $loop(items, $($extra,)* |a: bool, b| (a & b, false)),
            (Some(Array(ArrayOp::Xor)), Items::Bool(items)) => {
                $loop(items, $($extra,)* |a: bool, b| (a ^ b, false))
            }
            _ => None,
        }
    };
}

/// `overflowing_add` in a form that vectorises.
#[inline]
fn add(left: i64, right: i64) -> (i64, bool) {
    let sum = left.wrapping_add(right);
    (sum, (left ^ sum) & (right ^ sum) < 0)
}

pub fn scan(primitive: &Primitive, array: &Value) -> Option<Value> {
    if let (Some(Add), Items::Bool(truths @ [first, _, ..])) = (primitive.native, array.items()) {
        // Nothing is added to the first item, so it stays a Boolean among integers.
        let mut count = 0;
        let counted = |&truth: &bool| {
            count += i64::from(truth);
            Value::int(count)
        };
        let mut counts: Buffer<Value> = truths.iter().map(counted).collect();
        counts[0] = Value::bool(*first);
        return Some(counts.into_list());
    }
    with_step!(primitive, array, running())
}

/// The reduction of each column, by folding whole rows into the first.
#[inline]
fn down_columns<T: Copy, R: Element + Copy + From<T>>(
    items: &[T],
    width: usize,
    step: impl Fn(R, R) -> (R, bool),
) -> Option<Value> {
    let mut rows = items.chunks_exact(width);
    let mut results: Buffer<R> = rows.next()?.iter().map(|&item| item.into()).collect();
    let so_far = &mut *results;
    let failed = vectorised!({
        let mut failed = false;
        for row in rows {
            for (result, &item) in so_far.iter_mut().zip(row) {
                let overflowed;
                (*result, overflowed) = step(*result, item.into());
                failed |= overflowed;
            }
        }
        failed
    });
    (!failed).then(|| results.into_list())
}

/// The list of the reductions of the columns of a table that is not empty.
pub fn reduce_columns(primitive: &Primitive, table: &Value) -> Option<Value> {
    let &[height, width] = table.shape() else { return None };
    match (primitive.native, table.items()) {
        (Some(Add), Items::Bool(items)) => down_columns(items, width, |a: i64, b| (a + b, false)),
        (Some(Add), Items::Real(items)) => Some(sum_columns(items, width).into_list()),
        (Some(Multiply), Items::Real(_)) if height > sum::SHORT => None,
        _ => with_step!(primitive, table, down_columns(width)),
    }
}

/// What [`sum::sum_reals`] gives for each column, with whole rows added at a time.
fn sum_columns(items: &[f64], width: usize) -> Buffer<f64> {
    let add_rows = |sums: &mut [f64], items: &[f64]| {
        vectorised!(for row in items.chunks_exact(sums.len()) {
            sums.iter_mut().zip(row).for_each(|(sum, item)| *sum += item);
        });
    };
    let mut sums = Buffer::filled(0.0, width);
    if items.len() <= sum::SHORT * width {
        add_rows(&mut sums, items);
        return sums;
    }
    for block in items.chunks(sum::BLOCK * width) {
        let mut lanes = Buffer::filled(0.0, sum::LANES * width);
        add_rows(&mut lanes, block);
        let combined = |column| sum::combine_lanes(std::array::from_fn(|lane| lanes[lane * width + column]));
        let mut block_sums: Buffer<f64> = (0..width).map(combined).collect();
        add_rows(&mut block_sums, &block[block.len() - block.len() % lanes.len()..]);
        add_rows(&mut sums, &block_sums);
    }
    sums
}

#[inline]
fn along_rows<T: Copy, R: Element + Copy + From<T>>(
    items: &[T],
    width: usize,
    step: impl Fn(R, R) -> (R, bool),
) -> Option<Value> {
    let mut failed = false;
    let reduce = |row: &[T]| {
        row[1..].iter().fold(R::from(row[0]), |result, &item| {
            let (result, overflowed) = step(result, item.into());
            failed |= overflowed;
            result
        })
    };
    let results: Buffer<R> = items.chunks_exact(width).map(reduce).collect();
    (!failed).then(|| results.into_list())
}

/// The list of the reductions of each run of `width` items, in an array that is not empty.
pub fn reduce_rows(primitive: &Primitive, array: &Value, width: usize) -> Option<Value> {
    /// For longer rows the primitive's own vector loops repay the copying of each row.
    const SHORT: usize = 64;
    match (primitive.native, array.items()) {
        (Some(Add), Items::Bool(items)) => along_rows(items, width, |a: i64, b| (a + b, false)),
        (Some(Add), Items::Real(items)) => {
            Some(items.chunks_exact(width).map(sum::sum_reals).collect::<Buffer<f64>>().into_list())
        }
        _ if width > SHORT => None,
        _ => with_step!(primitive, array, along_rows(width)),
    }
}

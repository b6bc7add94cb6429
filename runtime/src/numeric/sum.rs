//! Sums of flat lists, and the one order in which reals are added, so that every mode gives the same bits.
//!
//! A short list is added from the left, starting from zero. A long one is cut into
//! blocks of [`BLOCK`] items, whose sums are added from the left. Within a block, item
//! `i` goes to lane `i % LANES`; the lanes are combined as in [`combine_lanes`]; and
//! the last few items that do not fill the lanes are then added from the left.

use crate::parallel::{PIECE, fold_pieces};
use crate::simd::vectorised;

/// The longest list that is added from the left.
pub const SHORT: usize = 1024;
pub const BLOCK: usize = 1024;
pub const LANES: usize = 8;

// Otherwise sharing the work would change the order.
const _: () = assert!(PIECE.is_multiple_of(BLOCK));
/// Blocks that are added side by side, since each addition must wait for the one before it in its lane.
const ABREAST: usize = 4;

#[inline]
pub fn sum_reals(items: &[f64]) -> f64 {
    if items.len() <= SHORT { from_left(0.0, items) } else { add_blocks(0.0, items) }
}

#[inline(always)]
fn from_left(start: f64, items: &[f64]) -> f64 {
    items.iter().fold(start, |sum, item| sum + item)
}

/// Goes on with the sum of a long list, from the start of a block.
pub fn add_blocks(total: f64, items: &[f64]) -> f64 {
    let block_sums = |piece: &[f64]| {
        let mut sums = [0.0; PIECE / BLOCK];
        vectorised!(sum_blocks(piece, &mut sums));
        (sums, piece.len().div_ceil(BLOCK))
    };
    fold_pieces(items, block_sums, total, |total, (sums, blocks)| from_left(total, &sums[..blocks]))
}

/// The sum of each block of a long list. The last may be short.
pub fn block_sums(items: &[f64], sums: &mut [f64]) {
    vectorised!(sum_blocks(items, sums));
}

#[inline(always)]
fn sum_blocks(items: &[f64], sums: &mut [f64]) {
    let (groups, rest) = items.as_chunks::<{ ABREAST * BLOCK }>();
    for (group, sums) in groups.iter().zip(sums.chunks_mut(ABREAST)) {
        let rows = group.as_chunks::<LANES>().0;
        let mut lanes = [[0.0; LANES]; ABREAST];
        for row in 0..BLOCK / LANES {
            for (block, lanes) in lanes.iter_mut().enumerate() {
                add_lanes(lanes, &rows[block * (BLOCK / LANES) + row]);
            }
        }
        sums.iter_mut().zip(&lanes).for_each(|(sum, lanes)| *sum = combine_lanes(*lanes));
    }
    for (block, sum) in rest.chunks(BLOCK).zip(&mut sums[groups.len() * ABREAST..]) {
        let (rows, tail) = block.as_chunks::<LANES>();
        let mut lanes = [0.0; LANES];
        rows.iter().for_each(|row| add_lanes(&mut lanes, row));
        *sum = from_left(combine_lanes(lanes), tail);
    }
}

#[inline(always)]
fn add_lanes(lanes: &mut [f64; LANES], row: &[f64; LANES]) {
    lanes.iter_mut().zip(row).for_each(|(lane, item)| *lane += item);
}

/// The order suits four vectors of two lanes each. Out of line, it leaves its callers' vectors whole.
#[inline(never)]
pub(crate) fn combine_lanes([a, b, c, d, e, f, g, h]: [f64; LANES]) -> f64 {
    ((a + c) + (e + g)) + ((b + d) + (f + h))
}

#[inline]
pub fn sum_ints(items: &[i64]) -> i128 {
    if items.len() <= 16 {
        return items.iter().map(|&item| i128::from(item)).sum();
    }
    // The wrapped sum and the sum of the high halves, which cannot overflow, fix the true sum.
    let piece_sum = |piece: &[i64]| {
        let (wrapped, high) =
            vectorised!(piece.iter().fold((0i64, 0i64), |(wrapped, high), &item| (
                wrapped.wrapping_add(item),
                high + (item >> 32)
            )));
        (i128::from(high) << 32) + i128::from(wrapped.wrapping_sub(high << 32))
    };
    fold_pieces(items, piece_sum, 0, |total, sum| total + sum)
}

#[inline]
pub fn sum_bytes(items: &[i8]) -> i64 {
    let narrow_sum =
        |run: &[i8]| i64::from(run.iter().fold(0i16, |sum, &item| sum.wrapping_add(item.into())));
    if items.len() <= 32 {
        return narrow_sum(items);
    }
    vectorised!({
        let (runs, tail) = items.as_chunks::<256>();
        let mut total = narrow_sum(tail);
        for run in runs {
            total += narrow_sum(run);
        }
        total
    })
}

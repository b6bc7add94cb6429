//! `INNER` for the pairs of primitives that a matrix product, or a loop like it, can do.

use crate::numeric::extremes::extreme;
use crate::numeric::matrix::{inner_product, reals};
use crate::numeric::{arithmetic, extremes, number};
use crate::primitives::Native::{self, Add, And, Max, Min, Multiply, Or};
use crate::simd::vectorised;
use crate::{Buffer, Storage, Value, limits, parallel};

/// Reals hold every integer below this.
const EXACT: f64 = (1u64 << 53) as f64;

/// `left INNER [reduce, combine] right`, if these are flat tables of numbers that suit a fast way.
///
/// A large product of reals is rounded as `innerproduct` rounds it.
pub fn inner(reduce: Native, combine: Native, left: &Value, right: &Value) -> Option<Value> {
    let (&[.., depth], &[right_depth, columns]) = (left.shape(), right.shape()) else { return None };
    let is_flat = |table: &Value| number::is_flat_numeric(table) && !table.is_empty();
    (depth == right_depth && left.valence() <= 2 && is_flat(left) && is_flat(right)).then_some(())?;
    let storages = [left.storage(), right.storage()];
    let (logical, real) = (storages == [Storage::Bool; 2], storages.contains(&Storage::Real));
    let size = |table: &Value| {
        let ends = [extremes::greatest(table.clone()), extremes::least(table.clone())];
        ends.iter().filter_map(number::real).map(f64::abs).fold(0.0, f64::max)
    };
    let shape = [&left.shape()[..left.valence() - 1], &[columns]].concat();
    let product = || inner_product(left.clone(), right.clone());
    let results = match (reduce, combine) {
        (Or, And) if logical => return Some(reach(left.as_slice()?, right.as_slice()?, columns, &shape)),
        (Add, And) if logical => product(),
        (Add, Multiply) if real || size(left) * size(right) * (depth as f64) < EXACT => product(),
        (Max | Min, Add) if real || size(left) + size(right) < EXACT => {
            let mut results = Buffer::filled(0.0, Value::tally_of(&shape));
            let (left, right) = (reals(left)?, reals(right)?);
            match reduce {
                Max => best_sums(&left, &right, columns, &mut results, extreme::<true, f64>),
                _ => best_sums(&left, &right, columns, &mut results, extreme::<false, f64>),
            }
            results.into_array(&shape)
        }
        _ => return None,
    };
    Some(if real { results } else { arithmetic::floor(results) })
}

/// The product of two relations. The right one's rows are packed into words, and joined a word at a time.
fn reach(left: &[bool], right: &[bool], columns: usize, shape: &[usize]) -> Value {
    let (depth, words) = (right.len() / columns, columns.div_ceil(64));
    let word = |truths: &[bool]| truths.iter().rfold(0, |word, &truth| word << 1 | i64::from(truth));
    let packed: Buffer<i64> = right.chunks(columns).flat_map(|row| row.chunks(64).map(word)).collect();
    let (packed, mut results) = (&*packed, Buffer::filled(false, Value::tally_of(shape)));
    let band = (1usize << 18).div_ceil(packed.len());
    parallel::for_each_chunk(&mut results, band * columns, |start, results| {
        limits::check_stack();
        let mut joined = vec![0; words];
        for (results, steps) in results.chunks_mut(columns).zip(left.chunks(depth).skip(start / columns)) {
            joined.fill(0);
            for (onward, _) in packed.chunks(words).zip(steps).filter(|(_, taken)| **taken) {
                joined.iter_mut().zip(onward).for_each(|(joined, onward)| *joined |= onward);
            }
            results
                .iter_mut()
                .enumerate()
                .for_each(|(at, result)| *result = joined[at / 64] >> (at % 64) & 1 == 1);
        }
    });
    results.into_array(shape)
}

/// The product of shortest or longest paths: sums take the place of products, and `pick` that of sums.
fn best_sums(
    left: &[f64],
    right: &[f64],
    columns: usize,
    results: &mut [f64],
    pick: impl Fn(f64, f64) -> f64 + Sync,
) {
    let depth = right.len() / columns;
    // A band of results stays in the cache while the right table goes by once.
    let band = (1usize << 20).div_ceil(right.len()).max(4);
    parallel::for_each_chunk(results, band * columns, |start, results| {
        limits::check_stack();
        vectorised!(for (step, onward) in right.chunks(columns).enumerate() {
            for (results, row) in results.chunks_mut(columns).zip(start / columns..) {
                let first = left[row * depth + step];
                for (best, &second) in results.iter_mut().zip(onward) {
                    *best = if step == 0 { first + second } else { pick(*best, first + second) };
                }
            }
        });
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::primitives::with_native;
    use crate::testing::Dice;

    #[test]
    fn general_products_follow_their_definition() {
        let (mut dice, mut done) = (Dice(16), 0);
        for (reduce, combine) in [(Add, Multiply), (Add, And), (Or, And), (Min, Add), (Max, Add)] {
            for kinds in 0..64 {
                let (left, right) = (dice.list(kinds / 8, 5 * 7), dice.list(kinds % 8, 7 * 20));
                let entry = |at: usize| {
                    let row = left.iter().skip(at / 20 * 7).take(7).collect();
                    let column = right.iter().skip(at % 20).step_by(20).collect();
                    with_native(reduce).call(with_native(combine).call_pair(row, column))
                };
                let tables = (left.clone().with_shape(&[5, 7]), right.clone().with_shape(&[7, 20]));
                if let Some(product) = inner(reduce, combine, &tables.0, &tables.1) {
                    assert_eq!(product, (0..5 * 20).map(entry).collect::<Value>().with_shape(&[5, 20]));
                    done += 1;
                }
            }
        }
        assert!(done > 100);
    }
}

//! Reducing all of an array, or each of its segments, without storing it.

use std::ops::Range;

use knarr_runtime::numeric::sum::{self, BLOCK, SHORT};
use knarr_runtime::{Buffer, Items, Value};

use super::ends::{fold_integers, fold_reals, on_reals};
use super::run::{Goal, Pass};
use super::{Array, Combine, Failed, Nests};
use crate::ir::Kind;

/// The most items that a piece has. It keeps the sum of each of its blocks.
const LONGEST_PIECE: usize = 1 << 26;

/// A piece's share of a long sum of reals, whose blocks need not start where the piece does.
#[derive(Default)]
struct Blocks {
    /// How many items come before the first block, and those of them that have been met.
    skipped: usize,
    head: Vec<f64>,
    sums: Vec<f64>,
    /// The items of a block that has yet to end.
    tail: Vec<f64>,
}

impl Blocks {
    fn add(&mut self, mut items: &[f64]) {
        let mut fill = |part: &mut Vec<f64>, length: usize| {
            part.extend_from_slice(
                items.split_off(..items.len().min(length - part.len())).unwrap_or_default(),
            );
        };
        fill(&mut self.head, self.skipped);
        if !self.tail.is_empty() {
            fill(&mut self.tail, BLOCK);
            if self.tail.len() < BLOCK {
                return;
            }
            Self::sum(&mut self.sums, &self.tail);
            self.tail.clear();
        }
        let (whole, rest) = items.split_at(items.len() - items.len() % BLOCK);
        Self::sum(&mut self.sums, whole);
        self.tail.extend_from_slice(rest);
    }

    fn sum(sums: &mut Vec<f64>, items: &[f64]) {
        let before = sums.len();
        sums.resize(before + items.len().div_ceil(BLOCK), 0.0);
        sum::block_sums(items, &mut sums[before..]);
    }
}

fn reals(items: Items<'_>) -> &[f64] {
    if let Items::Real(items) = items { items } else { unreachable!("the node is of reals") }
}

/// Runs the pass, with a state for each piece, and hands the states to `gather` in order.
fn by_pieces<S: Send>(
    pass: &Pass,
    items_per_index: usize,
    start: impl Fn(&Range<usize>) -> S,
    add: impl Fn(&mut S, Items<'_>) + Sync,
    mut gather: impl FnMut(S),
) -> Result<(), Failed> {
    let longest = (LONGEST_PIECE / items_per_index).max(1);
    let size = pass.length.div_ceil(pass.pieces()).min(longest).next_multiple_of(pass.tile);
    for first in (0..pass.length).step_by(size * pass.pieces()) {
        let ranges =
            (first..pass.length).step_by(size).take(pass.pieces()).map(|it| it..pass.length.min(it + size));
        let mut pieces: Vec<(S, Range<usize>)> = ranges.map(|range| (start(&range), range)).collect();
        pass.share(&mut pieces, |(state, range)| {
            pass.run(pass.tiles(range.clone()), |_, items| add(state, items))
        })?;
        pieces.into_iter().for_each(|(state, _)| gather(state));
    }
    Ok(())
}

impl Nests {
    /// What a reductive primitive gives for all the items.
    pub fn total(&self, array: &Array, combine: Combine, most: usize) -> Result<Value, Failed> {
        match (combine, array.kind) {
            (Combine::Add, Kind::Real) if array.tally() > SHORT => self.long_sum(array, most),
            (Combine::Add, Kind::Real) => self.fold_all(array, combine, &super::Node::real(0.0), most),
            _ => self.fold_all(array, combine, &combine.identity(array.kind), most),
        }
    }

    fn long_sum(&self, array: &Array, most: usize) -> Result<Value, Failed> {
        let (per_index, mut total, mut open) = (array.tally() / array.shape[0], 0.0, Blocks::default());
        let start = |range: &Range<usize>| Blocks {
            skipped: (range.start * per_index).wrapping_neg() % BLOCK,
            ..Blocks::default()
        };
        self.pass(std::slice::from_ref(array), Goal::Read(1), most, |pass| {
            by_pieces(
                pass,
                per_index,
                start,
                |blocks, items| blocks.add(reals(items)),
                |blocks| {
                    open.add(&blocks.head);
                    total = open.sums.drain(..).chain(blocks.sums).fold(total, |total, sum| total + sum);
                    open.add(&blocks.tail);
                },
            )
        })?;
        Blocks::sum(&mut open.sums, &open.tail);
        Ok(Value::real(open.sums.into_iter().fold(total, |total, sum| total + sum)))
    }

    /// Folds all the items into a constant, from the left. A sum of integers is exact, or fails.
    pub(super) fn fold_all(
        &self,
        array: &Array,
        combine: Combine,
        start: &Array,
        most: usize,
    ) -> Result<Value, Failed> {
        let (bits, per_index) =
            (start.as_constant().expect("the start is stored"), array.tally() / array.shape[0]);
        self.pass(std::slice::from_ref(array), Goal::Read(1), most, |pass| match (array.kind, combine) {
            (Kind::Real, Combine::Add | Combine::Multiply) => {
                let mut total = f64::from_bits(bits);
                pass.run(pass.tiles(0..pass.length), |_, items| {
                    total = fold_reals(combine, total, reals(items))
                })?;
                Ok(Value::real(total))
            }
            (Kind::Real, _) => {
                let worst = if combine == Combine::Max { f64::NEG_INFINITY } else { f64::INFINITY };
                let mut total = f64::from_bits(bits);
                let add = |best: &mut f64, items: Items<'_>| *best = fold_reals(combine, *best, reals(items));
                by_pieces(pass, per_index, |_| worst, add, |best| total = on_reals(combine, total, best))?;
                Ok(Value::real(total))
            }
            (_, Combine::Add) => {
                let mut total = i128::from(bits as i64);
                let add = |total: &mut i128, items: Items<'_>| {
                    *total += if let Items::Int(items) = items {
                        sum::sum_ints(items)
                    } else {
                        fold_integers(combine, 0, items).into()
                    };
                };
                by_pieces(pass, per_index, |_| 0, add, |own| total += own)?;
                total.try_into().map(Value::int).map_err(|_| Failed)
            }
            _ => {
                let mut total = bits as i64;
                let add = |best: &mut i64, items: Items<'_>| *best = fold_integers(combine, *best, items);
                let gather = |best| total = fold_integers(combine, total, Items::Int(&[best]));
                by_pieces(pass, per_index, |_| bits as i64, add, gather)?;
                Ok(if start.kind == Kind::Bool { Value::bool(total != 0) } else { Value::int(total) })
            }
        })
    }

    /// The list of the reductions of the segments of a list of numbers. Each runs from one bound to the next,
    /// and none is empty or longer than `longest`.
    pub fn segment_totals(
        &self,
        list: &Array,
        bounds: &[i64],
        longest: usize,
        combine: Combine,
    ) -> Result<Value, Failed> {
        fn each<T: knarr_runtime::Element + Default + Send>(
            pass: &Pass,
            bounds: &[i64],
            reduce: impl Fn(Items<'_>, Range<usize>) -> T + Sync,
        ) -> Result<Value, Failed> {
            let mut results = Buffer::filled(T::default(), bounds.len() - 1);
            let size = results.len().div_ceil(pass.pieces());
            let mut pieces: Vec<(&mut [T], usize)> =
                results.chunks_mut(size).zip((0..).step_by(size)).collect();
            pass.share(&mut pieces, |(results, first)| {
                let bounds = &bounds[*first..=*first + results.len()];
                let (mut rest, mut done) = (bounds, 0);
                let tiles = std::iter::from_fn(|| {
                    let (start, near) = (rest[0], &rest[..rest.len().min(pass.tile + 1)]);
                    rest = &rest[near.partition_point(|&bound| bound - start <= pass.tile as i64) - 1..];
                    (rest[0] > start).then(|| start as usize..rest[0] as usize)
                });
                pass.run(tiles, |tile, items| {
                    let ends = bounds[done..].windows(2).take_while(|ends| ends[1] as usize <= tile.end);
                    for (result, ends) in results[done..].iter_mut().zip(ends) {
                        *result = reduce(items, ends[0] as usize - tile.start..ends[1] as usize - tile.start);
                        done += 1;
                    }
                })
            })?;
            Ok(results.into_list())
        }
        let start = combine.identity(list.kind).as_constant().expect("an identity is a constant");
        let fold = |items: Items<'_>, range: Range<usize>| match items {
            Items::Bool(items) => fold_integers(combine, start as i64, Items::Bool(&items[range])),
            Items::Byte(items) => fold_integers(combine, start as i64, Items::Byte(&items[range])),
            Items::Int(items) => fold_integers(combine, start as i64, Items::Int(&items[range])),
            _ => unreachable!("the node is of integers"),
        };
        self.pass(std::slice::from_ref(list), Goal::Read(longest), usize::MAX, |pass| {
            match (list.kind, combine) {
                (Kind::Real, Combine::Add) => {
                    each(pass, bounds, |items, range| sum::sum_reals(&reals(items)[range]))
                }
                (Kind::Real, _) => each(pass, bounds, |items, range| {
                    fold_reals(combine, f64::from_bits(start), &reals(items)[range])
                }),
                (Kind::Bool, Combine::Max | Combine::Min) => {
                    each(pass, bounds, |items, range| fold(items, range) != 0)
                }
                _ => each(pass, bounds, fold),
            }
        })
    }
}

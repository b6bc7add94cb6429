//! `max` and `min`.
//!
//! | Atoms | `max` | `min` |
//! |---|---|---|
//! | two Booleans | `or` | `and` |
//! | Booleans and integers | an integer | an integer |
//! | with a rational | a rational | a rational |
//! | with a real (`as f64`) | a NaN if either is one, and else the first of equals | the same |
//! | two characters, or two phrases | the later | the earlier |
//! | one fault | the fault, but `?O` yields | the fault, but `?I` yields |
//! | anything else | `?I` | `?O` |
//!
//! A list is reduced from the left.

use super::flat::Operands;
use super::logic;
use super::number::{Numbers, is_flat_numeric};
use super::pervade::{Pervasive, Reductive, binary, reduction};
use crate::parallel::fold_pieces;
use crate::simd::vectorised;
use crate::structure::{build::single, each};
use crate::{Element, Items, Storage, Tag, Value, fault, limits, order};

#[inline]
pub fn max(left: Value, right: Value) -> Value {
    binary::<Extreme<true>>(left, right)
}

#[inline]
pub fn min(left: Value, right: Value) -> Value {
    binary::<Extreme<false>>(left, right)
}

pub fn greatest(argument: Value) -> Value {
    Extreme::<true>::of_array(argument)
}

pub fn least(argument: Value) -> Value {
    Extreme::<false>::of_array(argument)
}

/// `max`, or else `min`, of some reals, of which there is at least one.
pub fn extreme_real<const MAX: bool>(items: &[f64]) -> f64 {
    Extreme::<MAX>::of_reals(items)
}

/// `max`, or else `min`, of two numbers of one kind.
#[inline(always)]
pub fn extreme<const MAX: bool, T: PartialOrd>(left: T, right: T) -> T {
    let is_nan = left.partial_cmp(&left).is_none();
    if is_nan | (MAX && left >= right) | (!MAX && left <= right) { left } else { right }
}

/// `max`, or else `min`.
struct Extreme<const MAX: bool>;

impl<const MAX: bool> Extreme<MAX> {
    #[inline(always)]
    fn pick<T: PartialOrd>(left: T, right: T) -> T {
        extreme::<MAX, T>(left, right)
    }

    /// The fault that wins over every atom, for `max` if `max`.
    fn bound(max: bool) -> Value {
        if max { fault!("?I") } else { fault!("?O") }
    }

    fn of_array(argument: Value) -> Value {
        // Q'Nial has no extreme of a bare phrase, though it has one of a list of one phrase.
        match argument.tag() {
            Tag::Phrase => Self::bound(MAX),
            Tag::Array if argument.valence() == 0 => {
                limits::check_stack();
                each(&argument.item(0), |item| Self::of_array(single(item)))
            }
            _ => reduction::<Self>(argument),
        }
    }

    #[inline(never)]
    fn of_others(left: &Value, right: &Value) -> Value {
        let yields = |atom: &Value| *atom == Self::bound(!MAX);
        match (Numbers::of(left, right), left.tag(), right.tag()) {
            (_, Tag::Bool, Tag::Bool) => Value::bool(Self::pick(left.bits(), right.bits()) == 1),
            (Some(Numbers::Ints(a, b)), ..) => Value::int(Self::pick(a, b)),
            (Some(Numbers::Bigs(a, b)), ..) => Value::big(Self::pick(a, b).into_owned()),
            (Some(Numbers::Rationals(a, b)), ..) => Value::rational(Self::pick(a, b)),
            (Some(Numbers::Reals(a, b)), ..) => Value::real(Self::pick(a, b)),
            (_, Tag::Char, Tag::Char) | (_, Tag::Phrase, Tag::Phrase) => {
                if order::up(left, right).is_ge() == MAX { left } else { right }.clone()
            }
            (_, Tag::Fault, Tag::Fault) if left != right => Self::bound(MAX),
            (_, Tag::Fault, _) => if yields(left) { right } else { left }.clone(),
            (_, _, Tag::Fault) => if yields(right) { left } else { right }.clone(),
            _ => Self::bound(MAX),
        }
    }

    fn of_integers<T: Ord + Copy + Send + Sync>(items: &[T]) -> T {
        let plain = |items: &[T]| items.iter().fold(items[0], |best, &item| Self::pick(best, item));
        if items.len() <= 16 {
            return plain(items);
        }
        fold_pieces(items, |piece| vectorised!(plain(piece)), items[0], Self::pick)
    }

    fn of_reals(items: &[f64]) -> f64 {
        const LANES: usize = 32;
        let from_left = |start, items: &[f64]| items.iter().fold(start, |best, &item| Self::pick(best, item));
        if items.len() <= LANES {
            return from_left(items[0], items);
        }
        let in_lanes = |piece: &[f64]| {
            let (Some(last), (rows, _)) = (piece.last_chunk::<LANES>(), piece.as_chunks::<LANES>()) else {
                return (from_left(piece[0], piece), piece.iter().any(|item| item.is_nan()));
            };
            let better = |best: f64, item: f64| {
                if (MAX && item > best) || (!MAX && item < best) { item } else { best }
            };
            let (mut extreme, mut total) = (0.0, 0.0);
            vectorised!({
                // The last row may overlap another, since an item can be met twice.
                let (mut best, mut sums) = (*last, *last);
                for row in rows {
                    for lane in 0..LANES {
                        best[lane] = better(best[lane], row[lane]);
                        sums[lane] += row[lane];
                    }
                }
                let mut halve = |width: usize| {
                    for lane in 0..width {
                        best[lane] = better(best[lane], best[width + lane]);
                        sums[lane] += sums[width + lane];
                    }
                };
                halve(16);
                halve(8);
                extreme = best[1..8].iter().fold(best[0], |best, &item| better(best, item));
                total = sums[..8].iter().sum();
            });
            // The sums serve only to notice a NaN.
            (extreme, f64::is_nan(total))
        };
        let combine = |(best, any), (next, unordered)| (Self::pick(best, next), any | unordered);
        match fold_pieces(items, in_lanes, (items[0], false), combine) {
            // Order matters only to NaNs, and to which of the two zeros comes first.
            (_, true) => from_left(items[0], items),
            (0.0, _) => items.iter().copied().find(|&item| item == 0.0).unwrap_or(0.0),
            (best, _) => best,
        }
    }

    fn of_atoms<T: Element>(atoms: &[T]) -> Value {
        let best = atoms.iter().map(T::to_value).reduce(|best, atom| Self::atoms([&best, &atom]));
        best.unwrap_or_else(|| Self::bound(!MAX))
    }
}

impl<const MAX: bool> Pervasive<2> for Extreme<MAX> {
    #[inline(always)]
    fn atoms([left, right]: [&Value; 2]) -> Value {
        if let (Some(a), Some(b)) = (left.as_int(), right.as_int()) {
            Value::int(Self::pick(a, b))
        } else if let (Some(a), Some(b)) = (left.as_real(), right.as_real()) {
            Value::real(Self::pick(a, b))
        } else {
            Self::of_others(left, right)
        }
    }

    #[inline(always)]
    fn arrays(operands: &mut Operands<'_, 2>) -> Value {
        match operands.storage() {
            Storage::Bool => operands.map(|[a, b]: [i8; 2]| (Self::pick(a, b) != 0, false)),
            Storage::Byte => operands.map(|[a, b]: [i8; 2]| (Self::pick(a, b), false)),
            Storage::Int => operands.map(|[a, b]: [i64; 2]| (Self::pick(a, b), false)),
            Storage::Real => operands.map(|[a, b]: [f64; 2]| (Self::pick(a, b), false)),
            _ => operands.itemwise(),
        }
    }
}

impl<const MAX: bool> Reductive for Extreme<MAX> {
    #[inline]
    fn reduce(items: Items<'_>) -> Value {
        match items {
            Items::Bool(items) => Value::bool(if MAX { logic::any(items) } else { logic::all(items) }),
            Items::Byte(items) => Value::int(Self::of_integers(items).into()),
            Items::Int(items) => Value::int(Self::of_integers(items)),
            Items::Real(items) => Value::real(Self::of_reals(items)),
            Items::Latin(items) => Self::of_atoms(items),
            Items::Char(items) => Self::of_atoms(items),
            Items::Boxed(items) => Self::of_atoms(items),
        }
    }

    fn folds(item: &Value) -> bool {
        is_flat_numeric(item)
    }
}

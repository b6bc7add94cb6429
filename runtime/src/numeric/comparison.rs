//! The pervasive comparisons, which always give Booleans.
//!
//! | Atoms | `<` `<=` `>` `>=` `mate` | `match` |
//! |---|---|---|
//! | Booleans, integers and rationals | by value | of one type, and equal |
//! | with a real | IEEE, an integer converted by `as f64` | both real, and equal or both NaN |
//! | characters, phrases, faults | by [`collation::rank`] | equal |
//! | unlike kinds | number, character, phrase, fault, in that order | false |
//!
//! The fault `?O` is below every atom, even itself, and `?I` above.

use std::cmp::Ordering;

use super::flat::Operands;
use super::number;
use super::pervade::{Pervasive, binary};
use crate::order::{self, collation};
use crate::{Storage, Value, fault};

#[inline]
pub fn less(left: Value, right: Value) -> Value {
    binary::<Comparison<true, false>>(left, right)
}

#[inline]
pub fn less_equal(left: Value, right: Value) -> Value {
    binary::<Comparison<true, true>>(left, right)
}

#[inline]
pub fn greater(left: Value, right: Value) -> Value {
    less(right, left)
}

#[inline]
pub fn greater_equal(left: Value, right: Value) -> Value {
    less_equal(right, left)
}

#[inline]
pub fn mate(left: Value, right: Value) -> Value {
    binary::<Mate>(left, right)
}

#[inline]
pub fn matches(left: Value, right: Value) -> Value {
    binary::<Match>(left, right)
}

/// Whether all the items of an array are equal.
pub fn all_equal(array: &Value) -> bool {
    match array.items() {
        crate::Items::Real(_) => array.iter().all(|item| item == array.item(0)),
        _ => crate::with_items!(array, items => items.iter().all(|item| *item == items[0])),
    }
}

/// True where the left atom is below the right one, if `LESS`, and where they are level, if `EQUAL`.
struct Comparison<const LESS: bool, const EQUAL: bool>;

type Mate = Comparison<false, true>;

impl<const LESS: bool, const EQUAL: bool> Comparison<LESS, EQUAL> {
    #[inline(always)]
    fn holds<T: PartialOrd>([left, right]: [T; 2]) -> (bool, bool) {
        let truth = match (LESS, EQUAL) {
            (true, true) => left <= right,
            (true, false) => left < right,
            (false, _) => left == right,
        };
        (truth, false)
    }
}

impl<const LESS: bool, const EQUAL: bool> Pervasive<2> for Comparison<LESS, EQUAL> {
    #[inline(always)]
    fn atoms([left, right]: [&Value; 2]) -> Value {
        Value::bool(if let (Some(a), Some(b)) = (number::word(left), number::word(right)) {
            Self::holds([a, b]).0
        } else if let (Some(a), Some(b)) = (left.as_real(), right.as_real()) {
            Self::holds([a, b]).0
        } else if LESS
            && (left.is_fault() || right.is_fault())
            && (*left == fault!("?O") || *right == fault!("?I"))
        {
            true
        } else {
            order::by_value(left, right).is_some_and(|order| Self::holds([order, Ordering::Equal]).0)
        })
    }

    #[inline(always)]
    fn arrays(operands: &mut Operands<'_, 2>) -> Value {
        match operands.storage() {
            Storage::Latin | Storage::Char if LESS => {
                operands.map(|codes: [i64; 2]| Self::holds(codes.map(|code| collation::rank(code as u32))))
            }
            Storage::Bool | Storage::Byte | Storage::Latin => operands.map(Self::holds::<i8>),
            Storage::Int | Storage::Char => operands.map(Self::holds::<i64>),
            Storage::Real => operands.map(Self::holds::<f64>),
            Storage::Boxed => operands.itemwise(),
        }
    }
}

struct Match;

impl Pervasive<2> for Match {
    #[inline(always)]
    fn atoms([left, right]: [&Value; 2]) -> Value {
        Value::bool(left == right)
    }

    #[inline(always)]
    fn arrays(operands: &mut Operands<'_, 2>) -> Value {
        let [left, right] = operands.values();
        match (operands.storage(), left.storage().union(right.storage())) {
            (Storage::Boxed, _) => operands.itemwise(),
            (_, Storage::Boxed) => operands.constant(false),
            (Storage::Real, _) => {
                operands.map(|[a, b]: [f64; 2]| ((a == b) | (a.is_nan() & b.is_nan()), false))
            }
            _ => mate_arrays(operands),
        }
    }
}

#[inline(never)]
fn mate_arrays(operands: &mut Operands<'_, 2>) -> Value {
    Mate::arrays(operands)
}

//! `and`, `or`, `xor` and `not`.
//!
//! They take only Booleans: 0 and 1 will not do. Anything else gives the one fault among the atoms, or `?L`.

use super::flat::Operands;
use super::number::is_number;
use super::pervade::{Pervasive, Reductive, binary, misfit, reduction, unary};
use super::sum::sum_bytes;
use crate::simd::{self, bools_as_bytes};
use crate::{Items, Storage, Value, fault};

#[inline]
pub fn and(left: Value, right: Value) -> Value {
    binary::<Connective<AND>>(left, right)
}

#[inline]
pub fn or(left: Value, right: Value) -> Value {
    binary::<Connective<OR>>(left, right)
}

#[inline]
pub fn xor(left: Value, right: Value) -> Value {
    binary::<Connective<XOR>>(left, right)
}

pub fn conjunction(argument: Value) -> Value {
    reduction::<Connective<AND>>(argument)
}

pub fn disjunction(argument: Value) -> Value {
    reduction::<Connective<OR>>(argument)
}

pub fn parity(argument: Value) -> Value {
    reduction::<Connective<XOR>>(argument)
}

#[inline]
pub fn not(argument: Value) -> Value {
    unary::<Not>(argument)
}

pub fn all(items: &[bool]) -> bool {
    simd::position(bools_as_bytes(items), |item| item == 0).is_none()
}

pub fn any(items: &[bool]) -> bool {
    simd::position(bools_as_bytes(items), |item| item != 0).is_some()
}

const AND: u8 = 0;
const OR: u8 = 1;
const XOR: u8 = 2;

struct Connective<const WHICH: u8>;

impl<const WHICH: u8> Connective<WHICH> {
    #[inline(always)]
    fn join(left: bool, right: bool) -> bool {
        match WHICH {
            AND => left & right,
            OR => left | right,
            _ => left ^ right,
        }
    }
}

impl<const WHICH: u8> Pervasive<2> for Connective<WHICH> {
    #[inline(always)]
    fn atoms([left, right]: [&Value; 2]) -> Value {
        match (left.as_bool(), right.as_bool()) {
            (Some(a), Some(b)) => Value::bool(Self::join(a, b)),
            _ => not_booleans([left, right]),
        }
    }

    #[inline(always)]
    fn arrays(operands: &mut Operands<'_, 2>) -> Value {
        match operands.storage() {
            Storage::Bool => operands.map(|[a, b]: [i8; 2]| (Self::join(a & 1 == 1, b & 1 == 1), false)),
            _ => operands.itemwise(),
        }
    }
}

impl<const WHICH: u8> Reductive for Connective<WHICH> {
    #[inline]
    fn reduce(items: Items<'_>) -> Value {
        match (items, WHICH) {
            (Items::Bool(items), AND) => Value::bool(all(items)),
            (Items::Bool(items), OR) => Value::bool(any(items)),
            (Items::Bool(items), _) => Value::bool(sum_bytes(bools_as_bytes(items)) % 2 == 1),
            (Items::Boxed([]), _) => Value::bool(WHICH == AND),
            (Items::Boxed(atoms), _) if atoms.iter().all(|atom| is_number(atom) || atom.is_fault()) => {
                not_booleans(atoms)
            }
            _ => fault!("?L"),
        }
    }

    fn folds(item: &Value) -> bool {
        item.storage() == Storage::Bool
    }
}

#[cold]
fn not_booleans<'a>(atoms: impl IntoIterator<Item = &'a Value>) -> Value {
    misfit(atoms, fault!("?L"))
}

struct Not;

impl Pervasive<1> for Not {
    #[inline(always)]
    fn atoms([atom]: [&Value; 1]) -> Value {
        atom.as_bool().map_or_else(|| not_booleans([atom]), |truth| Value::bool(!truth))
    }

    #[inline(always)]
    fn arrays(operands: &mut Operands<'_, 1>) -> Value {
        match operands.storage() {
            Storage::Bool => operands.map(|[item]: [i8; 1]| (item & 1 == 0, false)),
            _ => operands.itemwise(),
        }
    }
}

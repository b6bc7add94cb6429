//! How operations on atoms reach into arrays.
//!
//! Arrays conform if their shapes are equal, leaving aside those with exactly one item, which
//! is repeated. If all have one item, the result has the shape with the most axes.

use super::flat::Operands;
use crate::{Items, Tag, Value, fault, limits};

/// An operation that applies to the atoms of `N` arguments, at any depth.
pub trait Pervasive<const N: usize> {
    fn atoms(atoms: [&Value; N]) -> Value;

    /// What [`Operands::itemwise`] gives, faster where the arrays are flat.
    fn arrays(operands: &mut Operands<'_, N>) -> Value;
}

#[inline(always)]
pub fn unary<Op: Pervasive<1>>(argument: Value) -> Value {
    if argument.tag() < Tag::Array { Op::atoms([&argument]) } else { pervade::<Op, 1>(&mut [argument]) }
}

#[inline(always)]
pub fn binary<Op: Pervasive<2>>(left: Value, right: Value) -> Value {
    if left.tag() < Tag::Array && right.tag() < Tag::Array {
        return Op::atoms([&left, &right]);
    }
    pervade::<Op, 2>(&mut [left, right])
}

/// The arguments may be used up. They are not moved, since copying what was just written stalls.
#[inline(never)]
fn pervade<Op: Pervasive<N>, const N: usize>(values: &mut [Value; N]) -> Value {
    if values.iter().all(Value::is_atom) {
        return Op::atoms(values.each_ref());
    }
    match leader(values) {
        Some(leader) => Op::arrays(&mut Operands::new(values, leader, pervade::<Op, N>)),
        None => fault!("?conform"),
    }
}

/// Which of the arrays has the shape of the result, if they conform.
#[inline(always)]
fn leader(values: &[Value]) -> Option<usize> {
    let mut leader = 0;
    for (which, value) in values.iter().enumerate().skip(1) {
        let best = &values[leader];
        match (best.tally() == 1, value.tally() == 1) {
            (true, true) if value.valence() <= best.valence() => {}
            (true, _) => leader = which,
            (false, true) => {}
            // An iterator, since calling `memcmp` costs more than comparing one or two extents.
            (false, false) if best.shape().iter().eq(value.shape()) => {}
            (false, false) => return None,
        }
    }
    Some(leader)
}

/// A pervasive operation on pairs that also combines any number of items.
pub trait Reductive: Pervasive<2> {
    /// Combines the items of a simple array.
    fn reduce(items: Items<'_>) -> Value;

    /// Whether combining items like this one, two at a time, gives what [`Reductive::reduce`] gives.
    fn folds(item: &Value) -> bool;
}

/// Combines the items of an array: atoms into one, and arrays position by position.
#[inline]
pub fn reduction<Op: Reductive>(argument: Value) -> Value {
    if argument.is_empty() {
        return Op::reduce(Items::Boxed(&[]));
    }
    match argument.items() {
        Items::Boxed(_) => reduce_boxed::<Op>(argument),
        flat => Op::reduce(flat),
    }
}

#[inline(never)]
fn reduce_boxed<Op: Reductive>(argument: Value) -> Value {
    let mut argument = match argument.into_pair() {
        Ok((left, right)) => return binary::<Op>(left, right),
        Err(argument) => argument,
    };
    let Items::Boxed(items) = argument.items() else { unreachable!("the caller saw boxed items") };
    if items.iter().all(Value::is_atom) {
        return Op::reduce(Items::Boxed(items));
    }
    let Some(leader) = leader(items).map(|leader| &items[leader]) else { return fault!("?conform") };
    if items.len() > 1 && items.iter().all(Op::folds) {
        let first = argument.take_item(0);
        return (1..argument.tally())
            .fold(first, |total, next| binary::<Op>(total, argument.take_item(next)));
    }
    limits::check_stack();
    let column =
        |position: usize| items.iter().map(|item| item.item(position.min(item.tally() - 1))).collect();
    let results = (0..leader.tally()).map(|position| reduction::<Op>(column(position)));
    results.collect::<Value>().with_shape(leader.shape())
}

/// The result where an atom is of the wrong type: the one fault among the atoms, or else `otherwise`.
#[cold]
pub fn misfit<'a>(atoms: impl IntoIterator<Item = &'a Value>, otherwise: Value) -> Value {
    let mut faults = atoms.into_iter().filter(|atom| atom.is_fault());
    faults.next().filter(|&first| faults.all(|other| other == first)).cloned().unwrap_or(otherwise)
}

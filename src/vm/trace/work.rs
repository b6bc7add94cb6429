//! Estimates of how many items an instruction works on, by which it is judged to be for nests.

use knarr_runtime::primitives::{ArrayOp, Native};
use knarr_runtime::{Primitive, Value};

use super::lazy::{self, Form};
use super::scope::{MOST_ITEMS, Scope};

/// The atoms in a value. Those of a long nested one are not counted.
#[inline]
pub fn size_of(value: &Value) -> usize {
    match (value.as_slice::<Value>(), lazy::lazy(value)) {
        (_, Some(lazy)) => match &lazy.form {
            Form::Flat(node) | Form::Cells(node, _) | Form::Segments(node, _) | Form::Sorted(node, _) => {
                node.tally()
            }
            Form::Items(items) | Form::Columns(items) | Form::Closure(_, items) => {
                items.iter().map(size_of).fold(0, usize::saturating_add)
            }
            Form::Addresses(lists) => lists.iter().map(|list| list.tally()).product(),
            _ => 1,
        },
        (Some([first, .., last]), _) if value.tally() <= MOST_ITEMS => {
            first.tally().max(last.tally()) * value.tally()
        }
        (Some([only]), _) => only.tally(),
        _ => value.tally(),
    }
}

fn product(counts: &Value) -> usize {
    let extent = |count: Value| count.as_int().map_or(0, |count| count.unsigned_abs() as usize);
    if counts.tally() > 8 { 0 } else { counts.iter().map(extent).fold(1, usize::saturating_mul) }
}

/// Which of its arguments say how much work a primitive is.
#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    /// Nests have no use for it on plain arrays.
    None,
    /// The largest.
    Items,
    Left,
    /// The two sizes multiplied.
    Product,
    /// The product of the integers in the first.
    Counts,
}

impl Measure {
    pub fn of(primitive: &Primitive, arguments: usize) -> Self {
        use ArrayOp::*;
        match (primitive.native, arguments) {
            (Some(Native::Integer(_)), _) => Self::None,
            (Some(native), _) if Scope::is_itemwise(native) => Self::Items,
            (Some(Native::Tell | Native::Count), 1)
            | (Some(Native::Reshape | Native::Take | Native::Array(TakeRight)), 2) => Self::Counts,
            (Some(Native::Outer | Native::Array(Cart)), 2) => Self::Product,
            (Some(Native::Choose), 2) => Self::Left,
            (Some(Native::Drop | Native::Rest | Native::Front | Native::Reverse | Native::Rotate), _) => {
                Self::Items
            }
            (Some(Native::Transpose | Native::Link | Native::Grid), _) => Self::Items,
            (
                Some(Native::Array(
                    Cull | InnerProduct | Inverse | Solve | Each(_) | Accumulate(_) | Single | Cut
                    | WithShape | Stretched | SameShape,
                )),
                _,
            ) => Self::None,
            (Some(Native::Array(_)), _) => Self::Items,
            _ => Self::None,
        }
    }
}

pub fn work_of(primitive: &Primitive, arguments: &[Value]) -> usize {
    match (Measure::of(primitive, arguments.len()), arguments) {
        (_, [left, right]) => work_of_pair(primitive, left, right),
        (Measure::Items, [factors])
            if primitive.native == Some(Native::Array(ArrayOp::Cart)) && factors.tally() <= 8 =>
        {
            factors.iter().map(|factor| factor.tally()).fold(1, usize::saturating_mul)
        }
        (Measure::Items, [only]) => size_of(only),
        (Measure::Counts, [counts]) => product(counts),
        _ => 0,
    }
}

#[inline]
pub fn work_of_pair(primitive: &Primitive, left: &Value, right: &Value) -> usize {
    match Measure::of(primitive, 2) {
        Measure::None => 0,
        Measure::Items => size_of(left).max(size_of(right)),
        Measure::Left => size_of(left),
        Measure::Product => size_of(left).saturating_mul(size_of(right)),
        // To fill an array is no work for a nest, and is often the start of a loop over items.
        Measure::Counts if right.is_atom() && lazy::lazy(right).is_none() => 0,
        Measure::Counts => product(left),
    }
}

/// For a cross-section of an array. The library is quick only at a table's rows and columns.
pub fn work_of_section(array: &Value) -> usize {
    if let &[rows, columns] = array.shape() { rows.max(columns) } else { array.tally() }
}

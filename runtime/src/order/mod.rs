//! The two orders on values, and sorting by them.

#[cfg(target_arch = "x86_64")]
mod avx512;
pub mod collation;
mod deal;
pub mod sort;
pub mod words;

use std::cmp::Ordering;

use crate::value::number::Numbers;
use crate::{Items, Tag, Value, View, fault, limits};

/// The order of `<=` on atoms: numbers by value, then characters, phrases and faults.
/// A NaN has no place among the numbers.
pub fn by_value(left: &Value, right: &Value) -> Option<Ordering> {
    let end = |atom: &Value| i8::from(*atom == fault!("?I")) - i8::from(*atom == fault!("?O"));
    match Numbers::of(left, right) {
        Some(Numbers::Ints(a, b)) => Some(a.cmp(&b)),
        Some(Numbers::Bigs(a, b)) => Some(a.cmp(&b)),
        Some(Numbers::Rationals(a, b)) => Some(a.cmp(&b)),
        Some(Numbers::Reals(a, b)) => a.partial_cmp(&b),
        None if left.is_fault() || right.is_fault() => {
            Some(end(left).cmp(&end(right)).then_with(|| up(left, right)))
        }
        None => Some(up(left, right)),
    }
}

/// The total order of `up`: atoms by type and then by value, and arrays item by item and then by shape.
#[inline]
pub fn up(left: &Value, right: &Value) -> Ordering {
    let type_rank = |atom: &Value| match atom.tag() {
        Tag::Big => (Tag::Int, 0),
        Tag::Rational => (Tag::Int, 1),
        tag => (tag, 0),
    };
    match (left.view(), right.view()) {
        (View::Array, _) | (_, View::Array) => arrays_up(left, right),
        (View::Int(a), View::Int(b)) => a.cmp(&b),
        (View::Bool(a), View::Bool(b)) => a.cmp(&b),
        (View::Real(a), View::Real(b)) => reals_up(a, b),
        (View::Char(a), View::Char(b)) => collation::rank(a).cmp(&collation::rank(b)),
        (View::Phrase(a), View::Phrase(b)) | (View::Fault(a), View::Fault(b)) => {
            collation::compare(a.bytes(), b.bytes())
        }
        _ => type_rank(left).cmp(&type_rank(right)).then_with(|| by_big_value(left, right)),
    }
}

#[cold]
fn by_big_value(left: &Value, right: &Value) -> Ordering {
    use crate::value::number::{integer, rational};
    if left.tag() == Tag::Rational {
        rational(left).cmp(&rational(right))
    } else {
        integer(left).cmp(&integer(right))
    }
}

/// NaN comes last.
#[inline]
fn reals_up(left: f64, right: f64) -> Ordering {
    left.partial_cmp(&right).unwrap_or_else(|| left.is_nan().cmp(&right.is_nan()))
}

fn arrays_up(left: &Value, right: &Value) -> Ordering {
    let unequal = |order: &Ordering| order.is_ne();
    let by_items = match (left.items(), right.items()) {
        (Items::Latin(a), Items::Latin(b)) => Some(collation::compare(a, b)),
        (Items::Int(a), Items::Int(b)) => Some(a.cmp(b)),
        (Items::Real(a), Items::Real(b)) => a.iter().zip(b).map(|(&a, &b)| reals_up(a, b)).find(unequal),
        (Items::Boxed(a), Items::Boxed(b)) => {
            limits::check_stack();
            a.iter().zip(b).map(|(a, b)| up(a, b)).find(unequal)
        }
        _ => {
            limits::check_stack();
            left.iter().zip(right.iter()).map(|(a, b)| up(&a, &b)).find(unequal)
        }
    };
    by_items
        .filter(unequal)
        .unwrap_or_else(|| left.tally().cmp(&right.tally()).then_with(|| left.shape().cmp(right.shape())))
}

#[cfg(test)]
mod tests;

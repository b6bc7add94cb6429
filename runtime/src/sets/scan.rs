//! Finding one item by reading through an array.

use crate::simd::{self, bools_as_bytes};
use crate::{Buffer, Items, Value, View};

#[inline]
pub fn position(item: &Value, within: &Value) -> Option<usize> {
    position_from(item, within, 0)
}

/// Every position at which the item occurs.
pub fn all_positions(item: &Value, within: &Value) -> Buffer<i64> {
    let (mut positions, mut start) = (Buffer::default(), 0);
    while let Some(found) = position_from(item, within, start) {
        positions.push(found as i64);
        start = found + 1;
    }
    positions
}

#[inline]
fn position_from(item: &Value, within: &Value, start: usize) -> Option<usize> {
    #[inline]
    fn equal<T: Copy + PartialEq>(items: &[T], wanted: T) -> Option<usize> {
        simd::position(items, move |item| item == wanted)
    }
    let offset = match (item.view(), within.items()) {
        (View::Int(number), Items::Int(items)) => equal(&items[start..], number),
        (View::Int(number), Items::Byte(items)) => equal(&items[start..], number.try_into().ok()?),
        (View::Char(code), Items::Latin(items)) => equal(&items[start..], code.try_into().ok()?),
        (View::Char(code), Items::Char(items)) => equal(&items[start..], code),
        (View::Bool(truth), Items::Bool(items)) => equal(bools_as_bytes(&items[start..]), truth.into()),
        (View::Real(number), Items::Real(items)) if number.is_nan() => {
            items[start..].iter().position(|x| x.is_nan())
        }
        (View::Real(number), Items::Real(items)) => equal(&items[start..], number),
        (View::Array, Items::Boxed(items)) => array_position(item, &items[start..]),
        (View::Real(_) | View::Big(_) | View::Rational(_), Items::Boxed(items)) => {
            items[start..].iter().position(|other| other == item)
        }
        (_, Items::Boxed(items)) => {
            items[start..].iter().position(|other| other.bits() == item.bits() && other.tag() == item.tag())
        }
        _ => None,
    };
    offset.map(|offset| start + offset)
}

/// Tallies and first items tell most arrays apart without a call.
fn array_position(wanted: &Value, items: &[Value]) -> Option<usize> {
    fn by_first<T: crate::Element + PartialEq>(first: &T, wanted: &Value, items: &[Value]) -> Option<usize> {
        let tally = wanted.tally();
        let may_match =
            |item: &Value| item.tally() == tally && item.as_slice::<T>().is_none_or(|own| own[0] == *first);
        items.iter().position(|item| may_match(item) && item == wanted)
    }
    match wanted.items() {
        Items::Latin([first, ..]) => by_first(first, wanted, items),
        Items::Int([first, ..]) => by_first(first, wanted, items),
        _ => items.iter().position(|item| item.tally() == wanted.tally() && item == wanted),
    }
}

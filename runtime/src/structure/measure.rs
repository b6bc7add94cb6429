//! Facts about an array's shape, nesting and kinds of item.

use super::each;
use crate::{Buffer, Items, Rational, Tag, Value, View, fault, limits};

pub fn shape(array: &Value) -> Value {
    array.shape().iter().map(|&extent| extent as i64).collect::<Buffer<i64>>().into_list()
}

/// The levels of nesting. An empty array has no number, being one more than the greatest of nothing.
pub fn depth(array: &Value) -> Option<usize> {
    match array.items() {
        _ if array.is_atom() => Some(0),
        _ if array.is_empty() => None,
        Items::Boxed(items) => {
            limits::check_stack();
            items.iter().filter_map(depth).max().map(|deepest| deepest + 1)
        }
        _ => Some(1),
    }
}

/// Whether every item is an atom.
#[inline]
pub fn is_simple(array: &Value) -> bool {
    array.as_slice::<Value>().is_none_or(|items| items.iter().all(Value::is_atom))
}

/// The kind of an atom as programs see it, for which a big integer is an integer.
#[inline]
pub fn kind(atom: &Value) -> Tag {
    if atom.tag() == Tag::Big { Tag::Int } else { atom.tag() }
}

/// The kind that all the items have, if there are any and they agree.
pub fn common_kind(array: &Value) -> Option<Tag> {
    let first = if array.is_empty() { return None } else { kind(&array.item(0)) };
    let agree = array.as_slice::<Value>().is_none_or(|items| items.iter().all(|item| kind(item) == first));
    agree.then_some(first)
}

/// Whether there are only characters, or no items at all.
pub fn is_text(array: &Value) -> bool {
    array.is_empty() || matches!(array.items(), Items::Latin(_) | Items::Char(_))
}

pub fn is_string(array: &Value) -> bool {
    array.valence() == 1 && is_text(array)
}

pub fn is_number(kind: Tag) -> bool {
    matches!(kind, Tag::Bool | Tag::Int | Tag::Big | Tag::Rational | Tag::Real)
}

/// Replaces each atom with the one that stands for its kind.
pub fn typical(array: &Value) -> Value {
    match array.view() {
        View::Bool(_) | View::Opaque => Value::bool(false),
        View::Int(_) | View::Big(_) => Value::int(0),
        View::Rational(_) => Value::rational(Rational::ZERO),
        View::Real(_) => Value::real(0.0),
        View::Char(_) => Value::char(' '.into()),
        View::Phrase(_) => Value::phrase("\""),
        View::Fault(_) => fault!("?"),
        View::Array => {
            limits::check_stack();
            each(array, |item| typical(&item))
        }
    }
}

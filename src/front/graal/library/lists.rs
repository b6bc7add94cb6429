//! Lists and arrays. A list is 0 or a double-ended queue, which changes in place for a sole owner.

use std::collections::VecDeque;
use std::mem::take;

use knarr_runtime::limits::{self, refuse};
use knarr_runtime::primitives::Native;
use knarr_runtime::sets::ordered::Members;
use knarr_runtime::{Buffer, Primitive, Value, View};

use super::arithmetic::converted;
use super::{binary, hosted, int, unary};

type Queue = VecDeque<Value>;

#[inline]
pub fn items(list: &Value) -> &Queue {
    list.as_object().unwrap_or(const { &Queue::new() })
}

fn require_room(items: usize) {
    limits::check_memory(items.saturating_mul(size_of::<Value>()));
}

/// Changes a list that is to get so many more items.
#[inline]
fn edited(mut list: Value, more: usize, change: impl FnOnce(&mut Queue)) -> Value {
    if let Some(queue) = list.as_unique_object::<Queue>() {
        if queue.len() + more > queue.capacity() {
            require_room(3 * queue.len() + more);
        }
        change(queue);
        return list;
    }
    require_room(2 * items(&list).len() + more);
    let mut copy = items(&list).clone();
    change(&mut copy);
    Value::object(copy)
}

pub fn list_of(items: impl Iterator<Item = Value>) -> Value {
    Value::object(items.collect::<Queue>())
}

pub static APPEND: Primitive =
    binary(&["++ item"], |list, item| edited(list, 1, |queue| queue.push_back(item)));
pub static PREPEND: Primitive =
    binary(&["item ++"], |item, list| edited(list, 1, |queue| queue.push_front(item)));

/// The shorter list is added to the longer.
pub static JOIN: Primitive = binary(&["++"], |left, right| match (items(&left).len(), items(&right).len()) {
    (0, _) => right,
    (_, 0) => left,
    (length, more) if length >= more => {
        edited(left, more, |queue| queue.extend(items(&right).iter().cloned()))
    }
    (more, _) => {
        edited(right, more, |queue| items(&left).iter().rev().for_each(|item| queue.push_front(item.clone())))
    }
});

fn end(item: Option<&Value>) -> Value {
    item.cloned().unwrap_or_else(|| refuse("this list is empty"))
}

pub static FIRST: Primitive = unary(&["f"], |list| end(items(&list).front()));
pub static LAST: Primitive = unary(&["l"], |list| end(items(&list).back()));
pub static WITHOUT_FIRST: Primitive = unary(&["fd"], |list| edited(list, 0, |queue| drop(queue.pop_front())));
pub static WITHOUT_LAST: Primitive = unary(&["ld"], |list| edited(list, 0, |queue| drop(queue.pop_back())));
pub static SIZE: Primitive = unary(&["size of a list"], |list| items(&list).len().into());

pub static ELT: Primitive = binary(&["elt of a list"], |place, list| {
    let (place, items) = (int(&place), items(&list));
    let item = items.get((place as usize).wrapping_sub(1)).cloned();
    item.unwrap_or_else(|| refuse(format!("there is no item {place} in a list of {}", items.len())))
});

pub static INDEX: Primitive = binary(&["index in a list"], |sought, list| {
    let is_it = |item: &Value| match sought.view() {
        View::Array => Members::of(&sought).equals(Members::of(item)),
        _ => *item == sought,
    };
    items(&list).iter().position(is_it).map_or(0, |position| position + 1).into()
});

/// Takes a list, and a position from 0 that has been checked.
pub static ITEM: Primitive =
    binary(&["item"], |list, position| items(&list)[int(&position) as usize].clone());

/// Takes the same, and the new item.
pub static REPLACE: Primitive = hosted(&["replace"], |_, arguments| {
    let (position, item) = (int(&arguments[1]) as usize, take(&mut arguments[2]));
    Ok(edited(take(&mut arguments[0]), 0, |queue| queue[position] = item))
});

/// Converts the numbers in a list or a flat array to the type of a model.
pub static CONVERT: Primitive = binary(&["convert items"], |numbers, model| match numbers.view() {
    View::Array => numbers.iter().map(|number| converted(number, &model)).collect(),
    _ => list_of(items(&numbers).iter().map(|number| converted(number.clone(), &model))),
});

fn tally_of(extents: &[Value]) -> usize {
    let extents: Vec<usize> = extents.iter().map(|extent| int(extent) as usize).collect();
    if extents.contains(&0) { 0 } else { Value::tally_of(&extents) }
}

/// This and the next take the first value of the items, then the extents.
pub static FLAT_ARRAY: Primitive = hosted(&["array"], |_, arguments| {
    let tally = tally_of(&arguments[1..]);
    Ok(match arguments[0].view() {
        View::Int(_) => Buffer::filled(0i64, tally).into_list(),
        View::Real(_) => Buffer::filled(0f64, tally).into_list(),
        _ => Buffer::filled(false, tally).into_list(),
    })
});

pub static LISTED_ARRAY: Primitive = hosted(&["array as a list"], |_, arguments| {
    let tally = tally_of(&arguments[1..]);
    require_room(tally);
    Ok(list_of((0..tally).map(|_| arguments[0].clone())))
});

pub static TALLY: Primitive = unary(&["tally"], |array| array.tally().into()).native(Native::Tally);

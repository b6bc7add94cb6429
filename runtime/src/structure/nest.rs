//! Trading axes for levels of nesting, and back.

use smallvec::SmallVec;

use super::build::single;
use super::{Item, Shape, for_storage, integer, items_of, join, measure};
use crate::{Buffer, Element, Storage, Value, fault, limits, with_items};

/// Whether all the items have one shape.
pub fn items_agree(array: &Value) -> bool {
    let items = array.as_slice::<Value>().unwrap_or(&[]);
    items.iter().all(|item| item.has_shape(items[0].shape()))
}

/// Moves the axes of the items up, behind those of the array.
pub fn mix(array: Value) -> Value {
    let mut shape = Shape::from_slice(array.shape());
    match array.as_slice::<Value>() {
        _ if array.is_empty() => shape.push(0),
        None => return array,
        Some(_) if !items_agree(&array) => return fault!("?conform"),
        Some(items) => shape.extend_from_slice(items[0].shape()),
    }
    join::link(array).with_shape(&shape)
}

/// Keeps the first `kept` axes, and moves the others down into the items.
pub fn raised(kept: usize, array: Value) -> Value {
    fn cells<T: Element>(items: &[T], count: usize, shape: &[usize]) -> Value {
        let size = Value::tally_of(shape);
        let cell = |number: usize| Buffer::from(&items[number * size..][..size]).into_array(shape);
        (0..count).map(cell).collect::<Buffer<Value>>().into_list()
    }
    if kept == 0 {
        return single(array);
    }
    let (outer, inner) = array.shape().split_at(kept);
    if inner.is_empty() && measure::is_simple(&array) {
        return array;
    }
    with_items!(array, items => cells(items, Value::tally_of(outer), inner)).with_shape(outer)
}

pub fn raise(kept: Value, array: Value) -> Value {
    match super::integers(&kept).as_deref() {
        Some(&[kept, ..]) if kept as usize <= array.valence() => raised(kept as usize, array),
        _ => fault!("?invalid arg in raise"),
    }
}

pub fn lower(lowered: Value, array: Value) -> Value {
    let Some(lowered) = integer(&lowered) else { return fault!("?left arg not an integer") };
    match usize::try_from(lowered).ok().and_then(|lowered| array.valence().checked_sub(lowered)) {
        Some(kept) => raised(kept, array),
        None => fault!("?left arg of lower out of range"),
    }
}

pub fn rows(array: Value) -> Value {
    raised(array.valence().saturating_sub(1), array)
}

/// Exchanges the top two levels. An item with one item of its own stands for any shape.
pub fn pack(array: Value) -> Value {
    fn pack_as<T: Item>(parts: &[Value], tally: usize, outer: &[usize]) -> Buffer<Value> {
        let parts: SmallVec<[&[T]; 4]> = parts.iter().map(items_of).collect();
        let gather = |at: usize| parts.iter().map(|part| part[at].clone()).collect::<Buffer<T>>();
        (0..tally).map(|at| gather(at).into_array(outer)).collect()
    }
    let Some(parts) = array.as_slice::<Value>().filter(|parts| !parts.is_empty()) else {
        return single(array);
    };
    let model = parts.iter().find(|part| part.tally() != 1);
    let model = model.or_else(|| parts.iter().max_by_key(|part| part.valence())).unwrap_or(&parts[0]);
    if parts.iter().any(|part| part.tally() != 1 && !part.has_shape(model.shape())) {
        return fault!("?conform");
    }
    let tally = model.tally();
    let packed = if parts.iter().all(|part| part.storage() == model.storage() && part.tally() == tally) {
        for_storage!(model.storage(), pack_as(parts, tally, array.shape()))
    } else {
        let gather =
            |at: usize| parts.iter().map(|part| part.item(at.min(part.tally() - 1))).collect::<Value>();
        (0..tally).map(|at| gather(at).with_shape(array.shape())).collect()
    };
    packed.into_array(model.shape())
}

/// The list of all the atoms, depth first.
pub fn content(array: Value) -> Value {
    fn gather(atoms: &mut Value, array: &Value) {
        match array.as_slice::<Value>() {
            _ if array.is_atom() => atoms.push(array.clone()),
            Some(items) => {
                limits::check_stack();
                items.iter().for_each(|item| gather(atoms, item));
            }
            None => *atoms = join::link_pair(std::mem::take(atoms), array.clone()),
        }
    }
    if array.storage() != Storage::Boxed {
        return array.into_list();
    }
    let mut atoms = Value::null();
    gather(&mut atoms, &array);
    atoms
}

//! Putting lists end to end.

use super::indexes::extending;
use super::{Item, extend, for_storage, into_buffer};
use crate::{Buffer, Storage, Value};

#[inline]
pub fn append(list: Value, item: Value) -> Value {
    append_expecting(list, item, 0)
}

/// Like [`append`], where the list is expected to reach `final_tally`.
#[inline]
pub fn append_expecting(list: Value, item: Value, final_tally: usize) -> Value {
    if list.is_empty() && !list.is_unique() {
        let mut first = Value::empty_list(Storage::of(&item), final_tally.max(1));
        first.push(item);
        return first;
    }
    extending(list, |mut list| {
        list.push_expecting(item, final_tally);
        list
    })
}

pub fn hitch(item: Value, list: Value) -> Value {
    fn hitch_as<T: Item>(item: Value, list: Value) -> Value {
        let mut buffer;
        match list.into_buffer::<T>() {
            Ok(unique) => {
                buffer = unique;
                buffer.push_front(T::from_value(item));
            }
            Err(shared) => {
                buffer = Buffer::with_capacity(shared.tally() + 1);
                buffer.push(T::from_value(item));
                extend(&mut buffer, &shared);
            }
        }
        buffer.into_list()
    }
    let storage = if list.is_empty() { Storage::of(&item) } else { storage_beside(list.storage(), &item) };
    for_storage!(storage, hitch_as(item, list))
}

/// The storage for `item` and items of `storage`. A small integer does not widen bytes.
#[inline]
fn storage_beside(storage: Storage, item: &Value) -> Storage {
    let fits = storage == Storage::Byte && item.as_int().is_some_and(|number| i8::try_from(number).is_ok());
    if fits { storage } else { storage.union(Storage::of(item)) }
}

/// The items of `left`, then those of `right`: in amortised time for the shorter alone, if the other is unique.
pub fn link_pair(left: Value, right: Value) -> Value {
    fn link_as<T: Item>(left: Value, right: &Value) -> Value {
        let tally = left.tally() + right.tally();
        let mut buffer = into_buffer::<T>(left, tally);
        extend(&mut buffer, right);
        buffer.into_list()
    }
    fn prepend_as<T: Item>(left: &Value, right: Value) -> Value {
        let mut buffer = into_buffer::<T>(right, 0);
        buffer.prepend(super::items_of(left));
        buffer.into_list()
    }
    match (left.tally(), right.tally()) {
        // An empty list that was given room for what is to come keeps it.
        (0, _) if !left.is_unique() || left.storage() != right.storage() => right.into_list(),
        (_, 0) => left.into_list(),
        (_, 1) => append(left, right.item(0)),
        (1, _) => hitch(left.item(0), right),
        (few, many) if many / 16 > few && right.is_unique() && left.storage() == right.storage() => {
            for_storage!(right.storage(), prepend_as(&left, right))
        }
        _ => {
            extending(left, |left| for_storage!(left.storage().union(right.storage()), link_as(left, &right)))
        }
    }
}

/// The list of the items of the items.
pub fn link(array: Value) -> Value {
    match array.into_buffer::<Value>() {
        Ok(mut parts) => link_all(&mut parts),
        Err(shared) => match shared.as_slice::<Value>() {
            Some([first, others @ ..]) => link_onto(first.clone(), others),
            Some([]) => Value::null(),
            None => shared.into_list(),
        },
    }
}

/// The same for parts that are not in a list. The first is taken.
pub fn link_all(parts: &mut [Value]) -> Value {
    let [first, others @ ..] = parts else { return Value::null() };
    link_onto(std::mem::take(first), others)
}

fn link_onto(first: Value, others: &[Value]) -> Value {
    fn link_as<T: Item>(first: Value, others: &[Value], tally: usize) -> Value {
        let mut buffer = into_buffer::<T>(first, tally);
        others.iter().for_each(|part| extend(&mut buffer, part));
        buffer.into_list()
    }
    let (mut tally, mut storage) = (0usize, None::<Storage>);
    for part in std::iter::once(&first).chain(others).filter(|part| !part.is_empty()) {
        tally = tally.saturating_add(part.tally());
        storage = Some(storage.map_or(part.storage(), |so_far| so_far.union(part.storage())));
    }
    storage.map_or_else(Value::null, |storage| for_storage!(storage, link_as(first, others, tally)))
}

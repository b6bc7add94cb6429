//! Reading and replacing items by their addresses.

use smallvec::SmallVec;

use super::{Item, bulk, each, for_storage, items_of};
use crate::{Buffer, Element, Items, Value, fault, with_items};

/// The row-major position that an address names, if it is one of the array's.
#[inline]
pub fn position(address: &Value, array: &Value) -> Option<usize> {
    fn of<I: Copy + Into<i64>>(indices: &[I], shape: &[usize]) -> Option<usize> {
        (indices.len() == shape.len()).then_some(())?;
        indices.iter().zip(shape).try_fold(0usize, |position, (&index, &extent)| {
            let index = index.into() as usize;
            (index < extent).then(|| position.wrapping_mul(extent).wrapping_add(index))
        })
    }
    if let Some(index) = address.as_int() {
        return (array.valence() == 1 && (index as usize) < array.tally()).then_some(index as usize);
    }
    match address.items() {
        Items::Int(indices) => of(indices, array.shape()),
        Items::Byte(indices) => of(indices, array.shape()),
        _ => (address.is_empty() && array.valence() == 0).then_some(0),
    }
}

/// The item at a row-major position, if there is one.
#[inline]
pub fn nth(position: usize, array: &Value) -> Value {
    if position < array.tally() { array.item(position) } else { fault!("?address") }
}

#[inline]
pub fn pick(address: &Value, array: &Value) -> Value {
    position(address, array).map_or_else(|| fault!("?address"), |position| array.item(position))
}

/// The items at the positions that `locate` gives, or nothing if any is out of range.
#[inline]
fn gather<A, T: Element>(addresses: &[A], items: &[T], locate: impl Fn(&A) -> usize) -> Option<Value> {
    let any = items.first()?;
    let mut valid = true;
    let item = |address| {
        let item = items.get(locate(address)).unwrap_or_else(|| {
            std::hint::cold_path();
            valid = false;
            any
        });
        item.clone()
    };
    let chosen: Buffer<T> = addresses.iter().map(item).collect();
    valid.then(|| chosen.into_list())
}

/// The list of the items at these row-major positions, or nothing if any is out of range.
pub(crate) fn look_up<I: Copy + Into<i64> + Sync>(indices: &[I], array: &Value) -> Option<Value> {
    fn flat<I: Copy + Into<i64> + Sync, T: Element + Copy + Send + Sync>(
        indices: &[I],
        items: &[T],
    ) -> Option<Value> {
        let last = items.len().checked_sub(1)?;
        let item = move |index: I| {
            let index = index.into() as usize;
            // SAFETY: `last` is a position in `items`.
            (*unsafe { items.get_unchecked(index.min(last)) }, index <= last)
        };
        bulk::try_map(indices, bulk::Lanes::Single, item).map(Buffer::into_list)
    }
    match array.items() {
        Items::Bool(items) => flat(indices, items),
        Items::Byte(items) => flat(indices, items),
        Items::Int(items) => flat(indices, items),
        Items::Real(items) => flat(indices, items),
        Items::Latin(items) => flat(indices, items),
        Items::Char(items) => flat(indices, items),
        Items::Boxed(items) => gather(indices, items, |&index| index.into() as usize),
    }
}

/// The items at these addresses, in an array of their shape, if all are valid.
pub fn chosen(addresses: &Value, array: &Value) -> Option<Value> {
    let list = match addresses.items() {
        _ if addresses.is_empty() => return Some(addresses.clone()),
        Items::Boxed(addresses) => {
            let locate = |address: &Value| position(address, array).unwrap_or(usize::MAX);
            with_items!(array, items => gather(addresses, items, locate))
        }
        _ if array.valence() != 1 => None,
        Items::Int(indices) => look_up(indices, array),
        Items::Byte(indices) => look_up(indices, array),
        _ => None,
    };
    Some(list?.with_shape(addresses.shape()))
}

pub fn choose(addresses: Value, array: Value) -> Value {
    chosen(&addresses, &array).unwrap_or_else(|| each(&addresses, |address| pick(&address, &array)))
}

pub fn reach(path: &Value, array: &Value) -> Value {
    let step = |part: Value, address| Some(part.item(position(&address, &part)?));
    path.iter().try_fold(array.clone(), step).unwrap_or_else(|| fault!("?path"))
}

/// Puts `item` at the address, if that is valid.
#[inline]
pub fn place(array: &mut Value, address: &Value, item: Value) -> Result<(), Value> {
    let position = position(address, array).ok_or_else(|| fault!("?address"))?;
    array.set_item(position, item);
    Ok(())
}

/// Puts `part` at the end of the path, copying only the levels that have other owners.
pub fn place_deep(array: &mut Value, path: &Value, mut part: Value) -> Result<(), Value> {
    // The whole path is checked before anything is taken apart.
    let mut positions = SmallVec::<[usize; 4]>::new();
    let mut level = array.clone();
    for address in path.iter() {
        let position = position(&address, &level).ok_or_else(|| fault!("?path"))?;
        positions.push(position);
        level = level.item(position);
    }
    drop(level);
    let Some((&top, below)) = positions.split_first() else {
        *array = part;
        return Ok(());
    };
    let mut levels = SmallVec::<[Value; 4]>::new();
    for &position in &positions[..below.len()] {
        let level = levels.last_mut().unwrap_or(array).take_item(position);
        levels.push(level);
    }
    for (mut level, &position) in levels.into_iter().zip(below).rev() {
        level.set_item(position, part);
        part = level;
    }
    array.set_item(top, part);
    Ok(())
}

/// Puts the items of `parts`, which must have some, at the addresses in turn and over again.
/// It stops at the first invalid address, and what it has changed by then stays changed.
pub fn place_all(array: &mut Value, addresses: &Value, parts: &Value) -> Result<(), Value> {
    let done = match addresses.as_slice::<i64>() {
        Some(indices) if array.valence() == 1 && array.storage() == parts.storage() && indices.len() > 1 => {
            for_storage!(array.storage(), scatter(array, indices, parts))
        }
        _ => 0,
    };
    for number in done..addresses.tally() {
        let position = position(&addresses.item(number), array).ok_or_else(|| fault!("?addresses"))?;
        array.set_item(position, parts.item(number % parts.tally()));
    }
    Ok(())
}

/// Changes a list that is stored as `parts` is. Tells how many of the indices were valid.
fn scatter<T: Item>(list: &mut Value, indices: &[i64], parts: &Value) -> usize {
    list.make_unique();
    let mut items = super::into_buffer::<T>(std::mem::take(list), 0);
    let slots = &mut *items;
    let mut put =
        |index: i64, part: &T| slots.get_mut(index as usize).map(|slot| slot.clone_from(part)).is_some();
    let done = match items_of::<T>(parts) {
        [part] => indices.iter().take_while(|&&index| put(index, part)).count(),
        parts => {
            indices.iter().zip(parts.iter().cycle()).take_while(|&(&index, part)| put(index, part)).count()
        }
    };
    *list = items.into_list();
    done
}

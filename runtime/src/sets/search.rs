//! The searching primitives, which answer with addresses.

use super::{all_positions, members, position, positions};
use crate::{Buffer, Value};

/// The address of a row-major position. The tally, which means none, gives the extents themselves.
#[inline]
fn address(position: usize, array: &Value) -> Value {
    if array.valence() == 1 {
        return position.into();
    }
    let mut indices: Buffer<i64> = array.shape().iter().map(|&extent| extent as i64).collect();
    if position < array.tally() {
        indices
            .iter_mut()
            .rfold(position as i64, |rest, index| rest / std::mem::replace(index, rest % *index));
    }
    indices.into_list()
}

/// The list of the addresses of row-major positions.
pub fn addresses(positions: Buffer<i64>, array: &Value) -> Value {
    if array.valence() == 1 {
        return positions.into_list();
    }
    positions.iter().map(|&position| address(position as usize, array)).collect()
}

pub fn is_in(item: Value, array: Value) -> Value {
    Value::bool(position(&item, &array).is_some())
}

pub fn is_not_in(item: Value, array: Value) -> Value {
    Value::bool(position(&item, &array).is_none())
}

pub fn find(item: Value, array: Value) -> Value {
    address(position(&item, &array).unwrap_or(array.tally()), &array)
}

pub fn seek(item: Value, array: Value) -> Value {
    let found = position(&item, &array);
    Value::pair(Value::bool(found.is_some()), address(found.unwrap_or(array.tally()), &array))
}

pub fn find_all(item: Value, array: Value) -> Value {
    addresses(all_positions(&item, &array), &array)
}

/// `EACHLEFT in`, or `EACHLEFT notin` if not `WANTED`.
pub fn each_in<const WANTED: bool>(items: Value, array: Value) -> Value {
    members(&items, &array, WANTED).into_array(items.shape())
}

/// `EACHLEFT find`.
pub fn each_find(items: Value, array: Value) -> Value {
    addresses(positions(&items, &array), &array).with_shape(items.shape())
}

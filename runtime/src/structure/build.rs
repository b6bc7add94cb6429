//! Making arrays of a given shape.

use super::{Item, Shape, advance, bulk, for_storage, integer, into_buffer, naturals, nest, window};
use crate::{Buffer, Storage, Value, fault, limits};

#[inline]
pub fn solitary(item: Value) -> Value {
    Value::list_taking(&mut [item])
}

#[inline]
pub fn single(item: Value) -> Value {
    if item.is_atom() { item } else { solitary(item).with_shape(&[]) }
}

/// The extents that an array stands for. The only empty array that stands for any is the empty list.
#[inline]
fn extents(shape: &Value) -> Option<Shape> {
    naturals(shape).filter(|extents| !extents.is_empty() || shape.valence() == 1)
}

pub fn reshape(shape: Value, array: Value) -> Value {
    match shape.as_slice::<i64>() {
        Some(&[length]) if length >= 0 => return reshaped(&[length as usize], array),
        Some(&[rows, columns]) if rows >= 0 && columns >= 0 => {
            return reshaped(&[rows as usize, columns as usize], array);
        }
        _ => {}
    }
    match extents(&shape) {
        Some(extents) => reshaped(&extents, array),
        None => fault!("?shape"),
    }
}

/// An array of this shape, which takes the items of `array` in turn and over again.
pub fn reshaped(shape: &[usize], array: Value) -> Value {
    let tally = Value::tally_of(shape);
    let source = if array.is_empty() && tally > 0 { fault!("?fill") } else { array };
    let items = match tally.cmp(&source.tally()) {
        std::cmp::Ordering::Equal => source,
        std::cmp::Ordering::Less => window::run(source, 0..tally),
        std::cmp::Ordering::Greater => for_storage!(source.storage(), cycle(source, tally)),
    };
    items.with_shape(shape)
}

fn cycle<T: Item>(source: Value, tally: usize) -> Value {
    /// The part that is copied again and again stops growing here, so that it stays in the cache.
    const PERIOD: usize = 2048;
    if let Some([item]) = source.as_slice::<T>() {
        return Buffer::filled(item.clone(), tally).into_list();
    }
    let mut buffer = into_buffer::<T>(source, tally);
    let mut period = buffer.len();
    while buffer.len() < tally {
        buffer.extend_from_front(period.min(tally - buffer.len()));
        if period < PERIOD {
            period = buffer.len();
        }
    }
    buffer.into_list()
}

/// The addresses of a shape, counted from `origin`.
pub fn tell(shape: &Value, origin: i64) -> Value {
    if let Some(length @ 0..) = shape.as_int() {
        return range(origin, length as usize);
    }
    match extents(shape) {
        None => fault!("?shape"),
        Some(extents) if shape.is_atom() => range(origin, extents[0]),
        Some(extents) => addresses(&extents, shape.shape(), origin),
    }
}

pub fn range(origin: i64, length: usize) -> Value {
    bulk::tabulate(length, move |step| origin + step as i64).into_list()
}

fn addresses(extents: &[usize], address_shape: &[usize], origin: i64) -> Value {
    let mut address = Shape::from_elem(0, extents.len());
    let next = |_| {
        limits::check_stack();
        let indices: Buffer<i64> = address.iter().map(|&index| index as i64 + origin).collect();
        advance(&mut address, extents);
        indices.into_array(address_shape)
    };
    (0..Value::tally_of(extents)).map(next).collect::<Buffer<Value>>().into_array(extents)
}

pub fn grid(array: &Value) -> Value {
    match array.shape() {
        &[length] => range(0, length),
        extents => addresses(extents, &[extents.len()], 0),
    }
}

/// The atoms as an address, with zero for any that is not a natural number.
pub fn gage(array: Value) -> Value {
    let natural = |atom: Value| if integer(&atom).is_some_and(|n| n >= 0) { atom } else { Value::int(0) };
    let list: Value = nest::content(array).iter().map(natural).collect();
    if list.tally() == 1 { list.item(0) } else { list }
}

/// Every way to take one item from each item, in an array with all of the items' axes.
pub fn cart(array: Value) -> Value {
    let Some(factors) = array.as_slice::<Value>().filter(|factors| !factors.is_empty()) else {
        return single(array);
    };
    let shape: Shape = factors.iter().flat_map(Value::shape).copied().collect();
    let tallies: Shape = factors.iter().map(Value::tally).collect();
    let mut choice = Shape::from_elem(0, factors.len());
    let tally = Value::tally_of(&shape);
    let mut choices = Value::empty_list(Storage::Boxed, tally);
    for _ in 0..tally {
        limits::check_stack();
        let chosen: Value = factors.iter().zip(&choice).map(|(factor, &at)| factor.item(at)).collect();
        choices.push_expecting(chosen.with_shape(array.shape()), tally);
        advance(&mut choice, &tallies);
    }
    choices.with_shape(&shape)
}

//! Operations that move items about without looking into them.
//!
//! Each works on every storage through [`Item`], keeps a narrow storage narrow,
//! and reuses the block of an argument that nothing else refers to.

pub mod axes;
pub mod build;
pub(crate) mod bulk;
pub(crate) mod compress;
pub(crate) mod indexes;
pub mod join;
pub mod mask;
pub mod measure;
pub mod nest;
pub mod select;
mod transpose;
pub mod window;

use smallvec::SmallVec;

use crate::{Buffer, Element, Items, Value, View, with_items};

/// Extents or axis numbers, off the heap for all common valences.
pub(crate) type Shape = SmallVec<[usize; 4]>;

/// An [`Element`] that can be made from a value.
pub(crate) trait Item: Element {
    /// The storage must hold the value.
    fn from_value(value: Value) -> Self;
}

macro_rules! items_from_bits {
    ($($type:ty: $bits:ident => $item:expr;)*) => {$(
        impl Item for $type {
            #[inline]
            fn from_value(value: Value) -> Self {
                let $bits = value.bits();
                $item
            }
        }
    )*};
}

items_from_bits! {
    bool: bits => bits != 0;
    i8: bits => bits as i8;
    i64: bits => bits as i64;
    f64: bits => f64::from_bits(bits);
    u8: bits => bits as u8;
    u32: bits => bits as u32;
}

impl Item for Value {
    #[inline]
    fn from_value(value: Value) -> Self {
        value
    }
}

/// Calls a function that is generic over [`Item`], at the type of a storage.
macro_rules! for_storage {
    ($storage:expr, $function:ident($($argument:expr),*)) => {
        match $storage {
            $crate::Storage::Bool => $function::<bool>($($argument),*),
            $crate::Storage::Byte => $function::<i8>($($argument),*),
            $crate::Storage::Int => $function::<i64>($($argument),*),
            $crate::Storage::Real => $function::<f64>($($argument),*),
            $crate::Storage::Latin => $function::<u8>($($argument),*),
            $crate::Storage::Char => $function::<u32>($($argument),*),
            $crate::Storage::Boxed => $function::<$crate::Value>($($argument),*),
        }
    };
}
pub(crate) use for_storage;

/// The items of an array whose storage is known to be `T`'s.
#[inline]
pub(crate) fn items_of<T: Element>(array: &Value) -> &[T] {
    array.as_slice().expect("the caller chose the type by the storage")
}

/// Adds the items of `source`, which the buffer's storage must hold.
#[inline]
pub(crate) fn extend<T: Item>(buffer: &mut Buffer<T>, source: &Value) {
    #[inline(never)]
    fn widen<T: Item>(buffer: &mut Buffer<T>, source: &Value) {
        with_items!(source, items => buffer.extend(items.iter().map(|item| T::from_value(item.to_value()))));
    }
    match source.as_slice::<T>() {
        Some([item]) => buffer.push(item.clone()),
        Some(items) => buffer.extend_from_slice(items),
        None => widen(buffer, source),
    }
}

/// An array's items in a buffer with room for `capacity`: its own block, if it has one owner.
#[inline]
pub(crate) fn into_buffer<T: Item>(array: Value, capacity: usize) -> Buffer<T> {
    match array.into_buffer::<T>() {
        Ok(mut buffer) => {
            buffer.reserve(capacity.saturating_sub(buffer.len()));
            buffer
        }
        Err(shared) => {
            let mut buffer = Buffer::with_capacity(capacity);
            extend(&mut buffer, &shared);
            buffer
        }
    }
}

/// An integer atom as a count. One beyond a word is larger than any array, so the nearest word will do.
#[inline]
pub(crate) fn integer(atom: &Value) -> Option<i64> {
    match atom.view() {
        View::Int(number) => Some(number),
        View::Big(number) => Some(if *number < 0.into() { -i64::MAX } else { i64::MAX }),
        _ => None,
    }
}

/// The items as counts, if all are integers.
#[inline]
pub(crate) fn integers(array: &Value) -> Option<SmallVec<[i64; 4]>> {
    match array.items() {
        Items::Int(numbers) => Some(SmallVec::from_slice(numbers)),
        _ => array.iter().map(|item| integer(&item)).collect(),
    }
}

/// The items as extents or axis numbers, if all are integers and none is negative.
#[inline]
pub(crate) fn naturals(array: &Value) -> Option<Shape> {
    integers(array)?.into_iter().map(|number| usize::try_from(number).ok()).collect()
}

/// Steps an address through a shape in row-major order. After the last it is all zeros again.
#[inline]
pub(crate) fn advance(address: &mut [usize], shape: &[usize]) {
    for (index, &extent) in address.iter_mut().zip(shape).rev() {
        *index += 1;
        if *index < extent {
            return;
        }
        *index = 0;
    }
}

/// The array of the results of `operation` on each item.
pub(crate) fn each(array: &Value, operation: impl FnMut(Value) -> Value) -> Value {
    array.iter().map(operation).collect::<Value>().with_shape(array.shape())
}

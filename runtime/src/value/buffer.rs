//! A typed vector that becomes an array without being copied.

use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::{Deref, DerefMut};

use super::block::{self, Header};
use super::{Items, Storage, Tag, Value, copy};

mod sealed {
    pub trait Sealed {}
}

/// The Rust type of an item in one of the storages.
pub trait Element: sealed::Sealed + Clone + 'static {
    const STORAGE: Storage;

    fn to_value(&self) -> Value;

    /// The items, if they are stored as this type.
    fn slice(items: Items<'_>) -> Option<&[Self]>;
}

macro_rules! elements {
    ($($type:ty, $storage:ident, $to_value:expr;)*) => {$(
        impl sealed::Sealed for $type {}

        impl Element for $type {
            const STORAGE: Storage = Storage::$storage;

            #[inline]
            fn to_value(&self) -> Value {
                $to_value(self)
            }

            #[inline]
            fn slice(items: Items<'_>) -> Option<&[Self]> {
                if let Items::$storage(slice) = items { Some(slice) } else { None }
            }
        }
    )*};
}

elements! {
    bool, Bool, |&item| Value::bool(item);
    i8, Byte, |&item| Value::int(i64::from(item));
    i64, Int, |&item| Value::int(item);
    f64, Real, |&item| Value::real(item);
    u8, Latin, |&item| Value::char(u32::from(item));
    u32, Char, |&item| Value::char(item);
    Value, Boxed, Value::clone;
}

/// Like `Vec<T>`, but in an array's block. Running out of memory ends the action, not the process.
pub struct Buffer<T: Element> {
    block: *mut Header,
    owns: PhantomData<T>,
}

impl<T: Element> Buffer<T> {
    #[inline]
    pub fn with_capacity(capacity: usize) -> Self {
        Self { block: block::allocate(T::STORAGE, capacity), owns: PhantomData }
    }

    pub fn filled(item: T, length: usize) -> Self {
        (0..length).map(|_| item.clone()).collect()
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: the buffer owns a live block.
        unsafe { &*self.block }
    }

    /// Makes room for `more` items.
    #[inline]
    pub fn reserve(&mut self, more: usize) {
        if self.header().capacity - self.len() < more {
            // SAFETY: a buffer is its block's only owner.
            self.block = unsafe { block::grow(self.block, self.len().saturating_add(more)) };
        }
    }

    #[inline]
    pub fn spare_capacity_mut(&mut self) -> &mut [MaybeUninit<T>] {
        let (used, capacity) = (self.len(), self.header().capacity);
        // SAFETY: the block has room for `capacity` items.
        unsafe {
            std::slice::from_raw_parts_mut(
                block::items::<MaybeUninit<T>>(self.block).add(used),
                capacity - used,
            )
        }
    }

    /// # Safety
    /// The first `length` items must be initialised.
    #[inline]
    pub unsafe fn set_len(&mut self, length: usize) {
        // SAFETY: the buffer owns a live block.
        unsafe { (*self.block).tally = length };
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        self.reserve(1);
        self.spare_capacity_mut()[0].write(item);
        // SAFETY: the item was just written.
        unsafe { self.set_len(self.len() + 1) };
    }

    /// With a count of 0, `repeat_n` would have the loop test an item that is not there, and Valgrind report it.
    #[inline]
    pub fn extend_with_copies(&mut self, item: &T, count: usize) {
        self.extend((0..count).map(|_| item.clone()));
    }

    #[inline]
    pub fn extend_from_slice(&mut self, items: &[T]) {
        self.reserve(items.len());
        copy::fill(&mut self.spare_capacity_mut()[..items.len()], items);
        // SAFETY: the items were just written.
        unsafe { self.set_len(self.len() + items.len()) };
    }

    pub fn truncate(&mut self, length: usize) {
        if let Some(tail) = self.get_mut(length..).map(std::ptr::from_mut) {
            // SAFETY: the tail is initialised, and is out of reach before it is dropped.
            unsafe {
                self.set_len(length);
                tail.drop_in_place();
            }
        }
    }

    /// In amortised constant time, unless the items are Booleans or small integers.
    pub fn push_front(&mut self, item: T) {
        self.prepend(&[item]);
    }

    /// Likewise in amortised time for the new items alone.
    pub fn prepend(&mut self, items: &[T]) {
        const SHORT: usize = 64;
        let (length, count) = (self.len(), items.len());
        if length < SHORT || length < count || size_of::<T>() == 1 && !T::STORAGE.may_lead() {
            self.extend_from_slice(items);
            return self.rotate_right(count);
        }
        // SAFETY: a buffer is its block's only owner. The items move once, and the room before them
        // is skipped without being read. The slots that are gained are written at once.
        unsafe {
            self.block = block::skip(self.block, -(count as isize)).unwrap_or_else(|| {
                self.reserve(length);
                let start = self.as_mut_ptr();
                start.add(length).copy_from_nonoverlapping(start, length);
                self.set_len(2 * length);
                block::skip(self.block, (length - count) as isize).expect("such items can be skipped")
            });
            let start = block::items::<T>(self.block);
            items.iter().zip(0..).for_each(|(item, at)| start.add(at).write(item.clone()));
        }
    }

    /// Removes the first `count` items. Booleans and small integers may then have to be moved down.
    #[inline]
    pub fn remove_front(&mut self, count: usize) {
        if count == 0 {
            return;
        }
        let kept = self[count..].len();
        let start = self.as_mut_ptr();
        // SAFETY: the first `count` items are dropped once, and are then overwritten or out of reach.
        unsafe {
            std::ptr::slice_from_raw_parts_mut(start, count).drop_in_place();
            if let Some(block) = block::skip(self.block, count as isize) {
                self.block = block;
            } else {
                start.copy_from(start.add(count), kept);
                self.set_len(kept);
            }
        }
    }

    /// Adds copies of the first `count` items.
    #[inline]
    pub fn extend_from_front(&mut self, count: usize) {
        assert!(count <= self.len());
        self.reserve(count);
        // SAFETY: the items read lie before the spare room, and the block does not move again.
        self.extend_from_slice(unsafe { std::slice::from_raw_parts(block::items(self.block), count) });
    }

    /// The list of these items, made flat if they are atoms of one kind.
    #[inline]
    pub fn into_list(self) -> Value {
        let mut list = self.into_unchecked_list();
        if T::STORAGE == Storage::Boxed {
            list.flatten_if_uniform(0);
        }
        list
    }

    /// The array of these items. The extents must multiply to their number.
    #[inline]
    pub fn into_array(self, shape: &[usize]) -> Value {
        self.into_list().with_shape(shape)
    }

    #[inline]
    pub(super) fn into_unchecked_list(self) -> Value {
        Value::new(Tag::Array, ManuallyDrop::new(self).block as u64)
    }
}

impl Value {
    /// The items for changing in place, if they are stored as `T` and this is their only owner.
    #[inline]
    pub fn into_buffer<T: Element>(self) -> Result<Buffer<T>, Self> {
        if !self.is_unique() || self.storage() != T::STORAGE {
            return Err(self);
        }
        let block = self.into_raw().1 as *mut Header;
        // SAFETY: the block is live, and this was its only reference.
        unsafe { (*block).set_shape(&[(*block).tally]) };
        Ok(Buffer { block, owns: PhantomData })
    }
}

impl<T: Element> Default for Buffer<T> {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl<T: Element> Drop for Buffer<T> {
    fn drop(&mut self) {
        // SAFETY: a buffer is its block's only owner.
        unsafe { block::free(self.block) };
    }
}

impl<T: Element> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `tally` items are initialised.
        unsafe { std::slice::from_raw_parts(block::items(self.block), self.header().tally) }
    }
}

impl<T: Element> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as for `deref`, and nothing else refers to the block.
        unsafe { std::slice::from_raw_parts_mut(block::items(self.block), self.header().tally) }
    }
}

impl<T: Element> Extend<T> for Buffer<T> {
    /// With an exact size hint this is one plain loop, which the compiler vectorises.
    #[inline]
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        let items = items.into_iter();
        let (least, most) = items.size_hint();
        self.reserve(least);
        if most != Some(least) {
            return items.for_each(|item| self.push(item));
        }
        let mut written = 0;
        for (slot, item) in self.spare_capacity_mut()[..least].iter_mut().zip(items) {
            slot.write(item);
            written += 1;
        }
        // SAFETY: that many items were just written.
        unsafe { self.set_len(self.len() + written) };
    }
}

impl<T: Element> FromIterator<T> for Buffer<T> {
    #[inline]
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let items = items.into_iter();
        let mut buffer = Self::with_capacity(items.size_hint().0);
        buffer.extend(items);
        buffer
    }
}

impl<T: Element> From<&[T]> for Buffer<T> {
    #[inline]
    fn from(items: &[T]) -> Self {
        let mut buffer = Self::with_capacity(items.len());
        buffer.extend_from_slice(items);
        buffer
    }
}

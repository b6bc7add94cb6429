//! Any value seen as an array. An atom has no axes, and is its own one item.

use super::block::{self, Header, layout::MAX_TALLY};
use super::{Buffer, Element, Storage, Tag, Value};
use crate::limits;

/// A value's items in row-major order, as they are stored.
#[derive(Clone, Copy)]
pub enum Items<'a> {
    Bool(&'a [bool]),
    Byte(&'a [i8]),
    Int(&'a [i64]),
    Real(&'a [f64]),
    Latin(&'a [u8]),
    Char(&'a [u32]),
    Boxed(&'a [Value]),
}

/// Evaluates `$body` with `$slice` bound to a value's items, once for each [`Element`] type.
#[macro_export]
macro_rules! with_items {
    ($value:expr, $slice:ident => $body:expr) => {
        match $value.items() {
            $crate::Items::Bool($slice) => $body,
            $crate::Items::Byte($slice) => $body,
            $crate::Items::Int($slice) => $body,
            $crate::Items::Real($slice) => $body,
            $crate::Items::Latin($slice) => $body,
            $crate::Items::Char($slice) => $body,
            $crate::Items::Boxed($slice) => $body,
        }
    };
}

const _: () = assert!(cfg!(target_endian = "little"), "an atom's narrow item is read from its first bytes");

impl Value {
    /// The empty list.
    pub fn null() -> Self {
        Self::empty_list(Storage::Boxed, 0)
    }

    /// An empty list with room for `capacity` items of this storage.
    #[inline]
    pub fn empty_list(storage: Storage, capacity: usize) -> Self {
        Self::new(Tag::Array, block::allocate(storage, capacity) as u64)
    }

    pub fn list_of<T: Element>(items: &[T]) -> Self {
        Buffer::from(items).into_list()
    }

    #[inline]
    pub fn pair(left: Self, right: Self) -> Self {
        let mut list = Self::empty_list(Storage::of(&left).union(Storage::of(&right)), 2);
        list.push_fitting(left);
        list.push_fitting(right);
        list
    }

    /// The list of these items, which are taken from the slice.
    #[inline]
    pub fn list_taking(items: &mut [Self]) -> Self {
        let storage = items.iter().map(Storage::of).reduce(Storage::union).unwrap_or(Storage::Boxed);
        let mut list = Self::empty_list(storage, items.len());
        items.iter_mut().for_each(|item| list.push_fitting(std::mem::take(item)));
        list
    }

    #[inline]
    fn header(&self) -> Option<&Header> {
        // SAFETY: an array's word points at its live block.
        (self.tag == Tag::Array).then(|| unsafe { &*self.block() })
    }

    #[inline]
    fn block(&self) -> *mut Header {
        self.bits as *mut Header
    }

    #[inline]
    pub fn tally(&self) -> usize {
        self.header().map_or(1, |header| header.tally)
    }

    #[inline]
    pub fn valence(&self) -> usize {
        self.header().map_or(0, |header| header.valence as usize)
    }

    #[inline]
    pub fn shape(&self) -> &[usize] {
        self.header().map_or(&[], Header::shape)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.tally() == 0
    }

    #[inline]
    pub fn storage(&self) -> Storage {
        self.header().map_or_else(|| Storage::of(self), |header| header.storage)
    }

    #[inline]
    pub fn items(&self) -> Items<'_> {
        use std::slice::from_raw_parts as slice;
        let (storage, tally) = (self.storage(), self.tally());
        let start: *const u8 = match (self.tag, storage) {
            // SAFETY: an array's word points at its live block.
            (Tag::Array, _) => unsafe { block::items(self.block()) },
            (_, Storage::Boxed) => std::ptr::from_ref(self).cast(),
            _ => std::ptr::from_ref(&self.bits).cast(),
        };
        // SAFETY: `tally` items of this storage lie at `start`, and do not change while borrowed.
        unsafe {
            match storage {
                Storage::Bool => Items::Bool(slice(start.cast(), tally)),
                Storage::Byte => Items::Byte(slice(start.cast(), tally)),
                Storage::Int => Items::Int(slice(start.cast(), tally)),
                Storage::Real => Items::Real(slice(start.cast(), tally)),
                Storage::Latin => Items::Latin(slice(start.cast(), tally)),
                Storage::Char => Items::Char(slice(start.cast(), tally)),
                Storage::Boxed => Items::Boxed(slice(start.cast(), tally)),
            }
        }
    }

    /// The items, if they are stored as `T`.
    #[inline]
    pub fn as_slice<T: Element>(&self) -> Option<&[T]> {
        T::slice(self.items())
    }

    /// The item at a row-major position, which must be below the tally.
    #[inline]
    pub fn item(&self, position: usize) -> Self {
        with_items!(self, items => items[position].to_value())
    }

    /// Like [`Value::item`], but a sole owner gives the item up, so that it may stay unique.
    /// Only the other items may be read afterwards.
    #[inline]
    pub fn take_item(&mut self, position: usize) -> Self {
        if !self.is_unique() || self.storage() != Storage::Boxed || position >= self.tally() {
            return self.item(position);
        }
        // SAFETY: the position is in range, and nothing else refers to the block.
        let slot = unsafe { &mut *block::items::<Self>(self.block()).add(position) };
        if slot.is_atom() { slot.clone() } else { std::mem::replace(slot, crate::fault!("?taken")) }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Self> + DoubleEndedIterator + Clone {
        (0..self.tally()).map(|position| self.item(position))
    }

    /// The two items of an array that has exactly two.
    #[inline]
    pub fn into_pair(mut self) -> Result<(Self, Self), Self> {
        if self.tally() == 2 { Ok((self.take_item(0), self.take_item(1))) } else { Err(self) }
    }

    /// The number of items in an array of this shape. Ends the action if no array can be so large.
    pub fn tally_of(shape: &[usize]) -> usize {
        let product = shape.iter().fold(1usize, |product, &extent| product.saturating_mul(extent));
        if product > MAX_TALLY || shape.iter().any(|&extent| extent > MAX_TALLY) {
            limits::out_of_memory(usize::MAX);
        }
        product
    }

    #[inline]
    pub fn has_shape(&self, shape: &[usize]) -> bool {
        // Calling `memcmp` would cost more than comparing one or two extents.
        let own = self.shape();
        own.len() == shape.len() && own.iter().zip(shape).all(|(own, other)| own == other)
    }

    /// The same items in another shape, whose extents must multiply to the tally.
    #[inline]
    pub fn with_shape(self, shape: &[usize]) -> Self {
        if self.has_shape(shape) { self } else { self.reshaped(shape) }
    }

    fn reshaped(mut self, shape: &[usize]) -> Self {
        assert_eq!(Self::tally_of(shape), self.tally());
        if shape.is_empty() && self.item(0).is_atom() {
            return self.item(0);
        }
        self.make_unique();
        // SAFETY: nothing else refers to the block.
        unsafe { (*self.block()).set_shape(shape) };
        self
    }

    /// The list of this value's items.
    #[inline]
    pub fn into_list(self) -> Self {
        let tally = self.tally();
        self.with_shape(&[tally])
    }

    /// Makes this the only owner of its array, by copying if need be.
    #[inline]
    pub fn make_unique(&mut self) {
        if !self.is_unique() {
            *self = self.copy_as(self.storage(), self.tally());
        }
    }

    /// A fresh array of the same items and shape. The storage must hold them all.
    #[inline(never)]
    fn copy_as(&self, storage: Storage, capacity: usize) -> Self {
        fn copy<T: Element>(items: &[T], capacity: usize) -> Value {
            let mut buffer = Buffer::with_capacity(capacity);
            buffer.extend_from_slice(items);
            buffer.into_unchecked_list()
        }
        let copy = if storage == self.storage() {
            with_items!(self, items => copy(items, capacity))
        } else {
            let mut list = Self::empty_list(storage, capacity.max(self.tally()));
            self.iter().for_each(|item| list.push_fitting(item));
            list
        };
        // SAFETY: the copy is fresh.
        unsafe { (*copy.block()).set_shape(self.shape()) };
        copy
    }

    /// Adds an item to a unique list that has room for it, in a storage that holds it.
    #[inline]
    fn push_fitting(&mut self, item: Self) {
        let position = self.tally();
        // SAFETY: every caller has made the room, in a block of its own.
        unsafe {
            self.write(position, item);
            (*self.block()).tally = position + 1;
        }
    }

    /// # Safety
    /// The array must be unique, `position` within its capacity, and its storage hold `item`.
    #[inline]
    unsafe fn write(&mut self, position: usize, item: Self) {
        let block = self.block();
        // SAFETY: the caller's promises.
        unsafe {
            match (*block).storage.width() {
                1 => block::items::<u8>(block).add(position).write(item.into_raw().1 as u8),
                4 => block::items::<u32>(block).add(position).write(item.into_raw().1 as u32),
                8 => block::items::<u64>(block).add(position).write(item.into_raw().1),
                _ => block::items::<Self>(block).add(position).write(item),
            }
        }
    }

    /// Makes this the list of its items and then `item`, in amortised constant time for a sole owner.
    #[inline]
    pub fn push(&mut self, item: Self) {
        self.push_expecting(item, 0);
    }

    /// Like [`Value::push`], where the list is expected to reach `final_tally`.
    #[inline]
    pub fn push_expecting(&mut self, item: Self, final_tally: usize) {
        let ready = self.header().is_some_and(|header| {
            let roomy = header.count.get() == 1 && header.valence == 1 && header.tally < header.capacity;
            roomy
                && if header.tally == 0 {
                    header.storage == Storage::of(&item)
                } else {
                    header.storage.holds(&item)
                }
        });
        if !ready {
            self.prepare_push(&item, final_tally);
        }
        self.push_fitting(item);
    }

    #[inline(never)]
    fn prepare_push(&mut self, item: &Self, final_tally: usize) {
        let tally = self.tally();
        let wanted = final_tally.max(tally + 1);
        let storage = if tally == 0 { Storage::of(item) } else { self.storage_with(item) };
        if !self.is_unique() || storage != self.storage() {
            *self = self.copy_as(storage, wanted);
        }
        // SAFETY: the array is unique by now.
        unsafe {
            (*self.block()).set_shape(&[tally]);
            if (*self.block()).capacity == tally {
                self.bits = block::grow(self.block(), wanted.max(4)) as u64;
            }
        }
    }

    #[inline]
    fn storage_with(&self, item: &Self) -> Storage {
        let storage = self.storage();
        if storage.holds(item) { storage } else { storage.union(Storage::of(item)) }
    }

    /// Replaces the item at a row-major position below the tally, in place for a sole owner.
    #[inline]
    pub fn set_item(&mut self, position: usize, item: Self) {
        assert!(position < self.tally());
        if self.valence() == 0 && item.is_atom() {
            *self = item;
            return;
        }
        let storage = self.storage_with(&item);
        if !self.is_unique() || storage != self.storage() {
            *self = self.copy_as(storage, self.tally());
        }
        // SAFETY: the array is unique, the position in range, and the storage holds the item.
        unsafe {
            if storage != Storage::Boxed {
                return self.write(position, item);
            }
            let tag = item.tag;
            if block::items::<Self>(self.block()).add(position).replace(item).tag != tag {
                self.flatten_if_uniform(position);
            }
        }
    }

    /// Restores the rule that atoms of one kind are stored flat.
    ///
    /// The search for an odd item starts beside `near`, so that filling an array
    /// in either direction finds one at once.
    #[inline]
    pub(super) fn flatten_if_uniform(&mut self, near: usize) {
        let Items::Boxed(items) = self.items() else { return };
        let Some(tag) = items.get(near).map(Self::tag).filter(|&tag| tag <= Tag::Char) else { return };
        let (before, after) = items.split_at(near);
        if before
            .last()
            .into_iter()
            .chain(after.last())
            .chain(after)
            .chain(before)
            .all(|item| item.tag == tag)
        {
            let storage = items.iter().map(Storage::of).fold(Storage::of(&items[0]), Storage::union);
            *self = self.copy_as(storage, items.len());
        }
    }
}

impl FromIterator<Value> for Value {
    /// The list of the items.
    fn from_iter<I: IntoIterator<Item = Self>>(items: I) -> Self {
        let mut items = items.into_iter();
        let expected = items.size_hint().0;
        let Some(first) = items.next() else { return Self::null() };
        let mut list = Self::empty_list(Storage::of(&first), expected.max(1));
        list.push_fitting(first);
        items.for_each(|item| list.push_expecting(item, expected));
        list
    }
}

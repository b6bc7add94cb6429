//! The one kind of value: an atom, or a counted reference to an array.
//!
//! These hold for every value, and generated code relies on them:
//!
//! - An integer is [`Tag::Big`] only if it does not fit 64 bits.
//! - An array with no axes never holds an atom: it is that atom.
//! - A non-empty array of only Booleans, only word-sized integers, only reals
//!   or only characters is flat, never [`Storage::Boxed`].
//! - Beyond that, storage is invisible. Integers may be `Byte` or `Int`,
//!   characters `Latin` or `Char`, and an empty array may have any storage.

mod array;
mod block;
mod buffer;
mod class;
pub(crate) mod copy;
mod equality;
pub mod number;
mod pin;
pub(crate) mod rational;
pub(crate) mod resources;
mod spare;
mod symbol;
pub mod text;

use std::any::Any;
use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, offset_of};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub use array::Items;
pub use block::{Storage, layout};
pub use buffer::{Buffer, Element};
pub use class::Class;
pub use dashu_int::IBig;
pub use pin::Pins;
pub use rational::Rational;
pub use symbol::Symbol;

/// What a value's second word means. Tags from `Array` on are counted references.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(u64)]
pub enum Tag {
    Bool,
    Int,
    Real,
    Char,
    Phrase,
    Fault,
    Array,
    Big,
    Rational,
    /// Something of a front end's or the machine's own, such as a closure.
    Object,
    /// A variable shared between functions.
    Cell,
}

impl Tag {
    /// In the order of their numbers.
    pub const ALL: [Self; 11] = {
        use Tag::*;
        [Bool, Int, Real, Char, Phrase, Fault, Array, Big, Rational, Object, Cell]
    };
}

/// Two words, which travel in registers.
#[repr(C)]
pub struct Value {
    tag: Tag,
    bits: u64,
    /// Counts are not synchronised, so a value stays on its thread.
    unsync: PhantomData<*const ()>,
}

/// A value opened for matching.
#[derive(Clone, Copy)]
pub enum View<'a> {
    Bool(bool),
    Int(i64),
    Big(&'a IBig),
    Rational(&'a Rational),
    Real(f64),
    /// A code point. `0xDC80..=0xDCFF` stand for bytes that were not UTF-8.
    Char(u32),
    Phrase(Symbol),
    Fault(Symbol),
    /// Anything that is not an atom: see [`Value::items`] and [`Value::shape`].
    Array,
    /// An object or a cell, which programs never see.
    Opaque,
}

/// A reference count, the first word of everything on the heap.
///
/// Loads and stores are separate and relaxed, so they cost what plain ones do.
#[repr(transparent)]
struct Count(AtomicUsize);

impl Count {
    fn one() -> Self {
        Self(AtomicUsize::new(1))
    }

    #[inline]
    fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    #[inline]
    fn is_pinned(&self) -> bool {
        self.get() & pin::PINNED != 0
    }

    #[inline]
    fn set(&self, count: usize) {
        self.0.store(count, Relaxed);
    }
}

#[repr(C)]
struct Counted<T> {
    count: Count,
    content: T,
}

/// Where a cell's value lies, for generated code.
pub const CELL_CONTENT: i32 = offset_of!(Counted<UnsafeCell<Value>>, content) as i32;

impl Value {
    #[inline]
    const fn new(tag: Tag, bits: u64) -> Self {
        Self { tag, bits, unsync: PhantomData }
    }

    fn counted<T>(tag: Tag, content: T) -> Self {
        Self::new(tag, Box::into_raw(Box::new(Counted { count: Count::one(), content })) as u64)
    }

    #[inline]
    pub const fn bool(truth: bool) -> Self {
        Self::new(Tag::Bool, truth as u64)
    }

    #[inline]
    pub const fn int(number: i64) -> Self {
        Self::new(Tag::Int, number as u64)
    }

    /// An integer of any size, in a word if it fits.
    pub fn big(number: IBig) -> Self {
        i64::try_from(&number).map_or_else(|_| Self::counted(Tag::Big, number), Self::int)
    }

    /// It stays a rational even if its denominator is one.
    pub fn rational(number: Rational) -> Self {
        Self::counted(Tag::Rational, number)
    }

    #[inline]
    pub const fn real(number: f64) -> Self {
        Self::new(Tag::Real, number.to_bits())
    }

    #[inline]
    pub const fn char(code: u32) -> Self {
        Self::new(Tag::Char, code as u64)
    }

    pub fn phrase(text: impl Into<Symbol>) -> Self {
        Self::new(Tag::Phrase, text.into().address())
    }

    /// The fault with exactly this text, usually starting with `?`.
    pub fn fault(text: impl Into<Symbol>) -> Self {
        Self::new(Tag::Fault, text.into().address())
    }

    pub fn object(object: impl Any) -> Self {
        Self::counted::<Box<dyn Any>>(Tag::Object, Box::new(object))
    }

    pub fn cell(content: Self) -> Self {
        Self::counted(Tag::Cell, UnsafeCell::new(content))
    }

    #[inline]
    pub fn tag(&self) -> Tag {
        self.tag
    }

    /// The second word: the number itself, or an address.
    #[inline]
    pub fn bits(&self) -> u64 {
        self.bits
    }

    /// Gives up the value as two words, with the reference that it holds.
    #[inline]
    pub fn into_raw(self) -> (Tag, u64) {
        let this = ManuallyDrop::new(self);
        (this.tag, this.bits)
    }

    /// # Safety
    /// The words must be those of a live value, whose reference this takes over.
    #[inline]
    pub unsafe fn from_raw(tag: Tag, bits: u64) -> Self {
        Self::new(tag, bits)
    }

    #[inline]
    pub fn view(&self) -> View<'_> {
        match self.tag {
            Tag::Bool => View::Bool(self.bits != 0),
            Tag::Int => View::Int(self.bits as i64),
            Tag::Real => View::Real(f64::from_bits(self.bits)),
            Tag::Char => View::Char(self.bits as u32),
            // SAFETY: with this tag the word came from `Symbol::address`.
            Tag::Phrase => View::Phrase(unsafe { Symbol::from_address(self.bits) }),
            // SAFETY: as for a phrase.
            Tag::Fault => View::Fault(unsafe { Symbol::from_address(self.bits) }),
            // SAFETY: `big` is the only maker of this tag.
            Tag::Big => View::Big(unsafe { self.content() }),
            // SAFETY: `rational` is the only maker of this tag.
            Tag::Rational => View::Rational(unsafe { self.content() }),
            Tag::Array => View::Array,
            Tag::Object | Tag::Cell => View::Opaque,
        }
    }

    /// # Safety
    /// The value must have been made by `counted::<T>`.
    unsafe fn content<T>(&self) -> &T {
        // SAFETY: the caller vouches for the type, and `self` keeps the box alive.
        unsafe { &(*(self.bits as *const Counted<T>)).content }
    }

    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        (self.tag == Tag::Bool).then_some(self.bits != 0)
    }

    #[inline]
    pub fn as_int(&self) -> Option<i64> {
        (self.tag == Tag::Int).then_some(self.bits as i64)
    }

    #[inline]
    pub fn as_real(&self) -> Option<f64> {
        (self.tag == Tag::Real).then_some(f64::from_bits(self.bits))
    }

    #[inline]
    pub fn as_char(&self) -> Option<u32> {
        (self.tag == Tag::Char).then_some(self.bits as u32)
    }

    pub fn as_object<T: Any>(&self) -> Option<&T> {
        // SAFETY: `object` is the only maker of this tag.
        (self.tag == Tag::Object).then(|| unsafe { self.content::<Box<dyn Any>>() })?.downcast_ref()
    }

    /// The object, if nothing else refers to it.
    pub fn as_unique_object<T: Any>(&mut self) -> Option<&mut T> {
        (self.tag == Tag::Object && self.references() == 1).then_some(())?;
        // SAFETY: `object` is the only maker of this tag, and this is the only reference.
        unsafe { &mut (*(self.bits as *mut Counted<Box<dyn Any>>)).content }.downcast_mut()
    }

    /// How many values refer to the same thing on the heap, this one included. For a plain atom, none.
    #[inline]
    pub fn references(&self) -> usize {
        self.count().map_or(0, Count::get)
    }

    fn cell_content(&self) -> *mut Self {
        assert_eq!(self.tag, Tag::Cell);
        // SAFETY: `cell` is the only maker of this tag.
        unsafe { self.content::<UnsafeCell<Self>>() }.get()
    }

    /// The value in this cell.
    pub fn cell_get(&self) -> Self {
        // SAFETY: no reference to a cell's content outlives the call that makes it.
        unsafe { (*self.cell_content()).clone() }
    }

    /// Puts `content` in this cell, and gives what was there.
    pub fn cell_replace(&self, content: Self) -> Self {
        // SAFETY: as in `cell_get`.
        unsafe { self.cell_content().replace(content) }
    }

    #[inline]
    pub fn is_atom(&self) -> bool {
        self.tag != Tag::Array
    }

    #[inline]
    pub fn is_fault(&self) -> bool {
        self.tag == Tag::Fault
    }

    #[inline]
    fn count(&self) -> Option<&Count> {
        // SAFETY: every counted tag points at a live block that starts with its count.
        (self.tag >= Tag::Array).then(|| unsafe { &*(self.bits as *const Count) })
    }

    /// Whether this is an array that nothing else refers to, so that it may change in place.
    #[inline]
    pub fn is_unique(&self) -> bool {
        self.tag == Tag::Array && self.count().is_some_and(|count| count.get() == 1)
    }

    #[inline]
    pub(crate) fn has_one_other_owner(&self) -> bool {
        self.tag == Tag::Array && self.count().is_some_and(|count| count.get() == 2)
    }

    /// Frees what the words refer to.
    ///
    /// # Safety
    /// They must be the last reference to a counted value.
    #[inline(never)]
    pub unsafe fn free(tag: Tag, bits: u64) {
        // SAFETY: each tag is freed as the type that its maker allocated.
        unsafe {
            match tag {
                Tag::Array => block::free(bits as *mut block::Header),
                Tag::Big => drop(Box::from_raw(bits as *mut Counted<IBig>)),
                Tag::Rational => drop(Box::from_raw(bits as *mut Counted<Rational>)),
                Tag::Object => drop(Box::from_raw(bits as *mut Counted<Box<dyn Any>>)),
                _ => drop(Box::from_raw(bits as *mut Counted<UnsafeCell<Self>>)),
            }
        }
    }
}

impl Clone for Value {
    #[inline]
    fn clone(&self) -> Self {
        if let Some(count) = self.count().filter(|count| !count.is_pinned()) {
            count.set(count.get() + 1);
        }
        Self::new(self.tag, self.bits)
    }
}

impl Drop for Value {
    #[inline]
    fn drop(&mut self) {
        if let Some(count) = self.count() {
            match count.get() {
                // SAFETY: this was the last reference.
                1 => unsafe { Self::free(self.tag, self.bits) },
                _ if count.is_pinned() => {}
                many => count.set(many - 1),
            }
        }
    }
}

/// Falsehood, whose two words are zero: what is left where a value was taken.
impl Default for Value {
    #[inline]
    fn default() -> Self {
        Self::bool(false)
    }
}

impl From<usize> for Value {
    /// A tally or an index.
    #[inline]
    fn from(number: usize) -> Self {
        Self::int(number as i64)
    }
}

impl std::fmt::Debug for Value {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.view() {
            View::Bool(truth) => out.write_str(if truth { "l" } else { "o" }),
            View::Int(number) => write!(out, "{number}"),
            View::Big(number) => write!(out, "{number}"),
            View::Rational(number) => out.write_str(&number.spelled('r')),
            View::Real(number) => write!(out, "{number:?}"),
            View::Char(code) => write!(out, "`{}", char::from_u32(code).unwrap_or('?').escape_debug()),
            View::Phrase(text) => write!(out, "\"{text}"),
            View::Fault(text) => write!(out, "?{text}"),
            View::Opaque => out.write_str("<object>"),
            View::Array => {
                if self.valence() != 1 {
                    write!(out, "{:?} reshape ", self.shape())?;
                }
                out.debug_list().entries(self.iter()).finish()
            }
        }
    }
}

/// The fault with the given literal text, looked up once for each place that names it.
#[macro_export]
macro_rules! fault {
    ($text:expr) => {{
        static SYMBOL: std::sync::LazyLock<$crate::Symbol> = std::sync::LazyLock::new(|| $text.into());
        $crate::Value::fault(*SYMBOL)
    }};
}

//! The ladder of numbers: Boolean, integer, rational, real. Of two, the lower is taken up to the higher.

use std::borrow::Cow;

use dashu_int::ops::BitTest;
use dashu_int::ops::UnsignedAbs;

use crate::value::IBig;
use crate::{Rational, Storage, Tag, Value, View, limits};

/// Two numbers brought to one type.
pub enum Numbers<'a> {
    Ints(i64, i64),
    Bigs(Cow<'a, IBig>, Cow<'a, IBig>),
    Rationals(Rational, Rational),
    Reals(f64, f64),
}

impl<'a> Numbers<'a> {
    #[inline(always)]
    pub fn of(left: &'a Value, right: &'a Value) -> Option<Self> {
        if let (Some(left), Some(right)) = (word(left), word(right)) {
            return Some(Self::Ints(left, right));
        }
        if left.tag() == Tag::Real || right.tag() == Tag::Real {
            return Some(Self::Reals(real(left)?, real(right)?));
        }
        if left.tag() == Tag::Rational || right.tag() == Tag::Rational {
            // Fractions grow, so a short list of them may take long.
            limits::check_stack();
            return Some(Self::Rationals(rational(left)?, rational(right)?));
        }
        Some(Self::Bigs(integer(left)?, integer(right)?))
    }
}

/// A Boolean, or an integer that fits a word.
#[inline(always)]
pub fn word(atom: &Value) -> Option<i64> {
    (atom.tag() <= Tag::Int).then_some(atom.bits() as i64)
}

/// A Boolean, or an integer of any size.
pub fn integer(atom: &Value) -> Option<Cow<'_, IBig>> {
    match atom.view() {
        View::Big(number) => Some(Cow::Borrowed(number)),
        _ => word(atom).map(|number| Cow::Owned(number.into())),
    }
}

/// Any number but a real.
#[inline]
pub fn rational(atom: &Value) -> Option<Rational> {
    match atom.view() {
        View::Rational(number) => Some(number.clone()),
        View::Big(number) => Some(number.clone().into()),
        _ => word(atom).map(Rational::from),
    }
}

/// The real that is nearest to a number.
#[inline(always)]
pub fn real(atom: &Value) -> Option<f64> {
    match atom.tag() {
        Tag::Real => atom.as_real(),
        Tag::Bool | Tag::Int => Some(atom.bits() as i64 as f64),
        _ => big_as_real(atom),
    }
}

#[cold]
fn big_as_real(atom: &Value) -> Option<f64> {
    match atom.view() {
        View::Rational(number) => Some(number.to_real()),
        _ => integer(atom).map(|number| number.to_f64().value()),
    }
}

pub fn is_number(atom: &Value) -> bool {
    matches!(atom.tag(), Tag::Bool | Tag::Int | Tag::Real | Tag::Big | Tag::Rational)
}

/// Whether a value is a number, or a flat array of numbers.
pub fn is_flat_numeric(value: &Value) -> bool {
    matches!(value.storage(), Storage::Bool | Storage::Byte | Storage::Int | Storage::Real)
}

/// About how many bits an integer's magnitude takes.
pub fn bit_length(number: &IBig) -> usize {
    number.as_sign_words().1.len() * dashu_int::Word::BITS as usize
}

/// A real and a power of two whose product is the integer, even where that exceeds every real.
pub fn scaled(number: &IBig) -> (f64, usize) {
    let excess = number.unsigned_abs().bit_len().saturating_sub(1000);
    ((number >> excess).to_f64().value(), excess)
}

/// The product of two integers. Ends the action if memory would not hold it, or after Ctrl-C.
pub fn big_product(left: &IBig, right: &IBig) -> IBig {
    limits::check_stack();
    product_in_memory(left, right)
}

/// The same, for work that Ctrl-C must not cut short.
pub fn product_in_memory(left: &IBig, right: &IBig) -> IBig {
    require_room(bit_length(left) + bit_length(right));
    left * right
}

/// About 1.3 billion digits. One product of that size takes a minute.
const MOST_BITS: usize = 1 << 32;

/// Ends the action unless a product of so many bits can be made.
pub(crate) fn require_room(bits: usize) {
    if bits > MOST_BITS {
        limits::refuse(format!("the number would be too large: the limit is {MOST_BITS} bits"));
    }
    // Multiplying takes working space of several times the result's bytes.
    limits::check_memory(bits);
}

/// Adding this to a real below 2^51 in size rounds it to an integer, which the low bits then hold.
pub const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// Converts an integer below 2^51 in size, by instructions that every vector unit has.
#[inline(always)]
pub fn small_as_real(number: i64) -> f64 {
    f64::from_bits(ROUNDER.to_bits().wrapping_add_signed(number)) - ROUNDER
}

/// Rounds a real below 2^51 in size to the nearest integer, likewise.
#[inline(always)]
pub fn small_as_int(number: f64) -> i64 {
    (number + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i64
}

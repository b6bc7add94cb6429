//! Arithmetic and order.

use std::cmp::Ordering;

use knarr_runtime::numeric::arithmetic;
pub use knarr_runtime::numeric::number::rational as exact;
use knarr_runtime::value::IBig;
use knarr_runtime::{Rational, Tag, Value, limits};

use super::{Named, as_text, described, refuse_value};

/// A whole number is always an integer, so that equal numbers are equal values.
#[inline]
pub fn from_exact(number: Rational) -> Value {
    match number.words() {
        Some((integer, 1)) => Value::int(integer),
        None if number.is_integer() => Value::big(number.numerator()),
        _ => Value::rational(number),
    }
}

#[inline]
pub fn is_integer(value: &Value) -> bool {
    matches!(value.tag(), Tag::Int | Tag::Big)
}

#[inline]
fn operands(sign: &str, left: &Value, right: &Value) -> [Rational; 2] {
    [left, right].map(|value| exact(value).unwrap_or_else(|| refuse_value(sign, "a number", value)))
}

/// An operation under which integers stay integers.
#[inline(always)]
fn ring(
    sign: &str,
    (left, right): (Value, Value),
    integers: impl Fn(Value, Value) -> Value,
    fractions: impl Fn(&Rational, &Rational) -> Rational,
) -> Value {
    if is_integer(&left) && is_integer(&right) {
        return integers(left, right);
    }
    let [a, b] = operands(sign, &left, &right);
    from_exact(fractions(&a, &b))
}

pub fn add(left: Value, right: Value) -> Value {
    ring("`+`", (left, right), arithmetic::add, |a, b| a + b)
}

pub fn subtract(left: Value, right: Value) -> Value {
    ring("`-`", (left, right), arithmetic::subtract, |a, b| a - b)
}

pub fn multiply(left: Value, right: Value) -> Value {
    ring("`*`", (left, right), arithmetic::multiply, |a, b| a * b)
}

#[cold]
fn by_zero() -> ! {
    limits::refuse("division by zero")
}

pub fn divide(left: Value, right: Value) -> Value {
    let [a, b] = operands("`/`", &left, &right);
    from_exact(a.checked_div(&b).unwrap_or_else(|| by_zero()))
}

/// The two numbers as integers in the same ratio, with no gcd taken.
fn crossed(sign: &str, left: &Value, right: &Value) -> ([IBig; 2], [Rational; 2]) {
    let [a, b] = operands(sign, left, right);
    if b.is_zero() {
        by_zero();
    }
    ([a.numerator() * b.denominator(), b.numerator() * a.denominator()], [a, b])
}

/// `/%`, which rounds toward zero.
pub fn quotient(left: Value, right: Value) -> Value {
    if let Some(quotient) = left.as_int().zip(right.as_int()).and_then(|(a, b)| a.checked_div(b)) {
        return Value::int(quotient);
    }
    let ([dividend, divisor], _) = crossed("`/%`", &left, &right);
    Value::big(dividend / divisor)
}

/// `%`, which has the sign of its left side.
pub fn remainder(left: Value, right: Value) -> Value {
    if let Some(remainder) = left.as_int().zip(right.as_int()).and_then(|(a, b)| a.checked_rem(b)) {
        return Value::int(remainder);
    }
    let ([dividend, divisor], [a, b]) = crossed("`%`", &left, &right);
    from_exact(
        Rational::new(dividend % divisor, a.denominator() * b.denominator()).unwrap_or_else(|| by_zero()),
    )
}

pub fn negate(value: Value) -> Value {
    match (Named::of(&value), value.tag()) {
        (Some(Named::PlusInfinity), _) => Named::MinusInfinity.into(),
        (Some(Named::MinusInfinity), _) => Named::PlusInfinity.into(),
        (_, Tag::Int | Tag::Big | Tag::Rational) => arithmetic::negate(value),
        _ => refuse_value("`-`", "a number", &value),
    }
}

/// A number, or one of the two infinities.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Extended {
    Least,
    Finite(Rational),
    Greatest,
}

impl Extended {
    pub fn of(value: &Value) -> Option<Self> {
        match Named::of(value) {
            Some(Named::MinusInfinity) => Some(Self::Least),
            Some(Named::PlusInfinity) => Some(Self::Greatest),
            _ => exact(value).map(Self::Finite),
        }
    }
}

/// The order of `<`, on two numbers or two strings.
pub fn order(left: &Value, right: &Value) -> Ordering {
    match (Extended::of(left).zip(Extended::of(right)), as_text(left).zip(as_text(right))) {
        (Some((a, b)), _) => a.cmp(&b),
        (_, Some((a, b))) => a.cmp(b),
        _ => limits::refuse(format!(
            "only two numbers or two strings have an order, not {} and {}",
            described(left),
            described(right)
        )),
    }
}

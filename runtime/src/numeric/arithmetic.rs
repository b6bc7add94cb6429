//! Sums, differences, products and real quotients, signs and rounding.
//!
//! | Operation | Booleans and integers | With a real |
//! |---|---|---|
//! | `+` `-` `*` | an exact integer | IEEE, an integer converted by `as f64` |
//! | `/` `reciprocal` | as reals | IEEE; `?div` if the divisor is zero |
//! | `abs` `opposite` | an exact integer | the sign bit cleared or flipped |
//! | `floor` `ceiling` | the integer itself | an exact integer; `?A` for an infinity or NaN |
//!
//! A rational beside a Boolean, an integer or a rational gives an exact rational, from `/` too, and
//! is rounded to an integer by `floor` and `ceiling`. Beside a real it counts as the nearest real.
//!
//! Anything else gives the one fault among the atoms, or `?A`.

use super::flat::Operands;
use super::number::{self, Numbers, big_product, is_flat_numeric, is_number, small_as_int};
use super::pervade::{Pervasive, Reductive, binary, misfit, reduction, unary};
use super::sum::{sum_bytes, sum_ints, sum_reals};
use crate::simd::bools_as_bytes;
use crate::value::IBig;
use crate::{Items, Rational, Storage, Tag, Value, View, fault};

#[inline]
pub fn add(left: Value, right: Value) -> Value {
    binary::<Add>(left, right)
}

#[inline]
pub fn subtract(left: Value, right: Value) -> Value {
    binary::<Subtract>(left, right)
}

#[inline]
pub fn multiply(left: Value, right: Value) -> Value {
    binary::<Multiply>(left, right)
}

#[inline]
pub fn divide(left: Value, right: Value) -> Value {
    binary::<Divide>(left, right)
}

pub fn sum(argument: Value) -> Value {
    reduction::<Add>(argument)
}

pub fn product(argument: Value) -> Value {
    reduction::<Multiply>(argument)
}

pub fn reciprocal(argument: Value) -> Value {
    // Only boxed items can be rationals, which a real would round.
    divide(if argument.storage() == Storage::Boxed { Value::int(1) } else { Value::real(1.0) }, argument)
}

pub fn abs(argument: Value) -> Value {
    unary::<Sign<true>>(argument)
}

pub fn negate(argument: Value) -> Value {
    unary::<Sign<false>>(argument)
}

pub fn floor(argument: Value) -> Value {
    unary::<Round<false>>(argument)
}

pub fn ceiling(argument: Value) -> Value {
    unary::<Round<true>>(argument)
}

#[cold]
pub(super) fn not_numbers<const N: usize>(atoms: [&Value; N]) -> Value {
    misfit(atoms, fault!("?A"))
}

/// An operation under which integers stay integers. The forms for vectors also tell whether they may have overflowed.
trait Ring {
    fn bytes(left: i8, right: i8) -> (i8, bool);
    fn ints(left: i64, right: i64) -> (i64, bool);
    fn checked(left: i64, right: i64) -> Option<i64>;
    fn bigs(left: &IBig, right: &IBig) -> IBig;
    fn rationals(left: &Rational, right: &Rational) -> Rational;
    fn reals(left: f64, right: f64) -> f64;
}

impl<Op: Ring> Pervasive<2> for Op {
    #[inline(always)]
    fn atoms([left, right]: [&Value; 2]) -> Value {
        #[inline(never)]
        fn unusual<Op: Ring>(left: &Value, right: &Value) -> Value {
            match Numbers::of(left, right) {
                Some(Numbers::Ints(a, b)) => Value::big(Op::bigs(&a.into(), &b.into())),
                Some(Numbers::Bigs(a, b)) => Value::big(Op::bigs(&a, &b)),
                Some(Numbers::Rationals(a, b)) => Value::rational(Op::rationals(&a, &b)),
                Some(Numbers::Reals(a, b)) => Value::real(Op::reals(a, b)),
                None => not_numbers([left, right]),
            }
        }
        match (number::word(left), number::word(right)) {
            (Some(a), Some(b)) if let Some(result) = Op::checked(a, b) => Value::int(result),
            _ if let (Some(a), Some(b)) = (left.as_real(), right.as_real()) => Value::real(Op::reals(a, b)),
            _ => unusual::<Op>(left, right),
        }
    }

    #[inline(always)]
    fn arrays(operands: &mut Operands<'_, 2>) -> Value {
        match operands.storage() {
            Storage::Bool | Storage::Byte
                if let Some(narrow) = operands.try_map(|[a, b]| Op::bytes(a, b)) =>
            {
                narrow
            }
            Storage::Bool | Storage::Byte | Storage::Int => operands.map(|[a, b]| Op::ints(a, b)),
            Storage::Real => operands.map(|[a, b]| (Op::reals(a, b), false)),
            _ => operands.itemwise(),
        }
    }
}

struct Add;

impl Ring for Add {
    #[inline(always)]
    fn bytes(left: i8, right: i8) -> (i8, bool) {
        let sum = left.wrapping_add(right);
        (sum, sum != left.saturating_add(right))
    }

    #[inline(always)]
    fn ints(left: i64, right: i64) -> (i64, bool) {
        let sum = left.wrapping_add(right);
        (sum, (left ^ sum) & (right ^ sum) < 0)
    }

    #[inline(always)]
    fn checked(left: i64, right: i64) -> Option<i64> {
        left.checked_add(right)
    }

    fn bigs(left: &IBig, right: &IBig) -> IBig {
        left + right
    }

    fn rationals(left: &Rational, right: &Rational) -> Rational {
        left + right
    }

    #[inline(always)]
    fn reals(left: f64, right: f64) -> f64 {
        left + right
    }
}

struct Subtract;

impl Ring for Subtract {
    #[inline(always)]
    fn bytes(left: i8, right: i8) -> (i8, bool) {
        let difference = left.wrapping_sub(right);
        (difference, difference != left.saturating_sub(right))
    }

    #[inline(always)]
    fn ints(left: i64, right: i64) -> (i64, bool) {
        let difference = left.wrapping_sub(right);
        (difference, (left ^ right) & (left ^ difference) < 0)
    }

    #[inline(always)]
    fn checked(left: i64, right: i64) -> Option<i64> {
        left.checked_sub(right)
    }

    fn bigs(left: &IBig, right: &IBig) -> IBig {
        left - right
    }

    fn rationals(left: &Rational, right: &Rational) -> Rational {
        left - right
    }

    #[inline(always)]
    fn reals(left: f64, right: f64) -> f64 {
        left - right
    }
}

struct Multiply;

impl Ring for Multiply {
    #[inline(always)]
    fn bytes(left: i8, right: i8) -> (i8, bool) {
        let product = i16::from(left) * i16::from(right);
        (product as i8, product != i16::from(product as i8))
    }

    /// Vector units do not report overflow, so the product is estimated in reals too.
    #[inline(always)]
    fn ints(left: i64, right: i64) -> (i64, bool) {
        (left.wrapping_mul(right), (left as f64 * right as f64).abs() > 9.223e18)
    }

    #[inline(always)]
    fn checked(left: i64, right: i64) -> Option<i64> {
        left.checked_mul(right)
    }

    fn bigs(left: &IBig, right: &IBig) -> IBig {
        big_product(left, right)
    }

    fn rationals(left: &Rational, right: &Rational) -> Rational {
        left * right
    }

    #[inline(always)]
    fn reals(left: f64, right: f64) -> f64 {
        left * right
    }
}

/// Combines atoms of mixed types. If there is a real among them, all are converted first.
fn reduce_mixed(atoms: &[Value], reals: fn(&[f64]) -> f64, integers: fn(&[Value]) -> Value) -> Value {
    if !atoms.iter().all(|atom| is_number(atom) || atom.is_fault()) {
        fault!("?A")
    } else if atoms.iter().any(Value::is_fault) {
        misfit(atoms, fault!("?A"))
    } else if atoms.iter().any(|atom| atom.as_real().is_some()) {
        Value::real(reals(&atoms.iter().filter_map(number::real).collect::<smallvec::SmallVec<[f64; 8]>>()))
    } else {
        integers(atoms)
    }
}

impl Reductive for Add {
    #[inline]
    fn reduce(items: Items<'_>) -> Value {
        match items {
            Items::Bool(items) => Value::int(sum_bytes(bools_as_bytes(items))),
            Items::Byte(items) => Value::int(sum_bytes(items)),
            Items::Int(items) => {
                let sum = sum_ints(items);
                i64::try_from(sum).map_or_else(|_| Value::big(sum.into()), Value::int)
            }
            Items::Real(items) => Value::real(sum_reals(items)),
            Items::Latin(_) | Items::Char(_) => fault!("?A"),
            Items::Boxed(atoms) => {
                reduce_mixed(atoms, sum_reals, |atoms| atoms.iter().cloned().fold(Value::int(0), add))
            }
        }
    }

    fn folds(item: &Value) -> bool {
        is_flat_numeric(item)
    }
}

impl Reductive for Multiply {
    #[inline]
    fn reduce(items: Items<'_>) -> Value {
        let reals = |items: &[f64]| items.iter().product();
        match items {
            Items::Bool(items) => Value::int(super::logic::all(items).into()),
            Items::Byte(items) => exact_product(items),
            Items::Int(items) => exact_product(items),
            Items::Real(items) => Value::real(reals(items)),
            Items::Latin(_) | Items::Char(_) => fault!("?A"),
            Items::Boxed(atoms) => reduce_mixed(atoms, reals, exact_product),
        }
    }

    fn folds(item: &Value) -> bool {
        is_flat_numeric(item)
    }
}

/// Multiplies by halves, so that big factors meet others of their own size.
fn exact_product<T: crate::Element>(items: &[T]) -> Value {
    fn by_halves<T: crate::Element>(items: &[T]) -> Value {
        if items.len() <= 32 {
            return items.iter().map(T::to_value).fold(Value::int(1), multiply);
        }
        let (front, back) = items.split_at(items.len() / 2);
        multiply(by_halves(front), by_halves(back))
    }
    if items.iter().any(|item| number::word(&item.to_value()) == Some(0)) {
        let is_rational = items.iter().any(|item| item.to_value().tag() == Tag::Rational);
        if is_rational { Value::rational(Rational::ZERO) } else { Value::int(0) }
    } else {
        by_halves(items)
    }
}

struct Divide;

impl Pervasive<2> for Divide {
    #[inline(always)]
    fn atoms([left, right]: [&Value; 2]) -> Value {
        if left.tag() == Tag::Rational || right.tag() == Tag::Rational {
            return divide_with_rational(left, right);
        }
        match (number::real(left), number::real(right)) {
            (Some(_), Some(0.0)) => fault!("?div"),
            (Some(a), Some(b)) if a.is_infinite() || b.is_infinite() => {
                Value::real(huge_ratio(left, right).unwrap_or(a / b))
            }
            (Some(a), Some(b)) => Value::real(a / b),
            _ => not_numbers([left, right]),
        }
    }

    #[inline(always)]
    fn arrays(operands: &mut Operands<'_, 2>) -> Value {
        match operands.storage() {
            Storage::Latin | Storage::Char | Storage::Boxed => operands.itemwise(),
            _ => operands.costing(2).map(|[a, b]: [f64; 2]| (a / b, b == 0.0)),
        }
    }
}

#[inline(never)]
fn divide_with_rational(left: &Value, right: &Value) -> Value {
    match Numbers::of(left, right) {
        Some(Numbers::Rationals(a, b)) => a.checked_div(&b).map_or_else(|| fault!("?div"), Value::rational),
        Some(Numbers::Reals(a, b)) => divide(Value::real(a), Value::real(b)),
        _ => not_numbers([left, right]),
    }
}

/// The ratio of two integers, which may be an ordinary real though they exceed every real.
#[cold]
fn huge_ratio(left: &Value, right: &Value) -> Option<f64> {
    let (dividend, divisor) = (number::integer(left)?, number::integer(right)?);
    // Scaled so that the integer quotient has more bits than a real keeps.
    let excess = number::bit_length(&dividend) as i64 - number::bit_length(&divisor) as i64 - 192;
    let scaled = if excess < 0 { &*dividend << -excess as usize } else { &*dividend >> excess as usize };
    Some(libm::scalbn((scaled / &*divisor).to_f64().value(), excess.clamp(-4000, 4000) as i32))
}

/// `abs`, or else `opposite`.
struct Sign<const ABS: bool>;

impl<const ABS: bool> Sign<ABS> {
    #[inline(always)]
    fn ints(number: i64) -> (i64, bool) {
        (if ABS { number.wrapping_abs() } else { number.wrapping_neg() }, number == i64::MIN)
    }

    #[inline(always)]
    fn reals(number: f64) -> f64 {
        if ABS { number.abs() } else { -number }
    }
}

impl<const ABS: bool> Pervasive<1> for Sign<ABS> {
    #[inline]
    fn atoms([atom]: [&Value; 1]) -> Value {
        match atom.view() {
            View::Real(number) => Value::real(Self::reals(number)),
            View::Rational(number) => Value::rational(if ABS { number.abs() } else { -number }),
            _ if let Some((result, false)) = number::word(atom).map(Self::ints) => Value::int(result),
            _ => match number::integer(atom) {
                Some(number) if ABS && *number >= IBig::ZERO => atom.clone(),
                Some(number) => Value::big(-&*number),
                None => not_numbers([atom]),
            },
        }
    }

    #[inline(always)]
    fn arrays(operands: &mut Operands<'_, 1>) -> Value {
        let bytes =
            |[item]: [i8; 1]| (if ABS { item.wrapping_abs() } else { item.wrapping_neg() }, item == i8::MIN);
        match operands.storage() {
            Storage::Bool | Storage::Byte if let Some(narrow) = operands.try_map(bytes) => narrow,
            Storage::Bool | Storage::Byte | Storage::Int => operands.map(|[item]| Self::ints(item)),
            Storage::Real => operands.map(|[item]| (Self::reals(item), false)),
            _ => operands.itemwise(),
        }
    }
}

/// `ceiling`, or else `floor`.
struct Round<const UP: bool>;

impl<const UP: bool> Round<UP> {
    /// Fails from 2^51 on. It needs no rounding instruction, which baseline x86-64 lacks.
    #[inline(always)]
    fn small(number: f64) -> (i64, bool) {
        let nearest = small_as_int(number);
        let back = number::small_as_real(nearest);
        let step = if UP { i64::from(back < number) } else { -i64::from(back > number) };
        let fits = number.abs() < (1u64 << 51) as f64;
        (nearest.wrapping_add(step), !fits)
    }

    #[cold]
    fn large(number: f64) -> Value {
        IBig::try_from(if UP { number.ceil() } else { number.floor() })
            .map_or_else(|_| fault!("?A"), Value::big)
    }
}

impl<const UP: bool> Pervasive<1> for Round<UP> {
    #[inline]
    fn atoms([atom]: [&Value; 1]) -> Value {
        match atom.view() {
            View::Real(number) if let (rounded, false) = Self::small(number) => Value::int(rounded),
            View::Real(number) => Self::large(number),
            View::Bool(truth) => Value::int(truth.into()),
            View::Int(_) | View::Big(_) => atom.clone(),
            View::Rational(number) => Value::big(if UP { number.ceiling() } else { number.floor() }),
            _ => not_numbers([atom]),
        }
    }

    #[inline(always)]
    fn arrays(operands: &mut Operands<'_, 1>) -> Value {
        match operands.storage() {
            Storage::Bool => operands.map(|[item]: [i8; 1]| (item, false)),
            Storage::Byte | Storage::Int => operands.values()[0].clone(),
            Storage::Real => operands.map(|[item]| Self::small(item)),
            _ => operands.itemwise(),
        }
    }
}

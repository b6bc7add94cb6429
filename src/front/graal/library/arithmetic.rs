//! Arithmetic, comparison and logic. What has a native form is compiled in line until it would fail.

use knarr_runtime::limits::refuse;
use knarr_runtime::numeric::real::{RealFunction, integer_power};
use knarr_runtime::primitives::{IntegerOp, Native};
use knarr_runtime::{Primitive, Value};

use super::{binary, int, real, unary};

fn fitting(result: Option<i64>) -> Value {
    Value::int(result.unwrap_or_else(|| refuse("integer overflow: the result does not fit 64 bits")))
}

fn require_divisor(is_zero: bool) {
    if is_zero {
        refuse("division by zero");
    }
}

/// Declares a primitive that applies to two integers or to two reals.
macro_rules! on_numbers {
    ($name:literal, $native:ident, |$a:ident, $b:ident| $on_integers:expr, $on_reals:expr) => {
        binary(&[$name], |$a, $b| match ($a.as_real(), real(&$b)) {
            (Some($a), $b) => $on_reals,
            _ => {
                let ($a, $b) = (int(&$a), int(&$b));
                $on_integers
            }
        })
        .native(Native::$native)
    };
    ($name:literal, $native:ident, $relation:tt) => {
        on_numbers!($name, $native, |a, b| Value::bool(a $relation b), Value::bool(a $relation b))
    };
}

pub static ADD: Primitive = on_numbers!("+", Add, |a, b| fitting(a.checked_add(b)), Value::real(a + b));
pub static SUBTRACT: Primitive =
    on_numbers!("-", Subtract, |a, b| fitting(a.checked_sub(b)), Value::real(a - b));
pub static MULTIPLY: Primitive =
    on_numbers!("*", Multiply, |a, b| fitting(a.checked_mul(b)), Value::real(a * b));
pub static LESS: Primitive = on_numbers!("<", Less, <);
pub static AT_MOST: Primitive = on_numbers!("<=", LessEqual, <=);
pub static GREATER: Primitive = on_numbers!(">", Greater, >);
pub static AT_LEAST: Primitive = on_numbers!(">=", GreaterEqual, >=);
pub static SAME_NUMBER: Primitive = on_numbers!("equals", Mate, ==);

/// For anything but reals, and sets that may both have several atoms.
pub static EQUAL: Primitive = binary(&["="], |a, b| Value::bool(a == b)).native(Native::Equal);
pub static LEAST: Primitive = binary(&["least"], |a, b| Value::int(int(&a).min(int(&b)))).native(Native::Min);

pub static DIVIDE: Primitive = binary(&["/"], |a, b| {
    require_divisor(real(&b) == 0.0);
    Value::real(real(&a) / real(&b))
})
.native(Native::Divide);

pub static DIV: Primitive = binary(&["div"], |a, b| {
    require_divisor(int(&b) == 0);
    fitting(int(&a).checked_div(int(&b)))
})
.native(Native::Integer(IntegerOp::Quotient));

pub static NEGATE: Primitive =
    unary(&["minus"], |a| a.as_real().map_or_else(|| fitting(int(&a).checked_neg()), |a| Value::real(-a)))
        .native(Native::Negate);
pub static ABS: Primitive =
    unary(&["abs"], |a| a.as_real().map_or_else(|| fitting(int(&a).checked_abs()), |a| Value::real(a.abs())))
        .native(Native::Abs);

pub static POWER: Primitive = binary(&["^"], power);
/// Only for a positive integer exponent: the native form knows no errors of zero.
pub static POSITIVE_POWER: Primitive = binary(&["positive power"], power).native(Native::Power);

fn power(base: Value, exponent: Value) -> Value {
    let number = |value: &Value| value.as_real().unwrap_or(int(value) as f64);
    if number(&base) == 0.0 && number(&exponent) <= 0.0 {
        refuse("zero has only positive powers");
    }
    match (base.as_int(), exponent.as_int()) {
        (Some(_), Some(..0)) => refuse("an integer to a negative power is no integer: make the base real"),
        (Some(base @ -1..=1), Some(times)) => Value::int(if times % 2 == 0 { base * base } else { base }),
        (Some(base), Some(times)) => {
            fitting(u32::try_from(times).ok().and_then(|times| base.checked_pow(times)))
        }
        (None, Some(times @ 0..)) => Value::real(integer_power(real(&base), times)),
        (None, Some(times)) => Value::real(1.0 / integer_power(real(&base), times.saturating_neg())),
        _ if real(&base) < 0.0 => {
            refuse("a negative number has no real powers: make the exponent an integer")
        }
        _ => Value::real(real(&base).powf(real(&exponent))),
    }
}

pub static TO_REAL: Primitive =
    unary(&["to real"], |a| Value::real(int(&a) as f64)).native(Native::Integer(IntegerOp::ToReal));
pub static ENTIER: Primitive = unary(&["entier"], |a| entier(real(&a))).native(Native::Floor);

fn entier(number: f64) -> Value {
    let limit = -(i64::MIN as f64);
    fitting((-limit..limit).contains(&number).then(|| number.floor() as i64))
}

/// Converts a number to the type of the model.
pub fn converted(number: Value, model: &Value) -> Value {
    match (number.as_int(), number.as_real()) {
        (Some(integer), _) if model.as_real().is_some() => Value::real(integer as f64),
        (_, Some(real)) if model.as_int().is_some() => entier(real + 0.5),
        _ => number,
    }
}

pub static SQRT: Primitive = unary(&["sqrt"], |a| match real(&a) {
    number if number < 0.0 => refuse("a negative number has no square root"),
    number => Value::real(number.sqrt()),
})
.native(Native::Sqrt);

pub static LN: Primitive = unary(&["ln"], |a| match real(&a) {
    ..=0.0 => refuse("only a positive number has a logarithm"),
    number => Value::real(RealFunction::Ln.of(number)),
})
.native(Native::Real(RealFunction::Ln));

macro_rules! function {
    ($name:literal, $function:ident) => {
        unary(&[$name], |a| Value::real(RealFunction::$function.of(real(&a))))
            .native(Native::Real(RealFunction::$function))
    };
}

pub static SIN: Primitive = function!("sin", Sin);
pub static COS: Primitive = function!("cos", Cos);
pub static ARCTAN: Primitive = function!("arctan", Arctan);
pub static EXP: Primitive = function!("exp", Exp);

pub static NOT: Primitive = unary(&["not"], |a| Value::bool(a.bits() == 0)).native(Native::Not);
pub static AND: Primitive =
    binary(&["and"], |a, b| Value::bool(a.bits() & b.bits() != 0)).native(Native::And);
pub static OR: Primitive = binary(&["or"], |a, b| Value::bool(a.bits() | b.bits() != 0)).native(Native::Or);

/// Takes a subscript less its lower bound, and the extent.
pub static WITHIN: Primitive = binary(&["subscript"], |offset, extent| match (int(&offset), int(&extent)) {
    (_, 0) => refuse("subscript out of bounds: the array is empty"),
    (below @ ..0, _) => {
        refuse(format!("subscript out of bounds: it is {} below the lower bound", below.unsigned_abs()))
    }
    (at, extent) if at >= extent => {
        refuse(format!("subscript out of bounds: it is {} above the upper bound", at - extent + 1))
    }
    _ => offset,
})
.native(Native::Integer(IntegerOp::Within));

/// Tells compiled code that a position is below a tally, as follows from the checks of its subscripts.
pub static INSIDE: Primitive =
    binary(&["position"], |position, _| position).native(Native::Integer(IntegerOp::Inside));

/// The number of subscripts from a lower bound to an upper.
pub static EXTENT: Primitive = binary(&["extent"], |lower, upper| {
    Value::int((i128::from(int(&upper)) - i128::from(int(&lower)) + 1).clamp(0, i64::MAX.into()) as i64)
});

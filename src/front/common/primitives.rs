//! Declaring the primitives that only lowered code calls, and reading the arguments that it passes.

use std::any::Any;

use knarr_runtime::primitives::{Effect, Role};
use knarr_runtime::{Host, Outcome, Primitive, Value};

type Names = &'static [&'static str];
type Hosted = fn(&dyn Host, &mut [Value]) -> Outcome;

/// An operation whose two arguments are never built into a pair.
pub const fn binary(names: Names, effect: Effect, run: fn(Value, Value) -> Value) -> Primitive {
    Primitive::binary(names, effect, |_| unreachable!("lowering passes two operands"), run)
}

/// An operation that takes any number of arguments, or needs the machine.
pub const fn hosted(names: Names, effect: Effect, run: Hosted) -> Primitive {
    Primitive::hosted(names, effect, Role::Operation, run)
}

/// Primitives that must run where they stand. They may stop the program, or use what it can change,
/// but touch no global of the IR.
pub mod outside {
    use super::{Effect, Hosted, Names, Primitive, Value};

    pub const fn unary(names: Names, run: fn(Value) -> Value) -> Primitive {
        Primitive::unary(names, Effect::Outside, run)
    }

    pub const fn binary(names: Names, run: fn(Value, Value) -> Value) -> Primitive {
        super::binary(names, Effect::Outside, run)
    }

    pub const fn hosted(names: Names, run: Hosted) -> Primitive {
        super::hosted(names, Effect::Outside, run)
    }
}

/// An argument that is known to be an integer of one word.
#[inline]
pub fn word(argument: &Value) -> i64 {
    argument.bits() as i64
}

/// An argument that lowering made from something of its own.
#[inline]
pub fn planted<T: Any>(argument: &Value) -> &T {
    argument.as_object().expect("lowering passes this object here")
}

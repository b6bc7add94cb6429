//! The primitives that checked programs are made of. Their arguments have the right types.

pub mod arithmetic;
pub mod border;
pub mod graphs;
pub mod input;
pub mod lists;
pub mod output;
pub mod properties;
pub mod sets;

use knarr_runtime::primitives::{Effect, Role};
use knarr_runtime::{Host, Outcome, Primitive, Value, View};

/// A primitive that may stop the program or look at the atoms, and so must run where it stands.
const fn unary(names: &'static [&'static str], run: fn(Value) -> Value) -> Primitive {
    Primitive::unary(names, Effect::Outside, run)
}

/// Like [`unary`], for two arguments.
const fn binary(names: &'static [&'static str], run: fn(Value, Value) -> Value) -> Primitive {
    Primitive::binary(names, Effect::Outside, |_| unreachable!("both arguments are always given"), run)
}

/// Like [`unary`], for any number of arguments.
const fn hosted(names: &'static [&'static str], run: fn(&dyn Host, &mut [Value]) -> Outcome) -> Primitive {
    Primitive::hosted(names, Effect::Outside, Role::Operation, run)
}

/// What a statement gives.
const DONE: Value = Value::int(0);

#[inline]
fn int(integer: &Value) -> i64 {
    integer.bits() as i64
}

#[inline]
fn real(real: &Value) -> f64 {
    f64::from_bits(real.bits())
}

fn text(alpha: &Value) -> &'static [u8] {
    if let View::Phrase(text) = alpha.view() { text.bytes() } else { b"" }
}

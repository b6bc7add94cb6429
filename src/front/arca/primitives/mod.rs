//! The primitives that lowered ARCA calls. No program can name them.

/// Declares primitives, each with the type of its result and a function of its arguments.
macro_rules! primitives {
    ($($(#[$doc:meta])* $name:ident -> $rule:ident = $form:ident $run:expr;)*) => {$(
        $(#[$doc])*
        pub static $name: knarr_runtime::Primitive =
            primitives!(@$form &[stringify!($name)], $run).rule(knarr_runtime::primitives::Rule::$rule);
    )*};
    (@unary $names:expr, $run:expr) => { knarr_runtime::Primitive::unary($names, $run) };
    (@binary $names:expr, $run:expr) => {
        knarr_runtime::Primitive::binary($names, |_| unreachable!("it is lowered on two operands"), $run)
    };
    (@many $names:expr, $run:expr) => {
        primitives!(@hosted $names, |_, arguments| {
            let run: fn(&mut [knarr_runtime::Value]) -> knarr_runtime::Value = $run;
            Ok(run(arguments))
        })
    };
    // None of them can reach a variable of the IR.
    (@hosted $names:expr, $run:expr) => {
        knarr_runtime::Primitive::hosted($names, knarr_runtime::primitives::Role::Operation, $run)
            .effect(knarr_runtime::primitives::Effect::Outside)
    };
}

pub mod algebra;
pub mod formulae;
pub mod output;

use std::any::Any;
use std::rc::Rc;

use knarr_runtime::Value;

/// An argument that is a bare machine word, with no modulus.
#[inline]
fn word(argument: &Value) -> i64 {
    argument.bits() as i64
}

/// An argument that the lowering made from something of its own.
#[inline]
fn shared<T: Any>(argument: &Value) -> &Rc<T> {
    argument.as_object().expect("the lowering passes this object here")
}

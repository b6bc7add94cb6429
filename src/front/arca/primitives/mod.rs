//! The primitives that lowered ARCA calls. No program can name them.

/// Declares primitives, each with its effect, the type of its result and a function of its arguments.
macro_rules! primitives {
    ($($(#[$doc:meta])* $name:ident: $effect:ident -> $rule:ident = $form:ident $run:expr;)*) => {$(
        $(#[$doc])*
        pub static $name: knarr_runtime::Primitive =
            primitives!(@$form &[stringify!($name)], knarr_runtime::primitives::Effect::$effect, $run)
                .rule(knarr_runtime::primitives::Rule::$rule);
    )*};
    (@unary $names:expr, $effect:expr, $run:expr) => { knarr_runtime::Primitive::unary($names, $effect, $run) };
    (@binary $names:expr, $effect:expr, $run:expr) => {
        knarr_runtime::Primitive::binary($names, $effect, |_| unreachable!("it is lowered on two operands"), $run)
    };
    (@many $names:expr, $effect:expr, $run:expr) => {
        primitives!(@hosted $names, $effect, |_, arguments| {
            let run: fn(&mut [knarr_runtime::Value]) -> knarr_runtime::Value = $run;
            Ok(run(arguments))
        })
    };
    (@hosted $names:expr, $effect:expr, $run:expr) => {
        knarr_runtime::Primitive::hosted($names, $effect, knarr_runtime::primitives::Role::Operation, $run)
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

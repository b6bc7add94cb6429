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
        crate::front::common::primitives::binary($names, $effect, $run)
    };
    (@many $names:expr, $effect:expr, $run:expr) => {
        primitives!(@hosted $names, $effect, |_, arguments| {
            let run: fn(&mut [knarr_runtime::Value]) -> knarr_runtime::Value = $run;
            Ok(run(arguments))
        })
    };
    (@hosted $names:expr, $effect:expr, $run:expr) => {
        crate::front::common::primitives::hosted($names, $effect, $run)
    };
}

pub mod algebra;
pub mod formulae;
pub mod output;

use std::any::Any;
use std::rc::Rc;

use knarr_runtime::Value;

use crate::front::common::primitives::{planted, word};

/// All that ARCA's lowering plants is counted.
#[inline]
fn shared<T: Any>(argument: &Value) -> &Rc<T> {
    planted(argument)
}

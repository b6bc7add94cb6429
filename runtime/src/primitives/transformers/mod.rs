//! The transformers that run in the library, and reach their operations through the machine.

pub mod grouping;
mod inner;
pub mod items;
mod kernels;
pub mod outer;
pub mod rank;
pub mod recursion;
pub mod reduce;

use crate::primitives::{Effect, Run};
use crate::{Host, Outcome, Primitive, Value, limits};

/// An operation that a transformer was given.
#[derive(Clone, Copy)]
pub struct Operation<'a> {
    host: &'a dyn Host,
    closure: &'a Value,
    /// The pure primitive that it is, which can be called without the machine.
    primitive: Option<&'static Primitive>,
}

impl<'a> Operation<'a> {
    /// Splits a transformer's arguments into its operations and its array.
    pub fn all<const N: usize>(host: &'a dyn Host, arguments: &'a mut [Value]) -> ([Self; N], Value) {
        let array = std::mem::take(&mut arguments[N]);
        let arguments = &*arguments;
        let is_plain = |primitive: &&Primitive| {
            primitive.effect == Effect::Pure && matches!(primitive.run, Run::Unary(_) | Run::Binary(..))
        };
        let operation =
            |closure| Self { host, closure, primitive: host.primitive_of(closure).filter(is_plain) };
        (std::array::from_fn(|number| operation(&arguments[number])), array)
    }

    #[inline]
    pub fn apply(&self, argument: Value) -> Outcome {
        limits::check_stack();
        match self.primitive {
            Some(primitive) => Ok(primitive.call(argument)),
            None => self.host.apply(self.closure, argument),
        }
    }

    #[inline]
    pub fn apply_pair(&self, left: Value, right: Value) -> Outcome {
        limits::check_stack();
        match self.primitive {
            Some(primitive) => Ok(primitive.call_pair(left, right)),
            None => self.host.apply(self.closure, Value::pair(left, right)),
        }
    }

    /// Whether this is the primitive with one of these names.
    fn is_any(&self, names: &[&str]) -> bool {
        self.primitive.is_some_and(|primitive| names.iter().any(|name| primitive.names.contains(name)))
    }
}

/// The array of the outcomes for each item, from first to last.
fn each(array: &Value, mut work: impl FnMut(Value) -> Outcome) -> Outcome {
    let mut results = Value::null();
    for item in array.iter() {
        results.push_expecting(work(item)?, array.tally());
    }
    Ok(results.with_shape(array.shape()))
}

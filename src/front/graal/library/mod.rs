//! The primitives that checked programs are made of. Their arguments have the right types.

pub mod arithmetic;
pub mod border;
pub mod graphs;
pub mod input;
pub mod lists;
pub mod output;
pub mod properties;
pub mod sets;

use knarr_runtime::{Value, View};

use crate::front::common::primitives::outside::{binary, hosted, unary};
use crate::front::common::primitives::word as int;

/// What a statement gives.
const DONE: Value = Value::int(0);

#[inline]
fn real(real: &Value) -> f64 {
    f64::from_bits(real.bits())
}

fn text(alpha: &Value) -> &'static [u8] {
    if let View::Phrase(text) = alpha.view() { text.bytes() } else { b"" }
}

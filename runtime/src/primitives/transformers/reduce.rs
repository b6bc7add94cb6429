//! Putting an operation between the items of an array.

use super::{Operation, kernels};
use crate::primitives::{Native, with_native};
use crate::{Outcome, Primitive, Value, fault, limits};

/// The primitive that gives the whole reduction by this operation in one call, if there is one.
pub(super) fn reductive(operation: &Operation) -> Option<&'static Primitive> {
    whole_form(operation.primitive?)
}

pub fn whole_form(primitive: &'static Primitive) -> Option<&'static Primitive> {
    use Native::{Add, And, Link, Max, Min, Multiply, Or};
    match (primitive.native, primitive.name()) {
        (_, "plus") => Some(with_native(Add)),
        (_, "times") => Some(with_native(Multiply)),
        (Some(Add | Multiply | Max | Min | And | Or | Link), _) | (_, "xor") => Some(primitive),
        _ => None,
    }
}

/// The reduction of the first `count` items, of which there is at least one, from the right.
fn fold_right(operation: &Operation, array: &Value, count: usize) -> Outcome {
    (0..count - 1).try_rfold(array.item(count - 1), |result, at| operation.apply_pair(array.item(at), result))
}

pub fn reduce([operation]: [Operation; 1], array: Value) -> Outcome {
    match reductive(&operation) {
        Some(primitive) => Ok(primitive.call(array)),
        None if array.is_empty() => Ok(fault!("?identity")),
        None => fold_right(&operation, &array, array.tally()),
    }
}

/// The reduction of each prefix.
pub fn accumulate([operation]: [Operation; 1], array: Value) -> Outcome {
    if let Some(primitive) = reductive(&operation) {
        return Ok(running(primitive, &array));
    }
    let results: Outcome = (1..=array.tally()).map(|count| fold_right(&operation, &array, count)).collect();
    Ok(results?.with_shape(array.shape()))
}

/// The reduction of each prefix by a reductive primitive, which carries its result along from the left.
pub fn running(primitive: &Primitive, array: &Value) -> Value {
    let general = || {
        let mut results = Value::null();
        for (at, item) in array.iter().enumerate() {
            limits::check_stack();
            let result = if at == 0 { item } else { primitive.call_pair(results.item(at - 1), item) };
            results.push_expecting(result, array.tally());
        }
        results
    };
    kernels::scan(primitive, array).unwrap_or_else(general).with_shape(array.shape())
}

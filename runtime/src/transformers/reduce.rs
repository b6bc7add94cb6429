//! Putting an operation between the items of an array.

use super::{Operation, kernels};
use crate::primitives::{Native, with_native};
use crate::{Outcome, Primitive, Value, fault};

/// The primitive that gives the whole reduction by this operation in one call, if there is one.
pub(super) fn reductive(operation: &Operation) -> Option<&'static Primitive> {
    use Native::{Add, And, Link, Max, Min, Multiply, Or};
    let primitive = operation.primitive?;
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

/// The reduction of each prefix. A reductive primitive carries its result along from the left.
pub fn accumulate([operation]: [Operation; 1], array: Value) -> Outcome {
    let (tally, reductive) = (array.tally(), reductive(&operation));
    if let Some(results) = reductive.and_then(|primitive| kernels::scan(primitive, &array)) {
        return Ok(results.with_shape(array.shape()));
    }
    let mut results = Value::null();
    for at in 0..tally {
        let result = match reductive {
            Some(_) if at > 0 => operation.apply_pair(results.item(at - 1), array.item(at))?,
            _ => fold_right(&operation, &array, at + 1)?,
        };
        results.push_expecting(result, tally);
    }
    Ok(results.with_shape(array.shape()))
}

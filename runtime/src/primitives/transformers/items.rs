//! Transformers that apply an operation to atoms, items, or rows with columns.

use super::{Operation, each, reduce};
use crate::structure::{axes, build, mask, measure, nest};
use crate::{Outcome, Storage, Value, fault, limits};

/// Applies the operation to the outermost parts that `is_end` accepts.
pub fn descend(operation: &Operation, array: Value, is_end: fn(&Value) -> bool) -> Outcome {
    limits::check_stack();
    if is_end(&array) {
        operation.apply(array)
    } else {
        each(&array, |item| descend(operation, item, is_end))
    }
}

pub fn filter([test]: [Operation; 1], array: Value) -> Outcome {
    Ok(mask::sublist(each(&array, |item| test.apply(item))?, array))
}

pub fn inner([reduce, combine]: [Operation; 2], argument: Value) -> Outcome {
    let Ok((left, right)) = argument.into_pair() else { return Ok(fault!("?op_parameter")) };
    if let Some(f) = reduce.primitive.and_then(|primitive| primitive.native)
        && let Some(g) = reduce::reductive(&combine).and_then(|primitive| primitive.native)
        && let Some(product) = super::inner::inner(f, g, &left, &right)
    {
        return Ok(product);
    }
    let columns = if right.valence() < 2 { build::single(right) } else { axes::split(Value::int(0), right) };
    let rows = nest::rows(left);
    let shape = [rows.shape(), columns.shape()].concat();
    let tally = Value::tally_of(&shape);
    let is_pervasive = combine.is_any(&["+", "plus", "*", "times", "-", "and", "or", "max", "min", "match"]);
    let mut results = Value::null();
    for row in rows.iter() {
        for column in columns.iter() {
            let is_flat =
                |list: &Value| list.storage() != Storage::Boxed && !list.is_empty() && !list.is_atom();
            let combined =
                if is_pervasive && row.shape() == column.shape() && is_flat(&row) && is_flat(&column) {
                    combine.apply_pair(row.clone(), column)?
                } else {
                    let pairs = nest::pack(Value::pair(row.clone(), column));
                    if measure::is_simple(&pairs) { pairs } else { each(&pairs, |pair| combine.apply(pair))? }
                };
            results.push_expecting(reduce.apply(combined)?, tally);
        }
    }
    Ok(results.with_shape(&shape))
}

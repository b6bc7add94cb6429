//! Transformers that apply an operation to atoms, items, groups, or rows with columns.

use super::{Operation, each, reduce};
use crate::structure::{axes, build, mask, measure, nest};
use crate::{Buffer, Element, Outcome, Storage, Value, fault, limits, sets, with_items};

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

pub fn by_key([operation]: [Operation; 1], argument: Value) -> Outcome {
    let Ok((keys, data)) = argument.into_pair() else { return Ok(fault!("?BYKEY transform expects a pair")) };
    if keys.tally() > data.tally() {
        return Ok(fault!("?conform"));
    }
    let classes = sets::classify(&keys);
    with_items!(data, items => groups(&classes, items))
        .iter_mut()
        .map(|group| operation.apply(std::mem::take(group)))
        .collect()
}

/// The list of the items of each class. Classes are numbered in the order in which they first appear.
fn groups<T: Element>(classes: &[i64], items: &[T]) -> Buffer<Value> {
    let mut sizes = Buffer::<i64>::default();
    for &class in classes {
        match sizes.get_mut(class as usize) {
            Some(size) => *size += 1,
            None => sizes.push(1),
        }
    }
    let mut groups: Vec<Buffer<T>> = sizes.iter().map(|&size| Buffer::with_capacity(size as usize)).collect();
    classes.iter().zip(items).for_each(|(&class, item)| groups[class as usize].push(item.clone()));
    groups.into_iter().map(Buffer::into_list).collect()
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

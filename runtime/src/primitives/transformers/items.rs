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
    let sizes = class_sizes(&classes);
    if operation.is_any(&["tally"]) {
        return Ok(sizes.into_list());
    }
    with_items!(data, items => groups(&classes, &sizes, items))
        .iter_mut()
        .map(|group| operation.apply(std::mem::take(group)))
        .collect()
}

/// Classes are numbered in the order in which they first appear.
fn class_sizes(classes: &[i64]) -> Buffer<i64> {
    let count = classes.iter().max().map_or(0, |&last| last as usize + 1);
    let mut sizes = Buffer::filled(0, count);
    let tallies = &mut *sizes;
    classes.iter().for_each(|&class| tallies[class as usize] += 1);
    sizes
}

/// The list of the items of each class.
fn groups<T: Element>(classes: &[i64], sizes: &[i64], items: &[T]) -> Buffer<Value> {
    let mut groups: Vec<Buffer<T>> = sizes.iter().map(|&size| Buffer::with_capacity(size as usize)).collect();
    let mut slots: Vec<_> = groups.iter_mut().map(|group| group.spare_capacity_mut().iter_mut()).collect();
    for (&class, item) in classes.iter().zip(items) {
        slots[class as usize].next().expect("a group has room for its items").write(item.clone());
    }
    assert!(classes.len() <= items.len());
    let filled = |(mut group, &size): (Buffer<T>, &i64)| {
        // SAFETY: it has been given an item for each member of its class.
        unsafe { group.set_len(size as usize) };
        group.into_list()
    };
    groups.into_iter().zip(sizes).map(filled).collect()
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

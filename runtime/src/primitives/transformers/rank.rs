//! Applying an operation to the parts of an array along some of its axes.

use super::reduce::{reduce, reductive};
use super::{Operation, each, kernels};
use crate::primitives::not_a_pair;
use crate::structure::{Shape, axes, build, integers, join, measure, nest, window};
use crate::{Outcome, Primitive, Storage, Tag, Value, fault};

/// What is done to each part: an operation, or the reduction by it.
#[derive(Clone, Copy)]
pub enum Work<'a> {
    Apply(Operation<'a>),
    Reduce(Operation<'a>),
}

impl Work<'_> {
    fn on(self, part: Value) -> Outcome {
        match self {
            Self::Apply(operation) => operation.apply(part),
            Self::Reduce(operation) => reduce([operation], part),
        }
    }

    /// The reductive primitive that does this work, if one does.
    fn reduction(self) -> Option<&'static Primitive> {
        match self {
            Self::Apply(operation) if operation.is_any(&["plus", "times"]) => None,
            Self::Apply(operation) | Self::Reduce(operation) => reductive(&operation),
        }
    }
}

pub fn rank([operation]: [Operation; 1], argument: Value) -> Outcome {
    let (count, array) = match argument.into_pair() {
        Ok(pair) => pair,
        Err(other) => return Ok(not_a_pair(other, "?argument to a RANK transform must be a pair")),
    };
    match integers(&count).as_deref() {
        Some(&[count]) => {
            on_last_axes(Work::Apply(operation), usize::try_from(count).unwrap_or(usize::MAX), array)
        }
        _ => Ok(fault!("?invalid left arg to RANK transform")),
    }
}

/// How Q'Nial would hold a result: as a flat array of one kind, a phrase, a fault, or none of those.
fn representation(result: &Value) -> Tag {
    let is_flat = |kind: &Tag| result.is_atom() || *kind <= Tag::Char;
    measure::common_kind(result).filter(is_flat).unwrap_or(Tag::Array)
}

/// Works on each part made of the last `count` axes. The results must agree in shape and in kind.
pub fn on_last_axes(work: Work, count: usize, array: Value) -> Outcome {
    let Some(kept) = array.valence().checked_sub(count) else {
        return Ok(fault!("?left arg to RANK transform out of range"));
    };
    if array.is_empty() {
        return Ok(array);
    }
    if count == 0 {
        let results = each(&array, |item| work.on(build::single(item)))?;
        return Ok(if array.is_atom() { results } else { nest::mix(results) });
    }
    if kept == 0 {
        return work.on(array);
    }
    let (outer, inner) = array.shape().split_at(kept);
    let size = Value::tally_of(inner);
    let reduction = work.reduction();
    if let Some(results) = reduction.and_then(|primitive| kernels::reduce_rows(primitive, &array, size)) {
        return Ok(results.with_shape(outer));
    }
    let may_cut = array.storage() == Storage::Boxed && reduction.is_none() && matches!(work, Work::Apply(_));
    let mut model: Option<(Shape, Option<Tag>)> = None;
    let mut items = Value::null();
    for start in (0..array.tally()).step_by(size) {
        let part = window::run(array.clone(), start..start + size).with_shape(inner);
        let storage = part.storage();
        let result = work.on(part)?;
        // A part of a mixed array counts as mixed, and so may a result that was cut from it.
        let may_be_mixed = may_cut && storage != Storage::Boxed && !result.is_atom();
        let kind = (!may_be_mixed).then(|| representation(&result));
        let (shape, first_kind) = model.get_or_insert_with(|| {
            items =
                Value::empty_list(result.storage(), Value::tally_of(&[array.tally() / size, result.tally()]));
            (result.shape().into(), kind)
        });
        if !result.has_shape(shape) || kind.zip(*first_kind).is_some_and(|(kind, first)| kind != first) {
            return Ok(fault!("?inconsistent results in RANK transform"));
        }
        items = join::link_pair(items, result);
    }
    let inner = model.map(|(shape, _)| shape).unwrap_or_default();
    Ok(items.with_shape(&[outer, &inner].concat()))
}

/// The list of the reductions of a table's columns, where a loop over its rows can find them.
fn reduced_columns(work: Work, table: &Value) -> Option<Value> {
    kernels::reduce_columns(work.reduction().filter(|_| !table.is_empty())?, table)
}

pub fn by_columns([operation]: [Operation; 1], array: Value) -> Outcome {
    let work = Work::Apply(operation);
    match reduced_columns(work, &array) {
        Some(results) => Ok(results),
        None => on_last_axes(work, 1, axes::transpose(array)).map(axes::transpose),
    }
}

pub fn reduce_columns([operation]: [Operation; 1], array: Value) -> Outcome {
    let work = Work::Reduce(operation);
    if let Some(results) = reduced_columns(work, &array) {
        return Ok(results);
    }
    let item_axes = build::range(0, array.iter().next().map_or(0, |item| item.valence()));
    on_axes(work, &array.valence().saturating_sub(2).into(), &item_axes, array)
}

pub fn partition([operation]: [Operation; 1], argument: Value) -> Outcome {
    let Ok((axes, array)) = argument.into_pair() else { return Ok(fault!("?op_parameter")) };
    if !(1..=2).contains(&axes.tally()) {
        return Ok(fault!("invalid left arg of PARTITION transform"));
    }
    on_axes(Work::Apply(operation), &axes.item(0), &axes.item(axes.tally() - 1), array)
}

/// Works on the parts along the axes `from`, and puts the axes of the results at the places `to`.
fn on_axes(work: Work, from: &Value, to: &Value, array: Value) -> Outcome {
    if array.is_empty() {
        return Ok(array);
    }
    let valence = array.valence();
    let named = |axis: &usize| from.iter().any(|item| item == Value::from(*axis));
    let others: Value = (0..valence).filter(|axis| !named(axis)).map(Value::from).collect();
    let order = join::link_pair(others, from.clone());
    let results = on_last_axes(work, from.tally(), axes::fuse(order, array))?;
    Ok(if to.shape() == [0] && results.valence() == 0 {
        results.item(0)
    } else if to.tally() + valence == results.valence() + from.tally() {
        axes::moved_from_last(to, results)
    } else {
        fault!("left arg incompatible with function in PARTITION transform")
    })
}

//! Linear algebra on lists and tables of numbers. Results are real, unless rationals make them exact.

mod elimination;
mod exact;
mod product;
mod tile;

use std::borrow::Cow;

pub use self::elimination::TOLERANCE;
use super::number;
use crate::structure::Shape;
use crate::{Buffer, Items, Value, fault, limits};

/// The items as reals, if all are numbers.
pub(crate) fn reals(array: &Value) -> Option<Cow<'_, [f64]>> {
    if let Items::Real(items) = array.items() {
        return Some(Cow::Borrowed(items));
    }
    limits::check_memory(array.tally() * size_of::<f64>());
    match array.items() {
        Items::Bool(items) => Some(items.iter().map(|&item| item.into()).collect()),
        Items::Byte(items) => Some(items.iter().map(|&item| item.into()).collect()),
        Items::Int(items) => Some(items.iter().map(|&item| item as f64).collect()),
        _ => array.iter().map(|item| number::real(&item)).collect(),
    }
}

fn is_nested(array: &Value) -> bool {
    array.as_slice::<Value>().is_some_and(|items| !items.iter().all(Value::is_atom))
}

/// Fails with the fault for the first of these conditions that holds.
macro_rules! refuse_if {
    ($($condition:expr => $text:literal),* $(,)?) => {
        $(if $condition {
            return fault!($text);
        })*
    };
}

pub fn inner_product(left: Value, right: Value) -> Value {
    refuse_if! {
        left.valence() > 2 || right.valence() > 2 => "?incorrect valence in innerproduct",
        is_nested(&right) => "?arg not simple in innerproduct",
    }
    let Some(mut b) = reals(&right) else { return fault!("?second arg not numeric type in innerproduct") };
    refuse_if!(is_nested(&left) => "?first arg not simple in innerproduct");
    let Some(mut a) = reals(&left) else { return fault!("?first arg not numeric type in innerproduct") };
    let (left_depth, rows) = left.shape().split_last().unzip();
    let (right_depth, columns) = right.shape().split_first().unzip();
    let depth = *left_depth.or(right_depth).unwrap_or(&1);
    refuse_if!(right_depth.is_some_and(|&other| other != depth) => "?conform error in innerproduct");
    let (rows, columns) = (rows.unwrap_or_default(), columns.unwrap_or_default());
    let width = columns.first().copied().unwrap_or(1);
    let shape: Shape = rows.iter().chain(columns).copied().collect();
    if let Some(items) = exact::items([&left, &right]) {
        return exact::product(items, depth, width, &shape);
    }
    let mut results = Buffer::filled(0.0, Value::tally_of(&shape));
    if !results.is_empty() && depth > 0 {
        // A lone number stands for a list as long as is needed.
        for (atom, items) in [(&left, &mut a), (&right, &mut b)] {
            if atom.is_atom() {
                *items = Cow::Owned(vec![items[0]; depth]);
            }
        }
        product::accumulate(
            product::Block::new(&a, depth, depth),
            product::Block::new(&b, width, width),
            &mut results,
            width,
        );
    }
    results.into_array(&shape)
}

pub fn inverse(matrix: Value) -> Value {
    let &[size, columns] = matrix.shape() else { return fault!("?incorrect valence in inverse") };
    refuse_if! {
        size != columns => "?matrix is not square in inverse",
        is_nested(&matrix) => "?arg not simple in inverse",
    }
    if let Some([coefficients]) = exact::items([&matrix]) {
        return exact::solve(&coefficients, &exact::identity(size), matrix.shape());
    }
    let Some(coefficients) = reals(&matrix) else { return fault!("?arg not numeric type in inverse") };
    let mut identity = Buffer::filled(0.0, size * size);
    identity.iter_mut().step_by(size + 1).for_each(|one| *one = 1.0);
    solved(&coefficients, identity, matrix.shape())
}

pub fn solve(matrix: Value, sides: Value) -> Value {
    refuse_if! {
        matrix.valence() != 2 || sides.valence() > 2 => "?incorrect valence in solve",
        matrix.shape()[0] != matrix.shape()[1] || sides.shape().first() != matrix.shape().first()
            => "?shapes do not conform in solve",
        is_nested(&matrix) => "?first arg not simple in solve",
        is_nested(&sides) => "?second arg not simple in solve",
    }
    if let Some([coefficients, known]) = exact::items([&matrix, &sides]) {
        return exact::solve(&coefficients, &known, sides.shape());
    }
    let Some(coefficients) = reals(&matrix) else { return fault!("?first arg not numeric type in solve") };
    let Some(known) = reals(&sides) else { return fault!("?second arg not numeric type in solve") };
    solved(&coefficients, Buffer::from(&*known), sides.shape())
}

fn solved(coefficients: &[f64], mut sides: Buffer<f64>, shape: &[usize]) -> Value {
    match elimination::solve(&mut Buffer::from(coefficients), shape[0], &mut sides) {
        Some(()) => sides.into_array(shape),
        None => fault!("?singular matrix"),
    }
}

#[cfg(test)]
mod tests;

//! Vectors of any dimension.

use super::integers::{coerced, integer, narrow, overflow, place, principal, rounded};
use super::{Refusal, UNIT, owned, words};
use knarr_runtime::{Buffer, Value, limits};

pub(super) fn vector(modulus: i64, components: impl Iterator<Item = i64>) -> Value {
    let mut vector = Buffer::with_capacity(components.size_hint().0.saturating_add(1));
    vector.push(modulus);
    vector.extend(components);
    vector.into_list()
}

/// The components in a modulus, which is the vector's own unless that is 0.
pub(super) fn components(vector: &[i64], modulus: i64) -> impl Iterator<Item = i64> {
    let change = if vector[0] == modulus { 0 } else { modulus };
    vector[1..].iter().map(move |&component| coerced(component, change))
}

pub fn coerce(value: &Value, modulus: i64) -> Value {
    match words(value)[0] {
        own if own == modulus => value.clone(),
        0 => vector(modulus, components(words(value), modulus)),
        own => Refusal::Modulus.raise(own, modulus),
    }
}

/// The components of all the vectors, in order.
pub fn concatenate(vectors: &[Value]) -> Value {
    let filled = || vectors.iter().map(words).filter(|vector| vector.len() > 1);
    let modulus = filled().fold(0, |modulus, vector| Refusal::Moduli.common(modulus, vector[0]));
    let mut all = Buffer::with_capacity(vectors.iter().map(|it| it.tally() - 1).sum::<usize>() + 1);
    all.push(modulus);
    filled().for_each(|vector| all.extend(components(vector, modulus)));
    all.into_list()
}

/// The integers from `first` to `last`, if there are any.
pub fn run(modulus: i64, first: i64, last: i64) -> Value {
    let count = (i128::from(last) - i128::from(first) + 1).clamp(0, i64::MAX.into()) as i64;
    vector(modulus, (0..count).map(|step| first + step))
}

pub fn interval(first: i64, last: i64) -> Value {
    if first > last {
        limits::refuse(format!("the interval {first}..{last} is empty"));
    }
    run(0, first, last)
}

fn common_modulus_of_like(left: &[i64], right: &[i64]) -> i64 {
    Refusal::Dimensions.unless_same(left.len() as i64 - 1, right.len() as i64 - 1);
    Refusal::Moduli.common(left[0], right[0])
}

pub fn sum(left: &[i64], right: &[i64]) -> Value {
    let modulus = common_modulus_of_like(left, right);
    // A plain integer beside a length counts units.
    let exact = |vector: &[i64], at: usize| {
        i128::from(vector[at]) * i128::from(if modulus == 1 && vector[0] == 0 { UNIT } else { 1 })
    };
    let sums = (1..left.len()).map(|at| exact(left, at) + exact(right, at));
    vector(modulus, sums.map(|sum| if modulus > 1 { principal(sum, modulus) } else { narrow(sum) }))
}

/// What an exact product of integers of these moduli comes to.
#[inline]
fn settled(product: i128, left: i64, right: i64) -> i64 {
    match (left, right) {
        (1, 1) => narrow(rounded(product, UNIT.into())),
        (0 | 1, 0 | 1) => narrow(product),
        _ => principal(product, left.max(right)),
    }
}

pub fn times(scalar: &[i64], by: &[i64]) -> Value {
    let product = |&component: &i64| settled(i128::from(scalar[1]) * i128::from(component), scalar[0], by[0]);
    vector(Refusal::Moduli.common(scalar[0], by[0]), by[1..].iter().map(product))
}

pub fn inner_product(left: &[i64], right: &[i64]) -> Value {
    let modulus = common_modulus_of_like(left, right);
    let total = left[1..].iter().zip(&right[1..]).fold(0i128, |total, (&a, &b)| {
        let total = total.checked_add(i128::from(a) * i128::from(b)).unwrap_or_else(|| overflow());
        if modulus > 1 { principal(total, modulus).into() } else { total }
    });
    integer(modulus, settled(total, left[0], right[0]))
}

pub(super) fn equal(left: &[i64], right: &[i64]) -> bool {
    let modulus = left[0].max(right[0]);
    let coercible = left[0] == right[0] || left[0].min(right[0]) == 0;
    coercible && left.len() == right.len() && components(left, modulus).eq(components(right, modulus))
}

/// The vector after a run of assignments, each an index and then an integer.
pub fn edit(value: &Value, edits: &[Value]) -> Value {
    let mut vector = owned(value.clone());
    for [index, component] in edits.as_chunks().0 {
        let place = place(index, vector.len() - 1);
        let modulus = Refusal::Moduli.common(vector[0], words(component)[0]);
        if modulus != vector[0] {
            vector = owned(coerce(&vector.into_list(), modulus));
        }
        vector[place] = words(&coerce(component, modulus))[1];
    }
    vector.into_list()
}

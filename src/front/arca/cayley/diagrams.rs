//! Whole diagrams: a list of the points, and then of each colour.

use super::integers::place_of;
use super::{Points, Refusal, colours, vectors, words};
use knarr_runtime::{Buffer, Value, limits};

fn parts(diagram: &Value) -> &[Value] {
    diagram.as_slice().expect("a diagram is a list of lists")
}

pub fn points(diagram: &Value) -> &Value {
    &parts(diagram)[0]
}

pub fn colours(diagram: &Value) -> &[Value] {
    &parts(diagram)[1..]
}

pub fn assemble(points: Value, colours: impl IntoIterator<Item = Value>) -> Value {
    std::iter::once(points).chain(colours).collect()
}

/// The diagram with only the colours at these positions.
pub fn select(diagram: &Value, positions: &[i64]) -> Value {
    assemble(points(diagram).clone(), positions.iter().map(|&it| colours(diagram)[it as usize].clone()))
}

/// The bare list of the places that a vector's components mean in a diagram of this size.
pub fn places(indices: &[i64], size: usize) -> Value {
    let places: Buffer<i64> = indices[1..].iter().map(|&it| place_of(indices[0], it, size) as i64).collect();
    if places.is_empty() {
        Refusal::NoVertices.raise(0, 0);
    }
    let mut sorted = Buffer::from(&places[..]);
    sorted.sort_unstable();
    if let Some(twice) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
        limits::refuse(format!("the vertices of a subdiagram must differ, but {} comes twice", twice[0]));
    }
    places.into_list()
}

pub fn restrict(diagram: &Value, indices: &Value) -> Value {
    let all = Points::of(points(diagram));
    let places = places(words(indices), all.size());
    let edges = colours(diagram).iter().map(|colour| colours::restrict(words(colour), words(&places)));
    assemble(all.restrict(words(&places)), edges)
}

/// The two have equally many colours.
pub fn join(left: &Value, right: &Value) -> Value {
    let edges = colours(left).iter().zip(colours(right)).map(|(a, b)| colours::join(words(a), words(b)));
    assemble(Points::of(points(left)).join(Points::of(points(right))), edges)
}

pub fn product(left: &Value, right: &Value) -> Value {
    let [outer, inner] = [left, right].map(|factor| Points::of(points(factor)));
    let first = colours(left).iter().map(|colour| colours::spread(words(colour), 1, inner.size()));
    let second = colours(right).iter().map(|colour| colours::spread(words(colour), outer.size(), 1));
    assemble(outer.product(inner), first.chain(second))
}

pub(super) fn equal(left: &Value, right: &Value) -> bool {
    let [a, b] = [left, right].map(|diagram| Points::of(points(diagram)));
    a.size() == b.size()
        && colours(left) == colours(right)
        && a.iter().zip(b.iter()).all(|(a, b)| vectors::equal(a, b))
}

//! The data algebra of Cayley diagrams: residues, vectors, partial permutations and diagrams.
//!
//! Each is a flat list of words, which generated code reads directly:
//!
//! | What | Words |
//! |---|---|
//! | Vector | The modulus, then the components. A residue is its principal value, a length its steps |
//! | Integer | As a vector of one component |
//! | Colour | The degree, then the image of each place, or 0 for none |
//! | Colour of degree 0 | 0, then pairs of a source and its image, by rising source |
//! | Points | See [`Points`] |
//!
//! So place `i`, counted from 1, is at position `i`. A diagram is the list of its points and then
//! its colours. Whatever has no value ends the action, through [`knarr_runtime::limits::refuse`].

pub mod colours;
pub mod diagrams;
pub mod geometry;
pub mod integers;
mod points;
pub mod recent;
mod refusal;
#[cfg(test)]
mod tests;
mod text;
pub mod vectors;

pub use points::Points;
pub use refusal::Refusal;
pub use text::show;

use knarr_runtime::{Buffer, Value};

/// The grid steps in a length of one unit.
pub const UNIT: i64 = 10_000;

/// What a value stands for. Its words do not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Integer,
    Vector,
    Colour,
    Diagram,
    Truth,
}

#[inline]
pub fn words(value: &Value) -> &[i64] {
    value.as_slice().expect("the algebra's values are lists of words")
}

/// A first word, and then zeros.
fn headed(first: i64, zeros: usize) -> Buffer<i64> {
    let mut list = Buffer::filled(0, zeros.saturating_add(1));
    list[0] = first;
    list
}

/// The words of a list, to be changed: in place if nothing else holds it.
fn owned(list: Value) -> Buffer<i64> {
    list.into_buffer().unwrap_or_else(|shared| words(&shared).into())
}

impl Sort {
    /// What a variable of this weight starts as.
    pub fn initial(self, weight: i64) -> Value {
        match self {
            Self::Integer => integers::integer(weight, integers::coerced(0, weight)),
            Self::Vector => headed(0, weight as usize).into_list(),
            _ => headed(weight, weight as usize).into_list(),
        }
    }

    /// The value coerced to a declared weight: a modulus, a dimension, a degree or a size.
    pub fn fit(self, value: &Value, weight: i64) -> Value {
        match self {
            Self::Integer => return vectors::coerce(value, weight),
            Self::Colour => return colours::coerce(value, weight),
            Self::Vector => Refusal::Dimension.unless_same(value.tally() as i64 - 1, weight),
            _ => Refusal::Size.unless_same(Points::of(diagrams::points(value)).size() as i64, weight),
        }
        value.clone()
    }

    /// Whether two values are the same once they have been coerced.
    pub fn equal(self, left: &Value, right: &Value) -> bool {
        match self {
            Self::Integer | Self::Vector => vectors::equal(words(left), words(right)),
            Self::Colour => colours::equal(left, right),
            Self::Diagram => diagrams::equal(left, right),
            Self::Truth => left == right,
        }
    }
}

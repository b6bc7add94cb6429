//! The vertices of a diagram, in one list of words.

use super::integers::coerced;
use super::vectors::components;
use super::{Refusal, headed, owned, words};
use knarr_runtime::{Buffer, Value, limits};

/// The size and the dimension, and then each vector's words.
///
/// Where dimensions differ, the second word is negative, and is followed by where each vector
/// starts and where the last ends.
#[derive(Clone, Copy)]
pub struct Points<'a>(&'a [i64]);

const RAGGED: i64 = -1;

impl<'a> Points<'a> {
    /// The position of the first vector, when all have one dimension.
    pub const START: usize = 2;

    pub fn of(value: &'a Value) -> Self {
        Self(words(value))
    }

    pub fn size(self) -> usize {
        self.0[0] as usize
    }

    fn dimension(self) -> Option<usize> {
        self.0[1].try_into().ok()
    }

    /// The vector at a place, counted from 1.
    #[inline]
    pub fn get(self, place: usize) -> &'a [i64] {
        match self.dimension() {
            Some(dimension) => &self.0[Self::START + (place - 1) * (dimension + 1)..][..=dimension],
            None => &self.0[self.0[place + 1] as usize..self.0[place + 2] as usize],
        }
    }

    pub fn iter(self) -> impl Iterator<Item = &'a [i64]> + Clone {
        (1..self.size() + 1).map(move |place| self.get(place))
    }

    /// Ends the action unless every vector has this dimension.
    pub fn require_dimension(self, wanted: i64) {
        if self.0[1] != wanted {
            self.iter().for_each(|point| Refusal::Dimension.unless_same(point.len() as i64 - 1, wanted));
        }
    }

    /// So many zero vectors.
    pub fn zeros(size: i64, dimension: i64) -> Value {
        let mut points = headed(size, Value::tally_of(&[size as usize, dimension as usize + 1]) + 1);
        points[1] = dimension;
        points.into_list()
    }

    /// There must be at least one.
    pub fn collect(vectors: impl Iterator<Item = &'a [i64]> + Clone) -> Value {
        let lengths = vectors.clone().map(<[i64]>::len);
        let (size, total, longest) = (lengths.clone()).fold((0, 0, 0), |(size, total, longest), length| {
            (size + 1, total + length, length.max(longest))
        });
        let mut points = Buffer::with_capacity(Self::START + total);
        if total == size * longest {
            points.extend([size as i64, longest as i64 - 1]);
        } else {
            let mut end = Self::START + size + 1;
            points.extend([size as i64, RAGGED, end as i64]);
            for length in lengths {
                end += length;
                points.push(end as i64);
            }
        }
        vectors.for_each(|vector| points.extend_from_slice(vector));
        points.into_list()
    }

    pub fn restrict(self, places: &'a [i64]) -> Value {
        Self::collect(places.iter().map(|&place| self.get(place as usize)))
    }

    pub fn join(self, other: Self) -> Value {
        Self::collect(self.iter().chain(other.iter()))
    }

    /// Each of these vectors followed by the components of each of the others.
    pub fn product(self, other: Self) -> Value {
        let size = Value::tally_of(&[self.size(), other.size()]);
        let (Some(outer), Some(inner)) = (self.dimension(), other.dimension()) else {
            let pair = |left, right| {
                limits::check_stack();
                super::vectors::concatenate(&[Value::list_of(left), Value::list_of(right)])
            };
            let all: Buffer<Value> =
                self.iter().flat_map(|left| other.iter().map(move |right| pair(left, right))).collect();
            return Points::collect(all.iter().map(words));
        };
        let width = outer + inner + 1;
        let mut product = Buffer::with_capacity(Self::START + Value::tally_of(&[size, width]));
        product.extend([size as i64, width as i64 - 1]);
        // Each left vector starts from the block before it, if its modulus lets it.
        let (mut block, mut made_for) = (Buffer::<i64>::default(), None);
        for left in self.iter() {
            limits::check_stack();
            if made_for.replace(left[0]) != Some(left[0]) {
                block.truncate(0);
                for right in other.iter() {
                    let modulus = Refusal::Moduli.common(left[0], right[0]);
                    block.extend(std::iter::repeat_n(modulus, outer + 1));
                    block.extend(components(right, modulus));
                }
            }
            for (axis, &x) in left.iter().enumerate().skip(1) {
                let rows = block.chunks_exact_mut(width);
                rows.for_each(|row| row[axis] = if left[0] == 0 { coerced(x, row[0]) } else { x });
            }
            product.extend_from_slice(&block);
        }
        product.into_list()
    }

    /// Puts vectors at places among points of the same dimension.
    pub fn replace(points: Value, places: &[i64], vectors: impl Iterator<Item = &'a [i64]>) -> Value {
        let mut points = owned(points);
        for (&place, vector) in places.iter().zip(vectors) {
            points[Self::START + (place as usize - 1) * vector.len()..][..vector.len()]
                .copy_from_slice(vector);
        }
        points.into_list()
    }
}

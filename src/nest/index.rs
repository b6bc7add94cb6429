//! Affine functions of an index, and the questions that fusion and dependence analysis ask of them.

use smallvec::SmallVec;

use super::Shape;
use crate::ir::Range;

/// `offset + Σ step × index`, with a step for each axis.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Affine {
    pub offset: i64,
    pub steps: SmallVec<[i64; 4]>,
}

/// For each axis of a source, its index as a function of another index.
pub type IndexMap = SmallVec<[Affine; 3]>;

/// Planning makes many copies, and a `SmallVec` clones item by item.
impl Clone for Affine {
    #[inline]
    fn clone(&self) -> Self {
        Self { offset: self.offset, steps: SmallVec::from_slice(&self.steps) }
    }
}

impl Affine {
    pub fn constant(offset: i64, valence: usize) -> Self {
        Self { offset, steps: SmallVec::from_elem(0, valence) }
    }

    /// The index along one axis.
    pub fn axis(axis: usize, valence: usize) -> Self {
        let mut this = Self::constant(0, valence);
        this.steps[axis] = 1;
        this
    }

    pub fn identity(valence: usize) -> IndexMap {
        (0..valence).map(|axis| Self::axis(axis, valence)).collect()
    }

    /// The row-major position in an array of this shape.
    pub fn position(shape: &[usize]) -> Self {
        let (mut this, mut stride) = (Self::constant(0, shape.len()), 1i64);
        for (step, &extent) in this.steps.iter_mut().zip(shape).rev() {
            (*step, stride) = (stride, stride.wrapping_mul(extent as i64));
        }
        this
    }

    pub fn shifted(mut self, by: i64) -> Self {
        self.offset = self.offset.wrapping_add(by);
        self
    }

    /// Adds a multiple of another function of the same axes.
    pub fn add(&mut self, factor: i64, other: &Self) {
        self.offset = self.offset.wrapping_add(factor.wrapping_mul(other.offset));
        for (step, other) in self.steps.iter_mut().zip(&other.steps) {
            *step = step.wrapping_add(factor.wrapping_mul(*other));
        }
    }

    /// The same, as a function of the index, of this valence, that `map` is a function of.
    pub fn after(&self, map: &[Self], valence: usize) -> Self {
        let mut result = Self::constant(self.offset, valence);
        self.steps.iter().zip(map).for_each(|(&step, index)| result.add(step, index));
        result
    }

    /// With no step along an axis of one item, so that equal functions look alike.
    pub fn within(mut self, shape: &[usize]) -> Self {
        self.steps.iter_mut().zip(shape).filter(|(_, extent)| **extent == 1).for_each(|(step, _)| *step = 0);
        self
    }

    pub fn range(&self, shape: &[usize]) -> Range {
        let reaches =
            self.steps.iter().zip(shape).map(|(&step, &extent)| step.saturating_mul(extent as i64 - 1));
        reaches.fold(Range::only(self.offset), |range, reach| Range {
            low: range.low.saturating_add(reach.min(0)),
            high: range.high.saturating_add(reach.max(0)),
        })
    }

    /// The axis whose index this merely is.
    pub fn as_axis(&self) -> Option<usize> {
        let axis = self.steps.iter().position(|&step| step != 0)?;
        (self.offset == 0 && self.steps[axis] == 1 && self.steps[axis + 1..].iter().all(|&step| step == 0))
            .then_some(axis)
    }
}

/// Some positions in an array: one for each index of a shape.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    pub position: Affine,
    pub shape: Shape,
}

impl Region {
    pub fn new(position: Affine, shape: &[usize]) -> Self {
        Self { position: position.within(shape), shape: shape.into() }
    }

    pub fn whole(shape: &[usize]) -> Self {
        Self::new(Affine::position(shape), shape)
    }

    /// Whether it is all of an array with this tally, in order.
    pub fn is_whole(&self, tally: usize) -> bool {
        *self == Self::whole(&self.shape) && self.shape.iter().product::<usize>() == tally
    }

    /// The index in this region of each position of another, if all are in it and that is affine.
    pub fn locate(&self, other: &Self) -> Option<IndexMap> {
        let mut axes: SmallVec<[usize; 4]> = (0..self.shape.len()).filter(|&it| self.shape[it] > 1).collect();
        axes.sort_by_key(|&axis| std::cmp::Reverse(self.position.steps[axis].unsigned_abs()));
        let mut rest = other.position.clone().shifted(-self.position.range(&self.shape).low);
        let mut map: IndexMap = self.shape.iter().map(|_| Affine::constant(0, other.shape.len())).collect();
        for axis in axes {
            let (step, last) = (self.position.steps[axis], self.shape[axis] as i64 - 1);
            let stride = Some(step.abs()).filter(|&stride| stride > 0)?;
            let digit = Affine {
                offset: rest.offset / stride,
                steps: rest.steps.iter().map(|it| it / stride).collect(),
            };
            let range = digit.range(&other.shape);
            (range.low >= 0 && range.high <= last).then_some(())?;
            rest.add(-stride, &digit);
            map[axis].offset = if step < 0 { last } else { 0 };
            map[axis].add(step.signum(), &digit);
        }
        (rest == Affine::constant(0, other.shape.len())).then_some(map)
    }

    /// Whether some position is in both regions, at the same index along their first `shared` axes.
    pub fn may_meet(&self, other: &Self, shared: usize) -> bool {
        self.meets(other, shared, None)
    }

    /// The same, where along the next axis the other's index is the greater.
    pub fn may_meet_later(&self, other: &Self, shared: usize) -> bool {
        self.meets(other, shared, Some(shared))
    }

    fn meets(&self, other: &Self, shared: usize, ordered: Option<usize>) -> bool {
        let mut terms: Vec<Term> = Vec::new();
        let steps = |axis: usize| (self.position.steps[axis], other.position.steps[axis]);
        let last = |region: &Self, axis: usize| region.shape[axis] as i64 - 1;
        terms.extend((0..shared).map(|axis| (steps(axis).0 - steps(axis).1, 0, last(self, axis))));
        if let Some(axis) = ordered {
            let ((mine, others), last) = (steps(axis), last(self, axis));
            terms.extend([(mine - others, 0, last - 1), (-others, 1, last)]);
        }
        for (region, sign) in [(self, 1), (other, -1)] {
            let free = shared + usize::from(ordered.is_some())..region.shape.len();
            terms.extend(free.map(|axis| (sign * region.position.steps[axis], 0, last(region, axis))));
        }
        terms.iter().all(|&(_, low, high)| low <= high)
            && may_sum_to(terms, other.position.offset - self.position.offset)
    }
}

/// A coefficient, and the least and the greatest integer that it may be multiplied by.
type Term = (i64, i64, i64);

/// False only if no choice makes the terms add up to the target.
fn may_sum_to(mut terms: Vec<Term>, target: i64) -> bool {
    /// A term with more possible multipliers than this is not searched.
    const FEW: i128 = 8;
    fn search(terms: &[Term], target: i128) -> bool {
        let Some((&(factor, low, high), rest)) = terms.split_first() else { return target == 0 };
        let divisor = terms.iter().fold(0, |divisor, term| gcd(divisor, term.0));
        let sum = |end: fn(&Term) -> i64| {
            rest.iter().map(|it| i128::from(it.0) * i128::from(end(it))).sum::<i128>()
        };
        let factor = i128::from(factor);
        let first = (-(sum(|it| it.2) - target).div_euclid(factor)).max(low.into());
        let last = (target - sum(|it| it.1)).div_euclid(factor).min(high.into());
        target % i128::from(divisor) == 0
            && (last - first > FEW || (first..=last).any(|times| search(rest, target - factor * times)))
    }
    terms.retain(|term| term.0 != 0);
    terms.iter_mut().filter(|term| term.0 < 0).for_each(|term| *term = (-term.0, -term.2, -term.1));
    terms.sort_by_key(|term| -term.0);
    terms.dedup_by(|next, kept| {
        let alike = next.0 == kept.0;
        if alike {
            *kept = (kept.0, kept.1 + next.1, kept.2 + next.2);
        }
        alike
    });
    search(&terms, target.into())
}

fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

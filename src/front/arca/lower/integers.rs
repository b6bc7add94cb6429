//! Arithmetic under a modulus, on one number or on several at once.
//!
//! This must agree with the runtime library, which does the same for long vectors.

use crate::front::arca::cayley::{Refusal, UNIT};

use super::Lowering;
use super::words::Word::{self, Known, Truth};

/// An exact operation on two words.
pub type Join<L> = fn(&mut L, Word, Word) -> Word;

/// A residue is its principal value, and a length its steps.
#[derive(Clone, Copy)]
pub struct Int {
    pub modulus: Word,
    pub value: Word,
}

impl Int {
    pub fn plain(value: Word) -> Self {
        Self { modulus: Known(0), value }
    }
}

/// Numbers of one modulus: the components of a short vector, or an integer alone.
#[derive(Clone)]
pub struct Numbers {
    pub modulus: Word,
    pub values: Vec<Word>,
}

impl From<Int> for Numbers {
    fn from(Int { modulus, value }: Int) -> Self {
        Self { modulus, values: vec![value] }
    }
}

impl Numbers {
    pub fn first(&self) -> Int {
        Int { modulus: self.modulus, value: self.values[0] }
    }
}

impl Lowering<'_> {
    pub(super) fn each(
        &mut self,
        words: &[Word],
        mut work: impl FnMut(&mut Self, Word) -> Word,
    ) -> Vec<Word> {
        words.iter().map(|&word| work(self, word)).collect()
    }

    /// The number from 1 to a positive modulus that is congruent to an exact one.
    pub(super) fn principal(&mut self, exact: Word, modulus: Word) -> Word {
        let divide = |this: &mut Self| {
            let below = this.subtract(exact, Known(1));
            let rest = this.modulo(below, modulus);
            vec![this.add(rest, Known(1))]
        };
        // Dividing by a constant is cheaper than a branch that may be hard to foretell.
        if modulus.known().is_some() {
            return divide(self)[0];
        }
        let (above, within) = (self.less(Known(0), exact), self.at_most(exact, modulus));
        let is_principal = self.both(above, within);
        self.choose(is_principal, |_| vec![exact], divide)[0]
    }

    /// The nearest integer to a quotient, with halves away from zero. The divisor is positive.
    pub(super) fn rounded(&mut self, dividend: Word, divisor: Word) -> Word {
        let (half, negative) = (self.quotient(divisor, Known(2)), self.less(dividend, Known(0)));
        // Only an even divisor can leave exactly a half, which must then go down below zero.
        let odd = self.modulo(divisor, Known(2));
        let even = self.same(odd, Known(0));
        let (raised, goes_down) = (self.add(dividend, half), self.both(negative, even));
        let adjusted = self.subtract(raised, goes_down.known().map_or(goes_down, Known));
        self.quotient(adjusted, divisor)
    }

    fn is_residue(&mut self, modulus: Word) -> Word {
        self.less(Known(1), modulus)
    }

    fn coercible(&mut self, a: Word, b: Word) -> Word {
        self.any_same(&[[a, b], [a, Known(0)], [b, Known(0)]])
    }

    /// The modulus to which two are coerced.
    pub(super) fn common(&mut self, a: Word, b: Word) -> Word {
        let coercible = self.coercible(a, b);
        self.require(coercible, Refusal::Moduli, [a, b]);
        match (a, b) {
            (Known(modulus @ 1..), _) | (_, Known(modulus @ 1..)) => Known(modulus),
            _ => self.greater(a, b),
        }
    }

    /// The values in a modulus that is their own, unless that is 0.
    pub(super) fn raised(&mut self, Numbers { modulus: own, values }: &Numbers, modulus: Word) -> Vec<Word> {
        let same = if let Known(1..) = own { Truth(true) } else { self.same(*own, modulus) };
        let convert = |this: &mut Self| {
            let is_residue = this.is_residue(modulus);
            let in_steps = |this: &mut Self, units| {
                let steps = this.multiply(units, Known(UNIT));
                this.narrow(steps)
            };
            this.choose(
                is_residue,
                |this| this.each(values, |this, value| this.principal(value, modulus)),
                |this| this.each(values, in_steps),
            )
        };
        self.choose(same, |_| values.clone(), convert)
    }

    fn require_coercible(&mut self, refusal: Refusal, own: Word, wanted: Word) {
        let fits = self.any_same(&[[own, wanted], [own, Known(0)]]);
        self.require(fits, refusal, [own, wanted]);
    }

    pub(super) fn coerce(&mut self, int: Int, modulus: Word) -> Int {
        self.require_coercible(Refusal::Modulus, int.modulus, modulus);
        Int { modulus, value: self.raised(&int.into(), modulus)[0] }
    }

    /// The value of an integer that must have modulus 0.
    pub(super) fn plain(&mut self, int: Int) -> Word {
        self.require_same(Refusal::Modulus, int.modulus, Known(0));
        int.value
    }

    pub(super) fn natural(&mut self, int: Int) -> Word {
        let value = self.plain(int);
        let is_natural = self.at_most(Known(0), value);
        self.require(is_natural, Refusal::Negative, [value, Known(0)]);
        value
    }

    /// The place, from 1 to a positive count, that an index means.
    pub(super) fn place(&mut self, index: Int, count: Word) -> Word {
        self.require_coercible(Refusal::Index, index.modulus, count);
        match (index.modulus, self.places.iter().rfind(|it| it[..2] == [index.value, count])) {
            (_, Some(&[.., place])) => place,
            (Known(2..), _) => index.value,
            _ => self.principal(index.value, count),
        }
    }

    /// The integer for a place among so many. The only place among one is a length of one unit.
    pub(super) fn index_of(&mut self, place: Word, count: Word) -> Int {
        let is_only = self.same(count, Known(1));
        let more = self.multiply(is_only.known().map_or(is_only, Known), Known(UNIT - 1));
        let value = self.add(place, more);
        if !matches!(count, Word::Changing(_)) {
            self.places.push([value, count, place]);
        }
        Int { modulus: count, value }
    }

    /// Sums, or differences, of equally many numbers.
    pub(super) fn sums(&mut self, left: &Numbers, right: &Numbers, join: Join<Self>) -> Numbers {
        let modulus = self.common(left.modulus, right.modulus);
        let pairs = || left.values.iter().zip(&right.values);
        let residues = |this: &mut Self| {
            let exact: Vec<Word> = pairs().map(|(&a, &b)| join(this, a, b)).collect();
            this.each(&exact, |this, exact| this.principal(exact, modulus))
        };
        let others = |this: &mut Self| {
            // A plain integer beside a length counts units.
            let [left_scale, right_scale] = [left.modulus, right.modulus].map(|own| {
                let differs = if own == Known(1) { Known(0) } else { this.subtract(modulus, own) };
                let more = this.multiply(differs, Known(UNIT - 1));
                this.add(more, Known(1))
            });
            let sum = |(&a, &b)| {
                let (a, b) = (this.multiply(a, left_scale), this.multiply(b, right_scale));
                let exact = join(this, a, b);
                this.narrow(exact)
            };
            pairs().map(sum).collect()
        };
        let is_residue = self.is_residue(modulus);
        Numbers { modulus, values: self.choose(is_residue, residues, others) }
    }

    /// What exact products of numbers of two moduli come to.
    pub(super) fn products(&mut self, exact: &[Word], left: Word, right: Word) -> Numbers {
        let modulus = self.common(left, right);
        let others = |this: &mut Self| {
            let are_lengths = if [left, right].contains(&Known(0)) {
                Truth(false)
            } else {
                let both = this.add(left, right);
                this.same(both, Known(2))
            };
            let in_steps = |this: &mut Self| this.each(exact, |this, it| this.rounded(it, Known(UNIT)));
            let values = this.choose(are_lengths, in_steps, |_| exact.to_vec());
            this.each(&values, Self::narrow)
        };
        let is_residue = self.is_residue(modulus);
        let residues = |this: &mut Self| this.each(exact, |this, it| this.principal(it, modulus));
        Numbers { modulus, values: self.choose(is_residue, residues, others) }
    }

    pub(super) fn times(&mut self, scalar: Int, by: &Numbers) -> Numbers {
        let exact = self.each(&by.values, |this, value| this.multiply(scalar.value, value));
        self.products(&exact, scalar.modulus, by.modulus)
    }

    /// Whether equally many numbers are the same, once they have been coerced.
    pub(super) fn equal_numbers(&mut self, left: &Numbers, right: &Numbers) -> Word {
        let compare = |this: &mut Self| {
            let modulus = this.greater(left.modulus, right.modulus);
            let (left, right) = (this.raised(left, modulus), this.raised(right, modulus));
            vec![left.into_iter().zip(right).fold(Truth(true), |all, (a, b)| {
                let same = this.same(a, b);
                this.both(all, same)
            })]
        };
        let coercible = self.coercible(left.modulus, right.modulus);
        self.choose(coercible, compare, |_| vec![Truth(false)])[0]
    }

    /// `I"`: a residue from 0.
    pub(super) fn least(&mut self, int: Int) -> Word {
        let is_residue = self.is_residue(int.modulus);
        let wrapped = |this: &mut Self| {
            let is_zero = this.same(int.value, int.modulus);
            vec![this.either(is_zero, Known(0), int.value)]
        };
        self.choose(is_residue, wrapped, |_| vec![int.value])[0]
    }

    /// `I**J`: the number of a pair in a product.
    pub(super) fn pair_number(&mut self, left: Int, right: Int) -> Int {
        let [outer, inner] = [[left, right], [right, left]].map(|[own, other]| {
            let is_plain = self.same(own.modulus, Known(0));
            let modulus = self.either(is_plain, other.modulus, own.modulus);
            let is_residue = self.is_residue(modulus);
            self.require(is_residue, Refusal::Pairs, [left.modulus, right.modulus]);
            Int { modulus, value: self.principal(own.value, modulus) }
        });
        let (size, rows) =
            (self.multiply(outer.modulus, inner.modulus), self.subtract(outer.value, Known(1)));
        let before = self.multiply(rows, inner.modulus);
        Int { modulus: self.narrow(size), value: self.add(before, inner.value) }
    }

    /// The modulus and the bounds of `I to J`.
    pub(super) fn bounds(&mut self, first: Int, last: Int) -> [Word; 3] {
        let modulus = self.common(first.modulus, last.modulus);
        let is_length = self.same(modulus, Known(1));
        let counts = self.not(is_length);
        self.require(counts, Refusal::Range, [Known(0); 2]);
        let [first, last] = [first, last].map(|bound| self.raised(&bound.into(), modulus)[0]);
        [modulus, first, last]
    }
}

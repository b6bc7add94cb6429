//! Set algebra. Where one operand is much the smaller, the work is in proportion to that one.

use std::cmp::Ordering;

use super::{Atom, Members, Set, bits};
use crate::Buffer;

/// Up to this many atoms are put into or taken from a list one by one.
const ONE_BY_ONE: usize = 4;
/// A list this many times as long as another is searched, not merged with it.
const LOPSIDED: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Union,
    Intersection,
    Difference,
    SymmetricSum,
}

impl Operation {
    /// In the order of their numbers.
    pub const ALL: [Self; 4] = [Self::Union, Self::Intersection, Self::Difference, Self::SymmetricSum];

    /// Whether the result has an atom that is in the left operand, the right, or both.
    #[inline]
    fn keeps(self, left: bool, right: bool) -> bool {
        match self {
            Self::Union => left | right,
            Self::Intersection => left & right,
            Self::Difference => left & !right,
            Self::SymmetricSum => left ^ right,
        }
    }
}

impl Set {
    /// The result takes the place of whichever operand that saves most work.
    #[inline]
    pub fn combine(self, operation: Operation, other: Self) -> Self {
        let (left, right) = (self.members().len(), other.members().len());
        let swaps = match operation {
            Operation::Union | Operation::SymmetricSum => left < right,
            Operation::Intersection => right < left,
            Operation::Difference => false,
        };
        if swaps { other.with(operation, self.members()) } else { self.with(operation, other.members()) }
    }

    /// The result takes this set's place, if nothing else refers to that.
    pub fn with(self, operation: Operation, other: Members<'_>) -> Self {
        use Members::{Bits, Sorted};
        use Operation::*;
        match (self.members(), operation, other) {
            (_, Intersection, Sorted([])) => Self::EMPTY,
            (_, _, Sorted([])) => self,
            (_, Union | Difference, Sorted(&[atom])) if self.contains(atom) == (operation == Union) => self,
            (Sorted(own), _, Sorted(few)) if operation != Intersection && is_few(few, own) => {
                let mut atoms = self.into_sorted();
                few.iter().for_each(|&atom| adjust(&mut atoms, operation, atom));
                Self::from_sorted(atoms)
            }
            (Sorted(own), Union | SymmetricSum, Sorted(more))
                if own.len() > 1 && own.last() < more.first() =>
            {
                let mut atoms = self.into_sorted();
                atoms.extend_from_slice(more);
                Self::from_sorted(atoms)
            }
            (own @ Sorted(_), ..) | (own, Intersection, Sorted(_)) => own.combine(operation, other),
            (Bits(_), _, Sorted(atoms)) => {
                let mut stored = self.into_bits();
                if operation != Difference {
                    bits::make_room(&mut stored, other.bound());
                }
                for &atom in atoms {
                    if operation.keeps(bits::Bits::new(&stored).contains(atom), true) {
                        bits::insert(&mut stored, atom);
                    } else {
                        bits::remove(&mut stored, atom);
                    }
                }
                bits::find_ends(&mut stored);
                Self::from_bits(stored)
            }
            (Bits(_), _, Bits(theirs)) => {
                let (mut stored, theirs) = (self.into_bits(), theirs.words());
                if matches!(operation, Union | SymmetricSum) {
                    bits::make_room(&mut stored, other.bound());
                }
                bits::rewrite(&mut stored, |words| {
                    let pairs = words.iter_mut().zip(theirs);
                    match operation {
                        Union => pairs.for_each(|(word, other)| *word |= other),
                        Difference => pairs.for_each(|(word, other)| *word &= !other),
                        SymmetricSum => pairs.for_each(|(word, other)| *word ^= other),
                        Intersection => {
                            pairs.for_each(|(word, other)| *word &= other);
                            words.iter_mut().skip(theirs.len()).for_each(|word| *word = 0);
                        }
                    }
                });
                Self::from_bits(stored)
            }
        }
    }
}

fn is_few(few: &[Atom], many: &[Atom]) -> bool {
    few.len() <= ONE_BY_ONE && few.len() < many.len()
}

/// Applies an operation other than intersection to a sorted list and one atom.
fn adjust(atoms: &mut Buffer<Atom>, operation: Operation, atom: Atom) {
    let length = atoms.len();
    match atoms.binary_search(&atom) {
        Ok(at) if !operation.keeps(true, true) => {
            atoms.copy_within(at + 1.., at);
            atoms.truncate(length - 1);
        }
        Err(at) if operation.keeps(false, true) => {
            atoms.push(atom);
            atoms.copy_within(at..length, at + 1);
            atoms[at] = atom;
        }
        _ => {}
    }
}

/// Visits in order the atoms of an operation's result.
#[inline]
fn merge(left: &[Atom], operation: Operation, right: &[Atom], mut visit: impl FnMut(Atom)) {
    let (mut at, mut other) = (0, 0);
    while let (Some(&a), Some(&b)) = (left.get(at), right.get(other)) {
        let order = a.cmp(&b);
        let (in_left, in_right) = (order != Ordering::Greater, order != Ordering::Less);
        if operation.keeps(in_left, in_right) {
            visit(a.min(b));
        }
        (at, other) = (at + usize::from(in_left), other + usize::from(in_right));
    }
    if operation.keeps(true, false) {
        left[at..].iter().for_each(|&atom| visit(atom));
    }
    if operation.keeps(false, true) {
        right[other..].iter().for_each(|&atom| visit(atom));
    }
}

/// Visits in order the atoms of a list that are members of a set, or with `wanted` false, that are not.
#[inline]
fn sift(atoms: &[Atom], set: Members<'_>, wanted: bool, mut visit: impl FnMut(Atom)) {
    match set {
        // Comparing every pair has no branch to mispredict, and runs in vectors.
        Members::Sorted(few) if few.len() <= 32 => {
            let is_member = |atom: Atom| few.iter().fold(false, |found, &other| found | (other == atom));
            atoms.iter().filter(|&&atom| is_member(atom) == wanted).for_each(|&atom| visit(atom));
        }
        Members::Sorted(others) if others.len() < atoms.len() * LOPSIDED => {
            merge(atoms, if wanted { Operation::Intersection } else { Operation::Difference }, others, visit);
        }
        _ => atoms.iter().filter(|&&atom| set.contains(atom) == wanted).for_each(|&atom| visit(atom)),
    }
}

/// Makes a set from ascending atoms, with no memory for fewer than two.
#[derive(Default)]
struct Ascending {
    first: Atom,
    all: Option<Buffer<Atom>>,
}

impl Ascending {
    #[inline]
    fn push(&mut self, atom: Atom, most: usize) {
        match &mut self.all {
            Some(all) => all.push(atom),
            None if self.first == 0 => self.first = atom,
            None => {
                self.all.insert(Buffer::with_capacity(most.min(256))).extend_from_slice(&[self.first, atom])
            }
        }
    }
}

impl Members<'_> {
    /// The result of an operation on two borrowed sets.
    pub fn combine(self, operation: Operation, other: Members<'_>) -> Set {
        use Members::{Bits, Sorted};
        use Operation::*;
        let (mut result, most) = (Ascending::default(), self.len() + other.len());
        let push = |atom| result.push(atom, most);
        match (self, operation, other) {
            (Sorted(left), Intersection, Sorted(right)) if right.len() < left.len() => {
                sift(right, self, true, push)
            }
            (Sorted(atoms), Intersection | Difference, _) => {
                sift(atoms, other, operation == Intersection, push)
            }
            (Bits(_), Intersection, Sorted(atoms)) => sift(atoms, self, true, push),
            (Sorted(left), _, Sorted(right)) => merge(left, operation, right, push),
            (Sorted(_), _, Bits(_)) => return other.to_set().with(operation, self),
            (Bits(_), ..) => return self.to_set().with(operation, other),
        }
        result.all.map_or(Set::of(result.first), Set::from_sorted)
    }

    /// The size of an operation's result, which is not built.
    pub fn size_of(self, operation: Operation, other: Members<'_>) -> usize {
        let common = self.common(other);
        match operation {
            Operation::Intersection => common,
            Operation::Difference => self.len() - common,
            Operation::Union => self.len() + other.len() - common,
            Operation::SymmetricSum => self.len() + other.len() - 2 * common,
        }
    }

    fn common(self, other: Members<'_>) -> usize {
        let mut count = 0;
        match (self, other) {
            (Self::Sorted(left), Members::Sorted(right)) if right.len() < left.len() => {
                sift(right, self, true, |_| count += 1);
            }
            (Self::Sorted(atoms), _) => sift(atoms, other, true, |_| count += 1),
            (_, Members::Sorted(atoms)) => sift(atoms, self, true, |_| count += 1),
            (Self::Bits(left), Members::Bits(right)) => {
                count =
                    left.words().iter().zip(right.words()).map(|(a, b)| (a & b).count_ones() as usize).sum();
            }
        }
        count
    }

    #[inline]
    pub fn is_within(self, other: Members<'_>) -> bool {
        match self {
            Self::Sorted(&[atom]) => other.contains(atom),
            _ => self.len() <= other.len() && self.common(other) == self.len(),
        }
    }

    pub fn equals(self, other: Members<'_>) -> bool {
        self.len() == other.len() && self.first() == other.first() && self.is_within(other)
    }
}

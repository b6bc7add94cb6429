//! Ordered sets of numbered atoms, in the form that suits their size and density.
//!
//! A set is a plain [`Value`], so that it is shared by counting and changes in place for a sole owner:
//!
//! - The empty set is the integer 0, and a set of one atom is that atom's number.
//! - A sparse set is a sorted list of 32-bit numbers, stored as characters are.
//! - A dense set is a list of integers that holds [`bits`].

mod algebra;
mod bits;
mod gather;
#[cfg(test)]
mod tests;

pub use algebra::Operation;
pub use bits::Bits;
pub use gather::Gatherer;

use crate::{Buffer, Element, Items, Value};

/// Atoms are numbered from 1.
pub type Atom = u32;

/// A sorted list of at least this many becomes bits once one in [`DENSE`] of the numbers is a member.
const MANY: usize = 32;
const DENSE: usize = 128;
/// Bits become a list again below these, which are lower so that a set does not change to and fro.
const FEW: usize = 16;
const SPARSE: usize = 512;

#[derive(Clone)]
pub struct Set(Value);

/// A set, borrowed.
#[derive(Clone, Copy)]
pub enum Members<'a> {
    Sorted(&'a [Atom]),
    Bits(Bits<'a>),
}

/// Changes a list whose items are stored as `T`: in place, or in a copy if it has other owners.
#[inline]
pub fn edit<T: Element, R>(list: &mut Value, change: impl FnOnce(&mut Buffer<T>) -> R) -> R {
    let copy = |shared: Value| shared.as_slice::<T>().unwrap_or_default().into();
    let mut buffer = std::mem::take(list).into_buffer().unwrap_or_else(copy);
    let result = change(&mut buffer);
    *list = buffer.into_list();
    result
}

impl<'a> Members<'a> {
    /// The value must be a set.
    #[inline]
    pub fn of(set: &'a Value) -> Self {
        match set.items() {
            Items::Char(atoms) => Self::Sorted(atoms),
            // SAFETY: on a little-endian machine, the first half of the word is the atom.
            Items::Int([only]) => Self::Sorted(unsafe {
                std::slice::from_raw_parts(std::ptr::from_ref(only).cast(), usize::from(*only != 0))
            }),
            Items::Int(stored) => Self::Bits(Bits::new(stored)),
            _ => unreachable!("a set is made of integers or characters"),
        }
    }

    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Sorted(atoms) => atoms.len(),
            Self::Bits(bits) => bits.count(),
        }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn contains(self, atom: Atom) -> bool {
        match self {
            Self::Sorted(atoms) => atoms.binary_search(&atom).is_ok(),
            Self::Bits(bits) => bits.contains(atom),
        }
    }

    /// The lowest atom, or 0.
    #[inline]
    pub fn first(self) -> Atom {
        match self {
            Self::Sorted(atoms) => atoms.first().copied().unwrap_or(0),
            Self::Bits(bits) => bits.first(),
        }
    }

    /// No atom is above this.
    pub fn bound(self) -> Atom {
        match self {
            Self::Sorted(atoms) => atoms.last().copied().unwrap_or(0),
            Self::Bits(bits) => bits.bound(),
        }
    }

    /// In ascending order.
    #[inline]
    pub fn for_each(self, mut visit: impl FnMut(Atom)) {
        match self {
            Self::Sorted(atoms) => atoms.iter().for_each(|&atom| visit(atom)),
            Self::Bits(bits) => bits.for_each(visit),
        }
    }

    pub fn to_buffer(self) -> Buffer<Atom> {
        if let Self::Sorted(atoms) = self {
            return atoms.into();
        }
        let mut atoms = Buffer::with_capacity(self.len());
        self.for_each(|atom| atoms.push(atom));
        atoms
    }

    #[inline]
    pub fn to_set(self) -> Set {
        match self {
            Self::Sorted(&[]) => Set::EMPTY,
            Self::Sorted(&[only]) => Set::of(only),
            Self::Sorted(atoms) => Set::from_sorted(atoms.into()),
            Self::Bits(bits) => Set(Value::list_of(bits.stored())),
        }
    }
}

impl Set {
    pub const EMPTY: Self = Self::of(0);

    /// The set of one atom, or of none for 0.
    #[inline]
    pub const fn of(atom: Atom) -> Self {
        Self(Value::int(atom as i64))
    }

    /// The value must have come from [`Set::into_value`].
    #[inline]
    pub fn from_value(value: Value) -> Self {
        Self(value)
    }

    #[inline]
    pub fn into_value(self) -> Value {
        self.0
    }

    /// The atoms must ascend.
    #[inline]
    pub fn from_sorted(atoms: Buffer<Atom>) -> Self {
        match *atoms {
            [] => Self::EMPTY,
            [only] => Self::of(only),
            [.., last] if is_dense(atoms.len(), last) => Self(bits::from_sorted(&atoms).into_list()),
            _ => Self(atoms.into_list()),
        }
    }

    fn from_bits(stored: Buffer<i64>) -> Self {
        let bits = Bits::new(&stored);
        if bits.count() < FEW || bits.count() * SPARSE < bits.bound() as usize {
            return Self::from_sorted(Members::Bits(bits).to_buffer());
        }
        Self(stored.into_list())
    }

    #[inline]
    pub fn members(&self) -> Members<'_> {
        Members::of(&self.0)
    }

    #[inline]
    pub fn contains(&self, atom: Atom) -> bool {
        self.members().contains(atom)
    }

    /// The atoms, in a list that may be changed.
    #[inline]
    fn into_sorted(self) -> Buffer<Atom> {
        self.0.into_buffer().unwrap_or_else(|shared| Members::of(&shared).to_buffer())
    }

    /// The bits of a dense set, in a list that may be changed.
    #[inline]
    fn into_bits(self) -> Buffer<i64> {
        self.0.into_buffer().unwrap_or_else(|shared| shared.as_slice().unwrap_or_default().into())
    }

    /// The sorted list of the atoms, which is the set itself if it is sparse.
    pub fn into_list(self) -> Value {
        match self.0.items() {
            Items::Char(_) => self.0,
            _ => self.members().to_buffer().into_list(),
        }
    }

    #[inline]
    pub fn insert(&mut self, atom: Atom) {
        match self.members() {
            Members::Bits(bits) if atom <= bits.bound() => {
                edit(&mut self.0, |stored| bits::insert(stored, atom))
            }
            _ => self.change(Operation::Union, Members::Sorted(&[atom])),
        }
    }

    pub fn change(&mut self, operation: Operation, other: Members<'_>) {
        *self = std::mem::take(self).with(operation, other);
    }

    /// The atom that has so many below it.
    pub fn nth(&self, rank: usize) -> Option<Atom> {
        match self.members() {
            Members::Sorted(atoms) => atoms.get(rank).copied(),
            Members::Bits(bits) => (rank < bits.count()).then(|| bits::nth(&self.0, bits, rank)),
        }
    }

    /// How many atoms are below this one, if it is a member.
    pub fn rank(&self, atom: Atom) -> Option<usize> {
        match self.members() {
            Members::Sorted(atoms) => atoms.binary_search(&atom).ok(),
            Members::Bits(bits) => bits.contains(atom).then(|| bits::rank(&self.0, bits, atom)),
        }
    }
}

fn is_dense(count: usize, highest: Atom) -> bool {
    count >= MANY && count * DENSE > highest as usize
}

impl Default for Set {
    #[inline]
    fn default() -> Self {
        Self::EMPTY
    }
}

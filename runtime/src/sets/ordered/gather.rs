//! Making a set from atoms that come in any order, and perhaps more than once.

use super::{Atom, Members, Operation, Set, bits, is_dense};
use crate::Buffer;

/// Atoms are listed until there are enough of them to repay clearing a bit for every number.
pub struct Gatherer {
    /// With true, an atom that comes an even number of times is left out.
    cancels: bool,
    bound: Atom,
    listed: Buffer<Atom>,
    bits: Option<Buffer<i64>>,
}

impl Gatherer {
    /// No atom may be above `bound`.
    #[inline]
    pub fn new(bound: Atom, cancels: bool) -> Self {
        Self { cancels, bound, listed: Buffer::with_capacity(44), bits: None }
    }

    #[inline]
    pub fn add(&mut self, atom: Atom) {
        self.add_all(&[atom]);
    }

    #[inline]
    pub fn add_all(&mut self, atoms: &[Atom]) {
        match &mut self.bits {
            Some(stored) => bits::mark(stored, atoms, self.cancels),
            None => {
                self.listed.extend_from_slice(atoms);
                if is_dense(self.listed.len(), self.bound) {
                    self.change_to_bits();
                }
            }
        }
    }

    #[cold]
    fn change_to_bits(&mut self) {
        bits::mark(self.bits.insert(bits::none(self.bound)), &self.listed, self.cancels);
    }

    /// With a filter, the set's intersection with another or its difference from it.
    pub fn finish(self, filter: Option<(Operation, Members<'_>)>) -> Set {
        let Some(mut stored) = self.bits else {
            let mut atoms = self.listed;
            if let Some((operation, other)) = filter {
                retain(&mut atoms, |_, atom| other.contains(atom) == (operation == Operation::Intersection));
            }
            atoms.sort_unstable();
            if self.cancels {
                cancel_pairs(&mut atoms);
            } else {
                retain(&mut atoms, |kept, atom| kept.last() != Some(&atom));
            }
            return Set::from_sorted(atoms);
        };
        bits::rewrite(&mut stored, |_| {});
        let set = Set::from_bits(stored);
        filter.into_iter().fold(set, |set, (operation, other)| set.with(operation, other))
    }
}

/// `keeps` is given the atoms kept so far, and the next.
#[inline]
fn retain(atoms: &mut Buffer<Atom>, keeps: impl Fn(&[Atom], Atom) -> bool) {
    let (slots, mut kept) = (&mut atoms[..], 0);
    for at in 0..slots.len() {
        slots[kept] = slots[at];
        kept += usize::from(keeps(&slots[..kept], slots[at]));
    }
    atoms.truncate(kept);
}

fn cancel_pairs(atoms: &mut Buffer<Atom>) {
    let (slots, mut kept) = (&mut atoms[..], 0);
    for at in 0..slots.len() {
        if slots[..kept].last() == Some(&slots[at]) {
            kept -= 1;
        } else {
            slots[kept] = slots[at];
            kept += 1;
        }
    }
    atoms.truncate(kept);
}

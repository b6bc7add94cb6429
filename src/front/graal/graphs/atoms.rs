//! The catalogue of atoms: which numbers have been given out, and which have been deleted.
//!
//! Deleting only notes the atoms here. Each graph catches up when it is next used.

use std::cell::{Cell, RefCell};

use knarr_runtime::limits::refuse;
use knarr_runtime::sets::ordered::{Atom, Members, Operation, Set};

// The catalogue that is lent to this thread. Every use of a property looks here, and a slot of the
// machine's context would cost it several loads more.
thread_local! {
    static LAST: Cell<Atom> = const { Cell::new(0) };
    static DELETIONS: Cell<usize> = const { Cell::new(0) };
    /// The deleted atoms, and the same in the order of their deletion.
    static DELETED: RefCell<(Set, Vec<Atom>)> = RefCell::default();
}

/// The atoms of one program, which it lends to the thread while it runs.
#[derive(Default)]
pub struct Catalogue {
    last: Atom,
    deleted: (Set, Vec<Atom>),
}

impl Catalogue {
    /// Makes this the catalogue for some work, which must not unwind.
    pub fn lend<R>(&mut self, work: impl FnOnce() -> R) -> R {
        self.exchange();
        let result = work();
        self.exchange();
        result
    }

    fn exchange(&mut self) {
        self.last = LAST.replace(self.last);
        DELETIONS.set(self.deleted.1.len());
        DELETED.with_borrow_mut(|deleted| std::mem::swap(deleted, &mut self.deleted));
    }
}

#[inline]
pub fn last() -> Atom {
    LAST.get()
}

#[inline]
pub fn create() -> Atom {
    create_many(1)
}

/// Gives the first of the new atoms.
#[inline]
pub fn create_many(count: usize) -> Atom {
    let Some(new) = Atom::try_from(count).ok().and_then(|count| last().checked_add(count)) else {
        refuse(format!("there cannot be more than {} atoms", Atom::MAX));
    };
    LAST.replace(new).wrapping_add(1)
}

#[inline]
pub(super) fn is_deleted(atom: Atom) -> bool {
    deletions() > 0 && DELETED.with_borrow(|(deleted, _)| deleted.contains(atom))
}

/// The atom with this number, or 0 if there is none.
#[inline]
pub fn numbered(number: i64) -> Atom {
    Atom::try_from(number).ok().filter(|&atom| atom <= last() && !is_deleted(atom)).unwrap_or(0)
}

pub fn all() -> Set {
    DELETED.with_borrow(|(deleted, _)| {
        Set::from_sorted((1..=last()).collect()).with(Operation::Difference, deleted.members())
    })
}

#[inline]
pub fn require_alive(atom: Atom) {
    if is_deleted(atom) {
        refuse_deleted(atom);
    }
}

#[cold]
fn refuse_deleted(atom: Atom) -> ! {
    refuse(format!("atom {atom} has been deleted"))
}

pub fn require_all_alive(set: Members<'_>) {
    if deletions() > 0 {
        let dead =
            DELETED.with_borrow(|(deleted, _)| set.combine(Operation::Intersection, deleted.members()));
        require_alive(dead.members().first());
    }
}

pub fn delete(set: Members<'_>) {
    require_all_alive(set);
    DELETED.with_borrow_mut(|(deleted, order)| {
        deleted.change(Operation::Union, set);
        set.for_each(|atom| order.push(atom));
        DELETIONS.set(order.len());
    });
}

/// How many atoms have been deleted.
#[inline]
pub(super) fn deletions() -> usize {
    DELETIONS.get()
}

/// The atoms that were deleted after the first so many.
pub(super) fn deleted_since(deletions: usize) -> Set {
    let mut atoms: knarr_runtime::Buffer<Atom> = DELETED.with_borrow(|(_, order)| order[deletions..].into());
    atoms.sort_unstable();
    Set::from_sorted(atoms)
}

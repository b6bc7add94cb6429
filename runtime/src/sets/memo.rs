//! Indexes for the few arrays that are being searched again and again.
//!
//! An index holds a reference to its array. So the array has two owners, nothing changes it in
//! place, and the index cannot go stale. The price is one copy if the program then updates the
//! array. An array is indexed only once scanning it has cost more than the index and that copy
//! will, so a loop that searches and updates by turns is slowed by a small factor at worst.
//! Adding to the end of a list needs no copy: see [`crate::structure::indexes`].
//!
//! Inside shared work no reference may be kept. There a pinned array, which cannot change either,
//! is indexed by each thread for as long as the work lasts.

use std::cell::RefCell;

use super::growing::Growing;
use super::index::Index;
use super::keys::Keys;
use super::scan;
use crate::structure::indexes::{INDEXED, Indexed, LEAST_TALLY};
use crate::{Storage, Value, context_local, parallel};

/// How many arrays are watched, and how many indexed, at a time.
const PLACES: usize = 8;

/// What an index costs for each item, in the time that it takes to scan a byte.
const INDEX_COST: usize = 1024;

/// What has been spent on an array. Another may since have taken its address, which only misjudges the cost.
#[derive(Clone, Copy, Default)]
struct Watched {
    identity: (u64, usize),
    spent: usize,
}

enum Kept {
    Fixed(Index),
    Growing(Growing),
}

#[derive(Default)]
struct Memo {
    watched: [Watched; PLACES],
    /// Where the next array to be watched goes.
    turn: usize,
    /// Indexes of pinned arrays, by address, and the spell of shared work in which they hold.
    lent: Vec<(u64, Index)>,
    spell: usize,
}

context_local! {
    static MEMO: RefCell<Memo> = RefCell::default();
}

/// The first row-major position of an item in an array.
#[inline]
pub fn position(item: &Value, within: &Value) -> Option<usize> {
    if within.tally() < LEAST_TALLY || within.tally() * within.storage().width() < 256 || within.is_unique() {
        return scan::position(item, within);
    }
    INDEXED.with_borrow_mut(|all| match all.iter_mut().find(|it| it.array.bits() == within.bits()) {
        Some(indexed) => look_up(indexed, item),
        None => MEMO.with_borrow_mut(|memo| memo.position(item, within, all)),
    })
}

/// Whether the array has an index. Otherwise the caller will go through all its items, which soon earns it one.
pub fn is_indexed(within: &Value) -> bool {
    let is_held = |all: &[Indexed]| all.iter().any(|it| it.array.bits() == within.bits());
    let earns = |memo: &mut Memo, all: &mut Vec<Indexed>| {
        memo.may_index(within, all)
            && (memo.lent(within).is_some() || memo.spend(within.tally() * INDEX_COST / 2, within, all))
    };
    within.tally() >= LEAST_TALLY
        && !within.is_unique()
        && INDEXED.with_borrow_mut(|all| is_held(all) || MEMO.with_borrow_mut(|memo| earns(memo, all)))
}

fn look_up(indexed: &mut Indexed, item: &Value) -> Option<usize> {
    let kept: &mut Kept = indexed.index.downcast_mut().expect("only the memo makes indexes");
    if indexed.has_grown && matches!(kept, Kept::Fixed(_)) {
        *kept = Kept::Growing(Growing::default());
    }
    match kept {
        Kept::Fixed(index) => index.find(Keys::of(&indexed.array), item),
        Kept::Growing(index) => index.find(&indexed.array, item),
    }
}

impl Memo {
    /// Whether an index may be kept for the array just now.
    fn may_index(&mut self, within: &Value, indexed: &mut Vec<Indexed>) -> bool {
        let sharing = parallel::sharing();
        if !sharing || self.spell != parallel::spell() {
            self.lent.clear();
            self.spell = parallel::spell();
        }
        if !sharing {
            indexed.retain(|it| !it.array.is_unique());
        }
        sharing == within.is_pinned()
    }

    fn lent(&self, within: &Value) -> Option<&Index> {
        self.lent.iter().find(|(address, _)| *address == within.bits()).map(|(_, index)| index)
    }

    /// For an array that no index holds on to.
    fn position(&mut self, item: &Value, within: &Value, indexed: &mut Vec<Indexed>) -> Option<usize> {
        if !self.may_index(within, indexed) {
            return scan::position(item, within);
        } else if let Some(index) = self.lent(within) {
            return index.find(Keys::of(within), item);
        }
        let found = scan::position(item, within);
        let scans_worth_an_index = match (within.storage(), item.is_atom()) {
            (Storage::Boxed, false) => 16,
            (storage, _) => 1024 / storage.width(),
        };
        self.spend(found.unwrap_or(within.tally()) * (INDEX_COST / scans_worth_an_index), within, indexed);
        found
    }

    /// Notes work on an array, and tells whether that has earned it an index.
    fn spend(&mut self, work: usize, within: &Value, indexed: &mut Vec<Indexed>) -> bool {
        let watched = self.watch(within);
        watched.spent += work;
        if watched.spent <= INDEX_COST * within.tally() {
            return false;
        }
        watched.spent = 0;
        let index = Index::of(Keys::of(within));
        if parallel::sharing() {
            self.lent.truncate(PLACES - 1);
            self.lent.insert(0, (within.bits(), index));
        } else {
            indexed.truncate(PLACES - 1);
            indexed.insert(
                0,
                Indexed { array: within.clone(), index: Box::new(Kept::Fixed(index)), has_grown: false },
            );
        }
        true
    }

    /// A list that grows in place keeps its place and its account.
    fn watch(&mut self, array: &Value) -> &mut Watched {
        let identity = (array.bits(), array.tally());
        let place =
            self.watched.iter().position(|watched| watched.identity.0 == identity.0).unwrap_or_else(|| {
                self.turn = (self.turn + 1) % PLACES;
                self.turn
            });
        let watched = &mut self.watched[place];
        let goes_on = watched.identity.0 == identity.0 && watched.identity.1 <= identity.1;
        *watched = Watched { identity, spent: if goes_on { watched.spent } else { 0 } };
        watched
    }
}

//! Indexes for the few arrays that are being searched again and again.
//!
//! An index holds a reference to its array. So the array has two owners, nothing changes it in
//! place, and the index cannot go stale. The price is one copy if the program then updates the
//! array. An array is indexed only once scanning it has cost more than the index and that copy
//! will, so a loop that searches and updates by turns is slowed by a small factor at worst.
//! Adding to the end of a list needs no copy: see [`extending`].
//!
//! Inside shared work no reference may be kept. There a pinned array, which cannot change either,
//! is indexed by each thread for as long as the work lasts.

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use super::growing::Growing;
use super::index::Index;
use super::keys::Keys;
use super::scan;
use crate::{Storage, Value, parallel};

/// Shorter arrays are always scanned.
const SHORT: usize = 24;
/// How many arrays are watched, and how many indexed, at a time.
const PLACES: usize = 8;

/// What has been spent on an array. Another may since have taken its address, which only misjudges the cost.
#[derive(Clone, Copy)]
struct Watched {
    identity: (u64, usize),
    items_scanned: usize,
}

enum Kept {
    Fixed(Index),
    Growing(Growing),
}

struct Memo {
    watched: [Watched; PLACES],
    /// Where the next array to be watched goes.
    turn: usize,
    indexed: Vec<(Value, Kept)>,
    /// Indexes of pinned arrays, by address, and the spell of shared work in which they hold.
    lent: Vec<(u64, Index)>,
    spell: usize,
}

thread_local! {
    static MEMO: RefCell<ManuallyDrop<Memo>> = const {
        let watched = [Watched { identity: (0, 0), items_scanned: 0 }; PLACES];
        RefCell::new(ManuallyDrop::new(Memo { watched, turn: 0, indexed: Vec::new(), lent: Vec::new(), spell: 0 }))
    };
}

/// The first row-major position of an item in an array.
#[inline]
pub fn position(item: &Value, within: &Value) -> Option<usize> {
    if within.tally() < SHORT || within.tally() * within.storage().width() < 256 || within.is_unique() {
        return scan::position(item, within);
    }
    MEMO.with_borrow_mut(|memo| memo.position(item, within))
}

/// Has `add` put items on the end of a list. If the only other owner is an index, that lets go
/// meanwhile, and then takes in just the new items.
#[inline]
pub fn extending(list: Value, add: impl FnOnce(Value) -> Value) -> Value {
    if !list.has_one_other_owner() || list.tally() < SHORT {
        return add(list);
    }
    let kept = MEMO.with_borrow_mut(|memo| {
        let place = memo.indexed.iter().position(|(array, _)| array.bits() == list.bits())?;
        Some(memo.indexed.remove(place).1)
    });
    let list = add(list);
    if let Some(kept) = kept {
        let index = if let Kept::Growing(index) = kept { index } else { Growing::default() };
        MEMO.with_borrow_mut(|memo| memo.indexed.insert(0, (list.clone(), Kept::Growing(index))));
    }
    list
}

impl Memo {
    fn position(&mut self, item: &Value, within: &Value) -> Option<usize> {
        match self.indexed.iter_mut().find(|(array, _)| array.bits() == within.bits()) {
            Some((_, Kept::Fixed(index))) => return index.find(Keys::of(within), item),
            Some((_, Kept::Growing(index))) => return index.find(within, item),
            None => {}
        }
        let sharing = parallel::sharing();
        if !sharing || self.spell != parallel::spell() {
            self.lent.clear();
            self.spell = parallel::spell();
        }
        if sharing != within.is_pinned() {
            return scan::position(item, within);
        } else if !sharing {
            self.indexed.retain(|(array, _)| !array.is_unique());
        } else if let Some((_, index)) = self.lent.iter().find(|(address, _)| *address == within.bits()) {
            return index.find(Keys::of(within), item);
        }
        let found = scan::position(item, within);
        let scans_worth_an_index = match (within.storage(), item.is_atom()) {
            (Storage::Boxed, false) => 16,
            (storage, _) => 1024 / storage.width(),
        };
        let watched = self.watch(within);
        watched.items_scanned += found.unwrap_or(within.tally());
        if watched.items_scanned > scans_worth_an_index * within.tally() {
            watched.items_scanned = 0;
            let index = Index::of(Keys::of(within));
            if sharing {
                self.lent.truncate(PLACES - 1);
                self.lent.insert(0, (within.bits(), index));
            } else {
                self.indexed.truncate(PLACES - 1);
                self.indexed.insert(0, (within.clone(), Kept::Fixed(index)));
            }
        }
        found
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
        *watched = Watched { identity, items_scanned: if goes_on { watched.items_scanned } else { 0 } };
        watched
    }
}

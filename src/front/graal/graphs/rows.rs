//! For each node, a sorted row of atoms: its arcs or its neighbours. All rows lie in one pool.
//!
//! Additions wait until a row is read. Many are then sorted in at once, by counting, and a few are
//! put in one by one, so that building a graph and editing one are both cheap.

use std::ops::Range;

use super::column::Column;
use knarr_runtime::limits;
use knarr_runtime::sets::ordered::{Atom, edit};
use knarr_runtime::{Buffer, Value};

/// The pool is made afresh once the additions are this fraction of it.
const REBUILT_AT: usize = 8;
/// Additions that may wait beyond the size of the pool. Repeats must not fill the memory.
const MOST_WAITING: usize = 1 << 23;

#[derive(Clone, Copy, Default)]
struct Slot {
    start: u32,
    length: u32,
    room: u32,
}

impl Slot {
    #[inline]
    fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.length as usize
    }
}

/// Something that can visit the same pairs of a node and an atom for its row, twice.
pub trait Pairs {
    fn for_each(&self, visit: impl FnMut(Atom, Atom));
}

pub struct Rows {
    slots: Column<Slot>,
    pool: Value,
    /// Each node, then the atom for its row.
    waiting: Buffer<Atom>,
    /// Whether each addition stands for its reverse too.
    symmetric: bool,
}

fn offset(position: usize) -> u32 {
    u32::try_from(position).unwrap_or_else(|_| limits::refuse("the graph is too large"))
}

impl Rows {
    pub fn new(symmetric: bool) -> Self {
        Self {
            slots: Column::default(),
            pool: Value::list_of::<Atom>(&[]),
            waiting: Buffer::default(),
            symmetric,
        }
    }

    /// With `ascending`, the atoms of each row must come in order, and only once.
    pub fn of(pairs: &impl Pairs, ascending: bool) -> Self {
        let (mut slots, mut total) = (Column::<Slot>::default(), 0);
        pairs.for_each(|node, _| slots.entry(node).room += 1);
        for (_, slot) in slots.entries() {
            slot.start = offset(total);
            total += slot.room as usize;
        }
        let mut pool = Buffer::filled(0, offset(total) as usize);
        let atoms = &mut pool[..];
        limits::check_stack();
        pairs.for_each(|node, atom| {
            let slot = slots.entry(node);
            atoms[slot.range().end] = atom;
            slot.length += 1;
        });
        if !ascending {
            slots
                .entries()
                .for_each(|(_, slot)| slot.length = sort_distinct(&mut atoms[slot.range()]) as u32);
        }
        Self { slots, pool: pool.into_list(), ..Self::new(false) }
    }

    #[inline]
    pub fn add(&mut self, node: Atom, atom: Atom) {
        self.waiting.extend_from_slice(&[node, atom]);
        if self.waiting.len() > MOST_WAITING + 2 * self.pool.tally() {
            self.settle();
        }
    }

    /// Takes in the additions. It must come before any reading.
    #[inline]
    pub fn settle(&mut self) {
        if !self.waiting.is_empty() {
            self.take_in();
        }
    }

    #[inline(never)]
    fn take_in(&mut self) {
        if self.waiting.len() > 64 && self.waiting.len() * REBUILT_AT > self.pool.tally() {
            let mut filled: Buffer<Atom> = Buffer::default();
            filled.extend(self.slots.entries().filter(|(_, slot)| slot.length > 0).map(|(node, _)| node));
            *self = Self { symmetric: self.symmetric, ..Self::of(&Everything(self, &filled), false) };
            return;
        }
        let Self { slots, pool, waiting, symmetric } = self;
        edit(pool, |pool| each_pair(waiting, *symmetric, |node, atom| insert(pool, slots.entry(node), atom)));
        waiting.truncate(0);
    }

    /// Where a row lies in the pool.
    #[inline]
    pub fn range(&self, node: Atom) -> Range<usize> {
        self.slots.get(node).map_or(0..0, |slot| slot.range())
    }

    pub fn pool(&self) -> &Value {
        &self.pool
    }

    #[inline]
    pub fn row(&self, node: Atom) -> &[Atom] {
        &self.pool.as_slice().unwrap_or_default()[self.range(node)]
    }

    /// Takes an atom from one row, even if the rows are symmetric.
    pub fn remove(&mut self, node: Atom, atom: Atom) {
        self.settle();
        let Ok(at) = self.row(node).binary_search(&atom) else { return };
        let slot = self.slots.entry(node);
        edit(&mut self.pool, |pool: &mut Buffer<Atom>| {
            let row = &mut pool[slot.range()];
            if at < row.len() / 2 {
                row.copy_within(..at, 1);
                (slot.start, slot.room) = (slot.start + 1, slot.room - 1);
            } else {
                row.copy_within(at + 1.., at);
            }
        });
        slot.length -= 1;
    }
}

#[inline]
fn each_pair(waiting: &[Atom], symmetric: bool, mut visit: impl FnMut(Atom, Atom)) {
    for &[node, atom] in waiting.as_chunks().0 {
        visit(node, atom);
        if symmetric {
            visit(atom, node);
        }
    }
}

/// What the rows of these nodes hold, and what waits to be added.
struct Everything<'a>(&'a Rows, &'a [Atom]);

impl Pairs for Everything<'_> {
    fn for_each(&self, mut visit: impl FnMut(Atom, Atom)) {
        for &node in self.1 {
            self.0.row(node).iter().for_each(|&atom| visit(node, atom));
        }
        each_pair(&self.0.waiting, self.0.symmetric, visit);
    }
}

/// A full row moves to the end of the pool, with twice the room.
fn insert(pool: &mut Buffer<Atom>, slot: &mut Slot, atom: Atom) {
    let Err(at) = pool[slot.range()].binary_search(&atom) else { return };
    if slot.length == slot.room {
        let (start, room) = (pool.len(), (2 * slot.length as usize).max(2));
        offset(start + room);
        pool.extend(std::iter::repeat_n(0, room));
        pool.copy_within(slot.range(), start);
        (slot.start, slot.room) = (start as u32, room as u32);
    }
    slot.length += 1;
    let row = &mut pool[slot.range()];
    row.copy_within(at..row.len() - 1, at + 1);
    row[at] = atom;
}

/// Sorts, moves the distinct atoms to the front, and counts them.
fn sort_distinct(row: &mut [Atom]) -> usize {
    row.sort_unstable();
    let mut kept = row.len().min(1);
    for at in 1..row.len() {
        row[kept] = row[at];
        kept += usize::from(row[kept - 1] != row[at]);
    }
    kept
}

impl Clone for Rows {
    fn clone(&self) -> Self {
        Self { slots: self.slots.clone(), pool: self.pool.clone(), waiting: self.waiting[..].into(), ..*self }
    }
}

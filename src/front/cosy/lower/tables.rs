//! The tables from which the successor function is made.
//!
//! Operations are taken 64 at a time, a bit each. A few look-ups on slices of the state give the
//! set that is enabled. Firing one adds a number to each word that it changes.

use std::collections::BTreeMap;

use super::packing::{Field, Packing};
use crate::front::cosy::bounds::{self, Budget};
use crate::front::cosy::error::Result;
use crate::front::cosy::system::{Move, Operation, Role, System};

pub const GROUP_SIZE: usize = 64;
/// Neighbouring fields share a look-up if they span no more bits than this, which suits the first cache.
const WINDOW_BITS: u32 = 9;
/// Each operation of a group pays for the one with the most varying terms. Those with more than
/// this many are grouped apart.
const FEW_TERMS: usize = 4;
/// The tables of needed edges grow with the square of the operations. With more, all edges are kept.
const MOST_ORDERED: usize = 4096;

/// Something for each operation of a group.
pub type Column = [i64; GROUP_SIZE];

pub struct Group {
    /// The number of the operation at each bit, ascending.
    pub operations: Vec<usize>,
    /// For each value of each field, the operations that it lets happen.
    pub tests: Vec<(Field, Vec<i64>)>,
    /// For each arrival, the operations whose edges are needed after it.
    pub needed: Option<Vec<i64>>,
    /// By word.
    pub changes: BTreeMap<usize, Change>,
    /// What the varying terms look up. The first is zero.
    pub differences: Vec<i64>,
}

/// What firing adds to one word.
pub struct Change {
    pub constant: Column,
    pub terms: Vec<Term>,
}

/// Stands for `differences[start + (word >> shift & mask)]`: the move of a path, where that
/// depends on its state. An operation with no need of the term has zeros.
pub struct Term {
    pub shift: Column,
    pub mask: Column,
    pub start: Column,
}

fn difference(step: &Move) -> i64 {
    i64::from(step.to) - i64::from(step.from)
}

fn varies(moves: &[Move]) -> bool {
    moves.iter().any(|step| difference(step) != difference(&moves[0]))
}

pub fn groups(system: &System, packing: &Packing) -> Result<Vec<Group>> {
    let mut budget = bounds::TABLES;
    let (mut light, mut heavy) = (Vec::new(), Vec::new());
    for (number, operation) in system.operations.iter().enumerate() {
        let mut terms = 0;
        for &role in &operation.roles {
            budget.spend(system.moves(role).len(), &system.paths[role.path].span)?;
            terms += usize::from(varies(system.moves(role)));
        }
        (if terms <= FEW_TERMS { &mut light } else { &mut heavy }).push(number);
    }
    let mut maker = Maker { system, packing, budget };
    light
        .chunks(GROUP_SIZE)
        .chain(heavy.chunks(GROUP_SIZE))
        .map(|operations| maker.group(operations))
        .collect()
}

struct Maker<'a> {
    system: &'a System,
    packing: &'a Packing,
    budget: Budget,
}

impl Maker<'_> {
    fn spend(&mut self, words: usize, path: usize) -> Result<()> {
        self.budget.spend(words, &self.system.paths[path].span)
    }

    fn group(&mut self, operations: &[usize]) -> Result<Group> {
        let (changes, differences) = (BTreeMap::new(), vec![0]);
        let mut group =
            Group { operations: operations.into(), tests: Vec::new(), needed: None, changes, differences };
        let mut users = BTreeMap::<Field, Vec<(usize, Role)>>::new();
        for (bit, &number) in operations.iter().enumerate() {
            let operation = &self.system.operations[number];
            self.add_changes(&mut group, bit, operation)?;
            // A path with one state lets all its operations happen.
            for &role in operation.roles.iter().filter(|role| self.packing.fields[role.path].bits > 0) {
                users.entry(self.packing.fields[role.path]).or_default().push((bit, role));
            }
        }
        group.needed =
            (self.system.operations.len() <= MOST_ORDERED).then(|| self.needed(operations, users.values()));
        for (field, users) in users {
            let (path, test) = (users[0].1.path, self.test(field, &users));
            let added = add_test(&mut group.tests, field, test);
            self.spend(added, path)?;
        }
        Ok(group)
    }

    /// After an operation, the needed ones are those that are not below it, or share a path with it.
    fn needed<'u>(
        &self,
        operations: &[usize],
        users: impl Iterator<Item = &'u Vec<(usize, Role)>>,
    ) -> Vec<i64> {
        let mut on_path = vec![0; self.system.paths.len()];
        users.flatten().for_each(|&(bit, role)| on_path[role.path] |= 1 << bit);
        let after = |(number, operation): (usize, &Operation)| {
            let below = operations.partition_point(|&other| other < number) as u32;
            let not_below = (-1_i64).unbounded_shl(below);
            operation.roles.iter().fold(not_below, |needed, role| needed | on_path[role.path])
        };
        std::iter::once(-1).chain(self.system.operations.iter().enumerate().map(after)).collect()
    }

    fn test(&self, field: Field, users: &[(usize, Role)]) -> Vec<i64> {
        let others = users.iter().fold(-1, |others, (bit, _)| others & !(1 << bit));
        let mut test = vec![others; 1 << field.bits];
        for &(bit, role) in users {
            self.system.moves(role).iter().for_each(|step| test[step.from as usize] |= 1 << bit);
        }
        test
    }

    fn add_changes(&mut self, group: &mut Group, bit: usize, operation: &Operation) -> Result<()> {
        const ZEROS: Column = [0; GROUP_SIZE];
        for &role in &operation.roles {
            let (field, moves) = (self.packing.fields[role.path], self.system.moves(role));
            if moves.iter().all(|step| step.from == step.to) {
                continue;
            }
            self.spend(if group.changes.contains_key(&field.word) { 0 } else { GROUP_SIZE }, role.path)?;
            let change =
                group.changes.entry(field.word).or_insert(Change { constant: ZEROS, terms: Vec::new() });
            if !varies(moves) {
                change.constant[bit] =
                    change.constant[bit].wrapping_add(difference(&moves[0]) << field.shift);
                continue;
            }
            let free = change.terms.partition_point(|term| term.mask[bit] != 0);
            if free == change.terms.len() {
                self.spend(3 * GROUP_SIZE, role.path)?;
                change.terms.push(Term { shift: ZEROS, mask: ZEROS, start: ZEROS });
            }
            // The term is looked up only where the operation is enabled, so these states are enough.
            let (low, high) = (moves[0].from as usize, moves[moves.len() - 1].from as usize);
            self.spend(high - low + 1, role.path)?;
            let (term, start) = (&mut change.terms[free], group.differences.len());
            (term.shift[bit], term.mask[bit]) = (field.shift.into(), field.mask());
            term.start[bit] = start as i64 - low as i64;
            group.differences.resize(start + high - low + 1, 0);
            for step in moves {
                group.differences[start + step.from as usize - low] = difference(step) << field.shift;
            }
        }
        Ok(())
    }
}

/// Adds the test of a field that lies above all the others, to the last window if it fits there.
/// Gives the number of words that the tables have grown by.
fn add_test(tests: &mut Vec<(Field, Vec<i64>)>, field: Field, test: Vec<i64>) -> usize {
    match tests.last_mut() {
        Some((window, table))
            if window.word == field.word && field.shift + field.bits - window.shift <= WINDOW_BITS =>
        {
            let (offset, before) = (field.shift - window.shift, table.len());
            window.bits = offset + field.bits;
            *table = (0..1 << window.bits)
                .map(|value: usize| table[value % before] & test[value >> offset])
                .collect();
            table.len() - before
        }
        _ => {
            tests.push((field, test));
            1 << field.bits
        }
    }
}

//! The items that a batch reads and writes in the arrays that it updates.
//!
//! Turns may run side by side if none reads or overwrites what an earlier one has written. Then every
//! item that is written is a function of the arrays as they were before the loop. They may also if the few
//! items that later turns read are written with what they held, as a pivot row is. That is checked as it runs.

use std::rc::Rc;

use knarr_runtime::index::Form as Indexing;
use knarr_runtime::{Storage, Value};

use super::batch::{Attempt, Batch, Refusal};
use super::lazy::{Form, Lazy};
use crate::ir::{Function, Kind};
use crate::nest::{Array, Node, Region};

pub const CARRIED: Refusal = Refusal("a turn reads or overwrites an item that an earlier one has written");

#[derive(Clone)]
pub struct Access {
    pub array: usize,
    /// Its axes are the turns of the loops that were open, and then those of the part.
    pub region: Region,
    /// What is written, or the mark on what is read.
    pub node: Array,
    /// How many of those loops are still open. For a read, only those within which it is satisfied count.
    open: usize,
}

#[derive(Clone, Default)]
pub struct Memory {
    /// Each as it was, and its node.
    arrays: Vec<(Value, Array)>,
    reads: Vec<Access>,
    pub writes: Vec<Access>,
    /// Each fails unless some stores are silent: they leave the items as they were.
    pub checks: Vec<Array>,
}

/// How many reads and writes there were when a loop was opened.
#[derive(Clone, Copy)]
pub struct Since(usize, usize);

impl Memory {
    /// Gives what stands for the array in the batch, if it is flat.
    pub fn add(&mut self, array: &Value) -> Option<Value> {
        self.arrays.push((array.clone(), Node::of(array).filter(|_| !array.is_atom())?));
        Some(Lazy::new(Form::Updated(self.arrays.len() - 1), 1).named())
    }

    pub fn array(&self, number: usize) -> &Value {
        &self.arrays[number].0
    }

    /// The node through which each array is read.
    pub fn readers(&self) -> Vec<Array> {
        self.arrays.iter().map(|(_, node)| node.clone()).collect()
    }

    pub fn now(&self) -> Since {
        Since(self.reads.len(), self.writes.len())
    }

    /// What the region holds at this point of a turn.
    fn read(&mut self, array: usize, region: Region) -> Attempt<Array> {
        let meets = |write: &&Access| write.array == array && write.region.may_meet(&region, write.open);
        let (node, open) = match self.writes.iter().rfind(meets) {
            None => (self.arrays[array].1.region(&region), 0),
            Some(write) if write.region == region => (write.node.clone(), write.open),
            Some(write) => {
                let map = write.region.locate(&region).ok_or(CARRIED)?;
                let is_same_turn =
                    (0..write.open).all(|axis| region.shape[axis] == 1 || map[axis].as_axis() == Some(axis));
                (is_same_turn.then(|| write.node.view(&region.shape, map)).ok_or(CARRIED)?, write.open)
            }
        };
        let same = self
            .reads
            .iter()
            .rfind(|read| read.array == array && read.region == region && read.node.marks(&node));
        if let Some(read) = same.filter(|read| read.open == open) {
            let again = read.clone();
            return Ok(self.reads.push_mut(again).node.clone());
        }
        // Only an item that the innermost loops all share can turn out to be a total.
        let may_be_total =
            region.position.steps.iter().zip(&region.shape).any(|(&step, &turns)| step == 0 && turns > 1);
        let node = if may_be_total { node.marked() } else { node };
        self.reads.push(Access { array, region, node: node.clone(), open });
        Ok(node)
    }

    /// Checks the accesses of the loop along an axis, which has come to its end. An item that every turn adds
    /// to becomes a fold. Gives the marks that such folds have replaced.
    pub fn close(&mut self, axis: usize, Since(reads, writes): Since) -> Attempt<Vec<Array>> {
        let mut replaced = Vec::new();
        for number in writes..self.writes.len() {
            let write = self.writes[number].clone();
            let is_total = write.region.position.steps[axis] == 0 && write.region.shape[axis] > 1;
            let exposed =
                self.reads[reads..].iter().filter(|read| read.array == write.array && read.open <= axis);
            let others = self
                .writes
                .iter()
                .enumerate()
                .skip(writes)
                .filter(|(at, it)| it.array == write.array && !(is_total && *at == number));
            let is_own = |read: &&Access| is_total && read.region == write.region;
            let conflicts = |it: &&Access| {
                write.region.may_meet_later(&it.region, axis)
                    || is_total && write.region.may_meet(&it.region, axis)
            };
            if others.map(|(_, other)| other).any(|it| conflicts(&it)) {
                return Err(CARRIED);
            }
            let is_alone = self.writes.iter().filter(|it| it.array == write.array).count() == 1;
            for read in exposed.clone().filter(|read| !is_own(read)).filter(conflicts) {
                let check = (is_alone && !is_total).then(|| silence(&write, read)).flatten();
                self.checks.push(check.ok_or(CARRIED)?);
            }
            if is_total {
                let marks: Vec<Array> = exposed.filter(is_own).map(|read| read.node.clone()).collect();
                let mark = marks
                    .first()
                    .filter(|first| marks.iter().all(|it| Rc::ptr_eq(it, first)))
                    .ok_or(CARRIED)?;
                self.writes[number].node =
                    write.node.folded_over(mark, axis, &write.region.shape).ok_or(CARRIED)?;
                replaced.push(mark.clone());
            }
        }
        for write in &mut self.writes[writes..] {
            write.open = axis;
            if write.node.shape.len() < write.region.shape.len() {
                write.region.shape.remove(axis);
                write.region.position.steps.remove(axis);
            }
        }
        for read in
            self.reads[reads..].iter_mut().filter(|read| replaced.iter().any(|it| Rc::ptr_eq(it, &read.node)))
        {
            read.region.shape.remove(axis);
            read.region.position.steps.remove(axis);
        }
        Ok(replaced)
    }

    /// Whether a write stores its items as the array does.
    pub fn suits(&self, write: &Access) -> bool {
        fits(&write.node, self.array(write.array).storage())
    }
}

/// What fails unless a write leaves the items of a read as they were. `None` unless those are few.
fn silence(write: &Access, read: &Access) -> Option<Array> {
    let (mut shape, mut before) = (read.region.shape.clone(), read.node.spread(&read.region.shape));
    for axis in (0..shape.len()).filter(|&axis| read.region.position.steps[axis] == 0) {
        (shape[axis], before) = (1, before.window(axis, 0, 1, 1));
    }
    let is_few = before.tally() <= write.node.tally() / 4;
    (is_few && before.kind == write.node.kind && write.node.shape == write.region.shape).then_some(())?;
    let map = write.region.locate(&Region::new(read.region.position.clone(), &shape))?;
    Some(write.node.view(&shape, map).same_as(&before))
}

/// Whether a node's items can go in an array that is stored in this way.
pub fn fits(node: &Array, storage: Storage) -> bool {
    Kind::of_items(storage) == Some(node.kind)
        && match storage {
            Storage::Byte => node.range().low >= -128 && node.range().high < 128,
            Storage::Latin => node.range().high < 256,
            _ => true,
        }
}

impl Batch<'_> {
    fn region(
        &self,
        (function, pc): (&Rc<Function>, usize),
        array: usize,
        indexing: Indexing,
        address: &[Value],
    ) -> Attempt<Region> {
        let shape = self.memory.array(array).shape();
        self.in_scope(function, pc, |scope| {
            scope.region(&scope.address(indexing, address, shape)?, shape, &self.extents)
        })
        .map_err(|_| Refusal("an index into an array that it updates is not affine, or may be out of range"))
    }

    pub fn load(
        &mut self,
        function: &Rc<Function>,
        pc: usize,
        array: usize,
        indexing: Indexing,
        address: &[Value],
    ) -> Attempt<Value> {
        let region = self.region((function, pc), array, indexing, address)?;
        Ok(Lazy::new(Form::Flat(self.memory.read(array, region)?), self.extents.len()).named())
    }

    pub fn store(
        &mut self,
        function: &Rc<Function>,
        pc: usize,
        array: usize,
        indexing: Indexing,
        address: &[Value],
        part: &Value,
    ) -> Attempt<()> {
        let (region, open) = (self.region((function, pc), array, indexing, address)?, self.extents.len());
        let (mut node, guard) = self.in_scope(function, pc, |scope| {
            let node = scope
                .flat(part)
                .filter(|it| scope.own(it).is_empty() || scope.own(it) == &region.shape[open..])?;
            Some((scope.padded(&node, region.shape.len()), scope.guard_for(region.shape.len())))
        })?;
        // The items of one part go to as many places.
        if region.shape.len() > open && region.locate(&region).is_none() {
            return Err(CARRIED);
        }
        if let Some(guard) = guard {
            let old = self.memory.read(array, region.clone())?;
            node = Some(&old)
                .filter(|old| old.kind == node.kind)
                .map(|old| guard.choose(&node, old))
                .ok_or(super::batch::NO_FORM)?;
        }
        self.work = self.work.saturating_add(region.shape.iter().product());
        let write = Access { array, node: node.spread(&region.shape), region, open };
        match self.memory.writes.iter_mut().rfind(|earlier| earlier.array == array) {
            Some(last) if last.region == write.region && last.open == open => *last = write,
            _ => self.memory.writes.push(write),
        }
        Ok(())
    }
}

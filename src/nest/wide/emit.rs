//! A kernel's loops, and the register that each of its values has.
//!
//! What is the same for all items, or for a whole row, is worked out once and kept in the frame, or in a
//! register that the items leave free. Several vectors go through the steps side by side, so that one
//! need not wait for its last result.

use smallvec::SmallVec;

use super::x86::{Assembler, Home, Span, Vector};
use crate::nest::kernel::{Id, Operation, Step};

/// The most vectors that go side by side, and the most instructions that they may come to.
const MOST_COPIES: usize = 4;
const LONGEST_BODY: usize = 1200;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Varies {
    Never,
    ByRow,
    ByItem,
}

struct Emitter<'a> {
    out: Assembler,
    steps: &'a [Step],
    varies: Vec<Varies>,
    /// For each step, those that use it, in order.
    users: Vec<SmallVec<[Id; 4]>>,
    /// Where the values are that outer loops have worked out.
    homes: Vec<Option<Home>>,
    /// The registers for values that live within one turn.
    temporaries: std::ops::Range<Vector>,
}

pub fn emit(steps: &[Step], streams: u16, out: Assembler) -> (Vec<u8>, String) {
    let (mut varies, mut users) = (Vec::with_capacity(steps.len()), vec![SmallVec::new(); steps.len()]);
    for (step, id) in steps.iter().zip(0..) {
        step.operands().iter().for_each(|&operand| users[usize::from(operand)].push(id));
        let own = match step {
            Step::Load(..) | Step::Column | Step::Store(..) => Varies::ByItem,
            Step::Spread(..) | Step::Cursor(_) => Varies::ByRow,
            _ => Varies::Never,
        };
        varies
            .push(step.operands().iter().map(|&operand| varies[usize::from(operand)]).fold(own, Varies::max));
    }
    let temporaries = out.registers();
    Emitter { out, steps, varies, users, homes: vec![None; steps.len()], temporaries }.kernel(streams)
}

impl Emitter<'_> {
    fn ids(&self, varies: Varies) -> Vec<Id> {
        (0..self.steps.len() as Id).filter(|&id| self.varies[usize::from(id)] == varies).collect()
    }

    /// The most values that one vector has live at once.
    fn pressure(&self, body: &[Id]) -> usize {
        let mut ends: Vec<Id> = Vec::new();
        let live = body.iter().map(|&id| {
            ends.retain(|&end| end > id);
            ends.extend(self.users[usize::from(id)].last());
            ends.len()
        });
        live.max().unwrap_or(0).max(1)
    }

    fn kernel(mut self, streams: u16) -> (Vec<u8>, String) {
        let body = self.ids(Varies::ByItem);
        let (pressure, registers) = (self.pressure(&body), self.temporaries.len());
        let fits = |&copies: &usize| {
            copies * pressure <= registers + copies / 2 && copies * body.len() <= LONGEST_BODY
        };
        let copies = [MOST_COPIES, 2].into_iter().find(fits).unwrap_or(1);
        let pinned = self.pin((copies * pressure).max(4));
        let moving = body.iter().filter_map(|&id| match self.steps[usize::from(id)] {
            Step::Load(stream, _) | Step::Store(stream, ..) => Some(stream),
            _ => None,
        });
        let mut distinct = Vec::new();
        moving.for_each(|stream| distinct.extend((!distinct.contains(&stream)).then_some(stream)));
        self.out.enter(streams, distinct);
        self.out.prepare(self.steps);
        self.invariants(Varies::Never, &pinned);
        let row = self.out.begin_row();
        self.invariants(Varies::ByRow, &pinned);
        for copies in [copies, 1].into_iter().take(if copies > 1 { 2 } else { 1 }) {
            let turns = self.out.begin_vectors(copies);
            self.block(&body, copies, false);
            self.out.end_vectors(turns, copies);
        }
        let tail = self.out.begin_tail();
        self.block(&body, 1, true);
        self.out.end_tail(tail);
        self.out.leave(row)
    }

    /// Gives the registers that the items do not need to the values from outside that they use most.
    fn pin(&mut self, needed: usize) -> Vec<(Id, Vector)> {
        let uses = |id: Id| {
            self.users[usize::from(id)]
                .iter()
                .filter(|&&it| self.varies[usize::from(it)] == Varies::ByItem)
                .count()
        };
        let is_invariant = |&id: &Id| self.varies[usize::from(id)] < Varies::ByItem && uses(id) > 0;
        let mut candidates: Vec<Id> = (0..self.steps.len() as Id).filter(is_invariant).collect();
        candidates.sort_by_key(|&id| std::cmp::Reverse(uses(id)));
        let pinned: Vec<(Id, Vector)> =
            candidates.into_iter().zip(self.temporaries.clone().skip(needed).rev()).collect();
        self.temporaries.end -= pinned.len() as Vector;
        pinned
    }

    fn invariants(&mut self, varies: Varies, pinned: &[(Id, Vector)]) {
        self.block(&self.ids(varies), 1, false);
        for &(id, register) in pinned.iter().filter(|(id, _)| self.varies[usize::from(*id)] == varies) {
            let home = self.homes[usize::from(id)].replace(Home::Register(register));
            self.out.copy(Home::Register(register), home.expect("an inner loop uses it"));
        }
    }

    /// Emits steps that vary alike. A register is taken from the value whose next use is furthest off.
    fn block(&mut self, ids: &[Id], copies: usize, is_tail: bool) {
        let mut free: Vec<Vector> = self.temporaries.clone().rev().collect();
        let mut live: Vec<(Id, usize, Home)> = Vec::new();
        let first_store = ids.iter().find(|&&id| matches!(self.steps[usize::from(id)], Step::Store(..)));
        for (id, copy) in ids.iter().flat_map(|&id| (0..copies).map(move |copy| (id, copy))) {
            let (step, varies) = (self.steps[usize::from(id)], self.varies[usize::from(id)]);
            let next_use = |of: Id, its_copy: usize| {
                let is_ahead =
                    |&&user: &&Id| (user, its_copy) > (id, copy) && self.varies[usize::from(user)] == varies;
                self.users[usize::from(of)].iter().find(is_ahead).copied()
            };
            let home = |&operand: &Id| {
                let own = live.iter().find(|&&(known, its_copy, _)| (known, its_copy) == (operand, copy));
                own.map(|&(.., home)| home)
                    .or(self.homes[usize::from(operand)])
                    .expect("an operand comes before its use")
            };
            let operands: SmallVec<[Home; 4]> = step.operands().iter().map(home).collect();
            live.retain(|&(known, its_copy, home)| {
                let ends =
                    its_copy == copy && step.operands().contains(&known) && next_use(known, copy).is_none();
                if let (true, Home::Register(register)) = (ends, home) {
                    free.push(register);
                }
                !ends
            });
            let span = Span { copy, is_tail };
            if (Some(&id), copy) == (first_store, 0) {
                self.out.before_stores();
            }
            if matches!(step, Step::Store(..) | Step::Apply(Operation::Require(_), _)) {
                self.out.effect(step, &operands, span);
                continue;
            }
            let register = free.pop().unwrap_or_else(|| {
                let held = live.iter_mut().filter(|(.., home)| matches!(home, Home::Register(_)));
                let (.., home) =
                    held.max_by_key(|it| next_use(it.0, it.1)).expect("the registers are all in use");
                let slot = self.out.new_slot();
                self.out.copy(slot, *home);
                let Home::Register(register) = std::mem::replace(home, slot) else {
                    unreachable!("it was in one")
                };
                register
            });
            self.out.value(register, step, &operands, span);
            if self.users[usize::from(id)].iter().any(|&user| self.varies[usize::from(user)] > varies) {
                let slot = *self.homes[usize::from(id)].insert(self.out.new_slot());
                self.out.copy(slot, Home::Register(register));
            }
            match next_use(id, copy) {
                Some(_) => live.push((id, copy, Home::Register(register))),
                None => free.push(register),
            }
        }
    }
}

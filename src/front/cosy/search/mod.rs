//! Verification: a search of all the states, with the compiled successor function.

mod adequacy;
mod basins;
mod memory;
mod numbering;
mod space;
mod store;
mod successors;

use foldhash::HashMap;
use knarr_runtime::{Stop, limits};

use self::space::{MOST_STATES, Space};
use self::successors::{Flow, Successors};
use super::lower::{Edge, Lowered};
use super::system::System;
use crate::progress::Progress;
use crate::vm::Machine;

pub struct Verdict {
    pub states: usize,
    pub transitions: u64,
    /// A shortest history after which nothing is enabled.
    pub deadlock: Option<Vec<u32>>,
    pub inadequacy: Option<Inadequacy>,
}

pub struct Inadequacy {
    /// All the operations that can be shut out, ascending.
    pub operations: Vec<u32>,
    /// One of them, which can never happen after the history.
    pub operation: u32,
    pub history: Vec<u32>,
}

/// How far a search had got when it was stopped.
pub struct Unfinished {
    pub reason: Box<Stop>,
    pub states: usize,
    pub transitions: u64,
    pub depth: usize,
    /// Whether those are all the states, so that only adequacy or a history is missing.
    pub found_all: bool,
    /// The depth of the nearest deadlock, if one was found, and its history if that could be traced.
    pub deadlock: Option<(usize, Option<Vec<u32>>)>,
}

/// For each state, the nearest first, its transitions: the operation and the target.
pub type Graph = Vec<Vec<(u32, usize)>>;

fn new_space(machine: &Machine, system: &System, lowered: Lowered) -> Space {
    let width = lowered.width;
    Space::new(Successors::new(machine, lowered, system.operations.len()), width)
}

pub fn verify(machine: &Machine, system: &System, lowered: Lowered) -> Result<Verdict, Unfinished> {
    let (mut space, progress, mut found_all) =
        (new_space(machine, system, lowered), Progress::start(), false);
    let outcome = limits::contain(|| {
        found_all = space.explore(MOST_STATES, &progress)?;
        if !found_all {
            limits::refuse(format!("there are more than the limit of {MOST_STATES} states"));
        }
        judge(&space, system.operations.len(), &progress)
    });
    outcome.map_err(|reason| {
        let history = |deadlock| limits::contain(|| space.history(deadlock, &progress)).ok();
        let deadlock = space.deadlock.as_ref().map(|deadlock| (deadlock.depth, history(deadlock)));
        let (states, transitions, depth) = (space.store.count(), space.transitions, space.depth());
        Unfinished { reason, states, transitions, depth, found_all, deadlock }
    })
}

fn judge(space: &Space, operations: usize, progress: &Progress) -> Flow<Verdict> {
    let deadlock = space.deadlock.as_ref().map(|deadlock| space.history(deadlock, progress)).transpose()?;
    let inadequacy = if let Some(history) = deadlock.clone() {
        Some(Inadequacy { operations: (0..operations as u32).collect(), operation: 0, history })
    } else if let Some(found) = adequacy::shut_out(space, operations, progress)? {
        let (operation, state) = found.example;
        Some(Inadequacy {
            operations: found.operations,
            operation,
            history: space.history(&state, progress)?,
        })
    } else {
        None
    };
    Ok(Verdict { states: space.store.count(), transitions: space.transitions, deadlock, inadequacy })
}

/// The whole state graph, unless it has more than `most` states.
pub fn graph(machine: &Machine, system: &System, lowered: Lowered, most: usize) -> Flow<Option<Graph>> {
    let mut space = new_space(machine, system, lowered);
    if !space.explore(most, &Progress::start())? {
        return Ok(None);
    }
    let numbers: HashMap<&[i64], usize> = space.in_order().zip(0..).collect();
    let transitions = |state| {
        let mut found = Vec::new();
        let add = |_, edges: &[i64]| {
            found.extend(
                Edge::all(edges, space.store.width).map(|edge| (edge.operation(), numbers[edge.target])),
            );
        };
        space.successors.with(|stepper| stepper.expand(state, add))?;
        found.sort_unstable();
        Ok(found)
    };
    space.in_order().map(transitions).collect::<Flow<_>>().map(Some)
}

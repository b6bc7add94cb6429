//! Which operations can be shut out, in a system with no deadlock.
//!
//! An operation can be shut out just if some trap lacks it: a set of states that all reach one
//! another, and nothing else. Every trap holds the root of a basin, so it is enough to look around
//! from each root, until one of three things happens:
//!
//! - Every operation has been seen. If the root is in a trap, that one lacks nothing.
//! - Another basin is reached. A trap with this root holds that one's too, so the basins merge.
//! - There is no more to see. All of it leads back to the root, so it is a trap.

use std::sync::atomic::AtomicBool;

use super::basins::Basins;
use super::numbering::Numbering;
use super::space::{Reached, Space};
use super::store::SHARDS;
use super::successors::Flow;
use crate::front::cosy::lower::Edge;
use crate::progress::Progress;

/// A look is given up after this many states, and tried again, with as many times more, once the
/// other roots have had theirs. So small basins merge first, and no large one is searched often.
const PATIENCE: usize = 8;

pub struct ShutOut {
    /// Ascending.
    pub operations: Vec<u32>,
    /// One of them, and a state from which it can never happen.
    pub example: (u32, Reached),
}

enum Sight {
    Everything,
    Basin(u32),
    Trap,
    TooMuch,
}

pub fn shut_out(space: &Space, operations: usize, progress: &Progress) -> Flow<Option<ShutOut>> {
    let (numbering, ledger) = (Numbering::of(&space.store), &space.store.ledger);
    let happens: Vec<AtomicBool> = (0..operations).map(|_| AtomicBool::new(false)).collect();
    let basins = Basins::find(&space.successors, &numbering, &happens, progress)?;
    let open: Vec<bool> = happens.into_iter().map(AtomicBool::into_inner).collect();
    let initial = Reached { state: vec![0; space.store.width], depth: 0 };
    let mut example = open.iter().position(|open| !open).map(|never| (never as u32, initial));
    let mut pending = ledger.filled(0, basins.roots.len());
    pending.iter_mut().zip(0..).for_each(|(slot, basin)| *slot = basin);
    let mut lookout = Lookout {
        space,
        visited: ledger.filled(0, space.store.count().div_ceil(64)),
        numbering,
        basins,
        open_count: open.iter().filter(|&&open| open).count(),
        unseen: open.clone(),
        open,
        states: Vec::new(),
        seen: Vec::new(),
    };
    let mut patience = 1_usize;
    while !pending.is_empty() {
        patience = if pending.len() == 1 { usize::MAX } else { patience.saturating_mul(PATIENCE) };
        let mut kept = 0;
        for position in 0..pending.len() {
            let basin = pending[position];
            match lookout.look(basin, patience, progress)? {
                Sight::Everything => {}
                Sight::Basin(other) => lookout.basins.merge(basin, other),
                Sight::TooMuch => (pending[kept], kept) = (basin, kept + 1),
                Sight::Trap => {
                    let found = [lookout.close_unseen()].into_iter();
                    example = example.into_iter().chain(found).min_by_key(|(_, state)| state.depth);
                }
            }
        }
        pending.truncate(kept);
    }
    let operations = (0..operations as u32).filter(|&operation| !lookout.open[operation as usize]).collect();
    Ok(example.map(|example| ShutOut { operations, example }))
}

struct Lookout<'a> {
    space: &'a Space,
    numbering: Numbering<'a>,
    basins: Basins,
    /// For each operation, whether it has yet to be shut out. Only those are looked for.
    open: Vec<bool>,
    open_count: usize,
    /// The states of the last look, in order, and as a set.
    states: Vec<u32>,
    visited: Vec<u64>,
    /// The open operations that it saw, and for each operation whether it is open and was not seen.
    seen: Vec<u32>,
    unseen: Vec<bool>,
}

impl Lookout<'_> {
    fn has_visited(visited: &[u64], state: u32) -> bool {
        visited[state as usize / 64] >> (state % 64) & 1 == 1
    }

    fn visit(&mut self, state: u32) {
        self.visited[state as usize / 64] |= 1 << (state % 64);
        self.space.store.ledger.extend(&mut self.states, &[state]);
    }

    fn look(&mut self, basin: u32, patience: usize, progress: &Progress) -> Flow<Sight> {
        self.states.drain(..).for_each(|state| self.visited[state as usize / 64] = 0);
        self.seen.drain(..).for_each(|operation| self.unseen[operation as usize] = true);
        self.visit(self.basins.roots[basin as usize]);
        let mut expanded = 0;
        while self.seen.len() < self.open_count {
            if expanded == self.states.len() {
                return Ok(Sight::Trap);
            } else if expanded >= patience {
                return Ok(Sight::TooMuch);
            }
            progress.update(|| format!("deciding adequacy: {expanded} states around basin {basin}"));
            // A fixed size, so that a look ends at the same point with any number of threads.
            let end = self.states.len().min(expanded + self.space.successors.piece() * SHARDS);
            for (operation, target) in self.news(expanded, end)?.into_iter().flatten() {
                if std::mem::take(&mut self.unseen[operation as usize]) {
                    self.seen.push(operation);
                }
                if !Self::has_visited(&self.visited, target) {
                    match self.basins.of(target) {
                        other if other != basin => return Ok(Sight::Basin(other)),
                        _ => self.visit(target),
                    }
                }
            }
            expanded = end;
        }
        Ok(Sight::Everything)
    }

    /// The operation and the target of those edges, from some of the look's states, that show something new.
    fn news(&self, start: usize, end: usize) -> Flow<Vec<Vec<(u32, u32)>>> {
        let Self { numbering, visited, unseen, .. } = self;
        let (width, successors) = (numbering.store.width, &self.space.successors);
        let mut pieces: Vec<_> =
            self.states[start..end].chunks(successors.piece()).map(|it| (it, Vec::new())).collect();
        successors.for_each(&mut pieces, end - start, |(numbers, news), stepper| {
            let states: Vec<i64> =
                numbers.iter().flat_map(|&number| numbering.state(number)).copied().collect();
            news.clear();
            stepper.expand(&states, |_, edges| {
                numbering.for_each(edges, width + 1, width, |edge, target| {
                    let operation = Edge::at(edge, width).operation();
                    if unseen[operation as usize] || !Self::has_visited(visited, target) {
                        news.push((operation, target));
                    }
                });
            })
        })?;
        Ok(pieces.into_iter().map(|(_, news)| news).collect())
    }

    /// After a look that found a trap: gives one of the operations that it lacks, and its nearest state.
    fn close_unseen(&mut self) -> (u32, Reached) {
        let first = self.unseen.iter().position(|&unseen| unseen).expect("the look ended with some unseen");
        self.open
            .iter_mut()
            .zip(&mut self.unseen)
            .for_each(|(open, unseen)| *open &= !std::mem::take(unseen));
        self.open_count = self.seen.len();
        let mut firsts = [usize::MAX; SHARDS];
        for (shard, position) in self.states.iter().map(|&state| self.numbering.place(state)) {
            firsts[shard] = firsts[shard].min(position);
        }
        (first as u32, self.space.nearest(&firsts))
    }
}

//! The reachable states, found breadth first.
//!
//! A wide level is taken in rounds. First threads expand pieces of it, and sort the successors by
//! shard. Then they take a shard each, and add its successors piece by piece. So every shard gets
//! its states in one order, however many threads there are.

use std::ops::Range;

use knarr_runtime::{limits, parallel};

use super::memory::Ledger;
use super::store::{Hash, SHARDS, Shard, same, with_known};
use super::successors::{Flow, Stepper, Successors};
use crate::front::cosy::lower::Edge;
use crate::progress::Progress;

/// A state's number must leave a bit of 32 free, and a round must not take it past that.
pub const MOST_STATES: usize = 2_000_000_000;

pub struct Space {
    pub successors: Successors,
    pub store: Store,
    pub transitions: u64,
    /// The first of the nearest.
    pub deadlock: Option<Reached>,
    /// The states of each level, shard by shard.
    runs: Vec<Run>,
    /// Where the runs of each level start.
    levels: Vec<u32>,
}

/// What threads may share.
pub struct Store {
    pub width: usize,
    pub shards: Vec<Shard>,
    pub ledger: Ledger,
}

#[derive(Clone)]
pub struct Reached {
    pub state: Vec<i64>,
    /// The length of the shortest history that leads there.
    pub depth: usize,
}

#[derive(Clone, Copy)]
struct Run {
    shard: u32,
    start: u32,
    end: u32,
}

impl Run {
    fn positions(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// What expanding a piece of a level tells, beside the successors.
#[derive(Clone, Copy, Default)]
struct Tally {
    transitions: usize,
    /// The position of the first state with no successor.
    stuck: Option<usize>,
}

/// The successors of one piece, by shard.
type Buckets = [Vec<i64>; SHARDS];

impl Store {
    pub fn count(&self) -> usize {
        self.shards.iter().map(|shard| shard.count).sum()
    }

    /// The words of a run's states, in stretches of at most `most` states.
    fn states(&self, run: Run, most: usize) -> impl Iterator<Item = &[i64]> {
        self.shards[run.shard as usize].states(run.positions(), self.width, most)
    }
}

/// Gives each successor of the states to `keep`. `moved` is only room to work in.
#[inline(always)]
fn expand(
    stepper: Stepper,
    states: &[i64],
    width: usize,
    moved: &mut Vec<bool>,
    mut keep: impl FnMut(&[i64]),
) -> Flow<Tally> {
    let mut transitions = 0;
    moved.clear();
    moved.resize(states.len() / width, false);
    stepper.expand(states, |first, edges| {
        transitions += edges.len() / (width + 1);
        let moved = &mut moved[first..];
        with_known(
            width,
            #[inline(always)]
            |width| {
                for edge in Edge::all(edges, width) {
                    moved[edge.source()] = true;
                    keep(edge.target);
                }
            },
        );
    })?;
    Ok(Tally { transitions, stuck: moved.iter().position(|moved| !moved) })
}

impl Space {
    pub fn new(successors: Successors, width: usize) -> Self {
        let ledger = Ledger::default();
        let store = Store { width, shards: (0..SHARDS).map(|_| Shard::new(&ledger)).collect(), ledger };
        Self { successors, store, transitions: 0, deadlock: None, runs: Vec::new(), levels: Vec::new() }
    }

    /// The greatest depth up to which all states have been found.
    pub fn depth(&self) -> usize {
        self.levels.len().saturating_sub(1)
    }

    /// Finds every state, unless there are more than `most`. Tells whether it did.
    pub fn explore(&mut self, most: usize, progress: &Progress) -> Flow<bool> {
        let initial = vec![0; self.store.width];
        let hash = Hash::of(&initial);
        self.store.shards[hash.shard()].insert(&initial, hash, &self.store.ledger);
        let (mut level, mut buckets, mut moved) = (Vec::new(), Vec::new(), Vec::new());
        let (mut queued, mut grown, mut count) = ([0; SHARDS], 1 << hash.shard(), 0);
        while grown != 0 {
            self.begin_level(grown, &mut queued, &mut level);
            count += level.len() / self.store.width;
            if count > most {
                return Ok(false);
            }
            self.show(progress);
            let piece = self.successors.piece() * self.store.width;
            if level.len() <= piece {
                grown = self.add_successors(&level, &mut moved)?;
                continue;
            }
            for states in level.chunks(piece * self.successors.round()) {
                self.add_successors_in_pieces(states, &mut buckets)?;
                if self.store.count() > most {
                    return Ok(false);
                }
                self.show(progress);
            }
            let has_grown = |&shard: &usize| self.store.shards[shard].count > queued[shard];
            grown = (0..SHARDS).filter(has_grown).map(|shard| 1 << shard).sum();
        }
        buckets.into_iter().flatten().chain([level]).for_each(|vector| self.store.ledger.release(vector));
        Ok(true)
    }

    fn show(&self, progress: &Progress) {
        progress.update(|| {
            let (states, megabytes) = (self.store.count(), self.store.ledger.bytes() / 1_000_000);
            format!(
                "searching: {states} states, {} transitions, depth {}, {megabytes} MB",
                self.transitions,
                self.depth()
            )
        });
    }

    /// Makes a level of the states that are not yet queued, in the shards that have a bit in `grown`.
    fn begin_level(&mut self, mut grown: u64, queued: &mut [usize; SHARDS], level: &mut Vec<i64>) {
        let (store, first_run) = (&self.store, self.runs.len() as u32);
        level.clear();
        store.ledger.extend(&mut self.levels, &[first_run]);
        while grown != 0 {
            let shard = grown.trailing_zeros() as usize;
            let (start, end) = (queued[shard], store.shards[shard].count);
            let run = Run { shard: shard as u32, start: start as u32, end: end as u32 };
            store.ledger.extend(&mut self.runs, &[run]);
            store.states(run, usize::MAX).for_each(|states| store.ledger.extend(level, states));
            (queued[shard], grown) = (end, grown & (grown - 1));
        }
    }

    fn note(&mut self, states: &[i64], tally: Tally) {
        self.transitions += tally.transitions as u64;
        if let (None, Some(stuck)) = (&self.deadlock, tally.stuck) {
            let state = states[stuck * self.store.width..][..self.store.width].to_vec();
            self.deadlock = Some(Reached { state, depth: self.depth() });
        }
    }

    /// For a narrow level, of which there may be millions. Gives the shards that have grown.
    fn add_successors(&mut self, states: &[i64], moved: &mut Vec<bool>) -> Flow<u64> {
        let (Store { width, shards, ledger }, mut grown) = (&mut self.store, 0);
        let tally = self.successors.with(|stepper| {
            expand(stepper, states, *width, moved, |state| {
                let hash = Hash::of(state);
                grown |= u64::from(shards[hash.shard()].insert(state, hash, ledger)) << hash.shard();
            })
        })?;
        self.note(states, tally);
        Ok(grown)
    }

    fn add_successors_in_pieces(&mut self, states: &[i64], buckets: &mut Vec<Buckets>) -> Flow {
        let (width, ledger) = (self.store.width, &self.store.ledger);
        let pieces = states.chunks(self.successors.piece() * width);
        buckets.resize_with(buckets.len().max(pieces.len()), || [const { Vec::new() }; SHARDS]);
        let mut pieces: Vec<_> =
            pieces.zip(buckets).map(|(states, buckets)| (states, buckets, Tally::default())).collect();
        self.successors.for_each(
            &mut pieces,
            states.len() / width,
            |(states, buckets, tally), stepper| {
                buckets.iter_mut().for_each(Vec::clear);
                let buckets: &mut Buckets = buckets;
                *tally = expand(
                    stepper,
                    states,
                    width,
                    &mut Vec::new(),
                    #[inline(always)]
                    |state| ledger.extend(&mut buckets[Hash::of(state).shard()], state),
                )?;
                Ok(())
            },
        )?;
        pieces.iter().for_each(|&(states, _, tally)| self.note(states, tally));
        let ledger = &self.store.ledger;
        parallel::for_each_chunk(&mut self.store.shards, 1, |number, shard| {
            limits::check_stack();
            for (_, buckets, _) in &pieces {
                with_known(
                    width,
                    #[inline(always)]
                    |width| shard[0].insert_all(&buckets[number], width, ledger),
                );
            }
        });
        Ok(())
    }

    /// All states, the nearest first.
    pub fn in_order(&self) -> impl Iterator<Item = &[i64]> {
        self.runs.iter().flat_map(|&run| self.store.states(run, 1))
    }

    /// The nearest of some states, given the first of them in each shard.
    pub fn nearest(&self, firsts: &[usize; SHARDS]) -> Reached {
        let holds_one = |run: &Run| run.positions().contains(&firsts[run.shard as usize]);
        let number = self.runs.iter().position(holds_one).expect("every state is in a run");
        let shard = self.runs[number].shard as usize;
        Reached {
            state: self.store.shards[shard].state(firsts[shard], self.store.width).to_vec(),
            depth: self.levels.partition_point(|&first_run| first_run as usize <= number) - 1,
        }
    }

    /// A shortest history that leads to the state. No state remembers where it came from, which
    /// saves memory in every search: each level is expanded again until the way back shows.
    pub fn history(&self, end: &Reached, progress: &Progress) -> Flow<Vec<u32>> {
        let (mut history, mut state) = (self.store.ledger.filled(0, end.depth), &end.state[..]);
        for depth in (0..end.depth).rev() {
            progress.update(|| format!("tracing a history: {depth} steps to go"));
            (state, history[depth]) = self.step_back(state, depth)?;
        }
        Ok(history)
    }

    /// The first state at this depth that leads to `target`, and the operation that does it.
    fn step_back(&self, target: &[i64], depth: usize) -> Flow<(&[i64], u32)> {
        let (width, runs) = (self.store.width, self.levels[depth] as usize..self.levels[depth + 1] as usize);
        let pieces = self.runs[runs].iter().flat_map(|&run| self.store.states(run, self.successors.piece()));
        let mut pieces: Vec<_> = pieces.map(|states| (states, None)).collect();
        // Which piece has the first hit does not depend on how many are tried at once.
        for round in pieces.chunks_mut(self.successors.round()) {
            let count = round.iter().map(|(states, _)| states.len() / width).sum();
            self.successors.for_each(round, count, |(states, found), stepper| {
                *found = None;
                stepper.expand(states, |first, edges| {
                    let hit = Edge::all(edges, width).find(|edge| same(edge.target, target));
                    *found = found.or(hit.map(|edge| (first + edge.source(), edge.operation())));
                })
            })?;
            if let Some(&(states, Some((source, operation)))) =
                round.iter().find(|(_, found)| found.is_some())
            {
                return Ok((&states[source * width..][..width], operation));
            }
        }
        unreachable!("each state was found from the level before")
    }
}

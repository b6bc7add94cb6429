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
use crate::front::cosy::lower::{Edge, Expansion};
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
    transitions: u64,
    /// The position of the first state with no successor.
    stuck: Option<usize>,
}

/// The edges of one piece, by the shard of their targets.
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

/// The states that are being expanded, each with its arrival.
#[derive(Default)]
struct Level {
    states: Vec<i64>,
    arrivals: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Stretch<'a> {
    states: &'a [i64],
    arrivals: &'a [u32],
}

impl Stretch<'_> {
    fn chunks(self, size: usize, width: usize) -> impl ExactSizeIterator<Item = Self> {
        let both = self.states.chunks(size * width).zip(self.arrivals.chunks(size));
        both.map(|(states, arrivals)| Self { states, arrivals })
    }

    /// Gives `keep` each edge that may lead to a new state.
    #[inline(always)]
    fn expand(self, stepper: Stepper, width: usize, mut keep: impl FnMut(Edge)) -> Flow<Tally> {
        let mut tally = Tally::default();
        stepper.expand_after(self.states, self.arrivals, |first, Expansion { degrees, edges }| {
            tally.transitions += degrees.iter().sum::<i64>() as u64;
            tally.stuck =
                tally.stuck.or_else(|| Some(first + degrees.iter().position(|&degree| degree == 0)?));
            with_known(
                width,
                #[inline(always)]
                |width| {
                    for edge in Edge::all(edges, width) {
                        keep(edge);
                    }
                },
            );
        })?;
        Ok(tally)
    }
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
        let (width, piece) = (self.store.width, self.successors.piece());
        let initial = vec![0; width];
        let hash = Hash::of(&initial);
        self.store.shards[hash.shard()].insert(&initial, hash, 0, &self.store.ledger);
        let (mut level, mut buckets) = (Level::default(), Vec::new());
        let (mut grown, mut count) = (1 << hash.shard(), 0);
        while grown != 0 {
            self.begin_level(grown, &mut level);
            count += level.arrivals.len();
            if count > most {
                return Ok(false);
            }
            self.show(progress);
            let whole = Stretch { states: &level.states, arrivals: &level.arrivals };
            if level.arrivals.len() <= piece {
                grown = self.add_successors(whole)?;
                continue;
            }
            for round in whole.chunks(piece * self.successors.round(), width) {
                self.add_successors_in_pieces(round, &mut buckets)?;
                if self.store.count() > most {
                    return Ok(false);
                }
                self.show(progress);
            }
            let has_grown = |&shard: &usize| !self.store.shards[shard].arrivals.is_empty();
            grown = (0..SHARDS).filter(has_grown).map(|shard| 1 << shard).sum();
        }
        let Store { shards, ledger, .. } = &mut self.store;
        buckets.into_iter().flatten().chain([level.states]).for_each(|vector| ledger.release(vector));
        let arrivals = shards.iter_mut().map(|shard| std::mem::take(&mut shard.arrivals));
        arrivals.chain([level.arrivals]).for_each(|vector| ledger.release(vector));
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

    /// Makes a level of the states that are not yet in one. Their shards have a bit in `grown`.
    fn begin_level(&mut self, mut grown: u64, level: &mut Level) {
        let (store, first_run) = (&mut self.store, self.runs.len() as u32);
        level.states.clear();
        level.arrivals.clear();
        store.ledger.extend(&mut self.levels, &[first_run]);
        while grown != 0 {
            let shard = grown.trailing_zeros();
            let Shard { count, arrivals, .. } = &mut store.shards[shard as usize];
            let run = Run { shard, start: (*count - arrivals.len()) as u32, end: *count as u32 };
            store.ledger.extend(&mut level.arrivals, arrivals);
            arrivals.clear();
            store.ledger.extend(&mut self.runs, &[run]);
            store.states(run, usize::MAX).for_each(|states| store.ledger.extend(&mut level.states, states));
            grown &= grown - 1;
        }
    }

    fn note(&mut self, states: &[i64], tally: Tally) {
        self.transitions += tally.transitions;
        if let (None, Some(stuck)) = (&self.deadlock, tally.stuck) {
            let state = states[stuck * self.store.width..][..self.store.width].to_vec();
            self.deadlock = Some(Reached { state, depth: self.depth() });
        }
    }

    /// For a narrow level, of which there may be millions. Gives the shards that have grown.
    fn add_successors(&mut self, level: Stretch) -> Flow<u64> {
        let (Store { width, shards, ledger }, mut grown) = (&mut self.store, 0);
        let tally = self.successors.with(|stepper| {
            level.expand(stepper, *width, |edge| {
                let hash = Hash::of(edge.target);
                let is_new = shards[hash.shard()].insert(edge.target, hash, edge.arrival(), ledger);
                grown |= u64::from(is_new) << hash.shard();
            })
        })?;
        self.note(level.states, tally);
        Ok(grown)
    }

    fn add_successors_in_pieces(&mut self, round: Stretch, buckets: &mut Vec<Buckets>) -> Flow {
        let (width, ledger) = (self.store.width, &self.store.ledger);
        let pieces = round.chunks(self.successors.piece(), width);
        buckets.resize_with(buckets.len().max(pieces.len()), || [const { Vec::new() }; SHARDS]);
        let mut pieces: Vec<_> =
            pieces.zip(buckets).map(|(piece, buckets)| (piece, buckets, Tally::default())).collect();
        self.successors.for_each(&mut pieces, round.arrivals.len(), |(piece, buckets, tally), stepper| {
            buckets.iter_mut().for_each(Vec::clear);
            *tally = piece.expand(
                stepper,
                width,
                #[inline(always)]
                |edge| ledger.extend(&mut buckets[Hash::of(edge.target).shard()], edge.words),
            )?;
            Ok(())
        })?;
        pieces.iter().for_each(|&(piece, _, tally)| self.note(piece.states, tally));
        let ledger = &self.store.ledger;
        parallel::for_each_chunk(&mut self.store.shards, 1, |number, shard| {
            limits::check_stack();
            for (_, buckets, _) in &pieces {
                with_known(
                    width,
                    #[inline(always)]
                    |width| shard[0].insert_targets(&buckets[number], width, ledger),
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

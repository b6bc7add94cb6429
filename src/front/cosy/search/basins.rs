//! Sorting the states into basins. Each basin has a root, which all its states can reach.
//!
//! Every state picks one successor, as if at random. Following the picks ends in a cycle, and all
//! that ends in the same cycle is one basin. That takes one look-up for each state, not each edge.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use knarr_runtime::limits;

use super::memory::prefetch;
use super::numbering::Numbering;
use super::store::{Hash, same, with_known};
use super::successors::{Flow, Stepper, Successors};
use crate::front::cosy::lower::Edge;
use crate::progress::Progress;

/// The bit that tells a basin's number from a state's.
const SETTLED: u32 = 1 << 31;
const ON_THE_WAY: u32 = u32::MAX;

pub struct Basins {
    /// For each state, its pick at first, and then its basin.
    marks: Vec<u32>,
    /// For each basin, a state on its cycle.
    pub roots: Vec<u32>,
    /// For each basin, one that it has been merged into, or itself.
    merged_into: Vec<u32>,
}

impl Basins {
    /// Notes in `happens` each operation that is enabled anywhere.
    pub fn find(
        successors: &Successors,
        numbering: &Numbering,
        happens: &[AtomicBool],
        progress: &Progress,
    ) -> Flow<Self> {
        let (store, piece) = (numbering.store, successors.piece());
        let count = store.count();
        let mut marks = store.ledger.filled(0, count);
        let (mut rest, mut done) = (&mut marks[..], 0);
        let mut pieces =
            store.shards.iter().flat_map(|shard| shard.states(0..shard.count, store.width, piece)).map(
                |states| {
                    (states, rest.split_off_mut(..states.len() / store.width).expect("each state has a mark"))
                },
            );
        while done < count {
            progress.update(|| format!("deciding adequacy: {done} of {count} states"));
            let mut round: Vec<_> = pieces.by_ref().take(successors.round()).collect();
            let states = round.iter().map(|(_, picks)| picks.len()).sum();
            successors.for_each(&mut round, states, |(states, picks), stepper| {
                pick(stepper, numbering, happens, states, picks)
            })?;
            done += states;
        }
        let mut basins = Self { marks, roots: Vec::new(), merged_into: Vec::new() };
        basins.follow_picks(numbering);
        Ok(basins)
    }

    fn follow_picks(&mut self, numbering: &Numbering) {
        let (mut way, ledger) = (Vec::new(), &numbering.store.ledger);
        for start in 0..self.marks.len() as u32 {
            self.prefetch_ways(start as usize);
            let mut state = start;
            while self.marks[state as usize] & SETTLED == 0 {
                limits::check_stack();
                ledger.extend(&mut way, &[state]);
                state = std::mem::replace(&mut self.marks[state as usize], ON_THE_WAY);
            }
            let mut mark = self.marks[state as usize];
            if mark == ON_THE_WAY {
                let basin = self.roots.len() as u32;
                ledger.extend(&mut self.roots, &[state]);
                ledger.extend(&mut self.merged_into, &[basin]);
                mark = SETTLED | basin;
            }
            way.drain(..).for_each(|state| self.marks[state as usize] = mark);
        }
        ledger.release(way);
    }

    /// Most ways are short. So this fetches the first step of a way that is far ahead, the second
    /// of one that is nearer, and so on.
    #[inline(always)]
    fn prefetch_ways(&self, start: usize) {
        const STEPS: usize = 4;
        const SPACING: usize = 12;
        // A settled mark is past the end, and leads to a state that stays in the cache.
        let pick = |state: usize| self.marks[state.min(self.marks.len() - 1)] as usize;
        for steps in 1..=STEPS {
            let end = (0..steps).fold(start + (STEPS + 1 - steps) * SPACING, |state, _| pick(state));
            prefetch(&self.marks, end.min(self.marks.len() - 1));
        }
    }

    pub fn of(&mut self, state: u32) -> u32 {
        let mut basin = self.marks[state as usize] & !SETTLED;
        while self.merged_into[basin as usize] != basin {
            let skipping = self.merged_into[self.merged_into[basin as usize] as usize];
            (self.merged_into[basin as usize], basin) = (skipping, skipping);
        }
        basin
    }

    /// The root of `basin` must be able to reach a state of `other`.
    pub fn merge(&mut self, basin: u32, other: u32) {
        self.merged_into[basin as usize] = other;
    }
}

/// Gives each state the number of one successor, which is itself only if it has no other.
fn pick(
    stepper: Stepper,
    numbering: &Numbering,
    happens: &[AtomicBool],
    states: &[i64],
    picks: &mut [u32],
) -> Flow {
    let width = numbering.store.width;
    // The highest ticket wins. Its low half is where its edge lies.
    let (mut tickets, mut chosen) = (vec![0; picks.len()], states.to_vec());
    stepper.expand(states, |first, edges| {
        with_known(
            width,
            #[inline(always)]
            |width| {
                let (states, tickets) = (&states[first * width..], &mut tickets[first..]);
                let (salt, mut sources) = (Hash::of(&states[..width]).0 as i64, 0);
                for (edge, position) in Edge::all(edges, width).zip(0..) {
                    let (source, happens) = (edge.source(), &happens[edge.operation() as usize]);
                    if !happens.load(Relaxed) {
                        happens.store(true, Relaxed);
                    }
                    let leaves = !same(edge.target, &states[source * width..][..width]);
                    let luck = Hash::of(&[edge.label ^ salt]).0 as u32;
                    let ticket = u64::from(leaves) << 63 | u64::from(luck | 2) >> 1 << 32 | position;
                    (tickets[source], sources) = (tickets[source].max(ticket), sources.max(source + 1));
                }
                for (state, &ticket) in
                    chosen[first * width..].chunks_exact_mut(width).zip(&tickets[..sources])
                {
                    state.copy_from_slice(&edges[ticket as u32 as usize * (width + 1)..][..width]);
                }
            },
        );
    })?;
    let mut picks = picks.iter_mut();
    with_known(
        width,
        #[inline(always)]
        |width| {
            numbering
                .for_each(&chosen, width, width, |_, number| *picks.next().expect("each has one") = number)
        },
    );
    Ok(())
}

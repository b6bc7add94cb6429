//! One run of a machine, a collision at a time.
//!
//! Its past is kept as the outcome of each collision, in four bytes. That is enough to go through
//! it again exactly, whatever has become of the rules, and so to draw it.

use std::cmp::Reverse;
use std::rc::Rc;

use knarr_runtime::{Rational, limits};
use smallvec::SmallVec;

use super::primes::Primes;
use super::queue::Queue;
use super::rules::{Meta, Outcome, Rules};

/// The slot that stands before the first signal and after the last.
const EDGE: u32 = 0;

#[derive(Clone)]
pub struct Signal {
    pub meta: Meta,
    /// Where its line is at date zero.
    pub offset: Rational,
    /// The date of the last collision that it came out of, or zero.
    pub born: Rational,
    /// The date since which this meta-signal has been on this line, through any collisions.
    pub since: Rational,
}

impl Signal {
    pub fn position(&self, rules: &Rules, date: &Rational) -> Rational {
        &self.offset + &(rules.speed(self.meta) * date)
    }
}

struct Slot {
    signal: Signal,
    left: u32,
    right: u32,
    /// Whether it meets its right neighbour in the step that is under way.
    meets: bool,
}

pub struct Run {
    start: Rc<[(Rational, Meta)]>,
    past: Vec<Outcome>,
    slots: Vec<Slot>,
    free: Vec<u32>,
    queue: Queue,
    primes: Primes,
    /// The date of the latest step.
    date: Rational,
    /// The leftmost signal of each collision that this step has yet to do, the next one last.
    pending: Vec<u32>,
}

impl Run {
    /// The signals must be in order of position, and then of speed.
    pub fn new(rules: &Rules, start: Rc<[(Rational, Meta)]>) -> Self {
        let at_start = |meta, offset| Signal { meta, offset, born: Rational::ZERO, since: Rational::ZERO };
        let mut run = Self {
            start: start.clone(),
            past: Vec::new(),
            slots: vec![Slot { signal: at_start(0, Rational::ZERO), left: EDGE, right: EDGE, meets: false }],
            free: Vec::new(),
            queue: Queue::default(),
            primes: Primes::new(),
            date: Rational::ZERO,
            pending: Vec::new(),
        };
        let mut last = EDGE;
        for (position, meta) in start.iter() {
            run.primes.include(position, false);
            let slot = run.occupy(at_start(*meta, position.clone()));
            run.link(rules, std::mem::replace(&mut last, slot), slot);
        }
        run.link(rules, last, EDGE);
        run
    }

    pub fn start(&self) -> &[(Rational, Meta)] {
        &self.start
    }

    pub fn collisions(&self) -> usize {
        self.past.len()
    }

    pub fn live_count(&self) -> usize {
        self.slots.len() - self.free.len() - 1
    }

    /// The date of the latest step, or zero.
    pub fn last_date(&self) -> &Rational {
        &self.date
    }

    /// The date of the next collision, if there is one.
    #[inline]
    pub fn next_date(&self) -> Option<&Rational> {
        if self.pending.is_empty() { self.queue.first().map(|(date, _)| date) } else { Some(&self.date) }
    }

    /// Whether collisions are left at the date of the latest step.
    #[inline]
    pub fn is_in_mid_step(&self) -> bool {
        !self.pending.is_empty()
    }

    /// From left to right.
    pub fn live(&self) -> impl Iterator<Item = &Signal> {
        let after = |slot: &u32| Some(self.slot(*slot).right).filter(|&next| next != EDGE);
        std::iter::successors(after(&EDGE), after).map(|slot| &self.slot(slot).signal)
    }

    /// What meets in the next collision, by increasing speed. This begins a step if need be.
    pub fn incoming(&mut self, rules: &Rules) -> SmallVec<[Meta; 4]> {
        if self.pending.is_empty() {
            self.begin_step(rules);
        }
        self.colliding().iter().rev().map(|&slot| self.slot(slot).signal.meta).collect()
    }

    /// Where the collision that [`Run::incoming`] gave is.
    pub fn collision_position(&self, rules: &Rules) -> Rational {
        self.slot(self.colliding()[0]).signal.position(rules, &self.date)
    }

    /// Does the collision that [`Run::incoming`] gave. `ended` sees each signal that does not go on.
    pub fn collide(&mut self, rules: &Rules, outcome: Outcome, mut ended: impl FnMut(&Signal, &Rational)) {
        if self.past.len() == self.past.capacity() {
            limits::check_memory(3 * size_of_val(&*self.past) + 2 * size_of_val(&*self.slots));
        }
        let met = self.colliding();
        let (left, right) = (self.slot(met[0]).left, self.slot(met[met.len() - 1]).right);
        let born: SmallVec<[u32; 4]> = match rules.outgoing(outcome) {
            None => met.iter().rev().copied().collect(),
            Some(outgoing) => outgoing.iter().map(|&meta| self.emit(rules, &met, meta)).collect(),
        };
        self.past.push(outcome);
        self.pending.pop();
        self.queue.cancel(left);
        for &slot in &met {
            self.queue.cancel(slot);
            let Slot { signal, meets, .. } = &mut self.slots[slot as usize];
            *meets = false;
            if born.contains(&slot) {
                signal.born = self.date.clone();
            } else {
                ended(signal, &self.date);
                self.free.push(slot);
            }
        }
        let last = born.iter().fold(left, |before, &slot| {
            self.link(rules, before, slot);
            slot
        });
        self.link(rules, last, right);
    }

    /// Goes through the past again, and shows `line` each signal there has been, with the date
    /// at which it ended, if it has. `turn` sees the run before each collision, with what
    /// goes in and what comes out.
    pub fn retrace(
        &self,
        rules: &Rules,
        mut turn: impl FnMut(&Self, &[Meta], &[Meta]),
        mut line: impl FnMut(&Signal, Option<&Rational>),
    ) {
        let mut again = Self::new(rules, self.start.clone());
        for &outcome in &self.past {
            let incoming = again.incoming(rules);
            turn(&again, &incoming, rules.outgoing(outcome).unwrap_or(&incoming));
            again.collide(rules, outcome, |signal, date| line(signal, Some(date)));
        }
        again.live().for_each(|signal| line(signal, None));
    }

    #[inline]
    fn slot(&self, slot: u32) -> &Slot {
        &self.slots[slot as usize]
    }

    fn occupy(&mut self, signal: Signal) -> u32 {
        let slot = Slot { signal, left: EDGE, right: EDGE, meets: false };
        if let Some(free) = self.free.pop() {
            self.slots[free as usize] = slot;
            return free;
        }
        self.slots.push(slot);
        self.slots.len() as u32 - 1
    }

    /// Makes two signals neighbours, and notes when they will meet.
    fn link(&mut self, rules: &Rules, left: u32, right: u32) {
        self.slots[left as usize].right = right;
        self.slots[right as usize].left = left;
        if left == EDGE || right == EDGE {
            return;
        }
        let [behind, ahead] = [left, right].map(|slot| &self.slots[slot as usize].signal);
        let (chasing, fleeing) = (rules.speed(behind.meta), rules.speed(ahead.meta));
        if chasing > fleeing {
            let (gap, closing) = (self.primes.subtract(&ahead.offset, &behind.offset), chasing - fleeing);
            self.primes.include(&closing, true);
            self.queue.add(left, gap.checked_div(&closing).expect("the speeds differ"));
        }
    }

    /// Takes every event of the earliest date. Events that share a signal are one collision.
    fn begin_step(&mut self, rules: &Rules) {
        let Some((date, _)) = self.queue.first() else { return };
        self.date = date.clone();
        let mut pending = std::mem::take(&mut self.pending);
        while let Some((_, slot)) = self.queue.first().filter(|(date, _)| **date == self.date) {
            self.queue.cancel(slot);
            self.slots[slot as usize].meets = true;
            pending.push(slot);
        }
        pending.retain(|&slot| !self.slot(self.slot(slot).left).meets);
        pending.sort_by_cached_key(|&slot| Reverse(self.slot(slot).signal.position(rules, &self.date)));
        self.pending = pending;
    }

    /// The signals of the next collision, from left to right.
    fn colliding(&self) -> SmallVec<[u32; 4]> {
        let next = |&slot: &u32| self.slot(slot).meets.then(|| self.slot(slot).right);
        std::iter::successors(self.pending.last().copied(), next).collect()
    }

    /// The slot of an outgoing signal. One that came in keeps its own.
    fn emit(&mut self, rules: &Rules, met: &[u32], meta: Meta) -> u32 {
        let speed = rules.speed(meta);
        let parallel = met.iter().copied().find(|&slot| rules.speed(self.slot(slot).signal.meta) == speed);
        let offset = match parallel {
            Some(slot) if self.slot(slot).signal.meta == meta => return slot,
            Some(slot) => self.slot(slot).signal.offset.clone(),
            None => {
                // A short offset makes the sum cheap, however long the date is.
                let signals = met.iter().map(|&slot| &self.slots[slot as usize].signal);
                let model =
                    signals.min_by_key(|signal| signal.offset.words().is_none()).expect("two have met");
                let turn = rules.speed(model.meta) - speed;
                self.primes.include(&turn, false);
                self.primes.add(&model.offset, &(&turn * &self.date))
            }
        };
        self.occupy(Signal { meta, offset, born: self.date.clone(), since: self.date.clone() })
    }
}

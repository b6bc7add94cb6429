//! The speeds and the collision rules of a machine.

use std::rc::Rc;

use foldhash::HashMap;
use knarr_runtime::Rational;

/// A meta-signal, by its place in the order of definition.
pub type Meta = u32;

/// What comes out of a collision: a set of meta-signals, by the number that [`Rules::outcome`] gave it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Outcome(u32);

impl Outcome {
    /// What came in goes on.
    pub const BLANK: Self = Self(u32::MAX);
}

/// Every set of meta-signals here is in order of increasing speed, with no two speeds equal.
#[derive(Default)]
pub struct Rules {
    speeds: Vec<Rational>,
    outgoing: Vec<Rc<[Meta]>>,
    outcomes: HashMap<Rc<[Meta]>, Outcome>,
    /// In order of first definition.
    incoming: Vec<Rc<[Meta]>>,
    rules: HashMap<Rc<[Meta]>, Outcome>,
}

impl Rules {
    pub fn add_meta_signal(&mut self, speed: Rational) -> Meta {
        self.speeds.push(speed);
        self.speeds.len() as Meta - 1
    }

    #[inline]
    pub fn speed(&self, meta: Meta) -> &Rational {
        &self.speeds[meta as usize]
    }

    pub fn speeds(&self) -> &[Rational] {
        &self.speeds
    }

    /// Puts a set in order, or else gives two of its members that have one speed.
    pub fn side(&self, mut metas: Vec<Meta>) -> Result<Vec<Meta>, [Meta; 2]> {
        metas.sort_unstable_by_key(|&meta| (self.speed(meta), meta));
        metas.dedup();
        let clash = metas.array_windows().find(|&&[a, b]| self.speed(a) == self.speed(b)).copied();
        clash.map_or(Ok(metas), Err)
    }

    pub fn outcome(&mut self, outgoing: &[Meta]) -> Outcome {
        if let Some(&known) = self.outcomes.get(outgoing) {
            return known;
        }
        let (outcome, outgoing) = (Outcome(self.outgoing.len() as u32), Rc::<[Meta]>::from(outgoing));
        self.outgoing.push(outgoing.clone());
        self.outcomes.insert(outgoing, outcome);
        outcome
    }

    /// Nothing for a blank outcome.
    #[inline]
    pub fn outgoing(&self, outcome: Outcome) -> Option<&[Meta]> {
        self.outgoing.get(outcome.0 as usize).map(|metas| &**metas)
    }

    /// Replaces any rule for the same incoming set.
    pub fn define(&mut self, incoming: &[Meta], outgoing: &[Meta]) {
        let (outcome, incoming) = (self.outcome(outgoing), Rc::<[Meta]>::from(incoming));
        if self.rules.insert(incoming.clone(), outcome).is_none() {
            self.incoming.push(incoming);
        }
    }

    #[inline]
    pub fn rule_for(&self, incoming: &[Meta]) -> Option<Outcome> {
        self.rules.get(incoming).copied()
    }

    /// The two sides of each rule.
    pub fn all(&self) -> impl Iterator<Item = (&[Meta], &[Meta])> {
        self.incoming.iter().map(|incoming| (&**incoming, &*self.outgoing[self.rules[incoming].0 as usize]))
    }
}

//! Loops: the types that hold at a head, and peeling off a first turn.
//!
//! A peeled turn makes the checks that cannot change, which the loop itself then leaves out. It also
//! lets a total that starts as the integer `0` be a plain real from the second turn on.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::val::{Atom, Val};
use super::{Specialiser, Step};
use crate::ir::{Instr, Operand, Place};
use crate::lir::{Block, Op, Terminator, Var};
use crate::vm::{Cause, Entry, Type};

/// The longest loop, in instructions, that is compiled twice over.
const LONGEST_PEELED: usize = 100;
/// Fewer checks than this do not repay the time that compiling a second copy takes.
const CHECKS_WORTH_PEELING: usize = 2;

/// What holds each time round a loop.
#[derive(Default)]
pub struct Head {
    places: BTreeMap<Place, Carried>,
    /// In this walk, the loop's first block.
    block: Option<Block>,
    is_peeled: bool,
}

/// How a loop carries one place.
struct Carried {
    ty: Type,
    /// For each word, whether the loop changes it. One that it does not change stays the same variable.
    varies: Vec<bool>,
    /// In this walk, the words at the head.
    words: Vec<Var>,
}

impl Specialiser<'_> {
    fn body(&self) -> RangeInclusive<usize> {
        let found = self.loops.binary_search_by_key(&self.pc, |body| *body.start());
        found.map_or(self.pc..=self.pc, |number| self.loops[number].clone())
    }

    /// The places that the current loop reads, but for globals and cells that it assigns first.
    fn read_in_loop(&self) -> Vec<Place> {
        let (mut read, mut assigned) = (Vec::new(), Vec::new());
        for instr in &self.function.code[self.body()] {
            let also: &[Place] = match *instr {
                Instr::Update { array, .. } => &[array],
                Instr::Next { index, end, .. } => &[index.into(), end.into()],
                Instr::Item { items, .. } => &[items.into()],
                _ => &[],
            };
            for place in
                instr.clone().operands_mut().filter_map(|operand| operand.place()).chain(also.iter().copied())
            {
                let exists = Operand::from(place)
                    .register()
                    .is_none_or(|register| self.function.liveness().is_live(self.pc, register));
                if exists && !read.contains(&place) && !assigned.contains(&place) {
                    read.push(place);
                }
            }
            assigned.extend(instr.assigned().filter(|place| !matches!(place, Place::Reg(_))));
        }
        read
    }

    pub(super) fn enter_loop(&mut self) -> Step {
        // An entry that began before a loop ends there, so that the loop is compiled once it has run.
        if self.ends_at_loops {
            return Err(self.leave(Cause::Leave));
        }
        // The machine has judged the loop at which it enters.
        if self.entry != Entry::Osr(self.pc) {
            self.leave_if_long_loop();
        }
        if self.heads.get(&self.pc).is_some_and(|head| head.is_peeled) {
            self.settle_places();
            self.first_turn()?;
        }
        let places = self.settle_places();
        self.begin_loop(&places);
        Ok(())
    }

    /// Gives the places that the loop carries, with none lazy and each guessed where it can be.
    fn settle_places(&mut self) -> Vec<Place> {
        let read = self.read_in_loop();
        let live = self.function.liveness().before(self.pc).iter().map(|&register| Place::Reg(register));
        let mut places: Vec<Place> = live.chain(read.iter().copied()).collect();
        places.sort_unstable();
        places.dedup();
        places.iter().for_each(|&place| self.force(place));
        for &place in &read {
            self.sharpen(place, |class| class);
        }
        places
    }

    /// Walks the body as straight code, and goes on where its paths come back to the head.
    fn first_turn(&mut self) -> Step {
        let (head, end) = self.body().into_inner();
        self.peeling = Some(head);
        self.pc = head + 1;
        self.drop_dead();
        self.walk_over(head + 1..=end);
        (self.pc, self.peeling) = (head, None);
        if self.merge_edges(false) { Ok(()) } else { Err(super::Ended) }
    }

    /// Whether the turn that has just been walked is a short one that peeling would make faster.
    fn repays_peeling(&self, head: &Head, first: Block) -> bool {
        let body = self.body();
        let is_mixed = |carried: &Carried| carried.ty.has_number() && carried.varies.contains(&true);
        body.end() - body.start() <= LONGEST_PEELED
            && !self.function.code[body].iter().skip(1).any(|instr| matches!(instr, Instr::Loop))
            && !self.lir.calls_since(first)
            && (head.places.values().any(is_mixed)
                || self.lir.invariant_guards(first) >= CHECKS_WORTH_PEELING)
    }

    /// The types that a counter will have in later turns. While it seems constant, so does the loop's test, and
    /// the code beyond is not reached: loops in a row would take a walk each.
    fn foreseen(&mut self, place: Place) -> Vec<Type> {
        let Some(range) = self.load(place).int().map(|word| self.lir.range(word)) else { return Vec::new() };
        let is_assigned = |instr: &Instr| instr.assigned() == Some(place);
        let values = match self.function.code[self.pc + 1] {
            Instr::Next { index, .. } if place == index.into() => vec![range.high.saturating_add(1)],
            _ if self.is_hasty && self.function.code[self.body()].iter().any(is_assigned) => {
                vec![i64::MIN, i64::MAX]
            }
            _ => Vec::new(),
        };
        let values = values.into_iter().filter(|_| range.low == range.high);
        values.map(|value| Val::from(Atom::int(self.lir.word(value))).ty(&self.lir)).collect()
    }

    fn begin_loop(&mut self, places: &[Place]) {
        let mut head = self.heads.remove(&self.pc).unwrap_or_default();
        let mut initial = Vec::new();
        for &place in places {
            let ty = self.load(place).ty(&self.lir);
            let foreseen = if head.places.contains_key(&place) { Vec::new() } else { self.foreseen(place) };
            let carried = head.places.entry(place).or_insert_with(|| Carried::new(ty.clone()));
            foreseen.iter().for_each(|ty| carried.varies[0] |= carried.admit(ty));
            carried.admit(&ty);
            carried.words = self.words_as(place, &carried.ty);
            let mut ranges = Vec::new();
            carried.ty.words(&mut ranges);
            let words = carried.words.iter().zip(ranges).zip(&carried.varies);
            initial
                .extend(words.filter(|(_, varies)| **varies).map(|((&word, (_, range)), _)| (word, range)));
        }
        let (block, parameters) = self.lir.begin_loop(&initial);
        let mut parameters = parameters.into_iter();
        self.state.clear();
        for (&place, carried) in &mut head.places {
            let varying = carried.words.iter_mut().zip(&carried.varies).filter(|(_, varies)| **varies);
            varying.zip(&mut parameters).for_each(|((word, _), parameter)| *word = parameter);
            let mut words = carried.words.iter().copied();
            let value = Val::from_words(&carried.ty, &mut || words.next().expect("a place keeps its words"));
            self.report_assignment(place, &value);
            self.note_assigned(place, &value);
            self.state.insert(place, value);
        }
        let registers = head.places.iter().filter(|(place, _)| matches!(place, Place::Reg(_)));
        self.want(
            self.function.clone(),
            Entry::Osr(self.pc),
            registers.map(|(_, carried)| carried.ty.boxed()).collect(),
        );
        head.block = Some(block);
        self.heads.insert(self.pc, head);

        // After Ctrl-C the watch's limit has its top bit set.
        let limit = self.lir.load_fresh(self.watch);
        let (interrupted, exit) = (self.lir.with(Op::Less, limit, 0), self.exit(Cause::Leave));
        self.lir.guard_not(interrupted, exit);
    }

    /// Ends a turn of the loop at the current instruction.
    pub(super) fn close_loop(&mut self) {
        let mut head = self.heads.remove(&self.pc).expect("a loop is entered at its head");
        head.places.keys().for_each(|&place| self.force(place));
        for (&place, carried) in &head.places {
            if !matches!(carried.ty, Type::Any(..))
                && carried.ty.join(&self.load(place).ty(&self.lir)) != carried.ty
            {
                self.sharpen(place, |class| class);
            }
        }
        let mut passed = Vec::new();
        for (&place, carried) in &mut head.places {
            if carried.admit(&self.load(place).ty(&self.lir)) {
                self.widened = true;
                // This saves a walk. The first word of an atom has changed if its type has.
                carried.varies[0] |= matches!(carried.ty, Type::Atom(..));
                continue;
            }
            for ((word, &at_head), varies) in
                self.words_as(place, &carried.ty).into_iter().zip(&carried.words).zip(&mut carried.varies)
            {
                self.widened |= !*varies && word != at_head;
                *varies |= word != at_head;
                passed.extend(varies.then_some(word));
            }
        }
        let first = head.block.expect("the head has been walked");
        if !self.widened && !head.is_peeled && self.repays_peeling(&head, first) {
            self.to_peel.push(self.pc);
        }
        self.lir.end(Terminator::Jump(first, passed));
        self.heads.insert(self.pc, head);
    }
}

impl Head {
    /// What is known of a loop once its first turn is apart: nothing yet.
    pub fn peeled() -> Self {
        Self { is_peeled: true, ..Self::default() }
    }
}

impl Carried {
    fn new(ty: Type) -> Self {
        let mut words = Vec::new();
        ty.words(&mut words);
        Self { ty, varies: vec![false; words.len()], words: Vec::new() }
    }

    /// Widens the type to include another. Tells whether it changed.
    fn admit(&mut self, ty: &Type) -> bool {
        let wider = Self::new(self.ty.widen(ty));
        let changed = wider.ty != self.ty;
        if wider.varies.len() != self.varies.len() {
            self.varies = wider.varies;
        }
        self.ty = wider.ty;
        changed
    }
}

//! Control flow: branches, the places where paths meet, and loops.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use knarr_runtime::Tag;

use super::state::State;
use super::val::{Array, Atom, Val};
use super::{Ended, Specialiser, Step};
use crate::ir::{Function, Instr, Operand, Place};
use crate::lir::{Block, Op, Terminator, Var};
use crate::native::{Cause, Entry, Kind, Type};

/// A path that has reached an instruction. Its block is left open, for converting its values.
pub struct Edge {
    block: Block,
    state: State,
}

/// What holds each time round a loop.
#[derive(Default)]
pub struct Head {
    places: BTreeMap<Place, Carried>,
    /// In this walk, the loop's first block.
    block: Option<Block>,
}

/// How a loop carries one place.
struct Carried {
    ty: Type,
    /// For each word, whether the loop changes it. One that it does not change stays the same variable.
    varies: Vec<bool>,
    /// In this walk, the words at the head.
    words: Vec<Var>,
}

/// The instructions that an entry covers: a whole function, one loop, or what is left of a turn.
pub fn region(function: &Function, loops: &[RangeInclusive<usize>], entry: Entry) -> RangeInclusive<usize> {
    let innermost = loops.iter().rfind(|body| matches!(entry, Entry::At(pc) if body.contains(&pc)));
    entry.pc()..=innermost.map_or(function.code.len() - 1, |body| *body.end())
}

impl Specialiser<'_> {
    /// Ends the path with a jump.
    pub(super) fn jump(&mut self, target: usize) -> Ended {
        let from = std::mem::replace(&mut self.pc, target);
        self.drop_dead();
        if !self.region.contains(&target) {
            self.leave(Cause::Leave);
        } else if target <= from {
            self.close_loop();
        } else {
            let edge = Edge { block: self.lir.current(), state: std::mem::take(&mut self.state) };
            self.pending.entry(target).or_default().push(edge);
        }
        self.pc = from;
        Ended
    }

    /// Jumps unless the condition holds.
    pub(super) fn unless(&mut self, condition: Var, target: usize) -> Step {
        let [yes, no] = self.lir.branch(condition);
        if self.lir.gather(&no) {
            let state = self.state.clone();
            self.jump(target);
            self.state = state;
        }
        if self.lir.gather(&yes) { Ok(()) } else { Err(Ended) }
    }

    pub(super) fn branch(&mut self, test: Operand, otherwise: usize, invalid: usize) -> Step {
        let truth = match self.sharp(test)? {
            Val::Atom(Atom { kind: Kind::Bool, var }) => var,
            Val::Any { tag, bits, .. } => {
                let is_truth = self.lir.with(Op::Equal, tag, Tag::Bool as i64);
                self.unless(is_truth, invalid)?;
                self.lir.with(Op::Equal, bits, 1)
            }
            _ => return Err(self.jump(invalid)),
        };
        self.unless(truth, otherwise)
    }

    /// Joins the paths that reach the current instruction. False if there are none.
    pub(super) fn merge_edges(&mut self, falls_through: bool) -> bool {
        let Some(mut edges) = self.pending.remove(&self.pc) else { return falls_through };
        if falls_through {
            edges.push(Edge { block: self.lir.current(), state: std::mem::take(&mut self.state) });
        }
        if edges.len() == 1 {
            self.resume(edges.remove(0));
            return true;
        }
        // A lazy value that every path shares stays lazy, and a copy of memory needs all to have it.
        let on_all = |place: &Place, test: &dyn Fn(&Val) -> bool| {
            edges.iter().all(|edge| edge.state.get(place).is_some_and(test))
        };
        let mut shared = edges[0].state.clone();
        shared.retain(|place, value| matches!(value, Val::Lazy(lazy) if on_all(place, &|other| matches!(other, Val::Lazy(other) if Rc::ptr_eq(lazy, other)))));
        let copies =
            edges[0].state.keys().filter(|place| !matches!(place, Place::Reg(_)) && on_all(place, &|_| true));
        let live = self.function.liveness().before(self.pc).iter().map(|&register| Place::Reg(register));
        let places: Vec<Place> =
            live.filter(|place| !shared.contains_key(place)).chain(copies.copied()).collect();

        let mut types: Vec<Type> = Vec::new();
        for edge in &mut edges {
            self.lir.resume(edge.block);
            self.state = std::mem::take(&mut edge.state);
            places.iter().for_each(|&place| self.force(place));
            let here = places.iter().map(|&place| self.load(place).ty(&self.lir));
            types = if types.is_empty() {
                here.collect()
            } else {
                here.zip(&types).map(|(here, ty)| ty.join(&here)).collect()
            };
            *edge = Edge { block: self.lir.current(), state: std::mem::take(&mut self.state) };
        }
        let mut passed = Vec::new();
        for edge in edges {
            self.resume(edge);
            let words = places.iter().zip(&types).flat_map(|(&place, ty)| self.words_as(place, ty)).collect();
            passed.push((self.lir.current(), words));
        }
        let mut words = self.lir.merge(&passed).into_iter();
        self.state = shared;
        for (place, ty) in places.into_iter().zip(&types) {
            let value = Val::from_words(ty, &mut || words.next().expect("each place passed its words"));
            self.note_assigned(place, &value);
            self.state.insert(place, value);
        }
        true
    }

    fn resume(&mut self, edge: Edge) {
        self.lir.resume(edge.block);
        self.state = edge.state;
    }

    /// Converts what a place holds to a type that includes its own, and gives the words.
    fn words_as(&mut self, place: Place, ty: &Type) -> Vec<Var> {
        let value = if let Type::Tuple(_) = ty { self.load(place) } else { self.build_in_place(place) };
        self.state.remove(&place);
        let value = self.convert(value, ty, matches!(place, Place::Reg(_)));
        let mut words = Vec::new();
        value.words(&mut words);
        self.state.insert(place, value);
        words
    }

    pub(super) fn convert(&mut self, value: Val, ty: &Type, owned: bool) -> Val {
        match ty {
            Type::Atom(..) => value,
            Type::Number => Val::Number(value.number(&mut self.lir).expect("only numbers join as one")),
            Type::Tuple(types) => {
                let items = value.short_items(&mut self.lir).expect("only short lists join as a tuple");
                if owned && matches!(value, Val::Array(_)) {
                    value.release(&mut self.lir);
                }
                Val::Tuple(
                    items.iter().zip(types).map(|(item, ty)| self.convert(item.clone(), ty, owned)).collect(),
                )
            }
            Type::Array(ty) => {
                let Val::Array(array) = self.built(value) else { unreachable!("only arrays join as one") };
                Val::Array(Array {
                    ty: *ty,
                    extents: array.extents.filter(|_| ty.valence == Some(2)),
                    ..array
                })
            }
            Type::Any(_, guess) => Val::any(self.boxed(value), *guess),
        }
    }

    /// The places that the current loop reads, but for globals and cells that it assigns first.
    fn read_in_loop(&self) -> Vec<Place> {
        let body = self.loops.iter().find(|body| *body.start() == self.pc).cloned();
        let (mut read, mut assigned) = (Vec::new(), Vec::new());
        for instr in &self.function.code[body.unwrap_or(self.pc..=self.pc)] {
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
        let read = self.read_in_loop();
        let live = self.function.liveness().before(self.pc).iter().map(|&register| Place::Reg(register));
        let mut places: Vec<Place> = live.chain(read.iter().copied()).collect();
        places.sort_unstable();
        places.dedup();
        places.iter().for_each(|&place| self.force(place));
        for &place in &read {
            self.sharpen(place, |class| class);
        }
        let mut head = self.heads.remove(&self.pc).unwrap_or_default();
        let mut initial = Vec::new();
        for &place in &places {
            let ty = self.load(place).ty(&self.lir);
            let carried = head.places.entry(place).or_insert_with(|| Carried::new(ty.clone()));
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
            Entry::At(self.pc),
            registers.map(|(_, carried)| carried.ty.boxed()).collect(),
        );
        head.block = Some(block);
        self.heads.insert(self.pc, head);

        // After Ctrl-C the watch's limit has its top bit set.
        let limit = self.lir.load_fresh(self.watch);
        let (interrupted, exit) = (self.lir.with(Op::Less, limit, 0), self.exit(Cause::Leave));
        self.lir.guard_not(interrupted, exit);
        Ok(())
    }

    /// Ends a turn of the loop at the current instruction.
    fn close_loop(&mut self) {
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
        self.lir.end(Terminator::Jump(head.block.expect("the head has been walked"), passed));
        self.heads.insert(self.pc, head);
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

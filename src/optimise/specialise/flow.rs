//! Control flow: branches, and the places where paths meet.

use std::rc::Rc;

use knarr_runtime::Tag;

use super::state::State;
use super::val::{Array, Atom, Val};
use super::{Ended, Specialiser, Step};
use crate::ir::{Operand, Place};
use crate::lir::{Block, Op, Var};
use crate::vm::{Cause, Kind, Type};

/// A path that has reached an instruction. Its block is left open, for converting its values.
pub struct Edge {
    block: Block,
    state: State,
}

impl Specialiser<'_> {
    /// Ends the path with a jump.
    pub(super) fn jump(&mut self, target: usize) -> Ended {
        let from = std::mem::replace(&mut self.pc, target);
        self.drop_dead();
        if !self.region.contains(&target) {
            self.leave(Cause::Leave);
        } else if target <= from && self.peeling != Some(target) {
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
    pub(super) fn words_as(&mut self, place: Place, ty: &Type) -> Vec<Var> {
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
}

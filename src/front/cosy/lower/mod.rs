//! A system's successor function, in the IR.
//!
//! `successors(states, arrivals, count, edges)` expands the first `count` packed states of one flat
//! array into another, which it gives back, and which [`Expansion`] reads. That must have room for
//! every operation to be enabled in every state.
//!
//! `arrivals` lets a breadth-first search leave out most edges to states that it finds anyway.
//! It has, for each state, [`Edge::arrival`] of the edge that found it, or zero to keep every edge.
//! If `a` led from p to s, an operation `b` that shares no path with `a` can fire before it just as
//! well: s·b is (p·b)·a. So `b` is left out if its number is the lower. That last `a` may be left
//! out in turn, but only for a still higher operation, so every state is found, and at its true depth.

mod packing;
mod tables;

use std::collections::BTreeMap;

use knarr_runtime::index::Form;
use knarr_runtime::primitives::words::{
    AND, COUNT_ONES, SHIFT_LEFT, SHIFT_RIGHT, TRAILING_ZEROS, WRAPPING_ADD,
};
use knarr_runtime::primitives::{Native, with_native};
use knarr_runtime::{Primitive, Storage, Tag, Value};

use self::packing::Packing;
use self::tables::{Change, GROUP_SIZE, Group};
use super::error::Result;
use super::system::System;
use crate::ir::{Builder, Declared, Definition, Function, Instr, Label, Operand, Reg};
use crate::source::Span;

/// A state of up to this many words is held in registers, and copied with no loop.
const FEW_WORDS: usize = 4;

pub struct Lowered {
    pub function: Function,
    /// How many words a state takes.
    pub width: usize,
}

/// What `successors` gives.
pub struct Expansion<'a> {
    /// For each state, how many operations are enabled, whether or not their edges are left out.
    pub degrees: &'a [i64],
    /// For [`Edge::all`].
    pub edges: &'a [i64],
}

impl<'a> Expansion<'a> {
    /// The array holds the position after the last edge, then the degrees, and then the edges.
    pub fn read(array: &'a [i64], count: usize) -> Self {
        let (degrees, edges) = array[1..array[0] as usize].split_at(count);
        Self { degrees, edges }
    }

    pub fn most_words(count: usize, operations: usize, width: usize) -> usize {
        1 + count + count * operations * (width + 1)
    }
}

/// A transition: the words of its target, and then one that holds its source and its operation.
#[derive(Clone, Copy)]
pub struct Edge<'a> {
    pub words: &'a [i64],
    pub target: &'a [i64],
    pub label: i64,
}

impl<'a> Edge<'a> {
    const SOURCE_SHIFT: i64 = 32;

    #[inline(always)]
    pub fn at(words: &'a [i64], width: usize) -> Self {
        Self { words, target: &words[..width], label: words[width] }
    }

    #[inline(always)]
    pub fn all(words: &'a [i64], width: usize) -> impl Iterator<Item = Self> {
        words.chunks_exact(width + 1).map(move |words| Self::at(words, width))
    }

    /// A position among the states that were expanded.
    #[inline(always)]
    pub fn source(self) -> usize {
        (self.label >> Self::SOURCE_SHIFT) as usize
    }

    #[inline(always)]
    pub fn operation(self) -> u32 {
        self.label as u32
    }

    #[inline(always)]
    pub fn arrival(self) -> u32 {
        self.operation() + 1
    }
}

pub fn lower(system: &System) -> Result<Lowered> {
    let packing = Packing::of(system);
    let mut code = Code::new("successors", &system.paths[0].span, packing.words);
    let Code { states, arrivals, count, edges, .. } = code;
    let first_edge = code.plus(count.into(), 1);
    code.set_end(first_edge);
    // A function for each group keeps every one small enough to compile.
    for (number, group) in tables::groups(system, &packing)?.iter().enumerate() {
        let span = &system.paths[system.operations[group.operations[0]].roles[0].path].span;
        let function =
            Code::new(&format!("group {}", number + 1), span, packing.words).expand(group, number == 0);
        let callee = code.out.callee(&Definition::new(function));
        let arguments = [states, arrivals, count, edges].map(Operand::from).into();
        code.out.emit(Instr::Call { to: edges.into(), callee, arguments });
    }
    Ok(Lowered { function: code.finish(), width: packing.words })
}

/// A function with the parameters of `successors`, as it is being written.
struct Code {
    out: Builder,
    width: usize,
    states: Reg,
    arrivals: Reg,
    count: Reg,
    edges: Reg,
}

/// The state that is being expanded.
struct Source {
    /// Where its words start in the array.
    start: Operand,
    /// Its words, if they are few.
    words: Vec<Operand>,
}

impl Code {
    fn new(name: &str, span: &Span, width: usize) -> Self {
        let mut out = Builder::new(name, span.clone());
        let (array, integer) = (Declared::List(Storage::Int), Declared::Tagged(Tag::Int));
        let [states, arrivals, count, edges] =
            [("states", array), ("arrivals", array), ("count", integer), ("edges", array)].map(
                |(name, declared)| {
                    let register = out.temporary();
                    out.declare(register.into(), declared);
                    out.name(register, name);
                    register
                },
            );
        out.set_parameters(vec![states, arrivals, count, edges]);
        Self { out, width, states, arrivals, count, edges }
    }

    fn finish(mut self) -> Function {
        self.out.emit(Instr::Return { value: self.edges.into() });
        self.out.finish()
    }

    /// Appends the transitions of one group's operations.
    fn expand(mut self, group: &Group, is_first: bool) -> Function {
        let zero = self.int(0);
        let end = self.item(self.edges.into(), zero);
        let end = self.variable("end", end);
        self.count_up_to(self.count, |this, state| {
            let source = this.source(state);
            let enabled = this.enabled(group, &source);
            this.add_to_degree(state, enabled, is_first);
            let enabled = this.needed(group, state, enabled);
            let shift = this.int(Edge::SOURCE_SHIFT);
            let source_label = this.binary(&SHIFT_LEFT, state.into(), shift);
            this.for_each_bit(enabled, |this, bit| {
                this.write_target(group, &source, bit, end);
                let mut numbers = [0; GROUP_SIZE];
                numbers.iter_mut().zip(&group.operations).for_each(|(it, &number)| *it = number as i64);
                let operation = this.look_up(&numbers, bit);
                let label = this.binary(&WRAPPING_ADD, source_label, operation);
                this.write(end.into(), this.width, label);
                let next = this.plus(end.into(), this.width + 1);
                this.set(end, next);
            });
        });
        self.set_end(end.into());
        self.finish()
    }

    fn source(&mut self, state: Reg) -> Source {
        let width = self.int(self.width as i64);
        let start = self.binary(with_native(Native::Multiply), state.into(), width);
        let mut source = Source { start, words: Vec::new() };
        for word in (0..self.width).filter(|_| self.width <= FEW_WORDS).collect::<Vec<_>>() {
            source.words.push(self.word(&source, word));
        }
        source
    }

    fn word(&mut self, source: &Source, word: usize) -> Operand {
        source.words.get(word).copied().unwrap_or_else(|| {
            let position = self.plus(source.start, word);
            self.item(self.states.into(), position)
        })
    }

    /// The set of the group's operations that the state enables.
    fn enabled(&mut self, group: &Group, source: &Source) -> Operand {
        let all = self.int((u64::MAX >> (GROUP_SIZE - group.operations.len())) as i64);
        group.tests.iter().fold(all, |enabled, (field, table)| {
            let (word, shift, mask) =
                (self.word(source, field.word), self.int(field.shift.into()), self.int(field.mask()));
            let value = self.bits(word, shift, mask);
            let allowed = self.look_up(table, value);
            self.binary(&AND, enabled, allowed)
        })
    }

    fn add_to_degree(&mut self, state: Reg, enabled: Operand, is_first: bool) {
        let (position, mut degree) = (self.plus(state.into(), 1), self.unary(&COUNT_ONES, enabled));
        if !is_first {
            let before = self.item(self.edges.into(), position);
            degree = self.binary(&WRAPPING_ADD, before, degree);
        }
        self.write(position, 0, degree);
    }

    /// Those of the enabled operations whose edges are not left out.
    fn needed(&mut self, group: &Group, state: Reg, enabled: Operand) -> Operand {
        let Some(table) = &group.needed else { return enabled };
        let arrival = self.item(self.arrivals.into(), state.into());
        let needed = self.look_up(table, arrival);
        self.binary(&AND, enabled, needed)
    }

    /// Writes, at `end`, the state after the operation at `bit`.
    fn write_target(&mut self, group: &Group, source: &Source, bit: Operand, end: Reg) {
        let mut words: BTreeMap<usize, Option<&Change>> =
            (0..source.words.len()).map(|word| (word, None)).collect();
        words.extend(group.changes.iter().map(|(&word, change)| (word, Some(change))));
        if words.len() < self.width {
            let width = self.int(self.width as i64);
            let width = self.variable("width", width);
            self.count_up_to(width, |this, word| {
                let [from, to] =
                    [source.start, end.into()].map(|start| this.binary(&WRAPPING_ADD, start, word.into()));
                let copy = this.item(this.states.into(), from);
                this.write(to, 0, copy);
            });
        }
        let differences = self.out.constant(Value::list_of(&group.differences));
        for (word, change) in words {
            let before = self.word(source, word);
            let after = change.map_or(before, |change| self.changed(before, change, differences, bit));
            self.write(end.into(), word, after);
        }
    }

    fn changed(&mut self, word: Operand, change: &Change, differences: Operand, bit: Operand) -> Operand {
        let constant = self.look_up(&change.constant, bit);
        let sum = self.binary(&WRAPPING_ADD, word, constant);
        change.terms.iter().fold(sum, |sum, term| {
            let [shift, mask, start] =
                [&term.shift, &term.mask, &term.start].map(|column| self.look_up(column, bit));
            let value = self.bits(word, shift, mask);
            let position = self.binary(&WRAPPING_ADD, start, value);
            let difference = self.item(differences, position);
            self.binary(&WRAPPING_ADD, sum, difference)
        })
    }

    fn set_end(&mut self, end: Operand) {
        let zero = self.int(0);
        self.write(zero, 0, end);
    }
}

/// The small steps.
impl Code {
    fn int(&mut self, number: i64) -> Operand {
        self.out.constant(Value::int(number))
    }

    fn variable(&mut self, name: &str, initial: Operand) -> Reg {
        let register = self.out.temporary();
        self.out.name(register, name);
        self.set(register, initial);
        register
    }

    fn set(&mut self, register: Reg, from: Operand) {
        self.out.emit(Instr::Set { to: register.into(), from });
    }

    fn unary(&mut self, primitive: &'static Primitive, argument: Operand) -> Operand {
        let to = self.out.temporary();
        self.out.emit(Instr::Unary { to: to.into(), primitive, argument });
        to.into()
    }

    fn binary(&mut self, primitive: &'static Primitive, left: Operand, right: Operand) -> Operand {
        let to = self.out.temporary();
        self.out.emit(Instr::Binary { to: to.into(), primitive, left, right });
        to.into()
    }

    fn plus(&mut self, position: Operand, offset: usize) -> Operand {
        if offset == 0 {
            return position;
        }
        let offset = self.int(offset as i64);
        self.binary(&WRAPPING_ADD, position, offset)
    }

    fn bits(&mut self, word: Operand, shift: Operand, mask: Operand) -> Operand {
        let shifted = self.binary(&SHIFT_RIGHT, word, shift);
        self.binary(&AND, shifted, mask)
    }

    fn item(&mut self, array: Operand, position: Operand) -> Operand {
        let to = self.out.temporary();
        self.out.emit(Instr::Select { to: to.into(), form: Form::At, array, address: [position].into() });
        to.into()
    }

    fn look_up(&mut self, table: &[i64], position: Operand) -> Operand {
        let table = self.out.constant(Value::list_of(table));
        self.item(table, position)
    }

    fn write(&mut self, position: Operand, offset: usize, part: Operand) {
        let address = [self.plus(position, offset)].into();
        self.out.emit(Instr::Update {
            result: None,
            array: self.edges.into(),
            form: Form::At,
            address,
            part,
        });
    }

    /// A loop that ends when `turn` jumps to the label that it is given.
    fn repeat(&mut self, turn: impl FnOnce(&mut Self, Label)) {
        let (head, done) = (self.out.begin_loop(), self.out.label());
        turn(self, done);
        self.out.emit(Instr::Jump { to: head });
        self.out.bind(done);
    }

    fn count_up_to(&mut self, end: Reg, body: impl FnOnce(&mut Self, Reg)) {
        let before_first = self.int(-1);
        let index = self.variable("index", before_first);
        self.repeat(|this, done| {
            this.out.emit(Instr::Next { index, end, done });
            body(this, index);
        });
    }

    /// Gives `body` the position of each bit that is set, from the lowest.
    fn for_each_bit(&mut self, set: Operand, body: impl FnOnce(&mut Self, Operand)) {
        let rest = self.variable("enabled", set);
        self.repeat(|this, done| {
            let [zero, minus_one, highest] = [0, -1, GROUP_SIZE as i64 - 1].map(|number| this.int(number));
            let test = this.binary(with_native(Native::Unequal), rest.into(), zero);
            this.out.emit(Instr::Branch { test, otherwise: done, invalid: done });
            let zeros = this.unary(&TRAILING_ZEROS, rest.into());
            // This changes nothing, but it shows the compiler that look-ups need no check.
            let bit = this.binary(&AND, zeros, highest);
            let below = this.binary(&WRAPPING_ADD, rest.into(), minus_one);
            let others = this.binary(&AND, rest.into(), below);
            this.set(rest, others);
            body(this, bit);
        });
    }
}

//! Making a function anew, with some instructions in the place of each of the old ones.

use std::cell::Cell;

use knarr_runtime::Value;
use knarr_runtime::value::Class;

use super::tidy::mark_last_reads;
use super::{Field, Function, Instr, Label, Operand, Reg};

pub struct Rewrite<'a> {
    source: &'a Function,
    pub out: Function,
    seen: Vec<Cell<Class>>,
    /// Where the replacement of each instruction starts, so far.
    positions: Vec<usize>,
}

impl<'a> Rewrite<'a> {
    pub fn of(source: &'a Function) -> Self {
        Self { source, out: source.without_code(), seen: source.profile.seen.to_vec(), positions: Vec::new() }
    }

    /// A register that is expected to hold what another has held.
    pub fn temporary(&mut self, like: Option<Reg>) -> Reg {
        self.seen.push(like.map_or_else(Cell::default, |like| self.seen[like.index()].clone()));
        self.out.registers.push(None);
        Reg(self.out.registers.len() as u32 - 1)
    }

    pub fn constant(&mut self, value: Value) -> Operand {
        self.out.constants.push(value);
        Operand::Const(self.out.constants.len() as u32 - 1)
    }

    /// Goes on to the replacement of the next instruction. What is emitted before the first comes before all.
    pub fn advance(&mut self) {
        self.positions.push(self.out.code.len());
    }

    /// Its labels are the source's.
    pub fn emit(&mut self, instr: Instr) {
        self.out.code.push(instr);
        self.out.spans.push(self.source.spans[self.positions.len().max(1) - 1].clone());
    }

    /// Gives the function, and where each of the source's instructions now stands.
    pub fn finish(mut self) -> (Function, Vec<usize>) {
        for instr in &mut self.out.code {
            instr.visit(|field| match field {
                Field::Label(label) => *label = Label(self.positions[label.index()] as u32),
                Field::Operand(operand) => *operand = operand.place().map_or(*operand, Operand::from),
                _ => {}
            });
        }
        mark_last_reads(&mut self.out.code);
        self.out.profile.seen = self.seen.into();
        (self.out, self.positions)
    }
}

//! The one intermediate representation: a register machine over dynamic values.
//!
//! These hold in every finished function, and [`Function::verify`] checks them:
//!
//! - The parameters are the first registers. Any other is written before it is read.
//! - Control goes backwards only by a `Jump` to a `Loop`, and enters a loop only at its `Loop`.
//! - An instruction reads all its operands, from the left, before it writes anything.
//! - The last read of a register is a `Take`, so that an array with one owner stays unique.

mod atoms;
mod builder;
mod counted;
mod declared;
pub mod effects;
mod expansion;
mod hash;
mod inline;
mod instr;
mod liveness;
mod moves;
mod names;
mod operations;
mod print;
mod profile;
mod rewrite;
mod schedule;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod tidy;
mod verify;

use std::any::Any;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

pub use atoms::{Kind, Range};
pub use builder::{Builder, intern};
pub use counted::{CountedLoop, Counter, MapBody, Position};
pub use declared::Declared;
pub use expansion::Expansion;
pub use hash::structural_hash;
pub use instr::{Callee, Field, Instr, Label, Operand, Over, Place, Reg};
use knarr_runtime::Value;
use knarr_runtime::value::Class;
pub use liveness::Liveness;
pub use names::{Closure, Deferred, Definition, Global, Promise};
pub use profile::Profile;

use crate::source::Span;

pub struct Function {
    /// The name of the definition, or a description such as `EACH`.
    pub name: Rc<str>,
    pub parameters: usize,
    /// For each register, the variable that it holds.
    pub registers: Vec<Option<Rc<str>>>,
    pub code: Vec<Instr>,
    /// For each instruction, the text that it came from.
    pub spans: Vec<Span>,
    pub constants: Vec<Value>,
    pub globals: Vec<Rc<Global>>,
    pub callees: Vec<Rc<Definition>>,
    /// Whether closures made elsewhere reach this function, which then cannot know what they do.
    pub takes_operations: bool,
    /// Whether its callers are outside the program, so that nothing can be inferred of its arguments.
    pub takes_unknown_arrays: bool,
    /// Whether its first parameters are the operations of an atlas, which `Native::Parts` lists.
    pub is_atlas: bool,
    /// Whether Ctrl-C ends the program, so that nothing can see a variable that is then between two values.
    pub ends_at_interrupt: bool,
    pub profile: Profile,
    /// The types of registers and cells, where the front end knows them.
    pub declared: BTreeMap<Place, Declared>,
    /// Whatever the machine that runs the function keeps about it.
    pub attachment: OnceCell<Box<dyn Any>>,
    liveness: OnceCell<Liveness>,
}

impl Function {
    pub fn liveness(&self) -> &Liveness {
        self.liveness.get_or_init(|| Liveness::of(&self.code))
    }

    /// The instructions of each loop, from its head to its last jump back. Outer loops come first.
    pub fn loops(&self) -> Vec<RangeInclusive<usize>> {
        let jumps =
            self.code.iter().enumerate().flat_map(|(pc, instr)| instr.targets().map(move |to| (to, pc)));
        let last_jumps: BTreeMap<usize, usize> = jumps.filter(|(to, from)| to <= from).collect();
        last_jumps.into_iter().map(|(head, end)| head..=end).collect()
    }

    /// Whether it calls a transformer. It is then expanded from the start, and is never inlined, since only its
    /// own expansion knows which operations the transformer applies.
    pub fn lends_operations(&self) -> bool {
        !self.takes_operations && self.callees.iter().any(|callee| callee.function().takes_operations)
    }

    pub fn declaration(&self, place: Place) -> Option<Declared> {
        match place {
            Place::Global(global) => self.globals[global as usize].declared,
            _ => self.declared.get(&place).copied(),
        }
    }

    /// A function with the same registers and tables, for a pass to fill.
    pub fn without_code(&self) -> Self {
        Self {
            name: self.name.clone(),
            registers: self.registers.clone(),
            code: Vec::new(),
            spans: Vec::new(),
            constants: self.constants.clone(),
            globals: self.globals.clone(),
            callees: self.callees.clone(),
            profile: Profile::expecting(self.profile.seen.clone()),
            declared: self.declared.clone(),
            attachment: OnceCell::new(),
            liveness: OnceCell::new(),
            ..*self
        }
    }

    #[inline]
    pub fn observe(&self, register: Reg, value: &Value) {
        let seen = &self.profile.seen[register.index()];
        seen.set(seen.get().union(Class::of(value)));
    }
}

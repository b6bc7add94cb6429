//! Deopt: leaving machine code for the interpreter when a guard fails, and learning from it.

use std::rc::Rc;

use knarr_runtime::value::Class;
use knarr_runtime::{Tag, Value};
use serde::{Deserialize, Serialize};

use super::interpreter::{self, Frame};
use super::tiering::COOLING;
use super::{Entry, Machine, Mode, Request, Resumption, Version, primitive_at};
use crate::ir::{Function, Instr, Place, Reg};

/// A side exit: a way back to the interpreter, with a snapshot of each live register.
#[derive(Clone, Serialize, Deserialize)]
pub struct Exit {
    /// The instruction that has not been run, or for a stop, the one that stopped.
    pub pc: usize,
    pub cause: Cause,
    /// How many values, each a tag and a word, come first among the words and have yet to be counted.
    pub owed: usize,
    pub registers: Vec<(Reg, Snapshot)>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Cause {
    /// The compiled region ends here, or the watch has tripped.
    Leave,
    /// A call stopped. The registers are only there to be dropped.
    Stop,
    /// The value at this place was not what was guessed.
    Guess(Place),
    /// Nothing was known about the place, because the code had never run.
    Untried(Option<Place>),
    /// One of these instructions overflowed, gave a fault, or met unlike shapes.
    Check(Vec<usize>),
    /// An array to be updated had another owner.
    Shared,
    /// The instruction is long work, which is for the tracer.
    Long,
}

impl Cause {
    pub fn resumption(&self) -> Resumption {
        match self {
            Self::Leave => Resumption::Anyone,
            Self::Long => Resumption::Tracer,
            _ => Resumption::Interpreter,
        }
    }
}

/// How to make a value from the words that an exit hands over.
#[derive(Clone, Serialize, Deserialize)]
pub enum Snapshot {
    /// One word, under the tag with this number.
    Tagged(u8),
    /// A tag, then a word.
    Any,
    /// Whether it is real, then the integer, then the real.
    Number,
    List(Vec<Snapshot>),
    /// The number of rows, and the items.
    Table(usize, Vec<Snapshot>),
    /// The primitive, or the selection, at this position, whose work was put off for fusion.
    Apply(usize, Vec<Snapshot>),
    /// The others are made only to be dropped.
    First(Vec<Snapshot>),
}

impl Snapshot {
    /// # Safety
    /// The words must be those that the exit stored, whose references this takes over.
    pub unsafe fn restore(&self, function: &Function, words: &mut impl FnMut() -> u64) -> Value {
        // SAFETY: the compiler wrote the snapshot and the stores together.
        unsafe {
            match self {
                Self::Tagged(tag) => Value::from_raw(Tag::ALL[usize::from(*tag)], words()),
                Self::Any => Value::from_raw(Tag::ALL[words() as usize], words()),
                Self::Number => match (words(), words(), words()) {
                    (0, int, _) => Value::int(int as i64),
                    (_, _, real) => Value::real(f64::from_bits(real)),
                },
                Self::List(items) => items.iter().map(|item| item.restore(function, words)).collect(),
                Self::Table(rows, items) => {
                    let list: Value = items.iter().map(|item| item.restore(function, words)).collect();
                    list.with_shape(&[*rows, items.len() / rows])
                }
                Self::First(all) => {
                    all.iter().map(|part| part.restore(function, words)).collect::<Vec<_>>().swap_remove(0)
                }
                Self::Apply(pc, arguments) => {
                    let first = arguments[0].restore(function, words);
                    let mut others: Vec<Value> =
                        arguments[1..].iter().map(|part| part.restore(function, words)).collect();
                    if let Instr::Select { form, .. } = function.code[*pc] {
                        return interpreter::select(form, &first, &mut others);
                    }
                    match others.pop() {
                        Some(second) => primitive_at(function, *pc).call_pair(first, second),
                        None => primitive_at(function, *pc).call(first),
                    }
                }
            }
        }
    }
}

/// What has gone wrong in a function's compiled code, so that the next version is more general.
#[derive(Clone, Default)]
pub struct DeoptHistory {
    /// The guesses that failed, at an instruction and a place: once for each version they ended.
    pub guesses: Vec<(usize, Option<Place>)>,
    /// The instructions that are left to the runtime library.
    pub checks: Vec<usize>,
    /// The updates whose array has been shared.
    pub shared: Vec<usize>,
}

impl Machine {
    /// Learns from an exit. Tells whether that retired the version.
    pub fn note_exit(&self, version: &Version, number: usize, frame: &Frame) -> bool {
        let (exit, function) = (&version.unit.exits[number], &version.function);
        if exit.cause == Cause::Long && self.redoing_piece.get() {
            // It has kept work from the other threads, which only a nest that uses them all repays.
            function.sites().iter().for_each(|site| site.raise_to(self.tracing.long().saturating_mul(32)));
        }
        if matches!(exit.cause, Cause::Leave | Cause::Long) {
            return false;
        }
        self.counts.side_exits.set(self.counts.side_exits.get() + 1);
        if let Cause::Guess(place) | Cause::Untried(Some(place)) = exit.cause {
            observe_culprit(function, frame, place);
        }
        let patience = match (self.mode, &exit.cause) {
            // There is no way back from more cautious code, so a rare miss must not lead there.
            (Mode::Built, Cause::Guess(_)) => 5000,
            (Mode::Built, _) => u32::MAX,
            (Mode::Eager, _) | (_, Cause::Untried(_)) => 3,
            _ => 12,
        };
        if self.mode == Mode::Jit {
            function.profile.heat.set(self.threshold.get() - COOLING);
        }
        let taken = &version.exits_taken[number];
        taken.set(taken.get().saturating_add(1));
        // An exit that keeps work from other threads is dear the first time.
        let is_due = taken.get() == patience || self.redoing_piece.get() && self.mode != Mode::Built;
        if !is_due || version.retired.get() || !self.can_improve_on(version) {
            return false;
        }
        version.retired.set(true);
        if self.mode == Mode::Jit {
            // One surprise is often followed by others, and each would cost a version.
            let turns = function.turns_to_compile(version.unit.entry);
            function.profile.heat.update(|heat| heat - i64::from(turns));
        }
        let mut state = function.tier().state();
        let deopts = Rc::make_mut(&mut state.deopts);
        match &exit.cause {
            Cause::Guess(place) => deopts.guesses.push((exit.pc, Some(*place))),
            Cause::Untried(place) => deopts.guesses.push((exit.pc, *place)),
            Cause::Check(sites) => deopts.checks.extend(sites),
            Cause::Shared => deopts.shared.push(exit.pc),
            Cause::Leave | Cause::Stop | Cause::Long => {}
        }
        true
    }

    /// Sends the callers of a retired direct entry to new code.
    pub(super) fn replace_direct(&self, version: &Version) {
        if version.slot.is_some() {
            let (function, types) = (version.function.clone(), version.unit.types.clone());
            self.supply(Request { function, entry: Entry::Direct, types, slot: version.slot.clone() }, &[]);
        }
    }
}

/// Notes the value that a guess missed.
fn observe_culprit(function: &Function, frame: &Frame, place: Place) {
    let (value, seen) = match place {
        Place::Reg(register) => {
            (frame.registers[register.index()].clone(), &function.profile.seen[register.index()])
        }
        Place::Cell(register) => {
            (frame.registers[register.index()].cell_get(), &function.profile.seen[register.index()])
        }
        Place::Global(global) => {
            (function.globals[global as usize].get(), &function.globals[global as usize].seen)
        }
    };
    // At a loop's head a fault is most likely a variable that the loop has yet to assign.
    if !(value.is_fault() && matches!(function.code[frame.pc], Instr::Loop)) {
        seen.set(seen.get().union(Class::of(&value)));
    }
}

//! When code is compiled, and when it is given up for something more general.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use knarr_runtime::Value;
use knarr_runtime::value::Class;

use super::{Machine, Mode};
use crate::ir::{Function, Instr, Place};
use crate::source::Source;
use crate::vm::interpreter::Frame;
use crate::vm::{Cause, Entry, Request, Type, Version};

/// Calls and loop turns before compiling. They take about a tenth as long as the compiler does.
const HOT: i64 = 1000;
/// An array operation on this many items is as warming as one loop turn.
const ITEMS_IN_A_TURN: usize = 256;
/// The nanoseconds that a short loop turn takes in the interpreter.
const TURN_TIME: f32 = 40.0;
/// Smaller operations do not repay an entry in mid-call.
const LARGE: usize = 4096;
/// Loop turns that are interpreted after a side exit, to learn what happens beyond it.
const COOLING: i64 = 50;
/// How many versions of one entry are made for particular types. The next takes any.
const TYPED_VERSIONS: usize = 4;

pub(super) fn threshold(mode: Mode) -> i64 {
    match mode {
        Mode::Interpret => i64::MAX,
        Mode::Jit => HOT,
        Mode::Eager | Mode::Built => 0,
    }
}

/// After this many versions, a program is large enough for compiling lukewarm code to show in its time.
const FREE_VERSIONS: usize = 24;
/// The heat that such a program comes to need. Interpreting that far takes longer than compiling.
const VERY_HOT: i64 = 20 * HOT;
/// How many versions may be made for text that is read again and again, before that makes code dearer.
const FREE_REREADINGS: usize = 32;

/// Code is never freed, so each version that `execute`, a repeated `loaddefs` or a redefinition is
/// likely to outdate raises the heat that compiling takes. Such a loop then stops making code.
#[derive(Default)]
pub(super) struct Rereading {
    /// Under each name, the first text for which code was made, and the epoch then.
    first: RefCell<foldhash::HashMap<String, (Rc<Source>, u32)>>,
    versions: Cell<usize>,
}

impl Machine {
    /// Raises the heat that the next version will need, where that is due.
    pub(super) fn note_version(&self, function: &Function) {
        let (source, mut first) = (&function.spans[0].source, self.rereading.first.borrow_mut());
        let (first, epoch) =
            first.entry(source.name.clone()).or_insert_with(|| (source.clone(), super::epoch()));
        if !Rc::ptr_eq(first, source) || super::epoch() - *epoch > FREE_REREADINGS as u32 {
            self.rereading.versions.update(|versions| versions + 1);
            if self.rereading.versions.get() > FREE_REREADINGS {
                self.threshold.update(|heat| heat + HOT / 4 + heat / 64);
            }
        }
        if self.mode == Mode::Jit && self.counts.versions.get() > FREE_VERSIONS {
            self.threshold.update(|heat| heat.max(VERY_HOT.min(heat + HOT)));
        }
    }

    /// Adds heat, and tells whether the function should now run as machine code.
    #[inline]
    pub fn warm(&self, function: &Function, heat: i64) -> bool {
        let tier = &function.tier;
        tier.has_run.set(true);
        tier.heat.set(tier.heat.get().wrapping_add(heat));
        tier.heat.get() >= self.threshold.get()
    }

    /// Adds the heat of work that is expected to take so many nanoseconds.
    pub(super) fn warm_by_time(&self, function: &Function, nanoseconds: f32) -> bool {
        self.warm(function, (nanoseconds / TURN_TIME).min(1e12) as i64)
    }

    #[inline]
    pub fn warm_by_items(&self, function: &Function, items: usize) -> bool {
        items >= LARGE && self.warm(function, (items / ITEMS_IN_A_TURN).min(1 << 20) as i64)
    }

    #[inline]
    pub(super) fn starting_version(
        &self,
        function: &Rc<Function>,
        arguments: &[Value],
    ) -> Option<&'static Version> {
        self.version_for(function, Entry::Start, arguments)
    }

    /// Code for an entry that admits the registers, made if need be.
    pub(super) fn version_for(
        &self,
        function: &Rc<Function>,
        entry: Entry,
        registers: &[Value],
    ) -> Option<&'static Version> {
        let mut others = 0;
        for &version in &function.tier.state().versions {
            if version.unit.entry == entry && !version.retired.get() {
                let admitted = match entry {
                    Entry::At(pc) => version
                        .admits(function.liveness().before(pc).iter().map(|live| &registers[live.index()])),
                    _ => version.admits(registers.iter()),
                };
                if admitted {
                    return Some(version);
                }
                others += 1;
            }
        }
        self.add_version(function, entry, registers, others < TYPED_VERSIONS)
    }

    #[inline(never)]
    fn add_version(
        &self,
        function: &Rc<Function>,
        entry: Entry,
        registers: &[Value],
        typed: bool,
    ) -> Option<&'static Version> {
        let compiled = function.expanded();
        let inputs = entry.inputs(&compiled);
        let values: Vec<&Value> = inputs.iter().map(|input| &registers[input.index()]).collect();
        let types = inputs.iter().zip(&values).map(|(&input, value)| {
            compiled.observe(input, value);
            match compiled.declaration(input.into()) {
                Some(declared) => declared.ty(),
                None if typed => Type::of(value, compiled.seen[input.index()].get()),
                None => Type::any(),
            }
        });
        let request = Request { function: compiled.clone(), entry, types: types.collect(), slot: None };
        let Some(version) = self.supply(request, &values) else {
            function.tier.heat.set(self.threshold.get().saturating_sub(COOLING));
            return None;
        };
        let versions = &mut function.tier.state().versions;
        versions.retain(|version| !version.retired.get());
        versions.push(version);
        Some(version)
    }

    /// Learns from an exit. Tells whether that retired the version.
    pub fn note_exit(&self, version: &'static Version, number: usize, frame: &Frame) -> bool {
        let (exit, function) = (&version.unit.exits[number], &version.function);
        if exit.cause == Cause::Leave {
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
            function.tier.heat.set(self.threshold.get() - COOLING);
        }
        let taken = &version.exits_taken[number];
        taken.set(taken.get().saturating_add(1));
        // An exit that keeps work from other threads is dear the first time.
        let is_due = taken.get() == patience || self.redoing_piece.get() && self.mode != Mode::Built;
        if !is_due || version.retired.get() || !self.can_improve_on(version) {
            return false;
        }
        version.retired.set(true);
        let mut state = function.tier.state();
        let doubts = Rc::make_mut(&mut state.doubts);
        match &exit.cause {
            Cause::Guess(place) => doubts.guesses.push((exit.pc, Some(*place))),
            Cause::Untried(place) => doubts.guesses.push((exit.pc, *place)),
            Cause::Check(sites) => doubts.checks.extend(sites),
            Cause::Shared => doubts.shared.push(exit.pc),
            Cause::Leave | Cause::Stop => {}
        }
        true
    }

    /// Sends the callers of a retired direct entry to new code.
    pub(super) fn replace_direct(&self, version: &'static Version) {
        if let Some(slot) = version.slot {
            let (function, types) = (version.function.clone(), version.unit.types.clone());
            self.supply(Request { function, entry: Entry::Direct, types, slot: Some(slot) }, &[]);
        }
    }
}

/// Notes the value that a guess missed.
fn observe_culprit(function: &Function, frame: &Frame, place: Place) {
    let (value, seen) = match place {
        Place::Reg(register) => (frame.registers[register.index()].clone(), &function.seen[register.index()]),
        Place::Cell(register) => {
            (frame.registers[register.index()].cell_get(), &function.seen[register.index()])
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

//! When code is compiled, and when it is given up for something more general.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use knarr_runtime::Value;

use super::{Machine, Mode};
use crate::ir::{Function, Instr};
use crate::source::Source;
use crate::vm::{Entry, Request, Type, Version};

/// Calls and loop turns before compiling. They take about a tenth as long as the compiler does.
const HOT: i64 = 1000;
/// An array operation on this many items is as warming as one loop turn.
const ITEMS_IN_A_TURN: usize = 256;
/// The nanoseconds that a short loop turn takes in the interpreter.
const TURN_TIME: f32 = 40.0;
/// Smaller operations do not repay an entry in mid-call.
const LARGE: usize = 4096;
/// Loop turns that are interpreted after a side exit, to learn what happens beyond it.
pub(super) const COOLING: i64 = 50;
/// What compiling may take before a program has run at all.
const FREE_COMPILING: Duration = Duration::from_millis(100);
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

/// Code lasts as long as its machine, so each version that `execute`, a repeated `loaddefs` or a redefinition is
/// likely to outdate raises the heat that compiling takes. Such a loop then stops making code.
#[derive(Default)]
pub(super) struct Rereading {
    /// Under each name, the first text for which code was made, and the epoch then.
    first: RefCell<foldhash::HashMap<String, (Rc<Source>, u32)>>,
    versions: Cell<usize>,
}

/// Code for a loop includes its inner loops. So before one of those is compiled alone, the interpreter goes on
/// for a while, in case a loop around it comes to its head.
#[derive(Default)]
pub(super) struct OuterLoop {
    turns: u32,
    patience: u32,
    /// The heads of the outermost loop, and of the outermost that has been reached.
    outermost: usize,
    reached: usize,
}

impl OuterLoop {
    /// For a function that is hot at an instruction.
    pub fn is_awaited(&mut self, function: &Function, pc: usize) -> bool {
        const MOST_TURNS: u32 = 4000;
        let is_here = |version: &Rc<Version>| version.unit.entry == Entry::Osr(pc) && !version.retired.get();
        if !matches!(function.code[pc], Instr::Loop) || function.tier().state().versions.iter().any(is_here) {
            return false;
        }
        if self.turns == 0 {
            self.outermost =
                function.loops().iter().find(|body| body.contains(&pc)).map_or(pc, |it| *it.start());
            (self.patience, self.reached) = (function.turns_to_compile(Entry::Osr(pc)).min(MOST_TURNS), pc);
        }
        (self.turns, self.reached) = (self.turns + 1, self.reached.min(pc));
        let patience = if pc == self.reached { self.patience } else { 2 * self.patience };
        let goes_on = pc != self.outermost && self.turns < patience;
        self.turns *= u32::from(goes_on);
        goes_on
    }
}

impl Function {
    /// How many turns the interpreter makes in a fraction of the time that compiling takes.
    pub(super) fn turns_to_compile(&self, entry: Entry) -> u32 {
        self.time_to_compile(entry).as_micros().min(1 << 14) as u32
    }
}

impl Machine {
    /// Raises the heat that the next version will need, where that is due.
    pub(super) fn note_version(&self, function: &Function) {
        let (source, mut first) = (&function.spans[0].source, self.rereading.first.borrow_mut());
        let (first, epoch) =
            first.entry(source.name.clone()).or_insert_with(|| (source.clone(), self.epoch.get()));
        if !Rc::ptr_eq(first, source) || self.epoch.get() - *epoch > FREE_REREADINGS as u32 {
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
        let profile = &function.profile;
        profile.has_run.set(true);
        profile.heat.set(profile.heat.get().wrapping_add(heat));
        profile.heat.get() >= self.threshold.get()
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
    pub(super) fn starting_version(&self, function: &Rc<Function>, arguments: &[Value]) -> Option<&Version> {
        self.version_for(function, Entry::Start, arguments)
    }

    /// Code for an entry that admits the registers, made if need be.
    pub(super) fn version_for(
        &self,
        function: &Rc<Function>,
        entry: Entry,
        registers: &[Value],
    ) -> Option<&Version> {
        self.settle_for(function, entry);
        let mut others = 0;
        for version in &function.tier().state().versions {
            if version.unit.entry == entry && !version.retired.get() {
                let admitted = match entry {
                    Entry::Osr(pc) => version
                        .admits(function.liveness().before(pc).iter().map(|live| &registers[live.index()])),
                    _ => version.admits(registers.iter()),
                };
                if admitted {
                    return Some(self.lasting(version));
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
    ) -> Option<&Version> {
        let compiled = self.counts.passes.time("inlining", || function.expanded());
        let inputs = entry.inputs(&compiled);
        let values: Vec<&Value> = inputs.iter().map(|input| &registers[input.index()]).collect();
        let types = inputs.iter().zip(&values).map(|(&input, value)| {
            compiled.observe(input, value);
            match compiled.declaration(input.into()) {
                Some(declared) => declared.ty(),
                None if typed => Type::of(value, compiled.profile.seen[input.index()].get()),
                None => Type::any(),
            }
        });
        let request = Request { function: compiled.clone(), entry, types: types.collect(), slot: None };
        let Some(version) = self.can_afford(&request).then(|| self.supply(request, &values)).flatten() else {
            function.profile.heat.set(self.threshold.get().saturating_sub(COOLING));
            return None;
        };
        let versions = &mut function.tier().state().versions;
        versions.retain(|version| !version.retired.get());
        versions.push(version.clone());
        Some(self.lasting(&version))
    }

    /// The compile budget: all compiling together may take little longer than the program has run.
    /// So no program is much slower for being compiled, and one that runs on gets its code in the end.
    fn can_afford(&self, request: &Request) -> bool {
        if self.mode != Mode::Jit {
            return true;
        }
        let spent = self.counts.supply_time.get();
        let running = self.started.elapsed().saturating_sub(spent);
        spent + request.function.time_to_compile(request.entry) <= FREE_COMPILING + running
    }
}

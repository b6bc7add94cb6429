//! The tracer: an interpreter for code on long arrays, which puts the work off and hands it to loop nests.
//!
//! Every shape, count and index is known as it runs, and calls are simply followed. So how a program is
//! spelled does not matter, and nothing has to be guessed. An instruction costs a fraction of a microsecond,
//! which long arrays repay. The interpreter and generated code hand a frame over where they meet such work,
//! and get it back at a loop that has had none for a while.

mod batch;
mod dependence;
mod globals;
mod indexing;
mod lazy;
mod loops;
mod pervasive;
mod scope;
mod sites;
mod structural;
mod tracer;
mod transformers;
mod update;
mod work;

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use knarr_runtime::{Stop, Value};
pub use sites::Site;
use update::write_in_place;
pub use work::{Measure, size_of, work_of, work_of_pair, work_of_section};

use super::interpreter::Frame;
use super::{Machine, Mode};
use crate::ir::{Function, Global};
use crate::nest::{Nests, Report};
use crate::source::Span;

/// From this many items on, a nest is quicker than a formula or the library, planning included.
const LONG: usize = 16_000;
/// With `--eager`, which is there to try the compiler on small programs.
const LONG_WHEN_EAGER: usize = 24;

/// How many nests are reported for one place.
const MOST_REPORTS: usize = 8;

/// What a machine keeps for the tracer.
pub struct Tracing {
    long: usize,
    nests: OnceCell<Option<Nests>>,
    /// The globals that hold lazy values, each with the time of its assignment.
    deferred: RefCell<Vec<(Rc<Global>, u64)>>,
    has_deferred: Cell<bool>,
    clock: Cell<u64>,
    /// If `knarr explain` wants them: the last nests that ran at each place.
    pub reports: RefCell<Option<Vec<(Span, Report)>>>,
}

impl Tracing {
    pub fn new(mode: Mode) -> Self {
        let long = match mode {
            _ if mode == Mode::Interpret || !Nests::has_vectors() => i64::MAX as usize,
            Mode::Eager => LONG_WHEN_EAGER,
            _ => LONG,
        };
        Self {
            long,
            nests: OnceCell::new(),
            deferred: RefCell::default(),
            has_deferred: Cell::new(false),
            clock: Cell::new(0),
            reports: RefCell::default(),
        }
    }

    #[inline]
    pub fn long(&self) -> usize {
        self.long
    }

    #[inline]
    pub fn is_on(&self) -> bool {
        self.long < i64::MAX as usize
    }

    /// The fewest operations on single items that repay following a batch of so many instructions.
    fn worth_a_batch(&self, instructions: u32) -> usize {
        /// Following and planning an instruction takes as long as compiled code does for so many items.
        const PER_INSTRUCTION: usize = 400;
        if self.long == LONG_WHEN_EAGER { 0 } else { 5 * self.long + PER_INSTRUCTION * instructions as usize }
    }
}

impl Machine {
    pub fn nests(&self) -> Option<&Nests> {
        self.tracing
            .nests
            .get_or_init(|| Nests::new(self.tracing.reports.borrow().is_some(), self.mode != Mode::Built))
            .as_ref()
    }

    pub(super) fn kernels_compiled(&self) -> usize {
        self.tracing.nests.get().and_then(Option::as_ref).map_or(0, Nests::compiled)
    }

    /// Whether so much work at an instruction is for the tracer.
    #[inline]
    pub(super) fn is_long(&self, function: &Function, pc: usize, work: usize) -> bool {
        work >= self.tracing.long / 512 && function.sites()[pc].admits(work)
    }

    /// Whether the frame stands at a loop that is worth trying as a batch.
    pub(super) fn is_at_long_loop(&self, function: &Function, frame: &Frame) -> bool {
        let counted =
            self.is_long(function, frame.pc, usize::MAX).then(|| function.counted_loop(frame.pc)).flatten();
        let turns = counted
            .and_then(|counted| counted.turns(function, |operand| Some(frame.peek(function, operand))));
        turns.is_some_and(|turns| function.sites()[frame.pc].admits(turns.count))
    }

    /// Runs a frame from an instruction that was judged long. `None` hands it back, with no lazy register.
    pub(super) fn trace(
        &self,
        function: &Rc<Function>,
        frame: &mut Frame,
    ) -> Result<Option<Value>, Box<Stop>> {
        let site = &function.sites()[frame.pc];
        let Some(nests) = self.nests() else {
            site.raise_to(usize::MAX);
            return Ok(None);
        };
        let (mut tracer, passes) = (tracer::Tracer::new(self, nests, function), nests.passes());
        let result =
            tracer.run(function, frame, true)?.map(|result| tracer.forced(function, frame.pc, &result));
        if nests.passes() == passes && !tracer.has_deferred {
            site.strike();
        }
        Ok(result)
    }
}

impl Machine {
    /// Files the nests that have just run under a place, if `knarr explain` wants them.
    #[inline]
    pub(super) fn note_nests(&self, place: &Span) {
        if let (Some(reports), Some(Some(nests))) =
            (&mut *self.tracing.reports.borrow_mut(), self.tracing.nests.get())
        {
            for report in nests.take_reports() {
                let is_here = |(known, _): &(Span, Report)| known.bytes().as_ptr() == place.bytes().as_ptr();
                if reports.iter().filter(|it| is_here(it)).count() == MOST_REPORTS {
                    reports.iter().position(is_here).map(|oldest| reports.remove(oldest));
                }
                reports.push((place.clone(), report));
            }
        }
    }

    fn note_refusal(&self, place: &Span, reason: &str) {
        if self.tracing.reports.borrow().is_some() {
            self.remark(place.clone(), format!("this is not a loop nest: {reason}"));
        }
    }
}

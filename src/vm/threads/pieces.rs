//! Letting a front end's own work, on several threads, call a pure function.
//!
//! As for a `Map`, other threads run only machine code. A piece that needs the interpreter is given
//! up, and the main thread does it again.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use knarr_runtime::value::Pins;
use knarr_runtime::{Outcome, Stop, Storage, Value, limits, parallel};

use super::map::Lent;
use super::run_compiled;
use crate::ir::effects::reachable;
use crate::ir::{Definition, Function};
use crate::vm::{Entry, Machine, Mode, NeedsMachine};

/// Calls the function. The arguments are taken.
pub type Call<'a> = &'a dyn Fn(&mut [Value]) -> Outcome;

type Flow = Result<(), Box<Stop>>;

impl Machine {
    /// Does the work on every piece, perhaps more than once. Threads share it if the function is
    /// pure, reads no global, and gives an atom or a flat array of its own.
    pub fn for_each_piece<T: Send>(
        &self,
        definition: &Definition,
        mut pieces: &mut [T],
        work: impl Fn(&mut T, Call) -> Flow + Sync,
    ) -> Flow {
        let here = |piece: &mut T| work(piece, &|arguments| self.call(definition, arguments));
        let function = definition.function();
        if self.mode == Mode::Interpret || parallel::threads() < 2 || !function.effects().is_pure() {
            return pieces.iter_mut().try_for_each(here);
        }
        if !function.can_start_compiled() {
            function.tier.heat.set(function.tier.heat.get().max(self.threshold.get()));
            pieces.split_off_first_mut().map_or(Ok(()), here)?;
        }
        let mut pieces: Vec<(&mut T, bool)> = pieces.iter_mut().map(|piece| (piece, false)).collect();
        share(definition, &mut pieces, &work);
        pieces.into_iter().filter(|(_, done)| !done).try_for_each(|(piece, _)| here(piece))
    }
}

impl Function {
    fn can_start_compiled(&self) -> bool {
        self.tier
            .state()
            .versions
            .iter()
            .any(|version| version.unit.entry == Entry::Start && !version.retired.get())
    }
}

/// Works on all threads until a piece is given up, and marks those that are done.
fn share<T: Send>(
    definition: &Definition,
    pieces: &mut [(&mut T, bool)],
    work: &(impl Fn(&mut T, Call) -> Flow + Sync),
) {
    let mut functions = reachable(&definition.function());
    functions.push(definition.function());
    let (mut pins, mut budget) = (Pins::default(), usize::MAX);
    // SAFETY: the functions outlive the pins. Being pure, they keep no reference but in a result,
    // and a result that might hold one is dropped at once.
    let mut pin = |constant| unsafe { pins.add(constant, &mut budget) };
    if !functions.iter().all(|it| it.globals.is_empty() && it.constants.iter().all(&mut pin)) {
        return;
    }
    let (lent, given_up) = (Lent(definition), AtomicBool::new(false));
    let call = |arguments: &mut [Value]| {
        let lent = &lent;
        let is_own = |result: &Value| result.storage() != Storage::Boxed && !result.is_pinned();
        let result = run_compiled(lent.0, arguments).and_then(Result::ok).filter(is_own);
        result.ok_or_else(|| Box::new(Stop::Other(Box::new(NeedsMachine))))
    };
    parallel::for_each_chunk(pieces, 1, |_, chunk| {
        if parallel::sharing() && !given_up.load(Relaxed) {
            let (piece, done) = &mut chunk[0];
            *done = limits::contain(|| work(piece, &call)).is_ok();
            given_up.fetch_or(!*done, Relaxed);
        }
    });
}

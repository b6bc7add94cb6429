//! Letting a front end's own work, on several threads, call a pure function.

use std::sync::{Mutex, PoisonError};

use knarr_runtime::{Outcome, Stop, Value, parallel};

use super::loan::{Fate, Loan};
use crate::ir::{Definition, Function};
use crate::vm::{Entry, Machine, Mode, NeedsMachine};

/// Calls the function. The arguments are taken.
pub type Call<'a> = &'a dyn Fn(&mut [Value]) -> Outcome;

type Flow = Result<(), Box<Stop>>;

impl Machine {
    /// Does the work on every piece, perhaps more than once. Threads share it if the function is
    /// pure, and gives an atom or a flat array of its own.
    pub fn for_each_piece<T: Send>(
        &self,
        definition: &Definition,
        mut pieces: &mut [T],
        work: impl Fn(&mut T, Call) -> Flow + Sync,
    ) -> Flow {
        let here = |piece: &mut T| work(piece, &|arguments| self.call(definition, arguments));
        let function = definition.function();
        if self.mode == Mode::Interpret || parallel::threads() < 2 || !function.is_pure() {
            return pieces.iter_mut().try_for_each(here);
        }
        if !function.can_start_compiled() {
            function.profile.heat.set(function.profile.heat.get().max(self.threshold.get()));
            pieces.split_off_first_mut().map_or(Ok(()), here)?;
        }
        let pieces: Vec<Mutex<&mut T>> = pieces.iter_mut().map(Mutex::new).collect();
        let piece = |number: usize| pieces[number].lock().unwrap_or_else(PoisonError::into_inner);
        let fates = Loan::new(definition, &[], usize::MAX).map_or_else(Vec::new, |loan| {
            loan.share(pieces.len(), |number, thread| {
                let refusal = || Box::new(Stop::Other(Box::new(NeedsMachine)));
                work(&mut piece(number), &|arguments| thread.call_for_flat(arguments).ok_or_else(refusal))
                    .ok()
            })
        });
        let mut undone =
            (0..pieces.len()).filter(|&number| !matches!(fates.get(number), Some(Fate::Done(()))));
        undone.try_for_each(|number| here(&mut piece(number)))
    }
}

impl Function {
    fn can_start_compiled(&self) -> bool {
        self.tier()
            .state()
            .versions
            .iter()
            .any(|version| version.unit.entry == Entry::Start && !version.retired.get())
    }
}

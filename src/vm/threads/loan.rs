//! Lending a pure function, and the values that it can reach, to other threads.
//!
//! Counts and tiers are not synchronised, so neither a function nor a value is `Sync`. A [`Loan`] is,
//! and the only way to make one checks what that takes. Other threads run only machine code: a piece of
//! work that needs the interpreter is given up, and the machine's thread does it again.

use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError};

use knarr_runtime::limits::{self, Watch};
use knarr_runtime::value::Pins;
use knarr_runtime::{Outcome, Storage, Value, parallel};

use crate::ir::effects::reachable;
use crate::ir::{Definition, Function};
use crate::vm::{Ending, Entry};

pub(super) struct Loan<'a> {
    definition: &'a Definition,
    /// The function's first arguments.
    captures: &'a [Value],
    pins: Pins,
    /// What is pinned must outlive the pins.
    _functions: Vec<Rc<Function>>,
    _globals: Vec<Value>,
}

// SAFETY: a shared loan only lets threads run machine code that is pure, on values that are pinned
// or their own, and only while the machine's thread is inside `share` and so changes nothing.
unsafe impl Sync for Loan<'_> {}

/// What one thread may do with a loan, while it works on a piece.
pub(super) struct Borrower<'loan>(&'loan Loan<'loan>, PhantomData<*const ()>);

/// A result that may refer to pinned values, uncounted. It cannot outlast the loan unless it is adopted.
pub(super) struct Returned<'loan>(Value, PhantomData<&'loan ()>);

// SAFETY: what is not pinned in it was made by the call, and is reached in no other way.
unsafe impl Send for Returned<'_> {}

/// What became of a piece of work.
pub(super) enum Fate<T> {
    Done(T),
    /// It needs the machine.
    GivenUp,
    /// An earlier piece was given up. A run in order might never reach this one, which may have no end.
    Cancelled,
}

impl Function {
    pub fn is_pure(&self) -> bool {
        !self.takes_operations && self.effects().is_pure()
    }
}

impl<'a> Loan<'a> {
    /// `None` unless the function is pure, and all in its reach can be pinned within the budget.
    pub fn new(definition: &'a Definition, captures: &'a [Value], mut pin_budget: usize) -> Option<Self> {
        let function = Some(definition.function()).filter(|function| function.is_pure())?;
        let functions: Vec<Rc<Function>> = reachable(&function).into_iter().chain([function]).collect();
        let globals: Vec<Value> = functions.iter().flat_map(|it| &it.globals).map(|it| it.get()).collect();
        let (mut pins, constants) = (Pins::default(), functions.iter().flat_map(|it| &it.constants));
        // SAFETY: the function is pure, so it drops no reference that it did not make, and keeps none
        // but in its results. Those are adopted, or dropped before the loan.
        let pin = |value| unsafe { pins.add(value, &mut pin_budget) };
        let is_pinned = captures.iter().chain(&globals).chain(constants).all(pin);
        is_pinned.then(|| Self { definition, captures, pins, _functions: functions, _globals: globals })
    }

    /// Does numbered pieces of work on all threads. `work` gives a piece up with `None`.
    pub fn share<'loan, T: Send>(
        &'loan self,
        pieces: usize,
        work: impl Fn(usize, &Borrower<'loan>) -> Option<T> + Sync,
    ) -> Vec<Fate<T>> {
        let fates: Vec<Mutex<Fate<T>>> = (0..pieces).map(|_| Mutex::new(Fate::Cancelled)).collect();
        let running: Mutex<Vec<(usize, &Watch)>> = Mutex::default();
        let running = || running.lock().unwrap_or_else(PoisonError::into_inner);
        let first_given_up = AtomicUsize::new(usize::MAX);
        parallel::run(pieces, |number| {
            running().push((number, limits::watch()));
            let may_start = parallel::sharing() && number < first_given_up.load(SeqCst);
            let run = || Ok(work(number, &Borrower(self, PhantomData)));
            let result = may_start.then(|| limits::contain(run).ok().flatten());
            let mut running = running();
            running.retain(|&(other, _)| other != number);
            limits::watch().carry_on();
            *fates[number].lock().unwrap_or_else(PoisonError::into_inner) = match result {
                Some(Some(result)) => Fate::Done(result),
                Some(None) if first_given_up.fetch_min(number, SeqCst) > number => {
                    running.iter().filter(|&&(other, _)| other > number).for_each(|(_, watch)| watch.halt());
                    Fate::GivenUp
                }
                _ => Fate::Cancelled,
            };
        });
        fates.into_iter().map(|fate| fate.into_inner().unwrap_or_else(PoisonError::into_inner)).collect()
    }

    /// Counts a result's references. It may not be dropped until the loan has been.
    pub fn adopt(&self, Returned(result, _): Returned<'_>) -> Value {
        self.pins.adopt(&result);
        result
    }
}

impl<'loan> Borrower<'loan> {
    /// Calls the function with the captures and these integers.
    pub fn call_with(&self, integers: [usize; 2]) -> Option<Returned<'loan>> {
        let mut arguments: Vec<Value> =
            self.0.captures.iter().cloned().chain(integers.map(Value::from)).collect();
        Some(Returned(run_compiled(self.0.definition, &mut arguments)?.ok()?, PhantomData))
    }

    /// Calls the function for a result that holds nothing lent: an atom, or a flat array of its own.
    pub fn call_for_flat(&self, arguments: &mut [Value]) -> Option<Value> {
        let is_own = |result: &Value| result.storage() != Storage::Boxed && !result.is_pinned();
        run_compiled(self.0.definition, arguments)?.ok().filter(is_own)
    }
}

/// Runs a call on a thread that must leave the machine alone. `None` if there is no code for it, or no stack.
pub(in crate::vm) fn run_compiled(definition: &Definition, arguments: &mut [Value]) -> Option<Outcome> {
    if limits::watch().tripped() {
        return None;
    }
    // SAFETY: while work is shared, nothing redefines a function or changes a tier.
    let versions = unsafe { definition.peek().peek_versions() };
    let mut usable =
        versions.iter().filter(|version| version.unit.entry == Entry::Start && !version.retired.get());
    // SAFETY: the version admits the arguments.
    match unsafe { usable.find(|version| version.admits(arguments.iter()))?.run(arguments) } {
        Ending::Finished(outcome) => Some(outcome),
        Ending::Resume(..) => None,
    }
}

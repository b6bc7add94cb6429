//! Running a configuration.

use std::cell::Cell;

use knarr_runtime::{Outcome, Rational, Stop, Value, limits};

use super::{Call, Method, export, machines};
use crate::front::agc::running::{self, Wanted};
use crate::front::agc::signals::{self, Meta, Run, Signal};
use crate::front::agc::values::list::new_list;
use crate::front::agc::values::machinery::{Configuration, Running, SignalMachine, SignalView};
use crate::front::agc::values::number::{self, Extended};
use crate::front::agc::values::{Named, as_text, collector, text_of};
use crate::progress::Progress;

pub static OF_RUN: &[Method] = &[
    Method::new("step", 1, |call| advance(call, &Extended::Greatest, steps(call, 0))),
    Method::new("until", 2, |call| {
        let limit = Extended::of(&call.argument(0)).unwrap_or_else(|| call.refuse_argument(0, "a date"));
        advance(
            call,
            &limit,
            if Named::of(&call.argument(1)) == Some(Named::Undef) { u64::MAX } else { steps(call, 1) },
        )
    }),
    Method::new("get_signal_list", 0, get_signal_list),
    Method::new("export", 3, export::export),
];

pub fn start(configuration: &Configuration) -> Value {
    let signals = configuration.signals.borrow();
    let start = signals.iter().map(|((position, _), &meta)| (position.clone(), meta)).collect();
    collector::note_growth(2 * signals.len() * size_of::<Signal>());
    Value::object(Running {
        machine: configuration.machine.clone(),
        run: Run::new(&SignalMachine::of(&configuration.machine).rules.borrow(), start).into(),
        reached: Rational::ZERO.into(),
        is_stepping: Cell::new(false),
    })
}

/// The run whose method is called, and its machine.
pub fn receiver<'a>(call: &'a Call) -> (&'a Running, &'a SignalMachine) {
    let running: &Running = call.receiver().as_object().expect("only runs have these methods");
    (running, SignalMachine::of(&running.machine))
}

fn steps(call: &Call, position: usize) -> u64 {
    match number::exact(&call.argument(position)) {
        Some(count) if count.is_integer() && !count.is_negative() => {
            count.numerator().try_into().unwrap_or(u64::MAX)
        }
        _ if Named::of(&call.argument(position)) == Some(Named::PlusInfinity) => u64::MAX,
        _ => call.refuse_argument(position, "a number of steps"),
    }
}

/// Marks a run as stepping until it is dropped, however the stepping ends.
struct Stepping<'a>(&'a Cell<bool>);

impl Drop for Stepping<'_> {
    fn drop(&mut self) {
        self.0.set(false);
    }
}

/// Does at most `most` steps, none of them later than `limit`.
fn advance(call: &Call, limit: &Extended, most: u64) -> Outcome {
    let (running, machine) = receiver(call);
    if running.is_stepping.replace(true) {
        limits::refuse("a run cannot be advanced from inside its own `undefined_rule`");
    }
    let (_stepping, progress, mut done) = (Stepping(&running.is_stepping), Progress::start(), 0);
    let is_due = |date: &Rational| match limit {
        Extended::Finite(limit) => date <= limit,
        infinite => *infinite == Extended::Greatest,
    };
    while running.run.borrow().next_date().is_some_and(is_due) {
        limits::check_stack();
        let mut run = running.run.borrow_mut();
        if !run.is_in_mid_step() {
            if done == most {
                return Ok(Named::Void.into());
            }
            done += 1;
            progress.update(|| {
                let of = if most == u64::MAX { String::new() } else { format!(" of {most}") };
                let (date, collisions, live) =
                    (run.last_date().to_real(), run.collisions(), run.live_count());
                format!("step {done}{of}, date {date:.6}, {collisions} collisions, {live} signals")
            });
        }
        let incoming = run.incoming(&machine.rules.borrow());
        drop(run);
        let rule = machine.rules.borrow().rule_for(&incoming);
        let outcome = rule.map_or_else(|| without_rule(call, machine, &incoming, &progress), Ok)?;
        running.run.borrow_mut().collide(&machine.rules.borrow(), outcome, |_, _| {});
        collector::note_growth(size_of_val(&outcome));
    }
    if let Extended::Finite(limit) = limit {
        running.reached.replace(running.date().max(limit.clone()));
    }
    Ok(Named::Void.into())
}

/// The outcome of a collision that has no rule.
fn without_rule(
    call: &Call,
    machine: &SignalMachine,
    incoming: &[Meta],
    progress: &Progress,
) -> Result<signals::Outcome, Box<Stop>> {
    let Some(function) = machine.undefined_rule.borrow().clone() else { return Ok(signals::Outcome::BLANK) };
    let met = new_list(machine.meta_signals_for(incoming));
    if let Some(class) = as_text(&function) {
        let met = text_of(&met);
        limits::refuse(format!(
            "there is no rule for {met}, and `undefined_rule` is the Java class `{class}`, not a function"
        ));
    }
    progress.clear();
    let name = || "`undefined_rule`".into();
    let result = running::call(call.machine, call.here, &function, &mut [met], Wanted::Value, &name)?;
    let outgoing = machines::side(machine, &result, "the result of `undefined_rule`");
    Ok(machine.rules.borrow_mut().outcome(&outgoing))
}

fn get_signal_list(call: &Call) -> Outcome {
    let (running, machine) = receiver(call);
    let (date, rules) = (running.date(), machine.rules.borrow());
    let view = |signal: &Signal| SignalView {
        meta_signal: machine.meta_signal(signal.meta),
        birth_date: signal.born.clone(),
        birth_position: signal.position(&rules, &signal.born),
        position: signal.position(&rules, &date),
    };
    let mut signals: Vec<(Meta, SignalView)> =
        running.run.borrow().live().map(|it| (it.meta, view(it))).collect();
    // In mid-step, the signals that are about to collide stand in the opposite order.
    for together in signals.chunk_by_mut(|(_, a), (_, b)| a.position == b.position) {
        together.sort_by_key(|&(meta, _)| rules.speed(meta));
    }
    Ok(new_list(signals.into_iter().map(|(_, signal)| Value::object(signal))))
}

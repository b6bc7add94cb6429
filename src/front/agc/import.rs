//! A program as a module: its global functions, with arrays for their arguments and results.

use std::rc::Rc;

use knarr_runtime::{Items, Outcome, Rational, Value, View, fault, limits, picture};

use super::library::global_context;
use super::plan::rehearse;
use super::running::{self, Wanted};
use super::session::Session;
use super::signals::{Meta, Run, Signal};
use super::syntax::tree::Name;
use super::values::context::{self, Role};
use super::values::list::new_list;
use super::values::machinery::{Running, SignalMachine};
use super::values::{Closure, Context, Named, Thing, described, new_text, number, text_of};
use crate::front::{Export, Job, Module};
use crate::ir::Function;
use crate::source::Diagnostic;
use crate::vm::Machine;

pub fn import(
    machine: &Machine,
    job: Job,
    visit: Option<&mut dyn FnMut(Function)>,
) -> Result<Module, Box<Diagnostic>> {
    let (global, files) = match visit {
        Some(visit) => {
            let global = global_context();
            let files = rehearse(machine, &job.source, &global, visit)?;
            (global, files)
        }
        None => {
            let session = Session::new(machine, job.files.clone());
            limits::contain(|| session.evaluate(&job.source, Wanted::Nothing))
                .map_err(|stop| session.diagnose(*stop))?;
            (session.global.clone(), job.files)
        }
    };
    let export = |name: Name| {
        let function = context::read(&global, name, true)?;
        let Closure { routine, .. } = function.as_object()?;
        let parameters: Rc<[String]> = routine.lambda.parameters.iter().map(ToString::to_string).collect();
        let (names, global, machine) = (parameters.clone(), global.clone(), machine.handle());
        let call = move |arrays: &mut [Value]| -> Outcome {
            let mut arguments = Vec::new();
            for (array, parameter) in arrays.iter().zip(&*names) {
                match from_array(array) {
                    Ok(argument) => arguments.push(argument),
                    Err(why) => return Ok(Value::fault(&*format!("?{parameter} of {name} {why}"))),
                }
            }
            running::call(&machine, &global, &function, &mut arguments, Wanted::Value, &|| {
                format!("`{name}`")
            })
            .map(|it| to_array(&it))
        };
        Some(Export {
            name: name.to_string(),
            parameters: parameters.to_vec(),
            call: Box::new(move |arrays| limits::contain(|| call(arrays))),
        })
    };
    Ok(Module { exports: Context::of(&global).names().into_iter().filter_map(export).collect(), files })
}

/// Fails with the end of a sentence about the parameter.
fn from_array(array: &Value) -> Result<Value, &'static str> {
    limits::check_stack();
    let text = |bytes: Vec<u8>| String::from_utf8(bytes).map(new_text).map_err(|_| "must be UTF-8");
    match (array.view(), array.items(), array.shape()) {
        (View::Bool(truth), ..) => Ok(if truth { Named::True } else { Named::False }.into()),
        _ if let Some(number) = number::exact(array) => Ok(number::from_exact(number)),
        (View::Real(_), ..) => Err("must be exact, not real: use rational"),
        (View::Char(_) | View::Phrase(_), ..) => text(picture::plain_text(array)),
        (View::Array, Items::Latin(_) | Items::Char(_), [1..=usize::MAX]) => {
            text(array.text().unwrap_or_default())
        }
        (View::Array, _, [] | [_]) => {
            array.iter().map(|item| from_array(&item)).collect::<Result<Vec<_>, _>>().map(new_list)
        }
        (View::Array, _, &[rows, ref rest @ ..]) => {
            let size = Value::tally_of(rest);
            limits::check_memory(rows.saturating_mul(size_of::<Context>()));
            let row = |row| {
                (row * size..(row + 1) * size).map(|at| array.item(at)).collect::<Value>().with_shape(rest)
            };
            (0..rows).map(|at| from_array(&row(at))).collect::<Result<Vec<_>, _>>().map(new_list)
        }
        _ => Err("must not be a fault"),
    }
}

fn arrays(values: &[Value]) -> Value {
    limits::check_stack();
    values.iter().map(to_array).collect()
}

fn table<const COLUMNS: usize>(rows: impl IntoIterator<Item = [Value; COLUMNS]>) -> Value {
    let items: Value = rows.into_iter().flatten().collect();
    let rows = items.tally() / COLUMNS;
    items.with_shape(&[rows, COLUMNS])
}

fn signal_row(meta_signal: &Value, numbers: [&Rational; 3]) -> [Value; 4] {
    let [birth_date, birth_position, position] = numbers.map(|number| Value::rational(number.clone()));
    [to_array(meta_signal), birth_date, birth_position, position]
}

fn to_array(value: &Value) -> Value {
    match Thing::of(value) {
        Thing::Number => value.clone(),
        Thing::Named(truth @ (Named::False | Named::True)) => Value::bool(truth == Named::True),
        Thing::Named(Named::PlusInfinity) => Value::real(f64::INFINITY),
        Thing::Named(Named::MinusInfinity) => Value::real(f64::NEG_INFINITY),
        Thing::Named(Named::Void) => fault!("?noexpr"),
        Thing::Named(_) => Value::fault(&*format!("?{}", text_of(value))),
        Thing::Text(text) => Value::string(text),
        Thing::List(list) => arrays(&list.items()),
        Thing::Rule(rule) => Value::pair(arrays(&rule.incoming), arrays(&rule.outgoing)),
        Thing::Signal(it) => signal_row(&it.meta_signal, [&it.birth_date, &it.birth_position, &it.position])
            .into_iter()
            .collect(),
        Thing::Run(running) => tables_of(running),
        Thing::Context(Context { role: Role::MetaSignal(meta), .. }) => Value::string(meta.id()),
        Thing::Context(Context { role: Role::Configuration(it), .. }) => {
            let (machine, signals) = (SignalMachine::of(&it.machine), it.signals.borrow());
            table(
                signals.iter().map(|((at, _), &meta)| {
                    signal_row(&machine.meta_signal(meta), [&Rational::ZERO, at, at])
                }),
            )
        }
        _ => Value::fault(&*format!("?{} of AGC is no array", described(value))),
    }
}

/// The pair of a run's live signals and its collisions.
fn tables_of(running: &Running) -> Value {
    let machine = SignalMachine::of(&running.machine);
    let (rules, run, date) = (machine.rules.borrow(), running.run.borrow(), running.date());
    let row = |signal: &Signal| {
        let [birth, now] = [&signal.born, &date].map(|date| signal.position(&rules, date));
        signal_row(&machine.meta_signal(signal.meta), [&signal.born, &birth, &now])
    };
    let ids: Vec<Value> = machine.meta_signals.borrow().iter().map(to_array).collect();
    let ids = |metas: &[Meta]| metas.iter().map(|&meta| ids[meta as usize].clone()).collect();
    let mut collisions = Vec::new();
    let turn = |again: &Run, incoming: &[Meta], outgoing: &[Meta]| {
        limits::check_stack();
        let (date, position) = (again.last_date().clone(), again.collision_position(&rules));
        collisions.push([Value::rational(date), Value::rational(position), ids(incoming), ids(outgoing)]);
    };
    run.retrace(&rules, turn, |_, _| {});
    Value::pair(table(run.live().map(row)), table(collisions))
}

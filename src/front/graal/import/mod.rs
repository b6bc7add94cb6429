//! A program for others to call: the procedures of its outermost block, with arrays for their parameters.

mod crossing;
mod usage;

use std::cell::RefCell;
use std::rc::Rc;

use crate::front::graal::graphs::atoms::Catalogue;
use knarr_runtime::{Outcome, Stop, Value, fault, limits};

use self::crossing::Inward;
use self::usage::{Usage, follows_atoms, may_delete, uses_lasting_atoms};
use super::check::{Axes, check};
use super::library::{border, lists};
use super::program::{Entry, Parameter, Program};
use super::types::Type;
use super::{Checked, diagnose, lowered, syntax};
use crate::front::{Embedded, Export, Job, Module};
use crate::ir::Function;
use crate::source::{Diagnostic, Source};
use crate::vm::Machine;

/// A specification does not say how many subscripts an array has, so a first check finds that out.
fn checked(source: &Rc<Source>) -> Checked<Program> {
    let tree = syntax::parse(source)?;
    let program = check(&tree, Some(Axes::default()))?;
    let usage = Usage::of(&program);
    let variables = program.entries.iter().flat_map(|entry| &entry.parameters).map(|it| it.variable);
    let axes: Axes =
        variables.filter_map(|id| Some((program.variables[id].at.start, *usage.axes.get(&id)?))).collect();
    if axes.is_empty() { Ok(program) } else { check(&tree, Some(axes)) }
}

pub fn import(
    machine: &Machine,
    job: Job,
    visit: Option<&mut dyn FnMut(Function)>,
) -> Result<Module, Box<Diagnostic>> {
    let program = checked(&job.source).map_err(|error| error.diagnostic(&job.source))?;
    let (main, catalogue) = (lowered(machine, &program, &job.source), Rc::<RefCell<Catalogue>>::default());
    match visit {
        Some(visit) => visit(main),
        None => match catalogue.borrow_mut().lend(|| machine.run(main, &mut [])).map_err(|stop| *stop) {
            Ok(_) | Err(Stop::Exit(_)) => {}
            Err(Stop::Error(message)) => return Err(diagnose(machine, message).into()),
            Err(_) => return Err(Diagnostic::new("interrupted", None).into()),
        },
    }
    let (usage, mut closures) = (Usage::of(&program), border::take_offered().into_iter());
    let export = |entry: &Entry| {
        let is_lasting = entry.routine.as_ref().is_ok_and(|&routine| uses_lasting_atoms(&program, routine));
        let deletes = entry.routine.as_ref().is_ok_and(|&routine| may_delete(&program, routine));
        let may_change =
            |it: &Parameter| usage.changed.contains(&it.variable) || (deletes && follows_atoms(it.ty));
        let procedure = Procedure {
            machine: machine.handle(),
            entry: entry.clone(),
            closure: closures.next().unwrap_or_default(),
            is_returned: entry.parameters.iter().map(|it| !it.by_value && may_change(it)).collect(),
        };
        let catalogue = catalogue.clone();
        let call = move |arrays: &mut [Value]| {
            let call = || limits::contain(|| procedure.call(arrays));
            if is_lasting { catalogue.borrow_mut().lend(call) } else { Catalogue::default().lend(call) }
        };
        let parameters = entry.formals.iter().map(ToString::to_string).collect();
        Export { name: entry.name.to_string(), parameters, call: Box::new(call) }
    };
    Ok(Module { exports: program.entries.iter().map(export).collect(), files: Embedded::new() })
}

struct Procedure {
    machine: Rc<Machine>,
    entry: Entry,
    closure: Value,
    /// For each parameter, whether its last value is among the results.
    is_returned: Vec<bool>,
}

impl Procedure {
    fn call(&self, arrays: &[Value]) -> Outcome {
        let Entry { name, formals, parameters, result, routine } = &self.entry;
        let refusal = |formal, why: &str| Ok(Value::fault(&*format!("?{formal} of {name} must be {why}")));
        if let Err(formal) = routine {
            return refusal(formal, "specified as a value, an array, a list, a property or a graph");
        }
        let mut values = Vec::new();
        for ((array, parameter), formal) in arrays.iter().zip(parameters).zip(formals) {
            if crossing::inward(array, parameter, &mut values).is_none() {
                return refusal(formal, &crossing::wanted(parameter));
            }
        }
        let argument = |value| match value {
            Inward::Value(value) => value,
            Inward::Graph(arcs) => arcs.into_graph(),
        };
        let mut arguments: Vec<Value> = values.into_iter().map(argument).collect();
        let after =
            self.machine.apply_closure(&self.closure, &mut arguments).map_err(|stop| match *stop {
                Stop::Exit(_) => Stop::Error("`stop` cannot end a program in another notation".into()),
                other => other,
            })?;
        let after = lists::items(&after);
        let own = (*result != Type::Void).then(|| crossing::outward(&after[0], *result, &[]));
        let changed = (0..parameters.len())
            .filter(|&at| self.is_returned[at])
            .map(|at| crossing::outward(&after[at + 1], parameters[at].ty, arrays[at].shape()));
        let mut results: Vec<Value> = own.into_iter().chain(changed).collect();
        Ok(match results.len() {
            0 => fault!("?noexpr"),
            1 => results.remove(0),
            _ => Value::list_taking(&mut results),
        })
    }
}

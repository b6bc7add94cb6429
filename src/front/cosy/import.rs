//! Verification as an operation, for Nial to call. Its parameters are the program's constants.

use std::path::Path;
use std::rc::Rc;

use knarr_runtime::{Outcome, Stop, Value};

use super::error::Result;
use super::lower::{Lowered, lower};
use super::output::text;
use super::search::{Inadequacy, Verdict, verify};
use super::system::System;
use super::{Constants, expand, syntax};
use crate::front::{Export, Job, Module};
use crate::ir::Function;
use crate::source::Source;
use crate::vm::Machine;

pub fn import(machine: &Machine, job: Job, visit: Option<&mut dyn FnMut(Function)>) -> Result<Module> {
    let (source, parameters) = (job.source.clone(), syntax::constants_of(&job.source)?);
    // With constants, there is no successor function until they are given.
    if parameters.is_empty() {
        let (_, lowered) = prepare(&source, &Constants::new())?;
        if let Some(visit) = visit {
            visit(lowered.function);
        }
    }
    let stem = Path::new(&source.name).file_stem().unwrap_or_default().to_string_lossy();
    let name = stem.replace(|glyph: char| !glyph.is_ascii_alphanumeric(), "_");
    let name = if name.starts_with(|glyph: char| glyph.is_ascii_digit()) { format!("_{name}") } else { name };
    let (names, machine) = (parameters.clone(), machine.handle());
    let call = Box::new(move |arguments: &mut [Value]| call(&machine, &source, &names, arguments));
    Ok(Module { exports: vec![Export { name, parameters, call }], files: Default::default() })
}

fn prepare(source: &Rc<Source>, constants: &Constants) -> Result<(System, Lowered)> {
    let system = System::of(&expand::expand(&syntax::parse(source, constants)?)?)?;
    let lowered = lower(&system)?;
    Ok((system, lowered))
}

fn call(machine: &Machine, source: &Rc<Source>, names: &[String], arguments: &[Value]) -> Outcome {
    let mut constants = Constants::new();
    for (name, argument) in names.iter().zip(arguments) {
        let Some(value) = argument.as_int() else {
            return Ok(Value::fault(&*format!("?the constant {name} must be an integer of 64 bits")));
        };
        constants.insert(name.clone(), value);
    }
    // One bad value in a sweep must not lose the results for the others.
    let (system, lowered) = match prepare(source, &constants) {
        Ok(prepared) => prepared,
        Err(error) => {
            let place = error.span.map_or_else(|| source.name.clone(), |span| span.to_string());
            return Ok(Value::fault(&*format!("?{place}: {}", error.message)));
        }
    };
    match verify(machine, &system, lowered) {
        Ok(verdict) => Ok(as_array(&system, verdict)),
        Err(search) if matches!(*search.reason, Stop::Error(_)) => {
            Ok(Value::fault(&*format!("?{}", text::unfinished(&system, &search).message)))
        }
        Err(search) => Err(search.reason),
    }
}

fn as_array(system: &System, verdict: Verdict) -> Value {
    let names = |operations: Vec<u32>| {
        operations.into_iter().map(|operation| Value::list_of(system.name(operation).as_bytes())).collect()
    };
    let is_adequate = verdict.inadequacy.is_none();
    let witness = |Inadequacy { mut operations, operation, history }| {
        operations.sort_by_key(|&other| other != operation);
        (history, operations)
    };
    let (history, shut_out) = verdict.inadequacy.map(witness).unwrap_or_default();
    Value::list_taking(&mut [
        Value::int(system.operations.len() as i64),
        Value::int(verdict.states as i64),
        Value::int(verdict.transitions as i64),
        Value::bool(verdict.deadlock.is_none()),
        Value::bool(is_adequate),
        names(history),
        names(shut_out),
    ])
}

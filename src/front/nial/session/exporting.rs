//! A Nial program as a module, for C and Rust to call.

use std::rc::Rc;

use super::{Session, activations, is_host_variable};
use crate::front::nial::syntax::names::Name;
use crate::front::nial::syntax::tree::Kind;
use crate::front::{Embedded, Export, Job, Module};
use crate::ir::{Builder, Definition, Function, Instr, Operand};
use crate::source::{Diagnostic, Span};
use crate::vm::Machine;
use knarr_runtime::primitives::Role;

/// Programs that are loaded into one machine share its workspace.
pub fn import(
    machine: &Machine,
    job: Job,
    mut visit: Option<&mut dyn FnMut(Function)>,
) -> Result<Module, Box<Diagnostic>> {
    let (session, whole) = (Session::start(machine, job.files), Span::whole(&job.source));
    session.withheld.replace(Some(Vec::new()));
    let files = match &mut visit {
        Some(visit) => session.plan(&job.source, *visit),
        None => {
            // `Bye` only ends the loading.
            drop(session.run_script(&job.source, false));
            Embedded::new()
        }
    };
    if let Some(first) = session.withheld.take().into_iter().flatten().next() {
        return Err(first.into());
    }
    let mut names = session.globals.oldest_first();
    names.retain(|name| name.role() != Role::Transformer && !is_host_variable(&name.text));
    let export = |name: Rc<Name>| {
        let parameters = parameters_of(&name);
        let entry = || entry(&name, parameters.len(), &whole);
        visit.iter_mut().for_each(|visit| visit(entry()));
        let (entry, machine) = (Definition::new(entry()), machine.handle());
        let call =
            Box::new(move |arguments: &mut [_]| activations::restoring(|| machine.call(&entry, arguments)));
        Export { name: name.spelling(), parameters, call }
    };
    Ok(Module { exports: names.into_iter().map(export).collect(), files })
}

fn parameters_of(name: &Name) -> Vec<String> {
    match name.body().as_ref().map(|body| &body.tree.bare().kind) {
        Some(Kind::OperationForm { scope, .. }) => {
            scope.names.borrow()[..scope.parameters.get()].iter().map(|it| it.spelling()).collect()
        }
        _ if name.role() == Role::Operation => vec!["Argument".into()],
        _ => Vec::new(),
    }
}

/// The function that takes a name's arguments one by one, or reads a variable.
fn entry(name: &Name, count: usize, file: &Span) -> Function {
    let mut builder =
        Builder::new(&name.spelling(), name.body().map_or_else(|| file.clone(), |body| body.excerpt.span()));
    let parameters: Vec<_> = (0..count).map(|_| builder.temporary()).collect();
    let mut arguments: Box<[Operand]> = parameters.iter().map(|&parameter| parameter.into()).collect();
    let [list, result] = [(); 2].map(|()| builder.temporary());
    if count > 1 {
        builder.emit(Instr::List {
            to: list.into(),
            items: std::mem::replace(&mut arguments, [list.into()].into()),
        });
    }
    let instr = match (name.defined(), name.global()) {
        (Some(defined), _) => {
            Instr::Call { to: result.into(), callee: builder.callee(&defined.code), arguments }
        }
        (_, global) => {
            Instr::Set { to: result.into(), from: builder.global(global.expect("it is a variable")).into() }
        }
    };
    builder.emit(instr);
    builder.emit(Instr::Return { value: result.into() });
    builder.set_parameters(parameters);
    let mut function = builder.finish();
    function.takes_unknown_arrays = true;
    function
}

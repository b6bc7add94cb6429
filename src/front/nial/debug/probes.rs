//! The primitives that code calls while it is being debugged.

use std::rc::Rc;

use knarr_runtime::primitives::Effect;
use knarr_runtime::primitives::Role;
use knarr_runtime::{Outcome, Primitive, Value, console};

use super::print_line;
use crate::front::common::primitives::{hosted, planted};
use crate::front::nial::session::{Session, activations};
use crate::front::nial::syntax::parser::no_expression;
use crate::front::nial::syntax::token::Excerpt;

/// Declares a probe from a function of the session, what the first argument holds, and the others.
macro_rules! probe {
    ($name:literal, $site:ty, $run:expr) => {
        hosted(&[$name], Effect::Anything, |host, arguments| {
            let run: fn(&Session, &$site, &[Value]) -> Outcome = $run;
            let site = planted(&arguments[0]);
            run(&Session::of(host), site, &arguments[1..])
        })
    };
}

pub struct Callee {
    /// As it is shown.
    pub name: Rc<str>,
    pub role: Role,
}

pub struct Statement {
    pub excerpt: Excerpt,
    /// How many loops are around it in its definition.
    pub loops: usize,
}

pub struct Target {
    /// The definition that a local belongs to.
    pub owner: Option<Rc<str>>,
    pub variable: Rc<str>,
}

fn nothing() -> Outcome {
    Ok(Value::default())
}

impl Session {
    fn announces_calls(&self) -> bool {
        let debugger = &self.debugger;
        let traces = debugger.tracing.get() || !debugger.traced.borrow().is_empty();
        !debugger.busy.get() && (debugger.sees_calls.get() || (traces && self.is_interactive()))
    }

    fn begin_call(&self, Callee { name, role }: &Callee) {
        let (debugger, key) = (&self.debugger, name.to_ascii_uppercase());
        let traced = debugger.traced.borrow().contains(key.as_str()) && !debugger.busy.get();
        let timer = activations::with_calls(|calls| {
            debugger.profile.begin(name, calls.last().and_then(|caller| caller.timer.as_ref()))
        });
        if self.announces_calls() {
            print_line(&format!("entering {name}"));
        }
        activations::begin_call(name.clone(), traced, timer);
        if traced {
            print_line(&match role {
                Role::Expression => format!("...trace evaluation of expression... {name}"),
                Role::Operation => format!("...trace call to operation\n... {name}"),
                Role::Transformer => format!("...trace call to transform ... {name}"),
            });
        }
        if debugger.breaks.borrow().contains(key.as_str()) && !debugger.busy.get() {
            self.begin_stepping();
        }
    }

    fn is_tracing(&self) -> bool {
        let debugger = &self.debugger;
        let (depth, traced) =
            activations::with_calls(|calls| (calls.len(), calls.last().map(|call| call.traced)));
        !debugger.busy.get()
            && (traced.unwrap_or(debugger.tracing.get()) || debugger.stepper.traces_at(depth))
    }
}

pub static BEGIN_CALL: Primitive = probe!("begin call", Callee, |session, callee, _| {
    session.begin_call(callee);
    nothing()
});

pub static END_CALL: Primitive = probe!("end call", (), |session, (), _| {
    if let Some(call) = activations::end_call().filter(|_| session.announces_calls()) {
        print_line(&format!("leaving {}", call.name));
    }
    nothing()
});

/// Tells whether the statement's value is to be shown.
pub static BEGIN_STATEMENT: Primitive =
    probe!("begin statement", Statement, |session, statement, _| session.step(statement).map(Value::bool));

/// Takes that answer, and the value.
pub static END_STATEMENT: Primitive = probe!("end statement", (), |_, (), arguments| {
    if arguments[0] == Value::bool(true) {
        console::show(&arguments[1]);
    }
    nothing()
});

pub static EVALUATED: Primitive = probe!("evaluated", Excerpt, |session, excerpt, value| {
    if session.is_tracing() && value[0] != no_expression() {
        console::write(&[b"... ", &excerpt.canonical().text()[..], b"\n"].concat());
        console::show(&value[0]);
    }
    nothing()
});

/// Takes the names of an operation form's parameters, or says with none that the form has ended.
pub static FORM: Primitive = probe!("operation form", Option<String>, |session, parameters, _| {
    match parameters {
        _ if !session.is_tracing() => {}
        Some(names) => print_line(&format!("...the arguments for the opform are\n... {names}")),
        None => print_line("...end of operation call "),
    }
    nothing()
});

pub static ASSIGNED: Primitive = probe!("assigned", Target, |session, target, _| session
    .assigned(target.owner.as_deref(), &target.variable));

pub static APPLIED: Primitive = probe!("applied", String, |session, name, _| {
    if session.debugger.sees_primitives.get() && !session.debugger.busy.get() {
        print_line(&format!("executed {name}"));
    }
    nothing()
});

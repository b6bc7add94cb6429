//! At the prompt, a new fault interrupts the definition that is running.

use std::rc::Rc;

use knarr_runtime::primitives::Effect;
use knarr_runtime::{Host, Outcome, Primitive, Stop, Value, View, console};

use super::{print_calls, print_line};
use crate::front::Line;
use crate::front::common::primitives::hosted;
use crate::front::nial::builtins::transformers::is_catching;
use crate::front::nial::lower::is_anonymous;
use crate::front::nial::session::activations::{self, Activation};
use crate::front::nial::session::{Abandon, Session};
use crate::front::nial::syntax::names::{Local, Meaning, Name, Scope};
use crate::front::nial::syntax::parser::no_expression;
use crate::front::nial::syntax::token::Excerpt;
use crate::source::Span;

/// These are ordinary results.
const EXPECTED: [&[u8]; 5] = [b"?noexpr", b"?eof", b"?I", b"?O", b"?L"];
/// How many arrays and atoms are looked at to tell whether a fault is an old one.
const MOST_SEARCHED: usize = 10_000;

pub struct FaultSite {
    /// The definition, as it is shown.
    pub owner: Rc<str>,
    pub excerpt: Excerpt,
    pub locals: Vec<Rc<Name>>,
    /// Whether the fault may be one that was stored or passed before, and so is not new.
    pub may_be_old: bool,
}

/// A fault on its way to the top level, with what can still be looked at there.
pub struct Interruption {
    fault: Value,
    owner: Rc<str>,
    excerpt: Excerpt,
    locals: Activation,
}

/// Takes its site, the fault, the values of the site's locals, and those of the globals that it reads.
///
/// If it returns, it has changed nothing.
pub static FAULT: Primitive = hosted(&["fault made"], Effect::Outside, fault_made);

/// Takes what `quiet_fault` gave.
pub static QUIET_FAULT: Primitive = hosted(&["quiet fault made"], Effect::Outside, |host, fault| {
    let session = Session::of(host);
    let mut known = session.debugger.quiet_faults.borrow_mut();
    if !known.contains(&fault[0]) {
        known.push(fault[0].clone());
    }
    Ok(Value::default())
});

fn is_among(fault: &Value, values: &[Value]) -> bool {
    let mut pending = std::collections::VecDeque::from([values]);
    let mut budget = MOST_SEARCHED;
    while let Some(items) = pending.pop_front() {
        for item in items.iter().take(budget) {
            if item.is_fault() && item == fault {
                return true;
            }
            pending.extend(item.as_slice::<Value>().filter(|_| !item.is_atom()));
        }
        budget = budget.saturating_sub(items.len());
    }
    false
}

fn fault_made(host: &dyn Host, arguments: &mut [Value]) -> Outcome {
    let debugger = &Session::of(host).debugger;
    let [site, fault, values @ ..] = arguments else { unreachable!("lowering passes these") };
    let site: &FaultSite = site.as_object().expect("lowering passes the site");
    let is_expected = matches!(fault.view(), View::Fault(text) if EXPECTED.contains(&text.bytes()));
    let is_old =
        || site.may_be_old && (is_among(fault, values) || debugger.quiet_faults.borrow().contains(fault));
    if is_expected || !debugger.triggering.get() || debugger.busy.get() || is_old() {
        return Ok(Value::default());
    } else if is_catching() {
        return Err(Box::new(Stop::Throw(fault.clone())));
    }
    // The frames will be gone, so the locals are copied into a scope of their own.
    let scope = Scope::new(1, None);
    scope.expose();
    let copy = |name: &Rc<Name>| Name::new(&name.text, Some(&scope), Meaning::Local(Local::default()));
    site.locals.iter().map(copy).for_each(|name| scope.names.borrow_mut().push(name));
    let stored = values[..site.locals.len()].iter().cloned().map(Value::cell).collect();
    let locals = Activation { scope: Some(scope), stored };
    let (owner, excerpt) = (site.owner.clone(), site.excerpt.clone());
    Err(Abandon::Fault(Interruption { fault: fault.clone(), owner, excerpt, locals }).into())
}

impl Session {
    /// Says where a fault was made, and answers questions about it until an empty line.
    pub(in crate::front::nial) fn examine(
        &self,
        interruption: Interruption,
        trail: &[(Rc<str>, Span)],
    ) -> Outcome {
        let Interruption { fault, owner, excerpt, locals } = interruption;
        let mut names: Vec<_> =
            trail.iter().rev().map(|(name, _)| name).filter(|name| !is_anonymous(name)).collect();
        if names.last() != Some(&&owner) {
            names.push(&owner);
        }
        names.into_iter().for_each(|name| activations::begin_call(name.clone(), false, None));
        let fault = knarr_runtime::picture::plain_text(&fault);
        console::write(&[&fault[..], b" triggered in ", &excerpt.canonical().text(), b"\n"].concat());
        print_calls();
        print_line("Type an expression to look at the variables, or an empty line to leave.");
        activations::within(locals, || {
            while let Line::Text(line) = self.ask(b">>> ")
                && !line.trim_ascii().is_empty()
            {
                self.debugger.while_busy(|| self.inspect(&line))?;
            }
            Ok(no_expression())
        })
    }
}

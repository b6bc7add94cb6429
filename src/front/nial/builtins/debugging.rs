//! Breaks, watches, tracing and profiling, as programs ask for them.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use knarr_runtime::primitives::Effect;
use knarr_runtime::primitives::{Group, Role};
use knarr_runtime::{Outcome, Tag, Value, console, fault, files};

use super::workspace::switched;
use super::{expression, name_in, operation, switch_in};
use crate::front::nial::debug::print_calls;
use crate::front::nial::session::Session;
use crate::front::nial::syntax::canonical::Cast;
use crate::front::nial::syntax::names::Found;
use crate::front::nial::syntax::parser::no_expression;
use crate::front::nial::syntax::tree::Kind;

fn at_prompt(session: &Session, work: impl FnOnce() -> Outcome) -> Outcome {
    if session.is_interactive() { work() } else { Ok(fault!("?debugging features not active")) }
}

/// A name, and what its flag is to become if that is said too.
fn name_and_switch(argument: &Value) -> Option<(String, Option<bool>)> {
    name_in(argument).map(|name| (name, None)).or_else(|| {
        let (name, switch) = argument.clone().into_pair().ok()?;
        Some((name_in(&name)?, Some(switch_in(&switch)?)))
    })
}

/// Sets a name's flag, or else toggles it. Gives what it was.
fn flag(session: &Session, flagged: &RefCell<BTreeSet<Rc<str>>>, name: String, on: Option<bool>) -> bool {
    let before = flagged.borrow_mut().remove(name.as_str());
    if on.unwrap_or(!before) {
        flagged.borrow_mut().insert(name.into());
    }
    session.adjust_probes();
    before
}

fn break_in(session: &Session, argument: Value) -> Outcome {
    let Some((text, on)) = name_and_switch(&argument) else {
        return Ok(fault!("?invalid argument in breakin"));
    };
    let has_statements = match session.globals.find(&text, None) {
        None => return Ok(fault!("?undefined name in breakin")),
        Some(Found::Primitive(_)) => false,
        Some(Found::Name(name)) => name.body().is_some_and(|body| {
            name.role() == Role::Expression || matches!(body.tree.bare().kind, Kind::OperationForm { .. })
        }),
    };
    if !has_statements {
        return Ok(fault!("?can break only in a named opform or expression"));
    }
    Ok(Value::bool(flag(session, &session.debugger.breaks, text, on)))
}

fn trace_definition(session: &Session, argument: Value) -> Outcome {
    Ok(match name_and_switch(&argument) {
        None => fault!("?invalid argument in setdeftrace"),
        Some((text, _)) if session.globals.find(&text, None).is_none() => fault!("?undefined name"),
        Some((text, on)) => Value::int(flag(session, &session.debugger.traced, text, on).into()),
    })
}

fn watch(session: &Session, argument: Value) -> Outcome {
    let Ok((variable, action)) = argument.into_pair() else {
        return Ok(fault!("?Watch requires a parse tree and a string or phrase"));
    };
    // `Watchlist` names each variable by a phrase such as `!F:X`.
    let listed = name_in(&variable).filter(|_| variable.tag() == Tag::Phrase);
    let cast = Cast::from_value(&variable).and_then(|cast| name_in(&Value::string(cast.tokens.text())));
    let Some(name) = cast.or(listed.and_then(|name| Some(name.strip_prefix('!')?.into()))) else {
        return Ok(fault!("?first argument of watch must be a parse tree"));
    };
    let Some(action) = action.text() else {
        return Ok(fault!("?second argument of watch must be a string or phrase"));
    };
    let (name, watches) = (name.replace(' ', ""), &session.debugger.watches);
    let before = if action.is_empty() {
        watches.borrow_mut().remove(&name)
    } else {
        watches.borrow_mut().insert(name, action)
    };
    session.adjust_probes();
    Ok(Value::pair(variable, Value::string(before.unwrap_or_default())))
}

fn watch_list(session: &Session) -> Outcome {
    let entry =
        |(name, action)| Value::pair(Value::phrase(format!("!{name}").as_str()), Value::string(action));
    Ok(session.debugger.watches.borrow().iter().map(entry).collect())
}

fn no_profile() -> Value {
    fault!("?no profile available")
}

fn profile(session: &Session, file: Value) -> Outcome {
    let Some(report) = session.debugger.profile.report() else { return Ok(no_profile()) };
    match file.text() {
        None => return Ok(fault!("?invalid file name")),
        Some(name) if name.is_empty() => console::write(report.as_bytes()),
        Some(name) => {
            if let Err(error) = files::named::replace(files::path(&name), report.as_bytes()) {
                return Ok(files::failure(error));
            }
        }
    }
    Ok(no_expression())
}

fn set_profile(session: &Session, on: Value) -> Outcome {
    switched(&on, "?invalid arg to setprofile", |on| {
        let before = session.debugger.profile.turn(on);
        session.adjust_probes();
        before
    })
}

pub static GROUP: Group = Group {
    title: "Debugging",
    primitives: &[
        expression!("break", Effect::Anything, |session| at_prompt(session, || Ok(session.begin_stepping()))).doc(
            "At the prompt, suspends the program before its next statement, to step through it and look at its \
             variables.",
            &[("Break", "?debugging features not active")],
        ),
        expression!("callstack", Effect::Anything, |_| Ok(print_calls()))
            .doc("At the prompt, prints the definitions that are running, outermost first.", &[]),
        operation!("breakin", Effect::Anything, |session, argument| at_prompt(session, || break_in(session, argument))).doc(
            "At the prompt, `breakin Name` turns on or off a break at the start of a definition, and gives what it \
             was. `breakin Name l` turns it on.",
            &[],
        ),
        expression!("breaklist", Effect::Anything, |session| {
            at_prompt(session, || Ok(session.debugger.breaks.borrow().iter().map(|name| Value::phrase(&**name)).collect()))
        })
        .doc("The names of the definitions that start with a break.", &[]),
        operation!("watch", Effect::Anything, |session, argument| at_prompt(session, || watch(session, argument))).doc(
            "At the prompt, `watch !X Text` executes Text after each assignment to X, and `watch !f:X Text` does so \
             for a local of f. An empty text ends the watch. Gives the cast and the text before.",
            &[],
        ),
        expression!("watchlist", Effect::Anything, |session| at_prompt(session, || watch_list(session)))
            .doc("Each watched variable with its text.", &[]),
        operation!("seeusercalls", Effect::Anything, |session, on| at_prompt(session, || {
            switched(&on, "?seeusercalls expects a truth-value", |on| session.switch(&session.debugger.sees_calls, on))
        }))
        .doc("At the prompt, says whether each entry to a definition, and each return, is printed.", &[]),
        operation!("seeprimcalls", Effect::Anything, |session, on| at_prompt(session, || {
            switched(&on, "?seeprimcalls expects a truth-value", |on| {
                session.switch(&session.debugger.sees_primitives, on)
            })
        }))
        .doc("At the prompt, says whether the name of each predefined operation is printed when it has run.", &[]),
        operation!("setdeftrace", Effect::Anything, trace_definition).doc(
            "`setdeftrace Name` turns on or off the printing of each value that a definition computes, and gives \
             1 if it was on. `setdeftrace Name 1` turns it on.",
            &[("{execute 'Six IS 2 * 3'; setdeftrace \"Six; eval \"Six; setdeftrace \"Six}", "...trace evaluation of expression... Six\n... 2 * 3\n6\n1")],
        ),
        operation!("setprofile", Effect::Anything, set_profile).doc(
            "Says whether the calls of definitions are counted and timed, and gives the setting before.",
            &[("{setprofile l; setprofile o}", "l")],
        ),
        operation!("profile", Effect::Anything, profile)
            .doc("Writes a report of the calls and their times to the named file. `profile ''` prints it.", &[]),
        expression!("profiletable", Effect::Anything, |session| Ok(session.debugger.profile.table().unwrap_or_else(no_profile))).doc(
            "For each definition that was profiled: its name, its calls, its recursive calls, its seconds, and the \
             first four for each definition that it called.",
            &[("{execute 'One IS 1'; Clearprofile; setprofile l; eval \"One; setprofile o; 3 take first Profiletable}", "+---+-+-+\n|One|1|0|\n+---+-+-+")],
        ),
        expression!("profiletree", Effect::Anything, |session| Ok(session.debugger.profile.tree().unwrap_or_else(no_profile))).doc(
            "The tree of profiled calls. Each node is a name, its calls, its seconds, and the list of the nodes below.",
            &[],
        ),
        expression!("clearprofile", Effect::Anything, |session| {
            session.debugger.profile.clear();
            Ok(no_expression())
        })
        .doc("Forgets what has been profiled.", &[("{Clearprofile; Profiletree}", "?no profile available")]),
    ],
};

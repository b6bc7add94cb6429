//! The workspace: its names, its files, and the session's switches.

use knarr_runtime::primitives::{Effect, Group, Role};
use knarr_runtime::{Outcome, Stop, Value, console, fault, files, limits, picture};

use super::evaluating::definition_tokens;
use super::{expression, groups, name_in, operation, switch_in};
use crate::front::nial::session::{Abandon, Origin, Session, activations, is_host_variable};
use crate::front::nial::syntax::names::{Found, Name, missing, no_value};
use crate::front::nial::syntax::parser::no_expression;
use crate::front::nial::syntax::token::Word;
use crate::process;

/// What `symbols` calls a variable.
const VARIABLE: &str = "var";

fn role_name(role: Role) -> &'static str {
    match role {
        Role::Expression => "expr",
        Role::Operation => "op",
        Role::Transformer => "tr",
    }
}

fn kind_of(name: &Name) -> &'static str {
    if name.is_variable() { VARIABLE } else { role_name(name.role()) }
}

fn names_of_kind(session: &Session, kind: &str) -> Outcome {
    let names = session.globals.listed().into_iter().filter(|name| !is_host_variable(&name.text));
    Ok(names.filter(|name| kind_of(name) == kind).map(|name| Value::phrase(&*name.text)).collect())
}

fn symbols(session: &Session, which: Value) -> Outcome {
    let declared = session.globals.listed();
    let mut all: Vec<_> = declared.iter().map(|name| (name.text.to_string(), kind_of(name))).collect();
    match which.as_int() {
        Some(0) => all.retain(|(name, _)| !is_host_variable(name)),
        Some(1) => {
            for primitive in groups().flat_map(|group| group.primitives) {
                let names = primitive.names.iter().map(|name| name.to_ascii_uppercase());
                let visible = names.filter(|name| session.globals.own(name).is_none());
                all.extend(visible.map(|name| (name, role_name(primitive.role))));
            }
            all.extend(Word::SPELLINGS.iter().map(|&word| (word.to_owned(), "res")));
            all.sort();
        }
        Some(_) => all.clear(),
        None => return Ok(fault!("?symbols arg must be integer")),
    }
    Ok(all
        .iter()
        .map(|(name, kind)| Value::pair(Value::phrase(name.as_str()), Value::phrase(*kind)))
        .collect())
}

fn see(session: &Session, name: Value) -> Outcome {
    Ok(definition_tokens(session, &name).map_or_else(
        |fault| fault,
        |tokens| {
            tokens
                .lines()
                .iter()
                .for_each(|line| console::show_picture(&picture::Picture::of_text(&Value::string(line))));
            no_expression()
        },
    ))
}

fn erase(session: &Session, name: Value) -> Outcome {
    let Some(text) = name_in(&name) else { return Ok(fault!("?invalid name in erase")) };
    let name = match session.globals.find(&text, activations::innermost().scope.as_deref()) {
        Some(Found::Name(name)) if name.scope.is_some() => return Ok(fault!("?local name in erase")),
        Some(Found::Name(name)) if !is_host_variable(&text) => name,
        None if Word::named(&text).is_none() => return Ok(fault!("?unknown name in erase")),
        _ => return Ok(fault!("?system name in erase")),
    };
    name.global().map(|global| global.replace(no_value()));
    if let Some(defined) = name.defined()
        && let Some(body) = defined.body.take()
    {
        session.machine.define(&defined.code, missing(&text, defined.role, body.excerpt.span()));
        session.atlases.set(&defined.code, None);
        session.debugger.breaks.borrow_mut().remove(&name.text);
    }
    Ok(no_expression())
}

/// Runs `save` or `load`, which leaves for the top level unless it fails.
fn with_workspace(name: &Value, then: Abandon, work: impl FnOnce(Vec<u8>) -> Result<(), Value>) -> Outcome {
    match files::name(name).ok_or(fault!("?invalid file name")).and_then(work) {
        Ok(()) => Err(then.into()),
        Err(fault) => Ok(fault),
    }
}

fn restart(session: &Session) -> Outcome {
    session.restart();
    Err(Abandon::Action.into())
}

fn status() -> Value {
    let (used, limit) = limits::memory();
    let free = limit.saturating_sub(used);
    let words = [free, free, size_of::<u64>(), limit, limits::stack_size(), 0, 0]
        .map(|bytes| bytes / size_of::<u64>());
    words.into_iter().map(Value::from).collect()
}

/// The names for off and on, and what turns the switch and gives its setting before.
type Switch<'a> = ([&'static str; 2], &'a dyn Fn(bool) -> bool);

fn set(session: &Session, switch: Value) -> Outcome {
    let wanted = name_in(&switch).unwrap_or_default().to_ascii_lowercase();
    let switches: [Switch; 4] = [
        (["sketch", "diagram"], &picture::set_diagram),
        (["nodecor", "decor"], &picture::set_decor),
        (["nolog", "log"], &console::set_logging),
        (["notrace", "trace"], &|on| session.switch(&session.debugger.tracing, on)),
    ];
    let before = switches.iter().find_map(|(settings, turn)| {
        let on = settings.iter().position(|&setting| setting == wanted)? == 1;
        Some(settings[usize::from(turn(on))])
    });
    Ok(before.map_or(fault!("?unknown set type"), Value::phrase))
}

/// Gives the setting before, or the fault for an argument that is no switch.
pub(super) fn switched(argument: &Value, complaint: &str, turn: impl FnOnce(bool) -> bool) -> Outcome {
    Ok(switch_in(argument).map_or_else(|| Value::fault(complaint), |on| Value::bool(turn(on))))
}

fn set_trigger(session: &Session, on: Value) -> Outcome {
    switched(&on, "?settrigger expects a truth-value", |on| session.debugger.triggering.replace(on))
}

pub static GROUP: Group = Group {
    title: "The workspace",
    primitives: &[
        operation!("loaddefs", Effect::Anything, |session, request| session.load_script(Origin::Path, &request)).doc(
            "Runs the actions of the named file, whose `.ndf` may be left out. `loaddefs Name 1` also prints each \
             action and its value.",
            &[("{putfile 'side.ndf' ['Side := 4']; loaddefs \"side; value \"Side}", "4")],
        ),
        operation!("library", Effect::Anything, |session, request| session.load_script(Origin::Library, &request)).doc(
            "Like `loaddefs`, for a file in one of the folders of `Libpath`, or else in `DefLibpath`.",
            &[("library \"no_such_file", "?No such file or directory")],
        ),
        operation!("save", Effect::Anything, |session, name| with_workspace(&name, Abandon::Saved, |name| session.save(name))).doc(
            "Writes the global names and the settings for pictures to `Name.nws`. Then it abandons the action, \
             and the rest of a script.",
            &[],
        ),
        operation!("load", Effect::Anything, |session, name| with_workspace(&name, Abandon::Loaded, |name| session.load(name))).doc(
            "Replaces the workspace with a saved one, abandons the action, and evaluates `Latent` if that is defined. \
             A damaged file gives a fault, and changes nothing.",
            &[("{putfile 'junk.nws' ['junk']; load \"junk}", "?junk.nws is not a Knarr workspace")],
        ),
        expression!("restart", Effect::Anything, restart)
            .doc("Forgets every global name, closes all files, and abandons the action.", &[]),
        expression!("bye", Effect::Outside, |_| Err(Box::new(Stop::Exit(0)))).doc("Ends the program at once.", &[]),
        operation!("erase", Effect::Anything, erase).doc(
            "Takes away the value or the body of a global name, which keeps its role.",
            &[("{\"Gone assign 1; erase \"Gone; value \"Gone}", "?no_value")],
        ),
        operation!("see", Effect::Outside, see).doc(
            "Prints the named global definition in canonical form.",
            &[("{execute 'Mean is /[SUM,tally]'; see \"mean; 1}", "mean IS / [ + , tally ]\n1")],
        ),
        operation!("symbols", Effect::Outside, symbols).doc(
            "`symbols 0` pairs each global name of the program with its role: `var`, `expr`, `op` or `tr`. \
             `symbols 1` adds the predefined names, and the reserved words as `res`.",
            &[("\"SUM \"op in symbols 1", "l")],
        ),
        expression!("vars", Effect::Outside, |session| names_of_kind(session, VARIABLE))
            .doc("The names of the global variables.", &[("{\"Fresh assign 1; \"FRESH in Vars}", "l")]),
        expression!("exprs", Effect::Outside, |session| names_of_kind(session, role_name(Role::Expression)))
            .doc("The names of the defined expressions.", &[("{execute 'Two IS 2'; \"TWO in Exprs}", "l")]),
        expression!("ops", Effect::Outside, |session| names_of_kind(session, role_name(Role::Operation)))
            .doc("The names of the defined operations.", &[("{execute 'tail IS rest'; \"TAIL in Ops}", "l")]),
        expression!("trs", Effect::Outside, |session| names_of_kind(session, role_name(Role::Transformer)))
            .doc("The names of the defined transformers.", &[("{execute 'MAP IS EACH'; \"MAP in Trs}", "l")]),
        expression!("status", Effect::Outside, |_| Ok(status())).doc(
            "Seven numbers. The first two are the 64-bit words that arrays may still take, the fourth is all that \
             they may take, and the fifth is the size of the stack. The others are always 1, 0 and 0.",
            &[("tally Status", "7")],
        ),
        operation!("set", Effect::Anything, set).doc(
            "Turns a switch, and gives its setting before. `diagram` or `sketch` says whether every array is boxed, \
             `decor` or `nodecor` whether text shows its quotes, `trace` or `notrace` whether actions are traced, \
             and `log` or `nolog` whether the session is copied to a file.",
            &[("{Old := set \"decor; write \"a `b; set Old}", "\"a `b\ndecor")],
        ),
        operation!("settrigger", Effect::Outside, set_trigger).doc(
            "Says whether, at the prompt, a new fault interrupts a running definition. Gives the setting before. \
             In a script it has no effect.",
            &[("{Old := settrigger l; settrigger Old}", "l")],
        ),
        operation!("setmessages", Effect::Outside, |session, on| {
            switched(&on, "?setmessages expects a truth-value", |on| session.messages.replace(on))
        })
        .doc("Says whether `save` and `load` report what they did. Gives the setting before.", &[("setmessages o", "o")]),
        operation!("setinterrupts", Effect::Outside, |_, on| switched(&on, "?setinterrupts expects a boolean", process::allow_interrupts))
            .doc(
                "Says whether Ctrl-C stops the program. Gives the setting before.",
                &[("{setinterrupts o; setinterrupts l}", "o")],
            ),
    ],
};

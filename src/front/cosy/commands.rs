//! The commands: each runs some of the stages, prints, and gives an exit status.

use knarr_runtime::{Stop, console, limits};

use super::arguments::{Arguments, Task, USAGE};
use super::basic::Basic;
use super::error::Elaborate;
use super::output::{dot, json, print, text};
use super::system::System;
use super::{bounds, firing, lower, search, syntax};
use crate::front::{Job, Plan};
use crate::ir::Function;
use crate::process::INTERRUPTED;
use crate::source::Diagnostic;
use crate::vm::Machine;

/// What is left to say about a command that failed, and its exit status.
struct Failure(Option<Box<Diagnostic>>, i32);

impl From<Box<Diagnostic>> for Failure {
    fn from(diagnostic: Box<Diagnostic>) -> Self {
        Self(Some(diagnostic), 1)
    }
}

impl From<Box<Stop>> for Failure {
    fn from(stop: Box<Stop>) -> Self {
        match *stop {
            Stop::Error(message) => Box::new(Diagnostic::new(message, None)).into(),
            _ => Self(None, INTERRUPTED),
        }
    }
}

fn command(job: &Job, work: impl FnOnce(Arguments) -> Result<(), Failure>) -> i32 {
    let misuse = |message| {
        Failure(
            Some(
                Box::new(Diagnostic::new(message, None))
                    .with_help("`--help`, after the file, lists the options"),
            ),
            2,
        )
    };
    let outcome = limits::contain(|| Ok(Arguments::of(job).map_err(misuse).and_then(work)));
    let Err(Failure(diagnostic, status)) = outcome.unwrap_or_else(|stop| Err(stop.into())) else { return 0 };
    diagnostic.inspect(|diagnostic| diagnostic.report());
    status
}

fn expanded(job: &Job, arguments: &Arguments) -> Result<Basic, Box<Diagnostic>> {
    super::expand::expand(&syntax::parse(&job.source, &arguments.constants)?)
}

/// `knarr expand`.
pub fn expand(job: Job) -> i32 {
    command(&job, |arguments| expanded(&job, &arguments).map(print).map_err(Failure::from))
}

/// `knarr cycles`.
pub fn cycles(job: Job) -> i32 {
    command(&job, |arguments| {
        let program = syntax::parse(&job.source, &arguments.constants)?;
        print(super::cycles::cycles(&program, &super::expand::expand(&program)?)?);
        Ok(())
    })
}

pub fn plan(_: &Machine, job: Job, compile: &mut dyn FnMut(Function)) -> Plan {
    let status = command(&job, |arguments| {
        compile(lower::lower(&System::of(&expanded(&job, &arguments)?)?)?.function);
        Ok(())
    });
    Plan { files: Default::default(), errors: usize::from(status != 0) }
}

pub fn run(machine: &Machine, job: Job) -> i32 {
    command(&job, |arguments| {
        let system = || System::of(&expanded(&job, &arguments)?);
        match &arguments.task {
            Task::Help => print(USAGE),
            Task::Verify | Task::Summarise => verify(machine, &system()?, &arguments)?,
            Task::Fire(history) => fire(&system()?, history, arguments.json)?,
            Task::DrawNet => draw_net(&system()?)?,
            Task::DrawStates => draw_states(machine, &system()?)?,
        }
        Ok(())
    })
}

fn verify(machine: &Machine, system: &System, arguments: &Arguments) -> Result<(), Failure> {
    let verdict = search::verify(machine, system, lower::lower(system)?).map_err(|search| {
        Failure(Some(text::unfinished(system, &search).into()), Failure::from(search.reason).1)
    })?;
    match arguments.json {
        true => print(json::verdict(system, &verdict)),
        false => print(text::verdict(system, &verdict, arguments.task == Task::Verify)),
    }
    Ok(())
}

fn fire(system: &System, history: &str, as_json: bool) -> Result<(), Failure> {
    let history = if history == "-" {
        let lines: Vec<Vec<u8>> = std::iter::from_fn(|| console::read_line(b"")).collect();
        limits::check_stack();
        crate::source::Source::from_file("<stdin>", &lines.join(&b'\n')).text.clone()
    } else {
        history.into()
    };
    let firing = firing::fire(system, &firing::read_history(system, &history)?);
    match as_json {
        true => print(json::firing(system, &firing)),
        false => print(text::firing(system, &firing)),
    }
    Ok(())
}

fn too_large_to_draw(what: &str, nodes: &str) -> Failure {
    let message =
        format!("the {what} has more than {} {nodes}, the limit for a drawing", bounds::DRAWN_NODES);
    Box::new(Diagnostic::new(message, None)).with_help("draw it with smaller constants").into()
}

fn draw_net(system: &System) -> Result<(), Failure> {
    if dot::net_size(system) > bounds::DRAWN_NODES {
        return Err(too_large_to_draw("net", "places and transitions"));
    }
    print(dot::net(system));
    Ok(())
}

fn draw_states(machine: &Machine, system: &System) -> Result<(), Failure> {
    let graph = search::graph(machine, system, lower::lower(system)?, bounds::DRAWN_NODES)?;
    print(dot::states(system, &graph.ok_or_else(|| too_large_to_draw("state graph", "states"))?));
    Ok(())
}

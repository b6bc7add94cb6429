//! Q'Nial's flags, so that a link named `nial` can take its place.

use std::ffi::OsString;
use std::io::IsTerminal;

use clap::CommandFactory;
use clap::error::ErrorKind;
use knarr_runtime::{picture, system};

use super::options::Options;
use super::{CommandLine, editor, fail, read_program};
use crate::front::Embedded;
use crate::front::nial::{Input, Session};
use crate::source::Diagnostic;
use crate::vm::Machine;

const FLAGS: [&str; 6] = ["-defs", "-i", "-b", "-lws", "-size", "+size"];

#[derive(Default)]
struct Flags {
    script: Option<OsString>,
    workspace: Option<OsString>,
    interactive: bool,
    batch: bool,
}

/// Gives the exit status, unless the command line is not in Q'Nial's style.
pub fn main() -> Option<i32> {
    let mut words = std::env::args_os().skip(1).peekable();
    words.peek().filter(|&first| FLAGS.iter().any(|flag| first == flag))?;
    let flags = parse(words)
        .unwrap_or_else(|message| CommandLine::command().error(ErrorKind::UnknownArgument, message).exit());
    Some(Options::default().launch(|machine| start(machine, &flags).unwrap_or_else(|status| status)))
}

fn parse(mut words: impl Iterator<Item = OsString>) -> Result<Flags, String> {
    let mut flags = Flags::default();
    while let Some(word) = words.next() {
        let flag = word.to_string_lossy();
        let mut value = || words.next().ok_or(format!("`{flag}` needs a value"));
        match &*flag {
            "-defs" => flags.script = Some(value()?),
            "-lws" => flags.workspace = Some(value()?),
            "-size" | "+size" => drop(value()?),
            "-i" => flags.interactive = true,
            "-b" => flags.batch = true,
            _ => {
                return Err(format!(
                    "`{flag}` is not one of Q'Nial's flags; to pass arguments, use `knarr run`"
                ));
            }
        }
    }
    Ok(flags)
}

fn start(machine: &Machine, flags: &Flags) -> Result<i32, i32> {
    system::set_arguments(std::env::args_os());
    let script = flags.script.as_ref().map(|name| {
        let mut extended = name.clone();
        extended.push(".ndf");
        let is_file = |name| std::path::Path::new(name).is_file();
        read_program(if is_file(&extended) || !is_file(name) && !name.to_string_lossy().contains('.') {
            &extended
        } else {
            name
        })
    });
    let (script, session) = (script.transpose()?, Session::start(machine, Embedded::new()));
    let has_no_work = script.is_none() && flags.workspace.is_none();
    let converses = flags.interactive || flags.batch || has_no_work;
    match converses {
        true if flags.batch => session.listen_to(Input::Paragraphs),
        true if std::io::stdin().is_terminal() => session.listen_to_terminal(editor::open),
        true => session.listen_to(Input::Lines),
        false => {}
    }
    if let Some(workspace) = &flags.workspace {
        session.load(workspace.clone().into_encoded_bytes()).map_err(|fault| {
            let reason = String::from_utf8_lossy(&picture::plain_text(&fault)[1..]).into_owned();
            fail(Diagnostic::new(format!("cannot load {}: {reason}", workspace.display()), None))
        })?;
    }
    let mut flow = script.map_or(Ok(()), |script| session.run_script(&script, false));
    if flags.workspace.is_some() {
        flow = flow.and_then(|()| session.run_latent());
    }
    Ok(session.status(if converses { session.converse(flow) } else { flow }))
}

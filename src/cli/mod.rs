//! The command line.

mod build;
mod explain;
mod options;
#[cfg(not(carries_library))]
mod static_library;

use std::ffi::OsString;
use std::io::Read;
use std::rc::Rc;

use clap::{Args, Parser, Subcommand};
use knarr_runtime::system;
use options::Options;

use crate::front::nial::{self, Embedded, Session};
use crate::source::{Diagnostic, Source};

/// A compiler for Nial, the nested interactive array language.
#[derive(Parser)]
#[command(name = "knarr", version, args_conflicts_with_subcommands = true)]
struct CommandLine {
    #[command(subcommand)]
    command: Option<Command>,
    /// Evaluate TEXT and print its value
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    evaluate: Option<OsString>,
    #[command(flatten)]
    options: Options,
    /// A program to run, and its arguments
    #[arg(value_name = "FILE", trailing_var_arg = true)]
    words: Vec<OsString>,
}

#[derive(Subcommand)]
enum Command {
    /// Run a program
    Run {
        #[command(flatten)]
        options: Options,
        #[command(flatten)]
        program: Program,
    },
    /// Run a program, then report by line what was inferred, fused or left to the runtime library
    Explain {
        #[command(flatten)]
        options: Options,
        /// Print the code instead
        #[arg(long, value_name = "FORM")]
        show: Option<explain::Show>,
        #[command(flatten)]
        program: Program,
    },
    /// Compile a program ahead of time
    Build(build::Build),
}

#[derive(Args)]
struct Program {
    /// The program, or `-` for standard input, and then its own arguments
    #[arg(value_name = "FILE", required = true, trailing_var_arg = true, value_hint = clap::ValueHint::FilePath)]
    words: Vec<OsString>,
}

/// Does what the process's arguments say, and gives the exit status.
pub fn main() -> i32 {
    let CommandLine { command, evaluate, options, words } = CommandLine::parse();
    match (command, evaluate) {
        (Some(Command::Run { options, program }), _) => run(&options, &program.words),
        (Some(Command::Explain { options, show, program }), _) => {
            explain::explain(&options, show, &program.words)
        }
        (Some(Command::Build(build)), _) => build.run(),
        (None, Some(text)) => options.launch(|machine| {
            system::set_arguments([&OsString::from("-e")].into_iter().chain(&words));
            let session = Session::start(machine, Embedded::new());
            session.status(session.run_script(&Source::new("-e", text.into_encoded_bytes()), true))
        }),
        (None, None) if words.is_empty() => run(&options, &["-".into()]),
        (None, None) => run(&options, &words),
    }
}

/// Runs the program that the first word names.
fn run(options: &Options, words: &[OsString]) -> i32 {
    options.launch(|machine| match read_program(&words[0]) {
        Ok(source) => nial::run(machine, &source, words, Embedded::new()),
        Err(status) => status,
    })
}

/// Reports a file that cannot be read, and gives the exit status for that.
fn read_program(file: &OsString) -> Result<Rc<Source>, i32> {
    let mut bytes = Vec::new();
    let (name, read) = match file.to_string_lossy() {
        name if name == "-" => ("<stdin>".into(), std::io::stdin().read_to_end(&mut bytes)),
        name => (name, std::fs::File::open(file).and_then(|mut file| file.read_to_end(&mut bytes))),
    };
    read.map(|_| Source::from_file(&name, &bytes)).map_err(|error| {
        Diagnostic::new(format!("cannot read {name}: {error}"), None).report();
        1
    })
}

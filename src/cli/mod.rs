//! The command line.

mod build;
mod compare;
mod doc;
mod editor;
mod explain;
mod header;
mod options;
mod qnial;
#[cfg(not(carries_library))]
mod static_library;

use std::ffi::OsString;
use std::io::{IsTerminal, Read};
use std::rc::Rc;

use clap::{Args, CommandFactory, Parser, Subcommand};
use knarr_runtime::console;
use options::Options;

use crate::front::{Job, cosy};
use crate::source::{Diagnostic, Source};

const AFTER_HELP: &str =
    "With no FILE and no command, knarr gives a prompt, or reads a script from standard input.
It also takes Q'Nial's flags: -defs FILE, -i, -b, -lws WORKSPACE, -size N and +size N.
A COSY program takes options after its name: `knarr FILE.cosy --help` lists them.";

/// A compiler for Nial, the nested interactive array language.
#[derive(Parser)]
#[command(name = "knarr", version, args_conflicts_with_subcommands = true, after_help = AFTER_HELP)]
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
    /// Run a program interpreted and compiled, and compare the output and the times
    Compare {
        #[command(flatten)]
        limits: options::Limits,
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
    /// Describe a predefined name, or list them all
    Doc {
        #[arg(allow_hyphen_values = true)]
        name: Option<String>,
        /// Print the whole reference, as Markdown
        #[arg(long, conflicts_with = "name")]
        markdown: bool,
    },
    /// Print a COSY program with its macros expanded
    Expand(MacroProgram),
    /// Print the cycle sets of a COSY program
    Cycles(MacroProgram),
    /// Print a script that teaches a shell to complete knarr's command line
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
struct Program {
    /// The program, or `-` for standard input, and then its own arguments
    #[arg(value_name = "FILE", required = true, trailing_var_arg = true, value_hint = clap::ValueHint::FilePath)]
    words: Vec<OsString>,
}

#[derive(Args)]
struct MacroProgram {
    /// The program, or `-` for standard input
    #[arg(value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    file: OsString,
    #[command(flatten)]
    constants: options::Constants,
}

impl MacroProgram {
    fn give_to(&self, command: fn(Job) -> i32) -> i32 {
        Options::default().launch(|_| match read_program(&self.file) {
            Ok(source) => command(self.constants.job(source, &[])),
            Err(status) => status,
        })
    }
}

/// Does what the process's arguments say, and gives the exit status.
pub fn main() -> i32 {
    if let Some(status) = qnial::main() {
        return status;
    }
    let CommandLine { command, evaluate, options, words } = CommandLine::parse();
    match (command, evaluate) {
        (Some(Command::Run { options, program }), _) => run(&options, &program.words),
        (Some(Command::Explain { options, show, program }), _) => {
            explain::explain(&options, show, &program.words)
        }
        (Some(Command::Build(build)), _) => build.run(),
        (Some(Command::Compare { limits, program }), _) => compare::compare(&limits, &program.words),
        (Some(Command::Doc { markdown: true, .. }), _) => print(doc::reference()),
        (Some(Command::Doc { name: None, .. }), _) => print(doc::list()),
        (Some(Command::Doc { name: Some(name), .. }), _) => doc::describe(&name).map_or_else(fail, print),
        (Some(Command::Expand(program)), _) => program.give_to(cosy::expand),
        (Some(Command::Cycles(program)), _) => program.give_to(cosy::cycles),
        (Some(Command::Completions { shell }), _) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut CommandLine::command(), "knarr", &mut script);
            print(script)
        }
        (None, Some(text)) => options.launch(|machine| {
            let words: Vec<OsString> = ["-e".into()].into_iter().chain(words).collect();
            let (notation, job) =
                options.limits.language.job(Source::new("-e", text.into_encoded_bytes()), &words);
            (notation.run)(machine, Job { shown: true, ..job })
        }),
        (None, None)
            if words.is_empty()
                && std::io::stdin().is_terminal()
                && let Some(prompt) = options.limits.language.notation("").prompt =>
        {
            options.launch(|machine| prompt(machine, editor::open))
        }
        (None, None) if words.is_empty() => run(&options, &["-".into()]),
        (None, None) => run(&options, &words),
    }
}

/// Prints a command's whole answer, and gives the exit status.
fn print(text: impl AsRef<[u8]>) -> i32 {
    console::write(text.as_ref());
    console::flush();
    0
}

/// Reports why a command failed, and gives the exit status.
fn fail(diagnostic: impl Into<Box<Diagnostic>>) -> i32 {
    diagnostic.into().report();
    1
}

/// Runs the program that the first word names.
fn run(options: &Options, words: &[OsString]) -> i32 {
    options.launch(|machine| match read_program(&words[0]) {
        Ok(source) => {
            let (notation, job) = options.limits.language.job(source, words);
            (notation.run)(machine, job)
        }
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
    read.map(|_| Source::from_file(&name, &bytes))
        .map_err(|error| fail(Diagnostic::new(format!("cannot read {name}: {error}"), None)))
}

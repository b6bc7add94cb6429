//! What a front end offers to the command line, and to built executables.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::rc::Rc;

use knarr_runtime::{Outcome, Value};

use crate::ir::Function;
use crate::source::{Diagnostic, Source};
use crate::vm::Machine;

/// Each function reports its own errors. An integer result is the exit status.
pub struct Notation {
    /// As `--lang` spells it.
    pub name: &'static str,
    pub extensions: &'static [&'static str],
    pub run: fn(&Machine, Job) -> i32,
    /// Has no effect on the world, but hands over, in order, each function that `run` would give to the machine.
    pub plan: fn(&Machine, Job, &mut dyn FnMut(Function)) -> Plan,
    /// Holds a dialogue on the terminal.
    pub prompt: Option<fn(&Machine, OpenEditor) -> i32>,
    pub import: Import,
}

/// Loads a program for Nial, C or Rust to call. It runs the top level, unless it is given a
/// visitor: then it has no effect, and hands over each function that loading or a call would run.
/// It reports no error itself. One machine may hold many programs, in any notations.
pub type Import = fn(&Machine, Job, Option<&mut dyn FnMut(Function)>) -> Result<Module, Box<Diagnostic>>;

pub struct Module {
    pub exports: Vec<Export>,
    /// The files that are loaded by literal names.
    pub files: Embedded,
}

/// Something that an imported program defines. With no parameters, it is an expression in Nial.
pub struct Export {
    pub name: String,
    pub parameters: Vec<String>,
    /// Takes an array for each parameter. One of the wrong type gives a fault that names the parameter.
    /// After a stop, the machine's trail has its place.
    pub call: Call,
}

pub type Call = Box<dyn Fn(&mut [Value]) -> Outcome>;

/// The files that a program loads, by name.
pub type Embedded = BTreeMap<String, Vec<u8>>;

pub struct Job {
    pub source: Rc<Source>,
    /// The program's name, and the words after it.
    pub arguments: Vec<OsString>,
    /// What a built executable carries, in place of files.
    pub files: Embedded,
    /// Options of the notation's own, by name, which a built executable keeps.
    pub settings: Vec<(String, String)>,
    /// Whether values are printed, as `-e` asks.
    pub shown: bool,
}

impl Job {
    pub fn new(source: Rc<Source>, arguments: &[OsString]) -> Self {
        Self {
            source,
            arguments: arguments.to_vec(),
            files: Embedded::new(),
            settings: Vec::new(),
            shown: false,
        }
    }
}

pub struct Plan {
    /// The files that are loaded by literal names.
    pub files: Embedded,
    /// How many errors have been reported.
    pub errors: usize,
}

pub enum Line {
    /// Pasted text may hold several lines.
    Text(Vec<u8>),
    /// Ctrl-C was pressed.
    Cancelled,
    End,
}

/// Shows a prompt, and lets a person edit a line.
pub type Editor = Box<dyn Fn(&[u8]) -> Line>;

/// Greets the user, and gives an editor that completes the names that the argument lists.
pub type OpenEditor = fn(Box<dyn Fn() -> Vec<String>>) -> Option<Editor>;

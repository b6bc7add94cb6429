//! Going through a program statement by statement.

use std::cell::Cell;

use knarr_runtime::{Stop, Value, console};

use super::probes::Statement;
use super::{Debugger, print_calls, print_line};
use crate::front::Line;
use crate::front::nial::session::{Abandon, Session, activations};
use crate::front::nial::syntax::parser::no_expression;

/// How many lines of a statement are shown.
const SHOWN_LINES: usize = 2;
const COMMANDS: [&str; 8] = ["stepv", "step", "stepin", "next", "nextv", "toend", "toendv", "resume"];

/// How deep a statement is: in calls, and then in loops.
type Depth = (usize, usize);

#[derive(Default)]
pub(super) struct Stepper {
    /// The program stops at the next statement that is less deep than this.
    stops_above: Cell<Depth>,
    /// The place in [`COMMANDS`] of the last command, which an empty line repeats.
    command: Cell<usize>,
    /// How many more times it is to be obeyed without asking.
    repeats: Cell<usize>,
    /// The depth of calls at which values are traced until the next stop.
    traced_depth: Cell<Option<usize>>,
}

impl Stepper {
    pub(super) fn traces_at(&self, depth: usize) -> bool {
        self.traced_depth.get() == Some(depth)
    }

    /// Takes a line such as `next` or `step 3`, and tells whether it was one.
    fn accept(&self, line: &[u8]) -> bool {
        let line = String::from_utf8_lossy(line).to_ascii_lowercase();
        let words: Vec<&str> = line.split_whitespace().collect();
        let (name, times) = match words[..] {
            [] => return true,
            [name] => (name, Some(1)),
            [name, times] => (name, times.parse::<usize>().ok()),
            _ => return false,
        };
        let command = COMMANDS.iter().position(|&command| command == name).zip(times);
        command
            .inspect(|&(command, times)| {
                self.command.set(command);
                self.repeats.set(times.saturating_sub(1));
            })
            .is_some()
    }

    /// Tells whether the value of the statement at this depth is to be shown.
    fn obey(&self, (calls, loops): Depth) -> bool {
        let command = COMMANDS[self.command.get()];
        self.traced_depth.set((command == "stepin").then_some(calls));
        self.stops_above.set(match command.trim_end_matches('v') {
            "step" | "stepin" => (usize::MAX, 0),
            "next" => (calls + 1, 0),
            "toend" => (calls, loops),
            _ => (0, 0),
        });
        command.ends_with('v')
    }
}

impl Debugger {
    pub fn stop_stepping(&self) {
        self.stepper.stops_above.take();
        self.stepper.traced_depth.take();
    }
}

impl Session {
    pub(in crate::front::nial) fn begin_stepping(&self) -> Value {
        let stepper = &self.debugger.stepper;
        stepper.stops_above.set((usize::MAX, 0));
        stepper.command.take();
        stepper.repeats.take();
        print_line(
            "Break. Type an expression, or: step stepin next toend resume. With a final v they show values.",
        );
        print_calls();
        no_expression()
    }

    /// Runs before a statement, and tells whether its value is to be shown.
    pub(super) fn step(&self, statement: &Statement) -> Result<bool, Box<Stop>> {
        let stepper = &self.debugger.stepper;
        let depth = (activations::with_calls(<[_]>::len), statement.loops);
        if self.debugger.busy.get() || depth >= stepper.stops_above.get() {
            return Ok(false);
        }
        let lines = statement.excerpt.canonical().lines();
        for (line, margin) in lines.iter().take(SHOWN_LINES).zip(["?.. ", "    "]) {
            console::write(&[margin.as_bytes(), line, b"\n"].concat());
        }
        if lines.len() > SHOWN_LINES {
            print_line("       (...)");
        }
        if let Some(repeats) = stepper.repeats.get().checked_sub(1) {
            stepper.repeats.set(repeats);
            return Ok(stepper.obey(depth));
        }
        loop {
            match self.ask(format!("-->[{}] ", COMMANDS[stepper.command.get()]).as_bytes()) {
                Line::Text(line) if stepper.accept(&line) => return Ok(stepper.obey(depth)),
                // A backslash says that a word such as `next` is the program's own.
                Line::Text(line) => {
                    self.debugger.while_busy(|| self.inspect(line.strip_prefix(b"\\").unwrap_or(&line)))?
                }
                Line::Cancelled | Line::End => return Err(Abandon::Action.into()),
            };
        }
    }
}

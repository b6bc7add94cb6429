//! The dialogue: each entry is run, and then the pictures that it has changed are drawn again.

use std::cell::RefCell;
use std::rc::Rc;

use knarr_runtime::{console, limits};

use super::session::{Failure, Session};
use super::syntax::is_unfinished;
use crate::front::{Editor, Line, OpenEditor};
use crate::ir::Function;
use crate::source::Source;
use crate::vm::Machine;

const PROMPT: &[u8] = b"arca> ";
const CONTINUATION: &[u8] = b"    | ";

pub fn converse(machine: &Machine, open_editor: OpenEditor) -> i32 {
    let session = Rc::new(RefCell::new(Session::new(machine, true)));
    let completer = session.clone();
    let plain = || -> Editor { Box::new(|prompt| console::read_line(prompt).map_or(Line::End, Line::Text)) };
    let editor = open_editor(Box::new(move || completer.borrow().names.vocabulary())).unwrap_or_else(plain);
    while let Some(entry) = read_entry(&editor, &session) {
        let session = &mut *session.borrow_mut();
        if let Err(failure) = entry.and_then(|actions| session.run(actions)) {
            report(failure, None);
        }
        for (picture, outcome) in session.redraw() {
            match outcome {
                Ok(()) => console::write(format!("redrew {}\n", picture.file).as_bytes()),
                Err(failure) => report(failure, Some(format!("{} is left as it was", picture.file))),
            }
        }
    }
    0
}

/// Reads lines until they make whole statements, or an empty one is given. Nothing at the end of input.
fn read_entry(editor: &Editor, session: &RefCell<Session>) -> Option<Result<Vec<Function>, Failure>> {
    let mut text = Vec::new();
    loop {
        console::flush();
        let line = match editor(if text.is_empty() { PROMPT } else { CONTINUATION }) {
            Line::Text(line) => line,
            Line::Cancelled => return Some(Ok(Vec::new())),
            Line::End if text.is_empty() => return None,
            Line::End => Vec::new(),
        };
        text.extend([&line[..], b"\n"].concat());
        match session.borrow_mut().compile(&Source::new("<prompt>", text.clone()), true) {
            Err(fault) if is_unfinished(&fault) && !line.trim_ascii().is_empty() => {}
            entry => return Some(entry.map_err(Failure::Error)),
        }
    }
}

fn report(failure: Failure, note: Option<String>) {
    match failure {
        Failure::Error(mut diagnostic) => {
            diagnostic.notes.extend(note);
            diagnostic.report();
        }
        Failure::Interrupted => {
            limits::clear_interrupt();
            console::write(b"\ninterrupted\n");
        }
    }
}

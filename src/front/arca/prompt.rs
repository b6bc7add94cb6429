//! The dialogue: each entry is run, and then the pictures that it has changed are drawn again.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;

use knarr_runtime::{console, limits};

use super::session::{Failure, Session};
use super::syntax::{Checked, is_unfinished};
use crate::front::common::{Dialogue, Entry, Lines, converse, editor_or_plain};
use crate::front::{Editor, Line, OpenEditor};
use crate::ir::Function;
use crate::source::Source;
use crate::vm::Machine;

const PROMPT: &[u8] = b"arca> ";
const CONTINUATION: &[u8] = b"    | ";

struct Prompt {
    session: Rc<RefCell<Session>>,
    editor: Editor,
}

pub fn prompt(machine: &Machine, open_editor: OpenEditor) -> i32 {
    let session = Rc::new(RefCell::new(Session::new(machine, true)));
    let completer = session.clone();
    let editor = editor_or_plain(open_editor, move || completer.borrow().names.vocabulary());
    converse(Prompt { session, editor })
}

impl Dialogue for Prompt {
    type Whole = Checked<Vec<Function>>;
    type Ending = i32;

    fn read_line(&mut self, is_first: bool) -> Line {
        (self.editor)(if is_first { PROMPT } else { CONTINUATION })
    }

    /// An entry ends when its statements are whole, or at a blank line.
    fn complete(&mut self, lines: &Lines) -> Option<Self::Whole> {
        match self.session.borrow_mut().compile(&Source::new("<prompt>", lines.text()), true) {
            Err(fault) if is_unfinished(&fault) && !lines.last_is_blank() => None,
            actions => Some(actions),
        }
    }

    fn answer(&mut self, entry: Entry<Self::Whole>) -> ControlFlow<i32> {
        let actions = match entry {
            Entry::Whole(actions) => actions.map_err(Failure::Error),
            Entry::Cancelled => Ok(Vec::new()),
            Entry::End => return ControlFlow::Break(0),
        };
        let session = &mut *self.session.borrow_mut();
        if let Err(failure) = actions.and_then(|actions| session.run(actions)) {
            report(failure, None);
        }
        for (picture, outcome) in session.redraw() {
            match outcome {
                Ok(()) => console::write(format!("redrew {}\n", picture.file).as_bytes()),
                Err(failure) => report(failure, Some(format!("{} is left as it was", picture.file))),
            }
        }
        ControlFlow::Continue(())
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

//! The dialogue: a whole text is run, and its value is shown unless it ends with `;`.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::rc::Rc;

use knarr_runtime::limits;

use super::library;
use super::running::Wanted;
use super::session::Session;
use super::syntax::{KEYWORDS, is_unfinished};
use super::values::Context;
use crate::front::common::{Dialogue, Entry, Lines, converse, editor_or_plain};
use crate::front::{Editor, Embedded, Line, OpenEditor};
use crate::source::Source;
use crate::vm::Machine;

struct Prompt {
    session: Rc<Session>,
    editor: Editor,
}

pub fn prompt(machine: &Machine, open_editor: OpenEditor) -> i32 {
    let session = Session::new(machine, Embedded::new());
    let global = session.global.clone();
    let vocabulary = move || {
        let predefined = KEYWORDS.into_iter().chain(library::method_names()).map(str::to_owned);
        let names = Context::of(&global).names().into_iter().map(|name| name.to_string());
        Vec::from_iter(BTreeSet::from_iter(predefined.chain(names)))
    };
    converse(Prompt { session, editor: editor_or_plain(open_editor, vocabulary) })
}

impl Dialogue for Prompt {
    type Whole = (Rc<Source>, Wanted);
    type Ending = i32;

    fn read_line(&mut self, is_first: bool) -> Line {
        limits::clear_interrupt();
        (self.editor)(if is_first { b"agc> " } else { b"   | " })
    }

    fn complete(&mut self, lines: &Lines) -> Option<Self::Whole> {
        let text = lines.text();
        let wanted = if text.trim_ascii().ends_with(b";") { Wanted::Nothing } else { Wanted::Value };
        let source = Source::new("<prompt>", text);
        (!is_unfinished(&source)).then_some((source, wanted))
    }

    fn answer(&mut self, entry: Entry<Self::Whole>) -> ControlFlow<i32> {
        match entry {
            Entry::Whole((source, wanted)) => _ = self.session.perform(&source, wanted),
            Entry::Cancelled => {}
            Entry::End => return ControlFlow::Break(0),
        }
        ControlFlow::Continue(())
    }
}

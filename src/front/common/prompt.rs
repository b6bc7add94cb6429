//! The loop at a prompt: lines are read until they make an entry, which is then answered.

use std::ops::ControlFlow;

use knarr_runtime::console;

use crate::front::{Editor, Line, OpenEditor};

/// What has been typed of one entry, without the ends of the lines. There is at least one.
#[derive(Default)]
pub struct Lines(Vec<Vec<u8>>);

impl Lines {
    pub fn all(&self) -> &[Vec<u8>] {
        &self.0
    }

    pub fn last_is_blank(&self) -> bool {
        self.0.last().is_some_and(|line| line.trim_ascii().is_empty())
    }

    /// With a newline after each line.
    pub fn text(&self) -> Vec<u8> {
        self.0.iter().flat_map(|line| line.iter().chain(b"\n")).copied().collect()
    }
}

pub enum Entry<Whole> {
    Whole(Whole),
    /// Ctrl-C was pressed, and what had been typed is forgotten.
    Cancelled,
    End,
}

/// A notation's side of the conversation.
pub trait Dialogue {
    /// An entry that needs no more lines.
    type Whole;
    type Ending;

    fn read_line(&mut self, is_first: bool) -> Line;

    /// Nothing if the entry goes on in the next line.
    fn complete(&mut self, lines: &Lines) -> Option<Self::Whole>;

    /// It must break at [`Entry::End`].
    fn answer(&mut self, entry: Entry<Self::Whole>) -> ControlFlow<Self::Ending>;
}

pub fn converse<D: Dialogue>(mut dialogue: D) -> D::Ending {
    crate::process::note_prompt();
    loop {
        let entry = read_entry(&mut dialogue);
        if let ControlFlow::Break(ending) = dialogue.answer(entry) {
            return ending;
        }
    }
}

fn read_entry<D: Dialogue>(dialogue: &mut D) -> Entry<D::Whole> {
    let mut lines = Lines::default();
    loop {
        match dialogue.read_line(lines.0.is_empty()) {
            Line::Text(line) => lines.0.push(line),
            Line::Cancelled => return Entry::Cancelled,
            Line::End if lines.0.is_empty() => return Entry::End,
            // Where a blank line ends an entry, so does the end of the input.
            Line::End => {
                lines.0.push(Vec::new());
                return dialogue.complete(&lines).map_or(Entry::End, Entry::Whole);
            }
        }
        if let Some(whole) = dialogue.complete(&lines) {
            return Entry::Whole(whole);
        }
    }
}

/// The line editor, or else plain reading of standard input. Either first shows what has been printed.
pub fn editor_or_plain(open_editor: OpenEditor, vocabulary: impl Fn() -> Vec<String> + 'static) -> Editor {
    let editor = open_editor(Box::new(vocabulary));
    Box::new(move |prompt| {
        console::flush();
        match &editor {
            Some(edit) => edit(prompt),
            None => console::read_line(prompt).map_or(Line::End, Line::Text),
        }
    })
}

//! The dialogue: an action is read and run, and its value is shown.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::rc::Rc;

use knarr_runtime::{Outcome, Stop, Value, console, limits, system};

use super::script::{Flow, show};
use super::{Abandon, Session};
use crate::front::common::{Dialogue, Entry, Lines, converse};
use crate::front::nial::syntax::parser::no_expression;
use crate::front::nial::syntax::scanner::scan;
use crate::front::nial::syntax::token::{Class, Word};
use crate::front::{Editor, Line, OpenEditor};
use crate::source::{Diagnostic, Source, Span};

/// The prompt for the later lines of an action.
const CONTINUATION: &[u8] = b"   | ";

/// Where actions come from.
pub enum Input {
    /// A person, through a line editor that is given the prompt. An unfinished action goes on in the next line.
    Editor(Editor),
    /// Standard input, with one action on each line.
    Lines,
    /// Standard input, where a blank line ends each action.
    Paragraphs,
}

#[derive(Default)]
pub(super) struct Terminal {
    input: OnceCell<Input>,
    pasted: RefCell<VecDeque<Vec<u8>>>,
    latest: Cell<Option<Value>>,
}

fn span_of(text: &[u8]) -> Span {
    Span::whole(&Source::new("<prompt>", text.to_vec()))
}

/// Whether the text ends inside a construct, so that it needs another line.
fn is_unfinished(text: &[u8]) -> bool {
    use Word::*;
    let Ok(text) = scan(span_of(text)) else { return false };
    let words = text
        .tokens
        .iter()
        .filter_map(|token| if let Class::Word(it) = token.class { Some(it) } else { None });
    let (mut open, mut last) = (Vec::new(), [None; 2]);
    for word in words {
        match word {
            Open | OpenList | OpenBlock | If | Case | For | While | Repeat => open.push(word),
            End if open.last() == Some(&Case) => {}
            Close | CloseList | CloseBlock | End | Endif | Endcase | Endfor | Endwhile | Endrepeat => {
                let Some(_) = open.pop() else { return false };
            }
            _ => {}
        }
        last = [last[1], Some(word)];
    }
    let lacks_body = matches!(last[1], Some(Operation | Transformer)) && last[0] != Some(External);
    lacks_body
        || !open.is_empty()
        || text.tokens.last().is_some_and(|it| matches!(it.class, Class::Word(Is | Gets)))
}

impl Dialogue for &Session {
    type Whole = Vec<u8>;
    type Ending = Box<Stop>;

    fn read_line(&mut self, is_first: bool) -> Line {
        match (self.has_editor(), is_first) {
            (true, true) => self.ask(&console::prompt()),
            (true, false) => self.ask(CONTINUATION),
            (false, _) => self.ask(b""),
        }
    }

    fn complete(&mut self, lines: &Lines) -> Option<Vec<u8>> {
        if lines.last_is_blank() {
            return Some(lines.all()[..lines.all().len() - 1].join(&b'\n'));
        }
        let text = lines.all().join(&b'\n');
        let goes_on = match self.terminal.input.get() {
            Some(Input::Editor(_)) => {
                !matches!(text.trim_ascii_start().first(), Some(b'#' | b'!')) && is_unfinished(&text)
            }
            Some(Input::Paragraphs) => true,
            _ => false,
        };
        (!goes_on).then_some(text)
    }

    fn answer(&mut self, entry: Entry<Vec<u8>>) -> ControlFlow<Box<Stop>> {
        self.recover(match entry {
            Entry::Whole(text) => self.respond(&text),
            Entry::Cancelled if limits::interrupted() => Err(Box::new(Stop::Interrupt)),
            Entry::Cancelled => Ok(()),
            Entry::End => Err(Box::new(Stop::Exit(0))),
        })
    }
}

impl Session {
    /// Says that a dialogue will follow, so that faults interrupt and debugging works from now on.
    pub fn listen_to(&self, input: Input) {
        self.terminal.input.get_or_init(|| input);
        self.debugger.triggering.set(true);
        self.adjust_probes();
    }

    pub fn listen_to_terminal(self: &Rc<Self>, open_editor: OpenEditor) {
        // The session keeps the editor, which must not keep the session.
        let session = Rc::downgrade(self);
        let vocabulary = move || session.upgrade().map(|session| session.vocabulary()).unwrap_or_default();
        self.listen_to(open_editor(Box::new(vocabulary)).map_or(Input::Lines, Input::Editor));
    }

    pub(in crate::front::nial) fn is_interactive(&self) -> bool {
        self.terminal.input.get().is_some()
    }

    /// Every name that can be typed, for completion.
    pub fn vocabulary(&self) -> Vec<String> {
        let mut words = self.globals.spellings(None);
        words.extend(Word::SPELLINGS.iter().map(|&word| word.to_owned()));
        words
    }

    pub(in crate::front::nial) fn ask(&self, prompt: &[u8]) -> Line {
        let Some(Input::Editor(edit)) = self.terminal.input.get() else {
            return match console::read_line(prompt) {
                Some(line) => Line::Text(line),
                None if limits::interrupted() => Line::Cancelled,
                None => Line::End,
            };
        };
        let pasted = &self.terminal.pasted;
        if pasted.borrow().is_empty() {
            console::end_line();
            console::flush();
            let text = match edit(prompt) {
                Line::Text(text) => text,
                other => return other,
            };
            // A signal that was sent during the wait is not meant for what has been typed.
            limits::clear_interrupt();
            console::log(&[prompt, &text, b"\n"].concat());
            pasted.replace(text.split(|&byte| byte == b'\n').map(<[u8]>::to_vec).collect());
        }
        pasted.borrow_mut().pop_front().map_or(Line::End, Line::Text)
    }

    /// Answers actions until the input ends or one says `Bye`. `before` is how any script before them ended.
    pub fn converse(&self, before: Flow) -> Flow {
        Err(self.recover(before).break_value().unwrap_or_else(|| converse(self)))
    }

    /// Gets ready for the next action, unless the last one has ended the dialogue.
    fn recover(&self, flow: Flow) -> ControlFlow<Box<Stop>> {
        match flow.map_err(|stop| *stop) {
            Err(Stop::Interrupt) if self.has_editor() => {
                limits::clear_interrupt();
                self.terminal.pasted.take();
                console::write(b"\ninterrupted\n");
            }
            Ok(()) | Err(Stop::Other(_)) => {}
            Err(stop) => {
                // What went wrong in a dialogue was seen and dealt with there.
                self.errors.set(0);
                return ControlFlow::Break(Box::new(stop));
            }
        }
        ControlFlow::Continue(())
    }

    fn has_editor(&self) -> bool {
        matches!(self.terminal.input.get(), Some(Input::Editor(_)))
    }

    fn respond(&self, text: &[u8]) -> Flow {
        let action = span_of(text);
        self.at_top_level(&action, || {
            match text.trim_ascii() {
                [] | [b'#', ..] => {}
                [b'!', command @ ..] => {
                    show(&system::host(Value::string(command)).unwrap_or_else(|fault| fault))
                }
                [b']', name @ ..] => self.name_latest(name.trim_ascii(), &action),
                _ => self.terminal.latest.set(Some(self.perform(&action, true)?)),
            }
            Ok(no_expression())
        })
    }

    /// `]Name` keeps the value of the last action.
    fn name_latest(&self, name: &[u8], action: &Span) {
        let latest = self.terminal.latest.take();
        self.terminal.latest.set(latest.clone());
        let is_name = scan(span_of(name))
            .is_ok_and(|it| matches!(&it.tokens[..], [only] if only.class == Class::Identifier));
        let name = String::from_utf8_lossy(name).to_ascii_uppercase();
        let problem = match (&latest, &self.globals.own(&name)) {
            (None, _) => "there is no value yet to give a name to",
            (Some(value), Some(known)) if let Some(global) = known.global() => {
                return drop(global.replace(value.clone()));
            }
            (Some(value), None) if is_name && !self.globals.is_core(&name) => {
                return drop(self.globals.add_variable(&name, value.clone()));
            }
            _ => "`]` needs the name of a variable after it",
        };
        self.report(&Diagnostic::new(problem, Some(action.clone())));
    }

    /// Runs a line that is typed while a program is suspended, in the scope where it is.
    pub(in crate::front::nial) fn inspect(&self, text: &[u8]) -> Outcome {
        let action = span_of(text);
        let outcome = super::activations::restoring(|| limits::contain(|| self.perform(&action, true)));
        outcome.or_else(|stop| match *stop {
            Stop::Error(message) => {
                self.machine.take_trail();
                self.report(&Diagnostic::new(message, Some(action)));
                Ok(no_expression())
            }
            Stop::Throw(_) => Err(Abandon::Action.into()),
            _ => Err(stop),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::is_unfinished;

    #[test]
    fn knows_when_an_action_needs_more() {
        let unfinished =
            ["f IS", "X :=", "f IS OP A B", "T IS TR f", "f IS OP A {A +", "[1, (2)", "CASE 1 FROM 1: 2 END"];
        let finished =
            ["", "1 +", "f IS EXTERNAL OPERATION", "BEGIN 1 END", "'('", "1)(", "'a", "IF l THEN 1 ENDIF"];
        assert_eq!(unfinished.map(|text| is_unfinished(text.as_bytes())), [true; 7]);
        assert_eq!(finished.map(|text| is_unfinished(text.as_bytes())), [false; 8]);
    }
}

//! The loop that reads an action, runs it and shows its value.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use knarr_runtime::{Outcome, Stop, Value, console, limits, system};

use super::script::{Flow, show};
use super::{Abandon, Session};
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
pub(super) struct Dialogue {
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

fn is_empty(line: &[u8]) -> bool {
    line.trim_ascii().is_empty()
}

impl Session {
    /// Says that a dialogue will follow, so that faults interrupt and debugging works from now on.
    pub fn listen_to(&self, input: Input) {
        self.dialogue.input.get_or_init(|| input);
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
        self.dialogue.input.get().is_some()
    }

    /// Every name that can be typed, for completion.
    pub fn vocabulary(&self) -> Vec<String> {
        let mut words = self.globals.spellings(None);
        words.extend(Word::SPELLINGS.iter().map(|&word| word.to_owned()));
        words
    }

    pub(in crate::front::nial) fn read_line(&self, prompt: &[u8]) -> Line {
        let Some(Input::Editor(edit)) = self.dialogue.input.get() else {
            return match console::read_line(prompt) {
                Some(line) => Line::Text(line),
                None if limits::interrupted() => Line::Cancelled,
                None => Line::End,
            };
        };
        let pasted = &self.dialogue.pasted;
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

    fn read_action(&self) -> Line {
        let input = self.dialogue.input.get();
        let prompts: [&[u8]; 2] =
            if let Some(Input::Editor(_)) = input { [&console::prompt(), CONTINUATION] } else { [b""; 2] };
        let goes_on = |text: &[u8]| match input {
            Some(Input::Editor(_)) => {
                !matches!(text.trim_ascii_start().first(), Some(b'#' | b'!')) && is_unfinished(text)
            }
            Some(Input::Paragraphs) => !is_empty(text),
            _ => false,
        };
        let mut text = match self.read_line(prompts[0]) {
            Line::Text(text) => text,
            other => return other,
        };
        while goes_on(&text) {
            match self.read_line(prompts[1]) {
                Line::Text(more) if !is_empty(&more) => text.extend([&b"\n"[..], &more].concat()),
                Line::Cancelled => return Line::Cancelled,
                _ => break,
            }
        }
        Line::Text(text)
    }

    /// Answers actions until the input ends or one says `Bye`. `before` is how any script before them ended.
    pub fn converse(&self, before: Flow) -> Flow {
        let mut flow = before;
        loop {
            match flow.map_err(|stop| *stop) {
                Err(Stop::Interrupt) if matches!(self.dialogue.input.get(), Some(Input::Editor(_))) => {
                    limits::clear_interrupt();
                    self.dialogue.pasted.take();
                    console::write(b"\ninterrupted\n");
                }
                Ok(()) | Err(Stop::Other(_)) => {}
                Err(stop) => {
                    // What went wrong in a dialogue was seen and dealt with there.
                    self.errors.set(0);
                    return Err(Box::new(stop));
                }
            }
            flow = match self.read_action() {
                Line::Text(text) => self.respond(&text),
                Line::Cancelled if limits::interrupted() => Err(Box::new(Stop::Interrupt)),
                Line::Cancelled => Ok(()),
                Line::End => Err(Box::new(Stop::Exit(0))),
            };
        }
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
                _ => self.dialogue.latest.set(Some(self.perform(&action, true)?)),
            }
            Ok(no_expression())
        })
    }

    /// `]Name` keeps the value of the last action.
    fn name_latest(&self, name: &[u8], action: &Span) {
        let latest = self.dialogue.latest.take();
        self.dialogue.latest.set(latest.clone());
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

//! Checking, lowering and running texts that share their variables. Nothing here reports an error.

use std::rc::Rc;

use knarr_runtime::{Stop, limits};

use super::gallery::{Gallery, Picture};
use super::lower::{Program, encloses, located};
use super::sheet::Blame;
use super::syntax::{self, Checked, Names};
use crate::ir::Function;
use crate::source::{Diagnostic, Source, Span};
use crate::vm::Machine;

pub enum Failure {
    Error(Box<Diagnostic>),
    Interrupted,
}

pub struct Session {
    machine: Rc<Machine>,
    pub names: Names,
    pub program: Program,
}

impl Session {
    /// With `follows`, displayed diagrams are kept for [`Session::redraw`].
    pub fn new(machine: &Machine, follows: bool) -> Self {
        Self {
            machine: machine.handle(),
            names: Names::default(),
            program: Program::new(Gallery::new(follows)),
        }
    }

    /// The actions of a text. If it is refused, it declares nothing.
    pub fn compile(&mut self, source: &Rc<Source>, conversing: bool) -> Checked<Vec<Function>> {
        let statements = syntax::parse(source, &mut self.names, conversing);
        let actions = statements.and_then(|statements| self.program.lower(&statements));
        actions.inspect_err(|_| self.names.forget_from(&Span::whole(source)))
    }

    /// Runs actions until one fails. What the statements from there on declare is forgotten.
    pub fn run(&mut self, actions: Vec<Function>) -> Result<(), Failure> {
        for action in actions {
            let start = action.spans[0].clone();
            if let Err(stop) = self.machine.run(action, &mut []) {
                // Ctrl-C may come before the action has begun.
                let is_own = |it: &&Span| Rc::ptr_eq(&it.source, &start.source) && it.start >= start.start;
                self.names.forget_from(self.program.running_statement().filter(is_own).unwrap_or(&start));
                return Err(self.failure(*stop));
            }
        }
        Ok(())
    }

    /// Draws again each displayed diagram that has changed. Gives the pictures that were tried.
    pub fn redraw(&self) -> Vec<(Rc<Picture>, Result<(), Failure>)> {
        let gallery = &self.program.gallery;
        let redraw = |picture: Rc<Picture>| {
            let diagram = self.machine.call(picture.again.as_ref()?, &mut []);
            let drawn =
                diagram.and_then(|diagram| limits::contain(|| Ok(gallery.update(&picture, &diagram))));
            match drawn.map_err(|stop| self.failure(*stop)) {
                Ok(changed) => changed.then_some((picture, Ok(()))),
                Err(failure) => gallery.note_failure(&picture).then_some((picture, Err(failure))),
            }
        };
        gallery.followed().into_iter().filter_map(redraw).collect()
    }

    fn failure(&self, stop: Stop) -> Failure {
        let (trail, blame) = (self.machine.take_trail(), self.program.sheet.take_blame());
        let (Stop::Error(message), Some(statement)) = (stop, self.program.running_statement()) else {
            return Failure::Interrupted;
        };
        // Formulae of one form share a function, so a place in one of those says nothing.
        let innermost = trail.first().map(|(_, place)| place);
        let in_operator = innermost.filter(|place| self.program.is_in_operator(place));
        let formula = blame.as_ref().and_then(|blame| blame.formula.as_ref());
        let place = in_operator.or(formula).or(innermost.filter(|place| encloses(statement, place)));
        let mut diagnostic = located(message, statement, place);
        if let Some(elsewhere) = place.filter(|place| !Rc::ptr_eq(&place.source, &statement.source)) {
            diagnostic.notes.push(format!("it happens in `{}`", String::from_utf8_lossy(elsewhere.bytes())));
        }
        if let Some(Blame { name: Some(name), .. }) = blame {
            diagnostic.notes.push(format!("the value of `{name}` was needed"));
        }
        Failure::Error(Box::new(diagnostic))
    }
}

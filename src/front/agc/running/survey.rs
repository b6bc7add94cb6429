//! What names mean around a piece of code, as far as its closed form depends on that.
//!
//! Lowering asks questions, and they are kept with the answers. The code is right wherever a new
//! survey gives the same answers. Contexts and variables are numbered in the order in which the
//! survey meets them, so that the answers also tell which of them are one and the same.

use std::rc::{Rc, Weak};

use knarr_runtime::Value;
use smallvec::SmallVec;

use super::Routine;
use crate::front::agc::library::{Builtin, PRINT, PRINTLN};
use crate::front::agc::syntax::tree::{Lambda, Name};
use crate::front::agc::values::context::{self, Found, Slot};
use crate::front::agc::values::{Closure, Named};

/// What a name means, outward from a numbered context.
pub struct Question {
    pub context: usize,
    pub name: Name,
    pub answer: Answer,
}

#[derive(Clone, PartialEq)]
pub enum Answer {
    Nothing,
    /// A member of a machine or the like.
    Member,
    Variable {
        number: usize,
        constant: bool,
        holds: Holds,
    },
}

#[derive(Clone, PartialEq)]
pub enum Holds {
    /// For good, being a constant.
    Named(Named),
    /// Any other value that is no function.
    Data,
    /// A function that was written in the numbered context.
    Closure(Same, usize),
    Print,
    Println,
    OtherBuiltin,
}

/// A routine that equals only itself. It is not kept alive, since a recursive one is among its own answers.
#[derive(Clone)]
pub struct Same(Weak<Routine>);

impl Same {
    /// Only while the survey that found the routine lasts.
    pub fn lambda(&self) -> Rc<Lambda> {
        self.0.upgrade().expect("a surveyed variable holds the routine").lambda.clone()
    }
}

impl PartialEq for Same {
    fn eq(&self, other: &Self) -> bool {
        Weak::ptr_eq(&self.0, &other.0)
    }
}

pub struct Survey {
    contexts: SmallVec<[Value; 2]>,
    variables: SmallVec<[(Value, usize); 8]>,
}

impl Survey {
    /// Context zero is the one around the code.
    pub fn new(around: &Value) -> Self {
        Self { contexts: [around.clone()].into_iter().collect(), variables: SmallVec::new() }
    }

    pub fn ask(&mut self, context: usize, name: Name) -> Answer {
        let slot = match context::find(&self.contexts[context], name, false) {
            None => return Answer::Nothing,
            Some(Found::Member(_)) => return Answer::Member,
            Some(Found::Variable(slot)) => slot,
        };
        let (value, constant) = (slot.get(), slot.is_constant());
        let is_it = |(owner, position): &(Value, usize)| {
            *position == slot.position && owner.bits() == slot.owner.bits()
        };
        let number = self.variables.iter().position(is_it).unwrap_or_else(|| {
            self.variables.push((slot.owner.clone(), slot.position));
            self.variables.len() - 1
        });
        let holds = if let Some(named) = Named::of(&value).filter(|_| constant) {
            Holds::Named(named)
        } else if let Some(Closure { routine, home }) = value.as_object() {
            let home =
                self.contexts.iter().position(|known| known.bits() == home.bits()).unwrap_or_else(|| {
                    self.contexts.push(home.clone());
                    self.contexts.len() - 1
                });
            Holds::Closure(Same(Rc::downgrade(routine)), home)
        } else {
            match value.as_object::<Builtin>() {
                None => Holds::Data,
                Some(builtin) if std::ptr::eq(builtin.method, &PRINT) => Holds::Print,
                Some(builtin) if std::ptr::eq(builtin.method, &PRINTLN) => Holds::Println,
                Some(_) => Holds::OtherBuiltin,
            }
        };
        Answer::Variable { number, constant, holds }
    }

    pub fn variable(&self, number: usize) -> Slot<'_> {
        let (owner, position) = &self.variables[number];
        Slot { owner, position: *position }
    }
}

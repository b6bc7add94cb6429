//! The files that `display` writes, and which of them the prompt keeps up to date.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use knarr_runtime::files::named::replace;
use knarr_runtime::{Value, limits};

use super::draw::Format;
use crate::ir::Definition;

/// One `display` in a program.
pub struct Picture {
    pub file: String,
    pub title: String,
    /// The names of the colours.
    pub letters: String,
    /// Evaluates the diagram again, if the file is to follow it.
    pub again: Option<Rc<Definition>>,
}

pub struct Gallery {
    pub follows: bool,
    /// Each with the diagram that its file shows, unless that has since failed to be drawn.
    followed: RefCell<Vec<(Rc<Picture>, Option<Value>)>>,
}

impl Gallery {
    pub fn new(follows: bool) -> Self {
        Self { follows, followed: RefCell::default() }
    }

    /// Writes a picture's file, in place of any other picture's.
    pub fn display(&self, picture: &Rc<Picture>, diagram: &Value) {
        let format = Format::of(&picture.file).expect("the name has been checked");
        let text = format.draw(diagram, &picture.title, &picture.letters);
        if let Err(error) = replace(Path::new(&picture.file), text.as_bytes()) {
            limits::refuse(format!("cannot write {}: {error}", picture.file));
        }
        let mut followed = self.followed.borrow_mut();
        followed.retain(|(other, _)| other.file != picture.file);
        if picture.again.is_some() {
            followed.push((picture.clone(), Some(diagram.clone())));
        }
    }

    pub fn followed(&self) -> Vec<Rc<Picture>> {
        self.followed.borrow().iter().map(|(picture, _)| picture.clone()).collect()
    }

    fn with_shown<T>(&self, picture: &Rc<Picture>, work: impl FnOnce(&mut Option<Value>) -> T) -> Option<T> {
        let mut followed = self.followed.borrow_mut();
        followed.iter_mut().find(|(other, _)| Rc::ptr_eq(other, picture)).map(|(_, shown)| work(shown))
    }

    /// Writes the file unless it shows this diagram. Tells whether it did.
    pub fn update(&self, picture: &Rc<Picture>, diagram: &Value) -> bool {
        let differs = self.with_shown(picture, |shown| shown.as_ref() != Some(diagram)) == Some(true);
        if differs {
            self.display(picture, diagram);
        }
        differs
    }

    /// Tells whether this is the first failure since the file was written.
    pub fn note_failure(&self, picture: &Rc<Picture>) -> bool {
        self.with_shown(picture, Option::take).flatten().is_some()
    }
}

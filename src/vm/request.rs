//! What a compiler is asked for, and what it is told of earlier failures.

use std::cell::Cell;
use std::rc::Rc;

use super::{Entry, Type};
use crate::ir::{Function, Place};

#[derive(Clone)]
pub struct Request {
    /// Already expanded.
    pub function: Rc<Function>,
    pub entry: Entry,
    pub types: Vec<Type>,
    /// For a direct entry, where its address goes.
    pub slot: Option<&'static Cell<usize>>,
}

/// What has gone wrong in a function's compiled code, so that the next version is more general.
#[derive(Clone, Default)]
pub struct Doubts {
    /// The guesses that failed, at an instruction and a place: once for each version they ended.
    pub guesses: Vec<(usize, Option<Place>)>,
    /// The instructions that are left to the runtime library.
    pub checks: Vec<usize>,
    /// The updates whose array has been shared.
    pub shared: Vec<usize>,
}

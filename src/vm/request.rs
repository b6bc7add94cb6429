//! What a compiler is asked for.

use std::cell::Cell;
use std::rc::Rc;

use super::{Entry, Type};
use crate::ir::Function;

/// The word that holds the address of a direct entry, for callers to read.
pub type Slot = Rc<Cell<usize>>;

#[derive(Clone)]
pub struct Request {
    /// Already expanded.
    pub function: Rc<Function>,
    pub entry: Entry,
    pub types: Vec<Type>,
    /// For a direct entry, where its address goes.
    pub slot: Option<Slot>,
}

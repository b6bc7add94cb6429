//! The search indexes that hold on to their arrays. `sets` makes and reads them.
//!
//! They are kept here so that adding to the end of an indexed list need not copy it.

use std::any::Any;
use std::cell::RefCell;

use crate::{Value, context_local};

/// No shorter array is indexed.
pub const LEAST_TALLY: usize = 24;

pub struct Indexed {
    pub array: Value,
    pub index: Box<dyn Any>,
    /// Whether items have been added since the index was made.
    pub has_grown: bool,
}

context_local! {
    /// The newest first.
    pub static INDEXED: RefCell<Vec<Indexed>> = RefCell::default();
}

/// Has `add` put items on the end of a list. If the only other owner is an index, that lets go meanwhile.
#[inline]
pub fn extending(list: Value, add: impl FnOnce(Value) -> Value) -> Value {
    if !list.has_one_other_owner() || list.tally() < LEAST_TALLY {
        return add(list);
    }
    let index = INDEXED.with_borrow_mut(|all| {
        let place = all.iter().position(|indexed| indexed.array.bits() == list.bits())?;
        Some(all.remove(place).index)
    });
    let list = add(list);
    if let Some(index) = index {
        INDEXED.with_borrow_mut(|all| all.insert(0, Indexed { array: list.clone(), index, has_grown: true }));
    }
    list
}

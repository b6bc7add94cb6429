//! What an imported program hands to its importer.

use std::cell::RefCell;
use std::mem::take;

use knarr_runtime::{Primitive, Value};

use super::{DONE, hosted, lists};

knarr_runtime::context_local! {
    static OFFERED: RefCell<Vec<Value>> = RefCell::default();
}

/// Takes the entries, as closures. It runs before the first statement, which may be `stop`.
pub static OFFER: Primitive = hosted(&["offer"], |_, closures| {
    OFFERED.with_borrow_mut(|offered| *offered = closures.into());
    Ok(DONE)
});

pub fn take_offered() -> Vec<Value> {
    OFFERED.with(RefCell::take)
}

pub static RESULTS: Primitive =
    hosted(&["results"], |_, values| Ok(lists::list_of(values.iter_mut().map(take))));

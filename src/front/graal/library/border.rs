//! What an imported program hands to its importer.

use std::cell::RefCell;
use std::mem::take;

use knarr_runtime::{Primitive, Value};

use super::{DONE, hosted, lists};

thread_local! {
    static OFFERED: RefCell<Vec<Value>> = RefCell::default();
}

/// Takes the entries, as closures. It runs before the first statement, which may be `stop`.
pub static OFFER: Primitive = hosted(&["offer"], |_, closures| {
    OFFERED.set(closures.into());
    Ok(DONE)
});

pub fn take_offered() -> Vec<Value> {
    OFFERED.take()
}

pub static RESULTS: Primitive =
    hosted(&["results"], |_, values| Ok(lists::list_of(values.iter_mut().map(take))));

//! The profile: what the interpreter notes about a function as it runs, for the compiler to guess from.

use std::cell::Cell;

use knarr_runtime::value::Class;

#[derive(Default)]
pub struct Profile {
    /// What each register has held. For one that holds a cell, what the cell has.
    pub seen: Box<[Cell<Class>]>,
    /// Grows with calls, loop turns and the items of large arrays.
    pub heat: Cell<i64>,
    pub has_run: Cell<bool>,
    /// For the body of a `Map`: the nanoseconds that an item last took, and the calls since.
    pub pace: Cell<(f32, u32)>,
    /// And the most items that it has been given.
    pub most_items: Cell<usize>,
}

impl Profile {
    /// The profile of a function that has yet to run, with what is expected in its registers.
    pub fn expecting(seen: Box<[Cell<Class>]>) -> Self {
        Self { seen, ..Self::default() }
    }
}

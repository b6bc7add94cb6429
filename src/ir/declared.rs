//! Types that a front end has proved. Compiled code relies on them without a check.

use knarr_runtime::{Storage, Tag};

/// What a place holds whenever it is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Declared {
    /// A value with this tag.
    Tagged(Tag),
    /// A list that is stored in this way unless it is empty.
    List(Storage),
    /// A value whose form changes as the program runs, so that a guess would not pay.
    Varying,
}

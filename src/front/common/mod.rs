//! What the front ends share, since none may import another.

mod cursor;
pub mod primitives;
mod prompt;

pub use cursor::{Cursor, Grammar, Lexeme, Spells};
pub use prompt::{Dialogue, Entry, Lines, converse, editor_or_plain};

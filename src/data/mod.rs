//! Data files that other tools read and write. A failure is a sentence, which becomes a fault.

pub mod cells;
pub mod csv;
pub mod npy;

use std::io;

/// The system's words for an error, without its number.
fn describe(error: io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).into()
}

//! Files and pipes: those that are open, under their port numbers, and those reached by name.
//!
//! A failure is a fault, which is the `Err` of an [`Answer`].

pub mod archive;
pub mod direct;
pub mod folders;
pub mod named;
pub mod ports;
mod replacing;

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub(crate) use ports::flush_all;

use crate::{Tag, Value, fault, limits, text};

/// A value, or the fault that stands in for it.
pub type Answer = Result<Value, Value>;

/// What an action with no value gives.
pub fn done() -> Answer {
    Ok(fault!("?noexpr"))
}

pub fn path(name: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(name))
}

/// The text of a phrase, character or string that is not empty.
pub fn name(value: &Value) -> Option<Vec<u8>> {
    value.text().filter(|name| !name.is_empty())
}

/// The system's words for an error, without its number.
fn describe(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).into()
}

/// The fault for a system error. A wait that Ctrl-C cut short ends the action instead.
pub fn failure(error: io::Error) -> Value {
    limits::check_stack();
    Value::fault(format!("?{}", describe(&error)).as_str())
}

/// Adds each row of some text, followed by `ending`. Gives nothing if it is not text.
fn encode_rows(text: &Value, ending: &[u8], bytes: &mut Vec<u8>) -> Option<()> {
    match text.shape() {
        [outer @ .., width] if !outer.is_empty() && crate::structure::measure::is_text(text) => {
            let rows = Value::tally_of(outer);
            limits::check_memory(rows);
            for row in 0..rows {
                (row * width..(row + 1) * width)
                    .for_each(|at| text::encode(text.item(at).bits() as u32, bytes));
                bytes.extend_from_slice(ending);
            }
        }
        _ if text.tag() == Tag::Fault => return None,
        _ => {
            bytes.append(&mut text.text()?);
            bytes.extend_from_slice(ending);
        }
    }
    Some(())
}

/// The items of an array that has exactly `N`.
fn parts<const N: usize>(array: &Value) -> Option<[Value; N]> {
    (array.tally() == N).then(|| std::array::from_fn(|position| array.item(position)))
}

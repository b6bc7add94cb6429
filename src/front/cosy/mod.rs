//! COSY: concurrent systems, as path and process expressions.
//!
//! ```text
//! text -> syntax -> expand -> basic -> conversion, system -> lower -> IR, which `search` calls
//!            \-> cycles                          \-> firing
//! ```
//!
//! No stage prints. `commands` puts them together, and `output` has the formats.

mod arguments;
mod basic;
mod bounds;
mod commands;
mod conversion;
mod cycles;
mod error;
mod expand;
mod firing;
mod import;
mod lower;
mod output;
mod search;
mod syntax;
mod system;

use arguments::Constants;
pub use arguments::{CONSTANT_SETTING, constant};
pub use commands::{cycles, expand};

use super::Notation;

pub static NOTATION: Notation = Notation {
    name: "cosy",
    extensions: &["cosy"],
    run: commands::run,
    plan: commands::plan,
    prompt: None,
    import: import::import,
};

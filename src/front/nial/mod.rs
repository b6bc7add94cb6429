//! Nial: its syntax, its lowering to IR, and the session that keeps its names between actions.

mod builtins;
mod debug;
mod lower;
mod session;
mod syntax;

pub use builtins::groups;
pub use session::{HOST_VARIABLES, Input, Session};
pub use syntax::token::canonical_spelling;

use super::Notation;

pub static NOTATION: Notation = Notation {
    name: "nial",
    extensions: &["ndf", "nial"],
    run: session::run,
    plan: session::plan,
    prompt: Some(session::prompt),
    import: session::import,
};

//! Nial: its syntax, its lowering to IR, and the session that keeps its names between actions.

mod builtins;
mod debug;
mod lower;
mod session;
mod syntax;

pub use builtins::groups;
pub use session::{Embedded, HOST_VARIABLES, Input, Line, Session, plan, run};
pub use syntax::scanner::is_letter;
pub use syntax::token::canonical_spelling;

//! Nial: its syntax, its lowering to IR, and the session that keeps its names between actions.

mod builtins;
mod lower;
mod session;
mod syntax;

pub use builtins::groups;
pub use session::{Embedded, Session, plan, run};

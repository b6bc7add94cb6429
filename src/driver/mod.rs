//! The two users of the passes and of code generation: the JIT, and building ahead of time.

mod ahead;
mod jit;

pub use ahead::Ahead;
pub use jit::{Jit, Journal, Record};

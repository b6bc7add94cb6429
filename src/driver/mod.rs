//! The two users of the passes and of code generation: the JIT, and building ahead of time.

#[cfg(feature = "compiler")]
mod ahead;
mod jit;

#[cfg(feature = "compiler")]
pub use ahead::Ahead;
pub use jit::{Jit, Journal, Record};

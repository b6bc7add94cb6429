//! What values live in and are worked on with: a machine's context, memory, the stack, threads and vectors.

pub mod context;
pub mod limits;
pub mod pages;
pub mod parallel;
mod pool;
pub mod recycled;
pub mod simd;
pub mod stop;

//! From a function of the IR to typed code in the LIR. [`pipeline`] lists the passes.

pub mod pipeline;
pub mod specialise;
#[cfg(test)]
mod tests;
mod types;

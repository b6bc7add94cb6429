//! From a function to typed code, in the order in which the passes run.

pub mod effects;
pub mod inline;
#[cfg(feature = "compiler")]
pub mod specialise;

//! From a function of the IR to typed code in the LIR.

pub mod specialise;

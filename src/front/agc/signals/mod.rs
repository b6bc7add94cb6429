//! An exact simulator of signal machines. It knows nothing of the language.
//!
//! Only neighbours can meet next. So the live signals are a linked list, each converging pair is
//! an event in a heap, and a collision costs the logarithm of their number.

mod primes;
mod queue;
mod rules;
mod run;
#[cfg(test)]
mod tests;

pub use rules::{Meta, Outcome, Rules};
pub use run::{Run, Signal};

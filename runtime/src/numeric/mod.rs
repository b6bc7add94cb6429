//! Arithmetic, comparison and logic, from the rules for atoms to vector loops over flat arrays.

pub mod arithmetic;
pub mod bits;
pub mod comparison;
pub mod division;
pub mod exact;
pub mod extremes;
mod flat;
pub mod logic;
pub mod matrix;
mod pervade;
pub mod power;
pub mod random;
pub mod real;
pub mod scientific;
pub mod sum;

#[cfg(test)]
mod tests;

pub use crate::simd;
pub use crate::value::number;

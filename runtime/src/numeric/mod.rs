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
pub mod number;
mod pervade;
pub mod piecewise;
pub mod power;
pub mod random;
pub mod real;
pub mod scientific;
pub mod simd;
pub mod sum;

#[cfg(test)]
mod tests;

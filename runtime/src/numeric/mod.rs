//! Arithmetic on atoms and on flat arrays.

pub mod real;
pub mod sum;

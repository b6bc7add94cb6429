//! The front ends, which turn text into IR. None knows another.

pub mod nial;

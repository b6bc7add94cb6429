//! Knarr's values and what is done to them.
//!
//! This crate knows no syntax and generates no code. The interpreter and
//! generated code both call it, which is why they agree. It is internal to
//! Knarr: its items may change in any release.
#![doc(hidden)]

pub mod console;
pub mod convert;
pub mod files;
pub mod index;
pub mod limits;
pub mod numeric;
pub mod order;
pub mod pages;
pub mod parallel;
pub mod patterns;
pub mod picture;
pub mod primitives;
pub mod rational;
pub mod sets;
pub mod structure;
pub mod system;
pub mod tables;
#[cfg(test)]
mod testing;
pub mod text;
mod transformers;
pub mod value;

pub use primitives::{Host, Outcome, Primitive, Stop};
pub use rational::Rational;
pub use value::context;
pub use value::{Buffer, Element, Items, Storage, Symbol, Tag, Value, View};

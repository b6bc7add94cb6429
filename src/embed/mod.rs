//! Programs as libraries: for C, from `knarr build --emit lib`, and for Rust.

pub mod c;
#[cfg(feature = "compiler")]
pub mod rust;
mod worker;

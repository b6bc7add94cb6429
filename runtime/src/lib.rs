//! Knarr's values and what is done to them.
//!
//! This crate knows no syntax and generates no code. The interpreter and
//! generated code both call it, which is why they agree. It is internal to
//! Knarr: its items may change in any release.
//!
//! Its modules are in layers: `value`, the operations, `primitives`, `io`. Each imports only what is
//! before it, in the order that `tests/layers.rs` gives and checks. A program's state is in its [`context`].
#![doc(hidden)]

pub mod value;

pub mod convert;
pub mod index;
pub mod order;
pub mod patterns;
pub mod picture;
pub mod sets;
pub mod structure;
pub mod tables;

/// The folder `numeric`, and `piecewise`, which has been released under this path.
pub mod numeric {
    #[path = "mod.rs"]
    mod folder;
    pub use folder::*;

    pub use crate::primitives::piecewise;
}

/// The folder `primitives`, and `GROUPS`, which has been released under this path.
pub mod primitives {
    #[path = "mod.rs"]
    mod folder;
    pub use folder::*;

    pub use crate::io::catalogue::GROUPS;
}

mod io;
#[cfg(test)]
mod testing;

/// Huge pages, and the allocator that asks for them.
pub mod pages {
    pub use crate::io::allocator::HugeWhereLarge;
    pub use crate::value::resources::pages::{claim_process, fallibly, note_growth};
}

pub use io::{console, files, system};
pub use primitives::{Host, Primitive};
pub use value::resources::stop::{Outcome, Stop};
pub use value::resources::{context, limits, parallel, simd};
pub use value::{Buffer, Element, Items, Rational, Storage, Symbol, Tag, Value, View, text};

//! Knarr compiles Nial, GRAAL, AGC, ARCA and COSY. An [`Engine`] loads their programs and calls them.
// The static library shares types with the compiler, and uses only a part of them.
#![cfg_attr(not(feature = "compiler"), expect(unused))]

#[cfg(feature = "compiler")]
mod cli;
#[cfg(feature = "jit")]
mod codegen;
mod data;
#[cfg(feature = "jit")]
mod driver;
mod embed;
mod executable;
mod front;
#[cfg(fuzzing)]
pub mod fuzzing;
mod ir;
#[cfg(feature = "jit")]
mod lir;
mod nest;
#[cfg(feature = "jit")]
mod optimise;
mod process;
mod progress;
mod source;
mod vm;

#[cfg(feature = "compiler")]
#[doc(hidden)]
pub use cli::main as command_line;
#[cfg(feature = "compiler")]
pub use embed::rust::{Array, Engine, Error, Items};

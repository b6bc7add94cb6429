//! Knarr: a compiler for Nial. The command line is its only public interface.
// The static library shares types with the compiler, and uses only a part of them.
#![cfg_attr(not(feature = "compiler"), expect(unused))]

#[cfg(feature = "compiler")]
mod cli;
#[cfg(feature = "compiler")]
mod codegen;
#[cfg(feature = "compiler")]
mod compiler;
mod executable;
mod front;
mod interpreter;
mod ir;
#[cfg(feature = "compiler")]
mod lir;
mod machine;
mod native;
mod passes;
mod process;
mod progress;
mod source;

#[cfg(feature = "compiler")]
#[doc(hidden)]
pub use cli::main as command_line;

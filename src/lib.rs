//! Knarr: a compiler for Nial. The command line is its only public interface.

#[cfg(feature = "compiler")]
mod cli;
mod front;
mod interpreter;
mod ir;
mod machine;
mod process;
mod source;

#[cfg(feature = "compiler")]
#[doc(hidden)]
pub use cli::main as command_line;

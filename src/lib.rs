//! Knarr: a compiler for Nial. The command line is its only public interface.

mod interpreter;
mod ir;
mod machine;
mod source;

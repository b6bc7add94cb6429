//! Running generated code on several threads.

mod map;
mod pieces;

pub use map::run_compiled;
pub use pieces::Call;

//! Running generated code on several threads.

mod loan;
mod map;
mod pieces;

pub(super) use loan::run_compiled;
pub use pieces::Call;

//! The virtual machine: it owns a program's state, and runs its functions in the interpreter or
//! as machine code.
//!
//! Nothing here generates code, so built executables have all of it.

mod deopt;
mod helpers;
pub mod interpreter;
mod kernel;
mod machine;
pub mod meter;
mod native;
mod rehearsal;
mod request;
mod supply;
#[cfg(all(test, feature = "compiler"))]
mod tests;
mod threads;
mod tier;
mod tiering;
mod timings;
pub mod trace;
mod types;
mod unit;

pub use deopt::{Cause, DeoptHistory, Exit, Snapshot};
pub use helpers::Helper;
pub use kernel::{BLOCK, DECIDED, MAX_STAGES, Sink};
pub use machine::{Machine, Mode, Owner};
pub use native::{Ending, FAILED, NeedsMachine, Raw, Resumption, STOPPED, Version};
pub use request::{Request, Slot};
pub use supply::{Linker, Order, Supplier};
pub use threads::Call;
pub use timings::Timings;
pub use types::{ArrayType, Guess, Type};
pub use unit::{Entry, Link, Unit, primitive_at};

pub use crate::ir::{Kind, Range};

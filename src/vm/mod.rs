//! The virtual machine: it owns a program's state, and runs its functions in the interpreter or
//! as machine code.
//!
//! Nothing here generates code, so built executables have all of it.

mod helpers;
pub mod interpreter;
mod kernel;
mod machine;
mod native;
mod request;
mod supply;
mod threads;
mod tier;
mod tiering;
mod types;
mod unit;

pub use helpers::Helper;
pub use kernel::{BLOCK, DECIDED, MAX_STAGES, Sink};
pub use machine::{Machine, Mode, Owner};
pub use native::{Ending, FAILED, NeedsMachine, Raw, STOPPED, Version};
pub use request::{Doubts, Request};
pub use supply::Supplier;
pub use threads::{Call, run_compiled};
pub use tier::{Tier, epoch};
pub use types::{ArrayType, Guess, Kind, Range, Type};
pub use unit::{Cause, Entry, Exit, Link, Recipe, Unit, primitive_at};

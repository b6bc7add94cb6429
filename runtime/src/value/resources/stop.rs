//! How an evaluation ends.

use std::any::Any;

use crate::Value;

/// Why evaluation ended without a value.
#[derive(Debug)]
pub enum Stop {
    /// On its way to the nearest catcher.
    Throw(Value),
    /// Ends the action with a diagnostic.
    Error(String),
    /// Ctrl-C.
    Interrupt,
    /// Ends the program with this status.
    Exit(i32),
    /// A front end's own reason, such as restarting the workspace.
    Other(Box<dyn Any>),
}

pub type Outcome = Result<Value, Box<Stop>>;

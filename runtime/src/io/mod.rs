//! All that reaches outside the process: the terminal, files and the operating system.

pub mod allocator;
pub mod catalogue;
pub mod console;
pub mod files;
mod primitives;
pub mod system;

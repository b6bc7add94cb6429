//! All that reaches outside the process: the terminal, files and the operating system.
//!
//! As the last layer, it also has the catalogue of all primitives, and the allocator that reports a lack of memory.

pub mod allocator;
pub mod catalogue;
pub mod console;
pub mod files;
mod primitives;
pub mod system;

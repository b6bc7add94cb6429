//! From text to trees whose names are resolved, and back to canonical text.

pub mod canonical;
pub mod names;
pub mod parser;
pub mod scanner;
pub mod stream;
pub mod token;
pub mod tree;

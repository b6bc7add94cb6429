//! From text to trees.

mod parser;
mod scanner;
pub mod tree;

pub use parser::{is_unfinished, parse};
pub use scanner::KEYWORDS;

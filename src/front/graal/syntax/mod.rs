//! From text, in any of the three spellings, to a tree.

mod declarations;
mod expressions;
mod parser;
mod scanner;
mod statements;
pub mod tree;

pub use parser::parse;
pub use scanner::spells;

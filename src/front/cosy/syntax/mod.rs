//! Reading a macro program, with every check on its names and forms.

mod declarations;
mod integers;
mod names;
mod parser;
mod scanner;
mod sequences;
pub mod tree;

pub use parser::{constants_of, parse};
pub use scanner::is_lower_case_name;

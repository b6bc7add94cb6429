//! What the commands print.

pub mod dot;
pub mod json;
pub mod text;

use std::fmt::{self, Display, Formatter, Write};

use knarr_runtime::{console, limits};

/// Writes to standard output as the text is made, for it may be too long to hold.
pub fn print(text: impl Display) {
    struct Console(String);
    impl Write for Console {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.push_str(text);
            if self.0.len() >= 1 << 14 {
                limits::check_stack();
                console::write(std::mem::take(&mut self.0).as_bytes());
            }
            Ok(())
        }
    }
    let mut console = Console(String::new());
    write!(console, "{text}").expect("the console takes any text");
    console::write(console.0.as_bytes());
}

/// Writes the items with a separator between them, or else `none`.
fn join<T: Display>(
    out: &mut Formatter<'_>,
    items: impl IntoIterator<Item = T>,
    separator: &str,
    none: &str,
) -> fmt::Result {
    let mut items = items.into_iter();
    let Some(first) = items.next() else { return out.write_str(none) };
    write!(out, "{first}")?;
    items.try_for_each(|item| write!(out, "{separator}{item}"))
}

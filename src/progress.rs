//! One line on standard error that says how a long run is going. Only a terminal gets it.

use std::cell::Cell;
use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

/// A run shorter than this shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);
const BETWEEN_UPDATES: Duration = Duration::from_millis(100);

/// The line is wiped when this is dropped.
pub struct Progress {
    /// When the line is next drawn. Never, where there is no terminal.
    due: Cell<Option<Instant>>,
    /// How many characters are on show.
    shown: Cell<usize>,
}

impl Progress {
    pub fn start() -> Self {
        let wanted =
            std::io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|it| it != "dumb");
        Self { due: Cell::new(wanted.then(|| Instant::now() + PATIENCE)), shown: Cell::new(0) }
    }

    /// Shows the text, which is made only if the line is due. Without a terminal this is one test.
    #[inline]
    pub fn update(&self, text: impl FnOnce() -> String) {
        if self.due.get().is_some_and(|due| Instant::now() >= due) {
            let colour = std::env::var_os("NO_COLOR").is_none_or(|text| text.is_empty());
            self.draw(&text(), colour);
            self.due.set(Some(Instant::now() + BETWEEN_UPDATES));
        }
    }

    /// Wipes the line, as one must before printing anything else. A later update brings it back.
    #[inline]
    pub fn clear(&self) {
        if self.shown.get() > 0 {
            self.draw("", false);
        }
    }

    #[cold]
    fn draw(&self, text: &str, colour: bool) {
        let (line, shown) = overwriting(self.shown.get(), text, terminal_width(), colour);
        self.shown.set(shown);
        // With standard error closed there is nobody to tell.
        let _ = std::io::stderr().write_all(line.as_bytes());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}

/// What replaces a line of `before` characters, and how many it shows. A line that wrapped could
/// not be wiped, so it is cut short of the width.
fn overwriting(before: usize, text: &str, width: usize, colour: bool) -> (String, usize) {
    let text: String = text.chars().take(width - 1).collect();
    let (dim, plain) = if colour { ("\x1b[2m", "\x1b[0m") } else { ("", "") };
    (format!("\r{dim}{text:before$}{plain}\r"), text.chars().count())
}

fn terminal_width() -> usize {
    let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: the call only fills in `size`, and leaves it alone if it fails.
    unsafe { libc::ioctl(libc::STDERR_FILENO, libc::TIOCGWINSZ, &mut size) };
    if size.ws_col == 0 { 80 } else { size.ws_col.into() }
}

#[cfg(test)]
mod tests {
    use super::overwriting;

    #[test]
    fn covers_the_line_before_and_never_wraps() {
        assert_eq!(overwriting(5, "abc", 80, false), ("\rabc  \r".into(), 3));
        assert_eq!(overwriting(0, "abcdef", 5, true), ("\r\x1b[2mabcd\x1b[0m\r".into(), 4));
        assert_eq!(overwriting(2, "", 80, false), ("\r  \r".into(), 0));
    }
}

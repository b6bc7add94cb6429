//! Standard input and output, and the log of both.
//!
//! Output is buffered. Whoever ends the program calls [`flush`], which also covers open files.

use std::io::{self, BufRead, ErrorKind, IsTerminal, Write};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use crate::picture::{self, Picture};
use crate::{Value, files, limits};

const BUFFER_SIZE: usize = 1 << 16;

struct Console {
    pending: Vec<u8>,
    is_terminal: bool,
    /// Whether the last line written has no ending yet.
    in_line: bool,
    /// The width at which pictures are cut into bands, or zero.
    width: usize,
    prompt: Vec<u8>,
    log_name: Vec<u8>,
    logging: bool,
    /// Whether the process is another program's, which a failure to write must not end.
    is_guest: bool,
}

static CONSOLE: LazyLock<Mutex<Console>> = LazyLock::new(|| {
    Mutex::new(Console {
        pending: Vec::new(),
        is_terminal: io::stdout().is_terminal(),
        in_line: false,
        width: 80,
        prompt: b"     ".into(),
        log_name: b"auto.nlg".into(),
        logging: false,
        is_guest: false,
    })
});

fn console() -> MutexGuard<'static, Console> {
    CONSOLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Console {
    fn send(&mut self) {
        let mut stdout = io::stdout().lock();
        let sent = stdout.write_all(&self.pending).and_then(|()| stdout.flush());
        self.pending.clear();
        let (Err(error), false) = (sent, self.is_guest) else { return };
        // A reader that has seen enough, such as `head`, is no error.
        let is_closed = error.kind() == ErrorKind::BrokenPipe;
        if !is_closed {
            let _ = writeln!(io::stderr(), "error: cannot write to standard output: {error}");
        }
        let _ = files::flush_all();
        std::process::exit(i32::from(!is_closed));
    }

    /// The log is opened for each write, so that it is whole however the program ends.
    fn log(&mut self, bytes: &[u8]) {
        if !self.logging {
            return;
        }
        let path = files::path(&self.log_name);
        let file = std::fs::File::options().create(true).append(true).open(path);
        if let Err(error) = file.and_then(|mut file| file.write_all(bytes)) {
            let _ = writeln!(io::stderr(), "warning: cannot write the log {}: {error}", path.display());
            self.logging = false;
        }
    }
}

pub fn write(bytes: &[u8]) {
    let mut console = console();
    console.log(bytes);
    console.pending.extend_from_slice(bytes);
    console.in_line = bytes.last().map_or(console.in_line, |&last| last != b'\n');
    if console.pending.len() >= BUFFER_SIZE || (console.is_terminal && bytes.contains(&b'\n')) {
        console.send();
    }
}

/// Ends a line that has been begun, which a line editor would otherwise write over.
pub fn end_line() {
    if console().in_line {
        write(b"\n");
    }
}

/// Sends on all that has been written to standard output and to open files. Tells whether it arrived.
pub fn flush() -> bool {
    flush_output();
    files::flush_all().inspect_err(|message| _ = writeln!(io::stderr(), "error: {message}")).is_ok()
}

/// Ends the process with status 1, perhaps in the middle of a write, unless it is another program's.
pub(crate) fn end_at_once(message: &[u8]) {
    if let Ok(mut console) = CONSOLE.try_lock() {
        if console.is_guest {
            return;
        }
        console.send();
    }
    // SAFETY: the message is as long as the call is told.
    unsafe {
        libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
        libc::_exit(1)
    }
}

pub(crate) fn flush_output() {
    console().send();
}

/// Prints a value as the primitive `write` does.
pub fn show(value: &Value) {
    show_picture(&picture::picture(value));
}

pub fn show_picture(picture: &Picture) {
    let width = console().width;
    write(&picture.to_text(width));
}

/// Prints the prompt, and reads a line without its ending. Gives nothing at the end, or after Ctrl-C.
pub fn read_line(prompt: &[u8]) -> Option<Vec<u8>> {
    write(prompt);
    flush_output();
    let line = next_line(&mut io::stdin().lock()).ok()??;
    log(&[&line[..], b"\n"].concat());
    // A terminal has echoed the line's ending.
    console().in_line = false;
    Some(line)
}

/// The next line, without its newline or any carriage return. Unlike `read_until`, Ctrl-C ends it.
pub(crate) fn next_line(reader: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut line = Vec::new();
    loop {
        let mut available = match reader.fill_buf() {
            _ if limits::interrupted() => return Err(ErrorKind::Interrupted.into()),
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            outcome => outcome?,
        };
        let used = available.read_until(b'\n', &mut line)?;
        reader.consume(used);
        if used == 0 && line.is_empty() {
            return Ok(None);
        }
        if used == 0 || line.pop_if(|last| *last == b'\n').is_some() {
            if line.contains(&b'\r') {
                line.retain(|&byte| byte != b'\r');
            }
            return Ok(Some(line));
        }
        limits::check_memory(2 * line.len());
    }
}

/// Adds to the log, if one is kept: for input that was read by other means.
pub fn log(bytes: &[u8]) {
    console().log(bytes);
}

/// The prompt for the next action.
pub fn prompt() -> Vec<u8> {
    console().prompt.clone()
}

// Each of these changes a setting, and gives what it was.

pub fn set_prompt(prompt: Vec<u8>) -> Vec<u8> {
    std::mem::replace(&mut console().prompt, prompt)
}

/// From now on, output that cannot be written is dropped.
pub fn outlive_failures() {
    console().is_guest = true;
}

pub fn set_width(width: usize) -> usize {
    std::mem::replace(&mut console().width, width)
}

pub fn set_logging(logging: bool) -> bool {
    std::mem::replace(&mut console().logging, logging)
}

pub fn set_log_name(name: Vec<u8>) -> Vec<u8> {
    std::mem::replace(&mut console().log_name, name)
}

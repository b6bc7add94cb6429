//! Standard input and output, and the log of both.
//!
//! Output is buffered. Whoever ends the program calls [`flush`], which also covers open files.
//! The buffer is the process's, as standard output is. The width, the prompt and the log are the machine's.

use std::cell::RefCell;
use std::io::{self, BufRead, ErrorKind, IsTerminal, Write};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use crate::picture::{self, Picture};
use crate::{Value, context_local, context_shared, files, limits};

const BUFFER_SIZE: usize = 1 << 16;

struct Output {
    pending: Vec<u8>,
    is_terminal: bool,
    /// Whether the last line written has no ending yet.
    in_line: bool,
    /// Whether the process is another program's, which a failure to write must not end.
    is_guest: bool,
}

static OUTPUT: LazyLock<Mutex<Output>> = LazyLock::new(|| {
    let is_terminal = io::stdout().is_terminal();
    Mutex::new(Output { pending: Vec::new(), is_terminal, in_line: false, is_guest: false })
});

fn output() -> MutexGuard<'static, Output> {
    OUTPUT.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Log {
    name: Vec<u8>,
    is_kept: bool,
}

context_shared! {
    /// The width at which pictures are cut into bands, or zero.
    static WIDTH: usize = 80;
    static PROMPT: Vec<u8> = b"     ".into();
}

context_local! {
    /// Every write looks at this, and only the machine's own thread writes, so it has no lock.
    static LOG: RefCell<Log> = RefCell::new(Log { name: b"auto.nlg".into(), is_kept: false });
}

impl Output {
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
}

impl Log {
    /// The log is opened for each write, so that it is whole however the program ends.
    fn add(&mut self, bytes: &[u8]) {
        if !self.is_kept {
            return;
        }
        let path = files::path(&self.name);
        let file = std::fs::File::options().create(true).append(true).open(path);
        if let Err(error) = file.and_then(|mut file| file.write_all(bytes)) {
            let _ = writeln!(io::stderr(), "warning: cannot write the log {}: {error}", path.display());
            self.is_kept = false;
        }
    }
}

pub fn write(bytes: &[u8]) {
    log(bytes);
    let mut output = output();
    output.pending.extend_from_slice(bytes);
    output.in_line = bytes.last().map_or(output.in_line, |&last| last != b'\n');
    if output.pending.len() >= BUFFER_SIZE || (output.is_terminal && bytes.contains(&b'\n')) {
        output.send();
    }
}

/// Ends a line that has been begun, which a line editor would otherwise write over.
pub fn end_line() {
    if output().in_line {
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
    if let Ok(mut output) = OUTPUT.try_lock() {
        if output.is_guest {
            return;
        }
        output.send();
    }
    // SAFETY: the message is as long as the call is told.
    unsafe {
        libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
        libc::_exit(1)
    }
}

/// For a signal's handler, which may have cut a write short.
pub fn flush_unless_busy() {
    if let Ok(mut output) = OUTPUT.try_lock() {
        output.send();
    }
}

/// Writes to standard error. If that fails, there is nobody to tell.
pub fn complain(text: &str) {
    _ = std::io::Write::write_all(&mut std::io::stderr(), text.as_bytes());
}

pub(crate) fn flush_output() {
    output().send();
}

/// Prints a value as the primitive `write` does.
pub fn show(value: &Value) {
    show_picture(&picture::picture(value));
}

pub fn show_picture(picture: &Picture) {
    let width = WIDTH.with(|width| *width);
    write(&picture.to_text(width));
}

/// Prints the prompt, and reads a line without its ending. Gives nothing at the end, or after Ctrl-C.
pub fn read_line(prompt: &[u8]) -> Option<Vec<u8>> {
    write(prompt);
    flush_output();
    let line = next_line(&mut io::stdin().lock()).ok()??;
    log(&[&line[..], b"\n"].concat());
    // A terminal has echoed the line's ending.
    output().in_line = false;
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
    LOG.with_borrow_mut(|log| log.add(bytes));
}

/// The prompt for the next action.
pub fn prompt() -> Vec<u8> {
    PROMPT.with(|prompt| prompt.clone())
}

/// From now on, output that cannot be written is dropped.
pub fn outlive_failures() {
    output().is_guest = true;
}

// Each of these changes a setting, and gives what it was.

pub fn set_prompt(prompt: Vec<u8>) -> Vec<u8> {
    PROMPT.replace(prompt)
}

pub fn set_width(width: usize) -> usize {
    WIDTH.replace(width)
}

pub fn set_logging(logging: bool) -> bool {
    LOG.with_borrow_mut(|log| std::mem::replace(&mut log.is_kept, logging))
}

pub fn set_log_name(name: Vec<u8>) -> Vec<u8> {
    LOG.with_borrow_mut(|log| std::mem::replace(&mut log.name, name))
}

//! A machine's table of open files, and reading and writing lines through it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::os::fd::OwnedFd;
use std::process::{Child, Stdio};
use std::sync::{Mutex, PoisonError};

use super::direct::DirectFile;
use super::{Answer, describe, done, encode_rows, failure, parts, path};
use crate::structure::integer;
use crate::{Value, console, context_shared, fault, limits, system};

/// Ports 0 to 2 are standard input, output and error.
const FIRST_PORT: usize = 3;

pub(super) enum Channel {
    Reader(BufReader<File>),
    Writer(BufWriter<File>),
    /// Read and written at one position.
    Both(BufReader<File>),
    Direct(DirectFile),
}

struct Port {
    name: Vec<u8>,
    mode: u8,
    channel: Channel,
    /// The command at the other end of a pipe.
    child: Option<Child>,
}

/// The open files, from [`FIRST_PORT`] on.
struct Ports(Vec<Option<Port>>);

impl Drop for Ports {
    /// The end of a machine waits for no command. One that is still running is reaped when a later one ends.
    fn drop(&mut self) {
        static RUNNING: Mutex<Vec<Child>> = Mutex::new(Vec::new());
        let mut children: Vec<_> = self.0.drain(..).flatten().filter_map(|port| port.child).collect();
        let mut running = RUNNING.lock().unwrap_or_else(PoisonError::into_inner);
        running.append(&mut children);
        running.retain_mut(|child| matches!(child.try_wait(), Ok(None)));
    }
}

context_shared! {
    static PORTS: Ports = Ports(Vec::new());
}

fn with_ports<R>(work: impl FnOnce(&mut Vec<Option<Port>>) -> R) -> R {
    PORTS.with(|ports| work(&mut ports.0))
}

fn slot(number: i64) -> Option<usize> {
    usize::try_from(number).ok()?.checked_sub(FIRST_PORT)
}

/// Runs `work` on the file at a port from 3 on, if one is open there.
pub(super) fn with_channel<T>(number: i64, work: impl FnOnce(&mut Channel) -> T) -> Option<T> {
    with_ports(|ports| Some(work(&mut ports.get_mut(slot(number)?)?.as_mut()?.channel)))
}

pub(super) fn is_standard(number: i64) -> bool {
    (0..FIRST_PORT as i64).contains(&number)
}

pub(super) fn port_number(port: &Value) -> Result<i64, Value> {
    integer(port).ok_or_else(|| fault!("?arg must be file port"))
}

/// Sends on what has been written, and tells of the first file that refuses it.
pub(crate) fn flush_all() -> Result<(), String> {
    let flush = |port: &mut Port| {
        let Channel::Writer(writer) = &mut port.channel else { return Ok(()) };
        writer
            .flush()
            .map_err(|error| format!("cannot write {}: {}", path(&port.name).display(), describe(&error)))
    };
    with_ports(|ports| ports.iter_mut().flatten().map(flush).fold(Ok(()), Result::and))
}

/// Lets whatever opens a file by name see all that was written through ports.
pub fn settle() {
    // What a file refuses stays in its buffer, so `close` will report it.
    let _ = flush_all();
}

pub fn open(argument: Value) -> Answer {
    let misuse = || fault!("?open requires filename and mode");
    let [name, mode] =
        parts(&argument).filter(|_| argument.as_slice::<i64>().is_none()).ok_or_else(misuse)?;
    let name = super::name(&name).ok_or_else(|| fault!("?invalid_name"))?;
    let mode = mode.text().unwrap_or_default().to_ascii_lowercase();
    if !mode.starts_with(b"p") && with_ports(|ports| ports.iter().flatten().any(|port| port.name == name)) {
        return Err(fault!("?file is already open"));
    }
    settle();
    let file = |options: &mut std::fs::OpenOptions| options.open(path(&name)).map_err(failure);
    let mut child = None;
    let channel = match &mode[..] {
        b"r" => Channel::Reader(BufReader::new(file(File::options().read(true))?)),
        b"w" => {
            Channel::Writer(BufWriter::new(file(File::options().write(true).create(true).truncate(true))?))
        }
        b"a" => Channel::Writer(BufWriter::new(file(File::options().append(true).create(true))?)),
        b"c" => Channel::Both(BufReader::new(file(File::options().read(true).write(true).create(true))?)),
        b"d" => Channel::Direct(DirectFile::open(&name)?),
        [b'p', b'r', ..] => {
            let child = child.insert(system::shell(&name).stdout(Stdio::piped()).spawn().map_err(failure)?);
            Channel::Reader(BufReader::new(pipe_end(child.stdout.take())))
        }
        [b'p', b'w', ..] => {
            let child = child.insert(system::shell(&name).stdin(Stdio::piped()).spawn().map_err(failure)?);
            // The command may be waiting for each line, so nothing is held back.
            Channel::Writer(BufWriter::with_capacity(0, pipe_end(child.stdin.take())))
        }
        _ => return Err(fault!("?invalid_mode")),
    };
    with_ports(|ports| {
        let free = ports.iter().position(Option::is_none).unwrap_or(ports.len());
        if free == ports.len() {
            ports.push(None);
        }
        ports[free] = Some(Port { name, mode: mode[0], channel, child });
        Ok((FIRST_PORT + free).into())
    })
}

fn pipe_end(end: Option<impl Into<OwnedFd>>) -> File {
    end.expect("a pipe was asked for").into().into()
}

pub fn close(port: Value) -> Answer {
    let number = port_number(&port)?;
    if is_standard(number) {
        return Err(fault!("?cannot close system file"));
    }
    let port = slot(number).and_then(|slot| with_ports(|ports| ports.get_mut(slot)?.take()));
    let Port { mut channel, child, .. } = port.ok_or_else(|| fault!("?file is not open"))?;
    if child.is_some() {
        console::flush_output();
    }
    let flushed = if let Channel::Writer(writer) = &mut channel { writer.flush() } else { Ok(()) };
    drop(channel);
    if let Some(mut child) = child {
        child.wait().map_err(failure)?;
    }
    flushed.map_err(failure).and_then(|()| done())
}

/// Closes every file, as when the workspace is restarted.
pub fn close_all() {
    let count = with_ports(|ports| ports.len());
    (FIRST_PORT..FIRST_PORT + count).for_each(|number| drop(close(number.into())));
}

/// The number, name and mode of each open file.
pub fn status() -> Value {
    let entry = |number: usize, name: &[u8], mode: u8| {
        Value::list_taking(&mut [number.into(), Value::phrase(name), Value::char(mode.into())])
    };
    let standard = [entry(0, b"stdin", b'r'), entry(1, b"stdout", b'w'), entry(2, b"stderr", b'w')];
    with_ports(|ports| {
        let open = ports.iter().zip(FIRST_PORT..).filter_map(|(port, number)| Some((number, port.as_ref()?)));
        standard.into_iter().chain(open.map(|(number, port)| entry(number, &port.name, port.mode))).collect()
    })
}

/// The next line from a port, or with a count, up to that many bytes.
pub fn read(argument: Value) -> Answer {
    if argument.tally() > 2 {
        return Err(fault!("?readfile expects 1 or 2 args only"));
    }
    let numbers = argument.iter().map(|item| port_number(&item)).collect::<Result<Vec<_>, _>>()?;
    let (&number, count) = numbers.split_first().ok_or_else(|| fault!("?arg must be file port"))?;
    let count = count.first().map(|&count| count.max(0) as u64);
    let write_only = || Err(fault!("?file is write only"));
    let from_file = |channel: &mut Channel| match channel {
        Channel::Reader(reader) | Channel::Both(reader) => read_from(reader, count),
        Channel::Writer(_) | Channel::Direct(_) => write_only(),
    };
    match number {
        0 => {
            console::flush_output();
            read_from(&mut io::stdin().lock(), count)
        }
        1 | 2 => write_only(),
        _ => with_channel(number, from_file).unwrap_or_else(|| Err(fault!("?file not open"))),
    }
}

fn read_from(reader: &mut impl BufRead, count: Option<u64>) -> Answer {
    const STEP: u64 = 1 << 20;
    let bytes = match count {
        None => console::next_line(reader).map_err(failure)?,
        Some(count) => {
            let mut bytes = Vec::new();
            while reader
                .take(STEP.min(count - bytes.len() as u64))
                .read_to_end(&mut bytes)
                .map_err(failure)?
                > 0
            {
                limits::check_stack();
                limits::check_memory(2 * bytes.len());
            }
            Some(bytes).filter(|bytes| count == 0 || !bytes.is_empty())
        }
    };
    bytes.map(Value::string).ok_or_else(|| fault!("?eof"))
}

/// Writes each row of some text to a port as a line, or with a third item that is false, with no ending.
pub fn write(argument: Value) -> Answer {
    let misuse = || fault!("?invalid arg to writefile");
    if !(2..=3).contains(&argument.tally()) || argument.as_slice::<i64>().is_some() {
        return Err(misuse());
    }
    let number = port_number(&argument.item(0))?;
    let switch = argument.iter().nth(2).unwrap_or(Value::bool(true));
    let ends_lines = switch.as_bool().or(integer(&switch).map(|switch| switch != 0)).ok_or_else(misuse)?;
    let mut bytes = Vec::new();
    encode_rows(&argument.item(1), if ends_lines { b"\n" } else { b"" }, &mut bytes)
        .ok_or_else(|| fault!("?not char data in writefile"))?;
    let read_only = || Err(fault!("?file is read only"));
    let to_file = |channel: &mut Channel| match channel {
        Channel::Writer(writer) => writer.write_all(&bytes).map_err(failure),
        Channel::Both(reader) => {
            // What was read ahead goes back first, where the file allows that.
            let ahead = reader.buffer().len();
            if reader.get_mut().seek_relative(-(ahead as i64)).is_ok() {
                reader.consume(ahead);
            }
            reader.get_mut().write_all(&bytes).map_err(failure)
        }
        Channel::Reader(_) | Channel::Direct(_) => read_only(),
    };
    match number {
        0 => read_only()?,
        1 => console::write(&bytes),
        2 => {
            console::flush_output();
            io::stderr().write_all(&bytes).map_err(failure)?;
        }
        _ => with_channel(number, to_file).ok_or_else(|| fault!("?file not open"))??,
    }
    done()
}

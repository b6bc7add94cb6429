//! Direct-access files: numbered strings or arrays in `NAME.rec`, and their places in `NAME.ndx`.
//!
//! The index is 64-bit little-endian words, as Q'Nial has it: the number of records, the length of
//! `NAME.rec`, its unused bytes and the kind of record, then a start and a length for each record.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use super::ports::{Channel, is_standard, port_number, with_channel};
use super::{Answer, archive, done, failure, parts, path};
use crate::structure::{integer, integers};
use crate::{Value, fault, limits};

const HEADER_SIZE: u64 = 32;
const ENTRY_SIZE: u64 = 16;
const PAGE: u64 = 4096;
/// Unused bytes are reclaimed once they are more than this, and more than those in use.
const TOLERATED_WASTE: u64 = 1 << 14;

/// What a file's records are. The numbers are those in the index, where zero means not yet known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Arrays = 1,
    Strings = 2,
}

/// A record's start and length. A missing record has no length.
type Entry = [u64; 2];

pub(super) struct DirectFile {
    name: Vec<u8>,
    index: File,
    records: File,
    entries: Vec<Entry>,
    length: u64,
    unused: u64,
    kind: u64,
}

fn damaged(name: &[u8], extension: &str) -> Value {
    Value::fault(&[b"?damaged direct access file: ", name, extension.as_bytes()].concat()[..])
}

fn read_at(file: &File, [start, length]: Entry) -> io::Result<Vec<u8>> {
    limits::check_memory(length as usize);
    let mut bytes = vec![0; length as usize];
    file.read_exact_at(&mut bytes, start).map(|()| bytes)
}

fn write_words(file: &File, offset: u64, words: &[u64]) -> io::Result<()> {
    file.write_all_at(&words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>(), offset)
}

fn size(file: &File) -> Result<u64, Value> {
    Ok(file.metadata().map_err(failure)?.len())
}

impl DirectFile {
    pub(super) fn open(name: &[u8]) -> Result<Self, Value> {
        let names = [".ndx", ".rec"].map(|extension| [name, extension.as_bytes()].concat());
        let sizes = names.each_ref().map(|name| path(name).metadata().map_or(0, |metadata| metadata.len()));
        let is_new = sizes == [0, 0];
        if !is_new && sizes[0] < HEADER_SIZE {
            return Err(damaged(name, ".ndx"));
        }
        let open = |name: &[u8]| {
            let writable = File::options().read(true).write(true).create(is_new).open(path(name));
            writable.or_else(|error| File::open(path(name)).map_err(|_| error))
        };
        let index = open(&names[0]).map_err(failure)?;
        let records = open(&names[1]).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => damaged(name, ".rec"),
            _ => failure(error),
        })?;
        let mut file =
            Self { name: name.into(), index, records, entries: Vec::new(), length: 0, unused: 0, kind: 0 };
        if is_new {
            file.write_header().map_err(failure)?
        } else {
            file.read_index()?
        }
        Ok(file)
    }

    fn read_index(&mut self) -> Result<(), Value> {
        let bytes = read_at(&self.index, [0, size(&self.index)?]).map_err(failure)?;
        let words: Vec<u64> = bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).collect();
        let refuse = || damaged(&self.name, ".ndx");
        let (&[count, length, _, kind], rest) = words.split_first_chunk().ok_or_else(refuse)?;
        let entries: &[Entry] = rest.as_chunks().0.get(..count as usize).ok_or_else(refuse)?;
        let within =
            |&[start, size]: &Entry| size == 0 || start.checked_add(size).is_some_and(|end| end <= length);
        let used = entries.iter().fold(0u64, |used, entry| used.saturating_add(entry[1]));
        let is_known =
            kind == Kind::Arrays as u64 || kind == Kind::Strings as u64 || (kind == 0 && count == 0);
        if !is_known || used > length || !entries.iter().all(within) {
            return Err(refuse());
        }
        if size(&self.records)? < length {
            return Err(damaged(&self.name, ".rec"));
        }
        (self.entries, self.length, self.unused, self.kind) = (entries.into(), length, length - used, kind);
        Ok(())
    }

    fn write_header(&self) -> io::Result<()> {
        write_words(&self.index, 0, &[self.entries.len() as u64, self.length, self.unused, self.kind])
    }

    fn write_entries(&self, numbers: std::ops::Range<usize>) -> io::Result<()> {
        let offset = HEADER_SIZE + numbers.start as u64 * ENTRY_SIZE;
        write_words(&self.index, offset, self.entries[numbers].as_flattened())
    }

    fn check_kind(&self, kind: Kind) -> Result<(), Value> {
        match kind {
            _ if self.kind == 0 || self.kind == kind as u64 => Ok(()),
            Kind::Arrays => Err(fault!("? this file is for records only")),
            Kind::Strings => Err(fault!("? this file is for arrays only")),
        }
    }

    /// Where a record lies. A file of strings that is longer than its index
    /// says is a series of blocks, each laid out as the index describes.
    fn entry(&self, number: usize, kind: Kind) -> Result<Option<Entry>, Value> {
        let count = self.entries.len();
        if number < count || count == 0 || kind == Kind::Arrays {
            return Ok(self.entries.get(number).copied());
        }
        let [start, length] = self.entries[number % count];
        let start = start.saturating_add(self.length.saturating_mul((number / count) as u64));
        Ok((length == 0 || start.saturating_add(length) <= size(&self.records)?).then_some([start, length]))
    }

    fn read(&self, number: usize, kind: Kind) -> Answer {
        let Some(entry) = self.entry(number, kind)? else { return Ok(fault!("?eof")) };
        let bytes = read_at(&self.records, entry).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => damaged(&self.name, ".rec"),
            _ => failure(error),
        })?;
        match kind {
            Kind::Strings => Ok(Value::string(bytes)),
            Kind::Arrays if bytes.is_empty() => Ok(fault!("?missing")),
            Kind::Arrays => archive::decode(&bytes).ok_or_else(|| damaged(&self.name, ".rec")),
        }
    }

    /// The bytes go first and the index after them, so that the index never names what is not there.
    fn write(&mut self, number: usize, bytes: &[u8]) -> io::Result<()> {
        limits::check_memory(number.saturating_mul(2 * ENTRY_SIZE as usize));
        let (count, length) = (self.entries.len(), bytes.len() as u64);
        let [old_start, old_length] = self.entries.get(number).copied().unwrap_or_default();
        let fits = length <= old_length;
        let start = if fits { old_start } else { self.length };
        // A kill cannot cut a write within one page short.
        let is_one_step = length == old_length && start % PAGE + length <= PAGE;
        let size = (fits && length > 0 && !is_one_step).then(|| self.stand_in(number, bytes)).transpose()?;
        self.records.write_all_at(bytes, start)?;
        if let Some(size) = size {
            write_words(&self.index, HEADER_SIZE + number as u64 * ENTRY_SIZE, &[start, length])?;
            self.write_header()?;
            self.records.set_len(size)?;
        }
        self.length += if fits { 0 } else { length };
        self.unused += if fits { old_length - length } else { old_length };
        if number < count {
            self.entries[number] = [start, length];
            self.write_header()?;
            self.write_entries(number..number + 1)?;
        } else {
            self.entries.resize(number, [0, 0]);
            self.entries.push([start, length]);
            self.write_entries(count..number + 1)?;
            self.write_header()?;
        }
        if self.unused > TOLERATED_WASTE.max(self.length / 2) { self.compact() } else { Ok(()) }
    }

    /// Has the index name a copy of a record's new bytes, beyond the end, while its own place is overwritten.
    /// Gives the size that the file had.
    fn stand_in(&self, number: usize, bytes: &[u8]) -> io::Result<u64> {
        let (size, length) = (self.records.metadata()?.len(), bytes.len() as u64);
        self.records.write_all_at(bytes, size).inspect_err(|_| drop(self.records.set_len(size)))?;
        write_words(&self.index, 8, &[size + length])?;
        write_words(&self.index, HEADER_SIZE + number as u64 * ENTRY_SIZE, &[size, length]).map(|()| size)
    }

    /// Copies the records to the end, and from there to the front, so the index is true at every step.
    fn compact(&mut self) -> io::Result<()> {
        let used = self.length - self.unused;
        for base in [self.length, 0] {
            let (mut moved, mut end) = (self.entries.clone(), base);
            for entry in &mut moved {
                self.records.write_all_at(&read_at(&self.records, *entry)?, end)?;
                entry[0] = end;
                end += entry[1];
            }
            self.entries = moved;
            self.length = self.length.max(end);
            self.unused = self.length - used;
            self.write_header()?;
            self.write_entries(0..self.entries.len())?;
        }
        (self.length, self.unused) = (used, 0);
        self.write_header()?;
        self.records.set_len(used)
    }

    fn erase(&mut self, number: usize) -> io::Result<()> {
        self.write(number, &[])?;
        if number + 1 == self.entries.len() {
            while self.entries.pop_if(|entry| entry[1] == 0).is_some() {}
        }
        self.write_header()
    }
}

fn with_file(port: i64, work: impl FnOnce(&mut DirectFile) -> Answer) -> Answer {
    let refuse = || Err(fault!("?file is not opened for direct access"));
    let on_channel =
        |channel: &mut Channel| if let Channel::Direct(file) = channel { work(file) } else { refuse() };
    with_channel(port, on_channel)
        .unwrap_or_else(|| if is_standard(port) { refuse() } else { Err(fault!("?file is not open")) })
}

fn record_numbers(numbers: &Value, if_negative: Value) -> Result<Vec<usize>, Value> {
    let numbers = integers(numbers).filter(|numbers| !numbers.is_empty());
    let numbers = numbers.ok_or_else(|| fault!("?record numbers must be integers"))?;
    numbers.into_iter().map(|number| usize::try_from(number).map_err(|_| if_negative.clone())).collect()
}

fn misuse(problem: &str, verb: &str, kind: Kind) -> Value {
    let noun = if kind == Kind::Arrays { "array" } else { "record" };
    Value::fault(format!("?invalid {problem} {verb}{noun}").as_str())
}

pub fn read(argument: Value, kind: Kind) -> Answer {
    let [port, wanted] = parts(&argument).ok_or_else(|| misuse("arg to", "read", kind))?;
    with_file(integer(&port).ok_or_else(|| misuse("file port in", "read", kind))?, |file| {
        file.check_kind(kind)?;
        let numbers = record_numbers(&wanted, fault!("?negative record number in direct read"))?;
        if wanted.is_atom() {
            return file.read(numbers[0], kind);
        }
        let records = numbers.into_iter().map(|number| file.read(number, kind));
        Ok(records.collect::<Answer>()?.with_shape(wanted.shape()))
    })
}

pub fn write(argument: Value, kind: Kind) -> Answer {
    let [port, wanted, values] = parts(&argument).ok_or_else(|| misuse("arg to", "write", kind))?;
    with_file(integer(&port).ok_or_else(|| fault!("?arg must be a file port"))?, |file| {
        file.check_kind(kind)?;
        let numbers = record_numbers(&wanted, fault!("?negative record number in a direct write"))?;
        let values = if wanted.is_atom() { vec![values] } else { values.iter().collect() };
        if values.len() != numbers.len() {
            return Err(fault!("?incorrect number of values in a direct write"));
        }
        let encode = |value: &Value| match kind {
            Kind::Strings => value.text().ok_or_else(|| misuse("arg to", "write", kind)),
            Kind::Arrays => {
                let mut bytes = Vec::new();
                archive::encode(value, &mut bytes);
                Ok(bytes)
            }
        };
        let records = values.iter().map(encode).collect::<Result<Vec<_>, _>>()?;
        file.kind = kind as u64;
        for (number, bytes) in numbers.into_iter().zip(records) {
            file.write(number, &bytes).map_err(failure)?;
        }
        done()
    })
}

pub fn erase(argument: Value) -> Answer {
    let Some(&[port, number]) = integers(&argument).as_deref() else {
        return Err(fault!("?invalid arg to eraserecord"));
    };
    with_file(port, |file| match usize::try_from(number) {
        Ok(number) if number < file.entries.len() => {
            file.erase(number).map_err(failure).and_then(|()| done())
        }
        _ => Err(fault!("?eof")),
    })
}

pub fn tally(port: Value) -> Answer {
    let port = port_number(&port)?;
    let count = |channel: &mut Channel| {
        if let Channel::Direct(file) = channel { Some(file.entries.len()) } else { None }
    };
    match with_channel(port, count) {
        Some(Some(count)) => Ok(count.into()),
        None if !is_standard(port) => Err(fault!("?file not open")),
        _ => Err(fault!("?filetally not available")),
    }
}

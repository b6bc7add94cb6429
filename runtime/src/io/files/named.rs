//! Reading and writing a file by its name, in one step.

use std::fs::{self, File};
use std::io::{BufReader, Write};
use std::os::unix::fs::FileExt;

use super::ports::settle;
pub use super::replacing::replace;
use super::{Answer, done, encode_rows, failure, name, parts, path};
use crate::structure::{integer, measure};
use crate::{Buffer, Storage, Value, console, fault, text};

pub fn get_lines(file: Value) -> Answer {
    let name = name(&file).ok_or_else(|| fault!("?invalid_name"))?;
    settle();
    let mut reader = BufReader::with_capacity(1 << 16, File::open(path(&name)).map_err(failure)?);
    let mut lines = Buffer::default();
    while let Some(line) = console::next_line(&mut reader).map_err(failure)? {
        lines.push(Value::string(line));
    }
    Ok(lines.into_list())
}

/// The name and the bytes to be written. All lines are checked before the file is touched.
fn name_and_lines(argument: &Value) -> Result<(Vec<u8>, Vec<u8>), Value> {
    let misuse = || fault!("?invalid arg to putfile");
    let [file, lines] = parts(argument).ok_or_else(misuse)?;
    let name = name(&file).ok_or_else(misuse)?;
    let mut bytes = Vec::new();
    if measure::is_text(&lines) && !lines.is_empty() {
        encode_rows(&lines, b"\n", &mut bytes);
    } else if lines.is_atom() || (lines.storage() != Storage::Boxed && !lines.is_empty()) {
        return Err(fault!("?second arg must be a list of lines"));
    } else {
        let encoded = lines.iter().try_for_each(|line| encode_rows(&line, b"\n", &mut bytes));
        encoded.ok_or_else(|| fault!("?invalid line in putfile"))?;
    }
    settle();
    Ok((name, bytes))
}

pub fn put_lines(argument: Value) -> Answer {
    let (name, bytes) = name_and_lines(&argument)?;
    replace(path(&name), &bytes).map_err(failure).and_then(|()| done())
}

pub fn append_lines(argument: Value) -> Answer {
    let (name, bytes) = name_and_lines(&argument)?;
    let mut file = File::options().append(true).create(true).open(path(&name)).map_err(failure)?;
    file.write_all(&bytes).map_err(failure).and_then(|()| done())
}

/// The size in bytes, or -1 if there is no such file.
pub fn length(file: Value) -> Answer {
    let name = name(&file).ok_or_else(|| fault!("?arg to filelength not a file name"))?;
    settle();
    Ok(Value::int(fs::metadata(path(&name)).map_or(-1, |metadata| metadata.len() as i64)))
}

fn natural(number: &Value) -> Option<u64> {
    u64::try_from(integer(number)?).ok()
}

fn offset(position: &Value) -> Result<u64, Value> {
    natural(position).ok_or_else(|| fault!("?position must be a nonnegative integer"))
}

/// Some bytes of a file, each as the character with that code.
pub fn read_field(argument: Value) -> Answer {
    let misuse = || fault!("?invalid arg to readfield");
    let [file, start, size] = parts(&argument).ok_or_else(misuse)?;
    let name = name(&file).ok_or_else(misuse)?;
    let start = offset(&start)?;
    let size = natural(&size).ok_or_else(|| fault!("?field length must be a nonnegative integer"))?;
    settle();
    let file = File::open(path(&name)).map_err(|_| fault!("?open failed in readfield"))?;
    if size > 0 && file.metadata().is_ok_and(|metadata| metadata.is_file() && start + size > metadata.len()) {
        return Err(fault!("?eof"));
    }
    let mut bytes = Buffer::filled(0u8, size as usize);
    file.read_exact_at(&mut bytes, start).map_err(failure)?;
    Ok(bytes.into_list())
}

/// Writes each character as one byte. One that does not fit a byte is written as UTF-8.
pub fn write_field(argument: Value) -> Answer {
    let [file, start, field] = parts(&argument).ok_or_else(|| fault!("?invalid arg to writefield"))?;
    let name = name(&file).ok_or_else(|| fault!("?invalid file name in writefield"))?;
    let start = offset(&start)?;
    let mut bytes = Vec::new();
    if measure::is_text(&field) {
        for code in field.iter().filter_map(|item| item.as_char()) {
            match u8::try_from(code) {
                Ok(byte) => bytes.push(byte),
                Err(_) => text::encode(code, &mut bytes),
            }
        }
    } else {
        bytes = field.text().ok_or_else(|| fault!("?field must be a string"))?;
    }
    settle();
    let file = File::options().write(true).create(true).truncate(false).open(path(&name)).map_err(failure)?;
    file.write_all_at(&bytes, start).map_err(failure).and_then(|()| done())
}

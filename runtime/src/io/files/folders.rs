//! Folders and the names of files: Q'Nial's NFILES extension. Each tells of success by a Boolean.

use std::os::unix::ffi::OsStringExt;
use std::{fs, io};

use super::ports::settle;
use super::{Answer, parts, path};
use crate::{Value, fault};

fn text(name: &Value) -> Result<Vec<u8>, Value> {
    name.text().ok_or_else(|| fault!("?args"))
}

fn success(outcome: io::Result<()>) -> Answer {
    Ok(Value::bool(outcome.is_ok()))
}

pub fn make(name: Value) -> Answer {
    success(fs::create_dir(path(&text(&name)?)))
}

pub fn remove(name: Value) -> Answer {
    success(fs::remove_dir(path(&text(&name)?)))
}

pub fn rename(names: Value) -> Answer {
    let [from, to] = parts(&names).ok_or_else(|| fault!("?args"))?;
    settle();
    success(fs::rename(path(&text(&from)?), path(&text(&to)?)))
}

/// Empty if there is no such file.
pub fn full_name(name: Value) -> Answer {
    Ok(Value::string(fs::canonicalize(path(&text(&name)?)).unwrap_or_default().into_os_string().into_vec()))
}

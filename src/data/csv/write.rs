//! Writing a table as UTF-8, with commas and decimal points.

use std::io::Write;
use std::path::Path;

use knarr_runtime::{Value, View, files, limits, picture};

use super::cells::needs_guard;
use crate::data::describe;

fn write_cell(cell: &Value, bytes: &mut Vec<u8>) -> Option<()> {
    let text = match cell.view() {
        View::Bool(truth) => return write!(bytes, "{truth}").ok(),
        View::Real(real) if real.is_nan() => return Some(()),
        View::Real(real) => return write!(bytes, "{real:?}").ok(),
        View::Int(int) => return write!(bytes, "{int}").ok(),
        View::Big(int) => return write!(bytes, "{int}").ok(),
        _ if cell.is_atom() => picture::plain_text(cell),
        _ => cell.text().filter(|_| cell.valence() == 1)?,
    };
    let text = String::from_utf8_lossy(&text);
    let guard = if needs_guard(&text) { "'" } else { "" };
    if text.contains([',', ';', '|', '\t', '"', '\n', '\r']) || text.trim() != text {
        write!(bytes, "\"{guard}{}\"", text.replace('"', "\"\"")).ok()
    } else {
        write!(bytes, "{guard}{text}").ok()
    }
}

/// `names` may be empty. Otherwise it has one for each of the columns, which are lists of one length.
pub fn write(path: &Path, names: &Value, columns: &Value) -> Result<(), String> {
    let columns: Vec<Value> = columns.iter().collect();
    let height = columns.first().map_or(0, Value::tally);
    if !names.is_empty() && names.tally() != columns.len() {
        return Err(format!("cannot be given {} names for {} columns", names.tally(), columns.len()));
    } else if let Some(odd) =
        columns.iter().position(|column| column.valence() != 1 || column.tally() != height)
    {
        return Err(format!("cannot be written: column {} is not a list of {height} items", odd + 1));
    }
    let mut bytes = Vec::new();
    for row in usize::from(names.is_empty())..=height {
        limits::check_stack();
        limits::check_memory(bytes.len());
        let start = bytes.len();
        for (number, column) in columns.iter().enumerate() {
            let cell = if row == 0 { names.item(number) } else { column.item(row - 1) };
            write_cell(&cell, &mut bytes).ok_or_else(|| {
                format!("cannot be written: column {} holds an array that is not a string", number + 1)
            })?;
            bytes.push(if number + 1 == columns.len() { b'\n' } else { b',' });
        }
        // A line with nothing but separators would be no row at all.
        if !columns.is_empty() && bytes.len() - start == columns.len() {
            bytes.splice(start..start, *b"\"\"");
        }
    }
    files::named::replace(path, &bytes).map_err(|error| format!("cannot be written: {}", describe(error)))
}

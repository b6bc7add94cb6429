//! Writing a table as UTF-8, with commas and decimal points, so that it reads back equal.

use std::borrow::Cow;
use std::fmt::Write;
use std::path::Path;

use knarr_runtime::{Storage, Value, View, files, limits, picture};

use super::Options;
use super::layout::{Layout, MARKERS};
use super::records::Row;
use crate::data::cells::{is_missing, is_number, needs_guard, resembles_values, truth};
use crate::data::describe;

/// `None` for a number, a Boolean, or an array that is not a string.
fn text_in(cell: &Value) -> Option<Cow<'static, str>> {
    let bytes = match cell.view() {
        View::Bool(_) | View::Real(_) | View::Int(_) | View::Big(_) => None,
        _ if cell.is_atom() => Some(picture::plain_text(cell)),
        _ => cell.text().filter(|_| cell.valence() == 1),
    };
    Some(String::from_utf8_lossy(&bytes?).into_owned().into())
}

/// How the cells of a column, or of the header, are written.
#[derive(Clone, Copy, Default)]
struct Style {
    /// Whether all its text gets an apostrophe, and whether quotes.
    is_guarded: bool,
    is_quoted: bool,
    /// Whether a NaN is written out, since nothing else would show that the column has numbers.
    spells_nan: bool,
}

impl Style {
    fn of_column(column: &Value) -> Self {
        let is_text = matches!(column.storage(), Storage::Boxed | Storage::Latin | Storage::Char);
        let texts: Option<Row> =
            is_text.then(|| column.iter().map(|cell| text_in(&cell)).collect()).flatten();
        let spells_nan = column.as_slice::<f64>().is_some_and(|reals| reals.iter().all(|real| real.is_nan()));
        Self { is_guarded: texts.is_some_and(|texts| resembles_values(&texts)), is_quoted: false, spells_nan }
    }

    fn of_names(names: &Value) -> Self {
        let is_value = |name: Cow<str>| {
            is_number(&name) || truth(&name).is_some() || !name.is_empty() && is_missing(&name)
        };
        Self { is_quoted: names.iter().filter_map(|name| text_in(&name)).any(is_value), ..Self::default() }
    }

    fn write(self, cell: &Value, out: &mut String) -> Option<()> {
        let text = match cell.view() {
            View::Bool(truth) => return write!(out, "{truth}").ok(),
            View::Real(real) if real.is_nan() && !self.spells_nan => return Some(()),
            View::Real(real) => return write!(out, "{real:?}").ok(),
            View::Int(int) => return write!(out, "{int}").ok(),
            View::Big(int) => return write!(out, "{int}").ok(),
            _ => text_in(cell)?,
        };
        let guard = if self.is_guarded || needs_guard(&text) { "'" } else { "" };
        let is_odd = text.contains([',', ';', '|', '\t', '"', '\n', '\r']) || text.trim() != text;
        if self.is_quoted || is_odd || text.starts_with('#') {
            write!(out, "\"{guard}{}\"", text.replace('"', "\"\"")).ok()
        } else {
            write!(out, "{guard}{text}").ok()
        }
    }
}

/// Whether a reader would find the separator, the header and the first row of data, which starts at `body`.
fn is_plain(text: &str, body: usize, names: usize, width: usize) -> bool {
    Layout::of(text, &Options::default()).is_ok_and(|layout| {
        (layout.separator, layout.names.len(), layout.width) == (b',', names, width)
            && layout.data.position() == body
    })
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
    let (heading, styles) = (Style::of_names(names), Vec::from_iter(columns.iter().map(Style::of_column)));
    let (mut text, mut body) = (String::new(), 0);
    for row in usize::from(names.is_empty())..=height {
        limits::check_stack();
        limits::check_memory(text.len());
        let start = text.len();
        for (number, column) in columns.iter().enumerate() {
            let (cell, style) =
                if row == 0 { (names.item(number), heading) } else { (column.item(row - 1), styles[number]) };
            style.write(&cell, &mut text).ok_or_else(|| {
                format!("cannot be written: column {} holds an array that is not a string", number + 1)
            })?;
            text.push(if number + 1 == columns.len() { '\n' } else { ',' });
        }
        // A line with nothing but separators would be no row at all.
        if !columns.is_empty() && text.len() - start == columns.len() {
            text.insert_str(start, "\"\"");
        }
        body = if row == 0 { text.len() } else { body };
    }
    // A last column with no name and nothing in it would pass for a separator at the end of each line.
    let is_blank = |cells: &Value| cells.iter().all(|cell| cell.is_empty());
    let ends_blank =
        columns.last().is_some_and(is_blank) && names.iter().last().is_none_or(|name| name.is_empty());
    if !text.is_empty() && (ends_blank || !is_plain(&text, body, names.tally(), columns.len())) {
        text.insert_str(0, &format!("{}\n", MARKERS[usize::from(!names.is_empty())]));
    }
    files::named::replace(path, text.as_bytes())
        .map_err(|error| format!("cannot be written: {}", describe(error)))
}

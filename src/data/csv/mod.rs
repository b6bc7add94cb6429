//! CSV files, as people save them. A table is its columns' names, and its columns.

mod layout;
mod records;
mod write;

use std::borrow::Cow;
use std::path::Path;

use knarr_runtime::{Value, limits};
pub use write::write;

use self::layout::Layout;
use self::records::Row;
use super::cells::{self, MARKS, Numbers};
use super::describe;
use crate::source::encoding;

/// What is otherwise found from the file.
#[derive(Default)]
pub struct Options {
    separator: Option<u8>,
    header: Option<bool>,
    decimal: Option<char>,
    all_text: bool,
}

impl Options {
    pub fn set(&mut self, word: &str) -> Result<(), String> {
        match &*word.to_ascii_lowercase() {
            "commas" => self.separator = Some(b','),
            "semicolons" => self.separator = Some(b';'),
            "tabs" => self.separator = Some(b'\t'),
            "blanks" => self.separator = Some(records::BLANKS),
            "header" => self.header = Some(true),
            "noheader" => self.header = Some(false),
            "decimalpoint" => self.decimal = Some('.'),
            "decimalcomma" => self.decimal = Some(','),
            "text" => self.all_text = true,
            _ => return Err(format!("cannot be read with the unknown option {word}")),
        }
        Ok(())
    }
}

/// Calls `visit` with the number and the content of each cell, a row at a time.
fn for_each_cell<'a>(layout: &Layout<'a>, mut visit: impl FnMut(usize, Cow<'a, str>)) -> Result<(), String> {
    let (mut records, mut row) = (layout.data.clone(), Row::new());
    while records.next(&mut row)? {
        limits::check_stack();
        let unnamed = |column: usize| layout.names.get(column).is_none_or(|name| name.is_empty());
        // A separator at the end of some lines does no harm.
        let is_whole = row.len() >= layout.width
            || (row.len() + 1 == layout.width && !layout.names.is_empty() && unnamed(row.len()));
        if !is_whole || row.iter().skip(layout.width).any(|cell| !cell.is_empty()) {
            return Err(format!(
                "has {} cells in line {}, where its table has {}",
                row.len(),
                records.line(),
                layout.width
            ));
        }
        row.resize(layout.width, "".into());
        row.drain(..).enumerate().for_each(|(column, cell)| visit(column, cell));
    }
    Ok(())
}

/// The pair of the list of names and the list of columns.
pub fn read(path: &Path, options: &Options) -> Result<Value, String> {
    limits::check_memory(path.metadata().map_or(0, |file| file.len() as usize));
    let bytes = std::fs::read(path).map_err(|error| format!("cannot be read: {}", describe(error)))?;
    let text = encoding::to_text(bytes);
    if text.contains('\0') {
        return Err("is not text: save it as CSV".into());
    }
    let layout = Layout::of(&text, options)?;
    let trusts_points =
        options.decimal.map_or(layout.separator != b';', |mark| mark == '.') && !options.all_text;
    table(&layout, options, trusts_points)
}

/// Most numbers are written as programs write them, and `trusts_points` tries that first. The other columns
/// take a second pass.
fn table(layout: &Layout, options: &Options, trusts_points: bool) -> Result<Value, String> {
    let mut plain: Vec<Option<Numbers>> =
        (0..layout.width).map(|_| trusts_points.then(Numbers::default)).collect();
    for_each_cell(layout, |column, cell| drop(plain[column].take_if(|numbers| !numbers.push(&cell))))?;
    let mut shown = [plain.iter().flatten().any(Numbers::has_fraction), false];
    let has_reals = plain.iter().flatten().any(Numbers::are_reals);
    let mut columns: Vec<Option<Value>> = plain.into_iter().map(|numbers| numbers?.into_list()).collect();
    let mut written: Vec<Row> = vec![Row::new(); layout.width];
    if columns.iter().any(Option::is_none) {
        for_each_cell(layout, |column, cell| {
            written[column].extend(columns[column].is_none().then_some(cell))
        })?;
    }

    let mut doubtful = Vec::new();
    for (number, (column, cells)) in
        columns.iter_mut().zip(&written).enumerate().filter(|(_, (it, _))| it.is_none())
    {
        // Between commas, dots part thousands only where a decimal comma says so.
        let is_likely =
            |mark| mark == '.' || layout.separator != b',' || cells.iter().any(|cell| cell.contains(','));
        let allowed =
            |mark| !options.all_text && options.decimal.map_or(is_likely(mark), |given| given == mark);
        match MARKS.map(|mark| allowed(mark).then(|| cells::numbers(cells, mark)?.into_list()).flatten()) {
            [None, None] => *column = Some(cells::others(cells, options.all_text)),
            [Some(one), Some(other)] if one != other => doubtful.push((number, [one, other])),
            [point, comma] => {
                let is_marked = cells.iter().any(|cell| cell.contains(MARKS));
                shown =
                    [shown[0] || (is_marked && comma.is_none()), shown[1] || (is_marked && point.is_none())];
                *column = point.or(comma);
            }
        }
    }
    // Beside decimal commas, a point may part thousands.
    if has_reals && shown[1] && layout.separator != b',' && options.decimal.is_none() {
        return table(layout, options, false);
    }
    for (number, [point, comma]) in doubtful {
        columns[number] = Some(match shown {
            [true, false] => point,
            [false, true] => comma,
            _ => {
                let example =
                    written[number].iter().find(|cell| cell.contains(MARKS)).map_or("", |cell| cell);
                return Err(format!(
                    "is ambiguous: {example} in column {} may have a fraction or thousands; add \"decimalpoint or \"decimalcomma",
                    number + 1
                ));
            }
        });
    }

    let mut names = layout.names.clone();
    let is_void = |column: usize| {
        !layout.is_marked
            && !written[column].is_empty()
            && written[column].iter().chain(layout.names.get(column)).all(|cell| cell.is_empty())
    };
    columns.truncate((0..layout.width).rfind(|&column| !is_void(column)).map_or(0, |last| last + 1));
    names.resize(if names.is_empty() { 0 } else { columns.len() }, "".into());
    Ok(Value::pair(
        names.iter().map(|name| cells::text_of(name)).collect(),
        columns.into_iter().flatten().collect(),
    ))
}

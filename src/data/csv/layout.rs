//! Finding the separator, the header and the first row of data.

use std::borrow::Cow;

use super::Options;
use super::cells::is_number;
use super::records::{Records, Row};

/// In the order in which they are believed: a comma may be a decimal mark, or part of a sentence.
const SEPARATORS: [u8; 4] = *b"\t;|,";
const SAMPLE_ROWS: usize = 200;

pub struct Layout<'a> {
    pub separator: u8,
    /// Empty if there is no header.
    pub names: Row<'a>,
    pub width: usize,
    /// Stands before the first row of data.
    pub data: Records<'a>,
}

/// The first rows, as one separator cuts them. With each go the records as they stood before it.
struct Sample<'a> {
    separator: u8,
    rows: Vec<(Row<'a>, Records<'a>)>,
    /// The commonest number of cells, and the first row that has no fewer.
    width: usize,
    first: usize,
    problem: Option<String>,
}

impl<'a> Sample<'a> {
    fn new(text: &'a str, separator: u8, skipped: usize) -> Self {
        let (mut records, mut rows, mut problem) = (Records::new(text, separator), Vec::new(), None);
        while rows.len() < SAMPLE_ROWS {
            let (mut row, before) = (Row::new(), records.clone());
            if !records.next(&mut row).unwrap_or_else(|error| problem.replace(error).is_some()) {
                break;
            }
            rows.push((row, before));
        }
        rows.drain(..skipped.min(rows.len()));
        let widths = || rows.iter().map(|(row, _)| row.len());
        let width = widths()
            .max_by_key(|&width| (widths().filter(|&other| other == width).count(), width))
            .unwrap_or(0);
        let first = widths().position(|own| own >= width || (own > 1 && own + 1 == width)).unwrap_or(0);
        Self { separator, rows, width, first, problem }
    }

    /// The least is the most convincing.
    fn doubt(&self) -> impl Ord + use<> {
        let is_ragged = self.rows.iter().skip(self.first + 1).any(|(row, _)| row.len() != self.width);
        (self.width < 2 && self.problem.is_none(), self.problem.is_some(), is_ragged, self.first)
    }
}

fn filled(row: &Row) -> usize {
    row.iter().filter(|cell| !cell.is_empty()).count()
}

fn is_word(cell: &str) -> bool {
    !is_number(cell) && !super::cells::is_missing(cell)
}

fn has_word_above_numbers(rows: &[(Row, Records)]) -> bool {
    let [(first, _), others @ ..] = rows else { return false };
    let has_no_word =
        |column: usize| others.iter().all(|(row, _)| row.get(column).is_none_or(|it| !is_word(it)));
    !others.is_empty() && first.iter().enumerate().any(|(column, cell)| is_word(cell) && has_no_word(column))
}

/// Whether the first row names the columns: it has no number, or has a word above numbers.
fn starts_with_header(rows: &[(Row, Records)]) -> bool {
    rows.first().is_some_and(|(first, _)| !first.iter().any(|cell| is_number(cell)))
        || has_word_above_numbers(rows)
}

/// Whether the first row looks like units, or more of a header. As data it would turn numbers into text.
fn continues_header(rows: &[(Row, Records)]) -> bool {
    let [(first, _), others @ ..] = rows else { return false };
    let has_numbers =
        |column: usize| others.iter().all(|(row, _)| row.get(column).is_some_and(|it| is_number(it)));
    others.len() > 1
        && !first.iter().any(|cell| is_number(cell))
        && first.iter().enumerate().any(|(column, cell)| is_word(cell) && has_numbers(column))
}

/// Whether a first row that has a number stands above a row of names for numbers.
fn has_header_second(rows: &[(Row, Records)]) -> bool {
    rows.get(1).is_some_and(|(second, _)| second.iter().all(|cell| is_word(cell)))
        && has_word_above_numbers(&rows[1..])
}

/// Whether every row of one column has as many blanks, and some read as numbers with thousands.
fn is_parted_by_blanks(rows: &[(Row, Records)]) -> bool {
    let words = |(row, _): &(Row, Records)| row[0].split(' ').count();
    rows.iter().all(|row| words(row) > 1 && words(row) == words(&rows[0]))
        && rows.iter().any(|(row, _)| is_number(&row[0]))
}

/// Whether the same two neighbours are digits in every row, of a file that has none of R's quotes.
fn may_hold_decimal_commas(text: &str, rows: &[(Row, Records)]) -> bool {
    let is_digits = |cell: Option<&Cow<str>>| cell.is_some_and(|cell| cell.parse::<i128>().is_ok());
    let is_pair =
        |column| rows.iter().all(|(row, _)| is_digits(row.get(column)) && is_digits(row.get(column + 1)));
    !text.starts_with('"') && rows.first().is_some_and(|(row, _)| (0..row.len()).any(is_pair))
}

impl<'a> Layout<'a> {
    pub fn of(text: &'a str, options: &Options) -> Result<Self, String> {
        // Excel's way of naming the separator.
        let named = text.lines().next().and_then(|line| match line.trim_matches('"').as_bytes() {
            [b's', b'e', b'p', b'=', separator] => Some(*separator),
            _ => None,
        });
        let given = options.separator.or(named);
        let candidates = given.as_ref().map_or(&SEPARATORS[..], std::slice::from_ref);
        let samples =
            candidates.iter().map(|&separator| Sample::new(text, separator, named.is_some().into()));
        let samples: Vec<Sample> = samples.collect();
        // With one column, every separator gives the same cells, but only a comma leaves `1.234` in no doubt.
        let best = samples.iter().min_by_key(|it| (it.doubt(), it.width < 2 && it.separator != b','));
        let Sample { separator, ref rows, width, mut first, ref problem } =
            *best.expect("there is a candidate");
        problem.clone().map_or(Ok(()), Err)?;

        // A spreadsheet fills a title's row out with empty cells.
        let is_title =
            |row: &Row| (width > 1 && filled(row) == 1 && !row[0].is_empty()) || row[0].starts_with("# ");
        let titles = rows[first..].iter().take_while(|(row, _)| is_title(row)).count();
        let below = &rows[first + titles..];
        if titles > 0 && options.header != Some(false) && starts_with_header(below) {
            if width > 2 || rows[first].0[0].starts_with("# ") || has_word_above_numbers(below) {
                first += titles;
            } else if options.header.is_none() {
                return Err("is ambiguous: its first row may be a title, or a header with one name; \
                            remove it, or add \"header"
                    .into());
            }
        }
        let has_header =
            options.header.unwrap_or_else(|| starts_with_header(&rows[first..])) && !rows.is_empty();
        let Some((top, mut data)) = rows.get(first).cloned() else {
            return Ok(Self { separator, names: Row::new(), width: 0, data: Records::new("", separator) });
        };
        if has_header {
            data.next(&mut Row::new())?;
            if options.header.is_none() && !options.all_text && continues_header(&rows[first + 1..]) {
                data.next(&mut Row::new())?;
                return Err(format!(
                    "is ambiguous: line {} has only words, above numbers; remove it if it is a second header, or \
                     add \"header if it is data",
                    data.line()
                ));
            }
        } else if first > 0 && options.header.is_none() {
            data.next(&mut Row::new())?;
            return Err(format!(
                "is ambiguous: line {} has more cells than the one before it, and is no header; add \"semicolons if \
                 its commas are decimal marks, or \"noheader if it follows a title",
                data.line()
            ));
        } else if options.header.is_none() && has_header_second(&rows[first..]) {
            return Err(
                "is ambiguous: its first row may be a title above a header; remove it, or add \"noheader"
                    .into(),
            );
        }
        if width == 1 && given.is_none() && !options.all_text && is_parted_by_blanks(rows) {
            return Err("is ambiguous: its blanks may part columns, or thousands; save it with commas, or add \"commas \
                        if it has one column".into());
        }
        let mut names = if has_header { top } else { Row::new() };
        // R gives the column of row names no heading.
        let fills_last = |(row, _): &(Row, Records)| row.get(width - 1).is_some_and(|cell| !cell.is_empty());
        if has_header && names.len() + 1 == width && rows[first + 1..].iter().all(fills_last) {
            if separator == b','
                && options.header.is_none()
                && may_hold_decimal_commas(text, &rows[first + 1..])
            {
                return Err("is ambiguous: its rows have one more cell than its header, and may hold decimal commas; \
                            put such numbers in quotes, or add \"header if the first column has no name".into());
            }
            names.insert(0, "".into());
        }
        Ok(Self { separator, width: width.max(names.len()), names, data })
    }
}

//! Finding the separator, the header and the first row of data.

use std::borrow::Cow;

use super::Options;
use super::records::{BLANKS, Records, Row};
use crate::data::cells::{is_missing, is_number, truth};

/// In the order in which they are believed: a comma may be a decimal mark, or part of a sentence.
const SEPARATORS: [u8; 4] = *b"\t;|,";
const SAMPLE_ROWS: usize = 200;
/// First lines that leave no doubt: the separator is a comma, and the next row is data, or is the header.
pub const MARKERS: [&str; 2] = ["# no header", "# header"];

pub struct Layout<'a> {
    pub separator: u8,
    /// Empty if there is no header.
    pub names: Row<'a>,
    pub width: usize,
    /// Stands before the first row of data.
    pub data: Records<'a>,
    /// Whether the file starts with one of the [`MARKERS`].
    pub is_marked: bool,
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
    !is_number(cell) && !is_missing(cell)
}

/// Whether a cell of the first row is a number, or is a Boolean above Booleans.
fn is_datum(rows: &[(Row, Records)], column: usize) -> bool {
    let cells = || rows.iter().filter_map(|(row, _)| row.get(column));
    cells().next().is_some_and(|top| {
        is_number(top) || truth(top).is_some() && cells().all(|it| truth(it).is_some() || is_missing(it))
    })
}

/// Whether the cells count from zero, as pandas names columns that have no names.
fn are_positions(cells: &[Cow<str>]) -> bool {
    !cells.is_empty() && cells.iter().enumerate().all(|(position, cell)| *cell == position.to_string())
}

/// Whether only the first row is in quotes, which shows that its numbers are names.
fn has_quoted_names(rows: &[(Row, Records)]) -> bool {
    let quoted = |(_, before): &(Row, Records)| {
        let mut after = before.clone();
        after.next(&mut Row::new()).map_or(0, |_| after.quoted)
    };
    let [first, second, ..] = rows else { return false };
    quoted(first) == first.0.len() && quoted(second) == 0 && second.0.iter().any(|cell| is_number(cell))
}

fn has_word_above_numbers(rows: &[(Row, Records)]) -> bool {
    let [(first, _), others @ ..] = rows else { return false };
    let has_no_word =
        |column: usize| others.iter().all(|(row, _)| row.get(column).is_none_or(|it| !is_word(it)));
    !others.is_empty()
        && first
            .iter()
            .enumerate()
            .any(|(column, cell)| is_word(cell) && has_no_word(column) && !is_datum(rows, column))
}

/// Whether the first row names the columns: it has words and no datum, or has a word above numbers.
fn starts_with_header(rows: &[(Row, Records)]) -> bool {
    let Some((first, _)) = rows.first() else { return false };
    let has_only_names =
        first.iter().any(|cell| is_word(cell)) && !(0..first.len()).any(|it| is_datum(rows, it));
    let names_after_index = first[0].is_empty()
        && are_positions(&first[1..])
        && are_positions(&Row::from_iter(rows[1..].iter().map(|(row, _)| row[0].clone())));
    has_only_names || names_after_index || has_word_above_numbers(rows) || has_quoted_names(rows)
}

/// Whether the first row is `0,1,2`, above cells that all have a point.
fn may_name_positions(rows: &[(Row, Records)]) -> bool {
    let [(first, _), others @ ..] = rows else { return false };
    let cells = || others.iter().flat_map(|(row, _)| row).filter(|cell| !is_missing(cell));
    first.len() > 2
        && are_positions(first)
        && cells().next().is_some()
        && cells().all(|cell| cell.contains('.'))
}

/// Whether blanks part rows of as many plain numbers, below any comments and a header, and none could be thousands.
fn is_table_of_blanks(sample: &Sample) -> bool {
    let rows: Vec<&Row> =
        sample.rows.iter().filter(|(_, before)| !before.is_at_comment()).map(|(row, _)| row).collect();
    let is_plain = |cell: &Cow<str>| cell.parse::<f64>().is_ok() || is_missing(cell);
    let data = &rows[usize::from(rows.first().is_some_and(|top| !top.iter().any(is_plain)))..];
    let width = data.first().map_or(0, |row| row.len());
    sample.problem.is_none()
        && width > 1
        && rows.iter().all(|row| row.len() == width)
        && data.iter().all(|row| row.iter().all(is_plain) && !is_number(&row.join(" ")))
}

/// Whether the first row looks like units, or more of a header. As data it would turn numbers into text.
fn continues_header(rows: &[(Row, Records)]) -> bool {
    let [(first, _), others @ ..] = rows else { return false };
    let has_numbers =
        |column: usize| others.iter().all(|(row, _)| row.get(column).is_some_and(|it| is_number(it)));
    others.len() > 1
        && !(0..first.len()).any(|column| is_datum(rows, column))
        && first.iter().enumerate().any(|(column, cell)| is_word(cell) && has_numbers(column))
}

/// Whether a first row that has a number stands above a row of names for numbers.
fn has_header_second(rows: &[(Row, Records)]) -> bool {
    rows.get(1).is_some_and(|(second, _)| second.iter().all(|cell| is_word(cell) && truth(cell).is_none()))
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
    fn as_marked(text: &'a str, has_header: bool) -> Result<Self, String> {
        let (mut data, mut top) = (Records::new(text, b','), Row::new());
        data.next(&mut Row::new())?;
        let mut after = data.clone();
        after.next(&mut top)?;
        let width = top.len();
        let (names, data) = if has_header { (top, after) } else { (Row::new(), data) };
        Ok(Self { separator: b',', names, width, data, is_marked: true })
    }

    fn empty(separator: u8) -> Self {
        Self { separator, names: Row::new(), width: 0, data: Records::new("", separator), is_marked: false }
    }

    /// NumPy writes the names, if there are any, in the last comment.
    fn of_blanks(Sample { rows, problem, .. }: Sample<'a>, options: &Options) -> Result<Self, String> {
        problem.map_or(Ok(()), Err)?;
        let (comments, rows) =
            rows.split_at(rows.iter().take_while(|(_, before)| before.is_at_comment()).count());
        let Some((top, mut data)) = rows.first().cloned() else {
            return Ok(Self::empty(BLANKS));
        };
        let width = top.len();
        let names = match comments.last() {
            _ if options.header.unwrap_or_else(|| starts_with_header(rows)) => {
                data.next(&mut Row::new()).map(|_| top)?
            }
            Some((comment, _))
                if options.header.is_none() && comment[0] == "#" && comment.len() == width + 1 =>
            {
                comment[1..].into()
            }
            _ => Row::new(),
        };
        Ok(Self { separator: BLANKS, names, width, data, is_marked: false })
    }

    pub fn of(text: &'a str, options: &Options) -> Result<Self, String> {
        if let Some(marker) = MARKERS.iter().position(|&marker| text.lines().next() == Some(marker))
            && options.header.is_none()
            && options.separator.is_none_or(|it| it == b',')
        {
            return Self::as_marked(text, marker == 1);
        }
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
        let (best, by_blanks) = (best.expect("there is a candidate"), Sample::new(text, BLANKS, 0));
        if given == Some(BLANKS) || given.is_none() && best.width < 2 && is_table_of_blanks(&by_blanks) {
            return Self::of_blanks(by_blanks, options);
        }
        let Sample { separator, ref rows, width, mut first, ref problem } = *best;
        problem.clone().map_or(Ok(()), Err)?;
        let is_one_column =
            || samples.iter().any(|it| it.separator == b',' && it.width == 1 && it.problem.is_none());
        let has_lone_name = rows
            .first()
            .is_some_and(|(top, before)| top.len() == 1 && !top[0].contains(' ') && !before.is_at_comment());
        if given.is_none()
            && b"|;".contains(&separator)
            && has_lone_name
            && is_one_column()
            && rows.iter().skip(1).all(|(row, _)| row.iter().all(|cell| !is_number(cell)))
        {
            return Err(format!(
                "is ambiguous: its `{}` may part columns below a title, or be text; add \"commas if it has one column, or \
                 else remove the title",
                char::from(separator)
            ));
        }
        let comments = rows.iter().take_while(|(_, before)| before.is_at_comment()).count();

        // A spreadsheet fills a title's row out with empty cells.
        let is_remark = |at: usize| {
            let (row, before) = &rows[at];
            // Prose has a blank after its commas, and a header has none.
            let is_prose = width < 2 || before.next_line().contains(&format!("{} ", char::from(separator)));
            let has_header_below = at + 1 < comments || has_word_above_numbers(&rows[at + 1..]);
            before.is_at_comment()
                && row[0].starts_with("# ")
                && (is_prose || row.len() != width || has_header_below)
        };
        let is_title = |&at: &usize| {
            (width > 1 && filled(&rows[at].0) == 1 && !rows[at].0[0].is_empty()) || is_remark(at)
        };
        let titles = (first..rows.len()).take_while(is_title).count();
        let below = &rows[first + titles..];
        if titles > 0 && options.header != Some(false) && starts_with_header(below) {
            if width > 2 || is_remark(first) || has_word_above_numbers(below) {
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
            return Ok(Self::empty(separator));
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
        } else if options.header.is_none() && may_name_positions(&rows[first..]) {
            return Err(
                "is ambiguous: its first row may number the columns; add \"header or \"noheader".into()
            );
        } else if first > comments && options.header.is_none() {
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
            return Err("is ambiguous: its blanks may part columns, or thousands; add \"blanks, or \"commas if it has \
                        one column".into());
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
        Ok(Self { separator, width: width.max(names.len()), names, data, is_marked: false })
    }
}

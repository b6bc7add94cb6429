//! What the cells of a column mean. Tables and edge lists follow the same rules.

use std::borrow::Cow;

use knarr_runtime::{Buffer, Value};

/// The decimal marks.
pub const MARKS: [char; 2] = ['.', ','];

/// What a spreadsheet would take for the start of a formula.
const FORMULA_SIGNS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Whether text needs an apostrophe before it to stay text. Text that has one already needs another.
pub fn needs_guard(text: &str) -> bool {
    text.trim_start_matches('\'').trim_start_matches(' ').starts_with(FORMULA_SIGNS)
}

pub fn text_of(cell: &str) -> Value {
    Value::string(cell.strip_prefix('\'').filter(|text| needs_guard(text)).unwrap_or(cell))
}

pub fn is_missing(cell: &str) -> bool {
    ["", "NA", "N/A", "#N/A", "NaN", "NULL"].iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a real holds this integer.
fn is_exact(int: i64) -> bool {
    int as f64 as i128 == i128::from(int)
}

/// The numbers of a column: integers, until one is not.
pub enum Numbers {
    Ints(Buffer<i64>),
    Reals(Buffer<f64>),
}

impl Default for Numbers {
    fn default() -> Self {
        Self::Ints(Buffer::default())
    }
}

impl Numbers {
    /// Adds a number that is written as programs write them. False for anything else, and for
    /// a code whose digits would be lost: `007`, or an integer too long for its column.
    #[inline]
    pub fn push(&mut self, cell: &str) -> bool {
        let digits = cell.strip_prefix(['-', '+']).unwrap_or(cell).as_bytes();
        let is_whole = !digits.is_empty() && digits.iter().all(u8::is_ascii_digit);
        match (&mut *self, digits) {
            (_, [b'0', b'0'..=b'9', ..]) => false,
            (Self::Ints(ints), _) if is_whole => cell.parse().map(|int| ints.push(int)).is_ok(),
            (_, _) => match cell.parse().ok().or_else(|| is_missing(cell).then_some(f64::NAN)) {
                Some(real) if !is_whole || cell.parse().is_ok_and(is_exact) => self.push_real(real),
                _ => false,
            },
        }
    }

    fn push_real(&mut self, real: f64) -> bool {
        match self {
            Self::Reals(reals) => reals.push(real),
            Self::Ints(ints) if !ints.iter().copied().all(is_exact) => return false,
            Self::Ints(ints) => {
                *self = Self::Reals(ints.iter().map(|&int| int as f64).chain([real]).collect())
            }
        }
        true
    }

    pub fn are_reals(&self) -> bool {
        matches!(self, Self::Reals(_))
    }

    /// Whether one of them has a fraction, and so showed which mark is the decimal one.
    pub fn has_fraction(&self) -> bool {
        matches!(self, Self::Reals(reals) if reals.iter().any(|real| real.fract().abs() > 0.0))
    }

    /// `None` if every one is missing.
    pub fn into_list(self) -> Option<Value> {
        match self {
            Self::Ints(ints) => Some(ints.into_list()),
            Self::Reals(reals) => reals.iter().any(|real| !real.is_nan()).then(|| reals.into_list()),
        }
    }
}

/// A number as programs write it, from one with this decimal mark, and perhaps with its thousands apart.
pub fn respelt(cell: &str, decimal: char) -> Option<String> {
    let cell = cell.replace('\u{2212}', "-");
    let (whole, fraction) =
        cell.split_once(decimal).map_or((&cell[..], None), |(whole, rest)| (whole, Some(rest)));
    let digits = whole.trim_start_matches(['-', '+']);
    let groups: Vec<&str> = digits.split(['.', ',', ' ', '\'', '\u{A0}', '\u{202F}', '\u{2019}']).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups.iter().flat_map(|group| group.bytes()).all(|byte| byte.is_ascii_digit())
        && groups[1..].iter().all(|group| group.len() == 3);
    let is_address = digits.matches('.').count() == 3
        && fraction.is_none()
        && groups.iter().all(|it| it.parse::<u8>().is_ok());
    let fraction = fraction.map(|fraction| format!(".{fraction}")).unwrap_or_default();
    (groups.len() == 1 || (is_grouped && !is_address))
        .then(|| [&whole[..whole.len() - digits.len()], &groups.concat(), &fraction].concat())
}

/// The cells as numbers with this decimal mark, if all are.
pub fn numbers(cells: &[Cow<str>], decimal: char) -> Option<Numbers> {
    let mut numbers = Numbers::default();
    cells
        .iter()
        .all(|cell| respelt(cell, decimal).is_some_and(|plain| numbers.push(&plain)))
        .then_some(numbers)
}

pub fn is_number(cell: &str) -> bool {
    !is_missing(cell) && MARKS.into_iter().any(|mark| numbers(&[cell.into()], mark).is_some())
}

pub fn truth(cell: &str) -> Option<bool> {
    ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(cell)).map(|position| position == 1)
}

/// Whether a column would be read as numbers or Booleans, but for any apostrophes before its cells.
/// As text it then needs one more before each.
pub fn resembles_values(cells: &[Cow<str>]) -> bool {
    let bare = || cells.iter().map(|cell| cell.trim_start_matches('\''));
    let has_value = bare().any(|cell| !is_missing(cell) || is_nan(cell));
    has_value
        && (bare().all(|cell| truth(cell).is_some())
            || bare().all(|cell| is_missing(cell) || is_number(cell)))
}

fn is_nan(cell: &str) -> bool {
    cell.eq_ignore_ascii_case("nan")
}

/// A column that has no number: Booleans, NaNs, or else strings.
pub fn others(cells: &[Cow<str>], all_text: bool) -> Value {
    let truths: Option<Value> = cells.iter().map(|cell| truth(cell).map(Value::bool)).collect();
    match truths {
        Some(truths) => truths,
        None if !all_text && cells.iter().all(|cell| is_nan(cell)) => {
            Buffer::filled(f64::NAN, cells.len()).into_list()
        }
        None if cells.iter().all(|cell| cell.starts_with('\'')) && resembles_values(cells) => {
            cells.iter().map(|cell| Value::string(&cell[1..])).collect()
        }
        None => cells.iter().map(|cell| text_of(cell)).collect(),
    }
}

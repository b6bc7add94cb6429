//! What the cells of a column mean.

use std::borrow::Cow;

use knarr_runtime::{Buffer, Value};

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
    cell.bytes().any(|byte| byte.is_ascii_digit())
        && ['.', ','].into_iter().any(|mark| numbers(&[cell.into()], mark).is_some())
}

/// A column that is not of numbers: Booleans, or else strings.
pub fn others(cells: &[Cow<str>]) -> Value {
    let truth = |cell: &Cow<str>| ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(cell));
    let truths: Option<Value> = cells.iter().map(|cell| Some(Value::bool(truth(cell)? == 1))).collect();
    truths.unwrap_or_else(|| cells.iter().map(|cell| text_of(cell)).collect())
}

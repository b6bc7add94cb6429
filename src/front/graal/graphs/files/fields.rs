//! Lines, the fields in them, and the numbers in those.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::{Malformed, malformed};
use crate::data::cells;
use knarr_runtime::{Tag, limits};

pub type Fields<'a> = SmallVec<[Cow<'a, [u8]>; 6]>;

/// The lines that are not blank, each with its number.
pub fn lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> + Clone {
    let numbered = (1..).zip(text.split(|&byte| byte == b'\n')).inspect(|_| limits::check_stack());
    numbered.filter(|(_, line)| !line.trim_ascii().is_empty())
}

/// Splits at a separator, or with none, at blanks. A field in double quotes may hold either.
/// Empty fields at the end, as spreadsheets leave them, are dropped.
pub fn split(line: &[u8], separator: Option<u8>, number: usize) -> Result<Fields<'_>, Malformed> {
    let ends_field = |byte: &u8| separator.map_or(byte.is_ascii_whitespace(), |separator| *byte == separator);
    let is_padding = |byte: &&u8| byte.is_ascii_whitespace() && Some(**byte) != separator;
    let (mut fields, mut rest) = (Fields::new(), line);
    loop {
        rest = &rest[rest.iter().take_while(is_padding).count()..];
        let quoted = match rest {
            [] => break,
            [b'"', inside @ ..] => {
                Some(unquote(inside).map_or_else(|| malformed(number, "a quote is not closed"), Ok)?)
            }
            _ => None,
        };
        rest = quoted.as_ref().map_or(rest, |(_, after)| after);
        let (plain, after) = rest.split_at(rest.iter().position(ends_field).unwrap_or(rest.len()));
        fields.push(match quoted {
            Some((field, _)) if plain.trim_ascii().is_empty() => field.into(),
            Some(_) => return malformed(number, "there is text after a closing quote"),
            None => plain.trim_ascii().into(),
        });
        rest = after.get(1..).unwrap_or_default();
    }
    while fields.last().is_some_and(|field| field.is_empty()) {
        fields.pop();
    }
    Ok(fields)
}

/// The field, in which a doubled quote stands for one, and what follows its closing quote.
fn unquote(mut text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let mut field = Vec::new();
    loop {
        let end = text.iter().position(|&byte| byte == b'"')?;
        field.extend_from_slice(&text[..end]);
        match &text[end + 1..] {
            [b'"', rest @ ..] => text = rest,
            rest => return Some((field, rest)),
        }
        field.push(b'"');
    }
}

pub fn shown(field: &[u8]) -> String {
    format!("`{:.60}`", String::from_utf8_lossy(field))
}

#[inline]
pub fn integer(field: &[u8]) -> Option<i64> {
    if (1..=18).contains(&field.len()) && field.iter().all(u8::is_ascii_digit) {
        return Some(field.iter().fold(0, |number, digit| number * 10 + i64::from(digit - b'0')));
    }
    str::from_utf8(field).ok()?.parse().ok()
}

pub fn real(field: &[u8]) -> Option<f64> {
    str::from_utf8(field).ok()?.parse().ok().filter(|real: &f64| real.is_finite())
}

/// A number with this decimal mark, and perhaps with its thousands apart.
pub fn marked(field: &[u8], mark: char) -> Option<f64> {
    let plain = (mark == '.').then(|| real(field)).flatten();
    plain.or_else(|| real(cells::respelt(str::from_utf8(field).ok()?, mark)?.as_bytes()))
}

/// What is inside `np.float64(2.5)` and its kin, as NetworkX writes NumPy's numbers.
pub fn unwrapped(field: &[u8]) -> &[u8] {
    let call = field.strip_prefix(b"np.").and_then(|call| call.strip_suffix(b")"));
    call.and_then(|call| call.splitn(2, |&byte| byte == b'(').nth(1)).unwrap_or(field)
}

/// The integer that a real stands for, as `2.0` does.
pub fn whole(field: &[u8]) -> Option<i64> {
    real(field)
        .filter(|real| real.fract() == 0.0 && real.abs() < 9e15 && field.contains(&b'.'))
        .map(|real| real as i64)
}

/// The bits of a weight for a property with this tag. An arc with no weight weighs 1.
pub fn weight(field: Option<&[u8]>, tag: Tag, mark: char, line: usize) -> Result<i64, Malformed> {
    let field = field.unwrap_or(b"1");
    // One decimal comma is unmistakable, whatever the mark.
    match (tag, integer(field), marked(field, mark).or_else(|| marked(field, ','))) {
        (Tag::Real, _, Some(real)) => Ok(real.to_bits() as i64),
        (_, Some(whole), _) => Ok(whole),
        (_, _, Some(real)) if real.fract() == 0.0 && real.abs() < 9e15 => Ok(real as i64),
        (_, _, Some(_)) => malformed(line, format!("the weight {} needs a real property", shown(field))),
        _ => malformed(line, format!("the weight {} is not a number such as 12 or 2.5", shown(field))),
    }
}

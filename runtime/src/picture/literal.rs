//! Values as Nial text that gives them back.

use std::sync::LazyLock;

use super::RealFormat;
use crate::structure::measure;
use crate::{Items, Symbol, Value, View, limits, text};

/// The longest string or bit string that is written in one piece.
const LONGEST_PIECE: usize = 68;
/// The longest phrase or fault that is written as a literal.
const LONGEST_SYMBOL: usize = 69;

/// Seventeen digits tell any two reals apart.
static EXACT: LazyLock<RealFormat> = LazyLock::new(|| RealFormat::new(b"%.17g"));

/// The text of an expression whose value is `value`, as UTF-8.
pub fn display(value: &Value) -> Vec<u8> {
    let mut out = Vec::new();
    write_value(value, &mut out);
    out
}

/// Adds an atom as it prints with no decoration.
pub(super) fn write_plain(atom: &Value, format: &RealFormat, out: &mut Vec<u8>) {
    match atom.view() {
        View::Bool(truth) => out.push(if truth { b'l' } else { b'o' }),
        View::Int(number) => write_integer(number, out),
        View::Big(number) => out.extend_from_slice(number.to_string().as_bytes()),
        View::Rational(number) => out.extend_from_slice(number.spelled('r').as_bytes()),
        View::Real(number) => format.write(number, out),
        View::Char(code) => text::encode(code, out),
        View::Phrase(symbol) | View::Fault(symbol) => out.extend_from_slice(symbol.bytes()),
        View::Array | View::Opaque => out.push(b'?'),
    }
}

fn write_integer(number: i64, out: &mut Vec<u8>) {
    if number < 0 {
        out.push(b'-');
    }
    let (start, mut rest) = (out.len(), number.unsigned_abs());
    loop {
        out.push(b'0' + (rest % 10) as u8);
        rest /= 10;
        if rest == 0 {
            return out[start..].reverse();
        }
    }
}

/// Adds an atom in a form that shows its kind.
pub(super) fn write_marked(atom: &Value, format: &RealFormat, out: &mut Vec<u8>) {
    match atom.view() {
        View::Char(code) if is_control(code) => out.extend_from_slice(format!("(char {code})").as_bytes()),
        View::Char(code) => {
            out.push(b'`');
            text::encode(code, out);
        }
        View::Phrase(symbol) if symbol.bytes().is_empty() => out.extend_from_slice(b"\" "),
        View::Phrase(symbol) => write_symbol(symbol, b'"', ["(phrase ", ")"], out),
        View::Fault(symbol) if symbol.bytes().is_empty() => out.extend_from_slice(b"? "),
        View::Fault(symbol) => write_symbol(symbol, b'?', ["( fault ", " )"], out),
        _ => write_plain(atom, format, out),
    }
}

pub(super) fn is_control(code: u32) -> bool {
    code < 32
}

fn write_symbol(symbol: Symbol, mark: u8, [open, close]: [&str; 2], out: &mut Vec<u8>) {
    let bytes = symbol.bytes();
    if bytes.len() <= LONGEST_SYMBOL && !bytes.iter().any(|byte| b" ()[]{}#,;".contains(byte)) {
        out.push(mark);
        out.extend_from_slice(bytes);
    } else {
        out.extend_from_slice(open.as_bytes());
        write_string(text::decode(bytes).collect(), out);
        out.extend_from_slice(close.as_bytes());
    }
}

fn write_string(codes: Vec<u32>, out: &mut Vec<u8>) {
    const QUOTE: u32 = b'\'' as u32;
    let is_long = codes.len() + codes.iter().filter(|&&code| code == QUOTE).count() > LONGEST_PIECE;
    // The first piece leaves room for the word before it.
    let (opening, mut room) = if is_long { ("link '", 62) } else { ("'", LONGEST_PIECE as isize) };
    out.extend_from_slice(opening.as_bytes());
    for code in codes {
        if room <= 0 {
            out.extend_from_slice(b"' '");
            room = 67;
        }
        for _ in 0..if code == QUOTE { 2 } else { 1 } {
            text::encode(code, out);
            room -= 1;
        }
    }
    out.push(b'\'');
}

fn write_separated<T>(
    items: impl Iterator<Item = T>,
    separator: u8,
    out: &mut Vec<u8>,
    write: impl Fn(T, &mut Vec<u8>),
) {
    for (number, item) in items.enumerate() {
        if number > 0 {
            out.push(separator);
        }
        write(item, out);
    }
}

fn write_value(value: &Value, out: &mut Vec<u8>) {
    if value.is_atom() {
        return write_marked(value, &EXACT, out);
    }
    limits::check_stack();
    limits::check_memory(2 * out.len() + value.tally());
    let is_list = value.valence() == 1;
    let is_text = measure::is_text(value) && !value.is_empty();
    let string = is_text.then(|| value.iter().map(|item| item.bits() as u32).collect::<Vec<_>>());
    let has_control = string.iter().flatten().any(|&code| is_control(code));
    // Q'Nial gives the shape twice for a table with a control character, which does no harm.
    for _ in 0..usize::from(!is_list) * (1 + usize::from(has_control)) {
        write_separated(value.shape().iter(), b' ', out, |&extent, out| write_integer(extent as i64, out));
        out.extend_from_slice(if value.valence() == 0 { b"Null reshape " } else { b" reshape " });
    }
    if let Some(codes) = string.filter(|_| !has_control) {
        return write_string(codes, out);
    }
    match value.items() {
        _ if value.is_empty() => out.extend_from_slice(if is_list { b"Null" } else { b"Null " }),
        _ if !measure::is_simple(value) || (is_list && value.tally() == 1) => {
            out.push(b'[');
            write_separated(value.iter(), b',', out, |item, out| write_value(&item, out));
            out.push(b']');
        }
        Items::Bool(truths) => {
            if truths.len() > LONGEST_PIECE {
                out.extend_from_slice(b"link ");
            }
            write_separated(truths.chunks(LONGEST_PIECE), b' ', out, |piece, out| {
                out.extend(piece.iter().map(|&truth| if truth { b'l' } else { b'o' }));
            });
        }
        _ => write_separated(value.iter(), b' ', out, |item, out| write_value(&item, out)),
    }
}

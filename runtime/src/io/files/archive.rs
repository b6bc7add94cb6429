//! Arrays as the bytes of a record in a direct-access file, in Q'Nial's layout.
//!
//! An array is a 32-bit kind, then its valence, tally and shape as 64-bit words, all
//! little-endian. A nested one goes on with its items, any other with a byte count and its data.
//! Knarr adds kinds for big integers and rationals, and lets a table of characters hold UTF-8.

use crate::structure::Shape;
use crate::value::IBig;
use crate::{Buffer, Items, Rational, Value, View, limits, text};

const NESTED: u32 = 1;
const BOOLEANS: u32 = 2;
const INTEGERS: u32 = 3;
const REALS: u32 = 4;
const CHARACTERS: u32 = 6;
const PHRASE: u32 = 7;
const FAULT: u32 = 8;
/// Decimal digits, laid out as a phrase is.
const BIG_INTEGER: u32 = 64;
/// Its literal, likewise.
const RATIONAL: u32 = 65;

const WORD: usize = size_of::<u64>();

pub fn encode(value: &Value, out: &mut Vec<u8>) {
    limits::check_stack();
    limits::check_memory(2 * (out.len() + value.tally() * WORD));
    let mut shape = Shape::from_slice(value.shape());
    let mut tally = value.tally();
    let mut ended = |text: &[u8]| {
        tally = text.len();
        [text, &[0]].concat()
    };
    let (kind, data) = match (value.view(), value.items()) {
        (View::Phrase(symbol), _) => (PHRASE, ended(symbol.bytes())),
        (View::Fault(symbol), _) => (FAULT, ended(symbol.bytes())),
        (View::Big(number), _) => (BIG_INTEGER, ended(number.to_string().as_bytes())),
        (View::Rational(number), _) => (RATIONAL, ended(number.spelled('r').as_bytes())),
        (View::Opaque, _) => (FAULT, ended(b"?")),
        _ if value.is_empty() => (NESTED, Vec::new()),
        (_, Items::Boxed(_)) => (NESTED, Vec::new()),
        (_, Items::Bool(truths)) => {
            let word =
                |group: &[bool]| group.iter().zip((0..64).rev()).map(|(&on, bit)| u64::from(on) << bit).sum();
            (BOOLEANS, truths.chunks(64).map(word).flat_map(u64::to_le_bytes).collect())
        }
        (_, Items::Latin(_) | Items::Char(_)) => {
            let bytes = value.text().unwrap_or_default();
            // A string counts its bytes, so that Q'Nial can read it.
            if let [length] = &mut shape[..] {
                (*length, tally) = (bytes.len(), bytes.len());
            }
            (CHARACTERS, [&bytes[..], &[0]].concat())
        }
        (_, items) => {
            let kind = if matches!(items, Items::Real(_)) { REALS } else { INTEGERS };
            (kind, value.iter().flat_map(|item| item.bits().to_le_bytes()).collect())
        }
    };
    out.extend_from_slice(&kind.to_le_bytes());
    let counts = [shape.len(), tally].into_iter().chain(shape).chain((kind != NESTED).then_some(data.len()));
    out.extend(counts.flat_map(|count| (count as u64).to_le_bytes()));
    out.extend_from_slice(&data);
    if kind == NESTED {
        value.iter().for_each(|item| encode(&item, out));
    }
}

/// The array that these bytes hold, unless they are damaged.
pub fn decode(mut bytes: &[u8]) -> Option<Value> {
    read_array(&mut bytes).filter(|_| bytes.is_empty())
}

fn read_count(bytes: &mut &[u8]) -> Option<usize> {
    let count = u64::from_le_bytes(bytes.split_off(..WORD)?.try_into().ok()?);
    usize::try_from(count).ok().filter(|&count| count <= crate::value::layout::MAX_TALLY)
}

fn read_array(bytes: &mut &[u8]) -> Option<Value> {
    limits::check_stack();
    let kind = u32::from_le_bytes(bytes.split_off(..size_of::<u32>())?.try_into().ok()?);
    let (valence, tally) = (read_count(bytes)?, read_count(bytes)?);
    let shape: Shape = (0..valence).map(|_| read_count(bytes)).collect::<Option<_>>()?;
    let is_symbol = matches!(kind, PHRASE | FAULT | BIG_INTEGER | RATIONAL);
    let product = shape.iter().fold(1usize, |product, &extent| product.saturating_mul(extent));
    if if is_symbol { valence != 0 } else { product != tally } {
        return None;
    }
    if kind == NESTED {
        return Some((0..tally).map(|_| read_array(bytes)).collect::<Option<Value>>()?.with_shape(&shape));
    }
    let size = read_count(bytes)?;
    let data = bytes.split_off(..size)?;
    let words = |count: usize| (size == count * WORD).then_some(data.as_chunks::<WORD>().0);
    let text = data.strip_suffix(&[0]);
    let list = match kind {
        _ if is_symbol => {
            let text = text.filter(|text| text.len() == tally)?;
            return match kind {
                PHRASE => Some(Value::phrase(text)),
                FAULT => Some(Value::fault(text)),
                RATIONAL => Rational::parse(str::from_utf8(text).ok()?).map(Value::rational),
                _ => str::from_utf8(text).ok()?.parse::<IBig>().ok().map(Value::big),
            };
        }
        BOOLEANS => {
            let words = words(tally.div_ceil(64))?;
            let truth = |at: usize| u64::from_le_bytes(words[at / 64]) << (at % 64) >> 63 == 1;
            (0..tally).map(truth).collect::<Buffer<_>>().into_list()
        }
        INTEGERS => {
            words(tally)?.iter().map(|&word| i64::from_le_bytes(word)).collect::<Buffer<_>>().into_list()
        }
        REALS => {
            words(tally)?.iter().map(|&word| f64::from_le_bytes(word)).collect::<Buffer<_>>().into_list()
        }
        CHARACTERS => match text? {
            text if text.len() != tally => Some(Value::string(text)).filter(|list| list.tally() == tally)?,
            text if valence == 1 => return Some(Value::string(text)),
            // A table that counts bytes keeps its shape: each byte is a character.
            text => text.chunks(1).flat_map(text::decode).map(Value::char).collect(),
        },
        _ => return None,
    };
    Some(list.with_shape(&shape))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> (Value, Vec<u8>) {
        let value = Value::list_taking(&mut [
            Value::list_of(&[true; 70]),
            Value::list_of(&[1i8, -2]).with_shape(&[2, 1]),
            Value::real(2.5),
            Value::string("naïve"),
            Value::string("å€").with_shape(&[1, 2]),
            Value::phrase("word"),
            Value::fault("?fault"),
            Value::big(IBig::from(10).pow(30)),
            Value::rational(Rational::parse("-7r2").unwrap()),
            Value::null().with_shape(&[0, 3]),
        ]);
        let mut bytes = Vec::new();
        encode(&value, &mut bytes);
        (value, bytes)
    }

    #[test]
    fn an_array_comes_back() {
        let (value, bytes) = sample();
        assert_eq!(decode(&bytes), Some(value));
    }

    #[test]
    fn booleans_fill_words_from_the_top() {
        let mut bytes = Vec::new();
        encode(&Value::list_of(&[true, false, true]), &mut bytes);
        let words = [1u64, 3, 3, 8, 0b101 << 61].map(u64::to_le_bytes);
        assert_eq!(bytes, [&2u32.to_le_bytes()[..], words.as_flattened()].concat());
    }

    #[test]
    fn damage_is_noticed_or_gives_another_array() {
        let (value, bytes) = sample();
        assert!((0..bytes.len()).all(|length| decode(&bytes[..length]).is_none()));
        let unnoticed = (0..bytes.len()).filter(|&at| {
            let mut damaged = bytes.clone();
            damaged[at] ^= 0xFF;
            decode(&damaged).as_ref() == Some(&value)
        });
        // Only the unused bits after the last Boolean can change without effect.
        assert_eq!(unnoticed.count(), 7);
    }
}

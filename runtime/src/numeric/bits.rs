//! The bits and bytes of flat arrays.

use crate::{Buffer, Element, Items, Storage, Tag, Value, View, fault, text};

/// The type that all of an array's items have, or `Array` if it is empty or not flat.
fn item_type(array: &Value) -> Tag {
    let flat = array.is_atom() || (!array.is_empty() && array.storage() != Storage::Boxed);
    if flat { array.item(0).tag() } else { Tag::Array }
}

/// Combines the bits of Booleans, integers or characters. As in Q'Nial, the shapes need not agree.
#[inline]
pub fn bitwise(left: Value, right: Value, combine: impl Fn(i64, i64) -> i64) -> Value {
    if let (Some(a), Some(b)) = (left.as_int(), right.as_int()) {
        return Value::int(combine(a, b));
    }
    let tag = item_type(&left);
    if tag != item_type(&right) {
        return fault!("?not_conformant");
    }
    let (leader, other) = if left.tally() == 1 { (&right, &left) } else { (&left, &right) };
    let results = match (leader.items(), other.items(), tag) {
        (Items::Int(a), Items::Int(b), Tag::Int) if a.len() == b.len() => {
            a.iter().zip(b).map(|(&a, &b)| combine(a, b)).collect::<Buffer<_>>().into_list()
        }
        (Items::Int(a), Items::Int(&[b, ..]), Tag::Int) => {
            a.iter().map(|&a| combine(a, b)).collect::<Buffer<_>>().into_list()
        }
        (Items::Bool(a), Items::Bool(b), Tag::Bool) => {
            let partner = |position: usize| b.get(position).copied().unwrap_or(left.tally() == 1 && b[0]);
            let truths =
                a.iter().enumerate().map(|(position, &a)| combine(a.into(), partner(position).into()) == 1);
            truths.collect::<Buffer<_>>().into_list()
        }
        (_, _, Tag::Int | Tag::Char) => {
            let partner = |position| other.item(if other.tally() == leader.tally() { position } else { 0 });
            let bits = leader
                .iter()
                .enumerate()
                .map(|(position, a)| combine(a.bits() as i64, partner(position).bits() as i64));
            bits.map(|bits| if tag == Tag::Int { Value::int(bits) } else { character(bits as u32) }).collect()
        }
        _ => return fault!("?unsupported_type"),
    };
    results.with_shape(leader.shape())
}

fn character(code: u32) -> Value {
    if code <= char::MAX.into() { Value::char(code) } else { fault!("?char") }
}

pub fn running_parity(array: Value) -> Value {
    let Some(truths) = array.as_slice::<bool>().filter(|truths| !truths.is_empty()) else {
        return fault!("?args");
    };
    let mut parity = false;
    let parities = truths.iter().map(|truth| {
        parity ^= truth;
        parity
    });
    // Q'Nial gives an atom for any array of one item.
    parities.collect::<Buffer<_>>().into_array(if truths.len() == 1 { &[] } else { array.shape() })
}

/// The bytes of characters. One that no single byte stands for gives its UTF-8.
fn character_bytes(array: &Value) -> Option<Buffer<u8>> {
    match array.items() {
        _ if array.is_empty() => None,
        Items::Latin(codes) => Some(codes.into()),
        Items::Char(codes) => {
            let mut bytes = Vec::new();
            for &code in codes {
                match u8::try_from(code) {
                    Ok(byte) => bytes.push(byte),
                    Err(_) => text::encode(code, &mut bytes),
                }
            }
            Some(bytes.as_slice().into())
        }
        _ => None,
    }
}

pub fn byte_values(array: Value) -> Value {
    let Some(bytes) = character_bytes(&array) else { return fault!("?args") };
    let values = bytes.iter().map(|&byte| i64::from(byte)).collect::<Buffer<_>>().into_list();
    if values.tally() == array.tally() { values.with_shape(array.shape()) } else { values }
}

/// The eight bytes of each integer or real.
fn number_bytes(array: &Value, arrange: fn(u64) -> [u8; 8]) -> Option<Buffer<u8>> {
    // A NaN's sign and payload depend on the instructions that made it.
    let bits =
        |item: Value| if item.as_real().is_some_and(f64::is_nan) { f64::NAN.to_bits() } else { item.bits() };
    matches!(item_type(array), Tag::Int | Tag::Real)
        .then(|| array.iter().flat_map(|item| arrange(bits(item))).collect())
}

/// The number whose top bits these are.
fn packed(truths: &[bool]) -> u64 {
    truths.iter().zip((0..64).rev()).fold(0, |bits, (&truth, place)| bits | u64::from(truth) << place)
}

pub fn raw_bytes(array: Value) -> Value {
    let bytes = match array.items() {
        _ if array.is_empty() => return Value::null(),
        Items::Bool(truths) => {
            let words = truths.chunks(64).flat_map(|truths| packed(truths).to_le_bytes());
            Some(words.take(truths.len().div_ceil(8)).collect())
        }
        _ => character_bytes(&array).or_else(|| number_bytes(&array, u64::to_le_bytes)),
    };
    bytes.map_or_else(|| fault!("?args"), Buffer::into_list)
}

pub fn to_raw(array: Value) -> Value {
    let bytes = match array.view() {
        _ if item_type(&array) == Tag::Bool => return array,
        View::Phrase(text) | View::Fault(text) => Some(text.bytes().into()),
        _ => character_bytes(&array).or_else(|| number_bytes(&array, u64::to_be_bytes)),
    };
    let Some(bytes) = bytes else { return fault!("?Must supply a non-nested array value to toraw") };
    (0..bytes.len() * 8).map(|bit| bytes[bit / 8] << (bit % 8) >= 0x80).collect::<Buffer<_>>().into_list()
}

pub fn from_raw(model: Value, raw: Value) -> Value {
    fn unpacked<T: Element>(truths: &[bool], width: usize, item: fn(u64) -> T) -> Value {
        truths.chunks_exact(width).map(|bits| item(packed(bits))).collect::<Buffer<_>>().into_list()
    }
    if item_type(&model) == Tag::Array {
        return fault!("?fromraw cannot convert to a nested array");
    }
    let Some(truths) = raw.as_slice::<bool>().filter(|truths| !truths.is_empty()) else {
        return fault!("?Must supply a Boolean value to fromraw");
    };
    match item_type(&model) {
        Tag::Bool => raw,
        Tag::Int | Tag::Big | Tag::Real if truths.len() % 8 != 0 => {
            fault!("?fromraw must have correct multiple of bools for desired datatype")
        }
        Tag::Int | Tag::Big => unpacked(truths, 64, |bits| bits as i64),
        Tag::Real => unpacked(truths, 64, f64::from_bits),
        Tag::Char => unpacked(truths, 8, |bits| (bits >> 56) as u8),
        _ => Value::null(),
    }
}

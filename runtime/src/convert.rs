//! Turning atoms of one kind into another.

use crate::structure::{Shape, bulk, each, into_buffer, measure};
use crate::value::IBig;
use crate::{Buffer, Items, Rational, Tag, Value, View, fault, limits, picture};

/// The character with this code point. Any other integer stands for its low byte.
fn char_of(number: i64) -> u32 {
    if (0..=i64::from(u32::from(char::MAX))).contains(&number) {
        number as u32
    } else {
        u32::from(number as u8)
    }
}

pub fn to_chars(array: Value) -> Value {
    match (array.view(), array.items()) {
        (View::Int(number), _) => Value::char(char_of(number)),
        (View::Big(number), _) => Value::char(char_of(number % 256_i64)),
        (View::Fault(_), _) => array,
        (View::Array, Items::Byte(numbers)) => {
            bulk::map(numbers, |number| number as u8).into_array(array.shape())
        }
        (View::Array, Items::Int(numbers)) => {
            match bulk::try_map(numbers, bulk::Lanes::Wide, |number| (number as u8, number < 256)) {
                Some(narrow) => narrow.into_array(array.shape()),
                None => bulk::map(numbers, char_of).into_array(array.shape()),
            }
        }
        (View::Array, _) => {
            limits::check_stack();
            each(&array, to_chars)
        }
        _ => fault!("?not an integer"),
    }
}

pub fn to_codes(array: Value) -> Value {
    match (array.view(), array.items()) {
        (View::Char(code), _) => Value::int(code.into()),
        (View::Fault(_), _) => array,
        (View::Array, Items::Latin(codes)) if codes.is_ascii() => {
            bulk::map(codes, |code| code as i8).into_array(array.shape())
        }
        (View::Array, Items::Latin(codes)) => bulk::map(codes, i64::from).into_array(array.shape()),
        (View::Array, Items::Char(codes)) => bulk::map(codes, i64::from).into_array(array.shape()),
        (View::Array, _) => {
            limits::check_stack();
            each(&array, to_codes)
        }
        _ => fault!("?not a character"),
    }
}

pub fn to_string(value: Value) -> Value {
    match value.tag() {
        Tag::Array if measure::is_string(&value) => value,
        Tag::Array => fault!("?argument to string must be an atom or string"),
        Tag::Char => value.into_list(),
        _ => Value::string(picture::plain_text(&value)),
    }
}

/// A phrase or fault holds no null character, so its text ends at the first.
fn before_null(text: &[u8]) -> &[u8] {
    text.split(|&byte| byte == 0).next().unwrap_or(text)
}

pub fn to_phrase(value: Value) -> Value {
    let text = match (value.tag(), value.items()) {
        (Tag::Phrase, _) => return value,
        (_, Items::Latin(codes)) if codes.is_ascii() => return Value::phrase(before_null(codes)),
        (Tag::Array, _) => value.text(),
        _ => Some(picture::plain_text(&value)),
    };
    text.map_or_else(|| fault!("?type error in phrase"), |text| Value::phrase(before_null(&text)))
}

pub fn to_fault(value: Value) -> Value {
    match value.text().as_deref().map(before_null) {
        _ if value.is_fault() => value,
        Some([]) if !value.is_atom() => fault!("?empty fault not allowed"),
        Some(text) => Value::fault(text),
        None => fault!("?type error in fault"),
    }
}

pub fn to_number(value: Value) -> Value {
    let Some(text) = value.text().filter(|_| !value.is_empty()) else {
        return fault!("?tonumber arg is not a string holding a number");
    };
    str::from_utf8(text.trim_ascii()).ok().and_then(parse_number).unwrap_or_else(|| fault!("?not a number"))
}

/// The value of one literal: an integer, a rational, a real, a Boolean or a bit string.
fn parse_number(text: &str) -> Option<Value> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    if unsigned.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
        return match text.parse() {
            Ok(number) => Some(Value::int(number)),
            _ if unsigned.bytes().all(|byte| byte.is_ascii_digit()) => {
                text.parse::<IBig>().ok().map(Value::big)
            }
            _ if let Some(number) = Rational::parse(text) => Some(Value::rational(number)),
            _ => text.parse().ok().map(Value::real),
        };
    }
    let truth =
        |byte: u8| b"ol".iter().position(|&letter| letter == byte.to_ascii_lowercase()).map(|at| at == 1);
    match text.bytes().map(truth).collect::<Option<Vec<bool>>>()?[..] {
        [] => None,
        [truth] => Some(Value::bool(truth)),
        ref truths => Some(Value::list_of(truths)),
    }
}

/// Changes the case of the ASCII letters, by `change`. Gives nothing unless there are only characters.
pub fn change_case(text: Value, change: impl Fn(&u8) -> u8) -> Option<Value> {
    let shape = Shape::from_slice(text.shape());
    match text.items() {
        _ if text.is_empty() => Some(text),
        Items::Latin(codes) => {
            let tally = codes.len();
            let mut codes = into_buffer::<u8>(text, tally);
            codes.iter_mut().for_each(|code| *code = change(code));
            Some(codes.into_array(&shape))
        }
        Items::Char(codes) => {
            let changed = |&code: &u32| u8::try_from(code).map_or(code, |code| change(&code).into());
            Some(codes.iter().map(changed).collect::<Buffer<u32>>().into_array(&shape))
        }
        _ => None,
    }
}

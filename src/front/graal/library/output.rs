//! Printing, strings, and the ways to stop.

use std::ffi::OsString;
use std::io::Write;

use knarr_runtime::limits::refuse;
use knarr_runtime::sets::ordered::Members;
use knarr_runtime::{Primitive, Stop, Value, View, console, picture};

use super::{DONE, binary, hosted, int, lists, text, unary};
use crate::vm::Machine;

fn show(value: &Value, is_set: bool, out: &mut Vec<u8>) {
    match value.view() {
        View::Opaque => show_list(value, is_set, out),
        _ if is_set => {
            let mut separator = "";
            out.push(b'{');
            Members::of(value)
                .for_each(|atom| _ = write!(out, "{}{atom}", std::mem::replace(&mut separator, ", ")));
            out.push(b'}');
        }
        View::Real(real) if real.is_finite() => picture::write_general(real + 0.0, 12, out),
        View::Real(real) => _ = write!(out, "{}", real.to_string().to_lowercase()),
        View::Bool(truth) => _ = write!(out, "{truth}"),
        View::Phrase(alpha) => out.extend_from_slice(alpha.bytes()),
        _ => _ = write!(out, "{}", int(value)),
    }
}

fn show_list(list: &Value, of_sets: bool, out: &mut Vec<u8>) {
    out.push(b'[');
    for (position, item) in lists::items(list).iter().enumerate() {
        out.extend_from_slice(if position == 0 { b"" } else { b", " });
        show(item, of_sets, out);
    }
    out.push(b']');
}

/// The flags that say what a printed value is, where its tag does not.
pub const SETS: i64 = 1;
pub const LIST: i64 = 2;

/// Takes what to end with, then each item after its flags.
pub static PRINT: Primitive = hosted(&["print"], |_, arguments| {
    let mut out = Vec::with_capacity(64);
    for (position, [flags, item]) in arguments[1..].as_chunks().0.iter().enumerate() {
        out.extend((position > 0).then_some(b' '));
        let show = if int(flags) & LIST == 0 { show } else { show_list };
        show(item, int(flags) & SETS != 0, &mut out);
    }
    out.extend_from_slice(text(&arguments[0]));
    console::write(&out);
    Ok(DONE)
});

pub static LENGTH: Primitive =
    unary(&["length"], |alpha| knarr_runtime::text::decode(text(&alpha)).count().into());

pub static OUTCHAR: Primitive = binary(&["outchar"], |alpha, place| {
    let Some(code) = knarr_runtime::text::decode(text(&alpha)).nth((int(&place) as usize).wrapping_sub(1))
    else {
        refuse(format!("this string has no character {}", int(&place)));
    };
    let mut out = Vec::new();
    knarr_runtime::text::encode(code, &mut out);
    console::write(&out);
    DONE
});

/// The words after the program's name on the command line, for a machine to keep.
pub struct Arguments(pub Vec<OsString>);

pub static ARGUMENT: Primitive = hosted(&["argument"], |host, place| {
    let words = Machine::of(host).attached::<Arguments>();
    let word = words.as_ref().and_then(|words| words.0.get((int(&place[0]) as usize).wrapping_sub(1)));
    Ok(Value::phrase(word.map_or(&[][..], |word| word.as_encoded_bytes())))
});

pub static STOP: Primitive = hosted(&["stop"], |_, _| Err(Box::new(Stop::Exit(0))));

/// Takes the parts of a message.
pub static FAULT: Primitive = hosted(&["fault"], |_, parts| {
    let mut message = Vec::new();
    for part in parts {
        show(part, false, &mut message);
        message.push(b' ');
    }
    Err(Box::new(Stop::Error(String::from_utf8_lossy(message.trim_ascii_end()).into())))
});

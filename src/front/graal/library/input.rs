//! Reading words and characters from standard input.

use std::cell::RefCell;
use std::io::{ErrorKind, Read};

use knarr_runtime::limits::{self, refuse};
use knarr_runtime::{Primitive, Tag, Value, console};

use super::{lists, text, unary};
use crate::source::Source;

#[derive(Default)]
struct Input {
    bytes: Vec<u8>,
    /// The bytes before this have been taken.
    next: usize,
    has_begun: bool,
    has_ended: bool,
}

knarr_runtime::context_local! {
    static INPUT: RefCell<Input> = RefCell::default();
}

impl Input {
    /// Waits for more bytes. False if there are none.
    #[cold]
    fn receive(&mut self) -> bool {
        // A prompt must show before the program waits for its answer.
        console::flush();
        self.bytes.drain(..std::mem::take(&mut self.next));
        let (before, mut piece) = (self.bytes.len(), [0; 1 << 16]);
        while !self.has_ended && self.bytes.len() == before {
            limits::check_stack();
            limits::check_memory(2 * before);
            match std::io::stdin().read(&mut piece) {
                Ok(0) => self.has_ended = true,
                Ok(length) => self.bytes.extend_from_slice(&piece[..length]),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => refuse(format!("cannot read standard input: {error}")),
            }
        }
        if !std::mem::replace(&mut self.has_begun, true) {
            self.decode();
        }
        self.bytes.len() > before
    }

    /// Drops a byte-order mark, and turns UTF-16 into UTF-8.
    fn decode(&mut self) {
        if let [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [1..=127, 0, ..] | [0, 1..=127, ..] = self.bytes[..] {
            while self.receive() {}
            self.bytes = Source::from_file("", &self.bytes).bytes().into();
        } else if self.bytes.starts_with("\u{FEFF}".as_bytes()) {
            self.bytes.drain(..3);
        }
    }

    #[inline]
    fn peek(&mut self, ahead: usize) -> Option<u8> {
        while self.next + ahead >= self.bytes.len() {
            if !self.receive() && self.has_ended {
                return None;
            }
        }
        Some(self.bytes[self.next + ahead])
    }

    /// Takes one byte. Any kind of line ending counts as a newline.
    #[inline]
    fn take(&mut self) -> Option<u8> {
        let byte = self.peek(0)?;
        self.next += 1;
        if byte == b'\r' && self.peek(0) == Some(b'\n') {
            self.next += 1;
        }
        Some(if byte == b'\r' { b'\n' } else { byte })
    }

    /// Takes the next word as a value like the model, and the blank after it, which is given too.
    fn word(&mut self, model: Tag) -> (Value, Option<u8>) {
        while self.peek(0).unwrap_or_else(|| refuse("there is no more input")).is_ascii_whitespace() {
            self.next += 1;
        }
        let length =
            (1..).find(|&ahead| self.peek(ahead).is_none_or(|byte| byte.is_ascii_whitespace())).unwrap_or(0);
        let value = parse(&self.bytes[self.next..][..length], model);
        self.next += length;
        (value, self.take())
    }

    /// Passes blanks within the line, and tells whether another word follows there.
    fn line_goes_on(&mut self) -> bool {
        while self.peek(0).is_some_and(|byte| byte.is_ascii_whitespace()) {
            if self.take() == Some(b'\n') {
                return false;
            }
        }
        self.peek(0).is_some()
    }
}

fn parse(word: &[u8], model: Tag) -> Value {
    let text = String::from_utf8_lossy(word);
    let real = |text: &str| text.parse().ok().filter(|real: &f64| real.is_finite()).map(Value::real);
    let (value, wanted) = match model {
        Tag::Int => (text.parse().ok().map(Value::int), "an integer of 64 bits"),
        Tag::Real => (real(&text).or_else(|| real(&text.replace('⏨', "e"))), "a number"),
        Tag::Bool => (text.to_ascii_lowercase().parse().ok().map(Value::bool), "`true` or `false`"),
        _ => return Value::phrase(word),
    };
    value.unwrap_or_else(|| refuse(format!("expected {wanted} in the input, but found `{text:.40}`")))
}

/// All that has not been read.
pub(super) fn rest() -> Vec<u8> {
    INPUT.with_borrow_mut(|input| {
        while input.receive() {}
        std::mem::take(&mut input.bytes)
    })
}

/// This and the next take a value of the type that is wanted.
pub static WORD: Primitive =
    unary(&["read"], |model| INPUT.with_borrow_mut(|input| input.word(model.tag()).0));

pub static LINE: Primitive = unary(&["read a list"], |model| {
    INPUT.with_borrow_mut(|input| {
        let mut has_more = true;
        lists::list_of(std::iter::from_fn(|| {
            let (item, after) = has_more.then(|| input.word(model.tag()))?;
            has_more = after != Some(b'\n') && input.line_goes_on();
            Some(item)
        }))
    })
});

/// Takes a character, and gives its place in the string or 0.
pub static CHARACTER: Primitive = unary(&["inchar"], |alpha| {
    INPUT.with_borrow_mut(|input| {
        let mut bytes = vec![input.take().unwrap_or_else(|| refuse("there is no more input"))];
        while bytes.len() < bytes[0].leading_ones() as usize
            && input.peek(0).is_some_and(|byte| byte >> 6 == 2)
        {
            bytes.extend(input.take());
        }
        let code = knarr_runtime::text::decode(&bytes).next();
        knarr_runtime::text::decode(text(&alpha))
            .position(|other| Some(other) == code)
            .map_or(0, |at| at + 1)
            .into()
    })
});

//! Strings as values, and their bytes outside.
//!
//! Text goes in and out as UTF-8. A byte that is not UTF-8 becomes the character
//! `0xDC00 + byte`, which no valid text holds, and is written back as it was.

use crate::{Buffer, Items, Value, View};

const STRAY_BYTES: u32 = 0xDC00;

pub fn decode(bytes: &[u8]) -> impl Iterator<Item = u32> {
    bytes.utf8_chunks().flat_map(|chunk| {
        let strays = chunk.invalid().iter().map(|&byte| STRAY_BYTES + u32::from(byte));
        chunk.valid().chars().map(u32::from).chain(strays)
    })
}

pub fn encode(code: u32, bytes: &mut Vec<u8>) {
    match char::from_u32(code) {
        Some(glyph) if glyph.is_ascii() => bytes.push(code as u8),
        Some(glyph) => bytes.extend_from_slice(glyph.encode_utf8(&mut [0; 4]).as_bytes()),
        None => bytes.push(code as u8),
    }
}

impl Value {
    pub fn string(text: impl AsRef<[u8]>) -> Self {
        let bytes = text.as_ref();
        if bytes.is_ascii() {
            Self::list_of(bytes)
        } else {
            decode(bytes).collect::<Buffer<u32>>().into_list()
        }
    }

    /// The bytes of a phrase, a character, or an array of characters, which may be empty.
    pub fn text(&self) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        match (self.view(), self.items()) {
            (View::Phrase(text), _) => bytes.extend_from_slice(text.bytes()),
            (_, Items::Latin(codes)) => codes.iter().for_each(|&code| encode(code.into(), &mut bytes)),
            (_, Items::Char(codes)) => codes.iter().for_each(|&code| encode(code, &mut bytes)),
            _ if self.is_empty() => {}
            _ => return None,
        }
        Some(bytes)
    }
}

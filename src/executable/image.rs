//! The data in an object file: the program's text, and the units that describe its machine code.
//!
//! Formats 1 and 2 are, in postcard's encoding, the format's number, the [`Program`], a stamp and the units.
//! Units and code fit only the build of Knarr whose stamp they bear. Any other ignores them and
//! runs the text, so an object keeps working with every later library. In format 2 the object also says whether
//! it has a JIT: see [`super::Object`].

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::ir::effects::reachable;
use crate::ir::{Function, structural_hash};
use crate::vm::Unit;

pub const FORMAT: u32 = 2;
/// A digest of Knarr's own source.
const STAMP: &str = env!("KNARR_STAMP");

#[derive(Serialize, Deserialize)]
pub struct Program {
    pub notation: String,
    pub settings: Vec<(String, String)>,
    pub name: String,
    pub source: Vec<u8>,
    /// What it loads, by name.
    pub files: BTreeMap<String, Vec<u8>>,
}

#[derive(Serialize, Deserialize)]
pub struct Stored {
    pub fingerprint: u128,
    /// Of the units for one entry, the one with the least caution is tried first.
    pub caution: u8,
    /// Whether inference knew enough for a JIT to do no better.
    pub is_precise: bool,
    pub unit: Unit,
}

pub struct Image {
    pub format: u32,
    pub program: Program,
    /// `None` if another build wrote them.
    pub units: Option<Vec<Stored>>,
}

impl Image {
    pub fn encode(&self) -> Vec<u8> {
        postcard::to_allocvec(&(self.format, &self.program, STAMP, self.units.as_deref().unwrap_or_default()))
            .expect("every part can be encoded")
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (format @ 1..=FORMAT, rest) = postcard::take_from_bytes::<u32>(bytes).ok()? else { return None };
        let ((program, stamp), rest) = postcard::take_from_bytes::<(Program, &str)>(rest).ok()?;
        Some(Self {
            format,
            program,
            units: if stamp == STAMP { Some(postcard::from_bytes(rest).ok()?) } else { None },
        })
    }
}

/// Stands for all that a function's machine code depends on: its own code, and that of all it may call.
pub fn fingerprint(function: &Function) -> u128 {
    // The calls of one that is not sealed go through the machine, whatever they reach.
    let callees = if function.is_sealed() { reachable(function) } else { Vec::new() };
    structural_hash([function].into_iter().chain(callees.iter().map(|callee| &**callee)))
        ^ u128::from(function.is_sealed())
}

#[cfg(test)]
mod tests {
    use super::Image;

    #[test]
    fn keeps_the_text_of_format_1_from_another_build() {
        let stored = b"\x01\x04nial\x00\x05a.ndf\x08write 1;\x01\x01b\x02B;\x05other\xff\xff\xff";
        let image = Image::decode(stored).unwrap();
        assert_eq!((&image.program.name[..], &image.program.source[..]), ("a.ndf", &b"write 1;"[..]));
        assert_eq!(image.program.files["b"], b"B;");
        assert!(image.units.is_none());
        assert_eq!(Image::decode(&image.encode()).unwrap().program.source, b"write 1;");
        assert!(Image::decode(&[&[3], &stored[1..]].concat()).is_none());
    }
}

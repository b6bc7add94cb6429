//! Repeatable random values for tests.

use crate::{Buffer, Value};

pub struct Dice(pub u64);

impl Dice {
    /// SplitMix64.
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.bits() as usize % limit
    }

    /// A real from -1 to 1.
    pub fn real(&mut self) -> f64 {
        self.bits() as i64 as f64 / i64::MAX as f64
    }

    /// How many kinds of list [`Dice::list`] makes.
    pub const KINDS: usize = 14;

    /// A list in one of the storages. Some kinds hold a few items that are out of the ordinary.
    pub fn list(&mut self, kind: usize, length: usize) -> Value {
        const ODD_INTS: [i64; 7] = [0, -1, i64::MAX, i64::MIN, 1 << 51, -(1 << 50), 3_037_000_500];
        const ODD_REALS: [f64; 7] = [0.0, -0.0, f64::NAN, f64::INFINITY, -1e300, 5e-324, 4.5e15];
        let item = |dice: &mut Self| match (kind, dice.below(length.clamp(4, 700)) == 0) {
            (0, _) => Value::bool(dice.below(2) == 0),
            (1 | 3, _) => Value::int(dice.below(11) as i64),
            (2, _) => Value::int((dice.bits() as i8).into()),
            (4, true) => Value::int(ODD_INTS[dice.below(7)]),
            (4, _) => Value::int(dice.below(2_000_000) as i64 - 1000),
            (5, _) => Value::int(dice.bits() as i64 >> dice.below(40)),
            (7, true) => Value::real(ODD_REALS[dice.below(7)]),
            (6, _) => Value::real(dice.real().abs() * 9.0),
            (7, _) => Value::real((dice.real() * 40.0).round() / 4.0),
            (8, _) => Value::char(dice.below(256) as u32),
            (9, _) => Value::char(dice.below(300) as u32),
            (10, _) => Value::phrase(dice.word().as_slice()),
            (11, _) => Value::string(dice.word()),
            (12, _) => {
                let kind = dice.below(11);
                dice.list(kind, 1).item(0)
            }
            _ => {
                let (kind, length) = (dice.below(13), dice.below(4));
                dice.list(kind, length)
            }
        };
        let items = std::iter::repeat_with(|| item(self)).take(length);
        match kind {
            1 | 2 => items.map(|item| item.bits() as i8).collect::<Buffer<_>>().into_list(),
            _ => items.collect(),
        }
    }

    /// Few letters and a common start make for many ties.
    fn word(&mut self) -> Vec<u8> {
        let mut word = b"\0a long common start"[..self.below(3) * 9].to_vec();
        (0..self.below(9)).for_each(|_| word.push(b"aB\0"[self.below(3)]));
        word
    }
}

//! The order of characters, which is not ASCII's.

use std::cmp::Ordering;

/// The printable ASCII characters in order. All others keep the places that their codes give them.
const PRINTABLE: &[u8; 95] =
    br#"0123456789 _&aAbBcCdDeEfFgGhHiIjJkKlLmMnNoOpPqQrRsStTuUvVwWxXyYzZ-~.,;:()[]{}<>+?!#$%'=^|\"/@`*"#;

/// The narrow character at each rank.
pub const CODES: [u8; 256] = {
    let mut codes = [0; 256];
    let mut rank = 0;
    while rank < 256 {
        codes[rank] = if matches!(rank, 32..127) { PRINTABLE[rank - 32] } else { rank as u8 };
        rank += 1;
    }
    codes
};

/// The rank of each narrow character.
pub static RANKS: [u8; 256] = {
    let mut ranks = [0; 256];
    let mut rank = 0;
    while rank < 256 {
        ranks[CODES[rank] as usize] = rank as u8;
        rank += 1;
    }
    ranks
};

/// A character's place in the order.
#[inline(always)]
pub fn rank(code: u32) -> u32 {
    RANKS.get(code as usize).map_or(code, |&rank| rank.into())
}

/// Orders narrow strings, or UTF-8, letter by letter and a prefix first.
#[inline]
pub fn compare(left: &[u8], right: &[u8]) -> Ordering {
    match left.iter().zip(right).find(|(a, b)| a != b) {
        Some((&a, &b)) => RANKS[a as usize].cmp(&RANKS[b as usize]),
        None => left.len().cmp(&right.len()),
    }
}

//! A 64-bit key for each item, equal wherever the items are equal.

use std::hash::BuildHasher;
use std::ops::Range;

use crate::order::words::bounds;
use crate::{Items, Storage, Tag, Value, View, limits, parallel};

/// Set in a fingerprint that unequal values may share.
pub const HASHED: u64 = 1 << 63;
/// The bits of an exact fingerprint that hold the value. Those above say what kind it is.
const PAYLOAD: u32 = 56;
pub const BLOCK: usize = 256;
/// How many keys make a piece of work for a thread.
pub const PIECE: usize = 1 << 15;

/// Mixes a word into a hash.
#[inline(always)]
pub fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    product as u64 ^ (product >> 64) as u64
}

/// The two zeros are equal, and so are all NaNs.
#[inline(always)]
fn real_key(number: f64) -> u64 {
    if number.is_nan() { u64::MAX } else { (number + 0.0).to_bits() }
}

/// A key for any value, whatever its storage. Most atoms, and short lists, fit in it whole.
#[inline]
pub fn fingerprint(value: &Value) -> u64 {
    let whole = |word: u64| (0x10 + value.tag() as u64) << PAYLOAD | word & ((1 << PAYLOAD) - 1);
    match value.view() {
        View::Array => match value.items() {
            Items::Latin(codes) if value.valence() == 1 && codes.len() < 8 => short_text(codes),
            _ => of_array(value),
        },
        View::Int(number) if !fits(number, PAYLOAD) => mix(1, number as u64) | HASHED,
        View::Real(number) => mix(2, real_key(number)) | HASHED,
        View::Big(number) => number.as_sign_words().1.iter().fold(3, |hash, &word| mix(hash, word)) | HASHED,
        View::Rational(number) => foldhash::quality::FixedState::default().hash_one(number) | HASHED,
        _ => whole(value.bits()),
    }
}

#[inline(always)]
fn fits(number: i64, bits: u32) -> bool {
    number << (64 - bits) >> (64 - bits) == number
}

/// Up to seven narrow characters, under their number.
#[inline(always)]
fn short_text(codes: &[u8]) -> u64 {
    let length = codes.len();
    let text = match (codes.first_chunk(), codes.last_chunk(), codes) {
        (Some(&front), Some(&back), _) => {
            u64::from(u32::from_le_bytes(front)) | u64::from(u32::from_le_bytes(back)) << (8 * (length - 4))
        }
        (_, _, []) => 0,
        _ => [0, length / 2, length - 1].iter().fold(0, |text, &at| text | u64::from(codes[at]) << (8 * at)),
    };
    (length as u64) << PAYLOAD | text
}

fn of_array(array: &Value) -> u64 {
    let start = array.shape().iter().fold(4, |hash, &extent| mix(hash, extent as u64));
    let is_short_list = array.valence() == 1 && array.tally() < 8;
    let of_text = |codes: &[u8]| {
        if is_short_list {
            return short_text(codes);
        }
        let (words, rest) = codes.as_chunks();
        mix(words.iter().fold(start, |hash, &word| mix(hash, u64::from_le_bytes(word))), short_text(rest))
            | HASHED
    };
    match array.items() {
        _ if array.is_empty() => of_text(&[]),
        Items::Latin(codes) => of_text(codes),
        Items::Char(codes) => {
            match codes.iter().map(|&code| u8::try_from(code)).collect::<Result<Vec<_>, _>>() {
                Ok(narrow) => of_text(&narrow),
                Err(_) => codes.iter().fold(start, |hash, &code| mix(hash, code.into())) | HASHED,
            }
        }
        Items::Byte(items) => of_integers(items, start, is_short_list),
        Items::Int(items) => of_integers(items, start, is_short_list),
        Items::Bool(items) => items.iter().fold(start, |hash, &item| mix(hash, item.into())) | HASHED,
        Items::Real(items) => items.iter().fold(start, |hash, &item| mix(hash, real_key(item))) | HASHED,
        Items::Boxed(items) => {
            limits::check_stack();
            items.iter().fold(start, |hash, item| mix(hash, fingerprint(item))) | HASHED
        }
    }
}

fn of_integers<T: Copy + Into<i64>>(items: &[T], start: u64, is_short_list: bool) -> u64 {
    let numbers = items.iter().map(|&item| item.into());
    let bits = if is_short_list { PAYLOAD / items.len() as u32 } else { 0 };
    if is_short_list && numbers.clone().all(|number| fits(number, bits)) {
        let fields = numbers.fold(0, |fields, number| fields << bits | number as u64 & ((1 << bits) - 1));
        return (0x20 + items.len() as u64) << PAYLOAD | fields;
    }
    numbers.fold(start, |hash, number| mix(hash, number as u64)) | HASHED
}

/// The keys of an array's items.
#[derive(Clone, Copy)]
pub struct Keys<'a> {
    array: &'a Value,
    /// Whether a key is just the item's word, which serves where all are flat and of one type.
    plain: bool,
}

// SAFETY: the methods only read. The values that they make are atoms of flat arrays, which have no counts.
unsafe impl Sync for Keys<'_> {}

impl<'a> Keys<'a> {
    pub fn of(array: &'a Value) -> Self {
        Self { array, plain: array.storage() != Storage::Boxed }
    }

    /// Keys that compare across two arrays, unless these plainly share no item.
    pub fn of_both(left: &'a Value, right: &'a Value) -> Option<(Self, Self)> {
        let plain = Self::of(left).plain && Self::of(right).plain;
        let apart = plain && left.storage().union(right.storage()) == Storage::Boxed;
        (!apart && !left.is_empty() && !right.is_empty())
            .then_some((Self { array: left, plain }, Self { array: right, plain }))
    }

    pub fn tally(self) -> usize {
        self.array.tally()
    }

    /// The key that `item` would have among these, unless it cannot be among them.
    #[inline]
    pub fn key_for(self, item: &Value) -> Option<u64> {
        match (self.plain, item.tag()) {
            (false, _) => Some(fingerprint(item)),
            _ if self.array.storage().union(Storage::of(item)) == Storage::Boxed => None,
            (true, Tag::Real) => item.as_real().map(real_key),
            _ => Some(item.bits()),
        }
    }

    /// Whether unequal items may have this key.
    #[inline(always)]
    pub fn is_doubtful(self, key: u64) -> bool {
        !self.plain && key & HASHED != 0
    }

    #[inline]
    fn with_item<R>(self, position: usize, work: impl FnOnce(&Value) -> R) -> R {
        match self.array.as_slice::<Value>() {
            Some(items) => work(&items[position]),
            None => work(&self.array.item(position)),
        }
    }

    /// Where an item first occurs, given the first position that has its key.
    #[inline]
    pub fn confirm(self, item: &Value, candidate: usize) -> Option<usize> {
        (candidate..self.tally()).find(|&position| self.with_item(position, |own| own == item))
    }

    /// Corrects the positions among these that were `found` by key for the `wanted` items from `start` on.
    ///
    /// The candidates are touched first, in a loop whose loads do not wait for one another.
    pub fn confirm_block(self, wanted: Self, start: usize, keys: &[u64], found: &mut [i64]) {
        if self.plain {
            return;
        }
        let is_itself = |offset: usize| {
            std::ptr::eq(self.array, wanted.array) && found[offset] as usize == start + offset
        };
        let (mut doubtful, mut count) = ([0; BLOCK + 1], 0);
        for (offset, &key) in keys.iter().enumerate() {
            doubtful[count] = offset;
            count += usize::from(
                self.is_doubtful(key) & ((found[offset] as usize) < self.tally()) & !is_itself(offset),
            );
        }
        let tallies =
            doubtful[..count].iter().map(|&offset| self.with_item(found[offset] as usize, Value::tally));
        std::hint::black_box(tallies.sum::<usize>());
        for &offset in &doubtful[..count] {
            let first = wanted.with_item(start + offset, |item| self.confirm(item, found[offset] as usize));
            found[offset] = first.unwrap_or(self.tally()) as i64;
        }
    }

    /// The least key and how far the greatest is above it, if the keys are integers or codes.
    pub fn span(self) -> Option<(u64, u64)> {
        let (least, greatest) = match self.array.items() {
            _ if !self.plain => return None,
            Items::Bool(_) | Items::Latin(_) => (0, 255),
            Items::Byte(_) => (-128, 127),
            Items::Int(items) => bounds(items),
            Items::Char(codes) => (0, codes.iter().copied().max()?.into()),
            Items::Real(_) | Items::Boxed(_) => return None,
        };
        Some((least as u64, greatest.abs_diff(least)))
    }

    /// The keys, where they are the items themselves.
    #[inline]
    pub fn in_place(self) -> Option<&'a [u64]> {
        let items = self.array.as_slice::<i64>().filter(|_| self.plain)?;
        // SAFETY: the layouts agree, and any bits are valid for both.
        Some(unsafe { std::slice::from_raw_parts(items.as_ptr().cast(), items.len()) })
    }

    pub fn to_vec(self) -> Vec<u64> {
        let mut keys = super::zeros(self.tally());
        parallel::for_each_chunk(&mut keys, PIECE, |start, keys| self.fill(start, keys));
        keys
    }

    /// Visits some keys in order, a block at a time, with the position of the block's first.
    #[inline]
    pub fn for_each_block(self, range: Range<usize>, mut visit: impl FnMut(usize, &[u64])) {
        let mut scratch = None;
        for start in range.clone().step_by(BLOCK) {
            let length = BLOCK.min(range.end - start);
            let keys = self.in_place().map(|keys| &keys[start..][..length]).unwrap_or_else(|| {
                let keys = &mut scratch.get_or_insert([0; BLOCK])[..length];
                self.fill(start, keys);
                keys
            });
            visit(start, keys);
        }
    }

    fn fill(self, start: usize, keys: &mut [u64]) {
        #[inline(always)]
        fn fill<T>(keys: &mut [u64], items: &[T], key: impl Fn(&T) -> u64) {
            keys.iter_mut().zip(items).for_each(|(slot, item)| *slot = key(item));
        }
        limits::check_stack();
        match self.array.items() {
            Items::Boxed(items) => fill(keys, &items[start..], fingerprint),
            _ if !self.plain => {
                keys.iter_mut().zip(start..).for_each(|(key, at)| *key = self.with_item(at, fingerprint))
            }
            Items::Bool(items) => fill(keys, &items[start..], |&item| item.into()),
            Items::Byte(items) => fill(keys, &items[start..], |&item| item as u64),
            Items::Int(items) => fill(keys, &items[start..], |&item| item as u64),
            Items::Real(items) => fill(keys, &items[start..], |&item| real_key(item)),
            Items::Latin(items) => fill(keys, &items[start..], |&item| item.into()),
            Items::Char(items) => fill(keys, &items[start..], |&item| item.into()),
        }
    }
}

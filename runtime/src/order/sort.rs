//! Sorting and grading arrays. Every method here is stable.

use std::cmp::Ordering;
use std::convert::Infallible;

use super::{by_value, collation, up, words};
use crate::simd::{bools_as_bytes, latin_as_bytes};
use crate::{Buffer, Element, Items, Value, View, limits, with_items};

/// A comparator that needs no machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// `up`.
    Up,
    /// `<=`.
    Rising,
    /// `>=`.
    Falling,
}

/// The items in order, in the same shape. Fails if the comparator does not give a Boolean for them.
pub fn sort(array: Value, order: Order) -> Option<Value> {
    if array.tally() < 2 {
        return Some(array);
    }
    let shape = smallvec::SmallVec::<[usize; 4]>::from_slice(array.shape());
    let falling = order == Order::Falling;
    let many = array.tally() > 64;
    let sorted = match array.items() {
        Items::Int(_) => sort_words(owned::<i64>(array), falling, |word| word),
        Items::Real(_) => {
            let mut reals = owned::<f64>(array);
            words::update_all(&mut reals, |_, real| if real.is_nan() { f64::NAN } else { real });
            sort_words(reals, falling, ordered_bits)
        }
        Items::Bool(items) if many => {
            counted(bools_as_bytes(items), falling, [false, true].into_iter(), u8::from)
        }
        Items::Byte(items) if many => counted(items, falling, i8::MIN..=i8::MAX, |item| item as u8),
        Items::Latin(items) if many => {
            counted(latin_as_bytes(items), falling, collation::CODES.into_iter(), |code| code)
        }
        _ => arranged(&array, &grade(&array, order)?),
    };
    Some(sorted.with_shape(&shape))
}

/// The list of the items at these positions.
pub fn arranged(array: &Value, positions: &[i64]) -> Value {
    with_items!(array, items => positions.iter().map(|&at| &items[at as usize]).cloned().collect::<Buffer<_>>().into_list())
}

fn owned<T: Element>(array: Value) -> Buffer<T> {
    array.into_buffer().unwrap_or_else(|shared| shared.as_slice().unwrap_or_default().into())
}

/// Turns a real's bits into an integer with the same order, and back.
#[inline(always)]
fn ordered_bits(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

#[inline]
fn real_key(real: f64) -> i64 {
    if real.is_nan() { i64::MAX } else { ordered_bits((real + 0.0).to_bits() as i64) }
}

/// Sorts integers or reals in place, by a key that is its own inverse.
fn sort_words<T: Element + Copy>(
    mut items: Buffer<T>,
    falling: bool,
    key: impl Fn(i64) -> i64 + Sync + Copy,
) -> Value {
    const { assert!(size_of::<T>() == size_of::<i64>()) };
    // SAFETY: the elements of this size are `i64` and `f64`, and any bits are valid for both.
    let bits = unsafe { std::slice::from_raw_parts_mut(items.as_mut_ptr().cast::<i64>(), items.len()) };
    let flip = -i64::from(falling);
    let keyed = falling || key(-1) != -1;
    if keyed {
        words::update_all(bits, move |_, word| key(word) ^ flip);
    }
    words::sort(bits);
    if keyed {
        words::update_all(bits, move |_, word| key(word ^ flip));
    }
    items.into_list()
}

/// Sorts items of one byte by counting them, given every such item in order.
fn counted<T: Element + Copy>(
    bytes: &[i8],
    falling: bool,
    all: impl Iterator<Item = T>,
    byte: fn(T) -> u8,
) -> Value {
    // Several counters for each byte keep a run of equal ones from waiting on one another.
    let mut counts = [[0; 4]; 256];
    bytes.iter().enumerate().for_each(|(at, &byte)| counts[usize::from(byte as u8)][at % 4] += 1);
    let mut sorted = Buffer::with_capacity(bytes.len());
    all.for_each(|item| {
        sorted.extend(std::iter::repeat_n(item, counts[usize::from(byte(item))].iter().sum()))
    });
    if falling {
        sorted.reverse();
    }
    sorted.into_list()
}

/// The row-major positions of the items in order. Fails as [`sort`] does.
pub fn grade(array: &Value, order: Order) -> Option<Buffer<i64>> {
    #[inline]
    fn by_key<T: Copy + Sync>(items: &[T], flip: i64, key: impl Fn(T) -> i64 + Sync) -> Buffer<i64> {
        let keys = items.iter().map(|&item| key(item) ^ flip).collect();
        words::grade(keys, &|position| key(items[position]) ^ flip)
    }
    let flip = -i64::from(order == Order::Falling);
    Some(match array.items() {
        _ if array.tally() < 2 => Buffer::filled(0, array.tally()),
        Items::Bool(items) => by_key(items, flip, i64::from),
        Items::Byte(items) => by_key(items, flip, i64::from),
        Items::Int(items) => by_key(items, flip, i64::from),
        Items::Real(items) => by_key(items, flip, real_key),
        Items::Latin(items) => by_key(items, flip, |code| collation::rank(code.into()).into()),
        Items::Char(items) => by_key(items, flip, |code| collation::rank(code).into()),
        Items::Boxed(items) if order != Order::Up && !items.iter().all(Value::is_atom) => return None,
        Items::Boxed(items) if let Some(texts) = texts(items) => grade_texts(&texts, flip),
        Items::Boxed(items) => grade_values(items, order),
    })
}

/// The letters of each item, if there are many, and all are narrow strings or all are phrases.
fn texts(items: &[Value]) -> Option<Vec<&[u8]>> {
    let tag = items.get(32)?.tag();
    limits::check_memory(size_of_val(items) * 2);
    let letters = items.iter().map(|item| match item.view() {
        _ if item.tag() != tag => None,
        View::Phrase(text) => Some(text.bytes()),
        View::Array if item.valence() == 1 && item.is_empty() => Some(&[][..]),
        View::Array if item.valence() == 1 => item.as_slice(),
        _ => None,
    });
    letters.collect()
}

/// Grades by the first few letters, and then each run of ties by the next few.
fn grade_texts(texts: &[&[u8]], flip: i64) -> Buffer<i64> {
    const LETTERS: usize = 7;
    let key = |position: usize, depth: usize| {
        let rest = &texts[position][depth..];
        let mut bytes = [0; LETTERS + 1];
        bytes.iter_mut().zip(rest).for_each(|(byte, &code)| *byte = collation::RANKS[usize::from(code)]);
        bytes[LETTERS] = rest.len().min(LETTERS + 1) as u8;
        i64::from_be_bytes(bytes) ^ i64::MIN ^ flip
    };
    let mut keys: Vec<i64> = (0..texts.len()).map(|position| key(position, 0)).collect();
    let mut positions = words::grade(keys.as_slice().into(), &|position| keys[position]);
    let mut graded = vec![(&mut *positions, LETTERS)];
    while let Some((part, depth)) = graded.pop() {
        let runs: Vec<_> = (part.chunk_by_mut(|&a, &b| keys[a as usize] == keys[b as usize]))
            .filter(|run| run.len() > 1 && texts[run[0] as usize].len() > depth)
            .collect();
        for run in runs {
            run.iter().for_each(|&position| keys[position as usize] = key(position as usize, depth));
            words::regrade(run, texts.len(), &|position| keys[position]);
            graded.push((run, depth + LETTERS));
        }
    }
    positions
}

/// Grades by the first field, and then each run of ties by the next, while the fields are atoms of one kind.
fn grade_records(records: &[Value]) -> Buffer<i64> {
    const FEW: usize = 24;
    let (mut positions, mut keys): (Buffer<i64>, _) =
        ((0..records.len() as i64).collect(), Buffer::filled(0, records.len()));
    let mut pending = vec![(&mut *positions, 0)];
    while let Some((part, field)) = pending.pop() {
        let keyed = |position: i64| {
            let record = &records[position as usize];
            let atom = (field < record.tally()).then(|| record.item(field))?;
            let key = match atom.view() {
                View::Bool(_) | View::Int(_) => atom.bits() as i64,
                View::Real(real) => real_key(real),
                View::Char(code) => collation::rank(code).into(),
                _ => return None,
            };
            Some((atom.tag(), key))
        };
        let has_keys = part.len() > FEW
            && keyed(part[0]).is_some_and(|(first, _)| {
                let alike = |position| keyed(position).filter(|&(tag, _)| tag == first);
                part.iter().all(|&at| alike(at).map(|(_, key)| keys[at as usize] = key).is_some())
            });
        if !has_keys {
            part.sort_by(|&a, &b| up(&records[a as usize], &records[b as usize]));
            continue;
        }
        let keys = &*keys;
        words::regrade(part, records.len(), &|position| keys[position]);
        let ties = part.chunk_by_mut(|&a, &b| keys[a as usize] == keys[b as usize]);
        pending.extend(ties.filter(|run| run.len() > 1).map(|run| (run, field + 1)));
    }
    positions
}

fn grade_values(items: &[Value], order: Order) -> Buffer<i64> {
    if order == Order::Up {
        return grade_records(items);
    }
    let out_of_order = if order == Order::Rising { Ordering::Greater } else { Ordering::Less };
    let compare = |a: &Value, b: &Value| by_value(a, b).unwrap_or_else(|| up(a, b));
    let Ok(positions) =
        grade_by(items.len(), |a, b| Ok::<_, Infallible>(compare(&items[a], &items[b]) != out_of_order));
    positions
}

/// Grades by merging the runs that are already in order. The comparator need not be consistent.
pub fn grade_by<E>(
    tally: usize,
    mut precedes: impl FnMut(usize, usize) -> Result<bool, E>,
) -> Result<Buffer<i64>, E> {
    let mut positions: Buffer<i64> = (0..tally as i64).collect();
    let mut ends = Vec::new();
    for next in 1..=tally {
        if next == tally || !precedes(next - 1, next)? {
            ends.push(next);
        }
    }
    let mut merged = Buffer::with_capacity(tally);
    while ends.len() > 1 {
        limits::check_stack();
        for pair in ends.chunks(2) {
            let (mut left, mut right) =
                (&positions[merged.len()..pair[0]], &positions[pair[0]..pair[pair.len() - 1]]);
            while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
                let side = if precedes(a as usize, b as usize)? { &mut left } else { &mut right };
                merged.push(side[0]);
                *side = &side[1..];
            }
            merged.extend_from_slice(left);
            merged.extend_from_slice(right);
        }
        ends = ends.chunks(2).map(|pair| pair[pair.len() - 1]).collect();
        std::mem::swap(&mut positions, &mut merged);
        merged.truncate(0);
    }
    Ok(positions)
}

//! The turns of a compiled loop as one kernel, for loops that are too short or too tangled for the tracer.
//!
//! The kernel stops before the first vector in which an item would fail, and the loop's own code goes on
//! from there. Whether the turns may run side by side is decided each time, from the addresses.

use std::mem::{ManuallyDrop, MaybeUninit};
use std::sync::OnceLock;

use knarr_runtime::value::layout;
use knarr_runtime::{Tag, Value, limits};
use serde::{Deserialize, Serialize};

use super::kernel::{CURSOR, Kernel, STREAM_WORDS};
use super::node::address;
use super::wide::Pages;

pub const MOST_ACCESSES: usize = 16;
pub const MOST_PARAMETERS: usize = 32;
pub const MOST_LAST_VALUES: usize = 4;
/// The most turns in one call of the kernel.
const CHUNK: usize = 256;
/// Turns that depend on one another at a shorter distance than this stay scalar.
const LEAST_DISTANCE: usize = 16;

/// One place in an array that each turn reads or writes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Access {
    pub width: usize,
    /// Whether it goes on to the next item with each turn. Only such a place is written.
    pub moves: bool,
    pub is_written: bool,
    /// Whether a turn reads it after writing something.
    pub is_read_late: bool,
}

/// The kernel's streams are the accesses, and then one for each value that is wanted of the last turn.
/// Its first parameter is the number of turns that came before.
#[derive(Serialize, Deserialize)]
pub struct VectorLoop {
    pub kernel: Kernel,
    pub accesses: Vec<Access>,
    /// Beyond the first.
    pub parameters: usize,
    /// Each access that writes, with each other one.
    pairs: Vec<[usize; 2]>,
    #[serde(skip)]
    code: OnceLock<Option<Pages>>,
}

/// An access, as the loop's code hands it over: its array, and its first address less [`layout::ITEMS`].
type Place = [i64; 2];

impl VectorLoop {
    pub fn new(kernel: Kernel, accesses: Vec<Access>, parameters: usize) -> Self {
        let all = (0..accesses.len()).flat_map(|one| (0..accesses.len()).map(move |other| [one, other]));
        let pairs = all.filter(|&[one, other]| one != other && accesses[one].is_written).collect();
        Self { kernel, accesses, parameters, pairs, code: OnceLock::new() }
    }

    /// Makes up to so many turns, and tells how many it has made. The words are a [`Place`] for each access,
    /// and then the parameters. The last turn's values are left at their start, where there is room for the most.
    ///
    /// # Safety
    /// The words must be so, with live arrays. Nothing else may refer to one that is written.
    pub unsafe fn run(&self, words: *mut i64, turns: usize) -> usize {
        let Some(code) = self.code.get_or_init(|| Pages::of_kernel(&self.kernel)) else { return 0 };
        let (accesses, streams) = (self.accesses.len(), usize::from(self.kernel.streams));
        // SAFETY: the caller's promise.
        let given = unsafe { std::slice::from_raw_parts(words, 2 * accesses + self.parameters) };
        let (places, parameters) = (given[..2 * accesses].as_chunks().0, &given[2 * accesses..]);
        // SAFETY: likewise.
        if !self.accesses.iter().zip(places).all(|(access, place)| unsafe { access.fits(*place, turns) }) {
            return 0;
        }
        // A kernel for one row reads no steps.
        let mut table = [MaybeUninit::<i64>::uninit();
            (MOST_ACCESSES + MOST_LAST_VALUES) * STREAM_WORDS + 1 + MOST_PARAMETERS];
        let mut lasts = [const { [MaybeUninit::<i64>::uninit(); CHUNK] }; MOST_LAST_VALUES];
        let (mut done, mut last_values) = (0, [0; MOST_LAST_VALUES]);
        table[streams * STREAM_WORDS + 1..]
            .iter_mut()
            .zip(parameters)
            .for_each(|(word, &given)| _ = word.write(given));
        while done < turns && !limits::watch().tripped() {
            let wanted = self.independent_turns(places, done).min(turns - done);
            if wanted == 0 {
                break;
            }
            for (at, words) in table.chunks_exact_mut(STREAM_WORDS).take(streams).enumerate() {
                words[CURSOR].write(match self.accesses.get(at) {
                    Some(access) => access.address(places[at], done),
                    None => lasts[at - accesses].as_mut_ptr() as i64,
                });
            }
            table[streams * STREAM_WORDS].write(done as i64);
            // SAFETY: every stream has that many items.
            let made = unsafe { code.entry().call_until_failure(table.as_mut_ptr().cast(), wanted) };
            for at in (0..streams - accesses).filter(|_| made > 0) {
                // SAFETY: the kernel has stored a value for each turn that it made.
                last_values[at] = unsafe { lasts[at][made - 1].assume_init() };
            }
            done += made;
            if made < wanted {
                break;
            }
        }
        // SAFETY: the loop's code has left room for them.
        unsafe { words.copy_from_nonoverlapping(last_values.as_ptr(), MOST_LAST_VALUES) };
        done
    }

    /// How many turns after so many may all read before any of them writes.
    fn independent_turns(&self, places: &[Place], done: usize) -> usize {
        let mut turns = CHUNK;
        for &[one, another] in self.pairs.iter().filter(|&&[a, b]| places[a][0] == places[b][0]) {
            let (write, other) = (self.accesses[one], self.accesses[another]);
            let ahead = (other.address(places[another], done) - write.address(places[one], done))
                >> write.width.ilog2();
            let distance = ahead.unsigned_abs() as usize;
            turns = turns.min(match (other.moves, other.is_written || other.is_read_late) {
                (false, _) if ahead < 0 => continue,
                // The kernel reads a fixed place anew with each call.
                (false, is_late) => distance + usize::from(!is_late),
                (true, false) if ahead >= 0 => continue,
                (true, _) if distance < LEAST_DISTANCE => 0,
                (true, _) => distance,
            });
        }
        turns
    }
}

impl Access {
    fn address(self, [_, first]: Place, turn: usize) -> i64 {
        first.wrapping_add(i64::from(layout::ITEMS) + if self.moves { (turn * self.width) as i64 } else { 0 })
    }

    /// Whether all its items are in its array. The kernel reads even those that the loop would pass over.
    ///
    /// # Safety
    /// The array must be live.
    unsafe fn fits(self, [array, first]: Place, turns: usize) -> bool {
        // SAFETY: the caller's promise.
        let value = ManuallyDrop::new(unsafe { Value::from_raw(Tag::Array, array as u64) });
        let position =
            (self.address([array, first], 0) as usize).wrapping_sub(address(&value)) >> self.width.ilog2();
        let end = position.saturating_add(if self.moves { turns } else { 1 });
        value.storage().width() == self.width && end <= value.tally()
    }
}

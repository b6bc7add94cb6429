//! Q'Nial's random numbers: Lehmer's generator, with Park and Miller's constants.

use std::cell::Cell;

use crate::{Buffer, Items, Value, context_local, fault};

const MODULUS: u64 = (1 << 31) - 1;
const MULTIPLIER: u64 = 16807;
const START: u64 = 314_159_262;

context_local! {
    static STATE: Cell<u64> = Cell::new(START);
}

/// The product modulo [`MODULUS`], of two numbers below it.
#[inline(always)]
fn times(left: u64, right: u64) -> u64 {
    let product = u64::from(left as u32) * u64::from(right as u32);
    let folded = (product & MODULUS) + (product >> 31);
    (folded & MODULUS) + (folded >> 31)
}

#[inline(always)]
fn fraction(state: u64) -> f64 {
    f64::from(state as i32) / MODULUS as f64
}

fn step(state: u64) -> u64 {
    // Zero would follow itself for ever, so it starts the sequence again.
    (if state == 0 { START } else { state }) * MULTIPLIER % MODULUS
}

pub fn random(shape: Value) -> Value {
    let extent = |item: Value| usize::try_from(item.as_int()?).ok();
    let Some(shape) = shape.iter().map(extent).collect::<Option<smallvec::SmallVec<[usize; 4]>>>() else {
        return fault!("?invalid arg in random");
    };
    let tally = Value::tally_of(&shape);
    let (mut numbers, mut state) = (Buffer::with_capacity(tally), STATE.get());
    while numbers.len() < tally {
        state = step(state);
        numbers.push(fraction(state));
        if state != 0 && tally - numbers.len() >= 4 * LANES {
            state = extend_in_lanes(&mut numbers, tally, state);
        }
    }
    STATE.set(state);
    numbers.into_array(&shape)
}

const LANES: usize = 32;

/// Adds as many whole rows of numbers as fit, each lane leaping a row at a time. Gives the new state.
fn extend_in_lanes(numbers: &mut Buffer<f64>, tally: usize, state: u64) -> u64 {
    let mut leap = 1;
    let leaps: [u64; LANES] = std::array::from_fn(|_| {
        leap = times(leap, MULTIPLIER);
        leap
    });
    crate::simd::vectorised!({
        let mut state = state;
        for _ in 0..(tally - numbers.len()) / LANES {
            numbers.extend(leaps.iter().map(|&leap| fraction(times(state, leap))));
            state = times(state, leap);
        }
        state
    })
}

pub fn seed(argument: Value) -> Value {
    let Items::Real(&[number, ..]) = argument.items() else {
        return fault!("?iseed requires a real argument");
    };
    if !(number > 0.0 && number <= 1.0) {
        return fault!("?seed requires a real argument between 0. and 1.0");
    }
    let old = STATE.replace((number * MODULUS as f64 + 0.49999) as u64);
    Value::real(fraction(old))
}

/// Starts the sequence again, as in a fresh workspace.
pub fn restart() {
    STATE.set(START);
}

//! Operations on the 64 bits of a word, for front ends that lower to them. Programs cannot name them.

use super::Effect::Pure;
use super::{IntegerOp, Native, Primitive, Rule};
use crate::{Value, fault, on_pair};

macro_rules! on_two_words {
    ($name:literal, $op:ident, $run:expr) => {
        on_pair!(&[$name], Pure, |left, right| on_words(left, right, $run), "?args")
            .rule(Rule::Integer)
            .native(Native::Integer(IntegerOp::$op))
    };
}

macro_rules! counting_bits {
    ($name:literal, $op:ident, $run:expr) => {
        Primitive::unary(&[$name], Pure, |word| on_words(word, Value::int(0), |word, _| $run(word).into()))
            .rule(Rule::Integer)
            .native(Native::Integer(IntegerOp::$op))
    };
}

fn on_words(left: Value, right: Value, run: impl Fn(i64, i64) -> i64) -> Value {
    left.as_int().zip(right.as_int()).map_or_else(|| fault!("?args"), |(a, b)| Value::int(run(a, b)))
}

pub static WRAPPING_ADD: Primitive = on_two_words!("word_add", Add, i64::wrapping_add);
pub static WRAPPING_SUBTRACT: Primitive = on_two_words!("word_subtract", Subtract, i64::wrapping_sub);
pub static WRAPPING_MULTIPLY: Primitive = on_two_words!("word_multiply", Multiply, i64::wrapping_mul);
pub static AND: Primitive = on_two_words!("word_and", And, |a, b| a & b);
pub static SHIFT_LEFT: Primitive = on_two_words!("word_left", ShiftLeft, |a, by| a.wrapping_shl(by as u32));
pub static SHIFT_RIGHT: Primitive =
    on_two_words!("word_right", ShiftRight, |a, by| (a as u64).wrapping_shr(by as u32) as i64);
pub static TRAILING_ZEROS: Primitive =
    counting_bits!("word_trailing_zeros", TrailingZeros, i64::trailing_zeros);
pub static COUNT_ONES: Primitive = counting_bits!("word_count_ones", CountOnes, i64::count_ones);

//! The table of arithmetic.

use super::Effect::Pure;
use super::{ArrayOp, Group, Native, Primitive};
use crate::numeric::{arithmetic, division, power};
use crate::on_pair_or_fault;

pub static GROUP: Group = Group {
    title: "Arithmetic",
    primitives: &[
        Primitive::binary(&["sum", "+"], Pure, arithmetic::sum, arithmetic::add).native(Native::Add).doc(
            "Adds the items of an array. Items that are arrays are added position by position. \
             Integers grow as large as they need to.",
            &[
                ("sum 1 2 3 4", "10"),
                ("1 2 3 + 10", "11 12 13"),
                ("sum [1 2, 30 40, 500 600]", "531 642"),
                ("9223372036854775807 + 1", "9223372036854775808"),
            ],
        ),
        on_pair_or_fault!(&["plus"], Pure, arithmetic::add, "?plus expects a pair").native(Native::Array(ArrayOp::Plus))
            .doc("Like `sum`, for exactly two arguments.", &[("2 plus 0.5", "2.5")]),
        on_pair_or_fault!(&["minus", "-"], Pure, arithmetic::subtract, "?minus expects a pair")
            .native(Native::Subtract)
            .doc("Subtracts the second argument from the first, atom by atom.", &[("10 - 1 2 3", "9 8 7")]),
        Primitive::binary(&["product", "*", "prod"], Pure, arithmetic::product, arithmetic::multiply)
            .native(Native::Multiply)
            .doc(
                "Multiplies the items of an array. Items that are arrays are multiplied position by position.",
                &[("product count 25", "15511210043330985984000000"), ("1 2 * 3 4", "3 8")],
            ),
        on_pair_or_fault!(&["times"], Pure, arithmetic::multiply, "?times expects a pair").native(Native::Array(ArrayOp::Times))
            .doc("Like `product`, for exactly two arguments.", &[("6 times 7", "42")]),
        on_pair_or_fault!(&["divide", "/", "div"], Pure, arithmetic::divide, "?divide expects a pair").native(Native::Divide).doc(
            "Divides, atom by atom. The result is real, unless a rational makes it exact, or `?div` for a divisor of zero.",
            &[("1 2 3 / 2", "0.5 1. 1.5"), ("1r1 / 3", "1r3"), ("1 / 0", "?div")],
        ),
        on_pair_or_fault!(&["power"], Pure, power::power, "?power expects a pair").native(Native::Power).doc(
            "Raises the first argument to the second, atom by atom. Two integers give an exact integer, \
             unless the exponent is negative.",
            &[("2 power 0 1 10", "1 2 1024"), ("2 power -2", "0.25"), ("81 power 0.5", "9.")],
        ),
        on_pair_or_fault!(&["quotient"], Pure, division::quotient, "?quotient expects a pair").native(Native::Quotient).doc(
            "Divides integers and rounds down. A divisor of zero gives zero, and a negative one a fault.",
            &[("7 -7 quotient 2", "3 -4"), ("7 quotient 0", "0")],
        ),
        on_pair_or_fault!(&["mod"], Pure, division::modulo, "?mod expects a pair").native(Native::Modulo).doc(
            "What `quotient` leaves over. It is never negative for a positive divisor.",
            &[("7 -7 mod 3", "1 2"), ("7 mod 0", "7"), ("7 mod -3", "?negative divisor")],
        ),
        Primitive::unary(&["abs"], Pure, arithmetic::abs)
            .native(Native::Abs)
            .doc("Each number without its sign.", &[("abs -3 4 -0.5", "3 4 0.5")]),
        Primitive::unary(&["floor"], Pure, arithmetic::floor).native(Native::Floor).doc(
            "Rounds each number down to an integer.",
            &[("floor 2.7 -2.7", "2 -3"), ("floor 1e20", "100000000000000000000")],
        ),
        Primitive::unary(&["ceiling"], Pure, arithmetic::ceiling)
            .native(Native::Ceiling)
            .doc("Rounds each number up to an integer.", &[("ceiling 2.1 -2.1", "3 -2")]),
        Primitive::unary(&["opposite", "opp"], Pure, arithmetic::negate)
            .native(Native::Negate)
            .doc("Changes the sign of each number.", &[("opposite 3 -0.5", "-3 0.5")]),
        Primitive::unary(&["reciprocal", "recip"], Pure, arithmetic::reciprocal)
            .native(Native::Reciprocal)
            .doc("One divided by each number.", &[("reciprocal 4 0.1", "0.25 10.")]),
    ],
};

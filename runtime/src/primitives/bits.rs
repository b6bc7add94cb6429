//! The table of operations on bits and bytes.

use super::Effect::Pure;
use super::{ArrayOp, BitOp, Group, Native, Primitive, Rule, Side};
use crate::numeric::{bits, logic};
use crate::on_pair;

pub static GROUP: Group = Group {
    title: "Bits",
    primitives: &[
        Primitive::unary(&["toraw"], Pure, bits::to_raw).doc(
            "The bits of a flat array, highest first: 8 for each character, and 64 for each integer or real.",
            &[("toraw `A", "oloooool")],
        ),
        on_pair!(&["fromraw"], Pure, bits::from_raw, "?Must supply a type and a value to fromraw").doc(
            "Undoes `toraw`. The first argument only shows which type of item is wanted.",
            &[("`x fromraw toraw 'Nial'", "Nial"), ("0 fromraw toraw 5 -6", "5 -6")],
        ),
        Primitive::binary(&["xor"], Pure, logic::parity, logic::xor).native(Native::Array(ArrayOp::Xor)).rule(Rule::Like(Side::Left)).doc(
            "Whether an odd number of the items are true. Items that are arrays are combined position by position.",
            &[("xor lll", "l"), ("lloo xor lolo", "ollo")],
        ),
        Primitive::unary(&["acc_xor"], Pure, bits::running_parity)
            .rule(Rule::Like(Side::Whole))
            .doc("The `xor` of the Booleans up to each position.", &[("acc_xor oloolo", "ollloo")]),
        on_pair!(&["bit_and"], Pure, |left, right| bits::bitwise(left, right, |a, b| a & b), "?args").native(Native::Bits(BitOp::And))
            .rule(Rule::Like(Side::Left))
            .doc(
                "The bits that are set in both. It takes flat arrays of one type: \
                 Booleans, integers of up to 64 bits, or characters.",
                &[("12 7 bit_and 10", "8 2")],
            ),
        on_pair!(&["bit_or"], Pure, |left, right| bits::bitwise(left, right, |a, b| a | b), "?args").native(Native::Bits(BitOp::Or))
            .rule(Rule::Like(Side::Left))
            .doc("The bits that are set in either, as for `bit_and`.", &[("12 7 bit_or 10", "14 15")]),
        on_pair!(&["bit_xor"], Pure, |left, right| bits::bitwise(left, right, |a, b| a ^ b), "?args").native(Native::Bits(BitOp::Xor))
            .rule(Rule::Like(Side::Left))
            .doc("The bits that are set in just one, as for `bit_and`.", &[("12 7 bit_xor 10", "6 13")]),
        Primitive::unary(&["byterep"], Pure, bits::byte_values)
            .doc("The byte of each character, from 0 to 255.", &[("byterep 'AB'", "65 66")]),
        Primitive::unary(&["raw_bytes"], Pure, bits::raw_bytes).rule(Rule::Text).doc(
            "The bytes of a flat array as characters, the lowest byte of each number first.",
            &[("byterep raw_bytes 258", "2 1 0 0 0 0 0 0")],
        ),
    ],
};

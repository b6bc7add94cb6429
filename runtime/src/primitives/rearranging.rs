//! Rearranging items, axes and levels.

use super::Effect::Pure;
use super::{ArrayOp, Group, Native, Primitive, Rule, Side};
use crate::on_pair;
use crate::structure::{axes, nest, window};

pub static GROUP: Group = Group {
    title: "Rearranging",
    primitives: &[
        Primitive::unary(&["reverse"], Pure, window::reverse)
            .native(Native::Reverse)
            .rule(Rule::Like(Side::Whole))
            .doc("The items in the opposite order, in the same shape.", &[("reverse 'keel'", "leek")]),
        on_pair!(&["rotate"], Pure, window::rotate, "?op_parameter")
            .native(Native::Rotate)
            .rule(Rule::Like(Side::Right))
            .doc(
                "`N rotate A` moves the first N items to the end, or the last to the front if N is negative. \
                 A table turns as one list.",
                &[("1 rotate 4 5 6", "5 6 4"), ("-1 rotate (2 2 reshape 1 2 3 4)", "4 1\n2 3")],
            ),
        Primitive::unary(&["transpose"], Pure, axes::transpose)
            .native(Native::Transpose)
            .rule(Rule::Like(Side::Whole))
            .doc("The axes in the opposite order.", &[("transpose (2 3 reshape 'abcdef')", "ad\nbe\ncf")]),
        on_pair!(&["fuse"], Pure, axes::fuse, "?argument of fuse must be a pair").native(Native::Array(ArrayOp::Fuse)).rule(Rule::ItemsLike(Side::Right)).doc(
            "`I fuse A` has the axes of A in the order I. An item of I that lists several axes takes their diagonal.",
            &[("1 0 fuse (2 2 reshape 'abcd')", "ac\nbd"), ("[0 1] fuse (2 2 reshape 'abcd')", "ad")],
        ),
        Primitive::unary(&["pack", "flip"], Pure, nest::pack).native(Native::Array(ArrayOp::Pack)).doc(
            "Exchanges the top two levels. The items must have one shape, or one item each.",
            &[("pack 'abc' 'xyz'", "+--+--+--+\n|ax|by|cz|\n+--+--+--+"), ("pack 'ab' 'xyz'", "?conform")],
        ),
        Primitive::unary(&["mix"], Pure, nest::mix).native(Native::Array(ArrayOp::Mix)).doc(
            "Makes the axes of the items, which must have one shape, the last axes of the array.",
            &[("mix 'abc' 'xyz'", "abc\nxyz")],
        ),
        Primitive::unary(&["content"], Pure, nest::content)
            .doc("The list of all the atoms, depth first.", &[("content [1, [2, [3 4]], 5]", "1 2 3 4 5")]),
        Primitive::unary(&["rows"], Pure, nest::rows).native(Native::Array(ArrayOp::Rows)).doc(
            "Makes lists along the last axis.",
            &[("rows (2 2 reshape 'abcd')", "+--+--+\n|ab|cd|\n+--+--+")],
        ),
        Primitive::unary(&["cols"], Pure, axes::cols).native(Native::Array(ArrayOp::Cols)).doc(
            "Makes lists along the last axis but one.",
            &[("cols (2 2 reshape 'abcd')", "+--+--+\n|ac|bd|\n+--+--+")],
        ),
        on_pair!(&["raise"], Pure, nest::raise, "?argument of raise must be a pair").native(Native::Array(ArrayOp::Raise)).doc(
            "`N raise A` keeps the first N axes, and moves the others into the items.",
            &[("shape (1 raise (2 3 4 reshape 0))", "2")],
        ),
        on_pair!(&["lower"], Pure, nest::lower, "?op_parameter").native(Native::Array(ArrayOp::Lower)).doc(
            "`N lower A` moves the last N axes into the items.",
            &[("shape (1 lower (2 3 4 reshape 0))", "2 3")],
        ),
        on_pair!(&["split"], Pure, axes::split, "?op_parameter").native(Native::Array(ArrayOp::Split)).doc(
            "`I split A` moves the axes I into the items, in that order.",
            &[("shape first (2 0 split (2 3 4 reshape 0))", "4 2")],
        ),
        on_pair!(&["blend"], Pure, axes::blend, "?op_parameter").native(Native::Array(ArrayOp::Blend)).doc(
            "`I blend A` undoes `I split`: the axes of the items become the axes I of the result.",
            &[("0 blend 'abc' 'xyz'", "ax\nby\ncz")],
        ),
    ],
};

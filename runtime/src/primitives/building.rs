//! Building arrays.

use super::Effect::Pure;
use super::{ArrayOp, Group, Native, Primitive, Rule, Side};
use crate::structure::{axes, build, join};
use crate::{Value, on_pair};

pub static GROUP: Group = Group {
    title: "Building",
    primitives: &[
        on_pair!(&["append"], Pure, join::append, "?argument of append must be a pair")
            .native(Native::Append)
            .rule(Rule::ListLike(Side::Left))
            .doc("`A append X` is the list of the items of A, and then X.", &[("1 2 append 3", "1 2 3")]),
        on_pair!(&["hitch"], Pure, join::hitch, "?argument of hitch must be a pair")
            .native(Native::Hitch)
            .rule(Rule::ListLike(Side::Right))
            .doc("`X hitch A` is the list of X, and then the items of A.", &[("`c hitch 'at'", "cat")]),
        Primitive::binary(&["link"], Pure, join::link, join::link_pair)
            .native(Native::Link)
            .rule(Rule::ListLike(Side::Left))
            .doc(
                "The list of the items of the items.",
                &[("'long' link 'ship'", "longship"), ("link [1 2, 3, Null, 4 5]", "1 2 3 4 5")],
            ),
        Primitive::binary(&["pair"], Pure, |array| build::reshaped(&[2], array), Value::pair)
            .native(Native::Pair)
            .doc("The same as `2 reshape`, so `A pair B` is `[A, B]`.", &[("1 pair 2", "1 2"), ("pair 7", "7 7")]),
        Primitive::unary(&["cart"], Pure, build::cart).native(Native::Array(ArrayOp::Cart)).doc(
            "Every way to take one item from each item. The result has the axes of all the items.",
            &[("'ab' cart 'xy'", "+--+--+\n|ax|ay|\n+--+--+\n|bx|by|\n+--+--+")],
        ),
        Primitive::unary(&["single"], Pure, build::single).native(Native::Array(ArrayOp::Single)).doc(
            "The array with no axes that holds the argument. An atom is its own single.",
            &[("single 1 2", "o---+\n|1 2|\n+---+")],
        ),
        Primitive::unary(&["solitary"], Pure, build::solitary)
            .native(Native::Solitary)
            .doc("The list whose one item is the argument.", &[("solitary 1 2", "+---+\n|1 2|\n+---+")]),
        Primitive::unary(&["list"], Pure, Value::into_list)
            .native(Native::List)
            .rule(Rule::ListLike(Side::Whole))
            .doc("The list of the items, row by row.", &[("list (2 2 reshape 1 2 3 4)", "1 2 3 4")]),
        Primitive::unary(&["post"], Pure, |array| build::reshaped(&[array.tally(), 1], array)).native(Native::Array(ArrayOp::Post))
            .rule(Rule::ItemsLike(Side::Whole))
            .doc("The items as a table of one column.", &[("post 1 20", " 1\n20")]),
        Primitive::unary(&["pass"], Pure, |array| array)
            .native(Native::Pass)
            .rule(Rule::Like(Side::Whole))
            .doc("The argument itself.", &[("pass 1 2", "1 2")]),
        on_pair!(&["reshape"], Pure, build::reshape, "?argument of reshape must be a pair")
            .native(Native::Reshape)
            .rule(Rule::ItemsLike(Side::Right))
            .doc(
                "`S reshape A` has the shape S, and the items of A, over again if need be.",
                &[("2 3 reshape 1 2", "1 2 1\n2 1 2"), ("2 reshape Null", "?fill ?fill")],
            ),
        Primitive::unary(&["vacate"], Pure, |_| Value::null())
            .doc("The empty list, whatever the argument.", &[("vacate 1 2 = Null", "l")]),
        Primitive::unary(&["void"], Pure, |_| Value::null())
            .doc("The empty list, as for `vacate`.", &[("void 7 = Null", "l")]),
        Primitive::unary(&["tell"], Pure, |shape| build::tell(&shape, 0))
            .native(Native::Tell)
            .rule(Rule::Integers)
            .doc(
                "The integers below N, from 0. For a shape, all the addresses in an array of that shape.",
                &[("tell 4", "0 1 2 3"), ("tell 1 2", "+---+---+\n|0 0|0 1|\n+---+---+")],
            ),
        Primitive::unary(&["count"], Pure, |shape| build::tell(&shape, 1))
            .native(Native::Count)
            .rule(Rule::Integers)
            .doc("Like `tell`, but from 1.", &[("count 4", "1 2 3 4")]),
        Primitive::unary(&["grid"], Pure, |array| build::grid(&array))
            .native(Native::Grid)
            .rule(Rule::Integers)
            .doc("The array with each item replaced by its address.", &[("grid 'abc'", "0 1 2")]),
        Primitive::unary(&["gage"], Pure, build::gage).doc(
            "The atoms in the form of an address: one integer, or else a list. Any that is not a natural number becomes 0.",
            &[("atomic gage [3]", "l"), ("gage 3 -1", "3 0")],
        ),
        on_pair!(&["catenate"], Pure, axes::catenate, "?op_parameter").native(Native::Array(ArrayOp::Catenate)).doc(
            "`I catenate A` joins the items of A along their axis I. Their other axes must agree.",
            &[("1 catenate [2 1 reshape 1 2, 2 2 reshape 0]", "1 0 0\n2 0 0")],
        ),
        on_pair!(&["laminate"], Pure, axes::laminate, "?op_parameter").native(Native::Array(ArrayOp::Laminate)).doc(
            "`I laminate A` joins the items of A, which have one shape, along a new axis I.",
            &[("1 laminate 'abc' 'xyz'", "ax\nby\ncz")],
        ),
    ],
};

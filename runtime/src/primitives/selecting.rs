//! Selecting and inserting.

use super::Effect::Pure;
use super::{ArrayOp, Group, Native, Primitive, Rule, Side};
use crate::index::Form;
use crate::structure::{mask, select, window};
use crate::{Value, fault, on_pair};

type Change = fn(&mut Value, &Value, Value) -> Result<(), Value>;

/// `array` after a change by the pair of a part and its place. Anything but a pair gives `misuse`.
fn changed(request: Value, mut array: Value, change: Change, misuse: Value) -> Value {
    let Ok((part, place)) = request.into_pair() else { return misuse };
    change(&mut array, &place, part).map_or_else(|fault| fault, |()| array)
}

fn place(request: Value, array: Value) -> Value {
    changed(request, array, select::place, fault!("?first argument of place must be a pair"))
}

fn place_all(request: Value, array: Value) -> Value {
    let change: Change = |array, addresses, parts| {
        select::place_all(array, addresses, &if parts.is_empty() { fault!("?fill") } else { parts })
    };
    changed(request, array, change, fault!("?first argument of placeall must be a pair"))
}

fn place_deep(request: Value, array: Value) -> Value {
    changed(request, array, select::place_deep, fault!("?first argument of placeall must be a pair"))
}

pub static GROUP: Group = Group {
    title: "Selecting and inserting",
    primitives: &[
        Primitive::unary(&["first"], Pure, |array| select::nth(0, &array))
            .native(Native::First)
            .doc("The first item.", &[("first 4 5 6", "4"), ("first Null", "?address")]),
        Primitive::unary(&["second"], Pure, |array| select::nth(1, &array))
            .native(Native::Second)
            .doc("The second item.", &[("second 4 5 6", "5")]),
        Primitive::unary(&["third"], Pure, |array| select::nth(2, &array))
            .native(Native::Third)
            .doc("The third item.", &[("third 4 5 6", "6")]),
        Primitive::unary(&["last"], Pure, |array| select::nth(array.tally().wrapping_sub(1), &array))
            .native(Native::Last)
            .doc("The last item.", &[("last 'knarr'", "r")]),
        Primitive::unary(&["rest"], Pure, window::rest)
            .native(Native::Rest)
            .rule(Rule::ListLike(Side::Whole))
            .doc("The list of all items but the first.", &[("rest 4 5 6", "5 6")]),
        Primitive::unary(&["front"], Pure, window::front)
            .native(Native::Front)
            .rule(Rule::ListLike(Side::Whole))
            .doc("The list of all items but the last.", &[("front 4 5 6", "4 5")]),
        on_pair!(
            &["pick"],
            Pure,
            |address, array| select::pick(&address, &array),
            "?argument of pick must be a pair"
        )
        .native(Native::Pick)
        .doc(
            "`I pick A` is the item at address I, which has one index for each axis, counted from 0.",
            &[("1 0 pick (2 2 reshape 'abcd')", "c"), ("3 pick 'abc'", "?address")],
        ),
        on_pair!(&["choose"], Pure, select::choose, "?argument of choose must be a pair")
            .native(Native::Choose)
            .rule(Rule::ItemsLike(Side::Right))
            .doc(
                "`I choose A` is I with each address replaced by the item of A that is there.",
                &[("2 0 1 choose 'arm'", "mar"), ("0 9 choose 4 5", "4 ?address")],
            ),
        on_pair!(
            &["reach"],
            Pure,
            |path, array| select::reach(&path, &array),
            "?argument of reach must be a pair"
        )
        .doc(
            "`P reach A` picks with each address of the path P in turn, one level deeper each time.",
            &[("1 0 reach [4, [5, 6]]", "5")],
        ),
        on_pair!(&["take", "mold"], Pure, window::take, "?argument of take must be a pair")
            .native(Native::Take)
            .rule(Rule::Like(Side::Right))
            .doc(
                "`N take A` keeps the first N items along each axis, or the last if N is negative. \
                 It pads with the `type` of the first item.",
                &[("-2 take 4 5 6", "5 6"), ("1 3 take (2 2 reshape 1 2 3 4)", "1 2 0")],
            ),
        on_pair!(&["drop"], Pure, window::drop, "?argument of drop must be a pair")
            .native(Native::Drop)
            .rule(Rule::Like(Side::Right))
            .doc(
                "`N drop A` leaves out the first N items along each axis, or the last if N is negative.",
                &[("1 drop 4 5 6", "5 6"), ("0 -1 drop (2 2 reshape 1 2 3 4)", "1\n3")],
            ),
        on_pair!(
            &["takeright"],
            Pure,
            |counts, array| window::take(window::opposite_counts(&counts), array),
            "?op_parameter"
        )
        .native(Native::Array(ArrayOp::TakeRight))
        .rule(Rule::Like(Side::Right))
        .doc("`take` from the other end of each axis.", &[("2 takeright 4 5 6", "5 6")]),
        on_pair!(
            &["dropright"],
            Pure,
            |counts, array| window::drop(window::opposite_counts(&counts), array),
            "?op_parameter"
        )
        .native(Native::Array(ArrayOp::DropRight))
        .rule(Rule::Like(Side::Right))
        .doc("`drop` from the other end of each axis.", &[("2 dropright 4 5 6", "4")]),
        on_pair!(&["sublist"], Pure, mask::sublist, "?argument of sublist must be a pair")
            .native(Native::Sublist)
            .rule(Rule::ListLike(Side::Right))
            .doc(
                "`B sublist A` lists the items of A where B is true. A short B is used over again.",
                &[("lol sublist 4 5 6", "4 6"), ("lo sublist 'abcde'", "ace")],
            ),
        on_pair!(&["cut"], Pure, mask::cut, "?argument of cut must be a pair")
            .native(Native::Array(ArrayOp::Cut))
            .doc(
                "`B cut A` lists the runs of items of A where B is false.",
                &[("olloo cut 'a  bc'", "+-+--+\n|a|bc|\n+-+--+")],
            ),
        on_pair!(&["cutall"], Pure, mask::cut_all, "?argument of cutall must be a pair")
            .native(Native::Array(ArrayOp::CutAll))
            .doc(
                "`B cutall A` cuts A into lists, starting a new one at each item where B is true.",
                &[("loloo cutall 'abcde'", "+--+---+\n|ab|cde|\n+--+---+")],
            ),
        on_pair!(&["place"], Pure, place, "?argument of place must be a pair")
            .native(Native::Replace(Form::At))
            .rule(Rule::Like(Side::Right))
            .doc("`X I place A` is A with X at address I.", &[("9 1 place 4 5 6", "4 9 6")]),
        on_pair!(&["placeall"], Pure, place_all, "?argument of placeall must be a pair")
            .native(Native::Replace(Form::All))
            .rule(Rule::Like(Side::Right))
            .doc(
                "`X I placeall A` is A with the items of X, over again if need be, at the addresses I.",
                &[("(8 9) (2 0) placeall 4 5 6", "9 5 8")],
            ),
        on_pair!(&["deepplace"], Pure, place_deep, "?argument of placeall must be a pair")
            .native(Native::Replace(Form::Path))
            .doc(
                "`X P deepplace A` is A with X at the end of the path P.",
                &[("9 (1 0) deepplace [4, [5, 6]]", "+-+---+\n|4|9 6|\n+-+---+")],
            ),
    ],
};

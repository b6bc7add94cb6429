//! The table of searching, sets and sorting.

use super::Effect::{Applies, Pure};
use super::{ArrayOp, Group, Native, Primitive, Role, Rule, Side};
use crate::order::sort::{self, Order};
use crate::primitives::transformers::Operation;
use crate::sets::{self, search};
use crate::structure::each;
use crate::{Buffer, Host, Outcome, Stop, Storage, Tag, Value, fault, on_pair};

pub(super) fn sorted(array: Value, order: Order) -> Value {
    sort::sort(array, order).unwrap_or_else(|| fault!("?invalid comparison in SORT"))
}

pub(super) fn graded(array: Value, order: Order) -> Value {
    as_grade(sort::grade(&array, order), &array)
}

fn as_grade(positions: Option<Buffer<i64>>, array: &Value) -> Value {
    match positions {
        Some(positions) => search::addresses(positions, array).with_shape(array.shape()),
        None => fault!("?invalid comparison in GRADE"),
    }
}

/// Q'Nial's QSORT extension: `sortup`, but with characters by their codes, and no Booleans.
fn quick_sorted(array: Value) -> Value {
    match array.storage() {
        _ if array.is_empty() => array,
        Storage::Boxed if matches!(array.tag(), Tag::Phrase | Tag::Fault) => fault!("invalid qsort type"),
        Storage::Bool => fault!("invalid qsort type"),
        Storage::Latin | Storage::Char => {
            let codes = sorted(each(&array, |glyph| Value::int(glyph.bits() as i64)), Order::Up);
            each(&codes, |code| Value::char(code.bits() as u32))
        }
        _ => sorted(array, Order::Up),
    }
}

fn known_order(host: &dyn Host, comparator: &Value) -> Option<Order> {
    match host.primitive_of(comparator)?.name() {
        "up" => Some(Order::Up),
        "<=" => Some(Order::Rising),
        ">=" => Some(Order::Falling),
        _ => None,
    }
}

/// The positions in the comparator's order, unless it gives something other than a Boolean.
fn grade_with(comparator: Operation, array: &Value) -> Result<Option<Buffer<i64>>, Box<Stop>> {
    let precedes =
        |a, b| comparator.apply_pair(array.item(a), array.item(b)).map_err(Some)?.as_bool().ok_or(None);
    sort::grade_by(array.tally(), precedes).map(Some).or_else(|stop| stop.map_or(Ok(None), Err))
}

fn sort_transformer(host: &dyn Host, arguments: &mut [Value]) -> Outcome {
    let order = known_order(host, &arguments[0]);
    let ([comparator], array) = Operation::all(host, arguments);
    Ok(match order {
        Some(order) => sorted(array, order),
        None => match grade_with(comparator, &array)? {
            Some(positions) => sort::arranged(&array, &positions).with_shape(array.shape()),
            None => fault!("?invalid comparison in SORT"),
        },
    })
}

fn grade_transformer(host: &dyn Host, arguments: &mut [Value]) -> Outcome {
    let order = known_order(host, &arguments[0]);
    let ([comparator], array) = Operation::all(host, arguments);
    Ok(match order {
        Some(order) => graded(array, order),
        None => as_grade(grade_with(comparator, &array)?, &array),
    })
}

pub static GROUP: Group = Group {
    title: "Searching, sets and sorting",
    primitives: &[
        on_pair!(&["in"], Pure, search::is_in, "?argument to in must be a pair").native(Native::In).rule(Rule::Boolean).doc(
            "Whether the first argument is an item of the second. An array that is searched again and again \
             is indexed, so it need not be sorted first.",
            &[("3 in 1 2 3", "l"), ("'be' in ['to', 'be']", "l"), ("3. in 1 2 3", "o")],
        ),
        on_pair!(&["notin"], Pure, search::is_not_in, "?op_parameter").native(Native::NotIn)
            .rule(Rule::Boolean)
            .doc("The opposite of `in`.", &[("`z notin 'abc'", "l")]),
        on_pair!(&["find"], Pure, search::find, "?argument to find must be a pair").rule(Rule::Integer).doc(
            "The address at which an item first occurs. If it does not, the address just beyond the array.",
            &[("`n find 'banana'", "2"), ("`z find 'banana'", "6"), ("4 find (2 3 reshape count 6)", "1 0")],
        ),
        on_pair!(&["findall"], Pure, search::find_all, "?argument to findall must be a pair")
            .rule(Rule::Integers)
            .doc(
                "The list of all the addresses at which an item occurs.",
                &[("`a findall 'banana'", "1 3 5")],
            ),
        on_pair!(&["seek"], Pure, search::seek, "?argument to seek must be a pair")
            .doc("What `in` and `find` give, from one search.", &[("`n seek 'banana'", "l 2")]),
        on_pair!(&["allin"], Pure, |a, b| Value::bool(sets::all_in(&a, &b)), "?op_parameter")
            .rule(Rule::Boolean)
            .doc(
                "Whether every item of the first array is an item of the second.",
                &[("'nab' allin 'banana'", "l")],
            ),
        on_pair!(
            &["like"],
            Pure,
            |a, b| Value::bool(sets::all_in(&a, &b) && sets::all_in(&b, &a)),
            "?op_parameter"
        )
        .rule(Rule::Boolean)
        .doc("Whether two arrays have the same items, order and repeats aside.", &[("1 2 2 like 2 1", "l")]),
        Primitive::unary(&["cull"], Pure, sets::cull).native(Native::Array(ArrayOp::Cull)).rule(Rule::ListLike(Side::Whole)).doc(
            "The list of the distinct items, in the order of their first occurrence.",
            &[("cull 'banana'", "ban")],
        ),
        on_pair!(&["except"], Pure, sets::except, "?argument of except must be a pair")
            .rule(Rule::ListLike(Side::Left))
            .doc(
                "The list of the items of the first array that are not in the second.",
                &[("'banana' except 'ab'", "nn")],
            ),
        Primitive::unary(&["diverse"], Pure, |array| Value::bool(sets::is_diverse(&array)))
            .rule(Rule::Boolean)
            .doc("Whether no two items are equal.", &[("diverse 3 1 2", "l"), ("diverse 'noon'", "o")]),
        Primitive::unary(&["sortup"], Pure, |array| sorted(array, Order::Up)).native(Native::Array(ArrayOp::SortUp)).rule(Rule::Like(Side::Whole)).doc(
            "The items in the order of `up`, in the same shape.",
            &[("sortup 3 1 2", "1 2 3"), ("sortup \"pear \"Fig \"apple", "apple Fig pear")],
        ),
        Primitive::unary(&["gradeup"], Pure, |array| graded(array, Order::Up)).native(Native::Array(ArrayOp::GradeUp))
            .rule(Rule::Integers)
            .doc("The addresses of the items, in the order of `up`.", &[("gradeup 30 10 20", "1 2 0")]),
        Primitive::unary(&["qsort"], Pure, quick_sorted).redefinable().rule(Rule::Like(Side::Whole)).doc(
            "Like `sortup`, but a string is sorted by the codes of its characters, and Booleans are refused.",
            &[("qsort 'bBaA'", "ABab")],
        ),
        Primitive::hosted(&["sort"], Applies, Role::Transformer, sort_transformer).doc(
            "`SORT f A` puts the items of A in order, where `X f Y` tells whether X may come before Y. \
             If f is true of ties, they keep their order.",
            &[("SORT >= 2 9 4", "9 4 2"), ("SORT (<= EACH abs) 3 -1 -2 1", "-1 1 -2 3")],
        ),
        Primitive::hosted(&["grade"], Applies, Role::Transformer, grade_transformer).doc(
            "`GRADE f A` gives the addresses of the items of A, in the order in which `SORT f` puts them.",
            &[("GRADE >= 2 9 4", "1 2 0")],
        ),
    ],
};

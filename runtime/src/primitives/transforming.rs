//! The transformers that the library runs.

use super::Effect::Applies;
use super::{ArrayOp, Native, Primitive, Role};
use crate::primitives::transformers::rank::{self, Work};
use crate::primitives::transformers::{Operation, grouping, items, recursion, reduce};
use crate::structure::measure;
use crate::{Outcome, Value};

/// Declares a transformer from a function of its operations and its array.
macro_rules! transformer {
    ($name:literal, $effect:expr, $operations:literal, $run:expr) => {
        Primitive::hosted(&[$name], $effect, Role::Transformer, |host, arguments| {
            let run: fn([Operation; $operations], Value) -> Outcome = $run;
            let (operations, array) = Operation::all(host, arguments);
            run(operations, array)
        })
        .operations($operations)
    };
}

/// The transformers, and then one that writes its result and so cannot be declared here.
pub const fn followed_by(last: Primitive) -> [Primitive; 17] {
    [
        transformer!("leaf", Applies, 1, |[f], array| items::descend(&f, array, Value::is_atom))
            .doc("`LEAF f A` applies f to each atom, at any depth.", &[("LEAF (2 *) [1, 2 3]", "+-+---+\n|2|4 6|\n+-+---+")]),
        transformer!("twig", Applies, 1, |[f], array| items::descend(&f, array, measure::is_simple))
            .doc("`TWIG f A` applies f to each array of atoms, at any depth.", &[("TWIG sum [1 2, 3 4]", "3 7")]),
        transformer!("inner", Applies, 2, items::inner).doc(
            "`A INNER [f, g] B` pairs each row of A with each column of B, applies g item by item, and then f.",
            &[("1 2 3 INNER [+, *] 4 5 6", "32")],
        ),
        transformer!("filter", Applies, 1, items::filter)
            .doc("`FILTER f A` lists the items for which f is true.", &[("FILTER (2 <) 1 5 2 3", "5 3")]),
        transformer!("bykey", Applies, 1, grouping::by_key).native(Native::Array(ArrayOp::ByKey)).doc(
            "`K BYKEY f A` groups the items of A by the items of K, in order of first appearance, and applies f to each group.",
            &[("'abab' BYKEY sum 1 2 3 4", "4 6")],
        ),
        transformer!("reduce", Applies, 1, reduce::reduce).doc(
            "`REDUCE f A` puts f between the items, grouping from the right. \
             For `sum`, `product`, `max`, `min`, `and`, `or`, `xor` and `link` it is just f.",
            &[("REDUCE - 10 3 2", "9"), ("REDUCE - Null", "?identity")],
        ),
        transformer!("accumulate", Applies, 1, reduce::accumulate).doc(
            "`ACCUMULATE f A` gives, for each item, the reduction of the items up to it.",
            &[("ACCUMULATE + 1 2 3 4", "1 3 6 10"), ("ACCUMULATE - 1 2 3", "1 -1 2")],
        ),
        transformer!("rank", Applies, 1, rank::rank).native(Native::Array(ArrayOp::Rank)).doc(
            "`N RANK f A` applies f to each part made of the last N axes, and mixes the results, \
             which must agree in shape and kind.",
            &[("2 RANK sum (2 2 2 reshape count 8)", "10 26")],
        ),
        transformer!("byrows", Applies, 1, |[f], array| rank::on_last_axes(Work::Apply(f), 1, array)).native(Native::Array(ArrayOp::ByRows))
            .doc("`BYROWS f A` applies f to each row.", &[("BYROWS reverse (2 2 reshape 'abcd')", "ba\ndc")]),
        transformer!("bycols", Applies, 1, rank::by_columns).native(Native::Array(ArrayOp::ByCols)).doc(
            "`BYCOLS f A` applies f to each list along the first axis.",
            &[("BYCOLS reverse (2 2 reshape 'abcd')", "cd\nab")],
        ),
        transformer!("reducerows", Applies, 1, |[f], array| rank::on_last_axes(Work::Reduce(f), 1, array)).native(Native::Array(ArrayOp::ReduceRows))
            .doc("`REDUCEROWS f A` reduces each row.", &[("REDUCEROWS + (2 2 reshape 1 2 3 4)", "3 7")]),
        transformer!("reducecols", Applies, 1, rank::reduce_columns).native(Native::Array(ArrayOp::ReduceCols))
            .doc("`REDUCECOLS f A` reduces each column.", &[("REDUCECOLS + (2 2 reshape 1 2 3 4)", "4 6")]),
        transformer!("partition", Applies, 1, rank::partition).native(Native::Array(ArrayOp::Partition)).doc(
            "`[I, J] PARTITION f A` is `J blend EACH f (I split A)`. `[I]` stands for `[I, I]`.",
            &[("[0] PARTITION (1 rotate) (3 2 reshape 'abcdef')", "cd\nef\nab")],
        ),
        transformer!("recur", Applies, 5, recursion::recur).doc(
            "`RECUR [test, end, part, join, next] A` is `end A` if `test A` holds. \
             Otherwise it joins `part A` with the same recursion on `next A`.",
            &[("RECUR [0 =, 1 first, pass, *, -1 +] 5", "120")],
        ),
        transformer!("across", Applies, 3, recursion::across).doc(
            "`ACROSS [end, part, join] A` starts from `end Null`, and joins `part` of each item onto it, from the right.",
            &[("ACROSS [0 first, tally, +] 'ab' 'cde'", "5")],
        ),
        transformer!("down", Applies, 4, recursion::down).doc(
            "`DOWN [test, end, arrange, join] A` is `end A` if `test A` holds. \
             Otherwise it is `join` of the same recursion on each item of `arrange A`.",
            &[("DOWN [atomic, 1 first, pass, sum] [1, [2, 3 4]]", "4")],
        ),
        last,
    ]
}

//! Hidden primitives that do what a transformer does with a certain primitive, all at once.
//!
//! Each gives exactly what the transformer would, for any argument.

use super::Effect::Pure;
use std::sync::LazyLock;

use super::searching::{graded, sorted};
use super::{ArrayOp, Native, Operand, Primitive, Rule, Side, with_native};
use crate::numeric::{arithmetic, extremes};
use crate::order::sort::Order;
use crate::primitives::transformers::{outer, reduce};
use crate::sets::search;
use crate::structure::each;
use crate::structure::select::nth;
use crate::{Buffer, Value, on_pair};

/// The pure primitive that does `TRANSFORMER operation`. The transformer's main name is in lower case.
pub fn shortcut(transformer: &str, operation: &'static Primitive) -> Option<&'static Primitive> {
    let operation = match transformer {
        "reduce" => return reduce::whole_form(operation),
        "outer" => {
            let (native, outer) = OUTER.iter().find(|(native, _)| Some(*native) == operation.native)?;
            return std::ptr::eq(with_native(*native), operation).then_some(outer);
        }
        "accumulate" => reduce::whole_form(operation)?,
        _ => operation,
    };
    ALL.iter().find(|hidden| hidden.name().split_once(' ') == Some((transformer, operation.name())))
}

/// What one of the `OUTER` shortcuts does to two atoms.
pub fn outer_native(shortcut: &Primitive) -> Option<Native> {
    OUTER.iter().find(|(_, outer)| std::ptr::eq(outer, shortcut)).map(|&(native, _)| on_atoms(native))
}

fn on_atoms(native: Native) -> Native {
    if native == Native::Equal { Native::Match } else { native }
}

macro_rules! outer_products {
    ($($native:ident $name:literal)*) => {
        &[$((Native::$native, {
            fn operations() -> [&'static Primitive; 2] {
                static BOTH: LazyLock<[&Primitive; 2]> =
                    LazyLock::new(|| [Native::$native, on_atoms(Native::$native)].map(with_native));
                *BOTH
            }
            Primitive::binary(
                &[concat!("outer ", $name)],
                Pure,
                |argument| outer::of_any(operations(), argument),
                |left, right| outer::of_pair(operations(), left, right),
            )
            .native(Native::Outer)
        })),*]
    };
}

static OUTER: &[(Native, Primitive)] = outer_products! {
    Add "+" Subtract "-" Multiply "*" Divide "/" Quotient "quotient" Modulo "mod" Power "power" Max "max" Min "min"
    And "and" Or "or" Less "<" LessEqual "<=" Greater ">" GreaterEqual ">=" Match "match" Mate "mate" Equal "="
};

macro_rules! each_left {
    ($name:literal, $run:expr) => {
        on_pair!(&[$name], Pure, $run, "?argument to an EACHLEFT transform must be a pair")
    };
}

macro_rules! accumulate {
    ($name:literal, $native:ident) => {
        Primitive::unary(&[$name], Pure, |array| reduce::running(with_native(Native::$native), &array))
            .rule(Rule::Like(Side::Whole))
            .native(Native::Array(ArrayOp::Accumulate(Operand::$native)))
    };
}

fn tallies(array: Value) -> Value {
    match array.as_slice::<Value>() {
        Some(items) => items.iter().map(|item| item.tally() as i64).collect(),
        None => Buffer::filled(1, array.tally()),
    }
    .into_array(array.shape())
}

/// Each is named by its transformer and its operation's main name, with a blank between.
pub static ALL: &[Primitive] = &[
    Primitive::unary(&["sort <="], Pure, |array| sorted(array, Order::Rising))
        .native(Native::Array(ArrayOp::SortUp))
        .rule(Rule::Like(Side::Whole)),
    Primitive::unary(&["sort >="], Pure, |array| sorted(array, Order::Falling)).rule(Rule::Like(Side::Whole)),
    Primitive::unary(&["sort up"], Pure, |array| sorted(array, Order::Up))
        .native(Native::Array(ArrayOp::SortUp))
        .rule(Rule::Like(Side::Whole)),
    Primitive::unary(&["grade <="], Pure, |array| graded(array, Order::Rising))
        .native(Native::Array(ArrayOp::GradeUp))
        .rule(Rule::Integers),
    Primitive::unary(&["grade >="], Pure, |array| graded(array, Order::Falling)).rule(Rule::Integers),
    Primitive::unary(&["grade up"], Pure, |array| graded(array, Order::Up))
        .native(Native::Array(ArrayOp::GradeUp))
        .rule(Rule::Integers),
    each_left!("eachleft in", search::each_in::<true>),
    each_left!("eachleft notin", search::each_in::<false>),
    each_left!("eachleft find", search::each_find).rule(Rule::Integers),
    accumulate!("accumulate sum", Add),
    accumulate!("accumulate product", Multiply),
    accumulate!("accumulate max", Max),
    accumulate!("accumulate min", Min),
    accumulate!("accumulate and", And),
    accumulate!("accumulate or", Or),
    Primitive::unary(&["each tally"], Pure, tallies)
        .native(Native::Array(ArrayOp::Each(Operand::Tally)))
        .rule(Rule::Integers),
    Primitive::unary(&["each first"], Pure, |array| each(&array, |item| nth(0, &item)))
        .native(Native::Array(ArrayOp::Each(Operand::First))),
    Primitive::unary(&["each second"], Pure, |array| each(&array, |item| nth(1, &item)))
        .native(Native::Array(ArrayOp::Each(Operand::Second))),
    Primitive::unary(&["each last"], Pure, |array| {
        each(&array, |item| nth(item.tally().wrapping_sub(1), &item))
    })
    .native(Native::Array(ArrayOp::Each(Operand::Last))),
    Primitive::unary(&["each sum"], Pure, |array| each(&array, arithmetic::sum))
        .native(Native::Array(ArrayOp::Each(Operand::Add))),
    Primitive::unary(&["each max"], Pure, |array| each(&array, extremes::greatest))
        .native(Native::Array(ArrayOp::Each(Operand::Max))),
    Primitive::unary(&["each min"], Pure, |array| each(&array, extremes::least))
        .native(Native::Array(ArrayOp::Each(Operand::Min))),
];

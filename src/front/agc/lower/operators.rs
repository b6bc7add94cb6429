//! The primitives that both forms of code use.
//!
//! One with a native form is compiled in line for integers that fit a word. Its function here is
//! called for all else, and must agree with that form wherever lowered code lets the two meet.

use knarr_runtime::primitives::{Native, Rule};
use knarr_runtime::{Primitive, Value, limits};

use crate::front::agc::library;
use crate::front::agc::syntax::tree::Name;
use crate::front::agc::values::{Context, List, context, described, equal, list, number, refuse_value};
use crate::front::common::primitives::outside::{binary, hosted, unary};

const fn test(names: &'static [&'static str], native: Native, run: fn(Value, Value) -> Value) -> Primitive {
    binary(names, run).native(native).rule(Rule::Boolean)
}

/// The name that a constant of lowered code stands for.
#[inline]
pub fn name(constant: &Value) -> Name {
    Name::from_value(constant).expect("lowering put a name here")
}

pub static ADD: Primitive = binary(&["+"], number::add).native(Native::Add);
pub static SUBTRACT: Primitive = binary(&["-"], number::subtract).native(Native::Subtract);
pub static MULTIPLY: Primitive = binary(&["*"], number::multiply).native(Native::Multiply);
pub static DIVIDE: Primitive = binary(&["/"], number::divide);
pub static NEGATE: Primitive = unary(&["negate"], number::negate).native(Native::Negate);
/// The native forms of these two round down, so they get no negative word unless it divides exactly.
pub static QUOTIENT: Primitive = binary(&["/%"], number::quotient).native(Native::Quotient);
pub static REMAINDER: Primitive = binary(&["%"], number::remainder).native(Native::Modulo);
/// Zero just where the left side is a word that the right side, a positive word, divides.
pub static WORD_RESIDUE: Primitive =
    binary(&["residue"], |a, b| Value::int(a.as_int().map_or(1, |a| a.rem_euclid(b.bits() as i64))))
        .native(Native::Modulo);

// These give the runtime's Booleans, which only branches see.
pub static EQUAL: Primitive = test(&["=="], Native::Equal, |a, b| Value::bool(equal(&a, &b)));
pub static UNEQUAL: Primitive = test(&["!="], Native::Unequal, |a, b| Value::bool(!equal(&a, &b)));
pub static LESS: Primitive = test(&["<"], Native::Less, |a, b| Value::bool(number::order(&a, &b).is_lt()));
pub static LESS_EQUAL: Primitive =
    test(&["<="], Native::LessEqual, |a, b| Value::bool(number::order(&a, &b).is_le()));
/// False for whatever is not a word.
pub static WORD_BELOW: Primitive =
    test(&["below"], Native::Less, |a, b| Value::bool(a.as_int().is_some_and(|a| a < b.bits() as i64)));
pub static IS_INTEGER: Primitive = unary(&["is integer"], |value| Value::bool(number::is_integer(&value)))
    .native(Native::IsInteger)
    .rule(Rule::Boolean);

pub static NOT_A_CONDITION: Primitive =
    unary(&["refuse"], |value| refuse_value("a condition", "`true` or `false`", &value));
pub static NOT_A_BOUND: Primitive = unary(&["refuse"], |value| refuse_value("`...`", "an integer", &value));

pub static LIST: Primitive =
    hosted(&["list"], |_, items| Ok(list::new_list(items.iter_mut().map(std::mem::take))));
pub static LENGTH: Primitive =
    unary(&["#"], |list| List::of(&list, "`#`").items().len().into()).rule(Rule::Integer);
pub static LAST_INDEX: Primitive =
    unary(&["last index"], |list| Value::int(List::of(&list, "`foreach`").items().len() as i64 - 1))
        .rule(Rule::Integer);
pub static ITEM: Primitive = binary(&["item"], list::item);
pub static SET_ITEM: Primitive = hosted(&["set item"], |_, operands| {
    let item = std::mem::take(&mut operands[0]);
    list::set_item(&operands[1], &operands[2], item);
    Ok(Value::default())
});
pub static JOIN: Primitive = binary(&["_"], list::join);
pub static JOIN_TEXTS: Primitive = binary(&["&"], list::join_texts);

pub static MEMBER: Primitive = binary(&["member"], |value, member| library::member(&value, name(&member)));
/// Takes the value, the context, the name, whether to look only there, and whether to make it constant.
pub static WRITE: Primitive = hosted(&["write"], |_, operands| {
    let (value, start, name) = (std::mem::take(&mut operands[0]), &operands[1], name(&operands[2]));
    let [exact, constant] = [3, 4].map(|flag| operands[flag].as_bool() == Some(true));
    if start.as_object::<Context>().is_none() {
        limits::refuse(format!("`{name}` cannot be assigned in {}, which is no context", described(start)));
    }
    if !context::write(start, name, exact, value, constant) {
        limits::refuse(format!("`{name}` is a constant, and cannot be assigned"));
    }
    Ok(Value::default())
});

pub static PRINT: Primitive = hosted(&["print"], |_, arguments| Ok(library::print(arguments, "")));
pub static PRINTLN: Primitive = hosted(&["println"], |_, arguments| Ok(library::print(arguments, "\n")));

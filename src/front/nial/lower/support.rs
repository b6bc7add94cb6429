//! The primitives that lowered code uses, and that programs cannot name.

use std::cell::RefCell;
use std::rc::Rc;

use knarr_runtime::primitives::{ArrayOp, Effect, Native, Role, Rule, Side, not_a_pair};
use knarr_runtime::structure::{build, measure};
use knarr_runtime::{Host, Outcome, Primitive, Value, View, fault, on_pair};

use crate::front::common::primitives::hosted;
use crate::front::nial::session::Session;
use crate::front::nial::syntax::parser::no_expression;
use crate::ir::{Closure, Definition, Function};

/// The name of the function behind an atlas's closure, whose captures are its operations.
pub const ATLAS: &str = "[atlas]";
pub const FORK_TOO_SHORT: &str = "?atlas to fork must have two or more operations";
pub const TEAM_MISMATCH: &str = "?team arg mismatch";

macro_rules! on_two {
    ($name:literal, $run:expr) => {
        on_pair!(&[$name], Effect::Pure, $run, "?not a pair")
    };
}

pub static SHAPED_LIKE: Primitive =
    on_two!("shaped like", |list: Value, model: Value| shaped(list, model.shape()))
        .native(Native::ShapedLike)
        .rule(Rule::ItemsLike(Side::Left));

/// Gives a list the shape of `tell` or `count` of something.
pub static SHAPED_LIKE_RANGE: Primitive = on_two!("shaped like range", |list: Value, extents: Value| {
    if extents.as_int().is_some_and(|length| length >= 0) {
        list
    } else {
        with_shape(list, range_shape(extents))
    }
})
.native(Native::ShapedLikeRange)
.rule(Rule::ItemsLike(Side::Left));

pub static WITH_SHAPE: Primitive = on_two!("with shape", with_shape)
    .native(Native::Array(ArrayOp::WithShape))
    .rule(Rule::ItemsLike(Side::Left));

pub static RANGE_SHAPE: Primitive =
    Primitive::unary(&["range shape"], Effect::Pure, range_shape).rule(Rule::Integers);

/// The product of two tallies.
pub static TABLE_SIZE: Primitive = on_two!("table size", |rows: Value, columns: Value| {
    Value::from(Value::tally_of(&[rows.bits() as usize, columns.bits() as usize]))
})
.rule(Rule::Integer);

/// An array of one item takes the shape of the other, as in `pack`.
pub static STRETCHED: Primitive = on_two!("stretched", |array: Value, other: Value| {
    let yields = array.tally() == 1 && (other.tally() != 1 || other.valence() > array.valence());
    if yields { build::reshaped(other.shape(), array) } else { array }
})
.native(Native::Array(ArrayOp::Stretched))
.rule(Rule::Like(Side::Left));

/// Takes a fault that was given in place of a pair, and the text of the complaint about it.
pub static NOT_A_PAIR: Primitive = on_two!("not a pair", |fault, complaint: Value| {
    not_a_pair(fault, &String::from_utf8_lossy(&complaint.text().unwrap_or_default()))
});

pub static SAME_SHAPE: Primitive =
    on_two!("same shape", |left: Value, right: Value| Value::bool(left.shape() == right.shape()))
        .native(Native::Array(ArrayOp::SameShape))
        .rule(Rule::Boolean);

/// Any integer as one that fits a word, and that counts as many turns as a loop can make.
pub static REPETITIONS: Primitive =
    Primitive::unary(&["repetitions"], Effect::Pure, |times| match times.view() {
        View::Big(number) => Value::int(if *number > 0.into() { i64::MAX } else { 0 }),
        _ => times,
    })
    .rule(Rule::Integer);

fn with_shape(list: Value, shape: Value) -> Value {
    let extents: Vec<usize> = shape.iter().map(|extent| extent.bits() as usize).collect();
    shaped(list, &extents)
}

/// A list that has been reduced already stays as it is.
fn shaped(list: Value, shape: &[usize]) -> Value {
    if list.tally() == Value::tally_of(shape) { list.with_shape(shape) } else { list }
}

fn range_shape(extents: Value) -> Value {
    match (extents.valence(), extents.as_slice::<i64>()) {
        (0 | 1, Some([(0..)] | [(0..), (0..)])) => extents.into_list(),
        _ => measure::shape(&build::tell(&extents, 0)),
    }
}

/// The list of the closures in an atlas, which is empty for any other operation.
pub static PARTS: Primitive = hosted(&["atlas parts"], Effect::Outside, |host, closure| {
    Ok(parts(host, &closure[0])?.into_iter().collect())
})
.native(Native::Parts);

pub static IS_ATLAS: Primitive =
    Primitive::unary(&["is atlas"], Effect::Pure, |parts| Value::bool(!parts.is_empty())).rule(Rule::Boolean);

/// Whether a closure merely applies a primitive.
pub static IS_PRIMITIVE: Primitive =
    Primitive::hosted(&["is primitive"], Effect::Applies, Role::Transformer, |host, closure| {
        Ok(Value::bool(host.primitive_of(&closure[0]).is_some()))
    })
    .rule(Rule::Boolean);

/// `FORK` and `TEAM`, where the atlas is not written out.
pub static FORK: Primitive = Primitive::hosted(&["fork"], Effect::Applies, Role::Transformer, fork);
pub static TEAM: Primitive = Primitive::hosted(&["team"], Effect::Applies, Role::Transformer, team);

/// For each named operation that may be an atlas, a function from its captures to the closure of its body.
#[derive(Default)]
pub struct Atlases(RefCell<foldhash::HashMap<*const Definition, [Rc<Definition>; 2]>>);

impl Atlases {
    pub fn set(&self, named: &Rc<Definition>, body: Option<Function>) {
        match body {
            // The entry keeps the definition alive, so that no other can get its address.
            Some(body) => {
                self.0.borrow_mut().insert(Rc::as_ptr(named), [Definition::new(body), named.clone()])
            }
            None => self.0.borrow_mut().remove(&Rc::as_ptr(named)),
        };
    }
}

fn parts(host: &dyn Host, operation: &Value) -> Result<Vec<Value>, Box<knarr_runtime::Stop>> {
    let session = Session::of(host);
    let mut operation = operation.clone();
    // A longer chain of names than there are is a circle.
    for _ in 0..=session.atlases.0.borrow().len() {
        let Some(Closure { definition, captures }) = operation.as_object() else { break };
        if definition.function().is_atlas {
            return Ok(captures.to_vec());
        }
        let Some([body, _]) = session.atlases.0.borrow().get(&Rc::as_ptr(definition)).cloned() else { break };
        operation = session.machine.call(&body, &mut captures.clone())?;
    }
    Ok(Vec::new())
}

fn fork(host: &dyn Host, arguments: &mut [Value]) -> Outcome {
    let (operations, array) = (parts(host, &arguments[0])?, std::mem::take(&mut arguments[1]));
    match operations.len() {
        0 => return Ok(fault!("?arg to fork must be an atlas")),
        1 => return Ok(Value::fault(FORK_TOO_SHORT)),
        _ => {}
    }
    let (arms, last) = operations.as_chunks();
    for [test, choice] in arms {
        match host.apply(test, array.clone())?.as_bool() {
            Some(true) => return host.apply(choice, array),
            Some(false) => {}
            None => return Ok(fault!("?L")),
        }
    }
    last.first().map_or(Ok(no_expression()), |last| host.apply(last, array))
}

fn team(host: &dyn Host, arguments: &mut [Value]) -> Outcome {
    let (operations, array) = (parts(host, &arguments[0])?, std::mem::take(&mut arguments[1]));
    if operations.is_empty() {
        return host.apply(&arguments[0], array);
    } else if operations.len() != array.tally() {
        return Ok(Value::fault(TEAM_MISMATCH));
    }
    let results = operations.iter().zip(array.iter()).map(|(operation, item)| host.apply(operation, item));
    Ok(results.collect::<Result<Value, _>>()?.with_shape(array.shape()))
}

//! The primitives that only open code uses. The first operand of most is a context.

use std::rc::Rc;

use knarr_runtime::{Primitive, Value, limits};

use super::operators::name;
use crate::front::agc::library;
use crate::front::agc::running::{self, Loader, LoopSite, Routine, Wanted};
use crate::front::agc::syntax::tree::Name;
use crate::front::agc::values::context::{self, Role, new_context};
use crate::front::agc::values::{Closure, Context, Named, as_text, is_function, new_text, refuse_value};
use crate::front::common::primitives::outside::{binary, hosted, unary};
use crate::front::common::primitives::planted;
use crate::vm::Machine;

fn read(start: &Value, variable: &Value, exact: bool) -> Value {
    context::read(start, name(variable), exact).unwrap_or(Named::Undef.into())
}

pub static READ: Primitive = binary(&["read"], |start, variable| read(&start, &variable, false));
pub static READ_EXACT: Primitive =
    binary(&["read only there"], |start, variable| read(&start, &variable, true));
/// For `color => Gray`.
pub static READ_OR_SPELL: Primitive = binary(&["read or spell"], |start, variable| {
    context::read(&start, name(&variable), false).unwrap_or_else(|| new_text(name(&variable).to_string()))
});

pub static ABOVE: Primitive = unary(&[".."], |here| {
    Context::of(&here)
        .above
        .clone()
        .unwrap_or_else(|| limits::refuse("`..` is used where no context is above"))
});
pub static CALLER: Primitive = unary(&["?"], |caller| match Named::of(&caller) {
    Some(_) => limits::refuse("`?` is used where there is no calling context"),
    None => caller,
});
pub static AS_CONTEXT: Primitive = unary(&["as context"], |value| match value.as_object::<Context>() {
    Some(_) => value,
    None => refuse_value("this", "a context", &value),
});

/// A name and its value may follow the context.
pub static ENTER: Primitive = hosted(&["enter"], |_, operands| {
    let variable = operands.get(1).map(name).zip(operands.get_mut(2).map(std::mem::take));
    Ok(new_context(Some(std::mem::take(&mut operands[0])), Role::Plain, variable))
});

pub static FUNCTION: Primitive = binary(&["function"], |home, routine| {
    Value::object(Closure { routine: planted::<Rc<Routine>>(&routine).clone(), home })
});

/// Takes the context, the function's name if it has one, whether its result is wanted, the function and its arguments.
pub static CALL: Primitive = hosted(&["call"], |host, operands| {
    let [here, called, wanted, function, arguments @ ..] = operands else {
        unreachable!("a call has a function")
    };
    let wanted = if wanted.as_bool() == Some(true) { Wanted::Value } else { Wanted::Nothing };
    let name = || Name::from_value(called).map_or("this".into(), |name| format!("`{name}`"));
    running::call(Machine::of(host), here, function, arguments, wanted, &name)
});

pub static CALL_IF_FUNCTION: Primitive = hosted(&["call if function"], |host, operands| match operands {
    [here, function] if is_function(function) => {
        running::call(Machine::of(host), here, function, &mut [], Wanted::Value, &String::new)
    }
    _ => Ok(std::mem::take(&mut operands[1])),
});

/// Takes the context, the site and the loop's operands. Gives the runtime's false if there is
/// no closed form, its true if that ran to its end, and else what a `:=` in the loop returned.
pub static TRY_CLOSED: Primitive = hosted(&["closed loop"], |host, operands| {
    let [here, repeated, operands @ ..] = operands else { unreachable!("a loop has a site") };
    planted::<LoopSite>(repeated)
        .try_closed(Machine::of(host), here, operands)
        .unwrap_or(Ok(Value::bool(false)))
});

/// The loader, and the name of the file that loads.
pub struct LoadSite(pub Rc<Loader>, pub String);

/// Takes the context, the calling one, the site and the path.
pub static LOAD: Primitive = hosted(&["load"], |host, operands| {
    let (contexts, rest) = operands.split_at_mut(2);
    let LoadSite(loader, loading) = planted(&rest[0]);
    let path = as_text(&rest[1]).unwrap_or_else(|| refuse_value("`load`", "a string", &rest[1]));
    loader.load(Machine::of(host), path, loading, contexts)
});

pub static USE: Primitive = unary(&["use"], library::use_library);

pub static ASSOCIATED: Primitive = binary(&["associated"], context::associated);
pub static ASSOCIATE: Primitive = hosted(&["->"], |_, operands| {
    context::associate(&operands[0], &operands[1], &operands[2]);
    Ok(Value::default())
});

pub static PROPERTY: Primitive = hosted(&["=>"], |_, operands| {
    library::set_property(&operands[0], name(&operands[1]), &operands[2]);
    Ok(Value::default())
});
pub static RULE: Primitive = hosted(&["-->"], |_, it| Ok(library::add_rule(&it[0], &it[1], &it[2])));
pub static SIGNAL: Primitive = hosted(&["@"], |_, it| Ok(library::add_signal(&it[0], &it[1], &it[2])));

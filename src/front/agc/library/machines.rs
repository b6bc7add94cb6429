//! Building machines and configurations, and asking about them.

use std::collections::btree_map::Entry;

use knarr_runtime::{Outcome, Rational, Value, limits};

use super::{Call, Method, print, runs};
use crate::front::agc::signals::Meta;
use crate::front::agc::syntax::tree::Name;
use crate::front::agc::values::context::{Role, new_context, outward};
use crate::front::agc::values::list::new_list;
use crate::front::agc::values::machinery::{
    Configuration, MetaSignal, Properties, RuleView, SignalMachine, SignalView,
};
use crate::front::agc::values::{
    Context, List, Named, as_text, collector, described, is_function, new_text, number, refuse_value, text_of,
};
use crate::source::nearest;

pub static CREATE: Method =
    Method::new("create_signal_machine", 0, |call| Ok(inside_caller(call, Role::Machine(Box::default()))));

pub static OF_MACHINE: &[Method] = &[
    Method::new("add_meta_signal", 2, add_meta_signal),
    Method::new("create_configuration", 0, |call| {
        let configuration = Configuration { machine: call.receiver().clone(), signals: Default::default() };
        Ok(inside_caller(call, Role::Configuration(configuration.into())))
    }),
    Method::new("get", 1, get),
    Method::new("get_meta_signal", 1, |call| {
        let machine = SignalMachine::of(call.receiver());
        Ok(meta_for(machine, &call.argument(0)).map_or(Named::Void.into(), |meta| machine.meta_signal(meta)))
    }),
    Method::new("get_meta_signal_list", 0, |call| {
        Ok(new_list(SignalMachine::of(call.receiver()).meta_signals.borrow().iter().cloned()))
    }),
    Method::new("get_rule_list", 0, |call| {
        let machine = SignalMachine::of(call.receiver());
        Ok(new_list(
            machine.rules.borrow().all().map(|(incoming, outgoing)| rule(machine, incoming, outgoing)),
        ))
    }),
    Method::new("get_rule_output", 1, get_rule_output),
];

pub static OF_META_SIGNAL: &[Method] = &[Method::new("get", 1, get)];

pub static OF_CONFIGURATION: &[Method] = &[
    Method::new("get_signal_list", 0, |call| Ok(new_list(signals(call.receiver())))),
    Method::new("print_signal_list", 0, |call| {
        signals(call.receiver()).into_iter().for_each(|signal| _ = print(&[signal], "\n"));
        Ok(Named::Void.into())
    }),
    Method::new("run", 0, |call| Ok(runs::start(Configuration::of(call.receiver())))),
];

fn inside_caller(call: &Call, role: Role) -> Value {
    new_context(Some(call.here.clone()), role, [])
}

fn add_meta_signal(call: &Call) -> Outcome {
    let (machine, id) = (SignalMachine::of(call.receiver()), call.text(0, "a string as the id"));
    let speed = number::exact(&call.argument(1));
    let speed = speed.unwrap_or_else(|| call.refuse_argument(1, &format!("a number as the speed of `{id}`")));
    if machine.ids.borrow().contains_key(id) {
        limits::refuse(format!("this machine already has a meta-signal `{id}`"));
    }
    let number = machine.rules.borrow_mut().add_meta_signal(speed);
    let meta = MetaSignal {
        number,
        id: call.argument(0),
        speed: call.argument(1),
        properties: Properties::default(),
    };
    let context = inside_caller(call, Role::MetaSignal(meta.into()));
    machine.ids.borrow_mut().insert(id.into(), number);
    machine.meta_signals.borrow_mut().push(context.clone());
    collector::note_growth(size_of::<Context>() + size_of::<MetaSignal>());
    Context::suspect(call.receiver());
    Ok(context)
}

fn properties(role: &Role) -> Option<&Properties> {
    match role {
        Role::Machine(machine) => Some(&machine.properties),
        Role::MetaSignal(meta) => Some(&meta.properties),
        Role::Plain | Role::Configuration(_) => None,
    }
}

fn get(call: &Call) -> Outcome {
    let (name, role) = (call.text(0, "a string as the property's name"), &Context::of(call.receiver()).role);
    let text = properties(role).and_then(|properties| properties.borrow().get(name).map(new_text));
    Ok(text.unwrap_or(Named::Void.into()))
}

/// `name => value`.
pub fn set_property(here: &Value, name: Name, value: &Value) {
    let nearest =
        outward(here).find_map(|(owner, context)| Some((owner, &context.role, properties(&context.role)?)));
    let Some((owner, role, properties)) = nearest else {
        limits::refuse(format!("`{name} =>` is inside no meta-signal or machine"))
    };
    let value = Some(value).filter(|value| Named::of(value) != Some(Named::Void));
    if let (Role::Machine(machine), true) = (role, name.is("undefined_rule")) {
        if let Some(other) = value.filter(|value| !is_function(value) && as_text(value).is_none()) {
            refuse_value("`undefined_rule`", "a function", other);
        }
        machine.undefined_rule.replace(value.cloned());
        Context::suspect(owner);
    }
    match value.map(text_of) {
        Some(text) => properties.borrow_mut().insert(name.to_string(), text),
        None => properties.borrow_mut().remove(&name.to_string()),
    };
}

/// The machine's own meta-signal that this is, or is the id of.
fn meta_for(machine: &SignalMachine, value: &Value) -> Option<Meta> {
    if let Some(id) = as_text(value) {
        return machine.ids.borrow().get(id).copied();
    }
    let number = MetaSignal::of(value)?.number;
    (machine.meta_signals.borrow().get(number as usize) == Some(value)).then_some(number)
}

fn known_meta(machine: &SignalMachine, value: &Value, place: &str) -> Meta {
    meta_for(machine, value).unwrap_or_else(|| match (as_text(value), MetaSignal::of(value)) {
        (Some(id), _) => {
            let all = machine.meta_signals.borrow();
            let near = nearest(id, all.iter().filter_map(MetaSignal::of).map(MetaSignal::id));
            let hint = near.map(|near| format!("; it has `{near}`")).unwrap_or_default();
            limits::refuse(format!("{place} has `{id}`, but the machine has no such meta-signal{hint}"))
        }
        (_, Some(meta)) => limits::refuse(format!("{place} has `{}` of another machine", meta.id())),
        _ => limits::refuse(format!("{place} has {}, which is no meta-signal or id", described(value))),
    })
}

/// The set of meta-signals in a list, by increasing speed. `place` says what the list is, for a message.
pub fn side(machine: &SignalMachine, list: &Value, place: &str) -> Vec<Meta> {
    let Some(list) = list.as_object::<List>() else {
        limits::refuse(format!("{place} must be a list of meta-signals, not {}", described(list)))
    };
    let metas = list.items().iter().map(|item| known_meta(machine, item, place)).collect();
    machine.rules.borrow().side(metas).unwrap_or_else(|clash| {
        let [one, other] = clash.map(|meta| text_of(&machine.meta_signal(meta)));
        limits::refuse(format!("{place} has `{one}` and `{other}`, whose speeds are equal"))
    })
}

fn rule(machine: &SignalMachine, incoming: &[Meta], outgoing: &[Meta]) -> Value {
    Value::object(RuleView {
        incoming: machine.meta_signals_for(incoming),
        outgoing: machine.meta_signals_for(outgoing),
    })
}

/// `incoming --> outgoing`, for the nearest machine from `start`.
pub fn add_rule(start: &Value, incoming: &Value, outgoing: &Value) -> Value {
    let nearest = outward(start).find(|(_, context)| matches!(context.role, Role::Machine(_)));
    let machine =
        SignalMachine::of(nearest.unwrap_or_else(|| limits::refuse("`-->` is inside no machine")).0);
    let incoming = side(machine, incoming, "the left side of this rule");
    if incoming.len() < 2 {
        let only = text_of(&new_list(machine.meta_signals_for(&incoming)));
        limits::refuse(format!("a rule needs at least two incoming meta-signals, not {only}"));
    }
    let outgoing = side(machine, outgoing, "the right side of this rule");
    machine.rules.borrow_mut().define(&incoming, &outgoing);
    collector::note_growth(size_of::<RuleView>());
    rule(machine, &incoming, &outgoing)
}

fn get_rule_output(call: &Call) -> Outcome {
    let (machine, list) = (SignalMachine::of(call.receiver()), call.argument(0));
    let metas: Option<_> =
        List::of(&list, "`get_rule_output`").items().iter().map(|it| meta_for(machine, it)).collect();
    let rules = machine.rules.borrow();
    let outgoing = metas.and_then(|metas| rules.outgoing(rules.rule_for(&rules.side(metas).ok()?)?));
    Ok(outgoing.map_or(Named::Void.into(), |outgoing| new_list(machine.meta_signals_for(outgoing))))
}

fn first_signal(machine: &SignalMachine, meta: Meta, position: &Rational) -> Value {
    Value::object(SignalView {
        meta_signal: machine.meta_signal(meta),
        birth_date: Rational::ZERO,
        birth_position: position.clone(),
        position: position.clone(),
    })
}

fn signals(configuration: &Value) -> Vec<Value> {
    let Configuration { machine, signals } = Configuration::of(configuration);
    let machine = SignalMachine::of(machine);
    signals.borrow().iter().map(|((position, _), &meta)| first_signal(machine, meta, position)).collect()
}

/// `meta_signal @ position`, for the nearest configuration from `start`.
pub fn add_signal(start: &Value, meta_signal: &Value, position: &Value) -> Value {
    let nearest = outward(start).find(|(_, context)| matches!(context.role, Role::Configuration(_)));
    let configuration =
        Configuration::of(nearest.unwrap_or_else(|| limits::refuse("`@` is inside no configuration")).0);
    let machine = SignalMachine::of(&configuration.machine);
    let meta = known_meta(machine, meta_signal, "this `@`");
    let position =
        number::exact(position).unwrap_or_else(|| refuse_value("`@`", "a number as the position", position));
    let speed = machine.rules.borrow().speed(meta).clone();
    let mut signals = configuration.signals.borrow_mut();
    limits::check_memory(signals.len() * 4 * size_of::<Rational>());
    collector::note_growth(size_of::<SignalView>());
    match signals.entry((position.clone(), speed)) {
        Entry::Vacant(place) => _ = place.insert(meta),
        Entry::Occupied(other) => {
            let [new, old] = [meta, *other.get()].map(|meta| text_of(&machine.meta_signal(meta)));
            limits::refuse(format!("`{new}` has the speed of `{old}`, which is already at {position}"))
        }
    }
    first_signal(machine, meta, &position)
}

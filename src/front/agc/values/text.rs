//! Values as text.

use std::fmt::Write;

use foldhash::HashSet;
use knarr_runtime::{Value, limits};

use super::context::Role;
use super::{Named, Thing, number};

pub fn text_of(value: &Value) -> String {
    let mut text = String::new();
    write_text(value, &mut text);
    text
}

/// Adds what `print` writes.
pub fn write_text(value: &Value, out: &mut String) {
    write_within(value, &mut HashSet::default(), out);
}

/// `open` has the lists that are being written. One that holds itself shows there as `[...]`.
fn write_within(value: &Value, open: &mut HashSet<u64>, out: &mut String) {
    match Thing::of(value) {
        Thing::Number => match value.as_int() {
            Some(integer) => _ = write!(out, "{integer}"),
            None => out.extend(number::exact(value).map(|number| number.to_string())),
        },
        Thing::Named(named) => out.push_str(Named::ALL[named as usize].1),
        Thing::Text(text) => {
            limits::check_memory(2 * (out.len() + text.len()));
            out.push_str(text);
        }
        Thing::List(_) if !open.insert(value.bits()) => out.push_str("[...]"),
        Thing::List(list) => {
            write_items(&list.items(), open, out);
            open.remove(&value.bits());
        }
        Thing::Context(context) => out.push_str(match &context.role {
            Role::Plain => "<context>",
            Role::Machine(_) => "<machine>",
            Role::MetaSignal(meta) => meta.id(),
            Role::Configuration(_) => "<configuration>",
        }),
        Thing::Closure(_) | Thing::Builtin(_) => out.push_str("<function>"),
        Thing::Rule(rule) => {
            write_items(&rule.incoming, open, out);
            out.push_str(" --> ");
            write_items(&rule.outgoing, open, out);
        }
        Thing::Signal(signal) => {
            write_within(&signal.meta_signal, open, out);
            _ = write!(out, " @ {}", signal.position);
        }
        Thing::Run(_) => out.push_str("<run>"),
    }
}

fn write_items(items: &[Value], open: &mut HashSet<u64>, out: &mut String) {
    limits::check_stack();
    limits::check_memory(2 * (out.len() + items.len()));
    out.push('[');
    for (position, item) in items.iter().enumerate() {
        out.push_str(if position == 0 { "" } else { ", " });
        write_within(item, open, out);
    }
    out.push(']');
}

/// A value as a message speaks of it.
pub fn described(value: &Value) -> String {
    const LONGEST: usize = 40;
    let short = || {
        let text = text_of(value);
        let cut = text.floor_char_boundary(LONGEST);
        format!("{}{}", &text[..cut], if cut < text.len() { "..." } else { "" })
    };
    match Thing::of(value) {
        Thing::Number => format!("the number {}", short()),
        Thing::Named(_) => format!("`{}`", short()),
        Thing::Text(_) => format!("the string {:?}", short()),
        Thing::List(_) => "a list".into(),
        Thing::Context(context) => match context.role {
            Role::Plain => "a context".into(),
            Role::Machine(_) => "a machine".into(),
            Role::MetaSignal(_) => format!("the meta-signal `{}`", short()),
            Role::Configuration(_) => "a configuration".into(),
        },
        Thing::Closure(_) | Thing::Builtin(_) => "a function".into(),
        Thing::Rule(_) => "a rule".into(),
        Thing::Signal(_) => "a signal".into(),
        Thing::Run(_) => "a run".into(),
    }
}

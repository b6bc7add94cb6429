//! Frees contexts, lists and functions that only refer to one another.
//!
//! A new value refers only to older ones, so every cycle passes through a context or a list that
//! was given a container later. Those are kept as suspects. A collection counts the references
//! among all that the suspects reach: what has any other reference is in use, with all that it
//! reaches, and the rest is emptied. So it needs to know nothing of registers or of the stack.

use std::cell::{Cell, RefCell};

use foldhash::HashMap;
use knarr_runtime::{Tag, Value, limits};

use super::{Context, List, Thing, as_text};

/// About what a context with a few variables takes.
const BYTES_EACH: usize = 256;
/// The growth before the first collection. Later ones wait for twice what the last one kept.
const LEAST_GROWTH: usize = 1 << 20;
/// How many values may be in the middle of being dropped, one inside another.
const DEEPEST_DROP: usize = 200;

struct Collector {
    suspects: RefCell<Vec<Value>>,
    /// The bytes that may still be made before the next collection.
    allowance: Cell<usize>,
}

/// The machine has ended, so nothing is in use.
impl Drop for Collector {
    fn drop(&mut self) {
        self.suspects.take().iter().for_each(empty);
    }
}

knarr_runtime::context_local! {
    static COLLECTOR: Collector = Collector { suspects: RefCell::default(), allowance: LEAST_GROWTH.into() };
    /// What was too deep to be dropped at once.
    static POSTPONED: RefCell<Vec<Value>> = RefCell::default();
}

// These describe the thread's stack, and are clear whenever no drop is under way.
thread_local! {
    static DROP_DEPTH: Cell<usize> = const { Cell::new(0) };
    static HAS_POSTPONED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a value may refer to others.
#[inline]
pub fn is_container(value: &Value) -> bool {
    value.tag() == Tag::Object && as_text(value).is_none()
}

/// Says that this much memory was taken, which a suspect may be keeping.
#[inline]
pub fn note_growth(bytes: usize) {
    COLLECTOR.with(|it| it.allowance.set(it.allowance.get().saturating_sub(bytes)));
}

/// Notes a context or a list that has been given a container, and collects if that is due.
/// No value may be borrowed mutably.
pub(super) fn suspect(value: &Value, suspected: &Cell<bool>) {
    if suspected.replace(true) {
        return;
    }
    note_growth(BYTES_EACH);
    COLLECTOR.with(|collector| {
        collector.suspects.borrow_mut().push(value.clone());
        if collector.allowance.get() == 0 {
            let kept = collect(&collector.suspects);
            collector.allowance.set(LEAST_GROWTH.max(2 * kept));
            limits::check_memory(3 * kept);
        }
    });
}

/// Drops values in bounded stack, however long the chain is that they start.
pub(super) fn release(values: impl Iterator<Item = Value>) {
    let depth = DROP_DEPTH.get();
    if depth == DEEPEST_DROP {
        HAS_POSTPONED.set(true);
        return POSTPONED.with_borrow_mut(|postponed| postponed.extend(values));
    }
    DROP_DEPTH.set(depth + 1);
    values.for_each(drop);
    if depth == 0 && HAS_POSTPONED.get() {
        std::iter::from_fn(|| POSTPONED.with_borrow_mut(Vec::pop)).for_each(drop);
        HAS_POSTPONED.set(false);
    }
    DROP_DEPTH.set(depth);
}

/// Breaks the cycles that pass through a value.
fn empty(value: &Value) {
    value.as_object::<Context>().inspect(|context| context.clear());
    value.as_object::<List>().inspect(|list| list.clear());
}

/// Shows `visit` each reference that a value holds, once.
fn references(value: &Value, visit: &mut dyn FnMut(&Value)) {
    match Thing::of(value) {
        Thing::Number | Thing::Named(_) | Thing::Text(_) => {}
        Thing::List(list) => list.items().iter().for_each(visit),
        Thing::Context(context) => context.visit(visit),
        Thing::Closure(closure) => visit(&closure.home),
        Thing::Builtin(builtin) => visit(&builtin.receiver),
        Thing::Rule(rule) => rule.incoming.iter().chain(&rule.outgoing).for_each(visit),
        Thing::Signal(signal) => visit(&signal.meta_signal),
        Thing::Run(running) => visit(&running.machine),
    }
}

/// Gives about how many bytes are in use among what the suspects reach.
fn collect(suspects: &RefCell<Vec<Value>>) -> usize {
    let mut reached = suspects.take();
    reached.retain(|suspect| suspect.references() > 1);
    let suspect_count = reached.len();
    let mut places: HashMap<u64, usize> = reached.iter().map(Value::bits).zip(0..).collect();
    // For each, the references from `reached` itself and from the others.
    let mut inner = vec![1; suspect_count];
    let mut next = 0;
    while let Some(holder) = reached.get(next).cloned() {
        references(&holder, &mut |held| {
            if is_container(held) {
                let place = *places.entry(held.bits()).or_insert_with(|| {
                    reached.push(held.clone());
                    inner.push(1);
                    reached.len() - 1
                });
                inner[place] += 1;
            }
        });
        next += 1;
    }

    let mut in_use: Vec<bool> =
        reached.iter().zip(inner).map(|(value, inner)| value.references() > inner).collect();
    let mut pending: Vec<usize> = (0..reached.len()).filter(|&place| in_use[place]).collect();
    let mut kept = 0;
    while let Some(place) = pending.pop() {
        kept += BYTES_EACH;
        references(&reached[place], &mut |held| {
            kept += size_of::<Value>();
            if is_container(held) && !std::mem::replace(&mut in_use[places[&held.bits()]], true) {
                pending.push(places[&held.bits()]);
            }
        });
    }

    for (place, (value, in_use)) in reached.into_iter().zip(in_use).enumerate() {
        if !in_use {
            empty(&value);
        } else if place < suspect_count {
            suspects.borrow_mut().push(value);
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::super::context::{Role, new_context, read, write};
    use super::super::list::{new_list, set_item};
    use super::super::new_text;
    use super::*;
    use crate::front::agc::syntax::tree::Name;

    #[test]
    fn frees_a_cycle_only_once_nothing_else_reaches_it() {
        let (name, witness) = (Name::new("x"), new_text("held"));
        let (context, list) =
            (new_context(None, Role::Plain, []), new_list([Value::int(0), witness.clone()]));
        set_item(&list, &Value::int(0), context.clone());
        assert!(write(&context, name, true, list, false));
        let inside = new_context(Some(context), Role::Plain, []);
        COLLECTOR.with(|collector| collect(&collector.suspects));
        assert_eq!(List::of(&read(&inside, name, false).unwrap(), "").items()[1], witness);
        drop(inside);
        assert_eq!(witness.references(), 2);
        COLLECTOR.with(|collector| collect(&collector.suspects));
        assert_eq!(witness.references(), 1);
    }

    #[test]
    fn frees_every_cycle_when_the_machine_ends() {
        let machine = knarr_runtime::context::Context::fresh().enter();
        let witness = new_text("held");
        let list = new_list([Value::int(0), witness.clone()]);
        set_item(&list, &Value::int(0), list.clone());
        drop(list);
        assert_eq!(witness.references(), 2);
        drop(machine);
        assert_eq!(witness.references(), 1);
    }

    #[test]
    fn drops_a_long_chain_in_little_stack() {
        let witness = new_text("held");
        drop((0..200_000).fold(witness.clone(), |rest, _| new_list([rest])));
        assert_eq!(witness.references(), 1);
    }
}

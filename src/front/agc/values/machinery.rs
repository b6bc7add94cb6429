//! The values that stand for signal machines and their parts.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use foldhash::HashMap;
use knarr_runtime::{Rational, Value};

use super::context::Role;
use super::{Context, collector};
use crate::front::agc::signals::{Meta, Rules, Run};

/// What `=>` has set, as texts.
pub type Properties = RefCell<HashMap<String, String>>;

#[derive(Default)]
pub struct SignalMachine {
    pub rules: RefCell<Rules>,
    /// The context of each meta-signal, by its number.
    pub meta_signals: RefCell<Vec<Value>>,
    pub ids: RefCell<HashMap<String, Meta>>,
    pub undefined_rule: RefCell<Option<Value>>,
    pub properties: Properties,
}

/// It does not hold its machine: that it is one of a machine's own shows by its number.
pub struct MetaSignal {
    pub number: Meta,
    pub id: Value,
    pub speed: Value,
    pub properties: Properties,
}

pub struct Configuration {
    pub machine: Value,
    /// By position and speed.
    pub signals: RefCell<BTreeMap<(Rational, Rational), Meta>>,
}

/// A rule as it was when it was asked for. Both sides hold meta-signals.
#[derive(PartialEq)]
pub struct RuleView {
    pub incoming: Vec<Value>,
    pub outgoing: Vec<Value>,
}

/// A signal as it was when it was asked for.
#[derive(PartialEq)]
pub struct SignalView {
    pub meta_signal: Value,
    pub birth_date: Rational,
    pub birth_position: Rational,
    pub position: Rational,
}

pub struct Running {
    pub machine: Value,
    pub run: RefCell<Run>,
    /// The latest date that `until` has moved on to.
    pub reached: RefCell<Rational>,
    pub is_stepping: Cell<bool>,
}

impl Role {
    pub fn of(value: &Value) -> Option<&Self> {
        value.as_object::<Context>().map(|context| &context.role)
    }
}

impl SignalMachine {
    /// The value must be a machine.
    pub fn of(value: &Value) -> &Self {
        let Some(Role::Machine(machine)) = Role::of(value) else {
            unreachable!("this was found as a machine")
        };
        machine
    }

    pub fn meta_signal(&self, meta: Meta) -> Value {
        self.meta_signals.borrow()[meta as usize].clone()
    }

    pub fn meta_signals_for(&self, metas: &[Meta]) -> Vec<Value> {
        metas.iter().map(|&meta| self.meta_signal(meta)).collect()
    }

    pub(super) fn visit(&self, visit: &mut dyn FnMut(&Value)) {
        self.meta_signals.borrow().iter().chain(&*self.undefined_rule.borrow()).for_each(visit);
    }

    pub(super) fn clear(&self) {
        collector::release(self.meta_signals.take().into_iter().chain(self.undefined_rule.take()));
    }
}

impl MetaSignal {
    pub fn of(value: &Value) -> Option<&Self> {
        if let Role::MetaSignal(meta) = Role::of(value)? { Some(meta) } else { None }
    }

    pub fn id(&self) -> &str {
        super::as_text(&self.id).unwrap_or_default()
    }
}

impl Configuration {
    /// The value must be a configuration.
    pub fn of(value: &Value) -> &Self {
        let Some(Role::Configuration(it)) = Role::of(value) else {
            unreachable!("this was found as a configuration")
        };
        it
    }
}

impl Running {
    pub fn date(&self) -> Rational {
        (&*self.reached.borrow()).max(self.run.borrow().last_date()).clone()
    }
}

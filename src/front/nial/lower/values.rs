//! Values that are described but not yet built, so that pairs and ranges need never be.

use knarr_runtime::Value;
use knarr_runtime::primitives::{Native, with_native};

use super::Lowering;
use super::support::NOT_A_PAIR;
use crate::front::nial::syntax::parser::no_expression;
use crate::front::nial::syntax::tree::{Traits, Tree};
use crate::ir::{Instr, Label, Operand, Over, Place, Reg};

#[derive(Clone)]
pub(super) enum Val {
    Constant(Value),
    /// A register that nothing assigns while this is in use.
    Temporary(Reg),
    /// A variable, which is read when the value is used. See [`Lowering::protect`].
    Variable(Place),
    List(Vec<Val>),
    /// `tell`, `count` or `grid` of something.
    Range(Over, Box<Val>),
}

impl From<Reg> for Val {
    fn from(register: Reg) -> Self {
        Self::Temporary(register)
    }
}

impl Val {
    pub(super) fn no_expression() -> Self {
        Self::Constant(no_expression())
    }

    pub(super) fn fault(text: &str) -> Self {
        Self::Constant(Value::fault(text))
    }

    pub(super) fn int(number: i64) -> Self {
        Self::Constant(Value::int(number))
    }

    pub(super) fn pair(left: Self, right: Self) -> Self {
        Self::List(vec![left, right])
    }

    fn is_constant(&self) -> bool {
        match self {
            Self::Constant(_) => true,
            Self::List(items) => items.iter().all(Self::is_constant),
            _ => false,
        }
    }

    fn into_constant(self) -> Value {
        match self {
            Self::Constant(value) => value,
            Self::List(items) => items.into_iter().map(Self::into_constant).collect(),
            _ => unreachable!("the caller has checked `is_constant`"),
        }
    }
}

/// A list with more items to be worked out grows item by item, since analyses slow down with many live registers.
const MOST_HELD: usize = 200;

/// Anything may happen before the value is used.
pub(super) const ANYTHING: Traits = Traits { assigns: true, calls: true, exits: false, reflects: false };

impl Lowering<'_> {
    /// Builds the value if need be.
    pub(super) fn operand(&mut self, val: Val) -> Operand {
        match val {
            _ if val.is_constant() => self.builder.constant(val.into_constant()),
            Val::Constant(value) => self.builder.constant(value),
            Val::Temporary(register) => register.into(),
            Val::Variable(place) => place.into(),
            Val::List(items) => {
                let items = self.operands(items);
                self.compute(|to| Instr::List { to, items }).into()
            }
            Val::Range(over, of) => {
                let of = self.operand(*of);
                self.unary(with_native(over.native()), of).into()
            }
        }
    }

    pub(super) fn operands(&mut self, vals: impl IntoIterator<Item = Val>) -> Box<[Operand]> {
        vals.into_iter().map(|val| self.operand(val)).collect()
    }

    pub(super) fn store(&mut self, to: impl Into<Place>, val: Val) {
        let from = self.operand(val);
        self.builder.emit(Instr::Set { to: to.into(), from });
    }

    /// A fresh register that starts with this value.
    pub(super) fn register(&mut self, val: Val) -> Reg {
        let register = self.builder.temporary();
        self.store(register, val);
        register
    }

    /// Builds a value that will be used more than once.
    pub(super) fn built(&mut self, val: Val) -> Val {
        match val {
            _ if val.is_constant() => Val::Constant(val.into_constant()),
            Val::List(_) | Val::Range(..) => self.register(val).into(),
            _ => val,
        }
    }

    /// Reads now each variable that could be assigned before the value is used.
    pub(super) fn protect(&mut self, val: Val, meanwhile: Traits) -> Val {
        match val {
            _ if !meanwhile.assigns && !meanwhile.calls => val,
            Val::Variable(Place::Reg(_)) if !meanwhile.assigns => val,
            Val::Variable(_) => self.register(val).into(),
            Val::List(items) => {
                Val::List(items.into_iter().map(|item| self.protect(item, meanwhile)).collect())
            }
            Val::Range(over, of) => Val::Range(over, Box::new(self.protect(*of, meanwhile))),
            Val::Constant(_) | Val::Temporary(_) => val,
        }
    }

    /// The list of what `lower` gives for each tree in turn.
    pub(super) fn list(&mut self, trees: &[Tree], mut lower: impl FnMut(&mut Self, &Tree) -> Val) -> Val {
        let mut later = vec![Traits::default(); trees.len()];
        (1..trees.len()).rev().for_each(|at| later[at - 1] = later[at].union(trees[at].traits));
        let (mut items, mut held, mut grown) = (Vec::new(), 0, None);
        for (tree, later) in trees.iter().zip(later) {
            let item = lower(self, tree);
            held += usize::from(!items.push_mut(self.protect(item, later)).is_constant());
            if held > MOST_HELD {
                let (list, expected) = *grown.get_or_insert_with(|| {
                    (self.register(Val::Constant(Value::null())), self.register(Val::int(trees.len() as i64)))
                });
                for item in self.operands(std::mem::take(&mut items)) {
                    self.builder.emit(Instr::Collect { list, item, expected });
                }
            }
        }
        grown.map_or(Val::List(items), |(list, _)| list.into())
    }

    /// Goes on with the items of a value if it has `count` of them, and otherwise gives `mismatch`.
    pub(super) fn with_items(
        &mut self,
        val: Val,
        count: usize,
        mismatch: Val,
        then: impl FnOnce(&mut Self, Vec<Val>) -> Val,
    ) -> Val {
        match val {
            Val::List(items) if items.len() == count => then(self, items),
            Val::Constant(array) if array.tally() == count => {
                then(self, array.iter().map(Val::Constant).collect())
            }
            Val::List(_) | Val::Constant(_) => self.made(mismatch),
            _ => {
                let (from, otherwise) = (self.operand(val), self.builder.label());
                let to: Box<[Reg]> = (0..count).map(|_| self.builder.temporary()).collect();
                let items = to.iter().map(|&register| register.into()).collect();
                self.builder.emit(Instr::Unpack { to, from, otherwise });
                let result = then(self, items);
                self.merge(result, otherwise, |this| this.made(mismatch))
            }
        }
    }

    /// The same for two items.
    pub(super) fn with_pair(
        &mut self,
        val: Val,
        mismatch: &str,
        then: impl FnOnce(&mut Self, Val, Val) -> Val,
    ) -> Val {
        self.with_items(val, 2, Val::fault(mismatch), |this, mut items| {
            let right = items.remove(1);
            then(this, items.remove(0), right)
        })
    }

    /// Goes on with a value that should be a pair, unless it is a fault. That mostly takes the complaint's place.
    pub(super) fn unless_fault(
        &mut self,
        val: Val,
        complaint: &str,
        then: impl FnOnce(&mut Self, Val) -> Val,
    ) -> Val {
        if let Val::List(_) = val {
            return then(self, val);
        }
        let val = self.built(val);
        let tested = self.operand(val.clone());
        let is_fault = self.unary(with_native(Native::IsFault), tested);
        let refuse = |this: &mut Self| {
            let complaint = this.builder.constant(Value::string(complaint));
            this.binary(&NOT_A_PAIR, tested, complaint).into()
        };
        self.either(is_fault, refuse, |this| then(this, val))
    }

    /// Goes on if the test is true, and otherwise gives `failure`.
    pub(super) fn provided(&mut self, test: Reg, failure: Val, then: impl FnOnce(&mut Self) -> Val) -> Val {
        self.either(test, then, |this| this.made(failure))
    }

    /// Chooses by a register that holds a Boolean.
    pub(super) fn either(
        &mut self,
        test: Reg,
        then: impl FnOnce(&mut Self) -> Val,
        other: impl FnOnce(&mut Self) -> Val,
    ) -> Val {
        let otherwise = self.builder.label();
        self.builder.emit(Instr::Branch { test: test.into(), otherwise, invalid: otherwise });
        let result = then(self);
        self.merge(result, otherwise, other)
    }

    /// Gives `usual` where control falls through to here, and `other` where it jumps to the label.
    fn merge(&mut self, usual: Val, label: Label, other: impl FnOnce(&mut Self) -> Val) -> Val {
        let (result, end) = (self.register(usual), self.builder.label());
        self.builder.emit(Instr::Jump { to: end });
        self.builder.bind(label);
        let other = other(self);
        self.store(result, other);
        self.builder.bind(end);
        result.into()
    }
}

//! Applying an operation to a value.

use std::rc::Rc;

use knarr_runtime::primitives::{Native, Run};
use knarr_runtime::{Primitive, limits};

use super::values::Val;
use super::{Lowering, Use};
use crate::front::nial::syntax::names::Scope;
use crate::front::nial::syntax::tree::{Kind, Tree};
use crate::ir::{Instr, Over};

impl Lowering<'_> {
    /// Unless it is `wanted`, the result may be anything.
    pub(super) fn apply(&mut self, operation: &Tree, argument: Val, wanted: bool) -> Val {
        limits::check_stack();
        match &operation.kind {
            Kind::Primitive(primitive) => self.primitive(primitive, argument),
            Kind::Name(name) if name.defined().is_some() => self.call(name, [argument]),
            Kind::Name(parameter) => {
                let (closure, arguments) =
                    (self.binding(parameter).register().into(), self.operands([argument]));
                self.compute(|to| Instr::Apply { to, closure, arguments }).into()
            }
            Kind::Compose(operations) => self.apply_in_turn(operations, argument, wanted),
            Kind::Curry { left, operation: curried } => {
                let right = self.protect(argument, left.traits);
                let left = self.value(left);
                self.at(operation);
                self.apply(curried, Val::pair(left, right), wanted)
            }
            Kind::Atlas(operations) => {
                let argument = self.shared(argument, operation);
                self.list(operations, |this, operation| this.apply(operation, argument.clone(), wanted))
            }
            Kind::Transform { transformer, operation } => {
                self.transform(transformer, operation, argument, wanted)
            }
            Kind::OperationForm { scope, body } => self.with_arguments(scope, argument, |this| {
                this.probe_form(scope, |this| this.evaluate(body, Use::nested(wanted)))
            }),
            _ => unreachable!("the parser allows only operations here"),
        }
    }

    /// An argument that each part of an operation will be given. A pair stays apart.
    pub(super) fn shared(&mut self, argument: Val, operation: &Tree) -> Val {
        let argument = match argument {
            Val::List(items) if items.len() == 2 => {
                Val::List(items.into_iter().map(|item| self.built(item)).collect())
            }
            other => self.built(other),
        };
        self.protect(argument, operation.traits)
    }

    fn with_arguments(
        &mut self,
        scope: &Rc<Scope>,
        argument: Val,
        body: impl FnOnce(&mut Self) -> Val,
    ) -> Val {
        match scope.parameters.get() {
            1 => self.in_scope(scope, vec![argument], body),
            count => {
                let mismatch = Val::fault("?op_parameter");
                self.with_items(argument, count, mismatch, |this, items| this.in_scope(scope, items, body))
            }
        }
    }

    pub(super) fn primitive(&mut self, primitive: &'static Primitive, argument: Val) -> Val {
        let result = match (primitive.run, primitive.native, argument) {
            (_, Some(Native::Tell), extent) => return Val::Range(Over::Tell, Box::new(self.built(extent))),
            (_, Some(Native::Count), extent) => return Val::Range(Over::Count, Box::new(self.built(extent))),
            (_, Some(Native::Grid), array) => return Val::Range(Over::Grid, Box::new(self.built(array))),
            (Run::Hosted(_), _, argument) => {
                let arguments = self.operands([argument]);
                self.hosted(primitive, arguments)
            }
            (_, _, Val::List(items)) if items.len() == 2 => {
                let pair = self.operands(items);
                self.binary(primitive, pair[0], pair[1])
            }
            (_, _, argument) => {
                let argument = self.operand(argument);
                self.unary(primitive, argument)
            }
        };
        self.probe_primitive(primitive, result);
        result.into()
    }
}

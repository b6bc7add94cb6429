//! The probes that debugging adds to code. With none in use, nothing here emits anything.

use std::any::Any;
use std::rc::Rc;

use knarr_runtime::primitives::{Native, with_native};
use knarr_runtime::{Primitive, Value};

use super::values::{ANYTHING, Val};
use super::{Lowering, Use};
use crate::front::nial::debug::probes::{self, Callee, Statement, Target};
use crate::front::nial::debug::{FAULT, FaultSite, QUIET_FAULT};
use crate::front::nial::syntax::names::{Name, Scope, shown_name};
use crate::front::nial::syntax::parser::no_expression;
use crate::front::nial::syntax::tree::{Kind, Tree};
use crate::ir::{Instr, Operand, Reg};

/// Whether a primitive only ever passes on the faults that it is given.
fn makes_no_fault(primitive: &Primitive) -> bool {
    use Native::*;
    matches!(
        primitive.native,
        Some(Append | Link | Hitch | Pair | Solitary | Pass | List | Rest | Front | Reverse)
    ) || matches!(primitive.native, Some(Tally | Shape | Valence | Atomic | Empty | Equal | Unequal | Grid))
        || matches!(primitive.native, Some(IsBoolean | IsInteger | IsReal | IsChar | IsPhrase | IsFault))
}

impl Lowering<'_> {
    fn probe(
        &mut self,
        probe: &'static Primitive,
        site: impl Any,
        others: impl IntoIterator<Item = Val>,
    ) -> Reg {
        let arguments = self.operands([Val::Constant(Value::object(site))].into_iter().chain(others));
        self.hosted(probe, arguments)
    }

    /// A value that a probe can be shown, and that stays as it is whatever is typed meanwhile.
    fn settled(&mut self, val: Val) -> Val {
        let val = self.built(val);
        self.protect(val, ANYTHING)
    }

    pub(super) fn probe_call(&mut self, name: &Name, body: impl FnOnce(&mut Self) -> Val) -> Val {
        if !self.probes.calls {
            return body(self);
        }
        self.probe(&probes::BEGIN_CALL, Callee { name: name.spelling().into(), role: name.role() }, []);
        let result = body(self);
        let result = self.settled(result);
        self.probe(&probes::END_CALL, (), []);
        result
    }

    /// Lowers the body of an operation form, inside its scope.
    pub(super) fn probe_form(&mut self, scope: &Scope, body: impl FnOnce(&mut Self) -> Val) -> Val {
        if !self.probes.steps {
            return body(self);
        }
        let parameters = scope.names.borrow()[..scope.parameters.get()].to_vec();
        let names: Vec<String> = parameters.iter().map(|name| name.spelling()).collect();
        self.probe(&probes::FORM, Some(names.join(" ")), []);
        let result = body(self);
        let result = self.settled(result);

        self.probe(&probes::FORM, None::<String>, []);
        result
    }

    pub(super) fn probe_statement(&mut self, tree: &Tree, usage: Use) -> Val {
        if !self.probes.steps || tree.excerpt.tokens().is_empty() {
            return self.evaluate(tree, usage);
        }
        let site = Statement { excerpt: tree.excerpt.clone(), loops: self.loops.len() };
        let shown = self.probe(&probes::BEGIN_STATEMENT, site, []);
        let result = self.evaluate(tree, Use { value: true, ..usage });
        let result = self.settled(result);
        self.probe(&probes::END_STATEMENT, (), [shown.into(), result.clone()]);
        result
    }

    /// Whether tracing shows this node's value.
    pub(super) fn is_traced(&self, tree: &Tree) -> bool {
        use Kind::*;
        self.probes.steps
            && matches!(
                tree.kind,
                Name(_) | List(_) | Apply { .. } | Select { .. } | Assign { .. } | Update { .. }
            )
    }

    pub(super) fn probe_value(&mut self, tree: &Tree, val: Val) -> Val {
        let val = self.settled(val);
        self.probe(&probes::EVALUATED, tree.excerpt.clone(), [val.clone()]);
        val
    }

    pub(super) fn probe_assignment(&mut self, name: &Name) {
        if self.probes.steps {
            let owner = name.scope.map(|_| self.owner.clone().unwrap_or_default());
            self.probe(&probes::ASSIGNED, Target { owner, variable: name.text.clone() }, []);
        }
    }

    pub(super) fn probe_primitive(&mut self, primitive: &Primitive, result: Reg) {
        if self.probes.steps && self.session.globals.primitive(primitive.name()).is_some() {
            self.probe(&probes::APPLIED, shown_name(primitive).to_owned(), []);
        }
        if self.probes.faults && primitive.name() == "quiet_fault" {
            self.hosted(&QUIET_FAULT, [result.into()]);
        } else if !makes_no_fault(primitive) {
            self.probe_result(result, result.into());
        }
    }

    pub(super) fn triggers(&self) -> bool {
        self.probes.faults && self.owner.is_some()
    }

    /// If the register holds a fault, `fault` may interrupt the definition.
    pub(super) fn probe_result(&mut self, result: Reg, fault: Val) {
        if self.triggers() {
            let (test, otherwise) =
                (self.unary(with_native(Native::IsFault), result.into()), self.builder.label());
            self.builder.emit(Instr::Branch { test: test.into(), otherwise, invalid: otherwise });
            self.probe_fault(fault);
            self.builder.bind(otherwise);
        }
    }

    /// A value that is made here, and which interrupts the definition if it is a fault.
    pub(super) fn made(&mut self, val: Val) -> Val {
        if matches!(&val, Val::Constant(value) if value.is_fault() && *value != no_expression()) {
            self.probe_fault(val.clone());
        }
        val
    }

    /// A constant is a fault that is made here. Anything else may be an older one.
    fn probe_fault(&mut self, fault: Val) {
        let Some(owner) = self.owner.clone().filter(|_| self.triggers()) else { return };
        let mut locals: Vec<Rc<Name>> = self.scope.iter().flat_map(|scope| scope.stored()).collect();
        locals.retain(|name| name.is_variable() && self.bindings.contains_key(&Rc::as_ptr(name)));
        let mut globals: Vec<Rc<Name>> = Vec::new();
        // The names just beside the fault are enough, and a long expression is not gone through again and again.
        let nearby = self.current.kind.children().into_iter().chain([&self.current]);
        for tree in nearby.flat_map(|tree| tree.bare().kind.children().into_iter().chain([tree])) {
            if let Kind::Name(name) | Kind::Select { array: name, .. } = &tree.bare().kind {
                globals.extend(name.global().map(|_| name.clone()));
            }
        }
        let values: Vec<Operand> =
            locals.iter().chain(&globals).map(|name| self.place(name).into()).collect();
        let may_be_old = !matches!(fault, Val::Constant(_));
        let site = FaultSite { owner, excerpt: self.current.excerpt.clone(), locals, may_be_old };
        let first = self.operands([Val::Constant(Value::object(site)), fault]);
        self.hosted(&FAULT, [&first[..], &values].concat());
    }
}

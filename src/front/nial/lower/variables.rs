//! Where variables live, and how they are read and assigned.

use std::rc::Rc;

use knarr_runtime::Value;
use knarr_runtime::index::Form;

use super::Lowering;
use super::values::{ANYTHING, Val};
use crate::front::nial::session::activations::{ENTER, LEAVE};
use crate::front::nial::syntax::names::{Meaning, Name, Scope, no_value};
use crate::front::nial::syntax::tree::Tree;
use crate::ir::{Instr, Operand, Place, Reg};

/// An address with more indices than this is built as a list.
const MOST_INDICES: usize = 4;

/// How a local is held in the function at hand.
#[derive(Clone, Copy)]
pub(super) enum Binding {
    Register(Reg),
    /// A register that keeps its first value. A transformer's parameter is one, with a closure.
    Fixed(Reg),
    Cell(Reg),
}

impl Binding {
    /// What another function is passed in order to use the local.
    pub(super) fn register(self) -> Reg {
        let (Self::Register(register) | Self::Fixed(register) | Self::Cell(register)) = self;
        register
    }
}

impl Lowering<'_> {
    pub(super) fn binding(&self, name: &Rc<Name>) -> Binding {
        self.bindings[&Rc::as_ptr(name)]
    }

    /// Adds a parameter for a local of another function.
    pub(super) fn capture(&mut self, name: &Rc<Name>, is_cell: bool) {
        let register = self.parameter();
        self.builder.name(register, &name.spelling());
        if !name.is_variable() {
            self.builder.takes_operations();
        }
        self.bindings.insert(
            Rc::as_ptr(name),
            if is_cell { Binding::Cell(register) } else { Binding::Fixed(register) },
        );
    }

    /// Lowers something inside a scope, whose parameters get these arguments.
    pub(super) fn in_scope(
        &mut self,
        scope: &Rc<Scope>,
        arguments: Vec<Val>,
        lower: impl FnOnce(&mut Self) -> Val,
    ) -> Val {
        let names = scope.names.borrow().to_vec();
        let (definitions, stored): (Vec<_>, Vec<_>) = names.iter().partition(|name| name.defined().is_some());
        let mut arguments = arguments.into_iter();
        for name in stored {
            let binding = self.bind(name, arguments.next(), scope.in_cells.get());
            self.bindings.insert(Rc::as_ptr(name), binding);
        }
        let outer = self.scope.replace(scope.clone());
        definitions.into_iter().for_each(|name| self.define(name));
        let result = if scope.exposed.get() { self.exposing(lower) } else { lower(self) };
        self.scope = outer;
        result
    }

    fn bind(&mut self, name: &Name, argument: Option<Val>, in_cell: bool) -> Binding {
        let (assigned, in_cell) = name
            .local()
            .map_or((false, false), |local| (local.assigned.get(), in_cell || local.shared.get()));
        let first = argument.unwrap_or_else(|| Val::Constant(no_value()));
        let (register, binding): (_, fn(Reg) -> Binding) = match first {
            _ if in_cell => {
                let (content, to) = (self.operand(first), self.builder.temporary());
                self.builder.emit(Instr::NewCell { to, content });
                (to, Binding::Cell)
            }
            _ if assigned => (self.register(first), Binding::Register),
            Val::Temporary(register) => (register, Binding::Fixed),
            _ => (self.register(first), Binding::Fixed),
        };
        self.builder.name(register, &name.spelling());
        binding(register)
    }

    /// Lowers something during which the running program can find the locals by name.
    pub(super) fn exposing(&mut self, lower: impl FnOnce(&mut Self) -> Val) -> Val {
        let mut arguments = vec![self.builder.constant(Value::object(self.scope.clone()))];
        arguments.extend(self.scope.iter().flat_map(|scope| self.passed(&scope.stored())));
        self.hosted(&ENTER, arguments);
        self.entered += 1;
        let result = lower(self);
        let result = self.protect(result, ANYTHING);
        self.entered -= 1;
        self.hosted(&LEAVE, []);
        result
    }

    pub(super) fn place(&mut self, name: &Rc<Name>) -> Place {
        if let Meaning::Global(global) = &name.meaning {
            return self.builder.global(global);
        }
        match self.binding(name) {
            Binding::Register(register) | Binding::Fixed(register) => Place::Reg(register),
            Binding::Cell(register) => Place::Cell(register),
        }
    }

    pub(super) fn read(&mut self, name: &Rc<Name>) -> Val {
        match self.bindings.get(&Rc::as_ptr(name)) {
            Some(&Binding::Fixed(register)) => register.into(),
            _ => Val::Variable(self.place(name)),
        }
    }

    pub(super) fn write(&mut self, name: &Rc<Name>, val: Val) {
        let place = self.place(name);
        self.store(place, val);
        self.probe_assignment(name);
    }

    pub(super) fn assign(
        &mut self,
        tree: &Tree,
        targets: &[Rc<Name>],
        first_wins: bool,
        value: &Tree,
        wanted: bool,
    ) -> Val {
        let val = self.value(value);
        self.at(tree);
        if let [target] = targets {
            self.write(target, val);
            return self.read(target);
        }
        let val = if wanted { self.built(val) } else { val };
        let val = if wanted || matches!(val, Val::List(_)) { self.protect(val, ANYTHING) } else { val };
        let whole = if wanted { val.clone() } else { Val::no_expression() };
        self.with_items(val, targets.len(), Val::fault("?assignment"), |this, items| {
            // From the right, so that an earlier target overwrites a later one unless it is left out.
            let mut written = foldhash::HashSet::default();
            for (target, item) in targets.iter().zip(items).rev() {
                if first_wins || written.insert(Rc::as_ptr(target)) {
                    this.write(target, item);
                }
            }
            whole
        })
    }

    fn address(&mut self, form: Form, address: &Tree) -> Box<[Operand]> {
        match self.value(address) {
            Val::List(indices) if form == Form::At && (2..=MOST_INDICES).contains(&indices.len()) => {
                self.operands(indices)
            }
            whole => self.operands([whole]),
        }
    }

    pub(super) fn select(&mut self, tree: &Tree, form: Form, array: &Rc<Name>, address: &Tree) -> Val {
        let (address, array) = (self.address(form, address), self.place(array).into());
        self.at(tree);
        let part = self.compute(|to| Instr::Select { to, form, array, address });
        self.probe_result(part, part.into());
        part.into()
    }

    pub(super) fn update(
        &mut self,
        tree: &Tree,
        form: Form,
        name: &Rc<Name>,
        [value, address]: [&Tree; 2],
        wanted: bool,
    ) -> Val {
        let part = self.value(value);
        let part = self.protect(part, address.traits);
        let (part, address) = (self.operand(part), self.address(form, address));
        let array = self.place(name);
        let result = (wanted || self.triggers()).then(|| self.builder.temporary());
        self.at(tree);
        self.builder.emit(Instr::Update { result, array, form, address, part });
        if let Some(result) = result {
            // The probe does not get the result, whose last reader must let go of the array.
            self.probe_result(
                result,
                Val::fault(["?address", "?path", "?addresses", "?slice"][form as usize]),
            );
        }
        self.probe_assignment(name);
        result.filter(|_| wanted).map_or_else(Val::no_expression, Val::from)
    }
}

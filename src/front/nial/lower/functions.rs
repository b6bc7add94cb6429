//! Code that becomes a function of its own: definitions and closures.

use std::rc::Rc;

use knarr_runtime::primitives::{Effect, Role};

use super::support::ATLAS;
use super::values::Val;
use super::variables::Binding;
use super::{CLOSURE, Lowering};
use crate::front::nial::debug::Probes;
use crate::front::nial::session::activations::{STORED, out_of_context};
use crate::front::nial::syntax::names::{Name, Scope, missing};
use crate::front::nial::syntax::tree::{Kind, Tree, needs};
use crate::ir::{Definition, Function, Instr, Operand, Reg};

impl Lowering<'_> {
    /// Starts another function, whose first parameters are these locals.
    pub(super) fn inner(&self, name: &str, tree: &Tree, captures: &[Rc<Name>]) -> Self {
        let mut inner = Self::new(self.session, name, tree, self.scope.clone());
        // The library's transformers know the function of a mere primitive by its code, so that gets no probes.
        let is_mere = matches!(tree.bare().kind, Kind::Primitive(it) if it.effect == Effect::Pure && it.role == Role::Operation);
        (inner.probes, inner.owner) =
            (if is_mere { Probes::default() } else { self.probes }, self.owner.clone());
        for name in captures {
            inner.capture(name, matches!(self.binding(name), Binding::Cell(_)));
        }
        inner
    }

    pub(super) fn passed(&self, captures: &[Rc<Name>]) -> Vec<Operand> {
        captures.iter().map(|name| self.binding(name).register().into()).collect()
    }

    /// The locals that a tree uses from around it.
    pub(super) fn needed(&self, tree: &Tree) -> Vec<Rc<Name>> {
        needs(tree, self.scope.as_deref()).into_iter().map(|need| need.name).collect()
    }

    /// The scope of a nested definition.
    fn home(&self, name: &Name) -> Option<Rc<Scope>> {
        let mut chain = std::iter::successors(self.scope.as_ref(), |scope| scope.parent.as_ref());
        chain.find(|scope| Some(scope.key) == name.scope).cloned()
    }

    fn captures<'n>(&self, name: &'n Name) -> &'n [Rc<Name>] {
        name.defined().map_or(&[], |defined| {
            defined.captures.get_or_init(|| match (self.home(name), name.body()) {
                // `execute` may give it another body, which must be called in the same way.
                (Some(home), _) if home.in_cells.get() => home.stored(),
                (Some(home), Some(body)) => {
                    needs(&body.tree, Some(&home)).into_iter().map(|it| it.name).collect()
                }
                _ => Vec::new(),
            })
        })
    }

    pub(super) fn define(&self, name: &Rc<Name>) {
        let (Some(defined), Some(body)) = (name.defined(), name.body()) else { return };
        let start = || {
            let mut function = self.inner(&name.spelling(), &body.tree, self.captures(name));
            function.owner = Some(name.spelling().into());
            match name.scope {
                Some(_) => function.scope = self.home(name),
                None => function.find_locals(&body.tree),
            }
            function
        };
        let mut function = start();
        let result = function.probe_call(name, |function| function.body(&body.tree));
        self.session.machine.define(&defined.code, function.finish(result));

        let may_be_atlas = matches!(body.tree.bare().kind, Kind::Atlas(_) | Kind::Name(_));
        let parts = (may_be_atlas && defined.role == Role::Operation).then(|| {
            let mut function = start();
            let closure = function.divisible_closure(&body.tree);
            function.finish(closure.into())
        });
        self.session.atlases.set(&defined.code, parts);
    }

    /// A global definition that `execute` has made may use the locals around that `execute`.
    /// Nothing passes them to it, so it looks for them among the scopes that are running.
    fn find_locals(&mut self, body: &Tree) {
        let Some(scope) = self.scope.clone() else { return };
        let needed = self.needed(body);
        for (position, name) in scope.stored().iter().enumerate() {
            if !needed.iter().any(|other| Rc::ptr_eq(other, name)) {
                continue;
            }
            let place = [Val::int(scope.key as i64), Val::int(position as i64)];
            let (stand_in, binding): (_, fn(Reg) -> Binding) = if name.is_variable() {
                let (to, content) = (self.builder.temporary(), self.builder.constant(out_of_context()));
                self.builder.emit(Instr::NewCell { to, content });
                (to, Binding::Cell)
            } else {
                self.builder.takes_operations();
                let absent = missing(&name.text, Role::Operation, body.excerpt.span());
                (self.close(&Definition::new(absent), Vec::new()), Binding::Fixed)
            };
            let arguments = self.operands(place.into_iter().chain([stand_in.into()]));
            let found = self.hosted(&STORED, arguments);
            self.bindings.insert(Rc::as_ptr(name), binding(found));
        }
    }

    /// Takes the parameters that the tree's role calls for, and lowers it.
    pub(super) fn body(&mut self, tree: &Tree) -> Val {
        match tree.role() {
            Role::Expression => self.value(tree),
            Role::Operation => {
                let argument = self.parameter();
                self.apply(tree, argument.into(), true)
            }
            Role::Transformer => {
                self.builder.takes_operations();
                let (closure, argument) = (self.parameter(), self.parameter());
                self.transformer_form(tree, closure, argument.into(), true)
            }
        }
    }

    pub(super) fn call(&mut self, name: &Name, arguments: impl IntoIterator<Item = Val>) -> Val {
        let defined = name.defined().expect("only definitions are called");
        let mut all = self.passed(self.captures(name));
        all.extend(self.operands(arguments));
        let callee = self.builder.callee(&defined.code);
        self.compute(|to| Instr::Call { to, callee, arguments: all.into() }).into()
    }

    fn close(&mut self, definition: &Rc<Definition>, captures: Vec<Operand>) -> Reg {
        let callee = self.builder.callee(definition);
        self.compute(|to| Instr::Closure { to, callee, captures: captures.into() })
    }

    /// The operation as a value, which lasts only while a transformer is applied.
    pub(super) fn closure(&mut self, operation: &Tree) -> Reg {
        let operation = operation.bare();
        match &operation.kind {
            Kind::Name(name) if name.defined().is_none() => self.binding(name).register(),
            Kind::Name(name) if let Some(defined) = name.defined().filter(|_| !operation.traits.reflects) => {
                self.close(&defined.code, self.passed(self.captures(name)))
            }
            _ => {
                let captures = self.needed(operation);
                let mut inner = self.inner(CLOSURE, operation, &captures);

                // Whoever applies it may have a scope of its own exposed by then.
                let result = match operation.traits.reflects {
                    true => inner.exposing(|inner| inner.body(operation)),
                    false => inner.body(operation),
                };
                self.close(&Definition::new(inner.finish(result)), self.passed(&captures))
            }
        }
    }

    /// Like [`Lowering::closure`], for a transformer that may want the operations of an atlas one by one.
    pub(super) fn divisible_closure(&mut self, operation: &Tree) -> Reg {
        let Kind::Atlas(operations) = &operation.bare().kind else { return self.closure(operation) };
        let parts = operations.iter().map(|part| self.divisible_closure(part).into()).collect();
        self.close(&Definition::new(self.atlas_function(operation, operations.len())), parts)
    }

    /// Applies each of the closures that it is passed first.
    fn atlas_function(&self, atlas: &Tree, count: usize) -> Function {
        let mut inner = self.inner(ATLAS, atlas, &[]);
        inner.builder.takes_operations();
        inner.builder.is_atlas = true;
        let closures: Vec<Reg> = (0..count).map(|_| inner.parameter()).collect();
        let argument = inner.parameter();
        let apply = |closure: Reg| {
            inner
                .compute(|to| Instr::Apply {
                    to,
                    closure: closure.into(),
                    arguments: [argument.into()].into(),
                })
                .into()
        };
        let results = closures.into_iter().map(apply).collect();
        inner.finish(Val::List(results))
    }
}

//! From trees to IR.
//!
//! An operation is a function of one array, a transformer one of a closure and an array, and a
//! nested definition takes the locals that it uses before those. All else is lowered in line.

mod chains;
mod control;
mod each;
mod functions;
mod operations;
mod probing;
mod sorting;
pub mod support;
mod transformers;
mod values;
mod variables;

use std::rc::Rc;

use control::Loop;
use knarr_runtime::primitives::{Effect, Role, Run};
use knarr_runtime::{Primitive, limits};
use values::Val;
use variables::Binding;

use super::debug::Probes;
use super::session::Session;
use super::syntax::names::{Name, Scope};
use super::syntax::tree::{Kind, Tree};
use crate::ir::{Builder, Function, Instr, Operand, Place, Reg};

/// What the place of an expression asks of it.
#[derive(Clone, Copy)]
struct Use {
    value: bool,
    /// Whether only sequences and selections lie between it and its loop, so that `EXIT` can just jump.
    statement: bool,
}

impl Use {
    const VALUE: Self = Self::nested(true);

    const fn nested(value: bool) -> Self {
        Self { value, statement: false }
    }
}

/// The state of one function while it is being lowered.
struct Lowering<'a> {
    session: &'a Session,
    builder: Builder,
    parameters: Vec<Reg>,
    bindings: foldhash::HashMap<*const Name, Binding>,
    scope: Option<Rc<Scope>>,
    loops: Vec<Loop>,
    /// How many exposed scopes this function has entered and not yet left.
    entered: usize,
    probes: Probes,
    /// The innermost definition that this code is part of.
    owner: Option<Rc<str>>,
    /// The node that the next instructions come from.
    current: Tree,
}

const ACTION: &str = "(action)";
const CLOSURE: &str = "(operation)";
const EACH: &str = "EACH";
const OUTER: &str = "OUTER";
const GRADE: &str = "(GRADE)";

/// Whether a function's name is one of ours, and not a definition's.
pub fn is_anonymous(name: &str) -> bool {
    [ACTION, CLOSURE, EACH, OUTER, GRADE, support::ATLAS].contains(&name)
}

/// The function of an action, which gives `?noexpr` unless its value is `wanted`.
///
/// Inside a scope, as for `execute`, it takes all that [`Scope::stored`] lists.
/// An operation takes its argument after those.
pub fn action(session: &Session, tree: &Tree, scope: Option<&Rc<Scope>>, wanted: bool) -> Function {
    let mut lowering = Lowering::inside(session, ACTION, tree, scope);
    let result = match tree.role() {
        Role::Expression => lowering.evaluate(tree, Use::nested(wanted)),
        _ => lowering.body(tree),
    };
    lowering.finish(if wanted { result } else { Val::no_expression() })
}

/// Gives a name the code of its present body. `scope` is where that was parsed.
pub fn define(session: &Session, name: &Rc<Name>, scope: Option<&Rc<Scope>>) {
    if let Some(body) = name.body() {
        Lowering::inside(session, "", &body.tree, scope).define(name);
    }
}

impl<'a> Lowering<'a> {
    fn new(session: &'a Session, name: &str, tree: &Tree, scope: Option<Rc<Scope>>) -> Self {
        let mut builder = Builder::new(name, tree.excerpt.span());
        builder.ends_at_interrupt = session.is_script.get();
        Self {
            session,
            builder,
            parameters: Vec::new(),
            bindings: Default::default(),
            scope,
            loops: Vec::new(),
            entered: 0,
            probes: session.debugger.probes(),
            owner: None,
            current: tree.clone(),
        }
    }

    /// A function that is passed all the locals of a scope that is running.
    fn inside(session: &'a Session, name: &str, tree: &Tree, scope: Option<&Rc<Scope>>) -> Self {
        let mut this = Self::new(session, name, tree, scope.cloned());
        for name in scope.iter().flat_map(|scope| scope.stored()) {
            this.capture(&name, name.is_variable());
        }
        this
    }

    fn parameter(&mut self) -> Reg {
        let register = self.builder.temporary();
        self.parameters.push(register);
        register
    }

    /// Returns the result, and gives the builder for finishing in one of its ways.
    fn conclude(mut self, result: Val) -> Builder {
        let value = self.operand(result);
        self.builder.emit(Instr::Return { value });
        self.builder.set_parameters(self.parameters);
        self.builder
    }

    fn finish(self, result: Val) -> Function {
        self.conclude(result).finish()
    }

    /// Says that the next instructions come from this node.
    fn at(&mut self, tree: &Tree) {
        self.builder.at(tree.excerpt.span());
        self.current = tree.clone();
    }

    /// Emits an instruction with a fresh register for its result.
    fn compute(&mut self, instr: impl FnOnce(Place) -> Instr) -> Reg {
        let result = self.builder.temporary();
        self.builder.emit(instr(result.into()));
        result
    }

    fn unary(&mut self, primitive: &'static Primitive, argument: Operand) -> Reg {
        self.compute(|to| Instr::Unary { to, primitive, argument })
    }

    fn binary(&mut self, primitive: &'static Primitive, left: Operand, right: Operand) -> Reg {
        self.compute(|to| Instr::Binary { to, primitive, left, right })
    }

    fn hosted(&mut self, primitive: &'static Primitive, arguments: impl Into<Box<[Operand]>>) -> Reg {
        self.compute(|to| Instr::Hosted { to, primitive, arguments: arguments.into() })
    }

    fn value(&mut self, tree: &Tree) -> Val {
        self.evaluate(tree, Use::VALUE)
    }

    fn evaluate(&mut self, tree: &Tree, usage: Use) -> Val {
        if !self.is_traced(tree) {
            return self.untraced(tree, usage);
        }
        let val = self.untraced(tree, Use { value: true, ..usage });
        self.probe_value(tree, val)
    }

    fn untraced(&mut self, tree: &Tree, usage: Use) -> Val {
        limits::check_stack();
        self.at(tree);
        match &tree.kind {
            Kind::Constant(value) => self.made(Val::Constant(value.clone())),
            Kind::Name(name) if name.is_variable() => self.read(name),
            Kind::Name(name) => self.call(name, []),
            Kind::Primitive(primitive) => self.predefined(primitive),
            Kind::List(items) => self.list(items, |this, item| this.value(item)),
            Kind::Apply { .. } if let Some(val) = self.fused_chain(tree, usage.value) => val,
            Kind::Apply { operation, argument } => {
                // An infix pair has no text of its own to be traced by.
                let is_infix = argument.excerpt.first == tree.excerpt.first;
                let argument =
                    if is_infix { self.untraced(argument, Use::VALUE) } else { self.value(argument) };
                self.at(tree);
                self.apply(operation, argument, usage.value)
            }
            Kind::Select { form, array, address } => self.select(tree, *form, array, address),
            Kind::Assign { targets, first_wins, value } => {
                self.assign(tree, targets, *first_wins, value, usage.value)
            }
            Kind::Update { form, array, address, value } => {
                self.update(tree, *form, array, [value, address], usage.value)
            }
            Kind::Sequence(statements)
                if tree.is_parenthesised()
                    && let [only] = &statements[..] =>
            {
                self.evaluate(only, usage)
            }
            Kind::Sequence(statements) => self.sequence(statements, usage),
            Kind::Block { scope, body } => {
                self.in_scope(scope, Vec::new(), |this| this.evaluate(body, usage))
            }
            Kind::If { arms, otherwise } => self.conditional(arms, otherwise, usage),
            Kind::Case { subject, arms, otherwise } => self.case(subject, arms, otherwise, usage),
            Kind::For { variable, over, body } => self.for_loop(tree, variable, over, body, usage.value),
            Kind::While { test, body } => self.while_loop(tree, test, body, usage.value),
            Kind::Repeat { body, test } => self.repeat_loop(tree, body, test, usage.value),
            Kind::Exit(value) => self.exit(value, usage),
            _ => unreachable!("the parser allows only array expressions here"),
        }
    }

    /// A predefined expression. A pure one is a constant.
    fn predefined(&mut self, primitive: &'static Primitive) -> Val {
        match (primitive.run, primitive.effect) {
            (Run::Hosted(run), Effect::Pure) if let Ok(value) = run(&*self.session.machine, &mut []) => {
                Val::Constant(value)
            }
            _ => self.hosted(primitive, []).into(),
        }
    }
}

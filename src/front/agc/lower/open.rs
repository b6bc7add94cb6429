//! The form in which every context is an object, and every name a search.
//!
//! Each function takes its own context and the calling one, which is `void` if there is none.

use std::rc::Rc;

use knarr_runtime::Value;

use super::{Declined, Lowered, Lowerer, Scoping, contextual};
use crate::front::agc::running::{Loader, LoopSite, Routine, Wanted};
use crate::front::agc::syntax::tree::{Declaration, Kind, Loop, Name, Node, Search, Start, Variable};
use crate::front::agc::values::Named;
use crate::ir::{Builder, Function, Instr, Operand};
use crate::source::{Source, Span};

/// The names of the functions in open form.
pub const FILE: &str = "a file";
pub const FUNCTION: &str = "a function";

struct Open<'a> {
    loader: &'a Rc<Loader>,
    here: Operand,
    caller: Operand,
    /// The contexts to go back to.
    left: Vec<Operand>,
}

fn lowered(
    name: &str,
    span: Span,
    loader: &Rc<Loader>,
    lower: impl FnOnce(&mut Lowerer<Open>) -> Lowered,
) -> Function {
    let mut out = Builder::new(name, span);
    let (here, caller) = (out.temporary(), out.temporary());
    out.set_parameters(vec![here, caller]);
    let open = Open { loader, here: here.into(), caller: caller.into(), left: Vec::new() };
    let mut this = Lowerer::new(out, open, Wanted::Value);
    let value = lower(&mut this).unwrap_or_else(|Declined| unreachable!("all code has an open form"));
    this.finish(value)
}

/// Its result is that of the last instruction if that is wanted, and else `void`.
pub fn of_file(source: &Rc<Source>, instructions: &[Node], loader: &Rc<Loader>, wanted: Wanted) -> Function {
    lowered(FILE, Span::whole(source).moved(0, 0), loader, |this| match instructions.split_last() {
        Some((last, before)) if wanted == Wanted::Value => {
            this.sequence(before).and_then(|()| this.value(last))
        }
        _ => this.sequence(instructions).map(|()| this.named(Named::Void)),
    })
}

/// Its context must already hold the parameters.
pub fn of_function(routine: &Routine) -> Function {
    let lambda = &routine.lambda;
    lowered(FUNCTION, lambda.span.clone(), &routine.loader, |this| this.body(&lambda.body, Wanted::Value))
}

impl Lowerer<Open<'_>> {
    fn start(&mut self, start: Start, span: &Span) -> Operand {
        match start {
            Start::Here => self.scoping.here,
            Start::Above => self.apply(&contextual::ABOVE, &[self.scoping.here], span),
            Start::Caller => self.apply(&contextual::CALLER, &[self.scoping.caller], span),
        }
    }

    fn checked_context(&mut self, node: &Node, span: &Span) -> Lowered {
        self.apply_to(&contextual::AS_CONTEXT, &[node], span)
    }

    fn reopen(&mut self, context: &Node, body: &[Node], span: &Span) -> Lowered {
        let context = self.checked_context(context, span)?;
        let Open { here, caller, .. } = self.scoping;
        (self.scoping.here, self.scoping.caller) = (context, here);
        self.sequence(body)?;
        (self.scoping.here, self.scoping.caller) = (here, caller);
        Ok(context)
    }

    fn property(&mut self, name: Name, value: &Node, span: &Span) -> Lowered {
        let value = match value.kind {
            Kind::Variable(Variable { start: Start::Here, exact: false, name }) => {
                let operands = [self.scoping.here, self.name(name)];
                self.apply(&contextual::READ_OR_SPELL, &operands, span)
            }
            _ => self.value(value)?,
        };
        let operands = [self.scoping.here, self.name(name), value];
        self.apply(&contextual::PROPERTY, &operands, span);
        Ok(value)
    }
}

impl Scoping for Open<'_> {
    fn read(this: &mut Lowerer<Self>, variable: Variable, span: &Span) -> Lowered {
        let operands = [this.start(variable.start, span), this.name(variable.name)];
        Ok(this.apply(
            if variable.exact { &contextual::READ_EXACT } else { &contextual::READ },
            &operands,
            span,
        ))
    }

    fn write(
        this: &mut Lowerer<Self>,
        variable: Variable,
        value: Operand,
        constant: bool,
        span: &Span,
    ) -> Lowered<()> {
        let start = this.start(variable.start, span);
        this.write_in(start, variable.name, value, [variable.exact, constant], span);
        Ok(())
    }

    fn use_member(&mut self, _: Name, _: bool) {}

    fn enter(this: &mut Lowerer<Self>, variable: Option<(Name, Operand)>, span: &Span) {
        let mut operands = vec![this.scoping.here];
        operands.extend(variable.into_iter().flat_map(|(name, value)| [this.name(name), value]));
        let inside = this.apply(&contextual::ENTER, &operands, span);
        this.scoping.left.push(std::mem::replace(&mut this.scoping.here, inside));
    }

    fn leave(this: &mut Lowerer<Self>) {
        this.scoping.here = this.scoping.left.pop().expect("a context was entered");
    }

    fn context(this: &mut Lowerer<Self>) -> Lowered {
        Ok(this.scoping.here)
    }

    fn call(
        this: &mut Lowerer<Self>,
        callee: &Node,
        arguments: &[Node],
        wanted: Wanted,
        span: &Span,
    ) -> Lowered {
        let name = callee.name().map_or(this.named(Named::Void), |name| this.name(name));
        let mut operands =
            vec![this.scoping.here, name, this.out.constant(Value::bool(wanted == Wanted::Value))];
        operands.extend(this.values([callee].into_iter().chain(arguments))?);
        Ok(this.apply(&contextual::CALL, &operands, span))
    }

    fn list_for_each(this: &mut Lowerer<Self>, node: &Node) -> Lowered {
        let operands = [this.scoping.here, this.value(node)?];
        Ok(this.apply(&contextual::CALL_IF_FUNCTION, &operands, &node.span))
    }

    fn repeat(this: &mut Lowerer<Self>, repeated: &Rc<Loop>, operands: &[Operand]) -> Lowered<()> {
        let site = this.out.constant(Value::object(LoopSite::new(repeated)));
        let ending = this.apply(
            &contextual::TRY_CLOSED,
            &[&[this.scoping.here, site], operands].concat(),
            &repeated.span,
        );
        let [declined, returned, done] = [(); 3].map(|()| this.out.label());
        this.out.emit(Instr::Branch { test: ending, otherwise: declined, invalid: returned });
        this.jump(done);
        this.out.bind(returned);
        this.out.emit(Instr::Return { value: ending });
        this.out.bind(declined);
        this.turns(repeated, operands)?;
        this.out.bind(done);
        Ok(())
    }

    fn contextual(this: &mut Lowerer<Self>, node: &Node) -> Lowered {
        let (here, span) = (this.scoping.here, &node.span);
        match &node.kind {
            Kind::Reopen { context, body } => this.reopen(context, body, span),
            Kind::Function(lambda) => {
                let routine = this.out.constant(Value::object(Routine::new(lambda, this.scoping.loader)));
                Ok(this.apply(&contextual::FUNCTION, &[here, routine], span))
            }
            Kind::Load(path) => {
                let site = contextual::LoadSite(this.scoping.loader.clone(), span.source.name.clone());
                let operands =
                    [here, this.scoping.caller, this.out.constant(Value::object(site)), this.value(path)?];
                Ok(this.apply(&contextual::LOAD, &operands, span))
            }
            Kind::Use => Ok(this.apply(&contextual::USE, &[here], span)),
            Kind::Associate { key, value: None } => {
                let key = this.value(key)?;
                Ok(this.apply(&contextual::ASSOCIATED, &[here, key], span))
            }
            Kind::Associate { key, value: Some(value) } => {
                let operands = [here, this.value(key)?, this.value(value)?];
                this.apply(&contextual::ASSOCIATE, &operands, span);
                Ok(operands[2])
            }
            Kind::Property { name, value } => this.property(*name, value, span),
            Kind::Declare { what, left, search, right } => {
                let left = this.value(left)?;
                let start = match search {
                    Search::From(start) => this.start(*start, span),
                    Search::In(context) => this.checked_context(context, &context.span)?,
                };
                let primitive = match what {
                    Declaration::Rule => &contextual::RULE,
                    Declaration::Signal => &contextual::SIGNAL,
                };
                let operands = [start, left, this.value(right)?];
                Ok(this.apply(primitive, &operands, span))
            }
            _ => unreachable!("both forms lower the rest alike"),
        }
    }
}

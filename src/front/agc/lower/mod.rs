//! From trees to IR.
//!
//! Any call may read or make variables in its caller's contexts, so in general each context is an
//! object and each name a search: that is the [`open`] form. But most loops and functions let
//! nothing see their contexts. On entry they are lowered again, in [`closed`] form, where
//! variables are registers and calls are direct. The two differ only in their [`Scoping`].

pub mod closed;
mod contextual;
mod control;
mod flow;
pub mod open;
mod operators;

use std::rc::Rc;

use flow::Flow;
use knarr_runtime::primitives::Run;
use knarr_runtime::{Primitive, Value, limits};

use super::running::Wanted;
use super::syntax::tree::{Kind, Loop, Name, Node, Operator, Variable};
use super::values::{Named, new_text, number};
use crate::ir::{Builder, Function, Instr, Operand, Place, Reg};
use crate::source::Span;

/// A longer list is built in parts, so that few registers are live at once.
const LIST_PART: usize = 64;

/// The code has no closed form.
struct Declined;

type Lowered<T = Operand> = Result<T, Declined>;

/// How names, contexts and calls are lowered.
trait Scoping: Sized {
    /// The result may be the variable's own place, which a later assignment changes.
    fn read(this: &mut Lowerer<Self>, variable: Variable, span: &Span) -> Lowered;
    fn write(
        this: &mut Lowerer<Self>,
        variable: Variable,
        value: Operand,
        constant: bool,
        span: &Span,
    ) -> Lowered<()>;
    /// Hears of each `c.name`.
    fn use_member(&mut self, name: Name, writes: bool);
    /// Starts a context inside the current one, perhaps with one variable.
    fn enter(this: &mut Lowerer<Self>, variable: Option<(Name, Operand)>, span: &Span);
    fn leave(this: &mut Lowerer<Self>);
    /// The current context, as a value.
    fn context(this: &mut Lowerer<Self>) -> Lowered;
    fn call(
        this: &mut Lowerer<Self>,
        callee: &Node,
        arguments: &[Node],
        wanted: Wanted,
        span: &Span,
    ) -> Lowered;
    /// What `foreach` runs over: the node's value, or its result if that is a function.
    fn list_for_each(this: &mut Lowerer<Self>, node: &Node) -> Lowered;
    /// A loop whose bounds, or list, have been worked out.
    fn repeat(this: &mut Lowerer<Self>, repeated: &Rc<Loop>, operands: &[Operand]) -> Lowered<()>;
    /// Whatever else needs real contexts.
    fn contextual(this: &mut Lowerer<Self>, node: &Node) -> Lowered;
}

struct Lowerer<S> {
    out: Builder,
    scoping: S,
    flow: Flow,
    /// What the function's caller wants.
    result: Wanted,
    named: [Operand; Named::ALL.len()],
}

impl<S: Scoping> Lowerer<S> {
    fn new(mut out: Builder, scoping: S, result: Wanted) -> Self {
        let named = Named::ALL.map(|(named, _)| out.constant(named.into()));
        Self { out, scoping, flow: Flow::default(), result, named }
    }

    fn finish(mut self, value: Operand) -> Function {
        self.out.emit(Instr::Return { value });
        self.out.finish()
    }

    fn named(&self, named: Named) -> Operand {
        self.named[named as usize]
    }

    fn name(&mut self, name: Name) -> Operand {
        self.out.constant(name.to_value())
    }

    fn integer(&mut self, integer: i64) -> Operand {
        self.out.constant(Value::int(integer))
    }

    fn set(&mut self, to: impl Into<Place>, from: Operand) {
        self.out.emit(Instr::Set { to: to.into(), from });
    }

    fn copy(&mut self, operand: Operand) -> Reg {
        let copy = self.out.temporary();
        self.set(copy, operand);
        copy
    }

    fn apply(&mut self, primitive: &'static Primitive, operands: &[Operand], span: &Span) -> Operand {
        let result = self.out.temporary();
        let to = result.into();
        self.out.at(span.clone());
        self.out.emit(match (primitive.run, operands) {
            (Run::Unary(_), &[argument]) => Instr::Unary { to, primitive, argument },
            (Run::Binary(..), &[left, right]) => Instr::Binary { to, primitive, left, right },
            _ => Instr::Hosted { to, primitive, arguments: operands.into() },
        });
        result.into()
    }

    fn value(&mut self, node: &Node) -> Lowered {
        self.lower(node, Wanted::Value)
    }

    /// An operand that stays as it is, whatever is assigned later.
    fn held(&mut self, node: &Node) -> Lowered {
        let operand = self.value(node)?;
        Ok(if matches!(operand, Operand::Const(_)) { operand } else { self.copy(operand).into() })
    }

    /// The values of several nodes, from left to right.
    fn values<'a>(&mut self, nodes: impl IntoIterator<Item = &'a Node>) -> Lowered<Vec<Operand>> {
        let nodes: Vec<&Node> = nodes.into_iter().collect();
        let may_assign =
            |node: &&Node| !matches!(node.kind, Kind::Integer(_) | Kind::Text(_) | Kind::Variable(_));
        let last_risk = nodes.iter().rposition(may_assign).unwrap_or(0);
        nodes
            .iter()
            .enumerate()
            .map(|(at, node)| if at < last_risk { self.held(node) } else { self.value(node) })
            .collect()
    }

    fn apply_to(&mut self, primitive: &'static Primitive, nodes: &[&Node], span: &Span) -> Lowered {
        let operands = self.values(nodes.iter().copied())?;
        Ok(self.apply(primitive, &operands, span))
    }

    fn lower(&mut self, node: &Node, wanted: Wanted) -> Lowered {
        limits::check_stack();
        let span = &node.span;
        match &node.kind {
            Kind::Integer(number) => Ok(self.out.constant(number.clone())),
            Kind::Text(text) => Ok(self.out.constant(new_text(text))),
            Kind::List(items) => self.list(items, span),
            Kind::Variable(variable) => S::read(self, *variable, span),
            Kind::Member { of, name } => {
                self.scoping.use_member(*name, false);
                let operands = [self.value(of)?, self.name(*name)];
                Ok(self.apply(&operators::MEMBER, &operands, span))
            }
            Kind::Index { list, index } => self.apply_to(&operators::ITEM, &[list, index], span),
            Kind::Negate(operand) => self.apply_to(&operators::NEGATE, &[operand], span),
            Kind::Length(list) => self.apply_to(&operators::LENGTH, &[list], span),
            Kind::Binary(operator, left, right) => self.operation(*operator, left, right, span),
            Kind::Not(_) | Kind::Compare(..) | Kind::And(..) | Kind::Or(..) => self.truth(node),
            Kind::Assign { target, value, constant } => self.assign(target, value, *constant, span),
            Kind::Return(value) => self.give_back(value),
            Kind::Block(_) => {
                S::enter(self, None, span);
                let context = self.body(node, wanted)?;
                S::leave(self);
                Ok(context)
            }
            Kind::Call { callee, arguments } => S::call(self, callee, arguments, wanted, span),
            Kind::If { condition, then, otherwise } => {
                self.choice(condition, then, otherwise.as_deref(), wanted)
            }
            Kind::Loop(repeated) => self.repetition(repeated),
            _ => S::contextual(self, node),
        }
    }

    fn list(&mut self, items: &[Node], span: &Span) -> Lowered {
        let part =
            |this: &mut Self, items: &[Node]| this.apply_to(&operators::LIST, &Vec::from_iter(items), span);
        let (first, rest) = items.split_at(items.len().min(LIST_PART));
        let first = part(self, first)?;
        rest.chunks(LIST_PART).try_fold(first, |list, items| {
            let more = part(self, items)?;
            Ok(self.apply(&operators::JOIN, &[list, more], span))
        })
    }

    fn operation(&mut self, operator: Operator, left: &Node, right: &Node, span: &Span) -> Lowered {
        let primitive = match (operator, &left.kind, &right.kind) {
            (Operator::Divide, _, Kind::Integer(divisor)) if divisor.as_int().is_some_and(|it| it > 0) => {
                if let Kind::Integer(dividend) = &left.kind {
                    return Ok(self.out.constant(number::divide(dividend.clone(), divisor.clone())));
                }
                let operands = self.values([left, right])?;
                return Ok(self.division_by_word(&operands, span));
            }
            (Operator::Quotient | Operator::Remainder, ..) => {
                let primitive =
                    if operator == Operator::Quotient { &operators::QUOTIENT } else { &operators::REMAINDER };
                let operands = self.values([left, right])?;
                return Ok(self.toward_zero(primitive, &operands, span));
            }
            (Operator::Add, ..) => &operators::ADD,
            (Operator::Subtract, ..) => &operators::SUBTRACT,
            (Operator::Multiply, ..) => &operators::MULTIPLY,
            (Operator::Divide, ..) => &operators::DIVIDE,
            (Operator::Join, ..) => &operators::JOIN,
            (Operator::JoinTexts, ..) => &operators::JOIN_TEXTS,
        };
        self.apply_to(primitive, &[left, right], span)
    }

    /// `/` by a positive constant, in machine arithmetic wherever it leaves nothing over.
    fn division_by_word(&mut self, operands: &[Operand], span: &Span) -> Operand {
        let residue = [self.apply(&operators::WORD_RESIDUE, operands, span), self.integer(0)];
        let is_whole = self.apply(&operators::EQUAL, &residue, span);
        self.either(is_whole, |this, is_whole| {
            this.apply(if is_whole { &operators::QUOTIENT } else { &operators::DIVIDE }, operands, span)
        })
    }

    /// `/%` or `%`. Changing the sign of the dividend changes that of the result.
    fn toward_zero(&mut self, primitive: &'static Primitive, operands: &[Operand], span: &Span) -> Operand {
        let zero = self.integer(0);
        let is_negative = self.apply(&operators::WORD_BELOW, &[operands[0], zero], span);
        self.either(is_negative, |this, is_negative| {
            if !is_negative {
                return this.apply(primitive, operands, span);
            }
            let size = this.apply(&operators::NEGATE, &operands[..1], span);
            let result = this.apply(primitive, &[size, operands[1]], span);
            this.apply(&operators::NEGATE, &[result], span)
        })
    }

    fn assign(&mut self, target: &Node, value: &Node, constant: bool, span: &Span) -> Lowered {
        let (first, joins) = growth(target, value).unwrap_or((value, Vec::new()));
        let place: Vec<&Node> = match &target.kind {
            Kind::Member { of, name } => {
                self.scoping.use_member(*name, true);
                vec![of]
            }
            Kind::Index { list, index } => vec![list, index],
            _ => Vec::new(),
        };
        let store = |this: &mut Self, value: Operand, place: &[Operand], constant: bool| match &target.kind {
            Kind::Variable(variable) => S::write(this, *variable, value, constant, span),
            Kind::Member { name, .. } => {
                this.write_in(place[0], *name, value, [true, constant], span);
                Ok(())
            }
            Kind::Index { .. } => {
                this.apply(&operators::SET_ITEM, &[value, place[0], place[1]], &target.span);
                Ok(())
            }
            _ => unreachable!("the parser allows no other target"),
        };
        if joins.is_empty() {
            let operands = self.values([value].into_iter().chain(place))?;
            return store(self, operands[0], &operands[1..], constant).map(|()| operands[0]);
        }
        // The target lets go before the first join, so that a list or a string with no other owner grows in place.
        let start = self.held(first)?;
        let more: Vec<Operand> = joins.iter().map(|(_, node)| self.held(node)).collect::<Lowered<_>>()?;
        let (place, undefined) = (self.values(place)?, self.named(Named::Undef));
        store(self, undefined, &place, false)?;
        let grown = joins
            .iter()
            .zip(more)
            .fold(start, |all, (&(join, _), more)| self.apply(join, &[all, more], span));
        store(self, grown, &place, constant).map(|()| grown)
    }

    /// The flags say whether to look in that context only, and whether to make the name constant.
    fn write_in(&mut self, context: Operand, name: Name, value: Operand, flags: [bool; 2], span: &Span) {
        let (name, [exact, constant]) =
            (self.name(name), flags.map(|flag| self.out.constant(Value::bool(flag))));
        self.apply(&operators::WRITE, &[value, context, name, exact, constant], span);
    }
}

type Join<'a> = (&'static Primitive, &'a Node);

/// The first operand and the joins in the value of an assignment such as `x := x _ a _ b`, if this is one.
fn growth<'a>(target: &Node, value: &'a Node) -> Option<(&'a Node, Vec<Join<'a>>)> {
    let (mut first, mut joins) = (value, Vec::new());
    while let Kind::Binary(operator @ (Operator::Join | Operator::JoinTexts), left, right) = &first.kind {
        joins.push((
            if *operator == Operator::Join { &operators::JOIN } else { &operators::JOIN_TEXTS },
            &**right,
        ));
        first = left;
    }
    joins.reverse();
    // Any other side might be the list that has let go.
    let is_fresh = |(join, side): &Join| match side.kind {
        Kind::List(_) => std::ptr::eq(*join, &operators::JOIN),
        _ => matches!(side.kind, Kind::Integer(_) | Kind::Text(_)),
    };
    let grows = match (&target.kind, &first.kind) {
        (Kind::Variable(written), Kind::Variable(read)) => written.name == read.name,
        (Kind::Member { name: written, .. }, Kind::Member { name: read, .. }) => written == read,
        (Kind::Index { .. }, Kind::Index { .. }) => joins.iter().all(is_fresh),
        _ => false,
    };
    // A join reads its right side at once, so nothing later may be able to change that.
    let mut later = joins.iter().skip(1).map(|&(_, side)| side).chain([target]);
    (grows && !joins.is_empty() && !later.any(changes_anything)).then_some((first, joins))
}

/// False only if running the node certainly assigns nothing.
fn changes_anything(node: &Node) -> bool {
    use Kind::*;
    let only_reads =
        matches!(node.kind, Integer(_) | Text(_) | List(_) | Variable(_) | Member { .. } | Index { .. })
            || matches!(
                node.kind,
                Not(_) | Negate(_) | Length(_) | Binary(..) | Compare(..) | And(..) | Or(..) | If { .. }
            );
    !only_reads || node.children().into_iter().any(changes_anything)
}

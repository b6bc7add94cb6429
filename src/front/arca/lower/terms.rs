//! Expressions, as terms for the sheet.
//!
//! A formula of primitive type is compiled to one function. Its parameters are the abstract
//! variables in it, and its actual parts, which are worked out when the formula is made.

use std::iter::Peekable;
use std::mem::{Discriminant, discriminant};
use std::rc::Rc;

use super::Lowering;
use super::homes::Weight;
use super::values::Val;
use super::words::Word::{self, Known};
use crate::front::arca::primitives::formulae::*;
use crate::front::arca::sheet::Site;
use crate::front::arca::syntax::tree::{Abstraction, Expr, Kind, Type, Variable};
use crate::ir::{Definition, Instr};

/// What lies deeper in a formula is a formula of its own, which keeps each function quick to compile.
const DEEPEST: usize = 12;

/// A literal stays in a formula's function, where more can be made of it.
fn is_literal(expr: &Expr) -> bool {
    matches!(expr.kind, Kind::Number(_) | Kind::Negate | Kind::Reduce | Kind::List)
        && expr.operands.iter().all(is_literal)
}

/// Whether the term for an abstract expression is found with no function of its own.
fn is_input(expr: &Expr) -> bool {
    matches!(expr.ty, Type::Diag(_)) || expr.variable().is_some() || expr.explicit_subject().is_some()
}

/// All that decides a formula's function: its nodes, from the root down.
pub type Form = Vec<Step>;

#[derive(PartialEq, Eq, Hash)]
pub enum Step {
    Input(Type, Option<i64>),
    /// With what else the kind holds, and the number of operands.
    Apply(Discriminant<Kind>, i64, usize),
}

/// The inputs come in the order of the text, each with its weight.
fn describe<'e>(
    expr: &Expr,
    inputs: &mut Peekable<impl Iterator<Item = (&'e Expr, Option<i64>)>>,
    form: &mut Form,
) {
    if let Some((_, weight)) = inputs.next_if(|&(input, _)| std::ptr::eq(input, expr)) {
        return form.push(Step::Input(expr.ty, weight));
    }
    let detail = match expr.kind {
        Kind::Number(number) => number,
        Kind::Call(ref operator) => operator.result.id as i64,
        Kind::Cycle { closed: truth } | Kind::Truth(truth) => truth.into(),
        Kind::Colour(position) => position as i64,
        _ => 0,
    };
    form.push(Step::Apply(discriminant(&expr.kind), detail, expr.operands.len()));
    expr.operands.iter().for_each(|operand| describe(operand, inputs, form));
}

impl Lowering<'_> {
    pub(super) fn sheet(&mut self) -> Word {
        self.share(self.program.sheet.clone())
    }

    pub(super) fn abstraction_of(&self, variable: &Variable) -> Abstraction {
        match &self.formal {
            Some(formal) => formal.abstractions.get(&variable.id).copied().unwrap_or_default(),
            None => variable.spec.abstraction,
        }
    }

    pub(super) fn abstraction(&self, expr: &Expr) -> Abstraction {
        expr.abstraction(&|variable| self.abstraction_of(variable))
    }

    pub(super) fn is_abstract(&self, expr: &Expr) -> bool {
        self.abstraction(expr).any()
    }

    /// In a formal body, ends the run if a term is a formula.
    pub(super) fn give_up_on(&mut self, term: Word) {
        if let Some(give_up) = self.formal.as_ref().map(|formal| formal.give_up) {
            let is_formula = self.call(&IS_FORMULA, &[term]);
            let is_value = self.not(is_formula);
            self.unless(is_value, give_up);
        }
    }

    /// The value of a single term. A formal body cannot evaluate one, and gives up.
    pub(super) fn evaluated(&mut self, mut term: Word, ty: Type, weight: Option<Word>) -> Val {
        self.give_up_on(term);
        if self.formal.is_none() {
            let sheet = self.sheet();
            term = self.call(if let Type::Diag(_) = ty { &DIAGRAM_VALUE } else { &VALUE }, &[sheet, term]);
        }
        self.unboxed(term, ty, weight)
    }

    /// A term that can be the input of a formula: a diagram does not come in parts.
    pub(super) fn single_term(&mut self, expr: &Expr) -> Word {
        let term = self.term(expr);
        self.whole(term, expr)
    }

    pub(super) fn whole(&mut self, term: Word, of: &Expr) -> Word {
        if !matches!(of.ty, Type::Diag(_)) || of.variable().is_some() || !self.is_abstract(of) {
            return term;
        }
        let sheet = self.sheet();
        self.call(&WHOLE, &[sheet, term])
    }

    /// The single term for a choice of colours that drops all that is abstract in a diagram.
    pub(super) fn without_abstract_colours(&mut self, expr: &Expr) -> Word {
        let arguments = [self.sheet(), self.abstract_term(expr)];
        self.call(&WHOLE, &arguments)
    }

    pub(super) fn term(&mut self, expr: &Expr) -> Word {
        if !self.is_abstract(expr) {
            return self.boxed_value(expr);
        }
        let outer = self.span.clone();
        self.at(&expr.span);
        let term = self.abstract_term(expr);
        self.at(&outer);
        term
    }

    fn abstract_term(&mut self, expr: &Expr) -> Word {
        let subject = expr.explicit_subject().map(|diagram| self.home(diagram));
        let (primitive, left, right) =
            match (&expr.kind, subject.as_ref().map(|it| it.diagram()), &expr.operands[..]) {
                _ if !is_input(expr) => {
                    let arguments = [vec![self.sheet()], self.formula(expr)].concat();
                    return self.call(&LIFT, &arguments);
                }
                (Kind::Variable(variable), ..) => return self.term_in(&self.home(variable), expr.ty),
                (Kind::Call(operator), ..) => return self.call_formally(operator, expr),
                (Kind::Colour(position), Some(diagram), _) => {
                    return self.term_in(&diagram.colours[*position], Type::Col);
                }
                (Kind::Colours(kept), Some(diagram), _) => return self.parts(diagram, kept),
                (Kind::Vertex, Some(diagram), [_, index]) => {
                    (&PICK, self.get(&diagram.vertices), self.term(index))
                }
                (Kind::Colours(kept), _, [diagram]) => {
                    (&SELECT_TERM, self.term(diagram), self.positions(kept))
                }
                (Kind::Restrict, _, [diagram, indices]) => {
                    (&RESTRICT_TERM, self.term(diagram), self.term(indices))
                }
                (Kind::Join, _, [left, right]) => (&JOIN_TERMS, self.term(left), self.term(right)),
                (Kind::Smash, _, [left, right]) => (&PRODUCT_TERM, self.term(left), self.term(right)),
                _ => unreachable!("nothing else gives a diagram"),
            };
        let sheet = self.sheet();
        self.call(primitive, &[sheet, left, right])
    }

    /// The term for an expression, coerced to a weight.
    pub(super) fn fitted_term(&mut self, expr: &Expr, weight: &Weight) -> Word {
        let term = self.term(expr);
        if weight.known().is_some() && weight.known() == self.known_weight(expr) {
            return term;
        }
        self.fit_term(term, expr.ty, weight)
    }

    pub(super) fn fit_term(&mut self, term: Word, ty: Type, weight: &Weight) -> Word {
        if let Weight::Any = weight {
            return term;
        }
        let arguments = [self.sheet(), self.share(Rc::new(ty.sort())), term, self.weight_term(weight)];
        self.call(&FIT, &arguments)
    }

    pub(super) fn site<'e>(
        &mut self,
        expr: &Expr,
        inputs: impl IntoIterator<Item = &'e Expr>,
        is_part: bool,
    ) -> Word {
        let inputs = inputs.into_iter().map(|input| (input.span.clone(), input.ty.sort())).collect();
        self.share(Rc::new(Site { span: expr.span.clone(), inputs, is_part }))
    }

    pub(super) fn closure(&mut self, definition: &Rc<Definition>) -> Word {
        let callee = self.code.callee(definition);
        self.result_of(|to| Instr::Closure { to, callee, captures: Box::default() })
    }

    /// Gives an abstract variable, which is a node of the sheet, the formula of an expression.
    pub(super) fn define(&mut self, variable: Word, expr: &Expr) {
        let formula = if self.is_abstract(expr) && !is_input(expr) {
            self.formula(expr)
        } else {
            vec![self.site(expr, [expr], false), self.single_term(expr)]
        };
        let arguments = [vec![self.sheet(), variable], formula].concat();
        self.call(&ASSIGN, &arguments);
    }

    fn find_inputs<'e>(&self, expr: &'e Expr, depth: usize, inputs: &mut Vec<&'e Expr>) {
        if is_input(expr) || !self.is_abstract(expr) || depth == DEEPEST {
            inputs.extend((!is_literal(expr)).then_some(expr));
        } else {
            expr.operands.iter().for_each(|operand| self.find_inputs(operand, depth + 1, inputs));
        }
    }

    /// The site, the closure and the inputs of an abstract expression of primitive type.
    fn formula(&mut self, expr: &Expr) -> Vec<Word> {
        let mut inputs = Vec::new();
        // Only a relation can leave an operand out, so it stays whole.
        self.find_inputs(expr, if expr.ty == Type::Relation { DEEPEST + 1 } else { 0 }, &mut inputs);
        let lower = |input: &&Expr| {
            if self.is_abstract(input) {
                return (self.single_term(input), self.known_weight(input));
            }
            let value = self.value(input);
            (self.boxed(&value), value.known_weight())
        };
        let (terms, weights): (Vec<Word>, Vec<Option<i64>>) = inputs.iter().map(lower).unzip();

        let mut form = Form::new();
        describe(expr, &mut inputs.iter().copied().zip(weights.iter().copied()).peekable(), &mut form);
        let shared = self.program.formulae.get(&form).cloned().unwrap_or_else(|| {
            let mut inner =
                Lowering { foresees: false, ..Lowering::new(self.program, "formula", &expr.span) };
            for ((&input, parameter), weight) in inputs.iter().zip(inner.parameters(terms.len())).zip(weights)
            {
                let value = inner.unboxed(parameter, input.ty, weight.map(Known));
                inner.given.insert(input, value);
            }
            let result = inner.boxed_value(expr);
            let definition = Definition::new(inner.finish(result));
            self.program.formulae.insert(form, definition.clone());
            definition
        });
        [vec![self.site(expr, inputs, false), self.closure(&shared)], terms].concat()
    }
}

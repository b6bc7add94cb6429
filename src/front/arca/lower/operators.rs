//! User operators: their bodies, their calls, and formal evaluation.
//!
//! For formal evaluation a body is lowered again, once for each choice of abstract arguments.
//! The variables that those can reach then hold terms. All else in it is compiled as usual.

use std::rc::Rc;

use crate::front::arca::cayley::Refusal;
use foldhash::HashMap;
use knarr_runtime::primitives::{Native, with_native};

use super::homes::{Diagram, Home, Slot, Weight};
use super::values::Val;
use super::words::Word::{self, Known};
use super::{Formal, Lowering};
use crate::front::arca::primitives::algebra::{OF_DIMENSION, WORDS};
use crate::front::arca::primitives::formulae::{FIT_VERTICES, LIFT, SIZE};
use crate::front::arca::syntax::tree::{Abstraction, Action, Expr, Kind, Operator, Type, Variable};
use crate::ir::{Definition, Instr};
use crate::source::Span;

/// The weights of a parameter or a result, where they are constants.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub weight: Option<i64>,
    pub dimension: Option<i64>,
}

pub struct Lowered {
    pub definition: Rc<Definition>,
    /// The global variables as they were at the definition.
    globals: HashMap<usize, Rc<Home>>,
    /// In the order of the arguments.
    parameters: Vec<Shape>,
    pub result: Shape,
    pub span: Span,
}

/// Which variables of an operator may come to hold formulae, if these arguments do.
fn spread(operator: &Operator, arguments: &[Abstraction]) -> HashMap<usize, Abstraction> {
    let given = operator.parameters.iter().map(|(parameter, position)| (parameter.id, arguments[*position]));
    let mut found: HashMap<usize, Abstraction> = given.collect();
    loop {
        let before = found.clone();
        let is_abstract =
            |expr: &Expr| expr.abstraction(&|it| before.get(&it.id).copied().unwrap_or_default()).any();
        let mut mark = |variable: &Variable, is_colour: bool| {
            let known = found.entry(variable.id).or_default();
            *known = known.or(Abstraction { main: !is_colour, colours: is_colour });
        };
        // A diagram's size must be a value, so only its dimension can be a formula.
        let has_abstract_weight = |it: &Variable| {
            (if let Type::Diag(_) = it.spec.ty { &it.spec.dimension } else { &it.spec.weight })
                .iter()
                .any(is_abstract)
        };
        let header = operator.parameters.iter().map(|(parameter, _)| parameter).chain([&operator.result]);
        header.filter(|it| has_abstract_weight(it)).for_each(|it| mark(it, false));
        for statement in &operator.body {
            statement.walk(&mut |statement| match &statement.action {
                Action::Declare(local) if has_abstract_weight(local) => mark(local, false),
                Action::Assign { target, source } => {
                    let (whole, index) = match (&target.kind, &target.operands[..]) {
                        (Kind::Component | Kind::Image, [whole, index]) => (whole, Some(index)),
                        _ => (target, None),
                    };
                    if is_abstract(source) || index.is_some_and(is_abstract) {
                        mark(
                            whole.root().expect("a target has a variable"),
                            matches!(whole.kind, Kind::Colour(_)),
                        );
                    }
                }
                _ => {}
            });
        }
        if found == before {
            return found;
        }
    }
}

impl Lowering<'_> {
    pub(super) fn define_operator(&mut self, operator: &Operator) {
        let globals: HashMap<_, _> =
            operator.globals.iter().map(|it| (it.id, Rc::new(self.copy_of(it)))).collect();
        self.program.defining = Some(operator.result.id);
        let mut body = Lowering::new(self.program, &operator.result.name, &operator.span);
        body.homes = globals.clone();
        let value = body.body(operator);
        let shape = |variable: &Variable| {
            let home = body.home(variable);
            Shape { weight: home.known_weight(), dimension: home.known_dimension() }
        };
        let (mut parameters, result) =
            (vec![Shape::default(); operator.parameters.len()], shape(&operator.result));
        operator.parameters.iter().for_each(|(parameter, position)| parameters[*position] = shape(parameter));
        let definition = Definition::new(body.finish(value));
        let lowered = Lowered { definition, globals, parameters, result, span: operator.span.clone() };
        self.program.operators.insert(operator.result.id, Rc::new(lowered));
        self.program.defining = None;
    }

    fn formal_body(&mut self, operator: &Operator, arguments: Vec<Abstraction>) -> Rc<Definition> {
        let key = (operator.result.id, arguments);
        if let Some(known) = self.program.formal_bodies.get(&key) {
            return known.clone();
        }
        let homes = self.program.operators[&key.0].globals.clone();
        let outer = self.program.defining.replace(key.0);
        let name = format!("{} on formulae", operator.result.name);
        let mut body =
            Lowering { homes, foresees: false, ..Lowering::new(self.program, &name, &operator.span) };
        body.formal = Some(Formal { abstractions: spread(operator, &key.1), give_up: body.code.label() });
        let result = body.body(operator);
        let definition = Definition::new(body.finish(result));
        self.program.defining = outer;
        self.program.formal_bodies.insert(key, definition.clone());
        definition
    }

    /// Gives the result.
    fn body(&mut self, operator: &Operator) -> Word {
        let arguments = self.parameters(operator.parameters.len());
        for (parameter, position) in &operator.parameters {
            let home = match parameter.spec.ty {
                Type::Diag(_) => Home::Diagram(self.diagram_parameter(parameter, arguments[*position])),
                _ => self.parameter(parameter, arguments[*position]),
            };
            self.homes.insert(parameter.id, Rc::new(home));
        }
        self.declare(&operator.result);
        self.statements(&operator.body);
        self.at(&operator.result.span);
        self.term_in(&self.home(&operator.result), operator.result.spec.ty)
    }

    fn parameter(&mut self, parameter: &Variable, argument: Word) -> Home {
        let (ty, weight) = (parameter.spec.ty, self.weight(parameter, &parameter.spec.weight));
        self.at(&parameter.span);
        if self.abstraction_of(parameter).any() {
            return Home::Term {
                term: Slot::Word(self.fit_term(argument, ty, &weight)),
                weight,
                edits: None,
            };
        }
        let value = self.unboxed(argument, ty, None);
        Home::Bound(match self.weight_word(&weight) {
            Some(weight) => self.fit(value, weight),
            None => value,
        })
    }

    fn diagram_parameter(&mut self, parameter: &Variable, argument: Word) -> Diagram {
        let (spec, abstraction) = (&parameter.spec, self.abstraction_of(parameter));
        self.give_up_on(argument);
        let (declared, dimension) =
            (spec.weight.as_ref().map(|it| self.size(it)), self.weight(parameter, &spec.dimension));
        self.at(&parameter.span);
        let given = self.item(argument, Known(0));
        let found = self.call(&SIZE, &[given]);
        let size = declared.unwrap_or(found);
        // This always holds. It tells the compiler that no colour has degree 0.
        let has_vertices = self.less(Known(0), found);
        self.require(has_vertices, Refusal::NoVertices, [Known(0); 2]);
        self.require_same(Refusal::Size, found, size);
        let vertices = match (abstraction.main, &dimension) {
            (true, Weight::Any) => given,
            (true, _) => {
                let arguments = [self.sheet(), given, self.weight_term(&dimension)];
                self.call(&FIT_VERTICES, &arguments)
            }
            _ if let Some(dimension) = self.weight_word(&dimension) => {
                self.call(&OF_DIMENSION, &[given, dimension])
            }
            _ => self.call(&WORDS, &[given]),
        };
        let colour = |position| {
            let term = self.item(argument, Known(position));
            if abstraction.colours {
                return Home::Term {
                    term: Slot::Word(term),
                    weight: Weight::Value(Slot::Word(size)),
                    edits: None,
                };
            }
            Home::Bound(self.unboxed(term, Type::Col, Some(size)))
        };
        let colours = (1..=spec.ty.colours() as i64).map(colour).collect();
        Diagram {
            size: Slot::Word(size),
            dimension,
            vertices: Slot::Word(vertices),
            has_terms: abstraction.main,
            colours,
        }
    }

    pub(super) fn call_definition(&mut self, definition: &Rc<Definition>, arguments: &[Word]) -> Word {
        let (callee, arguments) = (self.code.callee(definition), self.operands(arguments));
        self.result_of(|to| Instr::Call { to, callee, arguments })
    }

    pub(super) fn call_operator(&mut self, operator: &Operator, call: &Expr, arguments: &[Val]) -> Val {
        let lowered = self.program.operators[&operator.result.id].clone();
        self.note_call(operator);
        // In a formula the arguments' variables are not at hand, and nothing is foreseen.
        let checked = if self.foresees { arguments } else { &[] };
        for ((value, expr), wanted) in checked.iter().zip(&call.operands).zip(&lowered.parameters) {
            self.at(&expr.span);
            let coerces_not = value.known_weight().filter(|&weight| weight > 0);
            match expr.ty {
                Type::Int => self.foresee_unlike(Refusal::Modulus, coerces_not, wanted.weight),
                Type::Col => self.foresee_unlike(Refusal::Degree, coerces_not, wanted.weight),
                Type::Vert => self.foresee_unlike(Refusal::Dimension, value.known_weight(), wanted.weight),
                _ => {
                    self.foresee_unlike(Refusal::Size, self.known_weight(expr), wanted.weight);
                    self.foresee_unlike(Refusal::Dimension, self.known_dimension(expr), wanted.dimension);
                }
            }
        }
        self.at(&call.span);
        let arguments: Vec<Word> = arguments.iter().map(|argument| self.boxed(argument)).collect();
        let result = self.call_definition(&lowered.definition, &arguments);
        self.unboxed(result, call.ty, lowered.result.weight.map(Known))
    }

    /// The term for an abstract call that gives a diagram: explicit if a formal run gets to its end.
    pub(super) fn call_formally(&mut self, operator: &Operator, call: &Expr) -> Word {
        self.note_call(operator);
        let terms: Vec<Word> = call.operands.iter().map(|argument| self.term(argument)).collect();
        let formal =
            self.formal_body(operator, call.operands.iter().map(|it| self.abstraction(it)).collect());
        let explicit = self.call_definition(&formal, &terms);
        let gave_up = self.call(with_native(Native::IsBoolean), &[explicit]);
        let implicit = |this: &mut Self| {
            let definition = this.program.operators[&operator.result.id].definition.clone();
            let mut arguments =
                vec![this.sheet(), this.site(call, &call.operands, false), this.closure(&definition)];
            arguments
                .extend(terms.iter().zip(&call.operands).map(|(&term, argument)| this.whole(term, argument)));
            vec![this.call(&LIFT, &arguments)]
        };
        self.choose(gave_up, implicit, |_| vec![explicit])[0]
    }
}

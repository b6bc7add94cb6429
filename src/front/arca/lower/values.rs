//! Expressions, for their values.

use std::rc::Rc;

use crate::front::arca::cayley::Refusal;

use super::Lowering;
use super::colours::Col;
use super::homes::Home;
use super::integers::{Int, Join, Numbers};
use super::vectors::{Vert, short};
use super::words::Word::{self, Known, Truth};
use crate::front::arca::primitives::algebra::*;
use crate::front::arca::primitives::formulae::{SIZE, VERTEX};
use crate::front::arca::syntax::tree::{Expr, Kind, Type};
use crate::ir::Label;

#[derive(Clone)]
pub enum Val {
    Int(Int),
    Vert(Vert),
    Col(Col),
    Diag(Word),
    Relation(Word),
}

impl Val {
    /// The weight, if no code is needed to find it.
    pub fn weight(&self) -> Option<Word> {
        match self {
            Self::Int(int) => Some(int.modulus),
            Self::Vert(vert) => vert.dimension(),
            Self::Col(colour) => colour.degree,
            Self::Diag(_) | Self::Relation(_) => None,
        }
    }

    pub fn known_weight(&self) -> Option<i64> {
        self.weight()?.known()
    }
}

/// Whether sums of products of such residues stay within a word, as a rule.
fn is_small_residue(int: Int) -> bool {
    matches!(int.modulus, Known(2..0x4000_0000))
}

impl Lowering<'_> {
    pub(super) fn int_list(&mut self, int: Int) -> Word {
        self.list(&[int.modulus, int.value])
    }

    pub(super) fn int_in(&mut self, list: Word, modulus: Option<Word>) -> Int {
        Int {
            modulus: modulus.unwrap_or_else(|| self.item(list, Known(0))),
            value: self.item(list, Known(1)),
        }
    }

    /// The value as the runtime library and the sheet hold it.
    pub(super) fn boxed(&mut self, value: &Val) -> Word {
        match *value {
            Val::Int(int) => self.int_list(int),
            Val::Vert(ref vert) => self.vert_list(vert),
            Val::Col(Col { images: whole, .. }) | Val::Diag(whole) | Val::Relation(whole) => whole,
        }
    }

    pub(super) fn unboxed(&mut self, boxed: Word, ty: Type, weight: Option<Word>) -> Val {
        match ty {
            Type::Int => Val::Int(self.int_in(boxed, weight)),
            Type::Vert if short(weight).is_some() => Val::Vert(self.vert_in(boxed, weight)),
            Type::Vert => Val::Vert(Vert::Long { list: self.call(&WORDS, &[boxed]), dimension: weight }),
            Type::Col => Val::Col(Col { images: self.call(&WORDS, &[boxed]), degree: weight }),
            Type::Diag(_) => Val::Diag(boxed),
            Type::Relation => Val::Relation(boxed),
        }
    }

    /// A primitive value, coerced to a declared weight.
    pub(super) fn fit(&mut self, value: Val, weight: Word) -> Val {
        match value {
            Val::Int(int) => Val::Int(self.coerce(int, weight)),
            Val::Vert(vert) => Val::Vert(self.of_dimension(vert, weight)),
            Val::Col(colour) => Val::Col(self.of_degree(colour, weight)),
            Val::Diag(_) | Val::Relation(_) => unreachable!("only a primitive value is coerced"),
        }
    }

    pub(super) fn int(&mut self, expr: &Expr) -> Int {
        let Val::Int(int) = self.value(expr) else { unreachable!("types have been checked") };
        int
    }

    pub(super) fn boxed_value(&mut self, expr: &Expr) -> Word {
        let value = self.value(expr);
        self.boxed(&value)
    }

    /// Whatever is abstract in the expression is evaluated.
    pub(super) fn value(&mut self, expr: &Expr) -> Val {
        if let Some(given) = self.given.get(&std::ptr::from_ref(expr)) {
            return given.clone();
        }
        let outer = self.span.clone();
        self.at(&expr.span);
        let value = match (&expr.kind, expr.explicit_subject()) {
            // Only the parts that an explicit diagram keeps need values.
            _ if matches!(expr.ty, Type::Diag(_)) && self.is_abstract(expr) => {
                let term = self.single_term(expr);
                self.evaluated(term, expr.ty, None)
            }
            (Kind::Colours(_), None) if self.is_abstract(&expr.operands[0]) => {
                let term = self.without_abstract_colours(expr);
                self.evaluated(term, expr.ty, None)
            }
            (Kind::Variable(variable), _) => self.read(&self.home(variable), expr.ty),
            (_, Some(diagram)) => self.part(&self.home(diagram), expr),
            (Kind::Evaluate, _) => self.value(&expr.operands[0]),
            (Kind::Add | Kind::Subtract | Kind::Multiply, _) if expr.ty == Type::Int => {
                let int = self.congruent(expr);
                let value =
                    if is_small_residue(int) { self.principal(int.value, int.modulus) } else { int.value };
                Val::Int(Int { value, ..int })
            }
            (Kind::Image, _) => {
                let (colour, index) = (self.path(&expr.operands[0]), self.value(&expr.operands[1]));
                self.apply(expr, &[colour, index])
            }
            (Kind::And | Kind::Or, _) => {
                let (truth, done) = (self.register_with(Truth(false)), self.code.label());
                self.jump_if(expr, false, done);
                self.set(truth.into(), Truth(true));
                self.code.bind(done);
                Val::Relation(Word::Fixed(truth.into()))
            }
            _ => {
                let operands: Vec<Val> = expr.operands.iter().map(|operand| self.value(operand)).collect();
                self.apply(expr, &operands)
            }
        };
        self.at(&outer);
        value
    }

    /// Like [`Lowering::value`], for a colour that is only indexed. Its products are remembered.
    fn path(&mut self, expr: &Expr) -> Val {
        let is_given = self.given.contains_key(&std::ptr::from_ref(expr));
        if is_given
            || expr.ty != Type::Col
            || !matches!(expr.kind, Kind::Compose | Kind::Inverse | Kind::Power)
        {
            return self.value(expr);
        }
        let outer = self.span.clone();
        let operands: Vec<Val> = expr.operands.iter().map(|operand| self.path(operand)).collect();
        self.at(&expr.span);
        let colour = match operands[..] {
            [Val::Col(left), Val::Col(right)] => self.on_like_colours(&RECENT_PRODUCT, left, right),
            [Val::Col(colour), ref rest @ ..] => {
                let exponent =
                    if let &[Val::Int(exponent)] = rest { self.plain(exponent) } else { Known(-1) };
                Col { images: self.call(&RECENT_PRODUCT, &[colour.images, exponent]), ..colour }
            }
            _ => unreachable!("types have been checked"),
        };
        self.at(&outer);
        Val::Col(colour)
    }

    /// Like [`Lowering::int`], but a small residue may be any number of its class, so that a sum of
    /// many terms is reduced once.
    fn congruent(&mut self, expr: &Expr) -> Int {
        let is_given = self.given.contains_key(&std::ptr::from_ref(expr));
        type Lower<This> = fn(&mut This, &Expr) -> Int;
        let (lower, join): (Lower<Self>, Join<Self>) = match expr.kind {
            Kind::Add if !is_given => (Self::congruent, Self::add),
            Kind::Subtract if !is_given => (Self::congruent, Self::subtract),
            Kind::Multiply if !is_given => (Self::int, Self::multiply),
            _ => return self.int(expr),
        };
        let (left, right) = (lower(self, &expr.operands[0]), lower(self, &expr.operands[1]));
        self.at(&expr.span);
        if is_small_residue(left) || is_small_residue(right) {
            Int {
                modulus: self.common(left.modulus, right.modulus),
                value: join(self, left.value, right.value),
            }
        } else if let Kind::Multiply = expr.kind {
            self.times(left, &right.into()).first()
        } else {
            self.sums(&left.into(), &right.into(), join).first()
        }
    }

    /// Jumps if a relation has this truth, and otherwise goes on.
    pub(super) fn jump_if(&mut self, relation: &Expr, truth: bool, target: Label) {
        match (&relation.kind, &relation.operands[..]) {
            (Kind::Not, [inner]) => self.jump_if(inner, !truth, target),
            (Kind::And | Kind::Or, [left, right]) => {
                let (decisive, past) = (matches!(relation.kind, Kind::Or), self.code.label());
                self.jump_if(left, decisive, if decisive == truth { target } else { past });
                // The left side may be there to keep the right from failing.
                let foresees = std::mem::replace(&mut self.foresees, false);
                self.jump_if(right, truth, target);
                self.foresees = foresees;
                self.code.bind(past);
            }
            _ => {
                let holds = self.boxed_value(relation);
                let stays = if truth { self.not(holds) } else { holds };
                self.unless(stays, target);
            }
        }
    }

    /// The size, a vertex or some colours of an explicit diagram.
    fn part(&mut self, home: &Home, expr: &Expr) -> Val {
        let diagram = home.diagram();
        match &expr.kind {
            Kind::Weight => Val::Int(Int::plain(self.get(&diagram.size))),
            Kind::Colour(position) => self.read(&diagram.colours[*position], Type::Col),
            Kind::Vertex => {
                let (index, size) = (self.int(&expr.operands[1]), self.get(&diagram.size));
                let (place, vertices) = (self.place(index, size), self.get(&diagram.vertices));
                let dimension = self.weight_word(&diagram.dimension);
                if !diagram.has_terms {
                    return Val::Vert(self.point(vertices, dimension, place));
                }
                let term = self.call(&VERTEX, &[vertices, place]);
                self.evaluated(term, Type::Vert, dimension)
            }
            Kind::Colours(kept) => Val::Diag(self.parts(diagram, kept)),
            _ => unreachable!("nothing else applies to a diagram's name"),
        }
    }

    fn apply(&mut self, expr: &Expr, operands: &[Val]) -> Val {
        use Val::{Col as C, Diag as D, Int as I, Relation as R, Vert as V};
        match (&expr.kind, operands) {
            (&Kind::Number(number), _) => I(Int::plain(Known(number))),
            (&Kind::Truth(truth), _) => R(Truth(truth)),
            (Kind::Call(operator), _) => self.call_operator(operator, expr, operands),
            (Kind::Not, &[R(holds)]) => R(self.not(holds)),
            (Kind::Equal, [left, right]) => R(self.equal(expr, left, right)),
            (Kind::List, _) | (Kind::Smash, [V(_), _]) => {
                let as_vert = |entry: &Val| match entry {
                    I(int) => Vert::Short((*int).into()),
                    V(vert) => vert.clone(),
                    _ => unreachable!("types have been checked"),
                };
                V(self.concatenate(&operands.iter().map(as_vert).collect::<Vec<_>>()))
            }
            (kind, &[I(int)]) => I(self.on_int(kind, int)),
            (kind, &[I(left), I(right)]) => self.on_ints(kind, left, right),
            (Kind::WithinPart, [index, sizes]) => {
                let arguments = [self.boxed(index), self.boxed(sizes)];
                let within = self.call(&WITHIN_PART, &arguments);
                I(self.int_in(within, None))
            }
            (Kind::Weight, [V(vert)]) => I(Int::plain(self.dimension(vert))),
            (Kind::Add, [V(left), V(right)]) => V(self.vert_sum(left.clone(), right.clone())),
            (Kind::InnerProduct, [V(left), V(right)]) => I(self.inner_product(left.clone(), right.clone())),
            (Kind::Times, [I(scalar), V(vert)]) => V(self.vert_times(*scalar, vert)),
            (Kind::Component, [V(vert), I(index)]) => I(self.component(vert, *index)),
            (Kind::Scale, [I(multiplier), I(divisor), V(point)]) => {
                let (multiplier, divisor) = (self.plain(*multiplier), self.plain(*divisor));
                V(self.scale(multiplier, divisor, point))
            }
            (Kind::Rotate, [V(point), I(angle), V(centre)]) => {
                V(self.rotate(point.clone(), *angle, centre.clone()))
            }
            (Kind::Reflect, [V(point), V(a), V(b)]) => V(self.reflect([point, a, b].map(Vert::clone))),
            (&Kind::Cycle { closed }, [V(entries)]) => {
                let (list, degree) = (self.vert_list(entries), self.modulus(entries));
                C(Col { images: self.call(&CYCLE, &[list, Known(closed.into())]), degree: Some(degree) })
            }
            (Kind::Permutation, [V(images)]) => {
                let list = self.vert_list(images);
                C(Col { images: self.call(&PERMUTATION, &[list]), degree: images.dimension() })
            }
            (Kind::Weight, &[C(colour)]) => I(Int::plain(self.degree(colour))),
            (Kind::Inverse, &[C(colour)]) => {
                C(Col { images: self.call(&INVERT_COLOUR, &[colour.images]), ..colour })
            }
            (Kind::Compose, &[C(left), C(right)]) => C(self.on_like_colours(&COMPOSE, left, right)),
            (Kind::Superpose, &[C(left), C(right)]) => C(self.on_like_colours(&SUPERPOSE, left, right)),
            (Kind::Join, &[C(left), C(right)]) => C(self.join_colours(left, right)),
            (Kind::Image, &[C(colour), I(index)]) => I(self.image(colour, index)),
            (Kind::Power, &[C(colour), I(exponent)]) => {
                let exponent = self.plain(exponent);
                C(Col { images: self.call(&POWER, &[colour.images, exponent]), ..colour })
            }
            (kind, [D(diagram), others @ ..]) => self.on_diagram(kind, *diagram, others),
            _ => unreachable!("types have been checked"),
        }
    }

    fn on_int(&mut self, kind: &Kind, int: Int) -> Int {
        match kind {
            Kind::Negate => self.sums(&Int::plain(Known(0)).into(), &int.into(), Self::subtract).first(),
            Kind::Inverse => Int { value: self.call(&INVERT_RESIDUE, &[int.value, int.modulus]), ..int },
            Kind::Principal => Int::plain(int.value),
            Kind::Plain => Int::plain(self.least(int)),
            Kind::Weight => Int::plain(int.modulus),
            _ => unreachable!("types have been checked"),
        }
    }

    fn on_ints(&mut self, kind: &Kind, left: Int, right: Int) -> Val {
        Val::Int(match kind {
            Kind::Smash => self.pair_number(left, right),
            Kind::Reduce => {
                let (value, modulus) = (self.plain(left), self.natural(right));
                self.coerce(Int::plain(value), modulus)
            }
            Kind::Range => {
                let bounds = self.bounds(left, right);
                return Val::Vert(Vert::Long { list: self.call(&RUN, &bounds), dimension: None });
            }
            _ => {
                let (left, right) = (self.plain(left), self.plain(right));
                return match kind {
                    Kind::Less => Val::Relation(self.less(left, right)),
                    Kind::Greater => Val::Relation(self.less(right, left)),
                    _ => Val::Vert(self.interval(left, right)),
                };
            }
        })
    }

    fn on_diagram(&mut self, kind: &Kind, diagram: Word, others: &[Val]) -> Val {
        let (primitive, other) = match (kind, others) {
            (Kind::Colour(position), _) => {
                let images = self.item(diagram, Known(*position as i64 + 1));
                return self.unboxed(images, Type::Col, None);
            }
            (Kind::Weight | Kind::Vertex, _) => {
                let points = self.item(diagram, Known(0));
                let size = self.call(&SIZE, &[points]);
                let &[Val::Int(index)] = others else { return Val::Int(Int::plain(size)) };
                let place = self.place(index, size);
                return Val::Vert(self.point(points, None, place));
            }
            (Kind::Colours(kept), _) => (&SELECT, self.positions(kept)),
            (Kind::Restrict, [indices]) => (&RESTRICT, self.boxed(indices)),
            (Kind::Join, &[Val::Diag(right)]) => (&JOIN, right),
            (Kind::Smash, &[Val::Diag(right)]) => (&PRODUCT, right),
            _ => unreachable!("types have been checked"),
        };
        Val::Diag(self.call(primitive, &[diagram, other]))
    }

    pub(super) fn positions(&mut self, positions: &[usize]) -> Word {
        self.list(&positions.iter().map(|&position| Known(position as i64)).collect::<Vec<_>>())
    }

    fn equal(&mut self, relation: &Expr, left: &Val, right: &Val) -> Word {
        let numbers = |value: &Val| -> Option<Numbers> {
            match value {
                Val::Int(int) => Some((*int).into()),
                Val::Vert(Vert::Short(numbers)) if short(value.weight()).is_some() => Some(numbers.clone()),
                _ => None,
            }
        };
        match (numbers(left), numbers(right)) {
            (Some(left), Some(right)) if left.values.len() == right.values.len() => {
                self.equal_numbers(&left, &right)
            }
            _ => {
                let sort = self.share(Rc::new(relation.operands[0].ty.sort()));
                let arguments = [sort, self.boxed(left), self.boxed(right)];
                self.call(&EQUAL, &arguments)
            }
        }
    }

    /// The size that an expression declares.
    pub(super) fn size(&mut self, expr: &Expr) -> Word {
        let size = self.natural_value(expr);
        let has_vertices = self.less(Known(0), size);
        self.require(has_vertices, Refusal::NoVertices, [Known(0); 2]);
        size
    }

    /// The weight that an expression declares, which no assignment will change.
    pub(super) fn natural_value(&mut self, expr: &Expr) -> Word {
        let int = self.int(expr);
        self.at(&expr.span);
        let weight = self.natural(int);
        self.snapshot(weight)
    }
}

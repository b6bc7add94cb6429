//! Explicit diagrams, in which each vertex and each colour is a term of its own.
//!
//! The term for a diagram is a handle if it is implicit. Otherwise it is a list like any
//! diagram's, whose colours are terms, and whose points may be a [`Family`].

use std::cell::RefCell;

use crate::front::arca::cayley::{Points, Sort, colours, diagrams, integers, vectors, words};
use knarr_runtime::{Buffer, Value, limits};

use super::{Formula, NODE_BYTES, Rule, Sheet, is_formula};

/// The terms for a diagram's vertices.
#[derive(Default)]
struct Family {
    /// They change only while an operator builds its result.
    terms: RefCell<Buffer<Value>>,
    /// The node that an abstract index picks from.
    any: RefCell<Option<Value>>,
    /// The term for the points.
    all: RefCell<Option<Value>>,
}

pub fn family(terms: impl Iterator<Item = Value>) -> Value {
    limits::check_memory(terms.size_hint().0.saturating_mul(NODE_BYTES));
    let terms = terms.inspect(|_| limits::check_stack()).collect();
    Value::object(Family { terms: RefCell::new(terms), ..Family::default() })
}

/// The points, if no vertex is a formula.
pub fn settled(vertices: Value) -> Value {
    let terms = vertices.as_object::<Family>().map(|family| family.terms.borrow());
    terms
        .filter(|terms| !terms.iter().any(is_formula))
        .map(|terms| points_of(&terms))
        .unwrap_or_else(|| vertices.clone())
}

pub fn is_family(vertices: &Value) -> bool {
    vertices.as_object::<Family>().is_some()
}

fn points_of(vectors: &[Value]) -> Value {
    Points::collect(vectors.iter().map(words))
}

pub fn size(vertices: &Value) -> usize {
    vertices.as_object::<Family>().map_or_else(|| Points::of(vertices).size(), |it| it.terms.borrow().len())
}

/// The term at a place, counted from 1.
pub fn vertex(vertices: &Value, place: usize) -> Value {
    match vertices.as_object::<Family>() {
        Some(family) => family.terms.borrow()[place - 1].clone(),
        None => Value::list_of(Points::of(vertices).get(place)),
    }
}

pub fn set_vertex(family: &Value, place: usize, term: Value) {
    let family = family.as_object::<Family>().expect("a result has a family");
    family.terms.borrow_mut()[place - 1] = term;
    [&family.any, &family.all].into_iter().for_each(|outdated| drop(outdated.take()));
}

pub fn each_vertex(vertices: &Value) -> impl Iterator<Item = Value> {
    (1..size(vertices) + 1).map(|place| vertex(vertices, place))
}

impl Sheet {
    /// `D!I`, where the index is a term.
    pub fn pick(&self, vertices: &Value, index: Value) -> Value {
        if !is_formula(&index) {
            return vertex(vertices, integers::place(&index, size(vertices)));
        }
        let Some(family) = vertices.as_object::<Family>() else {
            let pick = |it: &[Value]| vertex(&it[0], integers::place(&it[1], size(&it[0])));
            return self.lift(pick, &[vertices.clone(), index]);
        };
        let mut any = family.any.borrow_mut();
        let any = any.get_or_insert_with(|| {
            self.add(Formula { rule: Rule::Vertices, inputs: family.terms.borrow()[..].into(), site: None })
        });
        self.add(Formula { rule: Rule::Pick, inputs: [index, any.clone()].into(), site: None })
    }

    /// One term for a diagram: its value, or a handle.
    pub fn whole(&self, diagram: Value) -> Value {
        if is_formula(&diagram) {
            return diagram;
        }
        let mut parts: Vec<Value> = diagram.iter().collect();
        if let Some(family) = diagrams::points(&diagram).as_object::<Family>() {
            parts[0] = family
                .all
                .borrow_mut()
                .get_or_insert_with(|| self.lift(points_of, &family.terms.borrow()))
                .clone();
        }
        self.lift(|parts| parts.iter().cloned().collect(), &parts)
    }

    /// `'ab'-D`.
    pub fn select(&self, diagram: Value, positions: Value) -> Value {
        self.lift(|it| diagrams::select(&it[0], words(&it[1])), &[diagram, positions])
    }

    /// `D/V`.
    pub fn restrict(&self, diagram: Value, indices: Value) -> Value {
        if is_formula(&diagram) || is_formula(&indices) {
            return self.lift(|it| diagrams::restrict(&it[0], &it[1]), &[self.whole(diagram), indices]);
        }
        let vertices = diagrams::points(&diagram);
        let places = diagrams::places(words(&indices), size(vertices));
        let restrict = |colour: &Value| {
            self.lift(|it| colours::restrict(words(&it[0]), words(&it[1])), &[colour.clone(), places.clone()])
        };
        let kept = family(words(&places).iter().map(|&place| vertex(vertices, place as usize)));
        diagrams::assemble(settled(kept), diagrams::colours(&diagram).iter().map(restrict))
    }

    pub fn join(&self, left: Value, right: Value) -> Value {
        if is_formula(&left) || is_formula(&right) {
            return self.lift(|it| diagrams::join(&it[0], &it[1]), &[self.whole(left), self.whole(right)]);
        }
        let join = |(a, b): (&Value, &Value)| {
            self.lift(|it| colours::join(words(&it[0]), words(&it[1])), &[a.clone(), b.clone()])
        };
        let all = family(each_vertex(diagrams::points(&left)).chain(each_vertex(diagrams::points(&right))));
        diagrams::assemble(
            settled(all),
            diagrams::colours(&left).iter().zip(diagrams::colours(&right)).map(join),
        )
    }

    pub fn product(&self, left: Value, right: Value) -> Value {
        if is_formula(&left) || is_formula(&right) {
            return self.lift(|it| diagrams::product(&it[0], &it[1]), &[self.whole(left), self.whole(right)]);
        }
        let [outer, inner] = [&left, &right].map(diagrams::points);
        let points = if is_family(outer) || is_family(inner) {
            let row =
                |a: Value| each_vertex(inner).map(move |b| self.lift(vectors::concatenate, &[a.clone(), b]));
            family(each_vertex(outer).flat_map(row))
        } else {
            Points::of(outer).product(Points::of(inner))
        };
        let spread = |colour: &Value, before: usize, after: usize| {
            let spread =
                |it: &[Value]| colours::spread(words(&it[0]), it[1].bits() as usize, it[2].bits() as usize);
            self.lift(spread, &[colour.clone(), before.into(), after.into()])
        };
        let first = diagrams::colours(&left).iter().map(|colour| spread(colour, 1, size(inner)));
        let second = diagrams::colours(&right).iter().map(|colour| spread(colour, size(outer), 1));
        diagrams::assemble(points, first.chain(second))
    }

    /// A term coerced to a weight, which is a term too.
    pub fn fit(&self, sort: Sort, term: Value, weight: Value) -> Value {
        let fit = match sort {
            Sort::Integer => |it: &[Value]| Sort::Integer.fit(&it[0], integers::weight(&it[1])),
            Sort::Vector => |it: &[Value]| Sort::Vector.fit(&it[0], integers::weight(&it[1])),
            _ => |it: &[Value]| Sort::Colour.fit(&it[0], integers::weight(&it[1])),
        };
        self.lift(fit, &[term, weight])
    }
}

//! Assignments. Each makes all its checks before it changes anything.

use std::rc::Rc;

use crate::front::arca::cayley::Refusal;
use knarr_runtime::primitives::{Native, with_native};

use super::Lowering;
use super::colours::Col;
use super::homes::{Diagram, Home};
use super::values::Val;
use super::words::Word::{self, Known, Truth};
use crate::front::arca::primitives::algebra::{OF_DIMENSION, OVERLAY, PLACES, SET_POINTS};
use crate::front::arca::primitives::formulae::*;
use crate::front::arca::syntax::tree::{Expr, Kind, Role, Type, Variable};
use crate::ir::Instr;

impl Lowering<'_> {
    pub(super) fn assign(&mut self, target: &Expr, source: &Expr) {
        let variable = target.root().expect("a target has a variable");
        let home = self.home(variable);
        let (whole, index) = match (&target.kind, &target.operands[..]) {
            (Kind::Component | Kind::Image, [whole, index]) => (whole, Some(index)),
            _ => (target, None),
        };
        let home = match &whole.kind {
            Kind::Variable(_) => &*home,
            Kind::Colour(position) => &home.diagram().colours[*position],
            Kind::Vertex => {
                return self.assign_vertex(variable, home.diagram(), &whole.operands[1], index, source);
            }
            _ => return self.assign_diagram(variable, home.diagram(), target, source),
        };
        match (home, index) {
            (Home::Term { term, .. }, _) if variable.role == Role::Global => {
                let node = self.get(term);
                self.define(node, source);
            }
            (Home::Term { edits: Some(edits), .. }, Some(index)) => {
                let (edit, list) = ([self.term(index), self.term(source)], self.place_of(edits));
                for right in self.operands(&edit) {
                    let primitive = with_native(Native::Append);
                    self.code.emit(Instr::Binary { to: list, primitive, left: list.into(), right });
                }
            }
            (Home::Term { weight, .. }, _) => {
                let term = self.fitted_term(source, weight);
                // What was assigned before may have been at fault.
                self.term_in(home, whole.ty);
                self.store_term(home, term);
            }
            (_, Some(index)) => self.assign_component(home, index, source),
            (_, None) => {
                let value = self.value(source);
                self.at(&source.span);
                self.store(home, target.ty, value);
            }
        }
    }

    fn assign_component(&mut self, home: &Home, index: &Expr, source: &Expr) {
        let (index, int) = (self.int(index), self.int(source));
        match home {
            Home::Col { images, sources, degree } => {
                let (places, degree) = ([self.place_of(images), self.place_of(sources)], self.get(degree));
                self.set_image(places, degree, index, int);
            }
            Home::Long { list, dimension } => {
                let (list, dimension) = (self.place_of(list), self.get(dimension));
                self.set_component(list, Some(dimension), index, int);
            }
            _ => {
                let Val::Vert(old) = self.read(home, Type::Vert) else {
                    unreachable!("types have been checked")
                };
                let new = self.with_component(&old, index, int);
                self.store(home, Type::Vert, Val::Vert(new));
            }
        }
    }

    /// `D!I := e`, or `D!I[J] := e`.
    fn assign_vertex(
        &mut self,
        owner: &Variable,
        diagram: &Diagram,
        index: &Expr,
        component: Option<&Expr>,
        source: &Expr,
    ) {
        let (index, size) = (self.int(index), self.get(&diagram.size));
        let (place, vertices) = (self.place(index, size), self.get(&diagram.vertices));
        if let (false, Some(dimension)) = (diagram.has_terms, self.weight_word(&diagram.dimension)) {
            let component = component.map(|component| self.int(component));
            let new = match (self.value(source), component) {
                (Val::Int(int), Some(component)) => {
                    let old = self.point(vertices, Some(dimension), place);
                    self.with_component(&old, component, int)
                }
                (Val::Vert(vert), _) => vert,
                _ => unreachable!("types have been checked"),
            };
            let points = self.place_of(&diagram.vertices);
            self.at(&source.span);
            return self.set_point(points, dimension, place, new);
        }
        let term = match component {
            _ if owner.role == Role::Global => {
                let node = self.call(&VERTEX, &[vertices, place]);
                return self.define(node, source);
            }
            None => self.fitted_term(source, &diagram.dimension),
            Some(component) => {
                let (edit, old) =
                    ([self.term(component), self.term(source)], self.call(&VERTEX, &[vertices, place]));
                let arguments = [self.sheet(), self.share(Rc::new(Type::Vert.sort())), old, self.list(&edit)];
                self.call(&EDIT, &arguments)
            }
        };
        self.call(&SET_VERTEX, &[vertices, place, term]);
    }

    /// `'ab'-D := e`, or `'ab'-D/V := e`.
    fn assign_diagram(&mut self, owner: &Variable, diagram: &Diagram, target: &Expr, source: &Expr) {
        let (chosen, places) = self.chosen_parts(diagram, target);
        let count = match places {
            Some(places) => self.tally(places),
            None => self.get(&diagram.size),
        };
        let term = self.term(source);
        self.at(&source.span);
        self.foresee_unlike(Refusal::Size, self.known_weight(source), self.known_weight(target));
        let name = self.share(Rc::new(owner.name.to_string()));
        let parts = self.call(&EXPLICIT, &[term, count, name]);

        let mut vertices = self.item(parts, Known(0));
        if let (false, Some(dimension)) = (diagram.has_terms, self.weight_word(&diagram.dimension)) {
            self.foresee_unlike(Refusal::Dimension, self.known_dimension(source), dimension.known());
            let points = self.actual(vertices, format!("each vertex of `{}`", owner.name));
            vertices = self.call(&OF_DIMENSION, &[points, dimension]);
        }
        let (mut formulae, mut values) = (Vec::new(), Vec::new());
        for (&position, part) in chosen.iter().zip(1..) {
            let (home, new) = (&diagram.colours[position], self.item(parts, Known(part)));
            let old = self.term_in(home, Type::Col);
            if let Home::Term { .. } = home {
                formulae.extend([old, new]);
                continue;
            }
            let new =
                self.actual(new, format!("`{}_{}`", &owner.spec.letters[position..=position], owner.name));
            values.push((home, places.map_or(new, |places| self.call(&OVERLAY, &[old, places, new]))));
        }

        if diagram.has_terms || !formulae.is_empty() {
            let variables = if diagram.has_terms { self.get(&diagram.vertices) } else { Truth(false) };
            let fixed = [
                self.sheet(),
                self.site(source, [], true),
                places.unwrap_or(Truth(false)),
                variables,
                vertices,
            ];
            self.call(&ASSIGN_PARTS, &[&fixed[..], &formulae].concat());
        }
        if !diagram.has_terms {
            let points = self.place_of(&diagram.vertices);
            match places {
                Some(places) => self.change_in_place(points, &SET_POINTS, [places, vertices]),
                None => self.set(points, vertices),
            }
        }
        for (home, images) in values {
            let degree = Some(self.get(&diagram.size));
            self.store(home, Type::Col, Val::Col(Col { images, degree }));
        }
    }

    /// The positions of a subdiagram's colours, and the places of its vertices unless it has all.
    fn chosen_parts<'e>(&mut self, diagram: &Diagram, target: &'e Expr) -> (&'e [usize], Option<Word>) {
        match (&target.kind, &target.operands[..]) {
            (Kind::Colours(chosen), _) => (chosen, None),
            (_, [coloured, indices]) => {
                let arguments = [self.boxed_value(indices), self.get(&diagram.size)];
                (self.chosen_parts(diagram, coloured).0, Some(self.call(&PLACES, &arguments)))
            }
            _ => unreachable!("the target has been checked"),
        }
    }

    fn actual(&mut self, term: Word, part: String) -> Word {
        let part = self.share(Rc::new(part));
        self.call(&ACTUAL, &[term, part])
    }
}

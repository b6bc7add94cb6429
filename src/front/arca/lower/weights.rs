//! Weights that are known before the run, and the errors that they foretell.

use crate::front::arca::cayley::Refusal;

use super::{Lowering, located};
use crate::front::arca::syntax::tree::{Expr, Kind, Operator, Type};
use crate::source::Diagnostic;

impl Lowering<'_> {
    /// Notes a check that fails whenever it is reached.
    pub(super) fn foresee(&mut self, refusal: Refusal, a: i64, b: i64) {
        let program = &mut *self.program;
        if !self.foresees || !refusal.is_about_weights() || program.flaw.is_some() {
            return;
        }
        program.flawed.extend(program.defining);
        program.flaw = Some(match (program.defining, program.statements.last()) {
            (None, Some(statement)) => located(refusal.message(a, b), statement, Some(&self.span)),
            _ => Diagnostic::new(refusal.message(a, b), Some(self.span.clone())),
        });
    }

    /// For weights that the runtime library compares.
    pub(super) fn foresee_unlike(&mut self, refusal: Refusal, found: Option<i64>, wanted: Option<i64>) {
        if let Some((found, wanted)) = found.zip(wanted).filter(|(found, wanted)| found != wanted) {
            self.foresee(refusal, found, wanted);
        }
    }

    /// Adds to a flaw in an operator the first statement that leads to it.
    pub(super) fn note_call(&mut self, operator: &Operator) {
        let program = &mut *self.program;
        let Some(flaw) = program.flaw.as_mut().filter(|_| program.flawed.contains(&operator.result.id))
        else {
            return;
        };
        program.flawed.extend(program.defining);
        if let (None, Some(statement), []) = (program.defining, program.statements.last(), &flaw.notes[..]) {
            flaw.notes.push(format!("`{}` is first used at {statement}", operator.result.name));
        }
    }

    /// The weight that an expression has if it has a value, as far as its form and declarations show.
    pub(super) fn known_weight(&self, expr: &Expr) -> Option<i64> {
        let of = |position: usize| self.known_weight(&expr.operands[position]);
        match (&expr.kind, expr.ty) {
            (Kind::Variable(variable), _) => self.home(variable).known_weight(),
            (Kind::Call(operator), _) => self.program.operators[&operator.result.id].result.weight,
            (Kind::Vertex, _) => self.known_dimension(&expr.operands[0]),
            (Kind::Evaluate | Kind::Colour(_) | Kind::Colours(_), _) => of(0),
            (Kind::Restrict | Kind::Times, _) => of(1),
            (Kind::Scale, _) => of(2),
            (Kind::Rotate | Kind::Reflect, _) => Some(2),
            (Kind::Add, Type::Vert) => of(1).or_else(|| of(0)),
            (Kind::List, _) => expr.operands.iter().map(|entry| (entry.ty == Type::Int).then_some(1)).sum(),
            (Kind::Join, _) | (Kind::Smash, Type::Vert) => of(1)?.checked_add(of(0)?),
            (Kind::Smash, Type::Diag(_)) => of(1)?.checked_mul(of(0)?),
            _ => None,
        }
    }

    /// The same for the dimension of all a diagram's vertices.
    pub(super) fn known_dimension(&self, diagram: &Expr) -> Option<i64> {
        let of = |position: usize| self.known_dimension(diagram.operands.get(position)?);
        match &diagram.kind {
            Kind::Variable(variable) => self.home(variable).known_dimension(),
            Kind::Call(operator) => self.program.operators[&operator.result.id].result.dimension,
            Kind::Join => of(1).filter(|&right| of(0) == Some(right)),
            Kind::Smash => of(1)?.checked_add(of(0)?),
            _ => of(0),
        }
    }
}

//! Seeing a fold in what one turn of a loop makes of the total that the last turn left.

use std::rc::Rc;

use knarr_runtime::primitives::Native;

use super::Operation::*;
use super::{Array, Combine, Node, Op, Test};
use crate::ir::Kind;

impl Node {
    /// Whether this is a mark on the same items as another node's.
    pub fn marks(&self, other: &Array) -> bool {
        matches!(&*self.op(), Op::Mark(inner) if inner.is_like(other))
    }

    fn is_like(self: &Array, other: &Array) -> bool {
        Rc::ptr_eq(self, other)
            || self.shape == other.shape
                && match (&*self.op(), &*other.op()) {
                    (Op::View(a, one), Op::View(b, another)) => one == another && a.is_like(b),
                    (Op::Apply(one, a), Op::Apply(another, b)) if self.height() < 8 => {
                        one == another && a.iter().zip(b).all(|(a, b)| a.is_like(b))
                    }
                    (Op::Constant(a), Op::Constant(b)) => a == b,
                    _ => false,
                }
    }

    /// Whether this is the mark itself, perhaps with more axes or as a real.
    fn is(self: &Array, mark: &Array) -> bool {
        Rc::ptr_eq(self, mark)
            || match &*self.op() {
                Op::View(source, map) => {
                    map.iter()
                        .zip(0..)
                        .all(|(index, axis)| source.shape[axis] == 1 || index.as_axis() == Some(axis))
                        && source.is(mark)
                }
                Op::Apply(ToReal | SmallToReal, operands) => operands[0].is(mark),
                _ => false,
            }
    }

    /// How this combines the mark with something that does not depend on it, and that something.
    fn as_step(self: &Array, mark: &Array) -> Option<(Combine, Array)> {
        let is_free = |node: &Array| !node.depends_on(|it| Rc::ptr_eq(it, mark));
        let op = self.op().clone();
        let (operation, operands) = match op {
            Op::Apply(operation, operands) => (operation, operands),
            Op::View(source, map)
                if map
                    .iter()
                    .zip(0..)
                    .all(|(it, axis)| source.shape[axis] == 1 || it.as_axis() == Some(axis)) =>
            {
                let (combine, item) = source.as_step(mark)?;
                return Some((
                    combine,
                    if item.shape.is_empty() {
                        item
                    } else {
                        item.spread(&source.shape).view(&self.shape, map)
                    },
                ));
            }
            _ => return None,
        };
        let (combine, commutes) = match (operation, &operands[..]) {
            (Choose(test), [a, b, yes, no]) if is_free(a) && is_free(b) => {
                let (combine, item) =
                    if no.is(mark) { yes } else { yes.is(mark).then_some(no)? }.as_step(mark)?;
                let (item, idle) = (item.to_kind(self.kind), combine.identity(self.kind));
                let arms = if no.is(mark) { [item, idle] } else { [idle, item] };
                let range = arms[0].range().union(arms[1].range());
                let is_exact = self.kind != Kind::Real || matches!(combine, Combine::Add | Combine::Multiply);
                let item = Self::apply(
                    Choose(test),
                    self.kind,
                    range,
                    [a.clone(), b.clone()].into_iter().chain(arms),
                );
                return is_exact.then_some((combine, item));
            }
            // An item takes the place of the best so far if it is better. Only a NaN makes that no extreme.
            (Choose(Test::Less | Test::RealLess), [a, b, yes, no])
                if no.is(mark) && is_free(yes) && mark.kind == self.kind =>
            {
                let combine = if a.is(mark) && b.is_like(yes) {
                    Combine::Max
                } else {
                    (b.is(mark) && a.is_like(yes)).then_some(Combine::Min)?
                };
                let number =
                    |node: &Array| node.provided(Test::RealEqual, [node.clone(), node.clone()], None);
                let Op::Mark(start) = &*mark.op() else { return None };
                let is_sound = self.kind != Kind::Real
                    || start.as_constant().is_some_and(|it| !f64::from_bits(it).is_nan());
                return is_sound
                    .then(|| (combine, if self.kind == Kind::Real { number(yes) } else { yes.clone() }));
            }
            (RealSubtract, [total, item]) if total.is(mark) && is_free(item) => {
                return Some((Combine::Add, item.unary(Native::Negate, None)?));
            }
            (RealAdd | Add | CheckedAdd, _) => (Combine::Add, true),
            (RealMultiply, _) => (Combine::Multiply, true),
            (Max | RealMax, _) => (Combine::Max, operation == Max),
            (Min | RealMin, _) => (Combine::Min, operation == Min),
            (Or, _) if self.kind == Kind::Bool => (Combine::Max, true),
            (And, _) if self.kind == Kind::Bool => (Combine::Min, true),
            _ => return None,
        };
        let (total, item) = match &operands[..] {
            [a, b] if is_free(b) => (a, b),
            [a, b] if commutes && is_free(a) => (b, a),
            _ => return None,
        };
        if total.is(mark) {
            return Some((combine, item.clone()));
        }
        // Integers may be grouped in any way.
        let (_, earlier) =
            total.as_step(mark).filter(|(inner, _)| *inner == combine && self.kind != Kind::Real)?;
        Some((combine, earlier.binary(combine.native(), item, None)?))
    }

    fn to_kind(self: &Array, kind: Kind) -> Array {
        match kind {
            Kind::Real => self.to_real(),
            Kind::Int => self.to_int(),
            _ => self.clone(),
        }
    }

    /// What the marked value comes to, if this is what each turn along an axis of the shape makes of it.
    pub fn folded_over(self: &Array, mark: &Array, axis: usize, shape: &[usize]) -> Option<Array> {
        let (combine, item) = self.as_step(mark)?;
        let Op::Mark(start) = mark.op().clone() else { return None };
        let (start, items) = (start.at(axis, 0).to_kind(self.kind), item.spread(shape));
        let mut kept = items.shape.clone();
        kept.remove(axis);
        let start = start.with_axes_at(start.shape.len(), kept.len() - start.shape.len());
        if self.kind == Kind::Real {
            return Some(items.fold(combine, &start, axis)?.spread(&kept));
        }
        // With the start apart, an outer loop can see its own fold in this one.
        start.binary(combine.native(), &items.reduce(combine, axis)?, None)
    }
}

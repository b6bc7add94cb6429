//! Operations applied one after another, where the array between two need not be made:
//! `EACH f EACH g A` is `EACH (f g) A`, and `sum EACH f A` is added up as it goes.

use knarr_runtime::numeric::piecewise;
use knarr_runtime::primitives::{Effect, shortcuts};

use super::Lowering;
use super::values::Val;
use crate::front::nial::builtins::transformers::Lowered;
use crate::front::nial::syntax::tree::{Kind, Node, Tree, needs};

/// The transformer and the operation of `EACH f`, `OUTER f` or the like, unless the runtime library has a way of its own.
fn mapping(step: &Tree) -> Option<(Lowered, &Tree)> {
    let Kind::Transform { transformer, operation } = &step.bare().kind else { return None };
    let (Kind::Primitive(transformer), operation) = (&transformer.kind, operation.bare()) else {
        return None;
    };
    let has_shortcut = matches!(operation.kind, Kind::Primitive(it) if shortcuts::shortcut(transformer.name(), it).is_some());
    Lowered::of(transformer)
        .filter(|it| {
            matches!(it, Lowered::Each | Lowered::EachLeft | Lowered::EachRight | Lowered::Outer)
                && !has_shortcut
        })
        .map(|it| (it, operation))
}

fn each_operand(step: &Tree) -> Option<&Tree> {
    match &step.bare().kind {
        Kind::Transform { transformer, operation } if let Kind::Primitive(transformer) = transformer.kind => {
            matches!(Lowered::of(transformer), Some(Lowered::Each)).then(|| operation.bare())
        }
        _ => None,
    }
}

/// Adds the operations of a composition, the last to be applied first.
fn flatten(operation: &Tree, steps: &mut Vec<Tree>) {
    match &operation.kind {
        Kind::Compose(parts) => parts.iter().for_each(|part| flatten(part, steps)),
        _ => steps.push(operation.clone()),
    }
}

impl Lowering<'_> {
    /// Debugging shows each step, in its order.
    pub(super) fn may_fuse(&self) -> bool {
        self.probes == Default::default()
    }

    /// Lowers `f (g A)` as `(f g) A`, if `g` maps.
    pub(super) fn fused_chain(&mut self, tree: &Tree, wanted: bool) -> Option<Val> {
        let (mut steps, mut rest) = (Vec::new(), tree);
        while let Kind::Apply { operation, argument } = &rest.bare().kind {
            let before = steps.len();
            flatten(operation, &mut steps);
            if before > 0 && each_operand(&steps[before]).is_none() && mapping(&steps[before]).is_none() {
                steps.truncate(before);
                break;
            }
            rest = argument;
        }
        if !self.may_fuse() || steps.len() < 2 {
            return None;
        }
        let argument = self.value(rest);
        self.at(tree);
        Some(self.apply_in_turn(&steps, argument, wanted))
    }

    /// The last is applied first.
    pub(super) fn apply_in_turn(&mut self, mut steps: &[Tree], mut val: Val, wanted: bool) -> Val {
        while let Some((step, later)) = steps.split_last() {
            steps = later;
            // Of anything but a pair these give a fault, which the later steps would then be given.
            let is_pair = matches!(&val, Val::List(sides) if sides.len() == 2);
            let fuses = |(transformer, _): &(Lowered, &Tree)| {
                self.may_fuse() && (is_pair || matches!(transformer, Lowered::Each | Lowered::Outer))
            };
            let Some((transformer, first)) = mapping(step).filter(fuses) else {
                val = self.apply(step, val, wanted || !steps.is_empty());
                continue;
            };
            let (mut operation, mut is_inert) = (first.clone(), self.is_inert(first));
            while let Some(next) =
                steps.last().and_then(each_operand).filter(|next| is_inert || self.is_inert(next))
            {
                is_inert &= self.is_inert(next);
                operation = Node::new(Kind::Compose(vec![next.clone(), operation]), step.excerpt.clone());
                steps = &steps[..steps.len() - 1];
            }
            let reduction = steps.last().and_then(|next| match next.bare().kind {
                Kind::Primitive(primitive) => Some(primitive).filter(|it| piecewise::is_possible(it)),
                _ => None,
            });
            val = match (transformer, val) {
                (Lowered::Each, val) => self.each_for(&operation, val, reduction),
                (Lowered::EachLeft | Lowered::EachRight, Val::List(sides)) => {
                    let side = usize::from(matches!(transformer, Lowered::EachRight));
                    self.each_side(&operation, [0, 1].map(|at| sides[at].clone()), side, reduction)
                }
                (_, val) => self.outer(&operation, val, reduction),
            };
        }
        val
    }

    /// Whether an operation neither changes nor depends on anything but its argument.
    fn is_inert(&self, operation: &Tree) -> bool {
        let mut inert = !operation.traits.calls && needs(operation, self.scope.as_deref()).is_empty();
        operation.walk(&mut |node| {
            inert &= node.kind.targets().iter().all(|name| name.scope.is_some())
                && match &node.kind {
                    Kind::Name(name) | Kind::Select { array: name, .. } => name.scope.is_some(),
                    Kind::Primitive(primitive) => primitive.effect <= Effect::Applies,
                    _ => true,
                };
        });
        inert
    }
}

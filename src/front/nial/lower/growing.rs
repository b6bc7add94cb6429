//! Assignments such as `G := G link A append B`, where G is a global or a cell.
//!
//! Each step's result goes back to the variable, so that the list has one owner and changes in place.
//! A register needs no such care, since its last read takes its value.

use std::rc::Rc;

use knarr_runtime::Primitive;
use knarr_runtime::primitives::Native;

use super::Lowering;
use super::values::{ANYTHING, Val};
use crate::front::nial::syntax::names::Name;
use crate::front::nial::syntax::tree::{Kind, Tree};
use crate::ir::Place;

/// Where a step's other operand stands, if it has one.
#[derive(Clone, Copy, PartialEq)]
enum Other {
    None,
    Before,
    After,
}

/// The steps, the first to be applied last, and all their operands in the order of evaluation.
#[derive(Default)]
struct Growth {
    steps: Vec<(&'static Primitive, Other)>,
    operands: Vec<Tree>,
}

impl Growth {
    fn of(target: &Rc<Name>, mut tree: &Tree) -> Option<Self> {
        let (mut growth, mut later) = (Self::default(), Vec::new());
        while let Kind::Apply { operation, argument } = &tree.bare().kind {
            let Kind::Primitive(primitive) = operation.kind else { return None };
            let items = if let Kind::List(items) = &argument.bare().kind { &items[..] } else { &[] };
            tree = match (primitive.native?, items) {
                (Native::Rest | Native::Front, _) => {
                    growth.steps.push((primitive, Other::None));
                    argument
                }
                (Native::Hitch, [item, list]) => {
                    growth.steps.push((primitive, Other::Before));
                    growth.operands.push(item.clone());
                    list
                }
                (Native::Append, [list, _]) | (Native::Link, [list, _, ..]) => {
                    growth.steps.extend(items[1..].iter().map(|_| (primitive, Other::After)));
                    later.extend(items[1..].iter().rev().cloned());
                    list
                }
                _ => return None,
            };
        }
        growth.operands.extend([tree.clone()].into_iter().chain(later.into_iter().rev()));
        let is_target = matches!(&tree.bare().kind, Kind::Name(name) if Rc::ptr_eq(name, target));
        (is_target && growth.steps.len() > 1).then_some(growth)
    }
}

impl Lowering<'_> {
    /// Lowers the value of such an assignment. `None`, with nothing lowered, if it is of another kind.
    pub(super) fn grown(&mut self, target: &Rc<Name>, value: &Tree) -> Option<Val> {
        let Growth { steps, operands } = Growth::of(target, value).filter(|_| self.may_fuse())?;
        let place = Some(self.place(target)).filter(|place| !matches!(place, Place::Reg(_)))?;
        let Val::List(vals) = self.list(&operands, |this, operand| this.value(operand)) else { return None };
        let mut before: Vec<Val> = vals.into_iter().map(|val| self.protect(val, ANYTHING)).collect();
        let position = steps.iter().filter(|(_, other)| *other == Other::Before).count();
        let mut after = before.split_off(position).into_iter();
        let mut list = after.next()?;
        self.at(value);
        for (number, &(primitive, other)) in steps.iter().enumerate().rev() {
            let argument = match other {
                Other::None => list,
                Other::Before => Val::pair(before.pop()?, list),
                Other::After => Val::pair(list, after.next()?),
            };
            list = self.primitive(primitive, argument);
            if number > 0 {
                self.store(place, list);
                list = Val::Variable(place);
            }
        }
        Some(list)
    }
}

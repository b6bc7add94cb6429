//! Chooses the form of each operation on sets: on integers where they are single, and fused where
//! a set would be built only to be taken apart.

use knarr_runtime::index::Form;
use knarr_runtime::primitives::words;
use knarr_runtime::sets::ordered::Operation;
use knarr_runtime::{Storage, Tag};

use super::Lowerer;
use crate::front::graal::library::arithmetic::{ADD, EQUAL, LEAST, LESS, OR};
use crate::front::graal::library::{graphs, lists, sets};
use crate::front::graal::program::{Node, Op, VariableId};
use crate::front::graal::types::{BOOLEAN, INTEGER};
use crate::ir::{Declared, Instr, Operand};

fn is_image(node: &Node) -> bool {
    matches!(node.op, Op::Image(_))
}

fn is_empty(node: &Node) -> bool {
    node.as_integer() == Some(0)
}

impl Lowerer<'_> {
    fn is_single(&self, set: &Node) -> bool {
        self.whole.singles.node(set)
    }

    fn remark(&mut self, node: &Node, text: impl Into<String>) {
        self.remarks.push((node.at, text.into()));
    }

    pub(super) fn on_sets(&mut self, node: &Node) -> Operand {
        match (&node.op, &node.parts[..]) {
            (Op::Image(_), _) => {
                let (operand, result) = (self.unbuilt(&[node], node), self.result(node));
                self.apply(&graphs::IMAGE, &operand, result)
            }
            (&Op::Sets(operation), [left, right]) => {
                let (primitive, operands) = if self.fuses(left, right) {
                    let mut operands = self.unbuilt(&[left, right], node);
                    operands.push(self.integer(operation as i64));
                    (&graphs::COMBINE, operands)
                } else {
                    (&sets::OPERATIONS[operation as usize], self.parts(node))
                };
                let result = self.result(node);
                self.apply(primitive, &operands, result)
            }
            (Op::Size, [set]) => self.size(set, node),
            (Op::Count, [set]) => self.count(set),
            (Op::SameSet, [set, empty] | [empty, set])
                if is_empty(empty) && matches!(set.op, Op::Sets(_) | Op::Image(_)) =>
            {
                let size = self.size(set, node);
                self.compute(&EQUAL, &[size, self.zero], BOOLEAN)
            }
            (Op::SameSet, [left, right]) => {
                let primitive =
                    if self.is_single(left) || self.is_single(right) { &EQUAL } else { &sets::SAME };
                let operands = self.parts(node);
                self.compute(primitive, &operands, BOOLEAN)
            }
            _ => self.inclusion(node),
        }
    }

    /// Whether one of two operands is an image that can wait until the other has been evaluated.
    fn fuses(&self, left: &Node, right: &Node) -> bool {
        is_image(right) || (is_image(left) && self.can_wait(left, right))
    }

    /// Nothing may show that an image was put off, and an error in it must keep its line.
    fn can_wait(&self, image: &Node, later: &Node) -> bool {
        let between =
            self.whole.text.moved(image.at.start as usize, later.at.start.max(image.at.start) as usize);
        !(later.has_effects || (is_image(later) && between.bytes().contains(&b'\n')))
    }

    /// Three operands for each set, as [`graphs`] describes them, for the use of a node.
    fn unbuilt(&mut self, sets: &[&Node], user: &Node) -> Vec<Operand> {
        let waits = |position: usize| {
            is_image(sets[position])
                && sets[position + 1..].iter().all(|later| self.can_wait(sets[position], later))
        };
        let waiting: Vec<bool> = (0..sets.len()).map(waits).collect();
        let leaves = sets
            .iter()
            .zip(&waiting)
            .flat_map(|(&set, &waits)| if waits { &set.parts[..] } else { std::slice::from_ref(set) });
        let (mut leaves, mut operands) = (self.operands(leaves).into_iter(), Vec::new());
        for (&set, &waits) in sets.iter().zip(&waiting) {
            if let (Op::Image(operator), true) = (&set.op, waits) {
                operands.extend(leaves.next().into_iter().chain([self.integer(operator.position() as i64)]));
                if !std::ptr::eq(set, user) {
                    self.remark(
                        set,
                        format!(
                            "`{}` is fused with its use, and builds no intermediate set",
                            operator.name()
                        ),
                    );
                }
            } else {
                operands.extend([self.zero; 2]);
            }
            operands.extend(leaves.next());
        }
        self.at(waiting.iter().position(|&waits| waits).map_or(user, |first| sets[first]));
        operands
    }

    fn size(&mut self, set: &Node, user: &Node) -> Operand {
        let (operands, operation) = match set.op {
            Op::Sets(operation) => {
                self.remark(set, "only the size of this set is needed, so it is counted and not built");
                (self.unbuilt(&[&set.parts[0], &set.parts[1]], user), operation)
            }
            Op::Image(_) => ([self.unbuilt(&[set], user), vec![self.zero; 3]].concat(), Operation::Union),
            _ => {
                let (operand, one) = (self.node(set), self.integer(1));
                self.at(user);
                let is_single = self.is_single(set);
                return if is_single {
                    self.compute(&LEAST, &[operand, one], INTEGER)
                } else {
                    self.compute(&sets::SIZE, &[operand], INTEGER)
                };
            }
        };
        let operation = self.integer(operation as i64);
        self.compute(&graphs::COMBINED_SIZE, &[operands, vec![operation]].concat(), INTEGER)
    }

    /// A set that is an integer is its own count, and only another needs a call.
    fn count(&mut self, set: &Node) -> Operand {
        let from = self.node(set);
        if self.is_single(set) {
            return from;
        }
        let (count, is_single) =
            (self.temporary(INTEGER.declared(false)), self.compute(&sets::IS_SINGLE, &[from], BOOLEAN));
        let (several, done) = (self.code.unless(is_single), self.code.builder.label());
        self.code.emit(Instr::Set { to: count.into(), from });
        self.code.jump(done);
        self.code.bind(several);
        self.apply(&sets::COUNT, &[from], count);
        self.code.bind(done);
        count.into()
    }

    fn inclusion(&mut self, node: &Node) -> Operand {
        let (left, right) = (&node.parts[0], &node.parts[1]);
        let is_fused = self.fuses(left, right);
        let mut operands = if is_fused { self.unbuilt(&[left, right], node) } else { self.parts(node) };
        let mut inner = left;
        if let Op::Superset = node.op {
            operands.rotate_left(if is_fused { 3 } else { 1 });
            inner = right;
        }
        if !is_fused && self.is_single(left) && self.is_single(right) {
            let either =
                [self.zero, operands[1]].map(|other| self.compute(&EQUAL, &[operands[0], other], BOOLEAN));
            return self.compute(&OR, &either, BOOLEAN);
        }
        if self.is_single(inner) {
            self.remark(node, "inclusion is one lookup");
        }
        self.compute(if is_fused { &graphs::SUBSET } else { &sets::SUBSET }, &operands, BOOLEAN)
    }

    /// Runs over a sorted list of the atoms. That is the graph's own, if the body leaves graphs alone.
    pub(super) fn for_all(&mut self, variable: VariableId, node: &Node) {
        let (set, body) = (&node.parts[0], &node.parts[1]);
        let (atoms, position) =
            (self.temporary(Declared::List(Storage::Char)), self.temporary(INTEGER.declared(false)));
        let (top, done, one) = (self.code.builder.label(), self.code.builder.label(), self.integer(1));
        let (start, end) = if is_image(set) && !self.whole.survey.may_edit_graphs(body) {
            let operand = self.unbuilt(&[set], node);
            self.at(set);
            self.apply(&graphs::LEND, &operand, atoms);
            let (range, half, mask) =
                (self.compute(&graphs::LENT, &[], INTEGER), self.integer(32), self.integer(u32::MAX.into()));
            let start = self.compute(&words::SHIFT_RIGHT, &[range, half], INTEGER);
            (
                self.compute(&words::AND, &[start, mask], INTEGER),
                self.compute(&words::AND, &[range, mask], INTEGER),
            )
        } else {
            let set = self.node(set);
            self.at(node);
            let has_atoms = self.code.unless_equal(set, self.zero);
            self.code.jump(done);
            self.code.bind(has_atoms);
            self.apply(&sets::MEMBERS, &[set], atoms);
            (self.zero, self.compute(&lists::TALLY, &[atoms.into()], INTEGER))
        };
        self.code.emit(Instr::Set { to: position.into(), from: start });
        self.code.bind(top);
        let test = self.compute(&LESS, &[position.into(), end], BOOLEAN);
        self.code.emit(Instr::Branch { test, otherwise: done, invalid: done });
        let (item, element) = (self.temporary(Declared::Tagged(Tag::Char)), self.register(variable));
        self.code.emit(Instr::Select {
            to: item.into(),
            form: Form::At,
            array: atoms.into(),
            address: [position.into()].into(),
        });
        self.apply(&sets::NUMBER, &[item.into()], element);
        self.node(body);
        self.at(node);
        self.apply(&ADD, &[position.into(), one], position);
        self.code.jump(top);
        self.code.bind(done);
        // The interpreter must let go, so that the set can change in place again.
        self.code.emit(Instr::Set { to: atoms.into(), from: self.zero });
    }
}

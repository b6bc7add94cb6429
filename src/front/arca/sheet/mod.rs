//! The abstract variables and their formulae: a graph of dependences, as in a spreadsheet.
//!
//! A *term* is a plain value, or a handle on a node. A node is a variable, or the unnamed formula
//! of some part. Formulae are compiled functions of plain values, so the sheet only decides which
//! to call, and remembers the results. It never recurses along a chain of them.
//!
//! These hold between calls:
//!
//! - No node depends on itself, and each has a higher rank than all that it uses.
//! - Whatever went into a remembered value is remembered too.

mod describe;
mod order;
pub mod parts;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::front::arca::cayley::{Points, Sort, diagrams, integers};
use knarr_runtime::{Outcome, Stop, Value, limits};
use smallvec::SmallVec;

use crate::source::Span;
use crate::vm::Machine;

type Id = usize;

/// About what a node takes, with its handle and its inputs.
const NODE_BYTES: usize = 2 * size_of::<Node>();

/// A function of the data algebra, as the rule of a formula.
pub type Builtin = fn(&[Value]) -> Value;

#[derive(Clone)]
pub enum Rule {
    /// The one input, as it is.
    Same,
    /// A closure.
    Compiled(Value),
    Builtin(Builtin),
    /// Stands for all the vertices of a diagram, and needs the value of none.
    Vertices,
    /// The vertex that the first input indexes among the second, whose rule is `Vertices`.
    Pick,
}

pub struct Formula {
    pub rule: Rule,
    /// Terms.
    pub inputs: Box<[Value]>,
    pub site: Option<Rc<Site>>,
}

/// Where a formula was written.
pub struct Site {
    pub span: Span,
    /// The text and the sort of each input.
    pub inputs: Vec<(Span, Sort)>,
    /// Whether the text is that of a diagram, of which the formula is one part.
    pub is_part: bool,
}

/// What a declaration says of a variable, or of all the vertices of a diagram.
pub struct Declared {
    pub name: Rc<str>,
    pub sort: Sort,
    /// Terms. The dimension is that of an implicit diagram's vertices.
    pub weight: Option<Value>,
    pub dimension: Option<Value>,
}

/// One end of a dependence: the node at the other end, and where that keeps its own end.
#[derive(Clone, Copy)]
struct Edge {
    node: u32,
    slot: u32,
}

#[derive(Default)]
struct Node {
    /// With the number of a vertex, or 0.
    variable: Option<(Rc<Declared>, usize)>,
    formula: Option<Formula>,
    value: Option<Value>,
    uses: SmallVec<[Edge; 2]>,
    users: SmallVec<[Edge; 2]>,
    rank: i64,
    marks: order::Marks,
}

/// Keeps a node alive. It is freed later, so that dropping a long chain does not recurse.
struct Handle {
    id: Id,
    released: Rc<RefCell<Vec<Id>>>,
}

impl Drop for Handle {
    fn drop(&mut self) {
        self.released.borrow_mut().push(self.id);
    }
}

fn node_of(term: &Value) -> Option<Id> {
    term.as_object::<Handle>().map(|handle| handle.id)
}

pub fn is_formula(term: &Value) -> bool {
    node_of(term).is_some()
}

#[derive(Default)]
struct Graph {
    nodes: Vec<Node>,
    vacant: Vec<Id>,
    released: Rc<RefCell<Vec<Id>>>,
    order: order::Order,
}

/// What was being evaluated when something failed.
pub struct Blame {
    /// The nearest variable, with the text of its formula.
    pub name: Option<String>,
    pub formula: Option<Span>,
}

#[derive(Default)]
pub struct Sheet {
    graph: RefCell<Graph>,
    blame: Cell<Option<Blame>>,
}

impl Sheet {
    /// A variable with no formula. `place` is the number of a vertex, or 0.
    pub fn declare(&self, declared: &Rc<Declared>, place: usize) -> Value {
        self.graph.borrow_mut().add(Node { variable: Some((declared.clone(), place)), ..Node::default() })
    }

    fn add(&self, formula: Formula) -> Value {
        self.graph.borrow_mut().add(Node { formula: Some(formula), ..Node::default() })
    }

    /// The term for a function of terms, which is a value if they all are.
    pub fn lift(&self, builtin: Builtin, inputs: &[Value]) -> Value {
        if inputs.iter().any(is_formula) {
            self.add(Formula { rule: Rule::Builtin(builtin), inputs: inputs.into(), site: None })
        } else {
            builtin(inputs)
        }
    }

    /// Like [`Sheet::lift`], for a closure.
    pub fn lift_closure(
        &self,
        machine: &Machine,
        closure: Value,
        inputs: &mut [Value],
        site: &Rc<Site>,
    ) -> Outcome {
        if !inputs.iter().any(is_formula) {
            return machine.apply_closure(&closure, inputs);
        }
        Ok(self.add(Formula {
            rule: Rule::Compiled(closure),
            inputs: (*inputs).into(),
            site: Some(site.clone()),
        }))
    }

    /// Gives each variable its formula, all at once. If that would make a cycle, nothing changes.
    pub fn assign(&self, assignments: impl IntoIterator<Item = (Value, Formula)>) {
        let graph = &mut *self.graph.borrow_mut();
        let replace = |(variable, formula)| {
            let id = node_of(&variable).expect("an abstract variable is a node");
            (id, graph.replace_formula(id, Some(formula)))
        };
        let replaced: SmallVec<[_; 1]> = assignments.into_iter().map(replace).collect();
        if let Err(cycle) = graph.restore_order(replaced.iter().map(|&(id, _)| id)) {
            let message = graph.cycle_text(&cycle);
            for (id, formula) in replaced {
                graph.replace_formula(id, formula);
            }
            limits::refuse(message);
        }
        replaced.into_iter().for_each(|(id, _)| graph.forget_value(id));
        graph.collect();
    }

    pub fn value(&self, machine: &Machine, term: Value) -> Outcome {
        let Some(id) = node_of(&term) else { return Ok(term) };
        let graph = &mut *self.graph.borrow_mut();
        if graph.nodes[id].value.is_none() {
            let mut path = vec![(id, 0)];
            limits::contain(|| graph.evaluate(machine, &mut path))
                .inspect_err(|_| self.blame.set(Some(graph.blame(&path))))?;
        }
        Ok(graph.known(&term).clone())
    }

    pub fn take_blame(&self) -> Option<Blame> {
        self.blame.take()
    }
}

impl Graph {
    fn add(&mut self, node: Node) -> Value {
        self.collect();
        let id = self.vacant.pop().unwrap_or_else(|| {
            limits::check_memory(NODE_BYTES * self.nodes.len());
            if self.nodes.len() == u32::MAX as usize {
                limits::out_of_memory(usize::MAX);
            }
            self.nodes.push(Node::default());
            self.nodes.len() - 1
        });
        self.nodes[id] = Node { rank: self.order.above_all(), ..node };
        self.link(id);
        Value::object(Handle { id, released: self.released.clone() })
    }

    /// Frees the nodes that nothing holds.
    fn collect(&mut self) {
        while let Some(id) = { self.released.borrow_mut().pop() } {
            self.unlink(id);
            self.nodes[id] = Node::default();
            self.vacant.push(id);
        }
    }

    fn replace_formula(&mut self, id: Id, formula: Option<Formula>) -> Option<Formula> {
        self.unlink(id);
        let old = std::mem::replace(&mut self.nodes[id].formula, formula);
        self.link(id);
        old
    }

    fn link(&mut self, id: Id) {
        let node = &self.nodes[id];
        let weights = node.variable.iter().flat_map(|(it, _)| [&it.weight, &it.dimension]).flatten();
        let inputs = node.formula.iter().flat_map(|formula| &formula.inputs);
        let used: SmallVec<[Id; 4]> = inputs.chain(weights).filter_map(node_of).collect();
        for (other, slot) in used.into_iter().zip(0..) {
            let users = &mut self.nodes[other].users;
            users.push(Edge { node: id as u32, slot });
            let edge = Edge { node: other as u32, slot: users.len() as u32 - 1 };
            self.nodes[id].uses.push(edge);
        }
    }

    fn unlink(&mut self, id: Id) {
        while let Some(edge) = self.nodes[id].uses.pop() {
            let users = &mut self.nodes[edge.node as usize].users;
            users.swap_remove(edge.slot as usize);
            if let Some(&moved) = users.get(edge.slot as usize) {
                self.nodes[moved.node as usize].uses[moved.slot as usize].slot = edge.slot;
            }
        }
    }

    /// Forgets a node's value, and every value that it went into.
    fn forget_value(&mut self, id: Id) {
        let mut pending: SmallVec<[Id; 16]> = smallvec::smallvec![id];
        while let Some(id) = pending.pop() {
            if self.nodes[id].value.take().is_some() {
                pending.extend(self.nodes[id].users.iter().map(|edge| edge.node as usize));
            }
        }
    }

    /// The value of a term that has been evaluated.
    fn known<'a>(&'a self, term: &'a Value) -> &'a Value {
        node_of(term).map_or(term, |id| self.nodes[id].value.as_ref().expect("inputs are evaluated first"))
    }

    /// Works through a path of nodes that wait for one another, each with how many of its uses have values.
    fn evaluate(&mut self, machine: &Machine, path: &mut Vec<(Id, usize)>) -> Result<(), Box<Stop>> {
        let mut inputs = Vec::new();
        while let Some((id, ready)) = path.last_mut() {
            limits::check_stack();
            let (id, node) = (*id, &self.nodes[*id]);
            let Some(formula) = &node.formula else {
                limits::refuse(format!("`{}` has no formula", self.name(id).unwrap_or_default()));
            };
            let needed = if let Rule::Vertices = formula.rule { &[] } else { &node.uses[..] };
            let is_known = |id: Id| self.nodes[id].value.is_some();
            *ready += needed[*ready..].iter().take_while(|edge| is_known(edge.node as usize)).count();
            let missing = needed.get(*ready).map(|edge| edge.node as usize);
            if let Some(other) =
                missing.or_else(|| self.picked(formula).and_then(node_of).filter(|&it| !is_known(it)))
            {
                path.push((other, 0));
                continue;
            }
            if let Rule::Compiled(_) | Rule::Builtin(_) = formula.rule {
                inputs.clear();
                inputs.extend(formula.inputs.iter().map(|input| self.known(input).clone()));
            }
            let value = match &formula.rule {
                Rule::Compiled(closure) => machine.apply_closure(closure, &mut inputs)?,
                Rule::Builtin(builtin) => builtin(&inputs),
                Rule::Vertices => Value::default(),
                Rule::Same | Rule::Pick => {
                    self.known(self.picked(formula).unwrap_or(&formula.inputs[0])).clone()
                }
            };
            self.nodes[id].value = Some(match &node.variable {
                Some((declared, _)) => self.as_declared(declared, value),
                None => value,
            });
            path.pop();
        }
        Ok(())
    }

    /// The term that a formula with the rule `Pick` stands for, once its index is known.
    fn picked<'a>(&'a self, formula: &'a Formula) -> Option<&'a Value> {
        let (Rule::Pick, [index, all]) = (&formula.rule, &formula.inputs[..]) else { return None };
        let vertices = &self.nodes[node_of(all)?].formula.as_ref()?.inputs;
        Some(&vertices[integers::place(self.known(index), vertices.len()) - 1])
    }

    fn as_declared(&self, declared: &Declared, value: Value) -> Value {
        let weight = |term: &Option<Value>| term.as_ref().map(|term| integers::weight(self.known(term)));
        if let Some(dimension) = weight(&declared.dimension) {
            Points::of(diagrams::points(&value)).require_dimension(dimension);
        }
        match weight(&declared.weight) {
            Some(weight) => declared.sort.fit(&value, weight),
            None => value,
        }
    }

    fn name(&self, id: Id) -> Option<String> {
        let (declared, place) = self.nodes[id].variable.as_ref()?;
        Some(if *place == 0 { declared.name.to_string() } else { format!("{}!{place}", declared.name) })
    }

    fn blame(&self, path: &[(Id, usize)]) -> Blame {
        let with_formula = |&(id, _): &(Id, usize)| Some((self.name(id)?, self.nodes[id].formula.as_ref()?));
        let nearest = path.iter().rev().find_map(with_formula);
        let formula =
            nearest.as_ref().and_then(|(_, formula)| formula.site.as_ref()).map(|site| site.span.clone());
        Blame { name: nearest.map(|(name, _)| name), formula }
    }
}

#[cfg(test)]
mod tests;

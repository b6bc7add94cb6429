//! Blocks: their declarations and their labels.

use std::rc::Rc;

use crate::front::graal::graphs::Module;
use knarr_runtime::Value;

use super::Checker;
use super::calls::Declared;
use super::scope::{Access, Array, Binding, Bound, Callee, Scope, Target};
use crate::front::graal::library::{arithmetic, graphs, lists, properties};
use crate::front::graal::program::{LabelId, MAIN, Node, Op, VariableId};
use crate::front::graal::syntax::tree::{Action, Body, Declaration, Expression, Form, Name, Sort, Statement};
use crate::front::graal::types::{BOOLEAN, INTEGER, Simple, Type};
use crate::front::graal::{Checked, Error, Extent};

/// Adds the labels that belong to the block around a statement, each with the innermost loop body around it.
fn collect_labels<'a>(
    statement: &'a Statement,
    body: Option<Extent>,
    labels: &mut Vec<(&'a Name, Option<Extent>)>,
) {
    labels.extend(statement.labels.iter().map(|label| (label, body)));
    match &statement.action {
        Action::If(_, consequence, alternative) => {
            [consequence].into_iter().chain(alternative).for_each(|part| collect_labels(part, body, labels));
        }
        Action::For(.., inner) | Action::ForAll(.., inner) | Action::While(_, inner) => {
            collect_labels(inner, Some(inner.at), labels);
        }
        Action::Block(declarations, statements) if declarations.is_empty() => {
            statements.iter().for_each(|part| collect_labels(part, body, labels));
        }
        _ => {}
    }
}

pub(super) fn new_property(item: Simple, at: Extent) -> Node {
    let parts = [
        Node::initial(Type::Simple(item), at),
        Node::constant(Value::bool(item == Simple::Set), BOOLEAN, at),
    ];
    Node::primitive(&properties::NEW, parts, Type::Property(item), at)
}

impl<'a> Checker<'a> {
    /// A program or the body of a procedure, which acts as a block even if it is none.
    pub(super) fn body(&mut self, statement: &'a Statement) -> Checked<Node> {
        self.block(&[], std::slice::from_ref(statement), statement.at)
    }

    pub(super) fn block(
        &mut self,
        declarations: &'a [Declaration],
        statements: &'a [Statement],
        at: Extent,
    ) -> Checked<Node> {
        let (scope, mut steps) = (Scope::inside(&self.scope), Vec::new());
        // The bounds of arrays see only the names from outside the block.
        let procedures = self.procedures.len();
        let declared = declarations.iter().try_for_each(|it| self.declaration(it, &scope, &mut steps));
        // The procedures before a bad declaration would miss the names after it.
        declared.inspect_err(|_| self.procedures.truncate(procedures))?;
        let (mut found, mut labels) = (Vec::new(), Vec::new());
        statements.iter().for_each(|statement| collect_labels(statement, None, &mut found));
        for (name, loop_body) in found {
            let label = self.new_label(loop_body);
            scope.declare(name, Binding::Label(label))?;
            labels.extend(loop_body.is_none().then_some(label));
        }
        if !declarations.is_empty() && self.offering == Some(at) {
            steps.push(self.within(MAIN, scope.clone(), |this| this.offer(declarations, at))?);
        }
        let body = self.within(self.routine, scope, |this| this.statements(statements, at))?;
        steps.push(Node::statement(Op::Scope(labels), [body], at));
        Ok(Node::sequence(steps, at))
    }

    pub(super) fn loop_body(&mut self, body: &'a Statement) -> Checked<Node> {
        let mut found = Vec::new();
        collect_labels(body, None, &mut found);
        let own = found.into_iter().filter(|(_, inner)| inner.is_none());
        let labels = own.map(|(name, _)| self.declared_label(name)).collect::<Checked<_>>()?;
        Ok(Node::statement(Op::Scope(labels), [self.statement(body)?], body.at))
    }

    pub(super) fn declared_label(&self, name: &Name) -> Checked<LabelId> {
        match self.scope.find(name)? {
            Binding::Label(label) => Ok(label),
            other => other.misused(name, "a label"),
        }
    }

    /// A variable of a declaration, with its first value. `part` tells apart those that one name needs.
    fn start(
        &mut self,
        (name, part): (&Name, usize),
        own: bool,
        value: Node,
        steps: &mut Vec<Node>,
    ) -> VariableId {
        if let Some(&known) = self.owned.get(&(name.at.start, part)) {
            return known;
        }
        let text = (part == 0).then(|| name.text.clone());
        let variable = self.new_variable(text, value.ty, name.at, if own { MAIN } else { self.routine });
        let start = Node::statement(Op::Declare(variable), [value], name.at);
        if own {
            self.owned.insert((name.at.start, part), variable);
            self.own_starts.push(start);
        } else {
            steps.push(start);
        }
        variable
    }

    fn declaration(
        &mut self,
        declaration: &'a Declaration,
        scope: &Rc<Scope>,
        steps: &mut Vec<Node>,
    ) -> Checked<()> {
        match *declaration {
            Declaration::Variables { own, sort, ref names } => names.iter().try_for_each(|name| {
                let binding = if let Sort::Property(item) = sort {
                    self.remark(name.at, format!("{}: a column, indexed by atom", name.text));
                    Binding::Property(self.start((name, 0), own, new_property(item, name.at), steps), item)
                } else {
                    let ty = sort.scalar().unwrap_or(Type::Void);
                    Binding::Scalar(
                        Access::Variable(self.start((name, 0), own, Node::initial(ty, name.at), steps)),
                        ty,
                    )
                };
                scope.declare(name, binding)
            }),
            Declaration::Arrays { own, item, ref names, ref bounds } => {
                let arrays = self.arrays(own, item, names, bounds, steps).map_err(|error| {
                    let help = "bounds can use only names that are declared outside the array's block".into();
                    Error { help: error.is_undeclared().then_some(help), ..error }
                })?;
                names
                    .iter()
                    .zip(arrays)
                    .try_for_each(|(name, array)| scope.declare(name, Binding::Array(array)))
            }
            Declaration::Graph { own, ref name, ref module } => {
                let module = Node::integer(module_position(module)? as i64, module.at);
                let graph = Node::primitive(&graphs::NEW, [module], Type::Graph, name.at);
                scope.declare(name, Binding::Graph(self.start((name, 0), own, graph, steps)))
            }
            Declaration::Procedure(ref procedure) => {
                let result = match procedure.body {
                    Body::Statement(result, _) => result.map_or(Type::Void, Type::Simple),
                    Body::Switch(_) => Type::Label,
                };
                let callee =
                    Callee { target: Target::Declared(self.procedures.len()), result, is_formal: false };
                self.procedures.push(Declared::new(procedure, callee, scope.clone(), self.routine == MAIN));
                scope.declare(&procedure.name, Binding::Procedure(callee))
            }
        }
    }

    /// The arrays that share some bounds.
    fn arrays(
        &mut self,
        own: bool,
        item: Simple,
        names: &[Name],
        bounds: &[[Expression; 2]],
        steps: &mut Vec<Node>,
    ) -> Checked<Vec<Array>> {
        let (at, mut making) = (names[0].at, Vec::new());
        let mut bound = |this: &mut Self, value: Node| {
            value.as_integer().map_or_else(|| Bound::Variable(this.keep(value, &mut making)), Bound::Constant)
        };
        let mut axes = Vec::new();
        for [lower, upper] in bounds {
            let (lower, upper) = (self.value_as(lower, INTEGER)?, self.value_as(upper, INTEGER)?);
            let lower = bound(self, lower);
            let extent = match (lower, upper.as_constant()) {
                (Bound::Constant(lower), Some(upper)) => Node::constant(
                    arithmetic::EXTENT.call_pair(Value::int(lower), upper.clone()),
                    INTEGER,
                    at,
                ),
                _ => Node::primitive(&arithmetic::EXTENT, [self.bound(lower, at), upper], INTEGER, at),
            };
            axes.push((lower, bound(self, extent)));
        }
        let mut arrays = Vec::new();
        for name in names {
            let primitive = if item.storage().is_some() { &lists::FLAT_ARRAY } else { &lists::LISTED_ARRAY };
            let extents = axes.iter().map(|&(_, extent)| self.bound(extent, at));
            let parts: Vec<Node> =
                [Node::initial(Type::Simple(item), at)].into_iter().chain(extents).collect();
            arrays.push((name, Node::primitive(primitive, parts, Type::Array(item), name.at)));
        }
        // An `own` array exists from the program's start, but is empty until its block is entered.
        let mut hold = |this: &mut Self, part, value: Node| {
            if !own {
                return this.start(part, false, value, &mut making);
            }
            let variable = this.start(part, true, Node::initial(value.ty, at), &mut making);
            making.push(Node::statement(Op::Assign(variable), [value], at));
            variable
        };
        for (bound, part) in axes.iter_mut().flat_map(|(lower, extent)| [lower, extent]).zip(2..) {
            if let (Bound::Variable(temporary), true) = (bound, own) {
                let value = self.variable(*temporary, at);
                *temporary = hold(self, (&names[0], part), value);
            }
        }
        let axes: Rc<[_]> =
            axes.iter().map(|&(lower, extent)| (lower, (bounds.len() > 1).then_some(extent))).collect();
        let held = |(name, array)| Array {
            variable: hold(self, (name, 0), array),
            item,
            axes: axes.clone(),
            is_formal: false,
        };
        let arrays = arrays.into_iter().map(held).collect();
        if own {
            let is_made = hold(self, (&names[0], 1), Node::constant(Value::bool(true), BOOLEAN, at));
            steps.push(Node::when(
                super::expressions::not(self.variable(is_made, at)),
                Node::sequence(making, at),
            ));
        } else {
            steps.append(&mut making);
        }
        Ok(arrays)
    }

    pub(super) fn bound(&self, bound: Bound, at: Extent) -> Node {
        match bound {
            Bound::Constant(number) => Node::integer(number, at),
            Bound::Variable(variable) => self.variable(variable, at),
        }
    }
}

impl Sort {
    /// The type of what has a value.
    pub(super) fn scalar(self) -> Option<Type> {
        match self {
            Self::Simple(simple) => Some(Type::Simple(simple)),
            Self::List(item) => Some(Type::List(item)),
            Self::Label => Some(Type::Label),
            _ => None,
        }
    }
}

fn module_position(module: &Expression) -> Checked<usize> {
    let position = match &module.form {
        Form::Integer(number @ 1..=4) => Some(*number as usize - 1),
        Form::Text(text) => Module::NAMES.iter().position(|name| name.as_bytes() == text),
        _ => None,
    };
    let choices: Vec<String> =
        (1..).zip(Module::NAMES).map(|(number, name)| format!("{number} or \"{name}\"")).collect();
    position.ok_or_else(|| Error {
        help: Some(choices.join("\n")),
        ..Error::new(module.at, "there is no such graph module")
    })
}

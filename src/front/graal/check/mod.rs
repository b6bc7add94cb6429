//! Resolves names and checks types, and spells out what ALGOL leaves implicit.
//!
//! A procedure becomes one routine for each way in which its parameters are passed. That gives an
//! unspecified parameter a type, and lets a name parameter be a variable, a constant or a known
//! procedure wherever its actual is one. See [`passing`].

mod blocks;
mod calls;
mod entries;
mod expressions;
mod loops;
mod passing;
mod places;
mod scope;
mod standard;
mod standard_graphs;
mod standard_io;
mod statements;

use std::collections::VecDeque;
use std::rc::Rc;

use foldhash::HashMap;

use self::calls::{Declared, Dispatcher, FormalCall};
use self::scope::Scope;
use super::program::{LabelId, MAIN, Node, Op, Program, Routine, RoutineId, Variable, VariableId};
use super::syntax::tree::{Procedure, Statement};
use super::types::{INTEGER, Type};
use super::{Checked, Error, Extent};

struct Checker<'a> {
    program: Program,
    scope: Rc<Scope>,
    /// The routine that is being made.
    routine: RoutineId,
    /// For each routine, whether it is the main one or an actual parameter there, and so has no
    /// surroundings but the main one's.
    is_outermost: Vec<bool>,
    /// For each label, the body of the innermost loop around it.
    loop_bodies: Vec<Option<Extent>>,
    procedures: Vec<Declared<'a>>,
    /// The routines whose bodies have yet to be checked.
    waiting: VecDeque<(RoutineId, Rc<Scope>, &'a Procedure)>,
    /// The `own` variables, by where they are declared, and what gives them their first values.
    owned: HashMap<(u32, usize), VariableId>,
    own_starts: Vec<Node>,
    formal_calls: Vec<FormalCall>,
    dispatchers: Vec<Dispatcher>,
    /// With true, routines are being made that may never run, so an error in one only stops it.
    is_speculating: bool,
    /// In an imported program, the block whose procedures get entries.
    offering: Option<Extent>,
    axes_of_entries: Axes,
    errors: Vec<Error>,
}

/// The numbers of subscripts of formal arrays, by where their names start. One that is missing has one.
pub type Axes = HashMap<u32, usize>;

/// Of several errors, gives the first in the text. With `entries`, the program is to be imported.
pub fn check(tree: &Statement, entries: Option<Axes>) -> Checked<Program> {
    let mut checker = Checker {
        program: Program::default(),
        scope: Rc::default(),
        routine: MAIN,
        is_outermost: Vec::new(),
        loop_bodies: Vec::new(),
        procedures: Vec::new(),
        waiting: VecDeque::new(),
        owned: HashMap::default(),
        own_starts: Vec::new(),
        formal_calls: Vec::new(),
        dispatchers: Vec::new(),
        is_speculating: false,
        offering: entries.is_some().then(|| entries::outermost(tree).at),
        axes_of_entries: entries.unwrap_or_default(),
        errors: Vec::new(),
    };
    checker.new_routine("the program", Type::Void, tree.at, true);
    let body = checker.body(tree).map_err(|error| checker.errors.push(error));
    checker.check_waiting();
    checker.connect_formal_calls();
    let (mut steps, remarks) = (std::mem::take(&mut checker.own_starts), checker.program.remarks.len());
    checker.check_uncalled();
    if let Some(error) = checker.errors.into_iter().min_by_key(|error| error.at.start) {
        return Err(error);
    }
    steps.extend(body);
    checker.program.routines[MAIN].body = Node::sequence(steps, tree.at);
    checker.program.remarks.truncate(remarks);
    Ok(checker.program)
}

impl Checker<'_> {
    fn new_routine(&mut self, name: &str, result: Type, at: Extent, is_outermost: bool) -> RoutineId {
        let id = self.program.routines.len();
        let label_base = self.new_variable(None, INTEGER, at, id);
        let body = Node::sequence([], at);
        let routine = Routine {
            name: name.into(),
            at,
            parameters: Vec::new(),
            label_base,
            result,
            result_variable: None,
            body,
        };
        self.program.routines.push(routine);
        self.is_outermost.push(is_outermost);
        id
    }

    /// Does some work in another routine and scope.
    fn within<T>(&mut self, routine: RoutineId, scope: Rc<Scope>, work: impl FnOnce(&mut Self) -> T) -> T {
        let before =
            (std::mem::replace(&mut self.routine, routine), std::mem::replace(&mut self.scope, scope));
        let result = work(self);
        (self.routine, self.scope) = before;
        result
    }

    fn new_variable(&mut self, name: Option<Rc<str>>, ty: Type, at: Extent, owner: RoutineId) -> VariableId {
        self.program.variables.push(Variable { name, at, ty, owner, is_reference: false });
        self.program.variables.len() - 1
    }

    fn new_parameter(
        &mut self,
        routine: RoutineId,
        name: Option<Rc<str>>,
        ty: Type,
        at: Extent,
    ) -> VariableId {
        let parameter = self.new_variable(name, ty, at, routine);
        self.program.routines[routine].parameters.push(parameter);
        parameter
    }

    /// Adds the step that keeps a value in a new temporary.
    fn keep(&mut self, value: Node, steps: &mut Vec<Node>) -> VariableId {
        let (temporary, at) = (self.new_variable(None, value.ty, value.at, self.routine), value.at);
        steps.push(Node::statement(Op::Declare(temporary), [value], at));
        temporary
    }

    fn variable(&self, variable: VariableId, at: Extent) -> Node {
        Node::new(Op::Variable(variable), [], self.type_of(variable), at)
    }

    fn type_of(&self, variable: VariableId) -> Type {
        self.program.variables[variable].ty
    }

    fn new_label(&mut self, loop_body: Option<Extent>) -> LabelId {
        self.program.labels.push(self.routine);
        self.loop_bodies.push(loop_body);
        self.program.labels.len() - 1
    }

    fn remark(&mut self, at: Extent, text: impl Into<String>) {
        self.program.remarks.push((at, text.into()));
    }
}

fn mismatch<T>(wanted: impl std::fmt::Display, found: &Node) -> Checked<T> {
    Err(Error::new(found.at, format!("expected {wanted}, but this is {}", found.ty)))
}

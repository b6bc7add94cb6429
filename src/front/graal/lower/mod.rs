//! From a checked program to functions of the IR.

mod code;
mod jumps;
mod sets;
mod singles;
mod survey;

use std::rc::Rc;

use foldhash::HashMap;
use knarr_runtime::index::Form;
use knarr_runtime::primitives::Run;
use knarr_runtime::{Primitive, Tag, Value};

use self::code::Code;
use self::jumps::Dispatcher;
use self::singles::Singles;
use self::survey::{Home, Survey};
use super::Extent;
use super::library::output;
use super::program::{LabelId, MAIN, Node, Op, Program, RoutineId, VariableId};
use super::types::{INTEGER, SET, Type};
use crate::ir::{Builder, Callee, Declared, Definition, Function, Global, Instr, Label, Operand, Place, Reg};
use crate::source::Span;
use crate::vm::Machine;

pub struct Lowered {
    pub main: Function,
    /// The choices that `knarr explain` tells of.
    pub remarks: Vec<(Extent, String)>,
}

/// What all the functions of a program share.
struct Whole<'a> {
    program: &'a Program,
    text: &'a Span,
    survey: Survey,
    singles: Singles<'a>,
    definitions: HashMap<RoutineId, Rc<Definition>>,
    globals: HashMap<VariableId, Rc<Global>>,
    /// The label that a jump out of a procedure is on its way to, or 0.
    pending_jump: Rc<Global>,
    /// The last value that has been set aside for a label.
    last_label: Rc<Global>,
}

struct Lowerer<'a> {
    whole: &'a Whole<'a>,
    routine: RoutineId,
    code: Code,
    registers: HashMap<VariableId, Reg>,
    labels: HashMap<LabelId, Label>,
    /// The labels that a computed jump can reach from here.
    landings: Vec<LabelId>,
    dispatchers: Vec<Dispatcher>,
    /// The constant that a statement gives.
    zero: Operand,
    remarks: &'a mut Vec<(Extent, String)>,
}

pub fn lower(machine: &Machine, program: &Program, text: &Span) -> Lowered {
    let survey = Survey::of(program);
    let singles = Singles::of(program, &survey.routines);
    let counter = |name, first| Global::declare(name, Value::from(first), Some(INTEGER.declared(false)));
    let placeholder = || {
        let mut builder = Builder::new("", text.clone());
        let value = builder.constant(Value::default());
        builder.emit(Instr::Return { value });
        Definition::new(builder.finish())
    };
    let (mut globals, mut remarks) = (HashMap::default(), program.remarks.clone());
    for &id in &survey.variables {
        let (variable, is_single) = (&program.variables[id], singles.variable(id));
        if survey.home(id) == Home::Global {
            let declared = variable.ty.declared(is_single);
            let first = if declared == Declared::Tagged(Tag::Object) {
                Value::object(())
            } else {
                variable.ty.initial()
            };
            globals.insert(
                id,
                Global::declare(variable.name.as_deref().unwrap_or("[bound]"), first, Some(declared)),
            );
        }
        if let (Some(name), SET) = (&variable.name, variable.ty) {
            let form = if is_single {
                "at most one atom, held as an integer"
            } else {
                "a sorted vector or a bit set, by its density"
            };
            remarks.push((variable.at, format!("{name}: {form}")));
        }
    }
    let whole = Whole {
        program,
        text,
        definitions: survey.routines.iter().map(|&routine| (routine, placeholder())).collect(),
        survey,
        singles,
        globals,
        pending_jump: counter("[pending jump]", 0),
        last_label: counter("[last label]", program.labels.len()),
    };
    for &routine in &whole.survey.routines[1..] {
        machine.define(&whole.definitions[&routine], whole.function(routine, &mut remarks));
    }
    Lowered { main: whole.function(MAIN, &mut remarks), remarks }
}

impl Whole<'_> {
    fn function(&self, id: RoutineId, remarks: &mut Vec<(Extent, String)>) -> Function {
        let routine = &self.program.routines[id];
        let mut code = Code::new(&routine.name, routine.at.within(self.text));
        let zero = code.builder.constant(Value::int(0));
        let (registers, labels) = Default::default();
        let mut lowerer = Lowerer {
            whole: self,
            routine: id,
            code,
            registers,
            labels,
            landings: Vec::new(),
            dispatchers: Vec::new(),
            zero,
            remarks,
        };
        lowerer.receive_parameters();
        lowerer.number_labels();
        let value = lowerer.node(&routine.body);
        lowerer.code.emit(Instr::Return { value });
        lowerer.code.finish()
    }
}

impl Lowerer<'_> {
    /// The variables of other routines that this one needs come before its own parameters.
    fn receive_parameters(&mut self) {
        let Whole { program, survey, .. } = self.whole;
        let mut parameters = Vec::new();
        for &id in survey.captures(self.routine).iter().chain(&program.routines[self.routine].parameters) {
            let (variable, mut register) = (&program.variables[id], self.register(id));
            if variable.ty == Type::Closure {
                self.code.builder.takes_operations();
            }
            if survey.home(id) == Home::Cell && variable.owner == self.routine && !variable.is_reference {
                let cell = std::mem::replace(&mut register, self.temporary(self.declared(id)));
                self.code.emit(Instr::NewCell { to: cell, content: register.into() });
            }
            parameters.push(register);
        }
        self.code.builder.set_parameters(parameters);
    }

    fn declared(&self, variable: VariableId) -> Declared {
        self.whole.program.variables[variable].ty.declared(self.whole.singles.variable(variable))
    }

    fn temporary(&mut self, declared: Declared) -> Reg {
        let register = self.code.builder.temporary();
        self.code.builder.declare(register.into(), declared);
        register
    }

    /// A temporary for a node's value.
    fn result(&mut self, node: &Node) -> Reg {
        self.temporary(node.ty.declared(node.ty == SET && self.whole.singles.node(node)))
    }

    /// The register that holds a variable, or its cell.
    fn register(&mut self, variable: VariableId) -> Reg {
        if let Some(&register) = self.registers.get(&variable) {
            return register;
        }
        let (declared, is_cell) = (self.declared(variable), self.whole.survey.home(variable) == Home::Cell);
        let register = self.temporary(if is_cell { Declared::Tagged(Tag::Cell) } else { declared });
        if is_cell {
            self.code.builder.declare(Place::Cell(register), declared);
        }
        if let Some(name) = &self.whole.program.variables[variable].name {
            self.code.builder.name(register, name);
        }
        self.registers.insert(variable, register);
        register
    }

    fn place(&mut self, variable: VariableId) -> Place {
        match self.whole.survey.home(variable) {
            Home::Register => Place::Reg(self.register(variable)),
            Home::Cell => Place::Cell(self.register(variable)),
            Home::Global => self.code.builder.global(&self.whole.globals[&variable]),
        }
    }

    fn integer(&mut self, number: i64) -> Operand {
        self.code.builder.constant(Value::int(number))
    }

    fn at(&mut self, node: &Node) {
        self.code.span = node.at.within(self.whole.text);
    }

    /// The values of some nodes. One that a later node could change is copied first.
    fn operands<'n>(&mut self, nodes: impl IntoIterator<Item = &'n Node>) -> Vec<Operand> {
        let nodes: Vec<&Node> = nodes.into_iter().collect();
        let last_effect = nodes.iter().rposition(|node| node.has_effects).unwrap_or(0);
        let operand = |(position, node): (usize, &Node)| match self.node(node) {
            from if position < last_effect && from.place().is_some() && !matches!(node.op, Op::Share(_)) => {
                let copy = self.result(node);
                self.code.emit(Instr::Set { to: copy.into(), from });
                copy.into()
            }
            operand => operand,
        };
        nodes.into_iter().enumerate().map(operand).collect()
    }

    /// The values of a node's parts, after which code is emitted for the node itself.
    fn parts(&mut self, node: &Node) -> Vec<Operand> {
        let operands = self.operands(&node.parts);
        self.at(node);
        operands
    }

    fn apply(&mut self, primitive: &'static Primitive, operands: &[Operand], result: Reg) -> Operand {
        let to = result.into();
        self.code.emit(match (primitive.run, operands) {
            (Run::Unary(_), &[argument]) => Instr::Unary { to, primitive, argument },
            (Run::Binary(..), &[left, right]) => Instr::Binary { to, primitive, left, right },
            _ => Instr::Hosted { to, primitive, arguments: operands.into() },
        });
        result.into()
    }

    /// Applies a primitive whose result has this type, and is no set.
    fn compute(&mut self, primitive: &'static Primitive, operands: &[Operand], ty: Type) -> Operand {
        let result = self.temporary(ty.declared(false));
        self.apply(primitive, operands, result)
    }

    /// Emits an instruction that puts a node's value in the place that it is given.
    fn produce(&mut self, node: &Node, instr: impl FnOnce(Place) -> Instr) -> Operand {
        let result = self.result(node);
        self.code.emit(instr(result.into()));
        result.into()
    }

    /// A routine, and what it needs before its own parameters.
    fn callee(&mut self, routine: RoutineId) -> (Callee, Vec<Operand>) {
        let captures = self
            .whole
            .survey
            .captures(routine)
            .iter()
            .map(|&variable| self.register(variable).into())
            .collect();
        (self.code.builder.callee(&self.whole.definitions[&routine]), captures)
    }

    fn node(&mut self, node: &Node) -> Operand {
        match node.op {
            Op::Constant(ref value) => self.code.builder.constant(value.clone()),
            Op::Variable(variable) => self.place(variable).into(),
            Op::Share(variable) => self.register(variable).into(),
            Op::Item(array) => {
                let (address, array) = (self.parts(node).into(), self.place(array).into());
                self.produce(node, |to| Instr::Select { to, form: Form::At, array, address })
            }
            Op::Primitive(primitive)
            | Op::Many(primitive)
            | Op::Atom(primitive)
            | Op::Store(primitive)
            | Op::Edit(primitive) => {
                let (operands, result) = (self.parts(node), self.result(node));
                self.apply(primitive, &operands, result)
            }
            Op::Sets(_) | Op::Image(_) | Op::Size | Op::Count | Op::SameSet | Op::Subset | Op::Superset => {
                self.on_sets(node)
            }
            Op::If => self.conditional(node),
            Op::Sequence => node.parts.iter().fold(self.zero, |_, part| self.node(part)),
            Op::Label(label) => self.label_value(label),
            Op::Closure(routine) => {
                let (callee, captures) = self.callee(routine);
                self.produce(node, |to| Instr::Closure { to, callee, captures: captures.into() })
            }
            Op::Call(routine) => {
                let (own, (callee, captures)) = (self.parts(node), self.callee(routine));
                let result = self.produce(node, |to| Instr::Call {
                    to,
                    callee,
                    arguments: [captures, own].concat().into(),
                });
                self.after_call(self.whole.survey.may_jump(routine));
                result
            }
            Op::Apply(closure) => {
                let (arguments, closure) = (self.parts(node).into(), self.place(closure).into());
                let result = self.produce(node, |to| Instr::Apply { to, closure, arguments });
                self.after_call(self.whole.survey.closures_may_jump);
                result
            }
            Op::Fail(ref message) => {
                self.at(node);
                self.fail(message);
                self.code.builder.constant(node.ty.initial())
            }
            _ => {
                self.statement(node);
                self.zero
            }
        }
    }

    fn statement(&mut self, node: &Node) {
        match node.op {
            Op::Declare(variable) | Op::Assign(variable) => {
                let from = self.parts(node)[0];
                let instr = match (&node.op, self.place(variable)) {
                    (Op::Declare(_), Place::Cell(to)) => Instr::NewCell { to, content: from },
                    (_, to) => Instr::Set { to, from },
                };
                self.code.emit(instr);
            }
            Op::Replace(array) => {
                let (parts, array) = (self.parts(node), self.place(array));
                self.code.emit(Instr::Update {
                    result: None,
                    array,
                    form: Form::At,
                    address: [parts[0]].into(),
                    part: parts[1],
                });
            }
            Op::ForAll(variable) => self.for_all(variable, node),
            Op::Return => {
                let value = self.parts(node)[0];
                self.code.emit(Instr::Return { value });
            }
            _ => self.control(node),
        }
    }

    fn conditional(&mut self, node: &Node) -> Operand {
        let result = (node.ty != Type::Void).then(|| self.result(node));
        let test = self.node(&node.parts[0]);
        self.at(&node.parts[0]);
        let (otherwise, done) = (self.code.unless(test), self.code.builder.label());
        for (branch, next) in node.parts[1..].iter().zip([otherwise, done]) {
            let from = self.node(branch);
            if let Some(result) = result {
                self.code.emit(Instr::Set { to: result.into(), from });
            }
            if next != done {
                self.code.jump(done);
            }
            self.code.bind(next);
        }
        result.map_or(self.zero, Operand::from)
    }

    fn fail(&mut self, message: &str) {
        let message = self.code.builder.constant(Value::phrase(message));
        let value = self.compute(&output::FAULT, &[message], Type::Void);
        self.code.emit(Instr::Return { value });
    }
}

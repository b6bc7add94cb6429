//! How front ends make functions.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use foldhash::HashSet;
use knarr_runtime::Value;
use knarr_runtime::primitives::{Native, with_native};

use super::tidy::tidy;
use super::{
    Callee, Declared, Definition, Field, Function, Global, Instr, Label, Operand, Place, Profile, Reg,
};
use crate::source::Span;

/// Types are guessed register by register, so each temporary should have its own.
pub struct Builder {
    name: Rc<str>,
    parameters: Vec<Reg>,
    registers: Vec<Option<Rc<str>>>,
    code: Vec<Instr>,
    spans: Vec<Span>,
    span: Span,
    labels: Vec<u32>,
    constants: Vec<Value>,
    globals: Vec<Rc<Global>>,
    callees: Vec<Rc<Definition>>,
    takes_operations: bool,
    /// See [`Function`] for these two.
    pub is_atlas: bool,
    pub ends_at_interrupt: bool,
    declared: Vec<(Place, Declared)>,
}

/// The position of `item` in `table`, to which it is added if need be.
pub fn intern<T>(table: &mut Vec<Rc<T>>, item: &Rc<T>) -> u32 {
    let known = table.iter().position(|other| Rc::ptr_eq(other, item));
    known.unwrap_or_else(|| {
        table.push(item.clone());
        table.len() - 1
    }) as u32
}

impl Builder {
    pub fn new(name: &str, span: Span) -> Self {
        Self {
            name: name.into(),
            parameters: Vec::new(),
            registers: Vec::new(),
            code: Vec::new(),
            spans: Vec::new(),
            span,
            labels: Vec::new(),
            constants: Vec::new(),
            globals: Vec::new(),
            callees: Vec::new(),
            takes_operations: false,
            is_atlas: false,
            ends_at_interrupt: false,
            declared: Vec::new(),
        }
    }

    pub fn temporary(&mut self) -> Reg {
        self.registers.push(None);
        Reg(self.registers.len() as u32 - 1)
    }

    /// Names a temporary after the variable that it turns out to hold.
    pub fn name(&mut self, register: Reg, name: &str) {
        self.registers[register.index()].get_or_insert_with(|| name.into());
    }

    /// Promises that a register or a cell has this type whenever it is read.
    pub fn declare(&mut self, place: Place, declared: Declared) {
        self.declared.push((place, declared));
    }

    /// Says which registers get the arguments, in order. It may come at any time before finishing.
    pub fn set_parameters(&mut self, parameters: Vec<Reg>) {
        self.parameters = parameters;
    }

    /// Says that a parameter, or something it holds, may be a closure made by another function.
    pub fn takes_operations(&mut self) {
        self.takes_operations = true;
    }

    pub fn constant(&mut self, value: Value) -> Operand {
        self.constants.push(value);
        Operand::Const(self.constants.len() as u32 - 1)
    }

    pub fn global(&mut self, global: &Rc<Global>) -> Place {
        Place::Global(intern(&mut self.globals, global))
    }

    pub fn callee(&mut self, definition: &Rc<Definition>) -> Callee {
        Callee(intern(&mut self.callees, definition))
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(u32::MAX);
        Label(self.labels.len() as u32 - 1)
    }

    /// Puts the label at the next instruction.
    pub fn bind(&mut self, label: Label) {
        self.labels[label.index()] = self.code.len() as u32;
    }

    /// Starts a loop, and gives the label that its last instruction jumps back to.
    pub fn begin_loop(&mut self) -> Label {
        let head = self.label();
        self.bind(head);
        self.emit(Instr::Loop);
        head
    }

    /// Sets the text that the following instructions come from.
    pub fn at(&mut self, span: Span) {
        self.span = span;
    }

    pub fn emit(&mut self, instr: Instr) {
        self.code.push(instr);
        self.spans.push(self.span.clone());
    }

    /// Every path must end in a `Return`.
    pub fn finish(mut self) -> Function {
        let (mut order, parameters) = (self.parameters.clone(), HashSet::from_iter(&self.parameters));
        order.extend((0..self.registers.len() as u32).map(Reg).filter(|other| !parameters.contains(other)));
        let mut renamed = vec![Reg(0); order.len()];
        order.iter().zip(0..).for_each(|(old, new)| renamed[old.index()] = Reg(new));
        for instr in &mut self.code {
            instr.visit(|field| match field {
                Field::Label(label) => *label = Label(self.labels[label.index()]),
                other => other.rename(|register| renamed[register.index()]),
            });
        }
        tidy(&mut self.code, &mut self.spans);
        let function = Function {
            name: self.name,
            parameters: self.parameters.len(),
            profile: Profile::expecting(order.iter().map(|_| Cell::default()).collect()),
            registers: order.iter().map(|old| self.registers[old.index()].take()).collect(),
            declared: (self.declared.into_iter())
                .map(|(place, declared)| (place.renamed(|register| renamed[register.index()]), declared))
                .collect(),
            code: self.code,
            spans: self.spans,
            constants: self.constants,
            globals: self.globals,
            callees: self.callees,
            takes_operations: self.takes_operations,
            takes_unknown_arrays: false,
            is_atlas: self.is_atlas,
            ends_at_interrupt: self.ends_at_interrupt,
            attachment: OnceCell::new(),
            liveness: OnceCell::new(),
        }
        .verified_after("lowering");
        super::moves::run(&function).map_or(function, |(moved, _)| moved)
    }

    /// Finishes the body of a `Map`. The code so far returns the item at `position`, and leaves
    /// its parameters, the captures, as they are.
    ///
    /// The function takes the captures and then two positions, and lists the items between those.
    pub fn finish_map(self, position: Reg) -> Function {
        self.finish_repeating(position, |_, _| {}, |_| {})
    }

    /// Like [`Builder::finish_map`], where the code reads the position as a `row` and a `column`
    /// in a table. One of the captures, `columns`, is the table's width.
    pub fn finish_table_map(mut self, row: Reg, column: Reg, columns: Reg) -> Function {
        let position = self.temporary();
        let binary = |to: Reg, native, left: Reg, right| Instr::Binary {
            to: to.into(),
            primitive: with_native(native),
            left: left.into(),
            right,
        };
        let start = |this: &mut Self, first: Reg| {
            let one = this.constant(Value::int(1));
            this.emit(binary(row, Native::Quotient, first, columns.into()));
            this.emit(binary(column, Native::Modulo, first, columns.into()));
            this.emit(binary(column, Native::Subtract, column, one));
        };
        let advance = |this: &mut Self| {
            let (wrap, ready) = (this.label(), this.label());
            let (zero, one) = (this.constant(Value::int(0)), this.constant(Value::int(1)));
            this.emit(Instr::Next { index: column, end: columns, done: wrap });
            this.emit(Instr::Jump { to: ready });
            this.bind(wrap);
            this.emit(Instr::Set { to: column.into(), from: zero });
            this.emit(binary(row, Native::Add, row, one));
            this.bind(ready);
        };
        self.finish_repeating(position, start, advance)
    }

    fn finish_repeating(
        mut self,
        position: Reg,
        start: impl FnOnce(&mut Self, Reg),
        advance: impl FnOnce(&mut Self),
    ) -> Function {
        let (body, spans) = (std::mem::take(&mut self.code), std::mem::take(&mut self.spans));
        let body_labels = self.labels.clone();
        let [first, end, expected, list, item] = std::array::from_fn(|_| self.temporary());
        self.parameters.extend([first, end]);
        let (one, null) = (self.constant(Value::int(1)), self.constant(Value::null()));
        let primitive = with_native(Native::Subtract);
        self.emit(Instr::Binary { to: expected.into(), primitive, left: end.into(), right: first.into() });
        self.emit(Instr::Binary { to: position.into(), primitive, left: first.into(), right: one });
        self.emit(Instr::Set { to: list.into(), from: null });
        start(&mut self, first);

        let (collect, done) = (self.label(), self.label());
        let head = self.begin_loop();
        self.emit(Instr::Next { index: position, end, done });
        advance(&mut self);
        let mut moved_to = Vec::with_capacity(body.len());
        for (instr, span) in body.into_iter().zip(spans) {
            moved_to.push(self.code.len() as u32);
            self.at(span);
            if let Instr::Return { value } = instr {
                self.emit(Instr::Set { to: item.into(), from: value });
                self.emit(Instr::Jump { to: collect });
            } else {
                self.emit(instr);
            }
        }
        for (label, old) in body_labels.into_iter().enumerate() {
            self.labels[label] = moved_to.get(old as usize).copied().unwrap_or(u32::MAX);
        }
        self.bind(collect);
        self.emit(Instr::Collect { list, item: item.into(), expected });
        self.emit(Instr::Jump { to: head });
        self.bind(done);
        self.emit(Instr::Return { value: list.into() });
        self.finish()
    }
}

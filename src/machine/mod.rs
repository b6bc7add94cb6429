//! The machine: runs functions, in the interpreter or as machine code.

use std::any::Any;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use knarr_runtime::{Host, Outcome, Primitive, Value, fault, limits};

use crate::interpreter::{self, Frame, Pause};
use crate::ir::{Closure, Definition, Function, Instr, Operand, Reg};
use crate::source::Span;

#[derive(Default)]
pub struct Tier;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Interpret,
    /// Compile what is hot or large.
    Jit,
    /// Compile everything before its first run.
    Eager,
}

pub struct Machine {
    front_end: OnceCell<Rc<dyn Any>>,
    spare_frames: RefCell<Vec<Frame>>,
    /// Where the pending stop has been, innermost first.
    trail: RefCell<Vec<(Rc<str>, Span)>>,
}

impl Machine {
    /// A process has one machine, which lives as long as the code that it generates.
    pub fn start(_mode: Mode) -> &'static Self {
        Box::leak(Box::new(Self { front_end: OnceCell::new(), spare_frames: RefCell::default(), trail: RefCell::default() }))
    }

    /// The machine that is running a hosted primitive.
    pub fn of(host: &dyn Host) -> &Self {
        (host as &dyn Any).downcast_ref().expect("the machine is the only host")
    }

    /// Keeps a front end's state, for its own primitives to find.
    pub fn attach(&self, front_end: Rc<dyn Any>) {
        self.front_end.get_or_init(|| front_end);
    }

    pub fn attached<T: Any>(&self) -> Option<&T> {
        self.front_end.get()?.downcast_ref()
    }

    /// Replaces a definition from its next call on. While a program runs, only a primitive
    /// whose effect is `Anything` may do so.
    pub fn define(&self, definition: &Definition, function: Function) {
        definition.replace(function);
    }

    /// Runs a function that is used once, such as an action of a script.
    pub fn run(&self, function: Function, arguments: &mut [Value]) -> Outcome {
        self.call(&Definition::new(function), arguments)
    }

    /// The arguments are taken, and must be as many as the parameters.
    pub fn call(&self, definition: &Definition, arguments: &mut [Value]) -> Outcome {
        let mut frame = self.new_frame();
        frame.registers.extend(arguments.iter_mut().map(std::mem::take));
        self.enter(definition.function(), frame)
    }

    pub fn apply_closure(&self, closure: &Value, arguments: &mut [Value]) -> Outcome {
        let Some(closure) = closure.as_object::<Closure>() else { return Ok(fault!("?not an operation")) };
        let mut frame = self.new_frame();
        frame.registers.extend(closure.captures.iter().cloned().chain(arguments.iter_mut().map(std::mem::take)));
        self.enter(closure.definition.function(), frame)
    }

    /// The functions that the last stop left, innermost first, each with the place it had reached.
    /// Inlined calls have no entry, and only the innermost hundred are kept.
    /// Whoever ends a stop takes the trail.
    pub fn take_trail(&self) -> Vec<(Rc<str>, Span)> {
        self.trail.take()
    }

    /// The lines that `--stats` prints.
    pub fn statistics(&self) -> String {
        String::new()
    }

    pub(crate) fn new_frame(&self) -> Frame {
        self.spare_frames.borrow_mut().pop().unwrap_or_default()
    }

    pub(crate) fn map(&self, body: &Definition, captures: &mut [Value], length: usize) -> Outcome {
        let mut frame = self.new_frame();
        frame.registers.extend(captures.iter_mut().map(std::mem::take).chain([Value::int(0), length.into()]));
        self.enter(body.function(), frame)
    }

    pub(crate) fn warm(&self, _function: &Function, _heat: u32) -> bool {
        false
    }

    pub(crate) fn warm_by_items(&self, _function: &Function, _items: usize) -> bool {
        false
    }

    /// Runs a call whose frame holds just the arguments.
    pub(crate) fn enter(&self, function: Rc<Function>, mut frame: Frame) -> Outcome {
        if limits::watch().tripped() {
            return Err(limits::trip_reason());
        }
        frame.registers.resize_with(function.registers.len(), Value::default);
        let outcome = limits::contain(|| {
            loop {
                if let Pause::Returned(value) = interpreter::run(self, &function, &mut frame, true)? {
                    return Ok(value);
                }
            }
        });
        if outcome.is_err() && self.trail.borrow().len() < 100 {
            self.trail.borrow_mut().push((function.name.clone(), function.spans[frame.pc].clone()));
        }
        frame.registers.clear();
        frame.pc = 0;
        self.spare_frames.borrow_mut().push(frame);
        outcome
    }
}

impl Host for Machine {
    fn apply(&self, operation: &Value, argument: Value) -> Outcome {
        self.apply_closure(operation, &mut [argument])
    }

    fn primitive_of(&self, operation: &Value) -> Option<&'static Primitive> {
        let function = operation.as_object::<Closure>()?.definition.function();
        match function.code[..] {
            [Instr::Unary { to, primitive, argument: Operand::Take(Reg(0)) }, Instr::Return { value }]
                if function.parameters == 1 && value.place() == Some(to) =>
            {
                Some(primitive)
            }
            _ => None,
        }
    }
}

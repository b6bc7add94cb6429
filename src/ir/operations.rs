//! Compiling transformers for their operations.
//!
//! Where a call passes closures whose code is known, it goes instead to a copy of the callee that takes
//! their captures, and in which applying them is a plain call. A recursive transformer finds its own copy.

use std::rc::Rc;

use foldhash::HashMap;
use knarr_runtime::Value;
use knarr_runtime::primitives::{Native, Role};

use super::liveness::reads_and_writes;
use super::rewrite::Rewrite;
use super::{Callee, Closure, Definition, Field, Function, Instr, Operand, Place, Reg, intern};

/// A recursion may wrap its operations anew at each level. These bound the copies that it leads to.
const MOST_PARTS: usize = 40;
const MOST_COPIES: usize = 32;

/// What a register holds: a value in another register, or a closure of such things.
#[derive(Clone)]
pub enum Known {
    Value(Reg),
    Closure(Rc<Definition>, Vec<Known>),
}

impl Known {
    fn values(&self, values: &mut Vec<Operand>) {
        match self {
            Self::Value(register) => values.push((*register).into()),
            Self::Closure(_, captures) => captures.iter().for_each(|capture| capture.values(values)),
        }
    }

    /// All but its registers, as numbers.
    fn describe(&self, key: &mut Vec<usize>) {
        match self {
            Self::Value(_) => key.push(0),
            Self::Closure(definition, captures) => {
                key.extend([Rc::as_ptr(definition).addr(), captures.len()]);
                captures.iter().for_each(|capture| capture.describe(key));
            }
        }
    }

    fn renamed(&self, fresh: &mut impl FnMut() -> Reg) -> Self {
        match self {
            Self::Value(_) => Self::Value(fresh()),
            Self::Closure(definition, captures) => {
                Self::Closure(definition.clone(), captures.iter().map(|it| it.renamed(fresh)).collect())
            }
        }
    }

    /// Fills its registers from the value that it stands for.
    pub fn spread(&self, value: &Value, registers: &mut [Value]) {
        match (self, value.as_object::<Closure>()) {
            (Self::Value(register), _) => registers[register.index()] = value.clone(),
            (Self::Closure(_, captures), Some(closure)) => captures
                .iter()
                .zip(&closure.captures)
                .for_each(|(known, value)| known.spread(value, registers)),
            (Self::Closure(..), None) => {}
        }
    }
}

pub struct Specialised {
    /// It keeps the original's registers, and adds more.
    pub function: Function,
    pub positions: Vec<usize>,
    /// The original's registers that hold known closures.
    pub closures: Vec<(Reg, Known)>,
    /// They may call one another, so whoever owns them must break the cycles.
    pub copies: Vec<Rc<Definition>>,
}

/// `None` if the function makes no closure. No definition may be replaced while the result runs.
pub fn specialise(function: &Function) -> Option<Specialised> {
    function.code.iter().any(|instr| matches!(instr, Instr::Closure { .. })).then_some(())?;
    let mut family = Family::default();
    let (function, positions, closures) = Copier::new(function, &mut family).run(None);
    let mut made = Vec::new();
    while let Some((copy, original, arguments)) = family.pending.pop() {
        made.push((copy, Copier::new(&original, &mut family).run(Some(&arguments)).0));
    }
    let define = |(definition, mut function): (Rc<Definition>, Function)| {
        function.takes_operations = family.has_unknown_closures;
        definition.replace(function);
        definition
    };
    Some(Specialised { function, positions, closures, copies: made.into_iter().map(define).collect() })
}

#[derive(Default)]
struct Family {
    copies: HashMap<Vec<usize>, Rc<Definition>>,
    /// The copies that have yet to get their code, each with its original and its arguments.
    pending: Vec<(Rc<Definition>, Rc<Function>, Vec<Known>)>,
    /// Whether a copy may still be given a closure that it cannot know.
    has_unknown_closures: bool,
}

struct Copier<'a> {
    source: &'a Function,
    family: &'a mut Family,
    rewrite: Rewrite<'a>,
    /// For each register, how often it is written. A parameter has been once.
    writes: Vec<usize>,
    known: Vec<(Reg, Known)>,
    is_copy: bool,
}

impl<'a> Copier<'a> {
    fn new(source: &'a Function, family: &'a mut Family) -> Self {
        let mut writes: Vec<usize> =
            (0..source.registers.len()).map(|it| usize::from(it < source.parameters)).collect();
        source.code.iter().flat_map(|instr| reads_and_writes(instr).1).for_each(|it| writes[it.index()] += 1);
        Self { source, family, rewrite: Rewrite::of(source), writes, known: Vec::new(), is_copy: false }
    }

    fn run(mut self, arguments: Option<&[Known]>) -> (Function, Vec<usize>, Vec<(Reg, Known)>) {
        self.is_copy = arguments.is_some();
        let mut parameters = Vec::new();
        for (argument, register) in arguments.unwrap_or_default().iter().zip((0..).map(Reg)) {
            if let Known::Value(_) = argument {
                parameters.push(register);
            } else {
                let known = argument.renamed(&mut || *parameters.push_mut(self.rewrite.temporary(None)));
                self.hold(register, known);
            }
        }
        let (source, mut parts) = (self.source, None);
        for (pc, instr) in source.code.iter().enumerate() {
            self.rewrite.advance();
            match (instr, parts.take()) {
                (Instr::Unpack { to, .. }, Some(parts)) => {
                    to.iter().zip::<Vec<Known>>(parts).for_each(|(&to, part)| self.hold(to, part))
                }
                _ if let Some(known) = self.parts_at(pc) => parts = Some(known),
                _ => self.copy(instr),
            }
        }
        let (mut function, positions) = self.rewrite.finish();
        if self.is_copy {
            function.take_as_parameters(&parameters);
            function.profile.has_run.set(source.profile.has_run.get());
        }
        function.drop_idle_closures();
        (function.verified_after("specialising operations"), positions, self.known)
    }

    fn closure_in(&self, operand: Operand) -> Option<Known> {
        self.known
            .iter()
            .find(|(register, _)| operand.place() == Some((*register).into()))
            .map(|(_, known)| known.clone())
    }

    /// Puts a closure in a register. Unless something needs it whole, that will be idle.
    fn hold(&mut self, register: Reg, known: Known) {
        self.make(register, &known);
        let mut key = Vec::new();
        known.describe(&mut key);
        if self.writes[register.index()] == 1 && key.len() <= MOST_PARTS {
            self.known.push((register, known));
        } else {
            self.family.has_unknown_closures = true;
        }
    }

    fn make(&mut self, to: Reg, known: &Known) {
        let Known::Closure(definition, captures) = known else { unreachable!("a value has its register") };
        let captures = captures.iter().map(|capture| self.whole(capture)).collect();
        let callee = Callee(intern(&mut self.rewrite.out.callees, definition));
        self.rewrite.emit(Instr::Closure { to: to.into(), callee, captures });
    }

    fn whole(&mut self, known: &Known) -> Operand {
        if let Known::Value(register) = *known {
            return register.into();
        }
        let register = self.rewrite.temporary(None);
        self.make(register, known);
        register.into()
    }

    /// An operand as it is now, which is kept in a register of its own unless it is a known closure.
    fn capture(&mut self, from: Operand) -> Known {
        self.closure_in(from).unwrap_or_else(|| {
            let copy = self.rewrite.temporary(from.register());
            self.rewrite.emit(Instr::Set { to: copy.into(), from });
            Known::Value(copy)
        })
    }

    /// The operations of a known atlas, where they are listed only to be unpacked.
    fn parts_at(&self, pc: usize) -> Option<Vec<Known>> {
        let [
            Instr::Hosted { to, primitive, arguments },
            Instr::Unpack { to: all, from: Operand::Take(from), .. },
            ..,
        ] = &self.source.code[pc..]
        else {
            return None;
        };
        let Known::Closure(definition, parts) = self.closure_in(*arguments.first()?)? else { return None };
        let is_known = |part: &Known| matches!(part, Known::Closure(..));
        let suits =
            primitive.native == Some(Native::Parts) && *to == Place::Reg(*from) && all.len() == parts.len();
        (suits && definition.function().is_atlas && parts.iter().all(is_known)).then_some(parts)
    }

    /// The callee and the arguments for a call that passes these things, and then these operands.
    fn call(
        &mut self,
        definition: &Rc<Definition>,
        first: Vec<Known>,
        rest: &[Operand],
    ) -> (Callee, Box<[Operand]>) {
        let (function, mut arguments, mut all) = (definition.function(), Vec::new(), first.clone());
        all.extend(rest.iter().map(|&operand| self.closure_in(operand).unwrap_or(Known::Value(Reg(0)))));
        // The body of a `Map` is also given two positions.
        all.resize(function.parameters, Known::Value(Reg(0)));
        let mut key = vec![Rc::as_ptr(definition).addr()];
        all.iter().for_each(|known| known.describe(&mut key));
        let has_room = self.family.copies.len() < MOST_COPIES || self.family.copies.contains_key(&key);
        if !(has_room && all.iter().any(|it| matches!(it, Known::Closure(..)))) {
            self.family.has_unknown_closures |= self.is_copy && function.takes_operations;
            for known in first {
                arguments.push(self.whole(&known));
            }
            return (
                Callee(intern(&mut self.rewrite.out.callees, definition)),
                arguments.into_iter().chain(rest.iter().copied()).collect(),
            );
        }
        first.iter().for_each(|known| known.values(&mut arguments));
        for &operand in rest {
            match self.closure_in(operand) {
                Some(known) => known.values(&mut arguments),
                None => arguments.push(operand),
            }
        }
        let copy = self.family.copies.entry(key).or_insert_with(|| {
            let copy = Definition::new(function.without_code());
            self.family.pending.push((copy.clone(), function, all));
            copy
        });
        (Callee(intern(&mut self.rewrite.out.callees, copy)), arguments.into())
    }

    fn copy(&mut self, instr: &Instr) {
        let (source, mut instr) = (self.source, instr.clone());
        let definition = |callee: Callee| &source.callees[callee.0 as usize];
        match &mut instr {
            &mut Instr::Closure { to: Place::Reg(to), callee, ref captures } => {
                let captures = captures.iter().map(|&capture| self.capture(capture)).collect();
                return self.hold(to, Known::Closure(definition(callee).clone(), captures));
            }
            &mut Instr::Set { to: Place::Reg(to), from } if let Some(known) = self.closure_in(from) => {
                return self.hold(to, known);
            }
            &mut Instr::Apply { to, closure, ref arguments }
                if let Some(Known::Closure(code, captures)) = self.closure_in(closure) =>
            {
                let (callee, arguments) = self.call(&code, captures, arguments);
                instr = Instr::Call { to, callee, arguments };
            }
            Instr::Call { callee, arguments, .. } | Instr::Map { body: callee, captures: arguments, .. } => {
                (*callee, *arguments) = self.call(definition(*callee), Vec::new(), arguments);
            }
            Instr::Apply { .. } => self.family.has_unknown_closures |= self.is_copy,
            Instr::Closure { .. } => self.family.has_unknown_closures = true,
            Instr::Hosted { primitive, arguments, .. } => {
                let operations = if primitive.role == Role::Transformer { primitive.operations } else { 0 };
                let is_unknown = arguments.iter().take(operations).any(|&it| self.closure_in(it).is_none());
                self.family.has_unknown_closures |= is_unknown || primitive.native == Some(Native::Parts);
            }
            _ => {}
        }
        self.rewrite.emit(instr);
    }
}

impl Function {
    /// Makes these registers the first, and the parameters.
    fn take_as_parameters(&mut self, parameters: &[Reg]) {
        let others = (0..self.registers.len() as u32).map(Reg).filter(|it| !parameters.contains(it));
        let order: Vec<Reg> = parameters.iter().copied().chain(others).collect();
        let mut renamed = order.clone();
        order.iter().zip(0..).for_each(|(old, new)| renamed[old.index()] = Reg(new));
        let rename = |register: Reg| renamed[register.index()];
        self.code.iter_mut().for_each(|instr| instr.visit(|field| field.rename(rename)));
        self.declared =
            self.declared.iter().map(|(place, &declared)| (place.renamed(rename), declared)).collect();
        self.registers = order.iter().map(|old| self.registers[old.index()].clone()).collect();
        self.profile.seen = order.iter().map(|old| self.profile.seen[old.index()].clone()).collect();
        self.parameters = parameters.len();
    }

    /// With them go the callees that nothing else names, and so their effects.
    fn drop_idle_closures(&mut self) {
        let (liveness, mut callees) = (super::Liveness::of(&self.code), Vec::new());
        for (pc, instr) in self.code.iter_mut().enumerate() {
            if matches!(instr, Instr::Closure { .. }) && liveness.is_idle(pc, instr) {
                *instr = Instr::Clear { first: Reg(0), count: 0 };
            }
            instr.visit(|field| {
                if let Field::Callee(callee) = field {
                    callee.0 = intern(&mut callees, &self.callees[callee.0 as usize]);
                }
            });
        }
        self.callees = callees;
    }
}

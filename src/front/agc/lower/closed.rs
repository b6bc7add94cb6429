//! The form in which a loop or a function, with all that it calls, makes no context.
//!
//! Its own variables are registers, and those of its surroundings are globals. A call goes
//! straight to the function that its name holds on entry. This form is declined for whatever
//! could tell the difference, and for whatever must be an error, which the open form then reports.

use std::rc::Rc;

use foldhash::HashMap;
use knarr_runtime::Value;

use super::flow::Made;
use super::{Declined, Lowered, Lowerer, Scoping, operators};
use crate::front::agc::running::survey::{Answer, Holds, Question, Same, Survey};
use crate::front::agc::running::{Lowering, Shared, Wanted};
use crate::front::agc::syntax::tree::{Kind, Lambda, Loop, Name, Node, Operator, Start, Turns, Variable};
use crate::front::agc::values::Named;
use crate::ir::{Builder, Definition, Function, Global, Instr, Operand, Place, Reg};
use crate::source::Span;
use crate::vm::Machine;

/// The name of a loop in closed form.
pub const LOOP: &str = "a loop";
/// Checking the answers must not cost much more than the code gains.
const MOST_QUESTIONS: usize = 200;

/// What is common to the functions that are lowered together.
struct Region {
    machine: Rc<Machine>,
    survey: Survey,
    questions: Vec<Question>,
    shared: Vec<Shared>,
    /// The variables that are taken to go on holding the kind of value that they hold on entry.
    steady: Vec<usize>,
    /// The names in `c.name`, and whether they are written.
    members: Vec<(Name, bool)>,
    callees: Vec<((Same, usize, Wanted), Rc<Definition>)>,
}

struct Closed<'a> {
    region: &'a mut Region,
    /// The survey's number for the context around this code.
    around: usize,
    /// The variables of each context that the code would have made, outermost first.
    contexts: Vec<HashMap<Name, Reg>>,
    /// How many of those lie outside the innermost loop.
    outside_loop: usize,
}

/// It takes the loop's bounds or list, and gives the runtime's true unless a `:=` returns.
pub fn of_loop(machine: &Machine, repeated: &Loop, here: &Value) -> Lowering {
    Region::lower(machine, here, |region| {
        let mut this = region.lowerer(LOOP, &repeated.span, 0, Wanted::Value);
        let count =
            if matches!(repeated.turns, Turns::While(_)) { 0 } else { repeated.turns.operands().len() };
        let parameters: Vec<Reg> = (0..count).map(|_| this.out.temporary()).collect();
        this.turns(repeated, &Vec::from_iter(parameters.iter().map(|&it| it.into())))?;
        this.out.set_parameters(parameters);
        let finished = this.out.constant(Value::bool(true));
        Ok(this.finish(finished))
    })
}

pub fn of_function(machine: &Machine, lambda: &Lambda, home: &Value, wanted: Wanted) -> Lowering {
    Region::lower(machine, home, |region| region.function("function", lambda, 0, wanted))
}

impl Region {
    fn lower(
        machine: &Machine,
        around: &Value,
        lower: impl FnOnce(&mut Self) -> Lowered<Function>,
    ) -> Lowering {
        let mut region = Self {
            machine: machine.handle(),
            survey: Survey::new(around),
            questions: Vec::new(),
            shared: Vec::new(),
            steady: Vec::new(),
            members: Vec::new(),
            callees: Vec::new(),
        };
        let code = lower(&mut region).ok().filter(|_| region.keeps_its_answers());
        Lowering { questions: region.questions, shared: region.shared, code }
    }

    /// Whether the code leaves true all that it relies on, and never looks for a variable that is away.
    fn keeps_its_answers(&self) -> bool {
        let written = || self.shared.iter().filter(|shared| shared.written);
        let clashes = |&(name, writes): &(Name, bool)| match writes {
            true => self.questions.iter().any(|question| question.name == name),
            false => written().any(|shared| name.is(&shared.global.name)),
        };
        !written().any(|shared| self.steady.contains(&shared.number)) && !self.members.iter().any(clashes)
    }

    fn lowerer(&mut self, name: &str, span: &Span, around: usize, result: Wanted) -> Lowerer<Closed<'_>> {
        let closed = Closed { region: self, around, contexts: Vec::new(), outside_loop: 0 };
        Lowerer::new(Builder::new(name, span.clone()), closed, result)
    }

    fn function(&mut self, name: &str, lambda: &Lambda, home: usize, wanted: Wanted) -> Lowered<Function> {
        let mut this = self.lowerer(name, &lambda.span, home, wanted);
        this.scoping.contexts.push(HashMap::default());
        let parameters = lambda.parameters.iter().map(|&name| this.make(0, name, false)).collect();
        this.out.set_parameters(parameters);
        let value = this.body(&lambda.body, wanted)?;
        Ok(this.finish(value))
    }

    fn callee(&mut self, name: Name, key: (Same, usize, Wanted)) -> Lowered<Rc<Definition>> {
        if let Some((_, known)) = self.callees.iter().find(|(other, _)| *other == key) {
            return Ok(known.clone());
        }
        let (lambda, home, wanted) = (key.0.lambda(), key.1, key.2);
        // A recursive call needs the definition before there is code for it.
        let blank = self.lowerer("", &lambda.span, home, wanted);
        let nothing = blank.named(Named::Void);
        let definition = Definition::new(blank.finish(nothing));
        self.callees.push((key, definition.clone()));
        let function = self.function(&name.to_string(), &lambda, home, wanted)?;
        self.machine.define(&definition, function);
        Ok(definition)
    }

    fn ask(&mut self, context: usize, name: Name) -> Lowered<Answer> {
        if let Some(asked) = self.questions.iter().find(|it| it.context == context && it.name == name) {
            return Ok(asked.answer.clone());
        }
        let answer = self.survey.ask(context, name);
        self.questions.push(Question { context, name, answer: answer.clone() });
        if self.questions.len() > MOST_QUESTIONS { Err(Declined) } else { Ok(answer) }
    }

    fn share(&mut self, number: usize, name: Name, writes: bool) -> Rc<Global> {
        let place = self.shared.iter().position(|shared| shared.number == number).unwrap_or_else(|| {
            let global = Global::new(&name.to_string(), Shared::vacant());
            self.shared.push(Shared { number, global, written: false });
            self.shared.len() - 1
        });
        self.shared[place].written |= writes;
        self.shared[place].global.clone()
    }
}

/// Where a search for a name ends.
enum Meaning {
    Register(Reg, Made),
    Around {
        number: usize,
        constant: bool,
        holds: Holds,
    },
    /// It is found nowhere. Or, if `perhaps`, only in the starting context, and there only on some paths.
    Unmade {
        perhaps: bool,
    },
}

impl Lowerer<Closed<'_>> {
    /// How many of the code's own contexts a search covers.
    fn reach(&self, start: Start) -> Lowered<usize> {
        match start {
            Start::Here => Ok(self.scoping.contexts.len()),
            Start::Above => self.scoping.contexts.len().checked_sub(1).ok_or(Declined),
            Start::Caller => Err(Declined),
        }
    }

    fn meaning(&mut self, Variable { start, exact, name }: Variable) -> Lowered<Meaning> {
        let (reach, mut perhaps) = (self.reach(start)?, false);
        for (distance, context) in self.scoping.contexts[..reach].iter().rev().enumerate() {
            match context.get(&name).and_then(|&register| Some((register, *self.flow.made.get(&register)?))) {
                Some((register, made)) if made.on_every_path && !perhaps => {
                    return Ok(Meaning::Register(register, made));
                }
                Some((_, made)) if distance == 0 && !made.constant => perhaps = true,
                Some(_) => return Err(Declined),
                None => {}
            }
            if exact {
                return Ok(Meaning::Unmade { perhaps });
            }
        }
        match self.scoping.region.ask(self.scoping.around, name)? {
            Answer::Nothing if !exact => Ok(Meaning::Unmade { perhaps }),
            Answer::Variable { number, constant, holds } if !exact && !perhaps => {
                Ok(Meaning::Around { number, constant, holds })
            }
            _ => Err(Declined),
        }
    }

    /// Makes a variable in one of the code's own contexts.
    fn make(&mut self, context: usize, name: Name, constant: bool) -> Reg {
        let register = *self.scoping.contexts[context].entry(name).or_insert_with(|| {
            let register = self.out.temporary();
            self.out.name(register, &name.to_string());
            register
        });
        self.flow.made.insert(register, Made { on_every_path: true, constant });
        register
    }

    /// What a variable of the surroundings holds, which the code must then not change.
    fn steady(&mut self, node: &Node) -> Lowered<Holds> {
        let Kind::Variable(variable) = node.kind else { return Err(Declined) };
        let Meaning::Around { number, holds, .. } = self.meaning(variable)? else { return Err(Declined) };
        self.scoping.region.steady.push(number);
        Ok(holds)
    }
}

impl Scoping for Closed<'_> {
    fn read(this: &mut Lowerer<Self>, variable: Variable, _: &Span) -> Lowered {
        Ok(match this.meaning(variable)? {
            Meaning::Register(register, _) => register.into(),
            Meaning::Around { holds: Holds::Named(named), .. } => this.named(named),
            Meaning::Around { number, .. } => {
                this.out.global(&this.scoping.region.share(number, variable.name, false)).into()
            }
            Meaning::Unmade { perhaps: false } => this.named(Named::Undef),
            Meaning::Unmade { perhaps: true } => return Err(Declined),
        })
    }

    fn write(
        this: &mut Lowerer<Self>,
        variable: Variable,
        value: Operand,
        constant: bool,
        _: &Span,
    ) -> Lowered<()> {
        let reach = this.reach(variable.start)?;
        let place: Place = match this.meaning(variable)? {
            Meaning::Register(register, made) if !made.constant && !constant => register.into(),
            Meaning::Around { number, constant: false, .. } if !constant => {
                this.out.global(&this.scoping.region.share(number, variable.name, true))
            }
            // One made outside the loop would change what names mean in the loop's next turn.
            Meaning::Unmade { .. } if reach > this.scoping.outside_loop => {
                this.make(reach - 1, variable.name, constant).into()
            }
            _ => return Err(Declined),
        };
        this.set(place, value);
        Ok(())
    }

    fn use_member(&mut self, name: Name, writes: bool) {
        self.region.members.push((name, writes));
    }

    fn enter(this: &mut Lowerer<Self>, variable: Option<(Name, Operand)>, _: &Span) {
        this.scoping.contexts.push(HashMap::default());
        if let Some((name, value)) = variable {
            let register = this.make(this.scoping.contexts.len() - 1, name, false);
            this.set(register, value);
        }
    }

    fn leave(this: &mut Lowerer<Self>) {
        for (_, register) in this.scoping.contexts.pop().into_iter().flatten() {
            this.flow.made.remove(&register);
        }
    }

    fn context(_: &mut Lowerer<Self>) -> Lowered {
        Err(Declined)
    }

    fn call(
        this: &mut Lowerer<Self>,
        callee: &Node,
        arguments: &[Node],
        wanted: Wanted,
        span: &Span,
    ) -> Lowered {
        let (routine, home) = match this.steady(callee)? {
            Holds::Print => return this.apply_to(&operators::PRINT, &Vec::from_iter(arguments), span),
            Holds::Println => return this.apply_to(&operators::PRINTLN, &Vec::from_iter(arguments), span),
            Holds::Closure(routine, home) if arguments.len() <= routine.lambda().parameters.len() => {
                (routine, home)
            }
            _ => return Err(Declined),
        };
        let mut arguments = this.values(arguments)?;
        arguments.resize(routine.lambda().parameters.len(), this.named(Named::Undef));
        let definition =
            this.scoping.region.callee(callee.name().ok_or(Declined)?, (routine, home, wanted))?;
        let (result, callee) = (this.out.temporary(), this.out.callee(&definition));
        this.out.at(span.clone());
        this.out.emit(Instr::Call { to: result.into(), callee, arguments: arguments.into() });
        Ok(result.into())
    }

    fn list_for_each(this: &mut Lowerer<Self>, node: &Node) -> Lowered {
        match node.kind {
            Kind::List(_) | Kind::Binary(Operator::Join, ..) => this.value(node),
            _ if this.steady(node)? == Holds::Data => this.value(node),
            _ => Self::call(this, node, &[], Wanted::Value, &node.span),
        }
    }

    fn repeat(this: &mut Lowerer<Self>, repeated: &Rc<Loop>, operands: &[Operand]) -> Lowered<()> {
        let before = std::mem::replace(&mut this.scoping.outside_loop, this.scoping.contexts.len());
        this.turns(repeated, operands)?;
        this.scoping.outside_loop = before;
        Ok(())
    }

    fn contextual(_: &mut Lowerer<Self>, _: &Node) -> Lowered {
        Err(Declined)
    }
}

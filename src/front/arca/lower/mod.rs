//! From the tree to IR.
//!
//! An expression is lowered for its *value*, or as a *term* for the sheet. Values are taken apart
//! as far as their weights are known: an integer is two words, a modulus and a number, and a short
//! vector is a few more. So operators become arithmetic that the compiler keeps in registers, and
//! a check of weights that are constants is made here, before anything runs.

mod assignments;
mod colours;
mod exports;
mod homes;
mod integers;
mod operators;
mod statements;
mod terms;
mod values;
mod vectors;
mod weights;
mod words;

use std::rc::Rc;

use crate::front::arca::cayley::Refusal;
use foldhash::HashMap;
use knarr_runtime::fault;

use self::homes::Home;
use self::operators::Lowered;
use self::values::Val;
use self::words::Word;
use super::gallery::Gallery;
use super::sheet::Sheet;
use super::syntax::Checked;
use super::syntax::tree::{Abstraction, Action, Expr, Statement};
use crate::ir::{Builder, Definition, Function, Global, Instr, Label};
use crate::source::{Diagnostic, Span};

/// Statements with no loop run once, so several share a function.
const STATEMENTS_IN_AN_ACTION: usize = 32;

/// What lasts from one lowered text to the next.
pub struct Program {
    pub sheet: Rc<Sheet>,
    pub gallery: Rc<Gallery>,
    /// By the variable's id, as are the operators by that of their result.
    homes: HashMap<usize, Rc<Home>>,
    operators: HashMap<usize, Rc<Lowered>>,
    /// The bodies for formal evaluation, by operator and by which arguments are abstract.
    formal_bodies: HashMap<(usize, Vec<Abstraction>), Rc<Definition>>,
    /// Formulae of one form share a function.
    formulae: HashMap<terms::Form, Rc<Definition>>,
    /// The statements outside operators, and the number of the one that is running.
    statements: Vec<Span>,
    running: Rc<Global>,
    /// The operator whose body is being lowered.
    defining: Option<usize>,
    /// The first check of weights that is sure to fail, and the operators that lead to it.
    flaw: Option<Diagnostic>,
    flawed: Vec<usize>,
}

/// One function in the making.
struct Lowering<'a> {
    program: &'a mut Program,
    code: Builder,
    /// The text being lowered.
    span: Span,
    /// The variables that belong to this function, and an operator's copies of the global ones.
    homes: HashMap<usize, Rc<Home>>,
    /// In a formula, the expressions whose values are its parameters.
    given: HashMap<*const Expr, Val>,
    formal: Option<Formal>,
    /// Indices whose places are at hand: each a value, its modulus and the place.
    places: Vec<[Word; 3]>,
    /// Whether a check that always fails is an error before the run. In a formula it is not.
    foresees: bool,
    /// The checks that have yet to get the code for their failure.
    failures: Vec<(Label, Span, Refusal, [Word; 2])>,
}

/// For a body that runs with formulae as arguments.
struct Formal {
    /// The variables that may come to hold formulae.
    abstractions: HashMap<usize, Abstraction>,
    /// Where the run ends if it needs the value of one.
    give_up: Label,
}

/// A message with the place of a fault, which always names the first line of its statement.
pub fn located(message: String, statement: &Span, fault: Option<&Span>) -> Diagnostic {
    let fault = fault.filter(|fault| Rc::ptr_eq(&fault.source, &statement.source));
    match fault {
        Some(fault) if fault.line() == statement.line() => Diagnostic::new(message, Some(fault.clone())),
        _ => {
            let first_line = statement.bytes().iter().take_while(|&&byte| byte != b'\n').count();
            let start = statement.start as usize;
            let related = fault.map(|fault| (fault.clone(), "it happens here".into()));
            Diagnostic {
                related,
                ..Diagnostic::new(message, Some(statement.moved(start, start + first_line)))
            }
        }
    }
}

impl Program {
    pub fn new(gallery: Gallery) -> Self {
        Self {
            sheet: Rc::default(),
            gallery: Rc::new(gallery),
            homes: HashMap::default(),
            operators: HashMap::default(),
            formal_bodies: HashMap::default(),
            formulae: HashMap::default(),
            statements: Vec::new(),
            running: Global::new("statement", fault!("?unset")),
            defining: None,
            flaw: None,
            flawed: Vec::new(),
        }
    }

    /// The actions that run the statements, in order.
    pub fn lower(&mut self, statements: &[Statement]) -> Checked<Vec<Function>> {
        let is_simple =
            |it: &Statement| !matches!(it.action, Action::If(_) | Action::While(..) | Action::With { .. });
        let runs = statements.chunk_by(|one, next| is_simple(one) && is_simple(next));
        let actions = runs.flat_map(|run| run.chunks(STATEMENTS_IN_AN_ACTION)).map(|group| {
            let mut action = Lowering::new(self, "action", &group[0].span);
            action.statements(group);
            action.finish(Word::Truth(true))
        });
        let actions = actions.collect();
        self.flawed.clear();
        self.flaw.take().map_or(Ok(actions), |flaw| Err(Box::new(flaw)))
    }

    /// The innermost statement outside any operator that has begun to run.
    pub fn running_statement(&self) -> Option<&Span> {
        self.statements.get(self.running.get().as_int()? as usize)
    }

    /// Whether a place is in the text of an operator.
    pub fn is_in_operator(&self, place: &Span) -> bool {
        self.operators.values().any(|operator| encloses(&operator.span, place))
    }
}

pub fn encloses(outer: &Span, inner: &Span) -> bool {
    Rc::ptr_eq(&outer.source, &inner.source) && outer.start <= inner.start && inner.end <= outer.end
}

impl<'a> Lowering<'a> {
    fn new(program: &'a mut Program, name: &str, span: &Span) -> Self {
        Self {
            program,
            code: Builder::new(name, span.clone()),
            span: span.clone(),
            homes: HashMap::default(),
            given: HashMap::default(),
            formal: None,
            places: Vec::new(),
            foresees: true,
            failures: Vec::new(),
        }
    }

    fn at(&mut self, span: &Span) {
        self.span = span.clone();
        self.code.at(span.clone());
    }

    fn parameters(&mut self, count: usize) -> Vec<Word> {
        let registers: Vec<_> = (0..count).map(|_| self.code.temporary()).collect();
        self.code.set_parameters(registers.clone());
        registers.into_iter().map(|register| Word::Fixed(register.into())).collect()
    }

    fn give(&mut self, result: Word) {
        let value = self.operand(result);
        self.code.emit(Instr::Return { value });
    }

    fn finish(mut self, result: Word) -> Function {
        self.give(result);
        if let Some(formal) = self.formal.take() {
            self.code.bind(formal.give_up);
            self.give(Word::Truth(false));
        }
        self.emit_failures();
        self.code.finish()
    }
}

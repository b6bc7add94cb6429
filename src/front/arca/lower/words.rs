//! Exact arithmetic, tests and choices on single words, worked out here wherever they are known.

use std::any::Any;
use std::rc::Rc;

use crate::front::arca::cayley::Refusal;
use knarr_runtime::index::Form;
use knarr_runtime::primitives::{Native, Run, with_native};
use knarr_runtime::{Primitive, Value};

use super::Lowering;
use crate::front::arca::primitives::algebra::{NARROW, REFUSE};
use crate::ir::{Instr, Label, Operand, Place, Reg};

/// One value of the IR. Two that are equal here are equal when the code runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Word {
    Known(i64),
    Truth(bool),
    /// It keeps its value for as long as it is in use.
    Fixed(Operand),
    /// A variable, which the next assignment may change.
    Changing(Operand),
}

use Word::{Changing, Fixed, Known, Truth};

impl Word {
    pub fn known(self) -> Option<i64> {
        match self {
            Known(number) => Some(number),
            Truth(truth) => Some(truth.into()),
            Fixed(_) | Changing(_) => None,
        }
    }
}

impl Lowering<'_> {
    pub(super) fn operand(&mut self, word: Word) -> Operand {
        match word {
            Known(number) => self.code.constant(Value::int(number)),
            Truth(truth) => self.code.constant(Value::bool(truth)),
            Fixed(operand) | Changing(operand) => operand,
        }
    }

    pub(super) fn operands(&mut self, words: &[Word]) -> Box<[Operand]> {
        words.iter().map(|&word| self.operand(word)).collect()
    }

    pub(super) fn constant(&mut self, value: Value) -> Word {
        Fixed(self.code.constant(value))
    }

    /// Something of the front end's own, for a primitive to find.
    pub(super) fn share(&mut self, object: Rc<impl Any>) -> Word {
        self.constant(Value::object(object))
    }

    pub(super) fn result_of(&mut self, instr: impl FnOnce(Place) -> Instr) -> Word {
        let register = self.code.temporary();
        self.code.emit(instr(register.into()));
        Fixed(register.into())
    }

    pub(super) fn set(&mut self, to: Place, word: Word) {
        let from = self.operand(word);
        self.code.emit(Instr::Set { to, from });
    }

    pub(super) fn register_with(&mut self, word: Word) -> Reg {
        let register = self.code.temporary();
        self.set(register.into(), word);
        register
    }

    /// The word as it is now, whatever is assigned later.
    pub(super) fn snapshot(&mut self, word: Word) -> Word {
        if let Changing(_) = word { Fixed(self.register_with(word).into()) } else { word }
    }

    pub(super) fn call(&mut self, primitive: &'static Primitive, arguments: &[Word]) -> Word {
        let arguments = self.operands(arguments);
        self.result_of(|to| match (primitive.run, &arguments[..]) {
            (Run::Hosted(_), _) => Instr::Hosted { to, primitive, arguments },
            (_, &[left, right]) => Instr::Binary { to, primitive, left, right },
            _ => Instr::Unary { to, primitive, argument: arguments[0] },
        })
    }

    pub(super) fn list(&mut self, items: &[Word]) -> Word {
        if let Some(numbers) = items.iter().map(|item| item.known()).collect::<Option<Vec<i64>>>() {
            return self.constant(Value::list_of(&numbers));
        }
        let items = self.operands(items);
        self.result_of(|to| Instr::List { to, items })
    }

    pub(super) fn item(&mut self, list: Word, position: Word) -> Word {
        let (array, address) = (self.operand(list), self.operands(&[position]));
        self.result_of(|to| Instr::Select { to, form: Form::At, array, address })
    }

    pub(super) fn set_item(&mut self, array: Place, position: Word, item: Word) {
        let (address, part) = (self.operands(&[position]), self.operand(item));
        self.code.emit(Instr::Update { result: None, array, form: Form::At, address, part });
    }

    pub(super) fn tally(&mut self, list: Word) -> Word {
        self.call(with_native(Native::Tally), &[list])
    }

    fn fold(&mut self, native: Native, a: Word, b: Word, fold: fn(i64, i64) -> Option<Word>) -> Word {
        let known = a.known().zip(b.known()).and_then(|(a, b)| fold(a, b));
        known.unwrap_or_else(|| self.call(with_native(native), &[a, b]))
    }

    // The arithmetic is exact: a result may be a big integer, until it passes `narrow`.

    pub(super) fn add(&mut self, a: Word, b: Word) -> Word {
        match (a, b) {
            (Known(0), other) | (other, Known(0)) => other,
            _ => self.fold(Native::Add, a, b, |a, b| a.checked_add(b).map(Known)),
        }
    }

    pub(super) fn subtract(&mut self, a: Word, b: Word) -> Word {
        match b {
            Known(0) => a,
            _ if a == b => Known(0),
            _ => self.fold(Native::Subtract, a, b, |a, b| a.checked_sub(b).map(Known)),
        }
    }

    pub(super) fn multiply(&mut self, a: Word, b: Word) -> Word {
        match (a, b) {
            (Known(1), other) | (other, Known(1)) => other,
            (Known(0), _) | (_, Known(0)) => Known(0),
            _ => self.fold(Native::Multiply, a, b, |a, b| a.checked_mul(b).map(Known)),
        }
    }

    /// Rounds down. The divisor is positive, as is that of `modulo`.
    pub(super) fn quotient(&mut self, a: Word, b: Word) -> Word {
        self.fold(Native::Quotient, a, b, |a, b| a.checked_div_euclid(b).map(Known))
    }

    pub(super) fn modulo(&mut self, a: Word, b: Word) -> Word {
        self.fold(Native::Modulo, a, b, |a, b| a.checked_rem_euclid(b).map(Known))
    }

    /// The greater of two weights, which are never negative.
    pub(super) fn greater(&mut self, a: Word, b: Word) -> Word {
        match (a, b) {
            (Known(0), other) | (other, Known(0)) => other,
            _ if a == b => a,
            _ => self.fold(Native::Max, a, b, |a, b| Some(Known(a.max(b)))),
        }
    }

    pub(super) fn narrow(&mut self, exact: Word) -> Word {
        if let Known(_) = exact { exact } else { self.call(&NARROW, &[exact]) }
    }

    pub(super) fn less(&mut self, a: Word, b: Word) -> Word {
        if a == b { Truth(false) } else { self.fold(Native::Less, a, b, |a, b| Some(Truth(a < b))) }
    }

    pub(super) fn at_most(&mut self, a: Word, b: Word) -> Word {
        if a == b { Truth(true) } else { self.fold(Native::LessEqual, a, b, |a, b| Some(Truth(a <= b))) }
    }

    pub(super) fn same(&mut self, a: Word, b: Word) -> Word {
        if a == b { Truth(true) } else { self.fold(Native::Equal, a, b, |a, b| Some(Truth(a == b))) }
    }

    pub(super) fn not(&mut self, test: Word) -> Word {
        if let Truth(truth) = test { Truth(!truth) } else { self.call(with_native(Native::Not), &[test]) }
    }

    pub(super) fn both(&mut self, a: Word, b: Word) -> Word {
        match (a, b) {
            (Truth(true), other) | (other, Truth(true)) => other,
            (Truth(false), _) | (_, Truth(false)) => Truth(false),
            _ => self.call(with_native(Native::And), &[a, b]),
        }
    }

    /// Whether the words of any pair are the same.
    pub(super) fn any_same(&mut self, pairs: &[[Word; 2]]) -> Word {
        if pairs.iter().any(|[a, b]| a == b) {
            return Truth(true);
        }
        pairs.iter().fold(Truth(false), |any, &[a, b]| match (any, self.same(a, b)) {
            (Truth(false), other) | (other, Truth(false)) => other,
            (any, same) => self.call(with_native(Native::Or), &[any, same]),
        })
    }

    pub(super) fn jump(&mut self, to: Label) {
        self.code.emit(Instr::Jump { to });
    }

    pub(super) fn unless(&mut self, test: Word, otherwise: Label) {
        if test != Truth(true) {
            let test = self.operand(test);
            self.code.emit(Instr::Branch { test, otherwise, invalid: otherwise });
        }
    }

    /// The words of one arm or of the other, which give equally many.
    pub(super) fn choose(
        &mut self,
        test: Word,
        yes: impl FnOnce(&mut Self) -> Vec<Word>,
        no: impl FnOnce(&mut Self) -> Vec<Word>,
    ) -> Vec<Word> {
        if let Truth(truth) = test {
            return if truth { yes(self) } else { no(self) };
        }
        let (otherwise, end) = (self.code.label(), self.code.label());
        let foresees = std::mem::replace(&mut self.foresees, false);
        self.unless(test, otherwise);
        let registers: Vec<Reg> = yes(self).into_iter().map(|word| self.register_with(word)).collect();
        self.jump(end);
        self.code.bind(otherwise);
        no(self).into_iter().zip(&registers).for_each(|(word, &register)| self.set(register.into(), word));
        self.code.bind(end);
        self.foresees = foresees;
        registers.into_iter().map(|register| Fixed(register.into())).collect()
    }

    pub(super) fn either(&mut self, test: Word, yes: Word, no: Word) -> Word {
        self.choose(test, |_| vec![yes], |_| vec![no])[0]
    }

    pub(super) fn when(&mut self, test: Word, then: impl FnOnce(&mut Self)) {
        let end = self.code.label();
        self.unless(test, end);
        then(self);
        self.code.bind(end);
    }

    /// Ends the run unless the test holds.
    pub(super) fn require(&mut self, test: Word, refusal: Refusal, told: [Word; 2]) {
        if test == Truth(true) {
            return;
        }
        if let (Truth(false), [Known(a), Known(b)]) = (test, told) {
            self.foresee(refusal, a, b);
        }
        let failure = self.code.label();
        self.unless(test, failure);
        self.failures.push((failure, self.span.clone(), refusal, told));
    }

    pub(super) fn require_same(&mut self, refusal: Refusal, found: Word, wanted: Word) {
        let same = self.same(found, wanted);
        self.require(same, refusal, [found, wanted]);
    }

    /// These stand after all else, so that no loop holds a call for them.
    pub(super) fn emit_failures(&mut self) {
        for (label, span, refusal, [a, b]) in std::mem::take(&mut self.failures) {
            self.code.bind(label);
            self.at(&span);
            let never = self.call(&REFUSE, &[Known(refusal as i64), a, b]);
            self.give(never);
        }
    }

    /// Runs a body for each integer from `first` to `last`.
    pub(super) fn count(&mut self, first: Word, last: Word, body: impl FnOnce(&mut Self, Word)) {
        let (last, done) = (self.snapshot(last), self.code.label());
        let any = self.at_most(first, last);
        self.unless(any, done);
        let register = self.register_with(first);
        let (head, counter) = (self.code.begin_loop(), Fixed(register.into()));
        body(self, counter);
        let more = self.less(counter, last);
        self.unless(more, done);
        let next = self.add(counter, Known(1));
        self.set(register.into(), next);
        self.jump(head);
        self.code.bind(done);
    }
}

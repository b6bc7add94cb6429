//! Calls of functions, closures and hosted primitives, and what each may change.

use std::time::Duration;

use knarr_runtime::primitives::{Effect, Native, Role};
use knarr_runtime::value::Class;
use knarr_runtime::{Primitive, Storage, Tag};

use super::primitives::guess_by_rule;
use super::val::{Atom, Val};
use super::{MAX_INSTRUCTIONS, Specialiser, Step};
use crate::ir::{Callee, Function, Operand, Place};
use crate::lir::{Op, Var};
use crate::vm::{ArrayType, Cause, Entry, Guess, Helper, Kind, Link, Range, Type};

/// How many direct entries of one function are made for particular types. The next takes any.
const TYPED_ENTRIES: usize = 6;
/// A direct entry is compiled with its caller, outside the budget. A dearer callee has to earn its own code.
const DEAREST_DIRECT: Duration = Duration::from_millis(50);
/// A `Map` of fewer items may be a plain call of its body.
const BRIEF: i64 = 64;

/// A type that says nothing of a nested or empty list. The callee has seen what those are, and one entry serves all.
fn without_nesting(ty: &Type) -> Type {
    match ty {
        Type::Tuple(items) => Type::Tuple(items.iter().map(without_nesting).collect()),
        Type::Array(array)
            if array.length != Some(0) && array.storage.is_some_and(|it| it != Storage::Boxed) =>
        {
            Type::Array(ArrayType { guess: Guess::default(), ..*array })
        }
        Type::Array(_) | Type::Any(..) => Type::any(),
        _ => ty.general(),
    }
}

impl Specialiser<'_> {
    /// Forgets the copies of whatever a call of this function may assign.
    fn after_call_of(&mut self, callee: &Function) {
        let effects = self.function.is_sealed().then(|| callee.effects());
        // A callee that is given closures runs those of this function.
        let effects =
            if callee.takes_operations { effects.map(|_| self.function.effects()) } else { effects };
        self.state.retain(|place, _| match (*place, &effects) {
            (Place::Reg(_), _) => true,
            (_, None) => false,
            (Place::Global(global), Some(effects)) => {
                !effects.assigns(&self.function.globals[global as usize])
            }
            (Place::Cell(_), Some(effects)) => !effects.assigns_cells,
        });
    }

    /// The operands' types, after guessing what can be guessed.
    fn argument_types(&mut self, operands: &[Operand]) -> Vec<Type> {
        for place in operands.iter().filter_map(|operand| operand.place()) {
            self.sharpen(place, |class| class);
        }
        let widen = if self.setting.has_feedback { without_nesting } else { Type::general };
        operands.iter().map(|&operand| widen(&self.peek(operand).ty(&self.lir))).collect()
    }

    /// Calls a helper with a callee and a row of values.
    fn through_machine(&mut self, helper: Helper, callee: Callee, [start, length]: [Var; 2]) -> [Var; 2] {
        let definition = self.lir.link(Link::Callee(callee.0));
        self.call_helper(helper, &[definition, start, length])
    }

    pub(super) fn call(&mut self, to: Place, callee: Callee, arguments: &[Operand]) -> Step {
        let original = self.function.callees[callee.0 as usize].function();
        if self.setting.has_feedback && !original.profile.has_run.get() && self.strikes(None) == 0 {
            return Err(self.leave(Cause::Untried(None)));
        }
        let (compiled, mut types) = (original.expanded(), self.argument_types(arguments));
        let known = original.tier().direct_types();
        if known.len() >= TYPED_ENTRIES && !known.contains(&types) {
            types.fill(Type::any());
        }
        let Some(guess) = self.setting.result_of(compiled.clone(), &types) else {
            return Err(self.leave(Cause::Untried(None)));
        };
        let result = if self.may_call_directly(&compiled) {
            let values = arguments.iter().map(|&argument| self.own(argument)).collect();
            self.call_directly(callee, values, types)
        } else {
            self.findings.is_vague = true;
            self.report(|| {
                format!(
                    "`{}` is called through the machine: it may be redefined while this runs",
                    original.name
                )
            });
            self.want(compiled, Entry::Start, types.iter().map(Type::boxed).collect());
            let row = self.give_all(arguments);
            self.through_machine(Helper::Call, callee, row)
        };
        self.after_call_of(&original);
        self.assign(to, Val::any(result, guess));
        Ok(())
    }

    fn may_call_directly(&self, callee: &Function) -> bool {
        self.function.is_sealed()
            && callee.code.len() <= MAX_INSTRUCTIONS
            && (!self.setting.has_feedback || callee.time_to_compile(Entry::Direct) <= DEAREST_DIRECT)
    }

    /// The values are owned.
    fn call_directly(&mut self, callee: Callee, values: Vec<Val>, types: Vec<Type>) -> [Var; 2] {
        let mut words = vec![self.watch];
        for (value, ty) in values.into_iter().zip(&types) {
            self.convert(value, ty, true).words(&mut words);
        }
        let slot = self.lir.link(Link::Direct(callee.0, types));
        let address = self.lir.load_word(slot, 0, Range::ALL);
        let result = self.lir.call(address, &words);
        self.unless_stopped(result)
    }

    /// Whether a `Map` has only ever been too short or too quick to be worth threads, or a nest.
    fn is_brief(&self, body: &Function) -> bool {
        /// In nanoseconds.
        const QUICK: f32 = 4000.0;
        let (pace, _) = body.profile.pace.get();
        self.setting.has_feedback
            && body.profile.has_run.get()
            && body.profile.most_items.get() < BRIEF as usize
            && pace < QUICK
            && !self.keeps_deopting()
    }

    pub(super) fn map(
        &mut self,
        to: Place,
        body: Callee,
        captures: &[Operand],
        length: Operand,
        reduces: bool,
    ) {
        self.leave_if_long_map(Some(length), captures);
        let original = self.function.callees[body.0 as usize].function();
        let mut guess = Guess::default();
        if self.is_brief(&original) && self.may_call_directly(&original.expanded()) {
            let (mut types, length) = (self.argument_types(captures), self.known_int(length));
            types.extend([(); 2].map(|()| Type::atom(Kind::Int)));
            let known = original.tier().direct_types();
            if known.len() < TYPED_ENTRIES || known.contains(&types) {
                let (is_brief, exit) = (self.lir.with(Op::Less, length, BRIEF), self.check_exit());
                self.lir.guard(is_brief, exit);
                let mut values: Vec<Val> = captures.iter().map(|&capture| self.own(capture)).collect();
                values.extend([self.lir.word(0), length].map(|end| Val::from(Atom::int(end))));
                let [_, pointer] = self.call_directly(body, values, types);
                self.after_call_of(&original);
                let list = self.list_at(pointer, None, guess);
                return self.assign(to, list);
            }
        }
        if !self.setting.has_feedback {
            let mut types: Vec<Type> = self.argument_types(captures).iter().map(Type::boxed).collect();
            types.extend([(); 2].map(|()| Type::atom(Kind::Int)));
            guess = self.setting.result_of(original.expanded(), &types).unwrap_or_default();
            self.want(original.expanded(), Entry::Start, types);
        }
        let mut words: Vec<Var> = captures.iter().flat_map(|&capture| self.own_boxed(capture)).collect();
        let int = self.lir.word(Tag::Int as i64);
        words.extend([int, self.lir.word(0), int, self.known_int(length)]);
        let ([start, count], definition) = (self.row(&words), self.lir.link(Link::Callee(body.0)));
        let reduction = if reduces { self.lir.link(Link::Primitive(self.pc)) } else { self.lir.word(0) };
        let [_, pointer] = self.call_helper(Helper::Map, &[definition, start, count, reduction]);
        self.after_call_of(&original);
        let list = self.list_at(pointer, None, guess);
        self.assign(to, list);
    }

    pub(super) fn closure(&mut self, to: Place, callee: Callee, captures: &[Operand]) {
        let function = self.function.callees[callee.0 as usize].function();
        let mut types: Vec<Type> =
            captures.iter().map(|&capture| Type::Any(Range::TAGS, self.guess_of(capture))).collect();
        types.resize(function.parameters, Type::any());
        if self.setting.ahead_of_time {
            self.want(function.expanded(), Entry::Start, types);
        }
        let row = self.give_all(captures);
        let [_, bits] = self.through_machine(Helper::Closure, callee, row);
        let closure =
            Val::any([self.lir.word(Tag::Object as i64), bits], Guess::of(Class::atom(Tag::Object)));
        self.assign(to, closure);
    }

    pub(super) fn apply(&mut self, to: Place, closure: Operand, arguments: &[Operand]) {
        self.report(|| "an operation passed to a transformer is called through the machine".into());
        let closure = self.borrow_boxed(closure);
        let row = self.give_all(arguments);
        let result = self.call_helper(Helper::Apply, &[closure, row].concat());
        self.after_call_of(self.function);
        self.assign(to, Val::any(result, Guess::default()));
    }

    pub(super) fn hosted(&mut self, to: Place, primitive: &'static Primitive, arguments: &[Operand]) {
        if primitive.native.is_some_and(Native::works_along_axes) {
            self.leave_if_long_map(None, arguments);
        }
        let guesses: Vec<Guess> = arguments.last().iter().map(|&&argument| self.guess_of(argument)).collect();
        let (link, [start, length]) = (self.lir.link(Link::Primitive(self.pc)), self.give_all(arguments));
        let result = self.call_helper(Helper::Hosted, &[link, start, length]);
        if matches!(primitive.effect, Effect::Applies | Effect::Anything)
            || primitive.role == Role::Transformer
        {
            self.after_call_of(self.function);
        }
        self.assign(to, Val::any(result, guess_by_rule(primitive.rule, &guesses)));
    }

    /// An operand's tag and word, borrowed. A tuple is built where it lies.
    pub(super) fn borrow_boxed(&mut self, operand: Operand) -> [Var; 2] {
        let value = match operand.place() {
            Some(place) => self.build_in_place(place),
            None => self.peek(operand),
        };
        value.boxed(&mut self.lir).expect("a lazy operand has been forced")
    }
}

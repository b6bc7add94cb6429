//! Applying a transformer's operation to a value.

use knarr_runtime::Primitive;
use knarr_runtime::primitives::{Native, Run, shortcuts, with_native};

use super::Lowering;
use super::support::{self, FORK_TOO_SHORT, TEAM_MISMATCH};
use super::values::Val;
use crate::front::nial::builtins::transformers::Lowered;
use crate::front::nial::syntax::tree::{Kind, Tree};
use crate::ir::{Operand, Reg};

impl Lowering<'_> {
    pub(super) fn transform(
        &mut self,
        transformer: &Tree,
        operation: &Tree,
        argument: Val,
        wanted: bool,
    ) -> Val {
        let operation = operation.bare();
        match &transformer.kind {
            Kind::Primitive(primitive) => self.predefined_transform(primitive, operation, argument, wanted),
            Kind::Name(name) => {
                let closure = self.divisible_closure(operation);
                self.call(name, [closure.into(), argument])
            }
            _ => {
                let closure = self.divisible_closure(operation);
                self.builder.takes_operations();
                self.transformer_form(transformer, closure, argument, wanted)
            }
        }
    }

    pub(super) fn transformer_form(&mut self, form: &Tree, closure: Reg, argument: Val, wanted: bool) -> Val {
        let Kind::TransformerForm { scope, body } = &form.kind else {
            unreachable!("the parser makes each a form")
        };
        let apply = |this: &mut Self, closures| {
            this.in_scope(scope, closures, |this| this.apply(body, argument, wanted))
        };
        match scope.parameters.get() {
            1 => apply(self, vec![closure.into()]),
            count => {
                let parts = self.hosted(&support::PARTS, [closure.into()]);
                self.with_items(parts.into(), count, Val::fault("?tr_parameter"), apply)
            }
        }
    }

    fn predefined_transform(
        &mut self,
        transformer: &'static Primitive,
        operation: &Tree,
        argument: Val,
        wanted: bool,
    ) -> Val {
        if let Kind::Primitive(primitive) = operation.kind
            && let Some(shortcut) = shortcuts::shortcut(transformer.name(), primitive)
        {
            return self.primitive(shortcut, argument);
        }
        let Some(lowered) = Lowered::of(transformer) else {
            return match transformer.name() {
                "filter" => self.filter(operation, argument),
                "sort" | "grade" if self.may_fuse() && !matches!(operation.kind, Kind::Primitive(_)) => {
                    self.sort_by(transformer, operation, argument)
                }
                "reduce" if matches!(operation.kind, Kind::Name(_)) => {
                    self.reduce_by_name(transformer, operation, argument)
                }
                "reduce" => self.reduce(operation, argument),
                _ => self.library_transform(transformer, operation, argument),
            };
        };
        let not_pair = |article| {
            format!(
                "?argument to {article} {} transform must be a pair",
                transformer.name().to_ascii_uppercase()
            )
        };

        match lowered {
            Lowered::Each => self.each(operation, argument),
            Lowered::EachAll => {
                let packed = self.primitive(self.session.primitive("pack"), argument);
                self.each(operation, packed)
            }
            Lowered::EachLeft | Lowered::EachRight | Lowered::EachBoth | Lowered::Fold => {
                let complaint = not_pair(if matches!(lowered, Lowered::Fold) { "a" } else { "an" });
                self.unless_fault(argument, &complaint, |this, argument| {
                    this.with_pair(argument, &complaint, |this, left, right| match lowered {
                        Lowered::EachLeft => this.each_side(operation, [left, right], 0, None),
                        Lowered::EachRight => this.each_side(operation, [left, right], 1, None),
                        Lowered::EachBoth => this.each_both(operation, left, right),
                        _ => this.fold(operation, left, right),
                    })
                })
            }
            Lowered::Outer => self.outer(operation, argument, None),
            Lowered::Converse => self.converse(operation, argument, &not_pair("a"), wanted),
            Lowered::Iterate => self.iterate(operation, argument, wanted),
            Lowered::Fork => match &operation.kind {
                Kind::Atlas(operations) => self.fork(operation, operations, argument, wanted),
                _ => self.with_whole_closure(&support::FORK, operation, argument),
            },
            Lowered::Team => match &operation.kind {
                Kind::Atlas(operations) => self.team(operation, operations, argument),
                _ => self.with_whole_closure(&support::TEAM, operation, argument),
            },
        }
    }

    fn with_whole_closure(
        &mut self,
        transformer: &'static Primitive,
        operation: &Tree,
        argument: Val,
    ) -> Val {
        let closure = self.closure(operation);
        let arguments = self.operands([closure.into(), argument]);
        self.hosted(transformer, arguments).into()
    }

    /// A transformer that the library runs, given a closure for each of its operations.
    fn library_transform(&mut self, transformer: &'static Primitive, operation: &Tree, argument: Val) -> Val {
        let count = transformer.operations;
        if count == 1 {
            return self.with_whole_closure(transformer, operation, argument);
        }
        let run = |this: &mut Self, closures: Vec<Val>| {
            let arguments: Box<[Operand]> = this.operands(closures.into_iter().chain([argument]));
            this.hosted(transformer, arguments).into()
        };
        let name = transformer.name().to_ascii_uppercase();
        let [no_atlas, mismatch] = match ["three", "four", "five"].get(count.wrapping_sub(3)) {
            Some(number) => [
                format!("?arg to {name} must be an atlas"),
                format!("?atlas to {name} must have {number} operations"),
            ],
            None => ["?tr_parameter"; 2].map(String::from),
        }
        .map(|text| Val::fault(&text));
        match &operation.kind {
            Kind::Atlas(operations) => {
                let closures = Val::List(operations.iter().map(|part| self.closure(part).into()).collect());
                self.with_items(closures, count, mismatch, run)
            }
            // What a name stands for is known only when it is applied.
            Kind::Name(_) => {
                let closure = self.closure(operation);
                self.builder.takes_operations();
                let parts = self.hosted(&support::PARTS, [closure.into()]);
                let is_atlas = self.unary(&support::IS_ATLAS, parts.into());
                self.provided(is_atlas, no_atlas, |this| this.with_items(parts.into(), count, mismatch, run))
            }
            _ => no_atlas,
        }
    }

    fn converse(&mut self, operation: &Tree, argument: Val, not_pair: &str, wanted: bool) -> Val {
        let ignores_shape = match &operation.kind {
            Kind::Primitive(primitive) => matches!(primitive.run, Run::Binary(..)),
            Kind::OperationForm { scope, .. } => scope.parameters.get() > 1,
            _ => false,
        };
        let whole =
            (!ignores_shape && !matches!(argument, Val::List(_))).then(|| self.built(argument.clone()));
        self.with_pair(whole.clone().unwrap_or(argument), not_pair, |this, left, right| {
            let mut swapped = Val::pair(right, left);
            if let Some(whole) = whole {
                swapped = this.primitive(&support::SHAPED_LIKE, Val::pair(swapped, whole));
            }
            this.apply(operation, swapped, wanted)
        })
    }

    fn filter(&mut self, test: &Tree, array: Val) -> Val {
        let array = self.built(array);
        let array = self.protect(array, test.traits);
        let mask = self.each(test, array.clone());
        self.primitive(with_native(Native::Sublist), Val::pair(mask, array))
    }

    /// A name may turn out to stand for a primitive such as `sum`, which reduces in its own way.
    fn reduce_by_name(&mut self, reduce: &'static Primitive, name: &Tree, array: Val) -> Val {
        let (array, closure) = (self.built(array), self.closure(name));
        let is_primitive = self.hosted(&support::IS_PRIMITIVE, [closure.into()]);
        self.either(
            is_primitive,
            |this| {
                let arguments = this.operands([closure.into(), array.clone()]);
                this.hosted(reduce, arguments).into()
            },
            |this| this.reduce(name, array.clone()),
        )
    }

    /// Combines the items from the right.
    fn reduce(&mut self, operation: &Tree, array: Val) -> Val {
        let (walk, subtract) = (self.walk(array), with_native(Native::Subtract));
        let [zero, one] = [0, 1].map(|number| self.operand(Val::int(number)));
        let has_items = self.binary(with_native(Native::Greater), walk.length.into(), zero);
        self.provided(has_items, Val::fault("?identity"), |this| {
            let last = this.binary(subtract, walk.length.into(), one);
            let first_state = this.item(walk.items, last);
            let (state, before_last) = (this.register(first_state), this.binary(subtract, last.into(), one));
            this.counting(last, |this, turn| {
                let position = this.binary(subtract, before_last.into(), turn.into());
                let item = this.item(walk.items, position);
                let next = this.apply(operation, Val::pair(item, state.into()), true);
                this.store(state, next);
            });
            state.into()
        })
    }

    fn fold(&mut self, operation: &Tree, times: Val, start: Val) -> Val {
        let times = self.operand(times);
        let is_integer = self.unary(with_native(Native::IsInteger), times);
        self.provided(is_integer, Val::fault("?first argument of FOLD must be an integer"), |this| {
            let (length, state) = (this.unary(&support::REPETITIONS, times), this.register(start));
            this.counting(length, |this, _| {
                let next = this.apply(operation, state.into(), true);
                this.store(state, next);
            });
            state.into()
        })
    }

    fn iterate(&mut self, operation: &Tree, array: Val, wanted: bool) -> Val {
        let (walk, meeting) = (self.walk(array), self.meeting(wanted));
        self.offer(meeting, Val::no_expression());
        self.counting(walk.length, |this, index| {
            this.offer(meeting, Val::no_expression());
            let item = this.item(walk.items, index);
            let result = this.apply(operation, item, wanted);
            this.offer(meeting, result);
        });
        self.meet(meeting)
    }

    fn fork(&mut self, atlas: &Tree, operations: &[Tree], argument: Val, wanted: bool) -> Val {
        if operations.len() < 2 {
            return Val::fault(FORK_TOO_SHORT);
        }
        let (argument, meeting) = (self.shared(argument, atlas), self.meeting(wanted));
        let (arms, last) = operations.as_chunks();
        for [test, choice] in arms {
            let test = self.apply(test, argument.clone(), true);
            let next = self.test(meeting, test);
            let result = self.apply(choice, argument.clone(), wanted);
            self.arrive(meeting, result);
            self.builder.bind(next);
        }
        let result = last.first().map_or_else(Val::no_expression, |last| self.apply(last, argument, wanted));
        self.arrive(meeting, result);
        self.meet_after_tests(meeting)
    }

    fn team(&mut self, atlas: &Tree, operations: &[Tree], argument: Val) -> Val {
        let is_list = matches!(argument, Val::List(_));
        let argument = if is_list { argument } else { self.built(argument) };
        let argument = self.protect(argument, atlas.traits);
        self.with_items(argument.clone(), operations.len(), Val::fault(TEAM_MISMATCH), |this, items| {
            let mut items = items.into_iter();
            let results = this.list(operations, |this, operation| {
                this.apply(operation, items.next().expect("there is an item for each operation"), true)
            });
            if is_list {
                results
            } else {
                this.primitive(&support::SHAPED_LIKE, Val::pair(results, argument))
            }
        })
    }
}

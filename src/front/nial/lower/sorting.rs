//! `SORT` and `GRADE` by a program's own comparison.
//!
//! They call a transformer that is written in Nial, and so is compiled for that comparison as any other would be.
//! `grade.ndf` merges as the runtime's `order::sort::grade_by` does, which serves for all but plain lists.

use std::rc::Rc;

use knarr_runtime::primitives::{Effect, Native, Role, with_native};
use knarr_runtime::{Primitive, Value};

use super::values::Val;
use super::{Lowering, support};
use crate::front::nial::debug::Probes;
use crate::front::nial::syntax::names::Globals;
use crate::front::nial::syntax::parser::Parser;
use crate::front::nial::syntax::scanner::scan;
use crate::front::nial::syntax::tree::{Kind, Tree};
use crate::ir::{Closure, Definition, Instr};
use crate::source::{Source, Span};

/// How many runs are merged before the next are begun: a power of four. A comparison with effects could tell
/// in what order it is called, so for that there is one group.
static GROUP: Primitive =
    Primitive::hosted(&["runs in a group"], Effect::Applies, Role::Transformer, |_, closure| {
        let is_pure = closure[0].as_object::<Closure>().is_some_and(|it| it.definition.function().is_pure());
        Ok(Value::int(if is_pure { 1 << 10 } else { 1 << 60 }))
    });

impl Lowering<'_> {
    /// Gives the positions in order, or falsehood if a comparison has given no Boolean.
    fn grader(&self) -> Rc<Definition> {
        let lower = || {
            let (globals, source) =
                (Globals::new(), Source::new("(GRADE)", include_bytes!("grade.ndf").to_vec()));
            let parsed = scan(Span::whole(&source))
                .and_then(|text| Parser::new(&globals, text, None).action(Some(Role::Transformer)));
            let Ok(Some(tree)) = parsed else { unreachable!("the text is a transformer") };
            let mut function = Self::new(self.session, super::GRADE, &tree, None);
            function.probes = Probes::default();
            let result = function.body(tree.bare());
            Definition::new(function.finish(result))
        };
        self.session.grader.get_or_init(lower).clone()
    }

    pub(super) fn sort_by(&mut self, transformer: &'static Primitive, comparison: &Tree, array: Val) -> Val {
        let array = self.built(array);
        let (array, closure) = (self.protect(array, comparison.traits), self.closure(comparison));
        let (list, one) = (self.operand(array.clone()), self.builder.constant(Value::int(1)));
        let [valence, tally] =
            [Native::Valence, Native::Tally].map(|measure| self.unary(with_native(measure), list));
        let is_list = self.binary(with_native(Native::Equal), valence.into(), one);
        let is_long = self.binary(with_native(Native::Greater), tally.into(), one);
        let mut suits = self.binary(with_native(Native::And), is_list.into(), is_long.into());
        // A name may stand for a primitive such as `up`, which sorts in its own way.
        if !matches!(comparison.kind, Kind::OperationForm { .. }) {
            let is_primitive = self.hosted(&support::IS_PRIMITIVE, [closure.into()]);
            suits = self.binary(with_native(Native::Greater), suits.into(), is_primitive.into());
        }
        let by_merging = |this: &mut Self| {
            let group = this.hosted(&GROUP, [closure.into()]);
            let request = this.compute(|to| Instr::List { to, items: [list, group.into()].into() });
            let (grader, arguments) = (this.grader(), [closure.into(), request.into()].into());
            let callee = this.builder.callee(&grader);
            let order = this.compute(|to| Instr::Call { to, callee, arguments });
            let is_invalid = this.unary(with_native(Native::Atomic), order.into());
            let complaint = format!("?invalid comparison in {}", transformer.name().to_ascii_uppercase());
            this.either(
                is_invalid,
                |_| Val::fault(&complaint),
                |this| match transformer.name() {
                    "sort" => this.binary(with_native(Native::Choose), order.into(), list).into(),
                    _ => order.into(),
                },
            )
        };
        self.either(suits, by_merging, |this| this.hosted(transformer, [closure.into(), list]).into())
    }
}

//! The closed forms of one loop or function, each for the surroundings in which it was made.

use std::cell::OnceCell;
use std::rc::Rc;

use knarr_runtime::{Outcome, Value, fault};

use super::survey::{Question, Survey};
use crate::ir::{Definition, Function, Global};
use crate::vm::Machine;

/// Code that meets more kinds of surroundings than this runs in open form in the others.
const MOST_VERSIONS: usize = 6;

/// What came of lowering in closed form.
pub struct Lowering<Code = Function> {
    pub questions: Vec<Question>,
    pub shared: Vec<Shared>,
    /// Nothing if there is no closed form where the questions have these answers.
    pub code: Option<Code>,
}

/// A variable of the surroundings, which lies in a global while the closed code runs.
pub struct Shared {
    pub number: usize,
    pub global: Rc<Global>,
    pub written: bool,
}

impl Shared {
    /// What the global holds between runs. A fault suggests no type to the compiler.
    pub fn vacant() -> Value {
        fault!("?vacant")
    }
}

#[derive(Default)]
pub struct Versions([OnceCell<Box<Lowering<Rc<Definition>>>>; MOST_VERSIONS]);

impl Versions {
    /// Runs the closed form that suits the context `around`, which `lower` makes if need be.
    /// If there is none, the arguments are left as they are.
    pub fn run(
        &self,
        machine: &Machine,
        around: &Value,
        arguments: &mut [Value],
        lower: impl Fn() -> Lowering,
    ) -> Option<Outcome> {
        let (version, survey) = self.0.iter().find_map(|version| {
            let version = version.get_or_init(|| {
                let Lowering { questions, shared, code } = lower();
                Box::new(Lowering { questions, shared, code: code.map(Definition::new) })
            });
            let mut survey = Survey::new(around);
            let suits = version.questions.iter().all(|it| survey.ask(it.context, it.name) == it.answer);
            suits.then_some((version, survey))
        })?;
        let definition = version.code.as_ref()?;
        // Closed code calls no open code, so nothing can miss the variables while they are away.
        for Shared { number, global, written } in &version.shared {
            let slot = survey.variable(*number);
            global.replace(if *written { slot.replace(Value::default()) } else { slot.get() });
        }
        let outcome = machine.call(definition, arguments);
        for Shared { number, global, written } in &version.shared {
            let value = global.swap(Shared::vacant());
            if *written {
                survey.variable(*number).replace(value);
            }
        }
        Some(outcome)
    }
}

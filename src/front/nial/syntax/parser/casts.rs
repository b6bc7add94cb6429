//! Casts, which are parse trees as values, and the variables of callers.

use knarr_runtime::Value;
use knarr_runtime::primitives::Role;

use super::{Parsed, Parser};
use crate::front::nial::session::activations::CALLERS_VARIABLE;
use crate::front::nial::syntax::canonical::Cast;
use crate::front::nial::syntax::token::{Class, Word};
use crate::front::nial::syntax::tree::{Kind, Tree};

impl Parser<'_> {
    pub(super) fn cast(&mut self) -> Parsed<Tree> {
        let first = self.tokens.position();
        self.tokens.skip(1);
        let outside = std::mem::replace(&mut self.outermost_used, usize::MAX);
        match self.class() {
            _ if self.starts_scoped_variable() => drop(self.scoped_variable()?),
            Some(Class::Identifier) => {
                self.resolve()?;
                // The cast of a name is of that very name.
                self.text.tokens[first + 1].synonym.take();
            }
            Some(Class::Word(Word::Open)) => drop(self.parenthesised()?),
            _ => return Err(self.expected("a name or `(` after `!`", "expecting identifier")),
        }
        let cast = self.cast_from(first + 1);
        self.outermost_used = self.outermost_used.min(outside);
        self.node(first, Kind::Constant(cast))
    }

    /// The tree of what has been parsed from a position on. If it uses locals, their scope is exposed for it.
    pub fn cast_from(&self, first: usize) -> Value {
        let scope = self.scope().filter(|scope| self.outermost_used <= scope.depth);
        scope.inspect(|scope| scope.expose());
        Cast::of(&self.excerpt(first, self.tokens.position()), scope.map(|scope| scope.key)).into_value()
    }

    pub(super) fn starts_scoped_variable(&self) -> bool {
        let classes = [Class::Identifier, Class::Word(Word::Colon), Class::Identifier];
        classes
            .into_iter()
            .zip(self.tokens.position()..)
            .all(|(class, position)| self.class_at(position) == Some(class))
    }

    /// `f:X`, the variable X in the latest call of f.
    pub(super) fn scoped_variable(&mut self) -> Parsed<Tree> {
        let first = self.tokens.position();
        self.resolve()?;
        self.tokens.skip(2);
        self.note_role(first + 2, Role::Expression);
        self.reaches_callers = true;
        let [definition, variable] =
            [first, first + 2].map(|position| Value::phrase(self.name_at(position).as_str()));
        let operation = self.node(first, Kind::Primitive(&CALLERS_VARIABLE))?;
        let argument = self.node(first, Kind::Constant(Value::pair(definition, variable)))?;
        self.node(first, Kind::Apply { operation, argument })
    }
}

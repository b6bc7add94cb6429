//! Sequences, assignments and control structures.

use knarr_runtime::Value;
use knarr_runtime::primitives::Role;

use super::terms::Term;
use super::{Parsed, Parser};
use crate::front::nial::syntax::token::{Class, Word};
use crate::front::nial::syntax::tree::{Kind, Tree};

impl Parser<'_> {
    pub(super) fn sequence(&mut self) -> Parsed<Tree> {
        if !self.starts_sequence() {
            return Err(self.expected("an expression", "expecting expression sequence"));
        }
        let term = self.sequence_or_function()?;
        self.of_role(term, Role::Expression)
    }

    /// What parentheses may hold: expressions, or one operation or transformer.
    pub(super) fn sequence_or_function(&mut self) -> Parsed<Term> {
        let first = self.tokens.position();
        let mut statements = Vec::new();
        loop {
            let commented = self.skip_comments();
            if (commented || !statements.is_empty()) && !self.starts_statement() {
                statements.push(self.no_expression());
                break;
            }
            let term = self.statement()?;
            if statements.is_empty()
                && term.role() != Role::Expression
                && self.word() != Some(Word::Semicolon)
            {
                return Ok(term);
            }
            statements.push(self.of_role(term, Role::Expression)?);
            if !self.tokens.accept(Word::Semicolon) {
                break;
            }
        }
        self.node(first, Kind::Sequence(statements)).map(Term::Tree)
    }

    pub(super) fn starts_sequence(&self) -> bool {
        self.starts_statement() || self.class() == Some(Class::Comment)
    }

    fn starts_statement(&self) -> bool {
        use Word::*;
        self.starts_term() || matches!(self.word(), Some(If | Case | For | While | Repeat | Exit))
    }

    fn statement(&mut self) -> Parsed<Term> {
        let first = self.tokens.position();
        let parse = match self.word() {
            Some(Word::If) => Self::conditional,
            Some(Word::Case) => Self::case,
            Some(Word::For) => Self::for_loop,
            Some(Word::While) => Self::while_loop,
            Some(Word::Repeat) => Self::repeat_loop,
            Some(Word::Exit) => Self::exit,
            _ => return self.assignment_or_juxtaposition(),
        };
        self.tokens.skip(1);
        let kind = self.nested(|this| parse(this, first))?;
        self.node(first, kind).map(Term::Tree)
    }

    fn assignment_or_juxtaposition(&mut self) -> Parsed<Term> {
        let first = self.tokens.position();
        let names = self.identifiers();
        if !names.is_empty() && self.tokens.accept(Word::Gets) {
            let texts = names.clone().map(|position| self.name_at(position));
            let new: Vec<_> = texts.filter(|text| self.globals.find(text, self.scope()).is_none()).collect();
            let first_wins = new.iter().collect::<foldhash::HashSet<_>>().len() < new.len();
            let targets = names.map(|position| self.target(position)).collect::<Parsed<_>>()?;
            let kind = Kind::Assign { targets, first_wins, value: self.assigned_value()? };
            return self.node(first, kind).map(Term::Tree);
        }
        self.tokens.seek(first);
        let was_read =
            names.len() != 1 || self.levels.last().is_some_and(|it| it.read.contains(&self.name_at(first)));
        let term = self.juxtaposition()?;
        let Term::Tree(tree) = &term else { return Ok(term) };
        let Kind::Select { form, array, address } = &tree.kind else { return Ok(term) };
        if tree.excerpt.first != first || !self.tokens.accept(Word::Gets) {
            return Ok(term);
        }
        // Changing part of a variable from outside does not keep its name from becoming local.
        if !was_read {
            self.levels.last_mut().map(|level| level.read.remove(&*array.text));
        }
        array.local().inspect(|local| local.assigned.set(true));
        let value = self.assigned_value()?;
        let kind = Kind::Update { form: *form, array: array.clone(), address: address.clone(), value };
        self.node(first, kind).map(Term::Tree)
    }

    fn assigned_value(&mut self) -> Parsed<Tree> {
        let term = self.nested(Self::statement)?;
        self.of_role(term, Role::Expression)
    }

    fn simple_expression(&mut self) -> Parsed<Tree> {
        let term = self.juxtaposition()?;
        self.of_role(term, Role::Expression)
    }

    fn otherwise(&mut self) -> Parsed<Tree> {
        if self.tokens.accept(Word::Else) { self.sequence() } else { Ok(self.no_expression()) }
    }

    fn conditional(&mut self, opening: usize) -> Parsed<Kind> {
        let mut arms = Vec::new();
        while arms.is_empty() || self.tokens.accept(Word::Elseif) {
            let test = self.simple_expression()?;
            self.expect(Word::Then, opening)?;
            arms.push((test, self.sequence()?));
        }
        let otherwise = self.otherwise()?;
        self.expect(Word::Endif, opening)?;
        Ok(Kind::If { arms, otherwise })
    }

    fn case(&mut self, opening: usize) -> Parsed<Kind> {
        let subject = self.simple_expression()?;
        self.expect(Word::From, opening)?;
        let mut arms = Vec::new();
        while !matches!(self.word(), Some(Word::Else | Word::Endcase)) {
            let first = self.tokens.position();
            let mut labels = vec![self.label()?];
            while self.tokens.accept(Word::Bar) {
                labels.push(self.label()?);
            }
            self.expect(Word::Colon, first)?;
            arms.push((labels, self.sequence()?));
            self.expect(Word::End, first)?;
        }
        let otherwise = self.otherwise()?;
        self.expect(Word::Endcase, opening)?;
        Ok(Kind::Case { subject, arms, otherwise })
    }

    fn label(&mut self) -> Parsed<Value> {
        let Some(Class::Literal(literal)) = self.class() else {
            return Err(self.expected("a constant, `ELSE` or `ENDCASE`", "expecting constant or endcase"));
        };
        self.tokens.skip(1);
        Ok(self.text.value(self.tokens.previous(), literal))
    }

    /// Parses part of a loop, where `EXIT` may stand.
    fn in_loop(&mut self, parse: fn(&mut Self) -> Parsed<Tree>) -> Parsed<Tree> {
        self.loops += 1;
        let parsed = parse(self);
        self.loops -= 1;
        parsed
    }

    fn for_loop(&mut self, opening: usize) -> Parsed<Kind> {
        if self.class() != Some(Class::Identifier) {
            return Err(self.expected("the name of a variable", "expecting identifier"));
        }
        self.tokens.skip(1);
        self.expect(Word::With, opening)?;
        let variable = self.target(opening + 1)?;
        let over = self.simple_expression()?;
        self.expect(Word::Do, opening)?;
        let body = self.in_loop(Self::sequence)?;
        self.expect(Word::Endfor, opening)?;
        Ok(Kind::For { variable, over, body })
    }

    fn while_loop(&mut self, opening: usize) -> Parsed<Kind> {
        let test = self.in_loop(Self::simple_expression)?;
        self.expect(Word::Do, opening)?;
        let body = self.in_loop(Self::sequence)?;
        self.expect(Word::Endwhile, opening)?;
        Ok(Kind::While { test, body })
    }

    fn repeat_loop(&mut self, opening: usize) -> Parsed<Kind> {
        let body = self.in_loop(Self::sequence)?;
        self.expect(Word::Until, opening)?;
        let test = self.in_loop(Self::simple_expression)?;
        self.expect(Word::Endrepeat, opening)?;
        Ok(Kind::Repeat { body, test })
    }

    fn exit(&mut self, opening: usize) -> Parsed<Kind> {
        if self.loops == 0 {
            return Err(self.error_at(
                opening,
                "exit used in wrong context",
                "`EXIT` is outside any loop".into(),
            ));
        }
        self.simple_expression().map(Kind::Exit)
    }
}

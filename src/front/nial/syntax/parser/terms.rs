//! Juxtaposition: strands are gathered first, and then the terms combine from the left.

use knarr_runtime::index::Form;
use knarr_runtime::primitives::Role;

use super::error::described;
use super::{Parsed, Parser};
use crate::front::nial::builtins::transformers::lowers_in_line;
use crate::front::nial::syntax::names::{Found, Meaning};
use crate::front::nial::syntax::token::{Class, Word};
use crate::front::nial::syntax::tree::{Kind, Node, Tree};

/// A transformer that is made of parts has no tree until it gets its operation.
#[derive(Clone)]
pub(super) enum Term {
    Tree(Tree),
    /// `T U`, `A T`, `f T`, `T A` and longer runs: each part is applied to what the next one gives.
    Chain(Vec<Term>),
    Galaxy(Vec<Term>),
}

impl Term {
    pub(super) fn role(&self) -> Role {
        if let Self::Tree(tree) = self { tree.role() } else { Role::Transformer }
    }

    fn first(&self) -> usize {
        match self {
            Self::Tree(tree) => tree.excerpt.first,
            Self::Chain(parts) | Self::Galaxy(parts) => parts[0].first(),
        }
    }
}

/// The terms read so far: an array, then operations, then what waits for an operation.
#[derive(Default)]
struct Run {
    left: Option<Tree>,
    operations: Vec<Tree>,
    waiting: Vec<Term>,
}

impl Parser<'_> {
    pub(super) fn starts_term(&self) -> bool {
        use Word::*;
        matches!(self.class(), Some(Class::Identifier | Class::Literal(_)))
            || matches!(self.word(), Some(Open | OpenList | OpenBlock | Cast | Operation | Transformer))
    }

    pub(super) fn of_role(&mut self, term: Term, role: Role) -> Parsed<Tree> {
        let (first, found) = (term.first(), term.role());
        if found == role {
            return self.tree_of(term);
        }
        let fault = if role == Role::Expression { "expecting an action" } else { "expecting operation" };
        let message = format!("expected {}, found {}", described(role), described(found));
        let mut error = self.error_in(first, self.tokens.position(), fault, message);
        if role == Role::Expression {
            // An argument is missing, and what stands in its place says most about why.
            let at_argument = self.expected("an argument", fault);
            error.diagnostic.help = at_argument.diagnostic.help.or(Some("is its argument missing?".into()));
            let reached = self.tokens.position();
            self.tokens.seek(first);
            error.fault = self.error_at(first, fault, String::new()).fault;
            self.tokens.seek(reached);
        }
        Err(error)
    }

    /// A transformer made of parts becomes the form that applies them to its parameter.
    pub(super) fn tree_of(&mut self, term: Term) -> Parsed<Tree> {
        if let Term::Tree(tree) = term {
            return Ok(tree);
        }
        let first = term.first();
        let (scope, parameter) = self.scoped(|_, scope| {
            scope.parameters.set(1);
            Ok((scope.clone(), Self::declare(&scope, "(operation)", Meaning::Parameter)))
        })?;
        let body = self.given(&term, self.node(first, Kind::Name(parameter))?)?;
        self.node(first, Kind::TransformerForm { scope, body })
    }

    pub(super) fn juxtaposition(&mut self) -> Parsed<Term> {
        match self.word() {
            Some(Word::Operation) => return self.operation_form().map(Term::Tree),
            Some(Word::Transformer) => return self.transformer_form().map(Term::Tree),
            _ => {}
        }
        let (mut run, mut strand) = (Run::default(), Vec::new());
        let mut starts = self.tokens.position();
        loop {
            let first = self.tokens.position();
            match self.primary()? {
                Term::Tree(tree) if tree.role() == Role::Expression => strand.push(tree),
                term => {
                    self.add_strand(&mut run, &mut strand, starts, first)?;
                    self.add(&mut run, term, self.tokens.position())?;
                    starts = self.tokens.position();
                }
            }
            if !self.starts_term() {
                break;
            }
        }
        self.add_strand(&mut run, &mut strand, starts, self.tokens.position())?;
        if self.tokens.accept(Word::Dot) {
            let rest = self.nested(Self::juxtaposition)?;
            self.add(&mut run, rest, self.tokens.position())?;
        }
        self.conclude(run)
    }

    fn add_strand(&self, run: &mut Run, strand: &mut Vec<Tree>, first: usize, end: usize) -> Parsed<()> {
        let array = match strand.len() {
            0 => return Ok(()),
            1 => strand.remove(0),
            _ => self.node_between(first, end, Kind::List(std::mem::take(strand)))?,
        };
        self.add(run, Term::Tree(array), end)
    }

    /// Combines a term, which ends at `end`, with those before it.
    fn add(&self, run: &mut Run, term: Term, end: usize) -> Parsed<()> {
        let tree = match term {
            Term::Tree(tree) if tree.role() == Role::Operation => {
                let waiting = Term::Chain(std::mem::take(&mut run.waiting));
                run.operations.push(self.given(&waiting, tree)?);
                return Ok(());
            }
            Term::Tree(tree) if tree.role() == Role::Expression && run.waiting.is_empty() => tree,
            _ => {
                run.waiting.push(term);
                return Ok(());
            }
        };
        let first =
            run.left.iter().chain(&run.operations).chain([&tree]).next().map_or(0, |it| it.excerpt.first);
        let node = |kind| self.node_between(first, end, kind);
        run.left = Some(match (run.left.take(), run.operations.len()) {
            (None, 0) => tree,
            (Some(left), 0) => node(Kind::List(vec![left, tree]))?,
            // Only plain infix evaluates its left argument first.
            (Some(left), 1) => {
                let argument = node(Kind::List(vec![left, tree]))?;
                node(Kind::Apply { operation: run.operations.remove(0), argument })?
            }
            (left, _) => {
                let operation = self.composition(left, std::mem::take(&mut run.operations))?;
                node(Kind::Apply { operation, argument: tree })?
            }
        });
        Ok(())
    }

    /// The operations, of which there is one at least, with any array before them curried to the first.
    fn composition(&self, left: Option<Tree>, mut operations: Vec<Tree>) -> Parsed<Tree> {
        if let Some(left) = left {
            operations[0] = self.given(&Term::Tree(left), operations[0].clone())?;
        }
        match &operations[..] {
            [first, .., last] => {
                self.node_between(first.excerpt.first, last.excerpt.end, Kind::Compose(operations))
            }
            _ => Ok(operations.remove(0)),
        }
    }

    fn conclude(&self, mut run: Run) -> Parsed<Term> {
        let before = if run.operations.is_empty() {
            run.left
        } else {
            Some(self.composition(run.left, run.operations)?)
        };
        run.waiting.splice(..0, before.map(Term::Tree));
        Ok(if run.waiting.len() == 1 { run.waiting.remove(0) } else { Term::Chain(run.waiting) })
    }

    /// The operation that results where a term stands before an operation.
    fn given(&self, term: &Term, operation: Tree) -> Parsed<Tree> {
        let end = operation.excerpt.end;
        let kind = match term {
            Term::Chain(parts) => {
                return parts.iter().try_rfold(operation, |inner, part| self.given(part, inner));
            }
            Term::Galaxy(parts) => Kind::Atlas(
                parts.iter().map(|part| self.given(part, operation.clone())).collect::<Parsed<_>>()?,
            ),
            Term::Tree(tree) => match tree.role() {
                Role::Expression => Kind::Curry { left: tree.clone(), operation },
                Role::Operation => Kind::Compose(vec![tree.clone(), operation]),
                Role::Transformer => {
                    self.forbid_exit(&operation)?;
                    if !lowers_in_line(tree, &operation) {
                        self.set_apart(&operation)?;
                        self.set_apart(tree)?;
                    }
                    Kind::Transform { transformer: tree.clone(), operation }
                }
            },
        };
        self.node_between(term.first().min(end), end, kind)
    }

    fn primary(&mut self) -> Parsed<Term> {
        let first = self.tokens.position();
        match self.class() {
            Some(Class::Literal(literal)) => {
                self.tokens.skip(1);
                self.node(first, Kind::Constant(self.text.value(&self.text.tokens[first], literal)))
                    .map(Term::Tree)
            }
            Some(Class::Identifier) => self.name().map(Term::Tree),
            Some(Class::Word(Word::Open)) => self.nested(Self::parenthesised),
            Some(Class::Word(Word::OpenList)) => self.nested(Self::list),
            Some(Class::Word(Word::Cast)) => self.nested(Self::cast).map(Term::Tree),
            Some(Class::Word(Word::OpenBlock)) => self.block().map(Term::Tree),
            Some(Class::Word(Word::Operation | Word::Transformer)) => {
                let message = "beside other terms, a form needs parentheses around it".into();
                Err(self.error_at(first, "unexpected token or eol", message))
            }
            _ => Err(self.expected("an expression", "expecting expression")),
        }
    }

    pub(super) fn parenthesised(&mut self) -> Parsed<Term> {
        let first = self.tokens.position();
        self.tokens.skip(1);
        let term = self.sequence_or_function()?;
        self.expect(Word::Close, first)?;
        let Term::Tree(tree) = &term else { return Ok(term) };
        // A sequence of one stands for the parentheses, so that the node's text includes them.
        match &tree.kind {
            Kind::Sequence(statements) => self.node(first, Kind::Sequence(statements.clone())),
            _ if tree.role() == Role::Operation => self.node(first, Kind::Compose(vec![tree.clone()])),
            _ => return Ok(term),
        }
        .map(Term::Tree)
    }

    /// A list of arrays, an atlas or a galaxy.
    fn list(&mut self) -> Parsed<Term> {
        let first = self.tokens.position();
        self.tokens.skip(1);
        let mut items: Vec<Term> = Vec::new();
        let mut more = self.word() != Some(Word::CloseList);
        while more {
            let start = self.tokens.position();
            let item =
                if self.starts_term() { self.juxtaposition()? } else { Term::Tree(self.no_expression()) };
            if let Some(role) = items.first().map(Term::role).filter(|&role| role != item.role()) {
                let message = format!("expected {}, like the first item of this list", described(role));
                let fault =
                    if role == Role::Expression { "expecting expression" } else { "expecting operation" };
                return Err(self.error_in(start, self.tokens.position(), fault, message));
            }
            items.push(item);
            more = self.tokens.accept(Word::Comma);
        }
        self.expect(Word::CloseList, first)?;
        let role = items.first().map_or(Role::Expression, Term::role);
        if role == Role::Transformer {
            return Ok(Term::Galaxy(items));
        }
        let items = items.into_iter().map(|item| self.tree_of(item)).collect::<Parsed<_>>()?;
        self.node(first, if role == Role::Expression { Kind::List(items) } else { Kind::Atlas(items) })
            .map(Term::Tree)
    }

    /// A name, with its index if it has one.
    fn name(&mut self) -> Parsed<Tree> {
        let first = self.tokens.position();
        if self.starts_scoped_variable() {
            return self.scoped_variable();
        }
        let found = self.resolve()?;
        self.note_read(first);
        self.inspects |= matches!(found, Found::Primitive(it) if matches!(it.name(), "break" | "callstack"));
        let kind = match found {
            Found::Primitive(primitive) => Kind::Primitive(primitive),
            Found::Name(array)
                if array.is_variable()
                    && let Some(form) = self.index_form() =>
            {
                let address = self.nested(Self::primary)?;
                Kind::Select { form, array, address: self.of_role(address, Role::Expression)? }
            }
            Found::Name(name) => Kind::Name(name),
        };
        let tree = Node::new(kind, self.excerpt(first, self.tokens.position()));
        if tree.traits.reflects {
            self.scope().inspect(|scope| scope.expose());
            self.outermost_used = 0;
        }
        Ok(tree)
    }

    fn index_form(&mut self) -> Option<Form> {
        if self.tokens.accept(Word::At) {
            Some(if self.tokens.accept(Word::At) { Form::Path } else { Form::At })
        } else if self.tokens.accept(Word::AtAll) {
            Some(Form::All)
        } else {
            self.tokens.accept(Word::Bar).then_some(Form::Slice)
        }
    }
}

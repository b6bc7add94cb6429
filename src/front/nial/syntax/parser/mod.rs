//! The parser. How text groups depends on the roles of its names, so it resolves them as it goes.

mod casts;
mod error;
mod scopes;
mod statements;
mod terms;

use std::rc::Rc;

pub use error::SyntaxError;
use knarr_runtime::primitives::Role;
use knarr_runtime::{Value, fault};

use super::names::{Body, Globals, Name, Scope};
use super::token::{Class, Excerpt, Text, Token, Word};
use super::tree::{Kind, Node, Tree};
use crate::front::common::Cursor;

/// How deep brackets and control structures may nest.
const MOST_NESTED: usize = 1_000;
/// How high a tree may grow, as it does by one with each infix operation in a row.
const MOST_HEIGHT: usize = 20_000;

type Parsed<T> = Result<T, Box<SyntaxError>>;

/// A scope while it is being parsed.
struct Level {
    scope: Rc<Scope>,
    /// Whether an assignment makes its variable local, as it does in a block.
    localises: bool,
    nonlocal: Vec<Rc<Name>>,
    /// The names from outside that have been read, which can no longer become local.
    read: foldhash::HashSet<String>,
}

pub struct Parser<'a> {
    globals: &'a Globals,
    text: Rc<Text>,
    tokens: Cursor<Token>,
    /// The scope that `execute` was called in.
    surroundings: Option<Rc<Scope>>,
    levels: Vec<Level>,
    loops: usize,
    /// How many more times a definition may be parsed again with another role for its name.
    retries: usize,
    /// The depth of the outermost scope whose names have been used.
    outermost_used: usize,
    /// What the keys of the scopes in this text are made from.
    seed: Option<u64>,
    /// Whether every scope is exposed, as debugging needs.
    pub exposes_all: bool,
    /// Whether the text holds `Break` or `Callstack`.
    pub inspects: bool,
    /// Whether it reads a variable of a caller, as in `f:X`.
    pub reaches_callers: bool,
    /// The definitions outside any block, which the caller installs, even if an error follows them.
    pub defined: Vec<(Rc<Name>, Body)>,
}

impl<'a> Parser<'a> {
    pub fn new(globals: &'a Globals, text: Rc<Text>, surroundings: Option<Rc<Scope>>) -> Self {
        Self {
            globals,
            tokens: Cursor::new(text.tokens.clone()),
            text,
            surroundings,
            levels: Vec::new(),
            loops: 0,
            retries: 1_000,
            outermost_used: usize::MAX,
            seed: None,
            exposes_all: false,
            inspects: false,
            reaches_callers: false,
            defined: Vec::new(),
        }
    }

    /// Parses the definitions of an action, and gives what follows them, which must have this role if one is given.
    pub fn action(&mut self, role: Option<Role>) -> Parsed<Option<Tree>> {
        self.definitions()?;
        if self.class().is_none() {
            return Ok(None);
        } else if !self.starts_sequence() {
            return Err(self.expected("an expression or a definition", "tokens left"));
        }
        let term = self.sequence_or_function()?;
        let role = role.unwrap_or(term.role());
        let body = self.of_role(term, role)?;
        if self.class().is_some() { Err(self.left_over()) } else { Ok(Some(body)) }
    }

    fn class_at(&self, position: usize) -> Option<Class> {
        self.text.tokens.get(position).map(|token| token.class)
    }

    fn class(&self) -> Option<Class> {
        self.tokens.get(0).map(|token| token.class)
    }

    fn word(&self) -> Option<Word> {
        if let Class::Word(word) = self.class()? { Some(word) } else { None }
    }

    /// Takes a word that belongs to the construct which starts at `opening`.
    fn expect(&mut self, word: Word, opening: usize) -> Parsed<()> {
        if self.tokens.accept(word) { Ok(()) } else { Err(self.missing(word, opening)) }
    }

    /// The name at a position, in upper case.
    fn name_at(&self, position: usize) -> String {
        self.text.written(&self.text.tokens[position]).to_ascii_uppercase()
    }

    fn note_role(&self, position: usize, role: Role) {
        self.text.tokens[position].role.set(Some(role));
    }

    /// Takes a run of identifiers, and gives their positions.
    fn identifiers(&mut self) -> std::ops::Range<usize> {
        let first = self.tokens.position();
        while self.class() == Some(Class::Identifier) {
            self.tokens.skip(1);
        }
        first..self.tokens.position()
    }

    fn excerpt(&self, first: usize, end: usize) -> Excerpt {
        Excerpt { text: self.text.clone(), first, end }
    }

    /// A node for the tokens from `first` up to the present one.
    fn node(&self, first: usize, kind: Kind) -> Parsed<Tree> {
        self.node_between(first, self.tokens.position(), kind)
    }

    fn node_between(&self, first: usize, end: usize, kind: Kind) -> Parsed<Tree> {
        let tree = Node::new(kind, self.excerpt(first, end));
        if tree.height > MOST_HEIGHT { Err(self.too_deep()) } else { Ok(tree) }
    }

    /// The value of an expression that is left out.
    fn no_expression(&self) -> Tree {
        Node::new(
            Kind::Constant(no_expression()),
            self.excerpt(self.tokens.position(), self.tokens.position()),
        )
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        knarr_runtime::limits::check_stack();
        if !self.tokens.descend(MOST_NESTED) {
            return Err(self.too_deep());
        }
        let parsed = parse(self);
        self.tokens.depth -= 1;
        parsed
    }
}

pub fn no_expression() -> Value {
    fault!("?noexpr")
}

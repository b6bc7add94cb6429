//! Definitions, blocks and forms, and the rules that give each name its scope.

use std::hash::{BuildHasher, Hash};
use std::rc::Rc;

use knarr_runtime::Primitive;
use knarr_runtime::primitives::Role;

use super::error::described;
use super::terms::Term;
use super::{Level, Parsed, Parser, SyntaxError};
use crate::front::nial::syntax::names::{Body, Found, Local, Meaning, Name, Scope, no_value, shown_name};
use crate::front::nial::syntax::token::{Class, Word};
use crate::front::nial::syntax::tree::{Kind, Tree, needs};

fn key_of(parts: impl Hash) -> u64 {
    // A cast holds the key as a positive integer.
    foldhash::quality::FixedState::with_seed(0).hash_one(parts) >> 2 | 1
}

impl Parser<'_> {
    pub(super) fn scope(&self) -> Option<&Scope> {
        self.levels.last().map(|level| &level.scope).or(self.surroundings.as_ref()).map(Rc::as_ref)
    }

    /// Parses something inside a new scope.
    pub(super) fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self, Rc<Scope>) -> Parsed<T>) -> Parsed<T> {
        let parent = self.levels.last().map(|level| &level.scope).or(self.surroundings.as_ref()).cloned();
        let seed = *self.seed.get_or_insert_with(|| key_of(self.text.span.bytes()));
        let scope = Scope::new(
            key_of((seed, parent.as_ref().map(|parent| parent.key), self.tokens.position())),
            parent,
        );
        let level =
            Level { scope: scope.clone(), localises: false, nonlocal: Vec::new(), read: Default::default() };
        if self.exposes_all {
            scope.expose();
        }
        self.levels.push(level);
        let parsed = self.nested(|this| parse(this, scope));
        self.levels.pop();
        parsed
    }

    pub(super) fn declare(scope: &Scope, text: &str, meaning: Meaning) -> Rc<Name> {
        let name = Name::new(text, Some(scope), meaning);
        scope.names.borrow_mut().push(name.clone());
        name
    }

    /// Takes an identifier that must have a meaning.
    pub(super) fn resolve(&mut self) -> Parsed<Found> {
        let text = self.name_at(self.tokens.position());
        self.tokens.skip(1);
        let found = self.globals.find(&text, self.scope()).ok_or_else(|| self.undefined())?;
        self.note_role(self.tokens.position() - 1, found.role());
        match &found {
            Found::Name(name) => self.note_use(name),
            Found::Primitive(primitive) => self.tokens.previous().synonym.set(self.synonym(primitive)),
        }
        Ok(found)
    }

    /// The name by which a core operation is shown, unless a local hides that.
    fn synonym(&self, primitive: &Primitive) -> Option<&'static str> {
        let name = shown_name(primitive);
        let is_hidden = || self.scope().is_some_and(|scope| scope.find(&name.to_ascii_uppercase()).is_some());
        let has_synonyms =
            primitive.names.len() > 1 && primitive.role == Role::Operation && !primitive.redefinable;
        (has_synonyms && !is_hidden()).then_some(name)
    }

    /// From here on, the name at this position cannot become local to the present block.
    pub(super) fn note_read(&mut self, position: usize) {
        let text = self.name_at(position);
        if let Some(level) = self.levels.last_mut() {
            level.read.insert(text);
        }
    }

    fn note_use(&mut self, name: &Name) {
        let owner = self.scope().and_then(|scope| scope.chain().find(|scope| Some(scope.key) == name.scope));
        self.outermost_used = owner.map_or(usize::MAX, |owner| owner.depth).min(self.outermost_used);
    }

    /// The variable that an assignment to the identifier at this position changes.
    pub(super) fn target(&mut self, position: usize) -> Parsed<Rc<Name>> {
        let text = self.name_at(position);
        self.note_role(position, Role::Expression);
        let name = match self.levels.last().filter(|level| level.localises) {
            None => self.outer_variable(&text, self.scope()),
            Some(level) => {
                let nonlocal = || level.nonlocal.iter().find(|name| *name.text == text).cloned();
                match level.scope.own(&text).or_else(nonlocal) {
                    None if level.read.contains(&text) => return Err(self.read_before_assignment(position)),
                    None => Some(Self::declare(&level.scope, &text, Meaning::Local(Local::default()))),
                    known => known,
                }
            }
        };
        let Some(name) = name.filter(|name| name.is_variable()) else {
            let role = self.globals.find(&text, self.scope()).map_or(Role::Expression, |found| found.role());
            let message =
                format!("`{}` cannot be assigned: it is {}", self.written_at(position), described(role));
            return Err(self.error_at(position, "invalid assignment", message));
        };
        name.local().inspect(|local| local.assigned.set(true));
        self.note_use(&name);
        Ok(name)
    }

    fn written_at(&self, position: usize) -> &str {
        self.text.written(&self.text.tokens[position])
    }

    fn read_before_assignment(&self, position: usize) -> Box<SyntaxError> {
        let name = self.written_at(position);
        let message = format!("this block assigns `{name}` after using the `{name}` from outside it");
        let mut error = self.error_at(position, "assignment to referenced name", message);
        error.diagnostic.help =
            Some(format!("start the block with `NONLOCAL {name};`, or choose another name"));
        error
    }

    /// What the name means in a scope. If it is free, it becomes a global variable.
    fn outer_variable(&self, text: &str, scope: Option<&Scope>) -> Option<Rc<Name>> {
        match self.globals.find(text, scope) {
            Some(Found::Name(name)) => Some(name),
            _ if self.globals.is_core(text) => None,
            _ => Some(self.globals.add_variable(text, no_value())),
        }
    }

    /// Tells whether there was a comment.
    pub(super) fn skip_comments(&mut self) -> bool {
        let first = self.tokens.position();
        while self.class() == Some(Class::Comment) {
            self.tokens.skip(1);
            self.tokens.accept(Word::Semicolon);
        }
        self.tokens.position() > first
    }

    /// Skips comments only if what follows them passes the test.
    fn after_comments(&mut self, test: impl Fn(&Self) -> bool) -> bool {
        let first = self.tokens.position();
        self.skip_comments();
        let passed = test(self);
        if !passed {
            self.tokens.seek(first);
        }
        passed
    }

    pub(super) fn definitions(&mut self) -> Parsed<()> {
        let starts = |this: &Self| {
            this.class() == Some(Class::Identifier)
                && this.class_at(this.tokens.position() + 1) == Some(Class::Word(Word::Is))
        };
        while self.after_comments(starts) {
            let first = self.tokens.position();
            self.tokens.skip(2);
            if self.tokens.accept(Word::External) { self.external(first) } else { self.definition(first) }?;
            if self.class().is_some() {
                self.expect(Word::Semicolon, first)?;
            }
        }
        Ok(())
    }

    /// The name that a definition at this position replaces, if any.
    fn redefined(&self, position: usize) -> Parsed<Option<Rc<Name>>> {
        let text = self.name_at(position);
        if let Some(level) = self.levels.last() {
            return Ok(level.scope.own(&text));
        }
        let local = self.scope().and_then(|scope| scope.find(&text)).filter(|name| name.defined().is_some());
        if local.is_none() && self.globals.is_core(&text) {
            let message =
                format!("`{}` is predefined: only a block can reuse its name", self.written_at(position));
            return Err(self.error_at(position, "name already defined", message));
        }
        Ok(local.or_else(|| self.globals.own(&text)))
    }

    fn role_changes(&self, position: usize, name: &Name, new: &str) -> Box<SyntaxError> {
        let old = if name.is_variable() { "a variable" } else { described(name.role()) };
        let message = format!("`{}` is {old}, and cannot become {new}", self.written_at(position));
        self.error_at(position, "mismatched role in definition", message)
    }

    fn external(&mut self, position: usize) -> Parsed<()> {
        if !self.levels.is_empty() {
            let message = "`EXTERNAL` cannot stand in a block".into();
            return Err(self.error_at(
                self.tokens.position() - 1,
                "invalid use of external declaration",
                message,
            ));
        }
        let role = match self.word() {
            Some(Word::Variable) => None,
            Some(Word::Expression) => Some(Role::Expression),
            Some(Word::Operation) => Some(Role::Operation),
            Some(Word::Transformer) => Some(Role::Transformer),
            _ => {
                return Err(
                    self.expected("`VARIABLE`, `EXPRESSION`, `OPERATION` or `TRANSFORMER`", "expecting role")
                );
            }
        };
        self.tokens.skip(1);
        self.note_role(position, role.unwrap_or(Role::Expression));
        let text = self.name_at(position);
        match (self.redefined(position)?, role) {
            (Some(name), _) if name.defined().map(|defined| defined.role) == role => {}
            (Some(name), _) => {
                return Err(self.role_changes(position, &name, role.map_or("a variable", described)));
            }
            (None, None) => drop(self.globals.add_variable(&text, no_value())),
            (None, Some(role)) => {
                self.globals.add(&self.globals.new_definition(
                    &text,
                    None,
                    role,
                    self.excerpt(position, self.tokens.position()).span(),
                ));
            }
        }
        Ok(())
    }

    fn definition(&mut self, position: usize) -> Parsed<()> {
        let (name, tree) = match self.redefined(position)? {
            Some(name) => (name, self.definition_body()?),
            None => self.new_definition(position)?,
        };
        let Some(defined) = name.defined().filter(|defined| defined.role == tree.role()) else {
            return Err(self.role_changes(position, &name, described(tree.role())));
        };
        self.note_role(position, defined.role);
        self.set_apart(&tree)?;
        let body = Body { tree, excerpt: self.excerpt(position, self.tokens.position()) };
        if self.levels.is_empty() {
            self.defined.push((name, body));
        } else {
            defined.body.replace(Some(body));
        }
        Ok(())
    }

    fn definition_body(&mut self) -> Parsed<Tree> {
        if !self.starts_term() {
            return Err(self.expected("what the name is to stand for", "expecting a definition"));
        }
        let term = self.juxtaposition()?;
        match &term {
            // Another name for a transformer becomes a form too.
            Term::Tree(tree) if tree.role() == Role::Transformer && tree.kind.scope().is_none() => {
                self.tree_of(Term::Chain(vec![term]))
            }
            _ => self.tree_of(term),
        }
    }

    /// A body may use its own name, whose role is then the first under which it parses.
    fn new_definition(&mut self, position: usize) -> Parsed<(Rc<Name>, Tree)> {
        let (text, start) = (self.name_at(position), self.tokens.position());
        let roles: &[Role] = match self.word() {
            Some(Word::Operation) => &[Role::Operation],
            Some(Word::Transformer) => &[Role::Transformer],
            Some(Word::OpenBlock) => &[Role::Expression, Role::Operation, Role::Transformer],
            _ => &[Role::Operation, Role::Expression, Role::Transformer],
        };
        let scope = self.levels.last().map(|level| level.scope.clone());
        let span = self.excerpt(position, position + 1).span();
        let mut first_error = None;
        for &role in roles {
            self.tokens.seek(start);
            let mut name = self.globals.new_definition(&text, scope.as_deref(), role, span.clone());
            self.add_definition(&name);
            let parsed = self.definition_body();
            self.remove_definition(&name);
            let is_recursive =
                (start..self.tokens.position()).any(|at| self.written_at(at).eq_ignore_ascii_case(&text));
            let error = match parsed {
                Ok(tree) if tree.role() == role || !is_recursive => {
                    if tree.role() != role {
                        name = self.globals.new_definition(&text, scope.as_deref(), tree.role(), span);
                    }
                    self.add_definition(&name);
                    return Ok((name, tree));
                }
                Ok(_) => self.error_at(position, "mismatched role in definition", NO_ROLE_FITS.into()),
                Err(error) => error,
            };
            // The attempt that got furthest is most likely the one that was meant.
            if first_error.as_ref().is_none_or(|&(reached, _)| self.tokens.position() > reached) {
                first_error = Some((self.tokens.position(), error));
            }
            if !is_recursive || self.retries == 0 {
                break;
            }
            self.retries -= 1;
        }
        Err(first_error.expect("one role at least was tried").1)
    }

    fn add_definition(&self, name: &Rc<Name>) {
        match self.levels.last() {
            Some(level) => level.scope.names.borrow_mut().push(name.clone()),
            None => self.globals.add(name),
        }
    }

    fn remove_definition(&self, name: &Rc<Name>) {
        match self.levels.last() {
            Some(level) => level.scope.names.borrow_mut().remove(name),
            None => self.globals.remove(&name.text),
        }
    }

    /// Prepares for a tree to become a function of its own.
    pub(super) fn set_apart(&self, tree: &Tree) -> Parsed<()> {
        self.forbid_exit(tree)?;
        if tree.traits.assigns {
            let assigned = needs(tree, self.scope()).into_iter().filter(|need| need.assigned);
            assigned.for_each(|need| _ = need.name.local().inspect(|local| local.shared.set(true)));
        }
        Ok(())
    }

    pub(super) fn forbid_exit(&self, tree: &Tree) -> Parsed<()> {
        if !tree.traits.exits {
            return Ok(());
        }
        let message = "`EXIT` cannot leave a definition, or the operation of a transformer".into();
        Err(self.error_in(tree.excerpt.first, tree.excerpt.end, "exit used in wrong context", message))
    }

    pub(super) fn block(&mut self) -> Parsed<Tree> {
        let first = self.tokens.position();
        let kind = self.scoped(|this, scope| Ok(Kind::Block { body: this.block_body(&scope)?, scope }))?;
        self.node(first, kind)
    }

    /// From the opening brace to the closing one, in the scope that is already open.
    fn block_body(&mut self, scope: &Scope) -> Parsed<Tree> {
        let opening = self.tokens.position();
        self.tokens.skip(1);
        self.levels.last_mut().expect("the block's scope is open").localises = true;
        while self.after_comments(|this| matches!(this.word(), Some(Word::Local | Word::Nonlocal))) {
            self.declaration(scope)?;
        }
        self.definitions()?;
        let body = self.sequence()?;
        if !self.tokens.accept(Word::End) {
            self.expect(Word::CloseBlock, opening)?;
        }
        Ok(body)
    }

    fn declaration(&mut self, scope: &Scope) -> Parsed<()> {
        let (keyword, is_local) = (self.tokens.position(), self.word() == Some(Word::Local));
        self.tokens.skip(1);
        for position in self.identifiers() {
            let text = self.name_at(position);
            self.note_role(position, Role::Expression);
            match (scope.own(&text), is_local) {
                (Some(_), true) => {}
                (None, true) => drop(Self::declare(scope, &text, Meaning::Local(Local::default()))),
                (Some(_), false) => {
                    let message = format!("`{}` is already local to this block", self.written_at(position));
                    return Err(self.error_at(position, "argument in nonlocal list", message));
                }
                (None, false) => {
                    let outer = self.outer_variable(&text, scope.parent.as_deref());
                    self.levels.last_mut().expect("the block's scope is open").nonlocal.extend(outer);
                }
            }
        }
        self.expect(Word::Semicolon, keyword)
    }

    fn parameters(&mut self, scope: &Scope, role: Role) -> Parsed<()> {
        self.tokens.skip(1);
        let positions = self.identifiers();
        if positions.is_empty() {
            return Err(self.expected("the name of a parameter", "expecting identifier"));
        }
        scope.parameters.set(positions.len());
        for position in positions {
            self.note_role(position, role);
            let meaning =
                if role == Role::Operation { Meaning::Parameter } else { Meaning::Local(Local::default()) };
            Self::declare(scope, &self.name_at(position), meaning);
        }
        Ok(())
    }

    pub(super) fn operation_form(&mut self) -> Parsed<Tree> {
        let first = self.tokens.position();
        let kind = self.scoped(|this, scope| {
            this.parameters(&scope, Role::Expression)?;
            let opening = this.tokens.position();
            let body = if this.word() == Some(Word::OpenBlock) {
                this.block_body(&scope)?
            } else if this.tokens.accept(Word::Open) {
                let body = this.sequence()?;
                this.expect(Word::Close, opening)?;
                body
            } else {
                return Err(this.expected("`{` or `(` after the parameters", "expecting body"));
            };
            Ok(Kind::OperationForm { scope, body })
        })?;
        self.node(first, kind)
    }

    pub(super) fn transformer_form(&mut self) -> Parsed<Tree> {
        let first = self.tokens.position();
        let kind = self.scoped(|this, scope| {
            this.parameters(&scope, Role::Operation)?;
            let term = this.juxtaposition()?;
            Ok(Kind::TransformerForm { body: this.of_role(term, Role::Operation)?, scope })
        })?;
        self.node(first, kind)
    }
}

const NO_ROLE_FITS: &str = "this definition uses its own name in another role than the one that it gives it";

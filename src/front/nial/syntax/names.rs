//! What names stand for: the global table, and the scopes of blocks and forms.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeMap;
use std::rc::{Rc, Weak};

use knarr_runtime::primitives::Role;
use knarr_runtime::{Primitive, Value, fault};

use super::scanner::is_letter;
use super::token::{Excerpt, Word, canonical_spelling};
use super::tree::Tree;
use crate::front::nial::builtins;
use crate::ir::{Builder, Definition, Function, Global, Instr};
use crate::source::Span;

/// A name that a program has declared. It keeps its role for good.
pub struct Name {
    /// In upper case.
    pub text: Rc<str>,
    /// The key of its scope, unless it is global.
    pub scope: Option<u64>,
    pub meaning: Meaning,
}

pub enum Meaning {
    Global(Rc<Global>),
    Local(Local),
    /// A transformer's parameter, which stands for an operation.
    Parameter,
    Defined(Defined),
}

#[derive(Default)]
pub struct Local {
    /// Whether anything assigns it, other than by passing an argument.
    pub assigned: Cell<bool>,
    /// Whether a function other than its own assigns it.
    pub shared: Cell<bool>,
}

pub struct Defined {
    pub role: Role,
    pub code: Rc<Definition>,
    /// Nothing while it is only declared, or after it is erased.
    pub body: RefCell<Option<Body>>,
    /// The locals that a nested definition is passed before its arguments.
    pub captures: OnceCell<Vec<Rc<Name>>>,
}

#[derive(Clone)]
pub struct Body {
    pub tree: Tree,
    /// The whole definition, from its name on.
    pub excerpt: Excerpt,
}

/// A predefined name is shown by its symbol, or else by its main name.
pub fn shown_name(primitive: &Primitive) -> &'static str {
    primitive.names.iter().copied().find(|name| !name.starts_with(is_letter)).unwrap_or(primitive.name())
}

pub fn no_value() -> Value {
    fault!("?no_value")
}

/// What a definition does while it has no body.
pub fn missing(name: &str, role: Role, span: Span) -> Function {
    let mut builder = Builder::new(&canonical_spelling(name, role), span);
    let (parameters, fault) = match role {
        Role::Expression => (0, fault!("?missing_expr")),
        Role::Operation => (1, fault!("?missing_op")),
        Role::Transformer => (2, fault!("?missing_tr")),
    };
    let parameters = (0..parameters).map(|_| builder.temporary()).collect();
    builder.set_parameters(parameters);
    let value = builder.constant(fault);
    builder.emit(Instr::Return { value });
    builder.finish()
}

impl Name {
    pub fn new(text: &str, scope: Option<&Scope>, meaning: Meaning) -> Rc<Self> {
        Rc::new(Self { text: text.into(), scope: scope.map(|scope| scope.key), meaning })
    }

    /// A variable counts as an expression.
    pub fn role(&self) -> Role {
        match &self.meaning {
            Meaning::Global(_) | Meaning::Local(_) => Role::Expression,
            Meaning::Parameter => Role::Operation,
            Meaning::Defined(defined) => defined.role,
        }
    }

    pub fn is_variable(&self) -> bool {
        matches!(self.meaning, Meaning::Global(_) | Meaning::Local(_))
    }

    pub fn defined(&self) -> Option<&Defined> {
        if let Meaning::Defined(defined) = &self.meaning { Some(defined) } else { None }
    }

    pub fn global(&self) -> Option<&Rc<Global>> {
        if let Meaning::Global(global) = &self.meaning { Some(global) } else { None }
    }

    pub fn local(&self) -> Option<&Local> {
        if let Meaning::Local(local) = &self.meaning { Some(local) } else { None }
    }

    pub fn body(&self) -> Option<Body> {
        self.defined()?.body.borrow().clone()
    }

    pub fn spelling(&self) -> String {
        canonical_spelling(&self.text, self.role())
    }
}

/// The names that are local to a block, or to the form of an operation or transformer.
pub struct Scope {
    /// Made from the text, so that it is the same in every run. Casts name the scope by it.
    pub key: u64,
    pub parent: Option<Rc<Scope>>,
    pub depth: usize,
    pub names: RefCell<Locals>,
    pub parameters: Cell<usize>,
    /// Whether the running program looks names up from here, as `execute` does.
    pub exposed: Cell<bool>,
    /// Whether this scope or one inside it is exposed, so that all its variables live in cells.
    pub in_cells: Cell<bool>,
}

/// A scope's names in the order of their declaration, so with the parameters first.
#[derive(Default)]
pub struct Locals {
    in_order: Vec<Rc<Name>>,
    /// The first of each spelling.
    by_text: foldhash::HashMap<Rc<str>, Rc<Name>>,
}

impl Locals {
    pub fn push(&mut self, name: Rc<Name>) {
        self.by_text.entry(name.text.clone()).or_insert_with(|| name.clone());
        self.in_order.push(name);
    }

    /// Takes time in proportion to the names that came after it.
    pub fn remove(&mut self, name: &Rc<Name>) {
        let Some(place) = self.in_order.iter().rposition(|other| Rc::ptr_eq(other, name)) else { return };
        if self.by_text.get(&name.text).is_some_and(|first| Rc::ptr_eq(first, name)) {
            self.by_text.remove(&name.text);
        }
        self.in_order.split_off(place).into_iter().skip(1).for_each(|later| self.push(later));
    }
}

impl std::ops::Deref for Locals {
    type Target = [Rc<Name>];

    fn deref(&self) -> &[Rc<Name>] {
        &self.in_order
    }
}

impl Scope {
    pub fn new(key: u64, parent: Option<Rc<Self>>) -> Rc<Self> {
        Rc::new(Self {
            key,
            depth: parent.as_ref().map_or(1, |parent| parent.depth + 1),
            parent,
            names: RefCell::default(),
            parameters: Cell::new(0),
            exposed: Cell::new(false),
            in_cells: Cell::new(false),
        })
    }

    /// This scope and those around it, innermost first.
    pub fn chain(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |scope| scope.parent.as_deref())
    }

    pub fn own(&self, text: &str) -> Option<Rc<Name>> {
        self.names.borrow().by_text.get(text).cloned()
    }

    pub fn find(&self, text: &str) -> Option<Rc<Name>> {
        self.chain().find_map(|scope| scope.own(text))
    }

    /// The variables and parameters of this scope and of those around it, hidden ones included.
    pub fn stored(&self) -> Vec<Rc<Name>> {
        let mut names: Vec<_> = self.chain().flat_map(|scope| scope.names.borrow().to_vec()).collect();
        names.retain(|name| name.defined().is_none());
        names
    }

    pub fn expose(&self) {
        self.exposed.set(true);
        self.chain().for_each(|scope| scope.in_cells.set(true));
    }
}

/// What an identifier refers to.
#[derive(Clone)]
pub enum Found {
    Name(Rc<Name>),
    Primitive(&'static Primitive),
}

impl Found {
    pub fn role(&self) -> Role {
        match self {
            Self::Name(name) => name.role(),
            Self::Primitive(primitive) => primitive.role,
        }
    }
}

/// A name, after the generation in which it was added.
type Dated = (u64, Rc<Name>);

/// The global names.
pub struct Globals {
    names: RefCell<BTreeMap<Rc<str>, Dated>>,
    primitives: foldhash::HashMap<&'static str, &'static Primitive>,
    /// Every definition, local and erased ones too. A body may refer to its own name, or to its scope.
    definitions: RefCell<Vec<Weak<Name>>>,
    /// Changes whenever the same text might come to be lowered otherwise.
    pub generation: Cell<u64>,
}

impl Drop for Globals {
    fn drop(&mut self) {
        // All are held meanwhile, so that a long chain of definitions is not dropped by recursion.
        let names: Vec<_> = self.definitions.take().iter().filter_map(Weak::upgrade).collect();
        names.iter().filter_map(|name| name.defined()).for_each(|defined| drop(defined.body.take()));
    }
}

impl Globals {
    pub fn new() -> Self {
        let all = builtins::groups().flat_map(|group| group.primitives);
        let mut primitives = foldhash::HashMap::with_capacity_and_hasher(400, Default::default());
        primitives
            .extend(all.flat_map(|primitive| primitive.names.iter().map(move |&name| (name, primitive))));
        Self {
            names: RefCell::default(),
            primitives,
            definitions: RefCell::default(),
            generation: Cell::new(0),
        }
    }

    /// A name that has no body yet, and is not yet in any table.
    pub fn new_definition(&self, text: &str, scope: Option<&Scope>, role: Role, span: Span) -> Rc<Name> {
        let code = Definition::new(missing(text, role, span));
        let defined = Defined { role, code, body: RefCell::new(None), captures: OnceCell::new() };
        let name = Name::new(text, scope, Meaning::Defined(defined));
        let mut definitions = self.definitions.borrow_mut();
        if definitions.len() == definitions.capacity() {
            definitions.retain(|known| known.strong_count() > 0);
            // With as much room again, the sweeps take constant time for each name.
            let kept = definitions.len();
            definitions.reserve(kept);
        }
        definitions.push(Rc::downgrade(&name));
        name
    }

    pub fn own(&self, text: &str) -> Option<Rc<Name>> {
        self.names.borrow().get(text).map(|(_, name)| name.clone())
    }

    pub fn primitive(&self, text: &str) -> Option<&'static Primitive> {
        self.primitives.get(&*text.to_ascii_lowercase()).copied()
    }

    /// Whether the name is one of Q'Nial's core, which no global can take.
    pub fn is_core(&self, text: &str) -> bool {
        self.primitive(text).is_some_and(|primitive| !primitive.redefinable)
    }

    /// What a name in upper case means inside a scope.
    pub fn find(&self, text: &str, scope: Option<&Scope>) -> Option<Found> {
        let name = scope.and_then(|scope| scope.find(text)).or_else(|| self.own(text));
        name.map(Found::Name).or_else(|| self.primitive(text).map(Found::Primitive))
    }

    pub fn changed(&self) {
        self.generation.set(self.generation.get() + 1);
    }

    /// Puts these in the place of all the declared names, which it gives in their order of age.
    pub fn replace(&self, names: Vec<Rc<Name>>) -> Vec<Rc<Name>> {
        let before = self.oldest_first();
        self.names.take();
        self.changed();
        names.iter().for_each(|name| self.add(name));
        before
    }

    pub fn add(&self, name: &Rc<Name>) {
        self.changed();
        self.names.borrow_mut().insert(name.text.clone(), (self.generation.get(), name.clone()));
    }

    pub fn add_variable(&self, text: &str, value: Value) -> Rc<Name> {
        let global = Global::new(&canonical_spelling(text, Role::Expression), value);
        let name = Name::new(text, None, Meaning::Global(global));
        self.add(&name);
        name
    }

    pub fn remove(&self, text: &str) {
        self.names.borrow_mut().remove(text);
    }

    /// The names that programs have declared, in alphabetical order.
    pub fn declared(&self) -> Vec<Rc<Name>> {
        self.names.borrow().values().map(|(_, name)| name.clone()).collect()
    }

    pub fn oldest_first(&self) -> Vec<Rc<Name>> {
        let mut names: Vec<_> = self.names.borrow().values().cloned().collect();
        names.sort_by_key(|&(generation, _)| generation);
        names.into_iter().map(|(_, name)| name).collect()
    }

    /// The declared names as Q'Nial lists them: by a preorder walk of the search tree into which the
    /// core's names went first, and then these by age.
    pub fn listed(&self) -> Vec<Rc<Name>> {
        let core = self.primitives.iter().filter(|(_, primitive)| !primitive.redefinable);
        let core = core
            .map(|(name, _)| name.to_ascii_uppercase())
            .chain(Word::SPELLINGS.iter().map(|&it| it.into()));
        let mut all: BTreeMap<Rc<str>, _> = core.map(|text| (text.into(), (0, None))).collect();
        all.extend(
            self.names.borrow().iter().map(|(text, (age, name))| (text.clone(), (*age, Some(name.clone())))),
        );
        let (mut elders, mut listed): (Vec<(usize, u64)>, _) = (Vec::new(), Vec::new());
        for (position, (generation, name)) in all.into_values().enumerate() {
            while elders.pop_if(|(_, other)| *other > generation).is_some() {}
            // A name's subtree starts just after the nearest older name on its left.
            listed.extend(name.map(|name| (elders.last().map(|&(left, _)| left), generation, name)));
            elders.push((position, generation));
        }
        listed.sort_by_key(|&(left, generation, _)| (left, generation));
        listed.into_iter().map(|(.., name)| name).collect()
    }

    /// Every name that can be used inside a scope, as it is shown, the nearest first.
    pub fn spellings(&self, scope: Option<&Scope>) -> Vec<String> {
        let locals = scope.into_iter().flat_map(Scope::chain).flat_map(|scope| scope.names.borrow().to_vec());
        let primitives = builtins::groups().flat_map(|group| group.primitives);
        let predefined =
            primitives.flat_map(|it| it.names.iter().map(|name| canonical_spelling(name, it.role)));
        locals.chain(self.declared()).map(|name| name.spelling()).chain(predefined).collect()
    }
}

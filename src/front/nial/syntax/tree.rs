//! Parse trees. A node is an array expression, an operation or a transformer.
//!
//! They keep only what decides the meaning: canonical text is made from the tokens.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use knarr_runtime::index::Form;
use knarr_runtime::primitives::{Effect, Role};
use knarr_runtime::{Primitive, Value, limits};

use super::names::{Meaning, Name, Scope};
use super::token::{Class, Excerpt, Word};
use crate::front::nial::builtins;

pub type Tree = Rc<Node>;

pub struct Node {
    pub kind: Kind,
    pub excerpt: Excerpt,
    pub traits: Traits,
    pub height: usize,
}

pub enum Kind {
    Name(Rc<Name>),
    Primitive(&'static Primitive),

    Constant(Value),
    List(Vec<Tree>),
    Apply {
        operation: Tree,
        argument: Tree,
    },
    Select {
        form: Form,
        array: Rc<Name>,
        address: Tree,
    },
    Assign {
        targets: Vec<Rc<Name>>,
        /// As in Q'Nial, a repeated name gets its last value, unless this assignment is its first.
        first_wins: bool,
        value: Tree,
    },
    Update {
        form: Form,
        array: Rc<Name>,
        address: Tree,
        value: Tree,
    },
    /// Never empty. Its value is that of the last.
    Sequence(Vec<Tree>),
    Block {
        scope: Rc<Scope>,
        body: Tree,
    },
    If {
        arms: Vec<(Tree, Tree)>,
        otherwise: Tree,
    },
    Case {
        subject: Tree,
        arms: Vec<(Vec<Value>, Tree)>,
        otherwise: Tree,
    },
    For {
        variable: Rc<Name>,
        over: Tree,
        body: Tree,
    },
    While {
        test: Tree,
        body: Tree,
    },
    Repeat {
        body: Tree,
        test: Tree,
    },
    Exit(Tree),

    Curry {
        left: Tree,
        operation: Tree,
    },
    /// The last is applied first.
    Compose(Vec<Tree>),
    Atlas(Vec<Tree>),
    Transform {
        transformer: Tree,
        operation: Tree,
    },
    OperationForm {
        scope: Rc<Scope>,
        body: Tree,
    },

    TransformerForm {
        scope: Rc<Scope>,
        body: Tree,
    },
}

/// What may happen while a node is evaluated or applied.
#[derive(Clone, Copy, Default)]
pub struct Traits {
    /// It holds an assignment.
    pub assigns: bool,
    /// It runs code from elsewhere, which may assign a global or a cell.
    pub calls: bool,
    /// It holds an `EXIT` from a loop around it.
    pub exits: bool,
    /// It looks names up at run time, in the scope where it stands.
    pub reflects: bool,
}

impl Traits {
    pub fn union(self, other: Self) -> Self {
        Self {
            assigns: self.assigns || other.assigns,
            calls: self.calls || other.calls,
            exits: self.exits || other.exits,
            reflects: self.reflects || other.reflects,
        }
    }
}

impl Kind {
    /// The nodes directly inside. A scope's definitions are reached through their names.
    pub fn children(&self) -> Vec<&Tree> {
        match self {
            Self::Name(_) | Self::Primitive(_) | Self::Constant(_) => Vec::new(),
            Self::List(all) | Self::Sequence(all) | Self::Compose(all) | Self::Atlas(all) => {
                all.iter().collect()
            }
            Self::Select { address: only, .. }
            | Self::Assign { value: only, .. }
            | Self::Block { body: only, .. }
            | Self::Exit(only)
            | Self::OperationForm { body: only, .. }
            | Self::TransformerForm { body: only, .. } => vec![only],
            Self::Apply { operation: first, argument: second }
            | Self::Update { value: first, address: second, .. }
            | Self::For { over: first, body: second, .. }
            | Self::While { test: first, body: second }
            | Self::Repeat { body: first, test: second }
            | Self::Curry { left: first, operation: second }
            | Self::Transform { transformer: first, operation: second } => vec![first, second],
            Self::If { arms, otherwise } => {
                arms.iter().flat_map(|(test, body)| [test, body]).chain([otherwise]).collect()
            }
            Self::Case { subject, arms, otherwise } => {
                [subject].into_iter().chain(arms.iter().map(|(_, body)| body)).chain([otherwise]).collect()
            }
        }
    }

    pub fn scope(&self) -> Option<&Rc<Scope>> {
        match self {
            Self::Block { scope, .. }
            | Self::OperationForm { scope, .. }
            | Self::TransformerForm { scope, .. } => Some(scope),
            _ => None,
        }
    }

    /// The variables that the node itself assigns.
    pub fn targets(&self) -> &[Rc<Name>] {
        match self {
            Self::Assign { targets, .. } => targets,
            Self::Update { array: only, .. } | Self::For { variable: only, .. } => std::slice::from_ref(only),
            _ => &[],
        }
    }
}

impl Node {
    pub fn new(kind: Kind, excerpt: Excerpt) -> Tree {
        let children = kind.children();
        let height = 1 + children.iter().map(|child| child.height).max().unwrap_or(0);
        let mut traits = children.iter().map(|child| child.traits).fold(Traits::default(), Traits::union);
        traits.assigns |= !kind.targets().is_empty();
        traits.reflects &= kind.scope().is_none();
        match &kind {
            Kind::Name(name) => {
                traits.calls = !name.is_variable();
                // With no scope of its own, as in `run IS execute`, a definition sees its caller's.
                traits.reflects = name.body().is_some_and(|body| body.tree.traits.reflects);
            }
            Kind::Primitive(primitive) => {
                traits.calls = primitive.effect == Effect::Anything;
                traits.reflects = builtins::reflects(primitive);
            }
            Kind::Exit(_) => traits.exits = true,
            Kind::For { over, .. } => traits.exits = over.traits.exits,
            Kind::While { .. } | Kind::Repeat { .. } => traits.exits = false,
            _ => {}
        }
        Rc::new(Self { kind, excerpt, traits, height })
    }

    pub fn role(&self) -> Role {
        match &self.kind {
            Kind::Name(name) => name.role(),
            Kind::Primitive(primitive) => primitive.role,
            Kind::Curry { .. }
            | Kind::Compose(_)
            | Kind::Atlas(_)
            | Kind::Transform { .. }
            | Kind::OperationForm { .. } => Role::Operation,
            Kind::TransformerForm { .. } => Role::Transformer,
            _ => Role::Expression,
        }
    }

    /// The node itself, or what it has in parentheses.
    pub fn bare(self: &Rc<Self>) -> &Tree {
        match &self.kind {
            Kind::Compose(inner) | Kind::Sequence(inner) if inner.len() == 1 => inner[0].bare(),
            _ => self,
        }
    }

    /// For a sequence, whether it has parentheses around it.
    pub fn is_parenthesised(&self) -> bool {
        let starts_later =
            self.kind.children().first().is_some_and(|first| first.excerpt.first > self.excerpt.first);
        starts_later && self.excerpt.tokens()[0].class == Class::Word(Word::Open)
    }

    /// Visits this node and all inside it, in the order of the text, but no local definition.
    pub fn walk(&self, visit: &mut dyn FnMut(&Self)) {
        limits::check_stack();
        visit(self);
        self.kind.children().into_iter().for_each(|child| child.walk(visit));
    }
}

/// A local variable or parameter that a piece of code needs from around it.
pub struct Need {
    pub name: Rc<Name>,
    pub assigned: bool,
}

/// What a node needs from `scope`, where it stands, and from the scopes around that.
pub fn needs(tree: &Tree, scope: Option<&Scope>) -> Vec<Need> {
    let Some(scope) = scope else { return Vec::new() };
    let mut found: Vec<Need> = Vec::new();
    let (mut places, mut followed) = (HashMap::default(), HashSet::default());
    // With each tree goes the depth of the innermost scope that it shares with the first.
    let mut pending = vec![(tree.clone(), scope.depth)];
    while let Some((tree, depth)) = pending.pop() {
        let owner = |name: &Name| scope.chain().find(|scope| Some(scope.key) == name.scope);
        let mut need = |name: &Rc<Name>, assigned: bool| {
            if owner(name).is_some_and(|owner| owner.depth <= depth) {
                let place = *places.entry(Rc::as_ptr(name)).or_insert(found.len());
                if place == found.len() {
                    found.push(Need { name: name.clone(), assigned });
                }
                found[place].assigned |= assigned;
            }
        };
        if tree.traits.reflects {
            scope.stored().iter().for_each(|name| need(name, true));
        }
        tree.walk(&mut |node| {
            node.kind.targets().iter().for_each(|name| need(name, true));
            let mut used = Vec::new();
            match (&node.kind, node.kind.scope()) {
                (Kind::Name(name) | Kind::Select { array: name, .. }, _) => used.push(name.clone()),
                (_, Some(inner)) if inner.in_cells.get() => {
                    inner.stored().iter().for_each(|name| need(name, true))
                }
                // They are lowered with their scope, even if nothing calls them.
                (_, Some(inner)) => {
                    used.extend(inner.names.borrow().iter().filter(|it| it.defined().is_some()).cloned())
                }
                _ => {}
            }
            for name in used.iter().filter(|name| name.scope.is_some()) {
                match &name.meaning {
                    Meaning::Defined(_) if !followed.insert(Rc::as_ptr(name)) => {}
                    Meaning::Defined(_) => {
                        let home = owner(name);
                        if let Some(home) = home.filter(|home| home.in_cells.get()) {
                            home.stored().iter().for_each(|name| need(name, true));
                        }
                        let depth = home.map_or(depth, |home| home.depth.min(depth));
                        pending.extend(name.body().map(|body| (body.tree, depth)));
                    }
                    _ => need(name, false),
                }
            }
        });
    }
    found
}

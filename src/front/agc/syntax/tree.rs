//! The syntax tree. Every instruction is an expression.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use knarr_runtime::{Symbol, Value, View};

use crate::source::Span;

/// Names are compared and hashed by their address.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Name(Symbol);

impl Name {
    pub fn new(text: &str) -> Self {
        Self(text.into())
    }

    pub fn is(self, text: &str) -> bool {
        self.0.bytes() == text.as_bytes()
    }

    pub fn bytes(self) -> &'static [u8] {
        self.0.bytes()
    }

    /// The constant that stands for the name in lowered code.
    pub fn to_value(self) -> Value {
        Value::phrase(self.0)
    }

    #[inline]
    pub fn from_value(value: &Value) -> Option<Self> {
        if let View::Phrase(symbol) = value.view() { Some(Self(symbol)) } else { None }
    }
}

impl Hash for Name {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.bytes().as_ptr().hash(state);
    }
}

impl std::fmt::Display for Name {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(out)
    }
}

pub struct Node {
    pub kind: Kind,
    /// Where an error is shown: the operator, the name or the first token.
    pub span: Span,
}

pub enum Kind {
    Integer(Value),
    Text(String),
    List(Vec<Node>),
    Variable(Variable),
    Member {
        of: Box<Node>,
        name: Name,
    },
    Index {
        list: Box<Node>,
        index: Box<Node>,
    },
    Not(Box<Node>),
    Negate(Box<Node>),
    Length(Box<Node>),
    Binary(Operator, Box<Node>, Box<Node>),
    /// A first operand, and each link of the chain after it.
    Compare(Box<Node>, Vec<Link>),
    And(Box<Node>, Box<Node>),
    Or(Box<Node>, Box<Node>),
    /// The target is a variable, a member or an index.
    Assign {
        target: Box<Node>,
        value: Box<Node>,
        constant: bool,
    },
    Return(Box<Node>),
    Block(Vec<Node>),
    Reopen {
        context: Box<Node>,
        body: Vec<Node>,
    },
    Call {
        callee: Box<Node>,
        arguments: Vec<Node>,
    },
    Function(Rc<Lambda>),
    If {
        condition: Box<Node>,
        then: Box<Node>,
        otherwise: Option<Box<Node>>,
    },
    Loop(Rc<Loop>),
    Load(Box<Node>),
    Use,
    /// Makes an association, or with no value reads one.
    Associate {
        key: Box<Node>,
        value: Option<Box<Node>>,
    },
    Property {
        name: Name,
        value: Box<Node>,
    },
    /// `-->` or `@`, with where the search for its machine or configuration starts.
    Declare {
        what: Declaration,
        left: Box<Node>,
        search: Search,
        right: Box<Node>,
    },
}

#[derive(Clone, Copy)]
pub struct Variable {
    pub start: Start,
    /// Whether only the starting context counts, and none around it.
    pub exact: bool,
    pub name: Name,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    Here,
    Above,
    Caller,
}

pub enum Search {
    From(Start),
    In(Box<Node>),
}

#[derive(Clone, Copy)]
pub enum Declaration {
    Rule,
    Signal,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Quotient,
    Remainder,
    /// `_`
    Join,
    /// `&`
    JoinTexts,
}

#[derive(Clone, Copy)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    LessEqual,
}

pub struct Link {
    pub comparison: Comparison,
    pub span: Span,
    pub operand: Node,
}

pub struct Lambda {
    pub parameters: Vec<Name>,
    pub body: Node,
    pub span: Span,
}

pub struct Loop {
    pub turns: Turns,
    pub body: Node,
    pub span: Span,
}

pub enum Turns {
    While(Node),
    Range(Name, Node, Node),
    Each(Name, Node),
}

impl Node {
    /// The name by which a message can speak of this.
    pub fn name(&self) -> Option<Name> {
        match self.kind {
            Kind::Variable(Variable { name, .. }) | Kind::Member { name, .. } => Some(name),
            _ => None,
        }
    }

    /// The nodes directly inside this one, in the order in which they run. A function's body is not among them.
    pub fn children(&self) -> Vec<&Self> {
        use Kind::*;
        match &self.kind {
            Integer(_) | Text(_) | Variable(_) | Function(_) | Use => Vec::new(),
            List(all) | Block(all) => all.iter().collect(),
            Not(one) | Negate(one) | Length(one) | Return(one) | Load(one) => vec![one],
            Member { of: one, .. } | Property { value: one, .. } => vec![one],
            Binary(_, a, b) | And(a, b) | Or(a, b) => vec![a, b],
            Index { list: a, index: b } | Assign { value: a, target: b, .. } => vec![a, b],
            Compare(first, links) => {
                [&**first].into_iter().chain(links.iter().map(|it| &it.operand)).collect()
            }
            Reopen { context: first, body: rest } | Call { callee: first, arguments: rest } => {
                [&**first].into_iter().chain(rest).collect()
            }
            If { condition, then, otherwise } => {
                [&**condition, then].into_iter().chain(otherwise.as_deref()).collect()
            }
            Associate { key, value } => [&**key].into_iter().chain(value.as_deref()).collect(),
            Declare { left, search: Search::In(context), right, .. } => vec![left, context, right],
            Declare { left, right, .. } => vec![left, right],
            Loop(repeated) => repeated.turns.operands().into_iter().chain([&repeated.body]).collect(),
        }
    }
}

impl Turns {
    pub fn operands(&self) -> Vec<&Node> {
        match self {
            Self::While(only) | Self::Each(_, only) => vec![only],
            Self::Range(_, first, last) => vec![first, last],
        }
    }
}

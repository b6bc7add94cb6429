//! A program as it was written.

use std::rc::Rc;

use knarr_runtime::sets::ordered::Operation;

use crate::front::graal::Extent;
use crate::front::graal::types::Simple;

#[derive(Clone)]
pub struct Name {
    pub text: Rc<str>,
    /// Whether it was quoted or underlined, and so means what is predeclared.
    pub marked: bool,
    pub at: Extent,
}

pub struct Expression {
    pub form: Form,
    pub at: Extent,
}

pub enum Form {
    Integer(i64),
    Real(f64),
    Truth(bool),
    Text(Vec<u8>),
    Name(Name),
    Subscripted(Name, Vec<Expression>),
    Property(Name, Box<Expression>),
    Call(Name, Vec<Expression>),
    Bracketed(Box<Expression>),
    /// With true, a minus.
    Signed(bool, Box<Expression>),
    Not(Box<Expression>),
    Binary(Infix, Box<[Expression; 2]>),
    Conditional(Box<[Expression; 3]>),
    /// The argument `p: v`.
    Labelled(Name, Box<Expression>),
    /// The argument `x in S`.
    In(Box<[Expression; 2]>),
    /// The argument `x - y to a`.
    To(Box<[Expression; 2]>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Infix {
    Sets(Operation),
    Power,
    Times,
    Divide,
    Div,
    Plus,
    Minus,
    Concatenate,
    Compare(Relation),
    And,
    Or,
    Implies,
    Equivalent,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Relation {
    Less,
    AtMost,
    Equal,
    AtLeast,
    Greater,
    Unequal,
}

pub struct Statement {
    pub labels: Vec<Name>,
    pub action: Action,
    pub at: Extent,
}

pub enum Action {
    Nothing,
    Assign(Vec<Expression>, Expression),
    Call(Expression),
    Goto(Expression),
    If(Expression, Box<Statement>, Option<Box<Statement>>),
    For(Expression, Vec<Element>, Box<Statement>),
    ForAll(Expression, Expression, Box<Statement>),
    While(Expression, Box<Statement>),
    /// With no declarations, a compound statement.
    Block(Vec<Declaration>, Vec<Statement>),
}

/// An element of a `for` list.
pub enum Element {
    Once(Expression),
    Step { first: Expression, step: Expression, limit: Expression },
    While(Expression, Expression),
}

/// What a declaration or a specification says that its names are.
#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    Simple(Simple),
    List(Simple),
    Array(Simple),
    Property(Simple),
    Graph,
    Procedure(Option<Simple>),
    Label,
    Switch,
}

pub enum Declaration {
    /// Simple variables, lists or properties.
    Variables {
        own: bool,
        sort: Sort,
        names: Vec<Name>,
    },
    Arrays {
        own: bool,
        item: Simple,
        names: Vec<Name>,
        bounds: Vec<[Expression; 2]>,
    },
    Graph {
        own: bool,
        name: Name,
        module: Expression,
    },
    Procedure(Procedure),
}

pub struct Formal {
    pub name: Name,
    pub by_value: bool,
    pub sort: Option<Sort>,
}

pub struct Procedure {
    pub name: Name,
    pub formals: Vec<Formal>,
    pub body: Body,
}

pub enum Body {
    Statement(Option<Simple>, Statement),
    /// A switch is a procedure that takes an integer and gives a label.
    Switch(Vec<Expression>),
}

//! Checked programs.

use std::fmt::{self, Display};
use std::rc::Rc;

use crate::front::arca::cayley::Sort;

use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Type {
    Int,
    Vert,
    Col,
    /// With this many colours.
    Diag(usize),
    Relation,
}

impl Type {
    pub fn sort(self) -> Sort {
        match self {
            Self::Int => Sort::Integer,
            Self::Vert => Sort::Vector,
            Self::Col => Sort::Colour,
            Self::Diag(_) => Sort::Diagram,
            Self::Relation => Sort::Truth,
        }
    }

    pub fn colours(self) -> usize {
        if let Self::Diag(colours) = self { colours } else { 0 }
    }

    /// Whether the two are the same but for their numbers of colours.
    pub fn is_like(self, other: Self) -> bool {
        self.sort() == other.sort()
    }
}

impl Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Int => "an int",
            Self::Vert => "a vert",
            Self::Col => "a col",
            Self::Diag(_) => "a diag",
            Self::Relation => "a relation",
        })
    }
}

/// Which parts of something may be formulae.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Abstraction {
    /// The vertices of a diagram, or the whole of anything else.
    pub main: bool,
    pub colours: bool,
}

impl Abstraction {
    pub fn whole(is_abstract: bool) -> Self {
        Self { main: is_abstract, colours: is_abstract }
    }

    pub fn any(self) -> bool {
        self.main || self.colours
    }

    pub fn or(self, other: Self) -> Self {
        Self { main: self.main || other.main, colours: self.colours || other.colours }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Global,
    Local,
    Parameter,
    Result,
    /// The variable of a `with`.
    Control,
}

/// What a declaration says of each of its names.
pub struct Specification {
    pub ty: Type,
    /// The names of a diagram's colours.
    pub letters: String,
    pub abstraction: Abstraction,
    /// Whether a diagram is one formula, not a variable for each part.
    pub implicit: bool,
    /// A modulus, a dimension, a degree, or the size of a diagram.
    pub weight: Option<Expr>,
    /// The dimension of a diagram's vertices.
    pub dimension: Option<Expr>,
}

pub struct Variable {
    /// No two variables of a session share one.
    pub id: usize,
    pub name: Rc<str>,
    pub span: Span,
    pub role: Role,
    pub spec: Rc<Specification>,
}

pub struct Operator {
    /// In the order of the header, each with the position of its argument.
    pub parameters: Vec<(Rc<Variable>, usize)>,
    /// It has the operator's name.
    pub result: Rc<Variable>,
    pub body: Vec<Statement>,
    /// The global variables that it reads.
    pub globals: Vec<Rc<Variable>>,
    pub span: Span,
}

pub struct Expr {
    pub kind: Kind,
    pub operands: Vec<Expr>,
    pub ty: Type,
    pub span: Span,
    /// The length of the longest path down from here.
    pub depth: usize,
}

#[derive(Clone)]
pub enum Kind {
    Number(i64),
    Truth(bool),
    /// A diagram has all its colours.
    Variable(Rc<Variable>),
    /// The operands are `$1`, `$2` and so on.
    Call(Rc<Operator>),
    /// `|e|`.
    Evaluate,
    /// `[...]`, whose operands are integers and ranges.
    List,
    /// `I to I`.
    Range,
    /// `{...}`, of a list.
    Cycle {
        closed: bool,
    },
    /// `{V}`.
    Permutation,
    Add,
    Subtract,
    Multiply,
    Negate,
    /// `I%I`.
    Reduce,
    /// `I%%V`.
    WithinPart,
    Inverse,
    /// `I'`.
    Principal,
    /// `I"`.
    Plain,
    /// `X#`.
    Weight,
    /// `**`.
    Smash,
    Join,
    Superpose,
    Interval,
    /// `V[I]`.
    Component,
    /// `C{I}`.
    Image,
    /// `I.V`.
    Times,
    /// `(I/I).V`.
    Scale,
    /// `<V,V>`.
    InnerProduct,
    Compose,
    Power,
    Rotate,
    Reflect,
    /// `D!I`.
    Vertex,
    /// `a_D`, by the colour's position.
    Colour(usize),
    /// `'ab'-D`, by the colours' positions.
    Colours(Vec<usize>),
    /// `D/V`.
    Restrict,
    Less,
    Greater,
    Equal,
    And,
    Or,
    Not,
}

impl Expr {
    pub fn variable(&self) -> Option<&Rc<Variable>> {
        if let Kind::Variable(variable) = &self.kind { Some(variable) } else { None }
    }

    /// The variable that this is, or the result of the operator that it calls.
    pub fn owner(&self) -> Option<&Rc<Variable>> {
        if let Kind::Call(operator) = &self.kind { Some(&operator.result) } else { self.variable() }
    }

    /// The explicit diagram of which this takes the size, a vertex or some colours.
    pub fn explicit_subject(&self) -> Option<&Rc<Variable>> {
        let variable = self.operands.first()?.variable()?;
        (matches!(variable.spec.ty, Type::Diag(_)) && !variable.spec.implicit).then_some(variable)
    }

    /// The variable that this is a part of, as the target of an assignment is.
    pub fn root(&self) -> Option<&Rc<Variable>> {
        self.variable().or_else(|| self.operands.first()?.root())
    }

    /// The names of a diagram's colours. Those of a product may repeat.
    pub fn letters(&self) -> String {
        match (&self.kind, self.owner()) {
            (_, Some(owner)) => owner.spec.letters.clone(),
            (Kind::Colours(kept), _) => {
                let all = self.operands[0].letters();
                kept.iter().map(|&position| &all[position..=position]).collect()
            }
            (Kind::Smash, _) => self.operands.iter().map(Self::letters).collect(),
            _ => self.operands.first().map(Self::letters).unwrap_or_default(),
        }
    }

    /// The first expression, from the outside in and from the left, that passes a test.
    pub fn find(&self, test: &impl Fn(&Self) -> bool) -> Option<&Self> {
        if test(self) { Some(self) } else { self.operands.iter().find_map(|operand| operand.find(test)) }
    }

    /// Which parts are formulae, given which variables are.
    pub fn abstraction(&self, of: &impl Fn(&Variable) -> Abstraction) -> Abstraction {
        // From the right, where a long chain is shallow.
        let any = |operands: &[Self]| operands.iter().rev().any(|operand| operand.abstraction(of).any());
        match (&self.kind, self.explicit_subject(), &self.operands[..]) {
            (Kind::Variable(variable), ..) => of(variable),
            (Kind::Evaluate, ..) | (Kind::Weight, Some(_), _) => Abstraction::default(),
            (Kind::Vertex, Some(diagram), [_, index @ ..]) => {
                Abstraction::whole(of(diagram).main || any(index))
            }
            (Kind::Colour(_), Some(diagram), _) => Abstraction::whole(of(diagram).colours),
            (Kind::Colours(kept), _, [diagram]) => {
                let all = diagram.abstraction(of);
                Abstraction { colours: all.colours && !kept.is_empty(), ..all }
            }
            (Kind::Restrict, _, [diagram, places @ ..]) => {
                diagram.abstraction(of).or(Abstraction::whole(any(places)))
            }
            (Kind::Join | Kind::Smash, _, [left, right]) if matches!(self.ty, Type::Diag(_)) => {
                left.abstraction(of).or(right.abstraction(of))
            }
            (_, _, operands) => Abstraction::whole(any(operands)),
        }
    }
}

pub struct Statement {
    pub action: Action,
    pub span: Span,
}

pub enum Action {
    Declare(Rc<Variable>),
    Define(Rc<Operator>),
    Assign {
        target: Expr,
        source: Expr,
    },
    If(Vec<(Expr, Vec<Statement>)>),
    While(Expr, Vec<Statement>),
    /// Integers come as one list.
    With {
        variable: Rc<Variable>,
        values: Vec<Expr>,
        body: Vec<Statement>,
    },
    Print(Vec<Expr>),
    Display {
        diagram: Expr,
        file: String,
    },
    /// `?e`, at the prompt.
    Describe(Expr),
}

impl Statement {
    /// Visits this statement and each within it.
    pub fn walk(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        match &self.action {
            Action::If(arms) => arms.iter().flat_map(|(_, body)| body).for_each(|inner| inner.walk(visit)),
            Action::While(_, body) | Action::With { body, .. } => {
                body.iter().for_each(|inner| inner.walk(visit))
            }
            _ => {}
        }
    }
}

//! What names stand for.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;

use super::standard;
use crate::front::graal::program::{LabelId, RoutineId, VariableId};
use crate::front::graal::syntax::tree::Name;
use crate::front::graal::types::{Simple, Type};
use crate::front::graal::{Checked, Error};
use crate::source::nearest;

/// Where a binding has a type of its own, that is the one its uses see, which a parameter's
/// specification may make another than that of what is stored.
#[derive(Clone, PartialEq)]
pub enum Binding {
    /// Anything that has a value: a simple variable, a list, or a parameter that is a label.
    Scalar(Access, Type),
    Array(Array),
    Graph(VariableId),
    Property(VariableId, Simple),
    /// A procedure or a switch.
    Procedure(Callee),
    /// The name of a procedure within its own body.
    Result(Callee, VariableId),
    Label(LabelId),
    /// An unspecified parameter of a procedure that is never called.
    Unknown,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Variable(VariableId),
    /// A name parameter whose actual is a constant.
    Fixed(VariableId),
    Thunk(Thunk),
}

/// An actual parameter that is evaluated at each use.
#[derive(Clone, Copy, PartialEq)]
pub struct Thunk {
    pub code: Code,
    pub ty: Type,
    /// With true it takes a [`super::places::Request`], an address and a value. Otherwise it takes nothing.
    pub is_variable: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Code {
    Routine(RoutineId),
    Closure(VariableId),
}

#[derive(Clone, PartialEq)]
pub struct Array {
    pub variable: VariableId,
    pub item: Simple,
    /// For each subscript its lower bound and, unless it is the only one, its extent.
    pub axes: Rc<[(Bound, Option<Bound>)]>,
    pub is_formal: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Bound {
    Constant(i64),
    Variable(VariableId),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Callee {
    pub target: Target,
    pub result: Type,
    pub is_formal: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    /// A position among the checker's procedures.
    Declared(usize),
    Standard(&'static str),
    /// The variable holds a [`super::calls::Dispatcher`].
    Closure(VariableId),
}

#[derive(Default)]
pub struct Scope {
    names: RefCell<HashMap<Rc<str>, Binding>>,
    outer: Option<Rc<Scope>>,
}

impl Scope {
    pub fn inside(outer: &Rc<Self>) -> Rc<Self> {
        Rc::new(Self { names: RefCell::default(), outer: Some(outer.clone()) })
    }

    pub fn declare(&self, name: &Name, binding: Binding) -> Checked<()> {
        let complaint = match self.names.borrow_mut().insert(name.text.clone(), binding) {
            _ if name.marked => "is marked as a keyword, so it cannot be declared",
            Some(_) => "is declared twice in this block",
            None => return Ok(()),
        };
        Err(Error::new(name.at, format!("`{}` {complaint}", name.text)))
    }

    fn outwards(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |scope| scope.outer.as_deref())
    }

    pub fn find(&self, name: &Name) -> Checked<Binding> {
        let mut scopes = self.outwards().filter(|_| !name.marked);
        match scopes.find_map(|scope| scope.names.borrow().get(&name.text).cloned()) {
            Some(Binding::Unknown) => Err(Error::unknowable(name.at)),
            Some(binding) => Ok(binding),
            None => standard::named(&name.text).map(Binding::Procedure).ok_or_else(|| self.undeclared(name)),
        }
    }

    fn undeclared(&self, name: &Name) -> Error {
        let mut known: Vec<Rc<str>> = self
            .outwards()
            .flat_map(|scope| scope.names.borrow().keys().cloned().collect::<Vec<_>>())
            .collect();
        known.sort_unstable();
        let help = nearest(&name.text, known.into_iter().chain(standard::names().map(Rc::from)));
        let help = help.map(|known| format!("did you mean `{known}`?"));
        Error { help, ..Error::new(name.at, format!("`{}` is not declared", name.text)) }
    }
}

impl Binding {
    /// The complaint about a name that is not what its place needs.
    pub fn misused<T>(&self, name: &Name, wanted: &str) -> Checked<T> {
        let is = match self {
            Self::Scalar(_, ty) => ty.to_string(),
            Self::Array(array) => Type::Array(array.item).to_string(),
            Self::Graph(_) => Type::Graph.to_string(),
            Self::Property(_, item) => Type::Property(*item).to_string(),
            Self::Procedure(Callee { result: Type::Label, .. }) => "a switch".into(),
            Self::Procedure(Callee { target: Target::Standard(_), .. }) => "a predeclared procedure".into(),
            Self::Procedure(Callee { result: Type::Void, .. }) | Self::Result(..) | Self::Unknown => {
                "a procedure".into()
            }
            Self::Procedure(callee) => format!("{} procedure", callee.result),
            Self::Label(_) => Type::Label.to_string(),
        };
        Err(Error::new(name.at, format!("expected {wanted}, but `{}` is {is}", name.text)))
    }

    pub fn callee(&self) -> Option<Callee> {
        if let Self::Procedure(callee) | Self::Result(callee, _) = *self { Some(callee) } else { None }
    }
}

//! The types of variables and expressions, and how each is held at run time.

use std::fmt::{Display, Formatter, Result};

use knarr_runtime::{Storage, Tag, Value};

use crate::ir::Declared;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Simple {
    Integer,
    Real,
    Boolean,
    Set,
    Alpha,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// That of a statement.
    Void,
    Simple(Simple),
    List(Simple),
    /// That of `nil`, which is a list of any type.
    Nil,
    Label,
    Array(Simple),
    Property(Simple),
    Graph,
    Closure,
}

pub const INTEGER: Type = Type::Simple(Simple::Integer);
pub const REAL: Type = Type::Simple(Simple::Real);
pub const BOOLEAN: Type = Type::Simple(Simple::Boolean);
pub const SET: Type = Type::Simple(Simple::Set);
pub const ALPHA: Type = Type::Simple(Simple::Alpha);

impl Simple {
    pub fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Real)
    }

    /// Whether one can stand for the other through a parameter.
    pub fn suits(self, other: Self) -> bool {
        self == other || (self.is_number() && other.is_number())
    }

    /// How an array of these is stored. Other arrays are held as lists are.
    pub fn storage(self) -> Option<Storage> {
        [Some(Storage::Int), Some(Storage::Real), Some(Storage::Bool), None, None][self as usize]
    }
}

impl Type {
    pub fn is_number(self) -> bool {
        matches!(self, INTEGER | REAL)
    }

    /// The type of a list's items, or of a value that is taken as a list of one.
    pub fn item(self) -> Option<Simple> {
        if let Self::Simple(item) | Self::List(item) = self { Some(item) } else { None }
    }

    pub fn holds_sets(self) -> bool {
        matches!(self, SET | Self::List(Simple::Set) | Self::Array(Simple::Set) | Self::Property(Simple::Set))
    }

    /// What a variable starts as. The integer 0 is also `empty`, `nil`, and the label that leads nowhere.
    pub fn initial(self) -> Value {
        match self {
            REAL => Value::real(0.0),
            BOOLEAN => Value::bool(false),
            ALPHA => Value::phrase(""),
            Self::Array(item) if let Some(storage) = item.storage() => Value::empty_list(storage, 0),
            _ => Value::int(0),
        }
    }

    /// With `single`, a set is known to hold at most one atom.
    pub fn declared(self, single: bool) -> Declared {
        match self {
            SET if single => Declared::Tagged(Tag::Int),
            INTEGER | REAL | BOOLEAN | ALPHA | Self::Label => Declared::Tagged(self.initial().tag()),
            Self::Array(item) => item.storage().map_or(Declared::Varying, Declared::List),
            Self::Property(_) | Self::Graph | Self::Closure => Declared::Tagged(Tag::Object),
            SET | Self::List(_) | Self::Nil | Self::Void => Declared::Varying,
        }
    }
}

/// With its article.
impl Display for Type {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let (item, structure) = match *self {
            Self::Simple(item) => (item, ""),
            Self::List(item) => (item, " list"),
            Self::Array(item) => (item, " array"),
            Self::Property(item) => (item, " property"),
            Self::Void => return out.write_str("no value"),
            Self::Nil => return out.write_str("`nil`"),
            Self::Label => return out.write_str("a label"),
            Self::Graph => return out.write_str("a graph"),
            Self::Closure => return out.write_str("a procedure"),
        };
        write!(
            out,
            "{}{structure}",
            ["an integer", "a real", "a Boolean", "a set", "an alpha"][item as usize]
        )
    }
}

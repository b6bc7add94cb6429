//! The Rust interface.

use std::path::Path;

use knarr_runtime::{Items as Stored, Tag, Value, limits, picture};

use super::worker::Worker;
use crate::front::{self, Job};
use crate::source::Source;
use crate::vm::{Machine, Mode};

/// Loads programs and calls their definitions, compiling what is hot.
///
/// An engine runs one call at a time, on a thread of its own, and may be shared among threads.
/// Dropping it ends that thread, and frees its programs, their values and their machine code.
///
/// ```
/// use knarr::{Array, Engine, Items};
///
/// let engine = Engine::new();
/// engine.load_text("squares.ndf", "weigh IS OP X K { sum (X * X) * K }")?;
/// let total = engine.call("weigh", [Array::from(vec![1.0, 2.0]), Array::from(10)])?;
/// assert_eq!((total.shape(), total.items()), (&[][..], &Items::Reals(vec![50.0])));
/// # Ok::<(), knarr::Error>(())
/// ```
pub struct Engine(Worker);

/// Why a program could not be loaded, or a call gave no array. A fault as the result is one too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

/// A shape and its items, in row-major order. An atom has no axes and one item.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    shape: Vec<usize>,
    items: Items,
}

/// The items of an [`Array`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Items {
    Booleans(Vec<bool>),
    Integers(Vec<i64>),
    Reals(Vec<f64>),
    Characters(Vec<char>),
    /// Those of a nested or mixed array.
    Arrays(Vec<Array>),
    /// One phrase, fault, rational or big integer, as it is printed. It goes back in as a phrase.
    Other(String),
}

/// How deeply a result may be nested, since dropping or comparing it recurses on the caller's stack.
const DEEPEST: usize = 1000;

impl Engine {
    pub fn new() -> Self {
        Self(Worker::start(|| Machine::start(Mode::Jit)))
    }

    /// Runs a program's top level, and keeps its definitions. The extension says what the notation is.
    pub fn load(&self, file: impl AsRef<Path>) -> Result<(), Error> {
        let name = file.as_ref().display().to_string();
        let bytes = std::fs::read(file).map_err(|error| Error(format!("cannot read {name}: {error}")))?;
        self.load_text(&name, bytes)
    }

    /// Like [`Engine::load`], for the content of a file of this name.
    pub fn load_text(&self, name: &str, text: impl Into<Vec<u8>>) -> Result<(), Error> {
        let (name, text) = (name.to_owned(), text.into());
        self.0
            .run(move |loaded| {
                loaded.load(front::of_file(name.as_ref()), Job::new(Source::from_file(&name, &text), &[]))
            })
            .map_err(Error)
    }

    /// Calls a definition with an array for each of its parameters, or reads a Nial variable with none.
    pub fn call(&self, name: &str, arguments: impl Into<Vec<Array>>) -> Result<Array, Error> {
        let (name, arguments) = (name.to_owned(), arguments.into());
        let call = move |loaded: &mut super::worker::Loaded| {
            let mut values: Vec<Value> = arguments.iter().map(Array::to_value).collect();
            Ok(Array::of(&loaded.call(&name, &mut values)?, DEEPEST))
        };
        self.0.run(call).map_err(Error)
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::new()
    }
}

impl Array {
    /// Fails unless the extents multiply to the number of items.
    pub fn new(shape: impl Into<Vec<usize>>, items: Items) -> Result<Self, Error> {
        let (shape, count) = (shape.into(), items.count());
        if shape.iter().try_fold(1usize, |tally, &extent| tally.checked_mul(extent)) != Some(count) {
            return Err(Error(format!("an array of shape {shape:?} cannot have {count} items")));
        }
        Ok(Self { shape, items })
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub fn items(&self) -> &Items {
        &self.items
    }

    fn to_value(&self) -> Value {
        limits::check_stack();
        let list = match &self.items {
            Items::Booleans(items) => Value::list_of(items),
            Items::Integers(items) => Value::list_of(items),
            Items::Reals(items) => Value::list_of(items),
            Items::Characters(items) => Value::string(String::from_iter(items)),
            Items::Arrays(items) => items.iter().map(Self::to_value).collect(),
            Items::Other(text) => Value::phrase(text.as_str()),
        };
        list.with_shape(&self.shape)
    }

    fn of(value: &Value, depth: usize) -> Self {
        let glyph = |code: u32| char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
        let items = match value.items() {
            Stored::Bool(items) => Items::Booleans(items.into()),
            Stored::Byte(items) => Items::Integers(items.iter().map(|&item| item.into()).collect()),
            Stored::Int(items) => Items::Integers(items.into()),
            Stored::Real(items) => Items::Reals(items.into()),
            Stored::Latin(codes) => Items::Characters(codes.iter().map(|&code| code.into()).collect()),
            Stored::Char(codes) => Items::Characters(codes.iter().map(|&code| glyph(code)).collect()),
            Stored::Boxed(_) if value.tag() != Tag::Array => {
                Items::Other(String::from_utf8_lossy(&picture::plain_text(value)).into())
            }
            Stored::Boxed(_) if depth == 0 => {
                limits::refuse(format!("the result is nested more than {DEEPEST} deep"))
            }
            Stored::Boxed(items) => {
                Items::Arrays(items.iter().map(|item| Self::of(item, depth - 1)).collect())
            }
        };
        Self { shape: value.shape().into(), items }
    }
}

impl Items {
    fn count(&self) -> usize {
        match self {
            Self::Booleans(items) => items.len(),
            Self::Integers(items) => items.len(),
            Self::Reals(items) => items.len(),
            Self::Characters(items) => items.len(),
            Self::Arrays(items) => items.len(),
            Self::Other(_) => 1,
        }
    }
}

macro_rules! conversions {
    ($($type:ty => $variant:ident),*) => {$(
        /// An atom.
        impl From<$type> for Array {
            fn from(item: $type) -> Self {
                Self { shape: Vec::new(), items: Items::$variant(vec![item]) }
            }
        }

        /// A list.
        impl From<Vec<$type>> for Array {
            fn from(items: Vec<$type>) -> Self {
                Self { shape: vec![items.len()], items: Items::$variant(items) }
            }
        }
    )*};
}

conversions!(bool => Booleans, i64 => Integers, f64 => Reals, char => Characters);

/// A string.
impl From<&str> for Array {
    fn from(text: &str) -> Self {
        text.chars().collect::<Vec<_>>().into()
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

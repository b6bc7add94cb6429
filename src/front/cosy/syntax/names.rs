//! What each name stands for, and the restrictions on names.

use foldhash::HashMap;

use super::tree::{Form, Name};
use crate::front::cosy::error::{Elaborate, Result, broken, counted};
use crate::source::{Span, nearest};

/// Gives a constant's value, if it has one.
pub type Lookup<'a> = &'a mut dyn FnMut(&str) -> Option<i64>;

pub struct Names<'a> {
    constants: Lookup<'a>,
    /// In a basic program, subscripted names need no declaration.
    is_basic: bool,
    known: HashMap<&'a str, Known>,
    spellings: Vec<String>,
    /// Where each name was first an index.
    indices: HashMap<&'a str, Span>,
    /// The indices in scope, outermost first.
    scope: Vec<Index<'a>>,
}

struct Known {
    name: Name,
    dimensions: usize,
    span: Span,
}

struct Index<'a> {
    text: &'a str,
    span: Span,
    /// True between its replicator's two `@`.
    barred: bool,
}

impl<'a> Names<'a> {
    pub fn new(constants: Lookup<'a>, is_basic: bool) -> Self {
        let (known, indices) = Default::default();
        Self { constants, is_basic, known, spellings: Vec::new(), indices, scope: Vec::new() }
    }

    pub fn into_spellings(self) -> Vec<String> {
        self.spellings
    }

    fn add(&mut self, text: &'a str, dimensions: usize, span: &Span) -> Name {
        let name = self.spellings.len();
        self.spellings.push(text.into());
        self.known.insert(text, Known { name, dimensions, span: span.clone() });
        name
    }

    pub fn simple_operation(&mut self, text: &'a str, span: &Span) -> Result<Name> {
        if let Some(index) = self.indices.get(text) {
            return Err(broken("Irest1", span, format_args!("the operation `{text}` has an index's name"))
                .with_related(index, "the index"));
        }
        Ok(self.known.get(text).map(|known| known.name).unwrap_or_else(|| self.add(text, 0, span)))
    }

    pub fn declare_array(&mut self, text: &'a str, dimensions: usize, span: &Span) -> Result<Name> {
        match self.known.get(text) {
            Some(known) => Err(broken("Crest5", span, format_args!("the array `{text}` is declared twice"))
                .with_related(&known.span, "first here")),
            None => Ok(self.add(text, dimensions, span)),
        }
    }

    /// An array that is used with this many fields, or bare. Gives its number of dimensions too.
    pub fn array(&mut self, text: &'a str, fields: Option<usize>, span: &Span) -> Result<(Name, usize)> {
        match (self.known.get(text), fields) {
            (Some(known), Some(fields)) if fields != known.dimensions => {
                let message = format!("`{text}` has {} here", counted(fields, "subscript"));
                Err(broken("Brest", span, message)
                    .with_related(&known.span, format!("but {} here", known.dimensions)))
            }
            (Some(known), _) => Ok((known.name, known.dimensions)),
            (None, _) if self.is_basic => {
                Ok((self.add(text, fields.unwrap_or(1), span), fields.unwrap_or(1)))
            }
            (None, _) => {
                let arrays = self.spellings.iter().filter(|name| self.known[name.as_str()].dimensions > 0);
                let help = match nearest(text, arrays) {
                    Some(other) => format!("did you mean `{other}`?"),
                    None => format!("declare it first, as in `array {text}(n) endarray`"),
                };
                Err(broken("MPrest", span, format_args!("the array `{text}` is not yet declared"))
                    .with_help(help))
            }
        }
    }

    pub fn open_scope(&mut self, text: &'a str, span: &Span) -> Result<()> {
        if let Some(operation) = self.known.get(text) {
            return Err(broken("Irest1", span, format_args!("the index `{text}` has an operation's name"))
                .with_related(&operation.span, "the operation"));
        }
        if let Some(outer) = self.scope.iter().find(|index| index.text == text) {
            return Err(broken(
                "Irest2",
                span,
                format_args!("the index `{text}` is declared inside its own scope"),
            )
            .with_related(&outer.span, "first here"));
        }
        self.indices.entry(text).or_insert_with(|| span.clone());
        self.scope.push(Index { text, span: span.clone(), barred: false });
        Ok(())
    }

    pub fn bar_innermost_index(&mut self, barred: bool) {
        self.scope.last_mut().expect("an `@` is inside a replicator").barred = barred;
    }

    pub fn close_scope(&mut self) {
        self.scope.pop();
    }

    /// A name in an integer expression. An index hides a constant.
    pub fn integer(&mut self, text: &str, span: &Span) -> Result<Form> {
        let depth = self.scope.iter().position(|index| index.text == text);
        match (depth, depth.is_none().then(|| (self.constants)(text)).flatten()) {
            (Some(depth), _) if self.scope[depth].barred => Err(broken(
                "Irest2",
                span,
                format_args!("the index `{text}` is used between its own two `@`"),
            )
            .with_help("that text is copied only once, so the index has no value there")),
            (Some(depth), _) => Ok(Form::Index(depth)),
            (None, Some(value)) => Ok(Form::Number(value)),
            (None, None) => {
                let message = format!("`{text}` is neither an index in scope nor a constant");
                let error = broken("Irest2", span, message);
                Err(match self.indices.get(text) {
                    Some(index) => error.with_related(index, "this index is known only inside its `[ ]`"),
                    None => error.with_help(format!("give a constant its value with `-D {text}=5`")),
                })
            }
        }
    }
}

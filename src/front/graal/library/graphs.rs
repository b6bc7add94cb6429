//! Graphs, each of which travels as an object.
//!
//! An *operand* is three arguments: a graph, an operator's position and a set, which stand for an
//! image that need not be built. With 0 for the graph they stand for the set itself.

use std::cell::{Cell, Ref, RefCell, RefMut};
use std::io::Read;
use std::mem::take;

use crate::front::graal::graphs::files::{Format, Labels, Malformed, read, write};
use crate::front::graal::graphs::{Graph, Image, Module, Operator};
use knarr_runtime::files::{self, named};
use knarr_runtime::limits::{self, refuse};
use knarr_runtime::sets::ordered::{Atom, Members, Operation, Set};
use knarr_runtime::{Outcome, Primitive, Value, console};

use super::properties::property;
use super::{DONE, hosted, input, int, text, unary};
use crate::source::Source;

#[inline]
fn open(graph: &RefCell<Graph>) -> RefMut<'_, Graph> {
    let mut graph = graph.borrow_mut();
    graph.catch_up();
    graph
}

#[inline]
fn graph(value: &Value) -> RefMut<'_, Graph> {
    open(value.as_object().expect("types have been checked"))
}

/// Takes the position of the module's name.
pub static NEW: Primitive = unary(&["new graph"], |module| {
    Value::object(RefCell::new(Graph::new(Module::at(int(&module) as usize))))
});
pub static COPY: Primitive =
    unary(&["copy of a graph"], |old| Value::object(RefCell::new(graph(&old).clone())));
pub static NODES: Primitive = unary(&["nodes"], |value| graph(&value).nodes().clone().into_value());
pub static ARCS: Primitive = unary(&["arcs"], |value| graph(&value).arcs().clone().into_value());

#[inline]
fn only_atom(set: &Value) -> Atom {
    match set.as_int() {
        Some(atom @ 1..) => atom as Atom,
        _ => {
            refuse(format!("a node or an arc must be one atom, but this set has {}", Members::of(set).len()))
        }
    }
}

pub static ASSIGN: Primitive = hosted(&["assign"], |_, arguments| {
    let mut graph = graph(&arguments[0]);
    match &arguments[1..] {
        [from, to, arc] => graph.add_arc(only_atom(from), only_atom(to), only_atom(arc)),
        [from, to] => graph.join(only_atom(from), only_atom(to)),
        nodes => graph.add_node(only_atom(&nodes[0])),
    }
    Ok(DONE)
});

pub static DETACH: Primitive = hosted(&["detach"], |_, arguments| {
    let mut graph = graph(&arguments[0]);
    match &arguments[1..] {
        [from, to] => graph.detach_between(Members::of(from), Members::of(to)),
        [set] => graph.detach(Members::of(set)),
        _ => graph.clear(),
    }
    Ok(DONE)
});

#[inline]
fn operator(position: &Value) -> Operator {
    Operator::at(int(position) as usize)
}

/// Takes an operand that is an image.
pub static IMAGE: Primitive = hosted(&["image"], |_, arguments| {
    Ok(graph(&arguments[0]).image(operator(&arguments[1]), Members::of(&arguments[2]), None).into_value())
});

/// An operand whose atoms are ready to be read.
struct Located<'a> {
    graph: Option<&'a RefCell<Graph>>,
    image: Image,
}

impl<'a> Located<'a> {
    #[inline]
    fn of(operand: &'a mut [Value]) -> Self {
        let set = Set::from_value(take(&mut operand[2]));
        let graph = operand[0].as_object();
        let image = match graph {
            Some(graph) => open(graph).locate(operator(&operand[1]), set.members()),
            None => Image::Built(set),
        };
        Self { graph, image }
    }

    #[inline]
    fn with<R>(&self, look: impl FnOnce(Members<'_>) -> R) -> R {
        let graph: Option<Ref<'_, Graph>> = self.graph.map(RefCell::borrow);
        look(match (&graph, &self.image) {
            (_, Image::Built(set)) => set.members(),
            (graph, stored) => graph.as_ref().expect("only a graph stores an image").members(stored),
        })
    }
}

/// Applies a function to the two operands that the arguments start with.
#[inline]
fn on_both<R>(arguments: &mut [Value], look: impl FnOnce(Members<'_>, Members<'_>) -> R) -> R {
    let (left, right) = arguments.split_at_mut(3);
    let (left, right) = (Located::of(left), Located::of(right));
    left.with(|left| right.with(|right| look(left, right)))
}

#[inline]
fn operation(arguments: &[Value]) -> Operation {
    Operation::ALL[int(&arguments[6]) as usize]
}

/// This and the next take two operands and an operation's number.
pub static COMBINE: Primitive = hosted(&["combine"], |_, arguments| {
    let operation = operation(arguments);
    if matches!(operation, Operation::Intersection | Operation::Difference) && arguments[3].as_int().is_some()
    {
        let filter = Some((operation, Members::of(&arguments[5])));
        return Ok(graph(&arguments[0])
            .image(operator(&arguments[1]), Members::of(&arguments[2]), filter)
            .into_value());
    }
    let (left, right) = arguments.split_at_mut(3);
    let result = match (Located::of(left), Located::of(right)) {
        (Located { image: Image::Built(left), .. }, Located { image: Image::Built(right), .. }) => {
            left.combine(operation, right)
        }
        (Located { image: Image::Built(left), .. }, right) => right.with(|right| left.with(operation, right)),
        (left, Located { image: Image::Built(right), .. }) if operation != Operation::Difference => {
            left.with(|left| right.with(operation, left))
        }
        (left, right) => left.with(|left| right.with(|right| left.combine(operation, right))),
    };
    Ok(result.into_value())
});

pub static COMBINED_SIZE: Primitive = hosted(&["combined size"], |_, arguments| {
    let operation = operation(arguments);
    Ok(on_both(arguments, |left, right| left.size_of(operation, right)).into())
});

/// Takes two operands.
pub static SUBSET: Primitive = hosted(&["inclusion of images"], |_, arguments| {
    Ok(Value::bool(on_both(arguments, |left, right| left.is_within(right))))
});

knarr_runtime::context_local! {
    static LENT_RANGE: Cell<i64> = Cell::new(0);
}

/// Takes an operand that is an image, and gives a list in which its atoms lie together.
pub static LEND: Primitive = hosted(&["lend"], |_, arguments| {
    let mut graph = graph(&arguments[0]);
    let image = graph.locate(operator(&arguments[1]), Members::of(&arguments[2]));
    let (list, range) = graph.lend(image);
    LENT_RANGE.set((range.start << 32 | range.end) as i64);
    Ok(list)
});

/// Where the atoms that were last lent start, in the upper half of a word, and where they end.
pub static LENT: Primitive = hosted(&["lent"], |_, _| Ok(Value::int(LENT_RANGE.get())));

/// These three take a graph, a file's name, a property or 0 for the names and for the weights,
/// and a Boolean or 0 for whether there is a header.
pub static READ: Primitive = hosted(&["readgraph"], |_, arguments| {
    let (name, mut bytes) = (text(&arguments[1]), Vec::new());
    let shown = if name == b"-" { "<stdin>".into() } else { String::from_utf8_lossy(name) };
    if name == b"-" {
        bytes = input::rest();
    } else if let Err(error) = read_file(name, &mut bytes) {
        limits::check_stack();
        refuse(format!("cannot read {shown}: {error}"));
    }
    // What is compressed must not pass for UTF-16.
    let source = if bytes.starts_with(b"\x1f\x8b") {
        Source::new(&shown, vec![0])
    } else {
        Source::from_file(&shown, &bytes)
    };
    drop(bytes);
    match read(&mut graph(&arguments[0]), source.bytes(), &labels(arguments), arguments[4].as_bool()) {
        Ok(()) => Ok(DONE),
        Err(Malformed { line, message }) => refuse(format!("{shown}:{line}: {message}")),
    }
});

pub static WRITE: Primitive = hosted(&["writegraph"], |_, arguments| {
    save(arguments, Format::of_file(files::path(text(&arguments[1]))))
});
pub static WRITE_DOT: Primitive = hosted(&["writedot"], |_, arguments| save(arguments, Format::Dot));

fn labels(arguments: &[Value]) -> Labels<'_> {
    Labels { name: property(&arguments[2]), weight: property(&arguments[3]) }
}

/// In pieces, so that a file without end meets Ctrl-C or the limit on memory.
fn read_file(name: &[u8], bytes: &mut Vec<u8>) -> std::io::Result<()> {
    let file = std::fs::File::open(files::path(name))?;
    while (&file).take(1 << 24).read_to_end(bytes)? > 0 {
        limits::check_stack();
        limits::check_memory(3 * bytes.len());
    }
    Ok(())
}

fn save(arguments: &[Value], format: Format) -> Outcome {
    let (name, bytes) = (text(&arguments[1]), write(&mut graph(&arguments[0]), format, &labels(arguments)));
    if name == b"-" {
        console::write(&bytes);
    } else if let Err(error) = named::replace(files::path(name), &bytes) {
        refuse(format!("cannot write {}: {error}", String::from_utf8_lossy(name)));
    }
    Ok(DONE)
}

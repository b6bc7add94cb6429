//! Arrays as GRAAL's values, and back. An atom crosses as its number.

use std::cell::RefCell;

use crate::front::graal::graphs::{Graph, Module, Property, atoms};
use knarr_runtime::numeric::number;
use knarr_runtime::sets::ordered::{Atom, Members, Set};
use knarr_runtime::{Buffer, Items, Tag, Value, View, limits};

use crate::front::graal::library::{lists, properties};
use crate::front::graal::program::Parameter;
use crate::front::graal::types::{Simple, Type};

/// What an argument must be, to end a sentence.
pub fn wanted(Parameter { ty, axes, .. }: &Parameter) -> String {
    let several =
        |item| ["integers", "numbers", "Booleans", "lists of atom numbers", "strings"][item as usize];
    match *ty {
        Type::Simple(item) => {
            ["an integer of 64 bits", "a number", "a Boolean", "a list of atom numbers", "a string"]
                [item as usize]
                .into()
        }
        Type::Array(item) if *axes > 1 => format!("an array of {} with {axes} axes", several(item)),
        Type::List(item) | Type::Array(item) => format!("a list of {}", several(item)),
        Type::Property(item) => format!("a table of atom numbers and {}", several(item)),
        _ => "a table of arcs, or a module's number and such a table".into(),
    }
}

fn integer(number: &Value) -> Option<i64> {
    number.as_int().or(number.as_bool().map(i64::from))
}

/// Brings the atom with this number into being, and those before it. The number 0 is `empty`.
fn atom(number: &Value) -> Option<Atom> {
    // A table that has reals in one column often has them in all.
    let whole = number.as_real().filter(|real| real.fract() == 0.0).map(|real| real as i64);
    let atom = Atom::try_from(integer(number).or(whole)?).ok()?;
    atoms::create_many(atom.saturating_sub(atoms::last()) as usize);
    (atoms::numbered(atom.into()) == atom).then_some(atom)
}

fn simple(array: &Value, ty: Simple) -> Option<Value> {
    match ty {
        Simple::Integer => integer(array).map(Value::int),
        Simple::Real => number::real(array).map(Value::real),
        Simple::Boolean => array.as_bool().map(Value::bool),
        Simple::Alpha => array.text().filter(|_| array.valence() < 2).map(|text| Value::phrase(&text[..])),
        Simple::Set if array.valence() < 2 => {
            let mut atoms = array.iter().map(|number| atom(&number)).collect::<Option<Vec<_>>>()?;
            atoms.retain(|&atom| atom != 0);
            atoms.sort_unstable();
            atoms.dedup();
            Some(Set::from_sorted(atoms[..].into()).into_value())
        }
        Simple::Set => None,
    }
}

fn list(array: &Value, item: Simple) -> Option<Value> {
    limits::check_memory(array.tally().saturating_mul(2 * size_of::<Value>()));
    let items = array.iter().map(|value| simple(&value, item)).collect::<Option<Vec<_>>>()?;
    Some(lists::list_of(items.into_iter()))
}

/// An array's items, stored as its declaration says.
fn flat(array: &Value, item: Simple) -> Option<Value> {
    let items = || array.iter().map(|value| simple(&value, item));
    Some(match (item, array.items()) {
        (Simple::Integer, Items::Int(_)) | (Simple::Real, Items::Real(_)) if !array.is_atom() => {
            array.clone().into_list()
        }
        (Simple::Integer, _) => items().map(|it| it?.as_int()).collect::<Option<Buffer<i64>>>()?.into_list(),
        (Simple::Real, _) => items().map(|it| it?.as_real()).collect::<Option<Buffer<f64>>>()?.into_list(),
        (Simple::Boolean, _) => {
            items().map(|it| it?.as_bool()).collect::<Option<Buffer<bool>>>()?.into_list()
        }
        _ => return list(array, item),
    })
}

/// The number of rows and of columns. Any empty array is a table with no rows.
fn rows_of(table: &Value) -> Option<(usize, usize)> {
    match *table.shape() {
        _ if table.is_empty() => Some((0, 2)),
        [rows, columns] => Some((rows, columns)),
        _ => None,
    }
}

fn property(table: &Value, item: Simple) -> Option<Value> {
    let (rows, 2) = rows_of(table)? else { return None };
    let property = Property::new(Type::Simple(item).initial(), item == Simple::Set);
    for row in 0..rows {
        let atom = atom(&table.item(2 * row)).filter(|&atom| atom != 0)?;
        property.borrow_mut().set(atom, simple(&table.item(2 * row + 1), item)?);
    }
    Some(Value::object(property))
}

/// A graph whose table has been read. Arcs that it does not number get their atoms last.
pub struct Arcs {
    module: Module,
    columns: usize,
    atoms: Buffer<Atom>,
}

impl Arcs {
    fn of(argument: &Value) -> Option<Self> {
        let (module, table) = match argument.shape() {
            [2] => (integer(&argument.item(0)).filter(|number| (1..=4).contains(number))?, argument.item(1)),
            _ => (1, argument.clone()),
        };
        let (module, (_, columns)) = (Module::at(module as usize - 1), rows_of(&table)?);
        if columns != 2 && (columns != 3 || !module.has_arcs) {
            return None;
        }
        Some(Self {
            module,
            columns,
            atoms: table.iter().map(|number| atom(&number)).collect::<Option<_>>()?,
        })
    }

    pub fn into_graph(self) -> Value {
        let mut graph = Graph::new(self.module);
        for row in self.atoms.chunks(self.columns) {
            limits::check_stack();
            match *row {
                [0, 0, ..] => {}
                [node, 0, ..] | [0, node, ..] => graph.add_node(node),
                [from, to] if !self.module.has_arcs => graph.join(from, to),
                [from, to] | [from, to, 0] => graph.add_arc(from, to, atoms::create()),
                _ => graph.add_arc(row[0], row[1], row[2]),
            }
        }
        Value::object(RefCell::new(graph))
    }
}

pub enum Inward {
    Value(Value),
    Graph(Arcs),
}

/// Adds what an entry takes for one parameter.
pub fn inward(array: &Value, parameter: &Parameter, values: &mut Vec<Inward>) -> Option<()> {
    let is_list = array.valence() < 2;
    values.push(match parameter.ty {
        Type::Simple(item) => Inward::Value(simple(array, item)?),
        Type::List(item) if is_list => Inward::Value(list(array, item)?),
        Type::Array(item) if array.valence().max(1) == parameter.axes => Inward::Value(flat(array, item)?),
        Type::Property(item) => Inward::Value(property(array, item)?),
        Type::Graph => Inward::Graph(Arcs::of(array)?),
        _ => return None,
    });
    if let Type::Array(_) = parameter.ty {
        // Each subscript starts at 1. An array with one has no need of its extent.
        let bounds: Vec<usize> =
            if is_list { vec![1] } else { array.shape().iter().flat_map(|&extent| [1, extent]).collect() };
        values.extend(bounds.into_iter().map(|bound| Inward::Value(bound.into())));
    }
    Some(())
}

fn numbers(atoms: &[Atom]) -> Value {
    atoms.iter().map(|&atom| Value::int(atom.into())).collect()
}

fn simple_outward(value: &Value, ty: Simple) -> Value {
    match (ty, value.view()) {
        (Simple::Set, _) => numbers(&Members::of(value).to_buffer()),
        (_, View::Phrase(text)) => Value::string(text.bytes()),
        _ => value.clone(),
    }
}

fn table_of_arcs(graph: &mut Graph) -> Value {
    graph.catch_up();
    let (columns, mut rows, mut joined) =
        (2 + usize::from(graph.module().has_arcs), Buffer::default(), Set::EMPTY);
    graph.each_arc(|from, to, arc| {
        rows.extend_from_slice(&[from, to, arc][..columns]);
        [from, to].into_iter().for_each(|node| joined.insert(node));
    });
    graph.nodes().members().for_each(|node| {
        if !joined.contains(node) {
            rows.extend_from_slice(&[node, 0, 0][..columns]);
        }
    });
    numbers(&rows).with_shape(&[rows.len() / columns, columns])
}

/// An array keeps the shape of the argument that it came from.
pub fn outward(value: &Value, ty: Type, shape: &[usize]) -> Value {
    let items = |item| lists::items(value).iter().map(|value| simple_outward(value, item)).collect::<Value>();
    match ty {
        Type::Simple(item) => simple_outward(value, item),
        Type::List(item) => items(item),
        Type::Array(item) => {
            let list = if value.tag() == Tag::Array { value.clone() } else { items(item) };
            if shape.len() > 1 { list.with_shape(shape) } else { list }
        }
        Type::Property(item) => {
            let mut table = Vec::new();
            properties::known(value).borrow().for_each(|atom, value| {
                table.extend([Value::int(atom.into()), simple_outward(&value, item)]);
            });
            let shape = [table.len() / 2, 2];
            Value::list_taking(&mut table).with_shape(&shape)
        }
        _ => table_of_arcs(
            &mut value.as_object::<RefCell<Graph>>().expect("only a graph is left").borrow_mut(),
        ),
    }
}

//! Graphs in text: edge lists, Matrix Market and DIMACS are read, and edge lists and DOT written.

mod edge_list;
mod fields;
mod foreign;
mod numbered;
mod write;

use std::cell::RefCell;
use std::rc::Rc;

pub use write::{Format, write};

use super::{Graph, Property, atoms};
use knarr_runtime::sets::ordered::Atom;
use knarr_runtime::{Buffer, Tag, Value, limits};

/// The properties that stand for the names of nodes and the weights of arcs.
#[derive(Default)]
pub struct Labels<'a> {
    pub name: Option<&'a Rc<RefCell<Property>>>,
    pub weight: Option<&'a Rc<RefCell<Property>>>,
}

/// What is wrong with a file.
#[derive(Debug, PartialEq)]
pub struct Malformed {
    /// From 1.
    pub line: usize,
    pub message: String,
}

fn malformed<T>(line: usize, message: impl Into<String>) -> Result<T, Malformed> {
    Err(Malformed { line, message: message.into() })
}

/// What the reader is to take from a file.
#[derive(Clone, Copy)]
struct Wanted {
    name: Option<Tag>,
    weight: Option<Tag>,
    directed: bool,
    header: Option<bool>,
}

enum Nodes {
    /// Those from 1 to this.
    Counted(usize),
    Numbers(Vec<i64>),
    Names(Vec<Box<[u8]>>),
}

/// A graph as a file lists it.
struct Listing {
    nodes: Nodes,
    /// For each arc, the positions of its two ends among the nodes.
    ends: Buffer<u32>,
    /// For each arc, the bits of its weight, if weights are wanted.
    weights: Buffer<i64>,
}

/// Adds the graph that a text holds, whose format it shows itself. Nothing changes if it is malformed.
///
/// `header` says whether an edge list's first row names its columns, where that is not to be guessed.
pub fn read(
    graph: &mut Graph,
    text: &[u8],
    labels: &Labels<'_>,
    header: Option<bool>,
) -> Result<(), Malformed> {
    require_arcs_for_weights(graph, labels);
    let tag = |property: Option<&Rc<RefCell<Property>>>| property?.borrow().tag();
    let wanted = Wanted {
        name: tag(labels.name),
        weight: tag(labels.weight),
        directed: graph.module.directed,
        header,
    };
    let listing = if let Some(at) = text.iter().position(|&byte| byte == 0) {
        let line = text[..at].iter().filter(|&&byte| byte == b'\n').count() + 1;
        return malformed(line, "this is not text: if the file is compressed, unpack it first");
    } else if numbered::is_matrix_market(text) {
        numbered::matrix_market(text, wanted)?
    } else if let Some(format) = foreign::format_of(text) {
        return malformed(
            1,
            format!(
                "this is {format}, which is not read: save the graph as an edge list, in Matrix Market or in DIMACS"
            ),
        );
    } else if numbered::is_dimacs(text) {
        numbered::dimacs(text, wanted)?
    } else {
        edge_list::read(text, wanted)?
    };
    let nodes = make_nodes(&listing.nodes, labels.name);
    nodes.iter().for_each(|&node| graph.add_node(node));
    for (number, ends) in listing.ends.as_chunks().0.iter().enumerate() {
        limits::check_stack();
        let [from, to] = ends.map(|end| nodes[end as usize]);
        if graph.module.has_arcs {
            let arc = atoms::create();
            graph.add_arc(from, to, arc);
            if let Some(weight) = labels.weight {
                let bits = listing.weights[number];
                let is_real = wanted.weight == Some(Tag::Real);
                weight.borrow_mut().set(
                    arc,
                    if is_real { Value::real(f64::from_bits(bits as u64)) } else { Value::int(bits) },
                );
            }
        } else if from != to {
            graph.join(from, to);
        }
    }
    Ok(())
}

fn require_arcs_for_weights(graph: &Graph, labels: &Labels<'_>) {
    if labels.weight.is_some() && !graph.module.has_arcs {
        limits::refuse(format!(
            "{} has no atoms for its arcs, so it has no weights",
            graph.module.described()
        ));
    }
}

/// With a property for names, a node that already has its name is used again.
fn make_nodes(nodes: &Nodes, name: Option<&Rc<RefCell<Property>>>) -> Buffer<Atom> {
    let count = match nodes {
        Nodes::Counted(count) => *count,
        Nodes::Numbers(numbers) => numbers.len(),
        Nodes::Names(names) => names.len(),
    };
    let Some(property) = name else {
        let first = atoms::create_many(count);
        return (0..count as Atom).map(|offset| first + offset).collect();
    };
    let is_text = property.borrow().tag() == Some(Tag::Phrase);
    let number =
        |number: i64| if is_text { Value::phrase(number.to_string().as_str()) } else { Value::int(number) };
    let named = |position: usize| {
        limits::check_stack();
        let value = match nodes {
            Nodes::Counted(_) => number(position as i64 + 1),
            Nodes::Numbers(numbers) => number(numbers[position]),
            Nodes::Names(names) => Value::phrase(&names[position][..]),
        };
        Property::find_or_create(&[(property, &value)])
    };
    (0..count).map(named).collect()
}

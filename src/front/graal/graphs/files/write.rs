//! Writing a graph as an edge list, or in Graphviz's DOT.

use std::path::Path;

use super::super::Graph;
use super::{Labels, require_arcs_for_weights};
use knarr_runtime::sets::ordered::{Atom, Set};
use knarr_runtime::{View, limits};

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    /// Fields with this between them. There is a header with a comma, or where the first row would pass for one.
    EdgeList(u8),
    Dot,
}

impl Format {
    pub fn of_file(file: &Path) -> Self {
        match file.extension().unwrap_or_default().as_encoded_bytes().to_ascii_lowercase().as_slice() {
            b"dot" | b"gv" => Self::Dot,
            b"csv" => Self::EdgeList(b','),
            b"tsv" => Self::EdgeList(b'\t'),
            _ => Self::EdgeList(b' '),
        }
    }

    fn quoted(self, text: &[u8]) -> Vec<u8> {
        let is_plain = !text.is_empty()
            && !text.iter().any(|byte| byte.is_ascii_whitespace() || b"\",;|#%/`{<*".contains(byte));
        if is_plain && self != Self::Dot {
            return text.into();
        }
        let mut quoted = vec![b'"'];
        for &byte in text {
            match (byte, self) {
                (b'"' | b'\\', Self::Dot) => quoted.extend([b'\\', byte]),
                (b'&', Self::Dot) => quoted.extend(b"&amp;"),
                (b'\n', Self::Dot) => quoted.extend(b"\\n"),
                (b'\n', _) => limits::refuse("an edge list cannot hold a name with a line break"),
                (b'"', _) => quoted.extend(b"\"\""),
                _ => quoted.push(byte),
            }
        }
        quoted.push(b'"');
        quoted
    }

    /// An atom's value, if it has one. A real keeps all its digits.
    fn label(
        self,
        property: Option<&std::rc::Rc<std::cell::RefCell<super::Property>>>,
        atom: Atom,
    ) -> Option<Vec<u8>> {
        let value =
            property.map(|property| property.borrow()).filter(|property| property.has(atom))?.get(atom);
        Some(match value.view() {
            // In quotes, `2.0` is a name, and not the number of a node.
            View::Phrase(text) if self != Self::Dot && super::fields::whole(text.bytes()).is_some() => {
                [b"\"", text.bytes(), b"\""].concat()
            }
            View::Phrase(text) => self.quoted(text.bytes()),
            View::Real(real) if real == 0.0 || (1e-5..1e16).contains(&real.abs()) => {
                self.quoted(real.to_string().as_bytes())
            }
            View::Real(real) => self.quoted(format!("{real:e}").as_bytes()),
            _ => (value.bits() as i64).to_string().into(),
        })
    }
}

/// A node with no name is written as its number, and a missing weight as 0.
pub fn write(graph: &mut Graph, format: Format, labels: &Labels<'_>) -> Vec<u8> {
    require_arcs_for_weights(graph, labels);
    let number = |node: Atom| node.to_string().into_bytes();
    let weight = |arc| labels.weight.map(|_| format.label(labels.weight, arc).unwrap_or(b"0".into()));
    let mut text = Vec::new();
    let mut put = |parts: &[&[u8]]| {
        limits::check_stack();
        limits::check_memory(2 * text.len());
        parts.iter().for_each(|part| text.extend_from_slice(part));
    };
    let Format::EdgeList(separator) = format else {
        let (kind, link): (&[u8], &[u8]) =
            if graph.module.directed { (b"digraph", b" -> ") } else { (b"graph", b" -- ") };
        let ending = |label: Option<Vec<u8>>| {
            label.map_or(b";\n".into(), |label| [b" [label=", &label[..], b"];\n"].concat())
        };
        put(&[kind, b" {\n"]);
        graph
            .nodes
            .members()
            .for_each(|node| put(&[b"  ", &number(node), &ending(format.label(labels.name, node))]));
        graph.each_arc(|from, to, arc| put(&[b"  ", &number(from), link, &number(to), &ending(weight(arc))]));
        put(&[b"}\n"]);
        return text;
    };
    let name = |node| format.label(labels.name, node).unwrap_or_else(|| number(node));
    let mut joined = Set::EMPTY;
    graph.each_arc(|from, to, arc| {
        let fields: Vec<Vec<u8>> = [name(from), name(to)].into_iter().chain(weight(arc)).collect();
        put(&[&fields.join(&separator), b"\n"]);
        [from, to].into_iter().for_each(|node| joined.insert(node));
    });
    graph.nodes.members().for_each(|node| {
        if !joined.contains(node) {
            put(&[&name(node), b"\n"]);
        }
    });
    if separator == b','
        || !super::edge_list::needs_no_header(&text, Some(separator).filter(|&it| it != b' '))
    {
        let headings: [&[u8]; 3] = [b"source", b"target", b"weight"];
        let header = headings[..2 + usize::from(labels.weight.is_some())].join(&separator);
        text.splice(..0, header.into_iter().chain([b'\n']));
    }
    text
}

//! The sheet in words: cycles, and what `?` shows at the prompt.

use std::collections::VecDeque;
use std::rc::Rc;

use crate::front::arca::cayley::{Sort, show};
use knarr_runtime::Value;

use super::{Edge, Graph, Id, Node, Sheet, node_of};
use crate::source::Span;

/// A longer list of names is cut in the middle.
const MOST_NAMES: usize = 24;

fn listed(mut names: Vec<String>, separator: &str) -> String {
    if names.len() > MOST_NAMES {
        let hidden = MOST_NAMES / 2..names.len() - MOST_NAMES / 2 + 1;
        names.splice(hidden.clone(), [format!("({} more)", hidden.len())]);
    }
    names.join(separator)
}

/// The text on one line.
fn text(span: &Span) -> String {
    let whole = String::from_utf8_lossy(span.bytes());
    let code = whole.lines().map(|line| line.split("//").next().unwrap_or_default());
    code.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

impl Graph {
    pub(super) fn cycle_text(&self, cycle: &[Id]) -> String {
        let names: Vec<String> = cycle.iter().chain(&cycle[..1]).filter_map(|&id| self.name(id)).collect();
        format!("`{}` would depend on itself: {}", names[0].clone(), listed(names, " -> "))
    }

    /// The node, and then all that can be reached from it, nearest first.
    fn reach(&self, start: Id, edges: impl Fn(Id, &Node) -> &[Edge]) -> Vec<Id> {
        let (mut found, mut pending) = (Vec::new(), VecDeque::from([start]));
        let mut known = foldhash::HashSet::from_iter([start]);
        while let Some(id) = pending.pop_front() {
            found.push(id);
            let next = edges(id, &self.nodes[id]).iter().map(|edge| edge.node as usize);
            pending.extend(next.filter(|&other| known.insert(other)));
        }
        found
    }

    fn names_reached(&self, start: Id, edges: fn(&Node) -> &[Edge]) -> Vec<String> {
        self.reach(start, |_, node| edges(node))[1..].iter().filter_map(|&id| self.name(id)).collect()
    }

    /// The values that went into the text of a node's formula when it was assigned.
    fn captured(&self, start: Id, whole: &Span) -> Vec<String> {
        let is_own = |id: Id| id == start || self.nodes[id].variable.is_none();
        let own = self.reach(start, |id, node| if is_own(id) { &node.uses } else { &[] });
        let formulae =
            own.into_iter().filter(|&id| is_own(id)).filter_map(|id| self.nodes[id].formula.as_ref());
        let inputs =
            formulae.flat_map(|it| it.site.iter().flat_map(|site| site.inputs.iter().zip(&it.inputs)));
        let mut lines = Vec::new();
        for ((span, sort), input) in inputs.filter(|(_, input)| node_of(input).is_none()) {
            let is_within =
                Rc::ptr_eq(&span.source, &whole.source) && (whole.start..whole.end).contains(&span.start);
            if is_within && *sort != Sort::Diagram && text(span).contains(char::is_alphabetic) {
                let line = format!("{} = {}", text(span), show(*sort, input));
                lines.extend((!lines.contains(&line)).then_some(line));
            }
        }
        lines
    }
}

impl Sheet {
    /// Lines about a term: a variable's formula, what that depends on, and what depends on it.
    /// `subject` is what it is called if it is no variable.
    pub fn describe(&self, subject: &str, sort: Sort, term: &Value) -> String {
        let Some(id) = node_of(term) else { return format!("{subject} is the value {}\n", show(sort, term)) };
        let graph = &mut *self.graph.borrow_mut();
        graph.collect();
        let node = &graph.nodes[id];
        let site = node.formula.as_ref().and_then(|formula| formula.site.as_ref());
        let mut lines = match (graph.name(id), site) {
            (Some(name), Some(site)) if site.is_part => {
                format!("{name} := its part of {}\n", text(&site.span))
            }
            (Some(name), Some(site)) => format!("{name} := {}\n", text(&site.span)),
            (Some(name), None) => format!("{name} has no formula\n"),
            (None, _) => format!("{subject} is a formula\n"),
        };
        for (heading, items) in [
            ("where", site.map(|site| graph.captured(id, &site.span)).unwrap_or_default()),
            ("depends on", graph.names_reached(id, |node| &node.uses)),
            ("is used by", graph.names_reached(id, |node| &node.users)),
        ] {
            if !items.is_empty() {
                lines += &format!("  {heading} {}\n", listed(items, ", "));
            }
        }
        lines
    }
}

//! Drawings, in Graphviz's DOT. No character of an operation's name needs an escape.

use std::fmt::{self, Display, Formatter, from_fn};

use crate::front::cosy::search::Graph;
use crate::front::cosy::system::{Operation, System};

/// An operation has a transition of the net for each way to choose one of its moves in each path.
fn transitions(system: &System, operation: &Operation) -> usize {
    operation.roles.iter().map(|&role| system.moves(role).len()).fold(1, usize::saturating_mul)
}

/// How many places and transitions the net has.
pub fn net_size(system: &System) -> usize {
    let places = system.paths.iter().map(|path| path.automaton.states);
    let transitions = system.operations.iter().map(|operation| transitions(system, operation));
    places.chain(transitions).fold(0, usize::saturating_add)
}

/// The labelled Petri net: the paths' automata as state machines, joined at transitions with the same label.
pub fn net(system: &System) -> impl Display {
    from_fn(move |out| {
        writeln!(out, "digraph net {{\n  rankdir=LR;\n  node [shape=circle, label=\"\", width=0.3];")?;
        places(system, out)?;
        writeln!(out, "  node [shape=box, height=0.3];")?;
        for (number, operation) in system.operations.iter().enumerate() {
            for variant in 0..transitions(system, operation) {
                let (node, mut choices) = (format!("t{number}_{variant}"), variant);
                writeln!(out, "  {node} [label=\"{}\"];", operation.name)?;
                for &role in &operation.roles {
                    let (moves, path) = (system.moves(role), role.path + 1);
                    let step = moves[choices % moves.len()];
                    choices /= moves.len();
                    writeln!(out, "  p{path}_{} -> {node} -> p{path}_{};", step.from, step.to)?;
                }
            }
        }
        writeln!(out, "}}")
    })
}

fn places(system: &System, out: &mut Formatter<'_>) -> fmt::Result {
    let mut paths = 0;
    for (path, number) in system.paths.iter().zip(1..) {
        paths += u32::from(path.process.is_none());
        let (kind, ordinal) = path.process.map_or(("path", paths), |process| ("process", process));
        writeln!(out, "  p{number}_0 [label=\"&bull;\", fixedsize=true, xlabel=\"{kind} {ordinal}\"];")?;
        (1..path.automaton.states).try_for_each(|state| writeln!(out, "  p{number}_{state};"))?;
    }
    Ok(())
}

/// State 0 is the initial one, and has a double ring. Deadlocks are filled.
pub fn states(system: &System, graph: &Graph) -> impl Display {
    from_fn(move |out| {
        writeln!(out, "digraph states {{\n  node [shape=circle];\n  0 [shape=doublecircle];")?;
        for (state, transitions) in graph.iter().enumerate() {
            if transitions.is_empty() {
                writeln!(out, "  {state} [style=filled, fillcolor=salmon];")?;
            }
            for &(operation, target) in transitions {
                writeln!(out, "  {state} -> {target} [label=\"{}\"];", system.name(operation))?;
            }
        }
        writeln!(out, "}}")
    })
}

//! A graph, and the ways to change it.

use super::atoms;
use super::column::Column;
use super::operators::{Family, Operator, Side};
use super::rows::{Pairs, Rows};
use knarr_runtime::limits::refuse;
use knarr_runtime::sets::ordered::{Atom, Members, Operation, Set};

/// One of the four kinds of graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Module {
    pub directed: bool,
    /// With false the graph is in node form: its arcs are not atoms.
    pub has_arcs: bool,
}

impl Module {
    /// The modules are numbered from 1 in this order.
    pub const NAMES: [&str; 4] = [
        "directed pseudograph",
        "undirected pseudograph",
        "directed graph in node form",
        "undirected graph in node form",
    ];

    /// The module at this position among the names.
    pub fn at(position: usize) -> Self {
        Self { directed: position.is_multiple_of(2), has_arcs: position < 2 }
    }

    /// The name, with its article.
    pub(super) fn described(self) -> String {
        let name = Self::NAMES[usize::from(!self.directed) + 2 * usize::from(!self.has_arcs)];
        format!("{} {name}", if self.directed { "a" } else { "an" })
    }
}

#[derive(Clone)]
pub struct Graph {
    pub(super) module: Module,
    pub(super) nodes: Set,
    pub(super) arcs: Set,
    pub(super) self_loops: Set,
    ends: Column<[Atom; 2]>,
    /// For each node what leaves it, then what enters it: arcs, or in node form, nodes. An undirected
    /// graph has only the first. They are made when they are first needed, but for the first in node form.
    rows: [Option<Rows>; 2],
    /// How many deleted atoms have been detached.
    deletions: usize,
}

/// What the rows of one side of a graph must hold.
struct Incidences<'a>(&'a Graph, usize);

impl Pairs for Incidences<'_> {
    fn for_each(&self, mut visit: impl FnMut(Atom, Atom)) {
        let &Self(graph, side) = self;
        if !graph.module.has_arcs {
            let successors = graph.rows(0);
            return graph
                .nodes
                .members()
                .for_each(|from| successors.row(from).iter().for_each(|&to| visit(to, from)));
        }
        graph.arcs.members().for_each(|arc| {
            let ends = graph.ends(arc);
            visit(ends[side], arc);
            if !graph.module.directed && ends[0] != ends[1] {
                visit(ends[1], arc);
            }
        });
    }
}

impl Graph {
    pub fn new(module: Module) -> Self {
        Self {
            module,
            nodes: Set::EMPTY,
            arcs: Set::EMPTY,
            self_loops: Set::EMPTY,
            ends: Column::default(),
            rows: [(!module.has_arcs).then(|| Rows::new(!module.directed)), None],
            deletions: atoms::deletions(),
        }
    }

    /// Detaches the atoms that have been deleted meanwhile. It must come before any other use.
    #[inline]
    pub fn catch_up(&mut self) {
        if self.deletions != atoms::deletions() {
            let deleted = atoms::deleted_since(std::mem::replace(&mut self.deletions, atoms::deletions()));
            self.remove(deleted.members());
        }
    }

    pub fn module(&self) -> Module {
        self.module
    }

    /// Visits the ends of each arc, and its atom or 0.
    pub fn each_arc(&mut self, mut visit: impl FnMut(Atom, Atom, Atom)) {
        if self.module.has_arcs {
            return self.arcs.members().for_each(|arc| visit(self.ends(arc)[0], self.ends(arc)[1], arc));
        }
        let directed = self.module.directed;
        let successors =
            Operator { family: Family::Adj, side: if directed { Side::Positive } else { Side::Both } };
        self.nodes.clone().members().for_each(|from| {
            let image = self.locate(successors, Members::Sorted(&[from]));
            self.members(&image).for_each(|to| {
                if directed || from < to {
                    visit(from, to, 0);
                }
            });
        });
    }

    pub fn nodes(&self) -> &Set {
        &self.nodes
    }

    pub fn arcs(&self) -> &Set {
        if !self.module.has_arcs {
            refuse(format!("{} has no operator `arcs`", self.module.described()));
        }
        &self.arcs
    }

    #[inline]
    pub(super) fn ends(&self, arc: Atom) -> [Atom; 2] {
        self.ends.get(arc).copied().unwrap_or_default()
    }

    /// Makes one side's rows ready for reading.
    #[inline]
    pub(super) fn prepare(&mut self, side: usize) {
        match &mut self.rows[side] {
            Some(rows) => rows.settle(),
            None => self.make_rows(side),
        }
    }

    #[cold]
    fn make_rows(&mut self, side: usize) {
        if !self.module.has_arcs {
            self.prepare(0);
        }
        self.rows[side] = Some(Rows::of(&Incidences(self, side), true));
    }

    #[inline]
    pub(super) fn rows(&self, side: usize) -> &Rows {
        self.rows[side].as_ref().expect("rows are prepared before they are read")
    }

    #[inline]
    pub fn add_node(&mut self, node: Atom) {
        if !self.nodes.contains(node) {
            atoms::require_alive(node);
            if self.arcs.contains(node) {
                refuse(format!("atom {node} is an arc of this graph, so it cannot be a node too"));
            }
            self.nodes.insert(node);
        }
    }

    /// Joins two nodes of a graph in node form.
    pub fn join(&mut self, from: Atom, to: Atom) {
        if self.module.has_arcs {
            refuse(format!("{} needs an atom for each arc: `x - y to a`", self.module.described()));
        }
        self.add_node(from);
        self.add_node(to);
        if from == to {
            refuse(format!("{} cannot have a self loop", self.module.described()));
        }
        for (rows, (node, other)) in self.rows.iter_mut().zip([(from, to), (to, from)]) {
            rows.iter_mut().for_each(|rows| rows.add(node, other));
        }
    }

    pub fn add_arc(&mut self, from: Atom, to: Atom, arc: Atom) {
        if !self.module.has_arcs {
            refuse(format!("{} has no atoms for its arcs: leave out `to`", self.module.described()));
        }
        self.add_node(from);
        self.add_node(to);
        atoms::require_alive(arc);
        if self.nodes.contains(arc) {
            refuse(format!("atom {arc} is a node of this graph, so it cannot be an arc too"));
        }
        if self.arcs.contains(arc) {
            let [start, end] = self.ends(arc);
            if [start, end] != [from, to] && (self.module.directed || [end, start] != [from, to]) {
                refuse(format!("arc {arc} has already been assigned as {start} - {end}"));
            }
            return;
        }
        self.arcs.insert(arc);
        *self.ends.entry(arc) = [from, to];
        if from == to {
            self.self_loops.insert(arc);
        }
        self.at_both_ends([from, to], |rows, side| rows.add([from, to][side], arc));
    }

    /// Visits the rows that exist for the start of an arc, with 0, and for its end, with 1.
    #[inline]
    fn at_both_ends(&mut self, [from, to]: [Atom; 2], mut visit: impl FnMut(&mut Rows, usize)) {
        self.rows[0].iter_mut().for_each(|rows| visit(rows, 0));
        if self.module.directed || from != to {
            self.rows[usize::from(self.module.directed)].iter_mut().for_each(|rows| visit(rows, 1));
        }
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.module);
    }

    /// Takes out arcs, and nodes with their arcs. Other atoms are ignored.
    pub fn detach(&mut self, set: Members<'_>) {
        atoms::require_all_alive(set);
        self.remove(set);
    }

    fn remove(&mut self, set: Members<'_>) {
        let nodes = set.combine(Operation::Intersection, self.nodes.members());
        if self.module.has_arcs {
            let star = self.image(Operator { family: Family::Star, side: Side::Both }, nodes.members(), None);
            self.remove_arcs(
                star.with(Operation::Union, set).with(Operation::Intersection, self.arcs.members()),
            );
        } else {
            let everywhere = self.nodes.clone();
            self.part(nodes.members(), everywhere.members(), 0);
            if self.module.directed {
                self.part(nodes.members(), everywhere.members(), 1);
            }
        }
        self.nodes.change(Operation::Difference, nodes.members());
    }

    /// Takes out the arcs that lead from one set to the other.
    pub fn detach_between(&mut self, from: Members<'_>, to: Members<'_>) {
        [from, to].into_iter().for_each(atoms::require_all_alive);
        if !self.module.has_arcs {
            return self.part(from, to, 0);
        }
        self.prepare(0);
        // The arcs are sought from the end that has fewer.
        let (mut from, mut to, mut side) = (from, to, 0);
        let ahead = self.work_at(from, 0);
        if ahead > 64 && to.len() < ahead {
            let back = usize::from(self.module.directed);
            self.prepare(back);
            if self.work_at(to, back) < ahead {
                (from, to, side) = (to, from, back);
            }
        }
        let mut between = knarr_runtime::sets::ordered::Gatherer::new(self.arcs.members().bound(), false);
        from.for_each(|node| {
            let leads_there = |arc: &&Atom| to.contains(self.other_end(**arc, node));
            self.rows(side).row(node).iter().filter(leads_there).for_each(|&arc| between.add(arc));
        });
        self.remove_arcs(between.finish(None));
    }

    /// The steps that going through some nodes' rows takes.
    fn work_at(&self, nodes: Members<'_>, side: usize) -> usize {
        let mut steps = nodes.len();
        nodes.for_each(|node| steps += self.rows(side).row(node).len());
        steps
    }

    #[inline]
    pub(super) fn other_end(&self, arc: Atom, node: Atom) -> Atom {
        let [from, to] = self.ends(arc);
        from ^ to ^ node
    }

    fn remove_arcs(&mut self, arcs: Set) {
        let arcs = arcs.members();
        // Making the rows again is then quicker than editing them.
        if arcs.len() > 64 && arcs.len() * 4 > self.arcs.members().len() {
            self.rows = [None, None];
        }
        arcs.for_each(|arc| {
            let ends = self.ends(arc);
            self.at_both_ends(ends, |rows, side| rows.remove(ends[side], arc));
        });
        self.arcs.change(Operation::Difference, arcs);
        self.self_loops.change(Operation::Difference, arcs);
    }

    /// In node form, parts some nodes from those of their successors, or predecessors, that are in a set.
    fn part(&mut self, nodes: Members<'_>, others: Members<'_>, side: usize) {
        nodes.for_each(|node| {
            self.prepare(side);
            let parted = Members::Sorted(self.rows(side).row(node)).combine(Operation::Intersection, others);
            parted.members().for_each(|other| {
                let ends = if side == 0 { [node, other] } else { [other, node] };
                self.at_both_ends(ends, |rows, side| rows.remove(ends[side], ends[1 - side]));
            });
        });
    }
}

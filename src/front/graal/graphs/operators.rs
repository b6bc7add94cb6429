//! The structure operators, which map sets of nodes or arcs to their images.

use std::ops::Range;

use super::{Graph, atoms};
use knarr_runtime::Value;
use knarr_runtime::limits::refuse;
use knarr_runtime::sets::ordered::{Atom, Gatherer, Members, Operation, Set};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Adj,
    Inc,
    Star,
    Bd,
    Cob,
}

/// Whether an operator goes with the start of an arc, its end, or both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Both,
    Positive,
    Negative,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operator {
    pub family: Family,
    pub side: Side,
}

impl Operator {
    pub const NAMES: [&str; 15] = [
        "adj", "padj", "nadj", "inc", "pinc", "ninc", "star", "pstar", "nstar", "bd", "pbd", "nbd", "cob",
        "pcob", "ncob",
    ];

    /// The operator at this position among the names.
    #[inline]
    pub fn at(position: usize) -> Self {
        use {Family::*, Side::*};
        Self {
            family: [Adj, Inc, Star, Bd, Cob][position / 3],
            side: [Both, Positive, Negative][position % 3],
        }
    }

    pub fn position(self) -> usize {
        self.family as usize * 3 + self.side as usize
    }

    pub fn name(self) -> &'static str {
        Self::NAMES[self.position()]
    }

    #[inline]
    pub fn takes_arcs(self) -> bool {
        matches!(self.family, Family::Inc | Family::Bd)
    }
}

/// An operator's result, which is not copied if the graph stores it as it is.
pub enum Image {
    /// The row of a node, on one side.
    Stored(usize, Atom),
    Built(Set),
}

impl Graph {
    /// Which ends of an arc count, or which rows.
    #[inline]
    fn sides(&self, operator: Operator) -> Range<usize> {
        match operator.side {
            Side::Both if self.module.directed || operator.takes_arcs() => 0..2,
            Side::Both | Side::Positive => 0..1,
            Side::Negative => 1..2,
        }
    }

    /// Checks an application. False if its result is empty by rule.
    #[inline]
    fn admits(&mut self, operator: Operator, set: Members<'_>) -> bool {
        let module = self.module;
        if !(module.has_arcs || operator.family == Family::Adj)
            || !(module.directed || operator.side == Side::Both)
        {
            refuse(format!("{} has no operator `{}`", module.described(), operator.name()));
        }
        let domain = if operator.takes_arcs() { &self.arcs } else { &self.nodes };
        if set.is_empty() || !set.is_within(domain.members()) {
            atoms::require_all_alive(set);
            return false;
        }
        if !operator.takes_arcs() {
            self.sides(operator).for_each(|side| self.prepare(side));
        }
        true
    }

    /// Whether the image of one node is just a row.
    #[inline]
    fn is_stored(&self, operator: Operator) -> bool {
        self.sides(operator).len() == 1
            && match operator.family {
                Family::Adj => !self.module.has_arcs,
                Family::Star => true,
                Family::Cob => self.module.directed || self.self_loops.members().is_empty(),
                Family::Inc | Family::Bd => false,
            }
    }

    #[inline]
    pub fn locate(&mut self, operator: Operator, set: Members<'_>) -> Image {
        match set {
            _ if !self.admits(operator, set) => Image::Built(Set::EMPTY),
            Members::Sorted(&[node]) if self.is_stored(operator) => {
                Image::Stored(self.sides(operator).start, node)
            }
            _ => Image::Built(self.build(operator, set, None)),
        }
    }

    /// The graph must not have changed since the image was located.
    #[inline]
    pub fn members<'a>(&'a self, image: &'a Image) -> Members<'a> {
        match image {
            &Image::Stored(side, node) => Members::Sorted(self.rows(side).row(node)),
            Image::Built(set) => set.members(),
        }
    }

    /// A list, and where in it the image's atoms lie.
    #[inline]
    pub fn lend(&self, image: Image) -> (Value, Range<usize>) {
        match image {
            Image::Stored(side, node) => (self.rows(side).pool().clone(), self.rows(side).range(node)),
            Image::Built(set) => {
                let length = set.members().len();
                (set.into_list(), 0..length)
            }
        }
    }

    /// The image or, with a filter, its intersection with another set or its difference from it.
    pub fn image(
        &mut self,
        operator: Operator,
        set: Members<'_>,
        filter: Option<(Operation, Members<'_>)>,
    ) -> Set {
        match set {
            _ if !self.admits(operator, set) => Set::EMPTY,
            Members::Sorted(&[node]) if self.is_stored(operator) => {
                filtered(self.rows(self.sides(operator).start).row(node), filter)
            }
            _ => self.build(operator, set, filter),
        }
    }

    fn build(&self, operator: Operator, set: Members<'_>, filter: Option<(Operation, Members<'_>)>) -> Set {
        let (family, sides) = (operator.family, self.sides(operator));
        if let (true, Members::Sorted(&[arc])) = (operator.takes_arcs(), set) {
            let ends = self.ends(arc);
            return match ends[sides] {
                [a, b] if a != b => filtered(&[a.min(b), a.max(b)], filter),
                [_, _] if family == Family::Bd => Set::EMPTY,
                [end, ..] => filtered(&[end], filter),
                [] => Set::EMPTY,
            };
        }
        let range = if matches!(family, Family::Star | Family::Cob) { &self.arcs } else { &self.nodes };
        let mut image = Gatherer::new(range.members().bound(), matches!(family, Family::Bd | Family::Cob));
        if operator.takes_arcs() {
            set.for_each(|arc| image.add_all(&self.ends(arc)[sides.clone()]));
            return image.finish(filter);
        }
        for rows in sides.map(|side| self.rows(side)) {
            if family == Family::Adj && self.module.has_arcs {
                set.for_each(|node| {
                    rows.row(node).iter().for_each(|&arc| image.add(self.other_end(arc, node)))
                });
            } else {
                set.for_each(|node| image.add_all(rows.row(node)));
            }
        }
        let image = image.finish(filter);
        // An undirected row holds a self loop only once, so that it does not cancel.
        if family == Family::Cob && !self.module.directed {
            return image.with(Operation::Difference, self.self_loops.members());
        }
        image
    }
}

#[inline]
fn filtered(atoms: &[Atom], filter: Option<(Operation, Members<'_>)>) -> Set {
    match filter {
        Some((operation, other)) => Members::Sorted(atoms).combine(operation, other),
        None => Members::Sorted(atoms).to_set(),
    }
}

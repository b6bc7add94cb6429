//! The formats that say how many nodes and arcs there are, and number the nodes from 1.

use super::fields::{self, Fields, integer, lines, shown, split};
use super::{Listing, Malformed, Nodes, Wanted, malformed};
use knarr_runtime::{Buffer, Tag};

/// Collects the arcs that a line of sizes has promised.
struct Arcs {
    wanted: Wanted,
    nodes: usize,
    /// The line of sizes, and how many arcs it gives.
    promised: (usize, usize),
    found: usize,
    /// Whether an edge may be counted once and listed in both directions, or the other way round.
    may_count_twice: bool,
    ends: Buffer<u32>,
    weights: Buffer<i64>,
}

fn size(field: &[u8], line: usize) -> Result<usize, Malformed> {
    match integer(field).and_then(|size| u32::try_from(size).ok()) {
        Some(size) => Ok(size as usize),
        None => malformed(line, format!("{} is not a size from 0 to {}", shown(field), u32::MAX)),
    }
}

impl Arcs {
    fn new(wanted: Wanted, line: usize, nodes: &[u8], arcs: &[u8]) -> Result<Self, Malformed> {
        let (nodes, promised) = (size(nodes, line)?, (line, size(arcs, line)?));
        Ok(Self {
            wanted,
            nodes,
            promised,
            found: 0,
            may_count_twice: false,
            ends: Buffer::default(),
            weights: Buffer::default(),
        })
    }

    /// With `mirror`, a directed graph also gets the reverse arc, whose weight has this sign.
    fn add(
        &mut self,
        line: usize,
        ends: [&[u8]; 2],
        weight: Option<&[u8]>,
        mirror: Option<i64>,
    ) -> Result<(), Malformed> {
        let node = |field| match integer(field) {
            Some(node @ 1..) if node as usize <= self.nodes => Ok(node as u32 - 1),
            _ => malformed(line, format!("{} is not a node from 1 to {}", shown(field), self.nodes)),
        };
        let (from, to) = (node(ends[0])?, node(ends[1])?);
        self.found += 1;
        if self.found > self.promised.1 << u8::from(self.may_count_twice) {
            return malformed(
                line,
                format!("there are more arcs than the {} of line {}", self.promised.1, self.promised.0),
            );
        }
        let weight = self.wanted.weight.map(|tag| fields::weight(weight, tag, '.', line)).transpose()?;
        self.ends.extend_from_slice(&[from, to]);
        self.weights.extend(weight);
        if let Some(sign) = mirror.filter(|_| self.wanted.directed && from != to) {
            self.ends.extend_from_slice(&[to, from]);
            self.weights.extend(weight.map(|bits| match self.wanted.weight {
                Some(Tag::Real) => (f64::from_bits(bits as u64) * sign as f64).to_bits() as i64,
                _ => bits.saturating_mul(sign),
            }));
        }
        Ok(())
    }

    fn finish(self) -> Result<Listing, Malformed> {
        let (line, promised) = self.promised;
        let is_doubled = self.may_count_twice && (self.found == 2 * promised || promised == 2 * self.found);
        if self.found != promised && !is_doubled {
            let only = if self.found < promised { "only " } else { "" };
            return malformed(
                line,
                format!("this line gives {promised} arcs, but the file has {only}{}", self.found),
            );
        }
        Ok(Listing { nodes: Nodes::Counted(self.nodes), ends: self.ends, weights: self.weights })
    }
}

fn slices<'a>(fields: &'a Fields<'_>) -> smallvec::SmallVec<[&'a [u8]; 6]> {
    fields.iter().map(|field| &**field).collect()
}

pub(super) fn is_matrix_market(text: &[u8]) -> bool {
    let banner =
        text.trim_ascii_start().strip_prefix(b"%").map(|rest| rest.strip_prefix(b"%").unwrap_or(rest));
    banner.and_then(|rest| rest.get(..12)).is_some_and(|word| word.eq_ignore_ascii_case(b"MatrixMarket"))
}

/// An entry in row `i` and column `j` is an arc from node `i` to node `j`.
pub(super) fn matrix_market(text: &[u8], wanted: Wanted) -> Result<Listing, Malformed> {
    let mut lines = lines(text);
    let (first, banner) =
        lines.next().map(|(number, line)| (number, line.to_ascii_lowercase())).unwrap_or_default();
    let banner = split(&banner, None, first)?;
    let [_, b"matrix", b"coordinate", field, symmetry] = slices(&banner)[..] else {
        return malformed(first, "only `%%MatrixMarket matrix coordinate FIELD SYMMETRY` is a graph");
    };
    let width = match field {
        b"pattern" => 2,
        b"integer" | b"unsigned-integer" | b"real" | b"double" => 3,
        b"complex" if wanted.weight.is_none() => 4,
        _ => return malformed(first, format!("{} entries cannot be weights", shown(field))),
    };
    let mirror = match symmetry {
        b"general" => None,
        b"symmetric" | b"hermitian" => Some(1),
        b"skew-symmetric" => Some(-1),
        _ => return malformed(first, format!("{} is not a kind of symmetry", shown(symmetry))),
    };
    let mut arcs = None;
    for (number, line) in lines.filter(|(_, line)| !line.trim_ascii_start().starts_with(b"%")) {
        let fields = split(line, None, number)?;
        match (&mut arcs, &slices(&fields)[..]) {
            (None, [rows, columns, _]) if integer(rows) != integer(columns) => {
                return malformed(number, "a graph's matrix must have as many rows as columns");
            }
            (None, [rows, _, entries]) => arcs = Some(Arcs::new(wanted, number, rows, entries)?),
            (None, _) => return malformed(number, "expected the numbers of rows, columns and entries"),
            (Some(arcs), [row, column, rest @ ..]) if fields.len() == width => {
                arcs.add(number, [row, column], rest.first().copied(), mirror)?;
            }
            (Some(_), _) => {
                return malformed(number, format!("an entry of this matrix must have {width} fields"));
            }
        }
    }
    arcs.map_or_else(|| malformed(first, "the line of sizes is missing"), Arcs::finish)
}

fn is_dimacs_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), [b'c'] | [b'c', b' ' | b'\t', ..])
}

/// An edge list has no row with four fields whose first is `p` and whose second is a word.
pub(super) fn is_dimacs(text: &[u8]) -> bool {
    let first = lines(text).find(|(_, line)| !is_dimacs_comment(line));
    first.and_then(|(_, line)| split(line, None, 0).ok()).is_some_and(|fields| match slices(&fields)[..] {
        [b"p", b"edge" | b"edges" | b"col" | b"sp" | b"max" | b"min" | b"asn", ..] => true,
        [b"p", _, nodes, arcs] => integer(nodes).and(integer(arcs)).is_some(),
        // Such a file lacks its line of sizes.
        [kind @ (b"a" | b"e"), from, to, ref weight @ ..] => {
            let has_marks = lines(text).take(64).any(|(_, line)| line.starts_with(b"p "));
            let is_alike =
                lines(text).take(64).all(|(_, line)| line.starts_with(kind) || is_dimacs_comment(line));
            (has_marks || !weight.is_empty() || kind == b"e" && is_alike)
                && integer(from).and(integer(to)).is_some()
                && lines(text).take(64).all(|(_, line)| {
                    is_dimacs_comment(line)
                        || matches!(line.trim_ascii(), [b'a' | b'e' | b'p' | b'n', b' ' | b'\t', ..])
                })
        }
        _ => false,
    })
}

/// An `a` line is an arc and an `e` line an edge, whose last field after the ends is its weight.
pub(super) fn dimacs(text: &[u8], wanted: Wanted) -> Result<Listing, Malformed> {
    let mut arcs = None;
    for (number, line) in lines(text).filter(|(_, line)| !is_dimacs_comment(line)) {
        match (&mut arcs, &slices(&split(line, None, number)?)[..]) {
            (None, [b"p", kind, nodes, count]) => {
                let may_count_twice = matches!(*kind, b"edge" | b"edges" | b"col");
                arcs = Some(Arcs { may_count_twice, ..Arcs::new(wanted, number, nodes, count)? })
            }
            (None, _) => return malformed(number, "expected `p KIND NODES ARCS`"),
            (Some(arcs), [kind @ (b"a" | b"e"), from, to, rest @ ..]) => {
                arcs.add(number, [from, to], rest.last().copied(), (*kind == b"e").then_some(1))?;
            }
            // These describe single nodes, such as the source of a flow.
            (Some(_), [b"n" | b"v" | b"d" | b"x", ..]) => {}
            (Some(_), _) => return malformed(number, "expected `a FROM TO WEIGHT` or `e FROM TO`"),
        }
    }
    arcs.map_or_else(|| malformed(1, "expected `p KIND NODES ARCS`"), Arcs::finish)
}

//! A formula for the item at any position of a fused array.
//!
//! Its variables are those of the function that will call the kernel.

use std::rc::Rc;

use knarr_runtime::Storage;
use knarr_runtime::primitives::Native;

use super::val::{Atom, flat_layout};
use crate::lir::{Builder, Op, Var};
use crate::vm::{Kind, Range};

pub enum Formula {
    Scalar(Atom),
    /// The moves lead from the result's position to the source's, the first of them first.
    Leaf {
        source: Source,
        moves: Vec<Move>,
    },
    Apply {
        native: Native,
        kind: Kind,
        arguments: Vec<Rc<Formula>>,
    },
    /// The item of a flat list at a position that has to be checked.
    Gather {
        pointer: Var,
        storage: Storage,
        tally: Var,
        position: Rc<Formula>,
    },
}

#[derive(Clone, Copy)]
pub enum Source {
    Items(Var, Storage),
    /// Consecutive integers from this one, all within the range.
    Integers(Var, Range),
}

/// A step from one row-major position to another.
#[derive(Clone, Copy)]
pub enum Move {
    Shift(Var),
    /// The variable is the last position.
    Reverse(Var),
    Rotate {
        by: Var,
        tally: Var,
    },
    /// From a table of this width to one whose rows are longer by `gap`.
    Widen {
        columns: Var,
        gap: Var,
    },
    /// To the position's row, in a table of this width.
    Row(Var),
    /// To its column.
    Column(Var),
    Multiply(Var),
    /// To the position that this list of integers holds there. It needs no check.
    Listed(Var),
}

impl Move {
    fn variables(self) -> Vec<Var> {
        use Move::*;
        match self {
            Shift(only) | Reverse(only) | Row(only) | Column(only) | Multiply(only) | Listed(only) => {
                vec![only]
            }
            Rotate { by: one, tally: other } | Widen { columns: one, gap: other } => vec![one, other],
        }
    }

    /// Whether neighbours go to neighbours, or to one place, over whole runs of positions.
    pub fn is_regular(self) -> bool {
        !matches!(self, Self::Multiply(_) | Self::Listed(_))
    }

    /// Whether such runs end before the array does.
    pub fn breaks_runs(self) -> bool {
        self.is_regular() && !matches!(self, Self::Shift(_) | Self::Reverse(_))
    }
}

impl Formula {
    pub fn leaf(source: Source) -> Rc<Self> {
        Rc::new(Self::Leaf { source, moves: Vec::new() })
    }

    pub fn kind(&self) -> Kind {
        match *self {
            Self::Scalar(Atom { kind, .. }) | Self::Apply { kind, .. } => kind,
            Self::Leaf { source: Source::Integers(..), .. } => Kind::Int,
            Self::Leaf { source: Source::Items(_, storage), .. } | Self::Gather { storage, .. } => {
                flat_layout(storage).expect("only flat arrays are fused").0
            }
        }
    }

    pub fn parts(&self) -> &[Rc<Self>] {
        match self {
            Self::Apply { arguments, .. } => arguments,
            Self::Gather { position, .. } => std::slice::from_ref(position),
            _ => &[],
        }
    }

    /// Every node, after its parts.
    pub fn nodes(&self) -> Vec<&Self> {
        self.parts().iter().flat_map(|part| part.nodes()).chain([self]).collect()
    }

    /// How many scientific functions it applies.
    pub fn stages(&self) -> usize {
        self.nodes()
            .into_iter()
            .filter(|node| matches!(node, Self::Apply { native: Native::Real(_), .. }))
            .count()
    }

    /// Whether it does more than find its items somewhere.
    pub fn computes(&self) -> bool {
        !matches!(self, Self::Leaf { .. })
    }

    /// Whether it is a comparison with a real, or logic on such, which vectors can do.
    pub fn compares_reals(&self) -> bool {
        use Native::*;
        match self {
            Self::Apply { native: Less | LessEqual | Greater | GreaterEqual, arguments, .. } => {
                arguments.iter().any(|argument| argument.kind() == Kind::Real)
            }
            Self::Apply { native: And | Or | Not, arguments, .. } => {
                arguments.iter().all(|it| it.compares_reals())
            }
            _ => false,
        }
    }

    /// Whether all that it reads are bytes, and nothing becomes a real.
    pub fn is_narrow(&self) -> bool {
        self.nodes().into_iter().all(|node| match *node {
            Self::Leaf { source: Source::Items(_, storage), .. } => storage.width() == 1,
            Self::Leaf { .. } | Self::Gather { .. } => false,
            _ => node.kind() != Kind::Real,
        })
    }

    pub fn first_integer(&self) -> Option<Var> {
        match self {
            Self::Leaf { source: Source::Integers(first, _), moves } if moves.is_empty() => Some(*first),
            _ => None,
        }
    }

    /// The formula whose item at a position is this one's at the moved position.
    pub fn moved(self: &Rc<Self>, lir: &mut Builder, step: Move) -> Rc<Self> {
        Rc::new(match (&**self, step) {
            (Self::Scalar(_), _) => return self.clone(),
            (_, Move::Shift(none) | Move::Widen { gap: none, .. }) if lir.known(none) == Some(0) => {
                return self.clone();
            }
            (&Self::Leaf { source: Source::Integers(first, range), ref moves }, Move::Shift(by))
                if moves.is_empty() =>
            {
                return Self::leaf(Source::Integers(lir.exact(Op::Add, first, by), range));
            }
            (Self::Leaf { source, moves }, _) => {
                Self::Leaf { source: *source, moves: [&[step], &moves[..]].concat() }
            }
            (&Self::Apply { native, kind, ref arguments }, _) => Self::Apply {
                native,
                kind,
                arguments: arguments.iter().map(|argument| argument.moved(lir, step)).collect(),
            },
            (&Self::Gather { pointer, storage, tally, ref position }, _) => {
                Self::Gather { pointer, storage, tally, position: position.moved(lir, step) }
            }
        })
    }

    /// The variables of this node alone.
    pub fn variables(&self) -> Vec<Var> {
        match *self {
            Self::Scalar(atom) => vec![atom.var],
            Self::Leaf { source: Source::Items(var, _) | Source::Integers(var, _), ref moves } => {
                moves.iter().flat_map(|step| step.variables()).chain([var]).collect()
            }
            Self::Apply { .. } => Vec::new(),
            Self::Gather { pointer, tally, .. } => vec![pointer, tally],
        }
    }
}

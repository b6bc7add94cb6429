//! Small tables and short lists whose shapes are known: their items are held one by one.
//!
//! Products and solutions take the very steps that the runtime's `numeric::matrix` takes, so they round alike.

use std::rc::Rc;

use knarr_runtime::primitives::{ArrayOp, Native, Run, shortcuts};
use knarr_runtime::value::{Class, layout};
use knarr_runtime::{Primitive, Storage};
use smallvec::SmallVec;

use super::val::{Array, Atom, Val, load_item};
use super::{Specialiser, Step, scalar};
use crate::ir::Operand;
use crate::lir::{Builder, ExitId, Op, Ty, Var, Width};
use crate::vm::{ArrayType, Guess, Kind};

/// The most items that a list is held as, and the largest system that is solved in line.
const LONGEST_LIST: usize = 8;
const LARGEST_SYSTEM: usize = 4;

/// An atom, a list or a table of numbers of one kind.
#[derive(Clone)]
pub struct Small {
    pub shape: SmallVec<[usize; 2]>,
    pub items: Vec<Atom>,
}

impl Small {
    fn new(shape: &[usize], items: impl IntoIterator<Item = Atom>) -> Self {
        Self { shape: shape.into(), items: items.into_iter().collect() }
    }

    fn moved(&self, shape: &[usize], from: impl Fn(usize) -> usize) -> Self {
        Self::new(shape, (0..shape.iter().product()).map(|position| self.items[from(position)]))
    }

    fn reals(&self, lir: &mut Builder) -> Vec<Var> {
        self.items.iter().map(|&item| scalar::as_real(lir, item)).collect()
    }

    pub fn ty(&self) -> ArrayType {
        let storage = self.items[0].kind.storage();
        let guess = Guess::of(Class::table(storage, [self.shape[0], self.shape[1]]));
        ArrayType { storage, valence: Some(2), length: None, guess }
    }

    fn into_val(self) -> Option<Val> {
        let is_uniform =
            self.items.iter().all(|item| item.kind == self.items[0].kind && item.kind != Kind::Char);
        match self.shape[..] {
            _ if !is_uniform => None,
            [] => Some(self.items[0].into()),
            [1..=LONGEST_LIST] => Some(Val::Tuple(self.items.into_iter().map(Val::Atom).collect())),
            [1..=Class::SHORT, 1..=Class::SHORT] => Some(Val::Table(Rc::new(self))),
            _ => None,
        }
    }
}

fn of_list(lir: &mut Builder, value: &Val) -> Option<Small> {
    let items: Vec<Atom> = value.short_items(lir)?.iter().map(Val::atom).collect::<Option<_>>()?;
    items
        .iter()
        .all(|it| it.kind == items[0].kind && it.kind != Kind::Char)
        .then(|| Small::new(&[items.len()], items))
}

impl Specialiser<'_> {
    /// The shape that an operand's table has had whenever it was seen.
    fn likely_extents(&mut self, operand: Operand) -> Option<[usize; 2]> {
        let seen = operand.place().map_or(Class::NOTHING, |place| self.seen(place)).arrays();
        match self.peek(operand) {
            Val::Table(table) => table.shape[..].try_into().ok(),
            Val::Array(Array { extents: Some(extents), .. })
                if let [Some(rows), Some(columns)] = extents.map(|it| self.lir.known(it)) =>
            {
                Some([rows as usize, columns as usize])
            }
            Val::Array(_) | Val::Any { .. } => seen.extents(),
            _ => None,
        }
        .filter(|extents| extents.iter().all(|extent| (1..=Class::SHORT).contains(extent)))
    }

    fn small(&mut self, operand: Operand, exit: ExitId) -> Option<Small> {
        match self.peek(operand) {
            Val::Atom(atom) if atom.kind != Kind::Char => Some(Small::new(&[], [atom])),
            Val::Table(table) => Some(Small::clone(&table)),
            Val::Array(Array {
                ty: ArrayType { storage: Some(storage @ (Storage::Int | Storage::Real)), .. },
                pointer,
                extents: Some(extents),
                ..
            }) => {
                let (shape, lir) = (self.likely_extents(operand)?, &mut self.lir);
                for (actual, wanted) in extents.into_iter().zip(shape) {
                    let same = lir.with(Op::Equal, actual, wanted as i64);
                    lir.guard(same, exit);
                }
                let item = |position: usize| {
                    if storage == Storage::Real && shape[1] % 2 == 0 {
                        let pair = lir.load(
                            Width::Whole(Ty::Reals),
                            pointer,
                            layout::ITEMS + position as i32 / 2 * 16,
                        );
                        return Atom::real(lir.on_reals(Op::Lane(position as u8 % 2), &[pair]));
                    }
                    let position = lir.word(position as i64);
                    load_item(lir, pointer, storage, position).atom().expect("it is flat")
                };
                Some(Small::new(&shape, (0..shape[0] * shape[1]).map(item)))
            }
            other => of_list(&mut self.lir, &other),
        }
    }

    fn constant_counts(&mut self, counts: &Small) -> Option<SmallVec<[i64; 2]>> {
        counts
            .items
            .iter()
            .map(|count| self.lir.known(count.var).filter(|_| count.kind == Kind::Int))
            .collect()
    }

    /// The result, if the arguments are small. It takes no operand.
    pub(super) fn on_small(
        &mut self,
        primitive: &Primitive,
        native: Native,
        operands: &[Operand],
    ) -> Step<Option<Val>> {
        use {ArrayOp::*, Native::*};
        let has_table = operands.iter().any(|&operand| self.likely_extents(operand).is_some());
        let moves =
            matches!(native, Reshape | Rotate | Take | Drop | Link | Outer | Array(InnerProduct | Mix));
        if !(moves
            || has_table
                && (native.is_pervasive() || matches!(native, Transpose | List | Array(Inverse | Solve))))
        {
            return Ok(None);
        }
        operands.iter().try_for_each(|&operand| self.sharp(operand).map(drop))?;
        let exit = self.check_exit();
        if let (Array(Mix), &[rows]) = (native, operands) {
            let Val::Tuple(rows) = self.peek(rows) else { return Ok(None) };
            let rows: Option<Vec<Small>> = rows.iter().map(|row| of_list(&mut self.lir, row)).collect();
            let rows = rows.filter(|rows| rows.iter().all(|row| row.shape == rows[0].shape));
            return Ok(rows.and_then(|rows| {
                Small::new(&[rows.len(), rows[0].shape[0]], rows.iter().flat_map(|row| row.items.clone()))
                    .into_val()
            }));
        }
        let arguments: Option<Vec<Small>> = (operands.iter().enumerate())
            .map(|(number, &operand)| {
                self.constant_list(operand).filter(|_| number == 0).or_else(|| self.small(operand, exit))
            })
            .collect();
        Ok(arguments
            .and_then(|arguments| self.apply_to_small(primitive, native, &arguments, exit)?.into_val()))
    }

    /// A short constant list of integers, with its items known.
    fn constant_list(&mut self, operand: Operand) -> Option<Small> {
        let Operand::Const(constant) = operand else { return None };
        let list = &self.function.constants[constant as usize];
        let items = list.iter().map(|item| item.as_int().map(|it| Atom::int(self.lir.word(it))));
        (list.valence() == 1 && (1..=LONGEST_LIST).contains(&list.tally()))
            .then(|| Some(Small::new(list.shape(), items.collect::<Option<Vec<_>>>()?)))?
    }

    fn apply_to_small(
        &mut self,
        primitive: &Primitive,
        native: Native,
        arguments: &[Small],
        exit: ExitId,
    ) -> Option<Small> {
        use {ArrayOp::*, Native::*};
        let (last, counts) = (arguments.last()?, self.constant_counts(&arguments[0]));
        let (tally, lir) = (last.items.len(), &mut self.lir);
        Some(match (native, arguments, counts.as_deref(), &last.shape[..]) {
            (Transpose, [_], _, &[rows, columns]) => {
                last.moved(&[columns, rows], |at| at % rows * columns + at / rows)
            }
            (List, [_], ..) => last.moved(&[tally], |at| at),
            (Reshape, [_, _], Some(shape), _)
                if shape.len() <= 2 && shape.iter().all(|it| (1..=LONGEST_LIST as i64).contains(it)) =>
            {
                last.moved(&shape.iter().map(|&it| it as usize).collect::<Vec<_>>(), |at| at % tally)
            }
            (Rotate, [amount, _], Some(&[by]), shape @ [_, ..]) if amount.shape.is_empty() => {
                last.moved(shape, |at| (at + by.rem_euclid(tally as i64) as usize) % tally)
            }
            (Take | Drop, [_, _], Some(&[count]), [_])
                if (1..tally).contains(&(count.unsigned_abs() as usize)) =>
            {
                let size = count.unsigned_abs() as usize;
                let kept = if native == Take { size } else { tally - size };
                last.moved(&[kept], |at| if (native == Take) == (count > 0) { at } else { at + tally - kept })
            }
            (Link, [a, b], ..) if a.shape.len() == 1 && b.shape.len() == 1 => {
                Small::new(&[a.items.len() + tally], a.items.iter().chain(&b.items).copied())
            }
            (Outer, [a, b], _, [_]) if a.shape.len() == 1 => {
                let (native, pairs) = (
                    shortcuts::outer_native(primitive)?,
                    a.items.iter().flat_map(|&x| b.items.iter().map(move |&y| [x, y])),
                );
                Small::new(
                    &[a.items.len(), tally],
                    pairs.map(|pair| scalar::apply(lir, native, &pair, exit)).collect::<Option<Vec<_>>>()?,
                )
            }
            (Array(InnerProduct), [a, b], ..) => product(lir, a, b)?,
            (Array(Inverse), [matrix], _, &[size, _]) => {
                let identity = (0..tally).map(|at| Atom::real(lir.real(f64::from(at % (size + 1) == 0))));
                let identity = Small::new(&[size, size], identity);
                solution(lir, matrix, &identity, exit)?
            }
            (Array(Solve), [matrix, sides], ..) => solution(lir, matrix, sides, exit)?,
            (Add, [table], ..) if table.items[0].kind == Kind::Real => {
                let zero = Atom::real(lir.real(0.0));
                Small::new(
                    &[],
                    table
                        .items
                        .iter()
                        .try_fold(zero, |total, &item| scalar::apply(lir, Add, &[total, item], exit)),
                )
            }
            (_, [_], ..) if matches!(primitive.run, Run::Binary(..)) => return None,
            (_, [a, b], ..) if let Some(result) = in_pairs(lir, native, a, b) => result,
            _ if native.is_pervasive() => {
                let shape = &arguments.iter().max_by_key(|it| it.shape.len())?.shape;
                arguments.iter().all(|it| it.shape.is_empty() || it.shape == *shape).then_some(())?;
                let item = |at: usize| {
                    let atoms: SmallVec<[Atom; 2]> =
                        arguments.iter().map(|it| it.items[at % it.items.len()]).collect();
                    scalar::apply(lir, native, &atoms, exit)
                };
                Small::new(shape, (0..shape.iter().product()).map(item).collect::<Option<Vec<_>>>()?)
            }
            _ => return None,
        })
    }
}

/// `total + a * b`, in two roundings.
fn add_product(lir: &mut Builder, total: Var, a: Var, b: Var) -> Var {
    let product = lir.on_reals(Op::RealMultiply, &[a, b]);
    lir.on_reals(Op::RealAdd, &[total, product])
}

fn product(lir: &mut Builder, left: &Small, right: &Small) -> Option<Small> {
    let ((&depth, rows), (&other, columns)) = (left.shape.split_last()?, right.shape.split_first()?);
    (depth == other).then_some(())?;
    let (a, b, width, zero) = (left.reals(lir), right.reals(lir), right.items.len() / depth, lir.real(0.0));
    let mut items = Vec::new();
    for row in a.chunks(depth) {
        // Two columns go side by side.
        for first in (0..width).step_by(2) {
            let is_pair = first + 1 < width;
            let widened = |lir: &mut Builder, one, other| {
                if is_pair { lir.on_reals(Op::Pack, &[one, other]) } else { one }
            };
            let start = widened(lir, zero, zero);
            let total = row.iter().zip(b.chunks(width)).fold(start, |total, (&factor, terms)| {
                let factors = widened(lir, factor, factor);
                let terms = widened(lir, terms[first], terms[first + usize::from(is_pair)]);
                add_product(lir, total, factors, terms)
            });
            match is_pair {
                true => items.extend([0, 1].map(|lane| lir.on_reals(Op::Lane(lane), &[total]))),
                false => items.push(total),
            }
        }
    }
    Some(Small::new(&[rows, columns].concat(), items.into_iter().map(Atom::real)))
}

/// Sums, differences or products of two arrays of reals of one shape, in pairs, if either is in vectors already.
fn in_pairs(lir: &mut Builder, native: Native, a: &Small, b: &Small) -> Option<Small> {
    let op = match native {
        Native::Add => Op::RealAdd,
        Native::Subtract => Op::RealSubtract,
        _ => (native == Native::Multiply).then_some(Op::RealMultiply)?,
    };
    let is_in_vectors = |it: &Small| lir.inst(it.items[0].var).op == Op::Lane(0);
    (a.shape == b.shape && a.shape.last()? % 2 == 0 && (is_in_vectors(a) || is_in_vectors(b)))
        .then_some(())?;
    let (left, right) = (a.reals(lir), b.reals(lir));
    let pair = |(a, b): (&[Var], &[Var])| {
        let vectors = [a, b].map(|pair| lir.on_reals(Op::Pack, pair));
        let result = lir.on_reals(op, &vectors);
        [0, 1].map(|lane| Atom::real(lir.on_reals(Op::Lane(lane), &[result])))
    };
    Some(Small::new(&a.shape, left.chunks(2).zip(right.chunks(2)).flat_map(pair)))
}

/// Gaussian elimination with row exchanges. A singular matrix takes the exit, as does a NaN in one.
fn solution(lir: &mut Builder, matrix: &Small, sides: &Small, exit: ExitId) -> Option<Small> {
    let &size =
        sides.shape.first().filter(|&&size| size <= LARGEST_SYSTEM && matrix.shape[..] == [size, size])?;
    let (coefficients, known, zero) = (matrix.reals(lir), sides.reals(lir), lir.real(0.0));
    let width = known.len() / size;
    let mut rows: Vec<Vec<Var>> =
        coefficients.chunks(size).zip(known.chunks(width)).map(|(a, b)| [a, b].concat()).collect();
    let mut norm = zero;
    for row in &rows {
        let sum = row[..size].iter().fold(zero, |sum, &item| {
            let item = lir.on_reals(Op::RealAbs, &[item]);
            lir.on_reals(Op::RealAdd, &[sum, item])
        });
        let (is_number, is_greater) =
            (lir.on_reals(Op::RealEqual, &[sum, sum]), lir.on_reals(Op::RealLess, &[norm, sum]));
        lir.guard(is_number, exit);
        norm = lir.select(is_greater, sum, norm);
    }
    let tolerance = lir.real(knarr_runtime::numeric::matrix::TOLERANCE);
    let least_pivot = lir.on_reals(Op::RealMultiply, &[norm, tolerance]);
    for step in 0..size {
        let (mut largest, mut chosen) =
            (lir.on_reals(Op::RealAbs, &[rows[step][step]]), lir.word(step as i64));
        for (row, number) in rows.iter().zip(0..).skip(step + 1) {
            let (own, number) = (lir.on_reals(Op::RealAbs, &[row[step]]), lir.word(number));
            let is_larger = lir.on_reals(Op::RealLess, &[largest, own]);
            (largest, chosen) = (lir.select(is_larger, own, largest), lir.select(is_larger, number, chosen));
        }
        let is_regular = lir.on_reals(Op::RealLess, &[least_pivot, largest]);
        lir.guard(is_regular, exit);
        for other in step + 1..size {
            let (is_chosen, (upper, lower)) =
                (lir.with(Op::Equal, chosen, other as i64), rows.split_at_mut(other));
            for (a, b) in upper[step].iter_mut().zip(&mut lower[0]).skip(step) {
                (*a, *b) = (lir.select(is_chosen, *b, *a), lir.select(is_chosen, *a, *b));
            }
        }
        let (upper, lower) = rows.split_at_mut(step + 1);
        for row in lower {
            let opposite = lir.on_reals(Op::RealNegate, &[row[step]]);
            let multiple = lir.on_reals(Op::RealDivide, &[opposite, upper[step][step]]);
            (step + 1..size + width)
                .for_each(|at| row[at] = add_product(lir, row[at], multiple, upper[step][at]));
        }
    }
    for (row, side) in (0..size).rev().flat_map(|row| (size..size + width).map(move |side| (row, side))) {
        let known = (row + 1..size)
            .fold(zero, |total, later| add_product(lir, total, rows[row][later], rows[later][side]));
        let rest = lir.on_reals(Op::RealSubtract, &[rows[row][side], known]);
        rows[row][side] = lir.on_reals(Op::RealDivide, &[rest, rows[row][row]]);
    }
    Some(Small::new(&sides.shape, rows.iter().flat_map(|row| row[size..].iter().copied().map(Atom::real))))
}

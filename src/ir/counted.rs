//! Seeing how a loop counts its turns, and where a `Map`'s body does its work for one item.

use std::ops::Range;

use knarr_runtime::primitives::{Effect, Native};

use super::{Field, Function, Instr, Operand, Place, Reg};

#[derive(Clone, Copy)]
pub enum Counter {
    Next {
        index: Reg,
        end: Reg,
    },
    /// The loop goes on while the counter compares so with the limit. Its last instruction takes the step.
    Stepped {
        counter: Place,
        goes_on: Native,
        limit: Operand,
        step: Operand,
        decreases: bool,
    },
}

impl Counter {
    pub fn place(self) -> Place {
        match self {
            Self::Next { index, .. } => index.into(),
            Self::Stepped { counter, .. } => counter,
        }
    }
}

/// A loop whose number of turns is known when it starts, and which has no effect but on its variables.
pub struct CountedLoop {
    pub head: usize,
    pub counter: Counter,
    /// The instructions that work the limit out anew, and the same, for each turn.
    pub limit_code: Range<usize>,
    pub body: Range<usize>,
    pub exit: usize,
    /// The places that the body assigns or updates.
    pub assigned: Vec<Place>,
    /// Those that it only updates.
    pub updated: Vec<Place>,
}

impl CountedLoop {
    pub fn at(function: &Function, head: usize) -> Option<Self> {
        /// A longer body would be too long a kernel.
        const LONGEST: usize = 1000;
        let code = &function.code;
        let closes = |pc: &usize| matches!(code[*pc], Instr::Jump { to } if to.index() == head);
        let end = (head..code.len().min(head + LONGEST))
            .rfind(closes)
            .filter(|_| matches!(code[head], Instr::Loop))?;
        let (counter, limit_code, body, exit) = match code[head + 1] {
            Instr::Next { index, end: limit, done } => {
                (Counter::Next { index, end: limit }, 0..0, head + 2..end, done.index())
            }
            _ => stepped(code, head, end)?,
        };
        let (mut assigned, mut updated) = (Vec::new(), Vec::new());
        for instr in &code[body.clone()] {
            match *instr {
                Instr::Update { array, .. } => updated.push(array),
                Instr::Hosted { primitive, .. }
                    if !primitive.native.is_some_and(Native::works_along_axes) =>
                {
                    return None;
                }
                Instr::Unary { primitive, .. } | Instr::Binary { primitive, .. }
                    if primitive.effect == Effect::Anything =>
                {
                    return None;
                }
                Instr::Collect { .. } | Instr::NewCell { .. } | Instr::Return { .. } => return None,
                _ if instr.targets().any(|target| !(body.start..=body.end).contains(&target)) => return None,
                _ => {
                    assigned.extend(instr.assigned());
                    instr.inspect(|field| {
                        if let Field::Writes(&mut register) | Field::Changes(&mut register) = field {
                            assigned.push(register.into());
                        }
                    });
                }
            }
        }
        updated.retain(|place| !assigned.contains(place));
        assigned.extend(&updated);
        for places in [&mut assigned, &mut updated] {
            places.sort_unstable();
            places.dedup();
        }
        let mut steady: Vec<Operand> = code[limit_code.clone()].iter().flat_map(Instr::operands).collect();
        match counter {
            Counter::Next { end, .. } => steady.push(end.into()),
            Counter::Stepped { limit, step, .. } => steady.extend([limit, step]),
        }
        let varies = |place: Place| assigned.contains(&place) || place == counter.place();
        let is_rebound =
            |place: &Place| matches!(*place, Place::Cell(cell) if assigned.contains(&cell.into()));
        let is_counted = exit > end
            && !assigned.iter().any(is_rebound)
            && !assigned.contains(&counter.place())
            && !steady.iter().filter_map(|it| it.place()).any(varies);
        is_counted.then_some(Self { head, counter, limit_code, body, exit, assigned, updated })
    }
}

/// The counter, the code for the limit, the body and the exit of a loop that tests at its head and steps at its end.
fn stepped(code: &[Instr], head: usize, end: usize) -> Option<(Counter, Range<usize>, Range<usize>, usize)> {
    let branch = (head + 1..end).find(|&pc| !matches!(code[pc], Instr::Binary { to: Place::Reg(_), .. }))?;
    let (
        &Instr::Binary { to, primitive: test, left, right: limit },
        &Instr::Branch { test: tested, otherwise, .. },
    ) = (&code[branch - 1], &code[branch])
    else {
        return None;
    };
    let Instr::Binary { to: counter, primitive: add, left: old, right: step } = code[end - 1] else {
        return None;
    };
    (tested.place() == Some(to) && left.place() == Some(counter) && old.place() == Some(counter))
        .then_some(())?;
    let decreases = [Native::Add, Native::Subtract].iter().position(|&it| Some(it) == add.native)? == 1;
    let opposite = |test| {
        use Native::*;
        [(Less, GreaterEqual), (LessEqual, Greater), (Greater, LessEqual), (GreaterEqual, Less)]
            .into_iter()
            .find_map(|(one, other)| (one == test).then_some(other))
    };
    let (goes_on, start, exit) = match code[branch + 1] {
        Instr::Jump { to } if to.index() > end && otherwise.index() == branch + 2 => {
            (opposite(test.native?)?, branch + 2, to.index())
        }
        _ => (test.native?, branch + 1, otherwise.index()),
    };
    let counter = Counter::Stepped { counter, goes_on, limit, step, decreases };
    (start < end).then_some((counter, head + 1..branch - 1, start..end - 1, exit))
}

pub enum Position {
    InList(Reg),
    InTable { row: Reg, column: Reg, columns: Reg },
}

/// The parts of what [`super::Builder::finish_map`] and its relative make.
pub struct MapBody {
    pub position: Position,
    /// The instructions for one item, and where it is after them.
    pub start: usize,
    pub stop: usize,
    pub item: Operand,
}

impl MapBody {
    pub fn of(function: &Function) -> Option<Self> {
        let head = function.code.iter().position(|instr| matches!(instr, Instr::Loop))?;
        let stop = function.code.len().checked_sub(3)?;
        let Instr::Collect { item, .. } = function.code[stop] else { return None };
        let (position, start) = match function.code[head + 1..] {
            [
                _,
                Instr::Next { index: column, end: columns, .. },
                Instr::Jump { to },
                _,
                Instr::Binary { to: Place::Reg(row), .. },
                ..,
            ] => (Position::InTable { row, column, columns }, to.index()),
            [Instr::Next { index, .. }, ..] => (Position::InList(index), head + 2),
            _ => return None,
        };
        Some(Self { position, start, stop, item })
    }
}

//! The verifier of the LIR: dominance, types, and the balance of refcounts.

use std::collections::BTreeMap;

use knarr_runtime::Tag;

use super::{Code, ExitId, Op, Terminator, Ty, Var, Width};

type Verdict = Result<(), String>;

impl Code {
    /// Checks that each use is dominated by its definition, and has the type that it needs.
    pub fn verify(&self) -> Verdict {
        let dominators = self.dominators()?;
        let mut homes = vec![None; self.insts.len()];
        for (number, block) in self.blocks.iter().enumerate() {
            for (position, var) in block.parameters.iter().chain(&block.insts).enumerate() {
                if homes[var.0 as usize].replace((number, position)).is_some() {
                    return Err(format!("v{} is defined twice", var.0));
                }
            }
        }
        for (number, block) in self.blocks.iter().enumerate().filter(|(it, _)| dominators[*it].is_some()) {
            let is_defined = |var: Var, position: usize| match homes[var.0 as usize] {
                None => self[var].arguments.is_empty() && self[var].op != Op::Parameter,
                Some((home, place)) if home == number => place < position,
                Some((home, _)) => {
                    let above = |&it: &usize| dominators[it].filter(|_| it > home);
                    std::iter::successors(Some(number), above).last() == Some(home)
                }
            };
            let check = |vars: &[Var], exit: Option<ExitId>, position| {
                let stored = exit.map_or(&[][..], |exit| &self.exits[exit.0 as usize].words);
                let is_sound = |&&var: &&Var| is_defined(var, position) && self[var].op.gives_value();
                match vars.iter().chain(stored).find(|var| !is_sound(var)) {
                    Some(var) => Err(format!("b{number} uses v{} before its definition", var.0)),
                    None => Ok(()),
                }
            };
            for (&var, position) in block.insts.iter().zip(block.parameters.len()..) {
                check(&self[var].arguments, self[var].op.exit(), position)?;
                if !self.is_well_typed(var) {
                    return Err(format!("v{} has operands of the wrong types", var.0));
                }
            }
            let (words, exit, wanted) = match &block.terminator {
                Some(Terminator::Jump(target, words)) => {
                    (&words[..], None, self.types(&self.blocks[target.0 as usize].parameters))
                }
                Some(Terminator::Branch(test, _)) => (std::slice::from_ref(test), None, vec![Ty::Word]),
                Some(Terminator::Leave(exit)) => (&[][..], Some(*exit), Vec::new()),
                Some(Terminator::Return(results)) => (&results[..], None, vec![Ty::Word; 2]),
                None => return Err(format!("b{number} has no end")),
            };
            check(words, exit, usize::MAX)?;
            if self.types(words) != wanted {
                return Err(format!("b{number} ends with operands of the wrong types"));
            }
        }
        Ok(())
    }

    fn types(&self, vars: &[Var]) -> Vec<Ty> {
        vars.iter().map(|&var| self[var].ty).collect()
    }

    /// The immediate dominator of each block that can be reached, found from the edges alone.
    fn dominators(&self) -> Result<Vec<Option<usize>>, String> {
        let mut dominators = vec![None; self.blocks.len()];
        dominators[..2].fill(Some(0));
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (number, block) in self.blocks.iter().enumerate() {
                let targets = block.terminator.iter().filter(|_| dominators[number].is_some());
                for target in
                    targets.flat_map(Terminator::targets).map(|it| it.0 as usize).collect::<Vec<_>>()
                {
                    let (mut one, mut other) = (number, dominators[target].unwrap_or(number));
                    while one != other {
                        let later = if one > other { &mut one } else { &mut other };
                        *later = dominators[*later].unwrap_or(0);
                    }
                    if one >= target {
                        return Err(format!("b{target} comes before its dominator"));
                    }
                    changed |= dominators[target].replace(one) != Some(one);
                }
            }
        }
        Ok(dominators)
    }

    fn is_well_typed(&self, var: Var) -> bool {
        use Op::*;
        let (given, result) = (self.types(&self[var].arguments), self[var].ty);
        let is_real = |ty| matches!(ty, Ty::Real | Ty::Reals);
        let stored = |width| if let Width::Whole(ty) = width { ty } else { Ty::Word };
        let all_words = given.iter().all(|&ty| ty == Ty::Word) && result == Ty::Word;
        match (self[var].op, &given[..]) {
            (And | Or | Xor, [Ty::Mask, Ty::Mask]) => result == Ty::Mask,
            (Add | Subtract | Multiply | MultiplyHigh | Divide | And | Or | Xor | Max | Min, [_, _])
            | (ShiftLeft | ShiftRight | ShiftRightSigned | Less | Below | Equal, [_, _])
            | (CheckedAdd(_) | CheckedSubtract(_) | CheckedMultiply(_) | Retain, [_, _])
            | (TrailingZeros | CountOnes | LoadFresh | Second, [_])
            | (Guard(_), [_, ..])
            | (Release, [_, _, _]) => all_words,
            (Select, &[test, yes, no]) => {
                yes == result && no == result && test == if result == Ty::Reals { Ty::Mask } else { Ty::Word }
            }
            (RealAdd | RealSubtract | RealMultiply | RealDivide, &[a, b]) => {
                is_real(a) && a == b && a == result
            }
            (RealNegate | RealAbs | RealSqrt | RealFloor | RealCeiling, &[a]) => is_real(a) && a == result,
            (RealLess | RealLessEqual | RealEqual | RealUnequal, &[a, b]) => {
                a == b && matches!((a, result), (Ty::Real, Ty::Word) | (Ty::Reals, Ty::Mask))
            }
            (ToReal | Reinterpret, [Ty::Word]) | (Lane(_), [Ty::Reals]) => result == Ty::Real,
            (ToWord | Reinterpret, [Ty::Real]) | (AnyLane, [Ty::Mask]) => result == Ty::Word,
            (Pack, [Ty::Real, Ty::Real]) => result == Ty::Reals,
            (Load(width, _), [Ty::Word]) => result == stored(width),
            (Store(width, _), &[Ty::Word, value]) => value == stored(width),
            (Call, [Ty::Word, ..]) => true,
            _ => false,
        }
    }
}

/// How far each value's refcount has moved since paths last met, wherever something could tell:
/// at each call, each exit and each jump. What an exit owes is counted. No pass may change this.
pub struct Ledger(BTreeMap<(usize, Option<u32>), BTreeMap<u32, i32>>);

impl Ledger {
    pub fn of(code: &Code) -> Self {
        let mut ledger = BTreeMap::new();
        // By a value's word: its tag, and the net change. Then the tags that are known to be an atom's.
        let mut inherited = vec![(BTreeMap::<u32, (Var, i32)>::new(), Vec::new()); code.blocks.len()];
        for (number, block) in code.blocks.iter().enumerate() {
            let (mut balance, mut uncounted) = std::mem::take(&mut inherited[number]);
            let mut enter =
                |point, exit: Option<ExitId>, balance: &BTreeMap<u32, (Var, i32)>, uncounted: &[Var]| {
                    let mut balance = balance.clone();
                    if let Some(exit) = exit.map(|exit| &code.exits[exit.0 as usize]) {
                        for owed in exit.words[..2 * exit.owed].chunks(2) {
                            balance.entry(owed[1].0).or_insert((owed[0], 0)).1 += 1;
                        }
                    }
                    balance.retain(|_, (tag, net)| *net != 0 && !uncounted.contains(tag));
                    ledger.insert(
                        (number, point),
                        balance.into_iter().map(|(word, (_, net))| (word, net)).collect(),
                    );
                };
            for &var in &block.insts {
                let (op, arguments) = (code[var].op, &code[var].arguments);
                if let Op::Retain | Op::Release = op {
                    balance.entry(arguments[1].0).or_insert((arguments[0], 0)).1 +=
                        if op == Op::Retain { 1 } else { -1 };
                } else if op == Op::Call || op.exit().is_some() {
                    enter(Some(var.0), op.exit(), &balance, &uncounted);
                    let atom = code.guarded_tag(var).filter(|&(.., tag)| tag < Tag::Array as i64);
                    uncounted.extend(atom.map(|(tag, ..)| tag));
                }
            }
            match block.terminator {
                Some(Terminator::Branch(_, arms)) => arms
                    .iter()
                    .for_each(|arm| inherited[arm.0 as usize] = (balance.clone(), uncounted.clone())),
                Some(_) => enter(None, None, &balance, &uncounted),
                None => {}
            }
        }
        Self(ledger)
    }

    /// Checks the code that a pass has made of that which this ledger was taken from.
    pub fn verify(&self, code: &Code) -> Verdict {
        let after = Self::of(code).0;
        match self.0.iter().find(|(point, balance)| after.get(point).is_some_and(|now| now != *balance)) {
            Some(((block, Some(var)), _)) => {
                Err(format!("refcounts are out of balance at v{var} in b{block}"))
            }
            Some(((block, None), _)) => Err(format!("refcounts are out of balance at the end of b{block}")),
            None => Ok(()),
        }
    }
}

//! Dead code elimination (DCE): finds the instructions, parameters and exits that matter.

use super::{Code, ExitId, Op, Terminator, Var};

/// For each variable, whether an effect or a branch depends on it.
pub fn live_variables(code: &Code) -> Vec<bool> {
    let mut sources: Vec<Vec<Var>> = vec![Vec::new(); code.insts.len()];
    let mut pending = Vec::new();
    let words = |exit: ExitId| &code.exits[exit.0 as usize].words;
    for block in &code.blocks {
        let has_effect = |var: &&Var| {
            let op = code[**var].op;
            op.exit().is_some() || matches!(op, Op::Store(..) | Op::Call | Op::Retain | Op::Release)
        };
        pending.extend(block.insts.iter().filter(has_effect));
        match &block.terminator {
            Some(Terminator::Jump(target, arguments)) => {
                for (parameter, &argument) in code.blocks[target.0 as usize].parameters.iter().zip(arguments)
                {
                    sources[parameter.0 as usize].push(argument);
                }
            }
            Some(Terminator::Branch(condition, _)) => pending.push(*condition),
            Some(Terminator::Leave(exit)) => pending.extend(words(*exit)),
            Some(Terminator::Return(results)) => pending.extend(results),
            None => {}
        }
    }
    pending.extend(code.blocks[..2].iter().flat_map(|block| &block.parameters));
    let mut live = vec![false; code.insts.len()];
    while let Some(var) = pending.pop() {
        if !std::mem::replace(&mut live[var.0 as usize], true) {
            pending.extend(code[var].arguments.iter().chain(&sources[var.0 as usize]));
            pending.extend(code[var].op.exit().into_iter().flat_map(words));
        }
    }
    live
}

pub fn run(code: &mut Code) {
    code.drop_unused_exits();
}

impl Code {
    /// Renumbers the exits without those that nothing takes.
    fn drop_unused_exits(&mut self) {
        let leaving = self.blocks.iter_mut().filter_map(|block| match &mut block.terminator {
            Some(Terminator::Leave(exit)) => Some(exit),
            _ => None,
        });
        let mut uses: Vec<&mut ExitId> =
            self.insts.iter_mut().filter_map(|inst| inst.op.exit_mut()).chain(leaving).collect();
        let mut kept = vec![false; self.exits.len()];
        uses.iter().for_each(|exit| kept[exit.0 as usize] = true);
        let old_numbers: Vec<usize> = (0..kept.len()).filter(|&number| kept[number]).collect();
        uses.iter_mut()
            .for_each(|exit| exit.0 = old_numbers.partition_point(|&old| old < exit.0 as usize) as u32);
        self.exits = old_numbers.into_iter().map(|old| std::mem::take(&mut self.exits[old])).collect();
    }
}

//! The printer of the LIR. Constants stand where they are used, and what is dead is left out.

use std::fmt::{Display, Formatter, Result};

use super::{Code, ExitId, Op, Terminator, Var, dce};

impl Code {
    fn operands(&self, vars: &[Var]) -> String {
        let one = |var: &Var| match self[*var].op {
            Op::Word(word) => word.to_string(),
            Op::Real(bits) => format!("{:?}", f64::from_bits(bits)),
            op @ (Op::Link(_) | Op::Kernel(_) | Op::Scratch | Op::StackPointer) => format!("{op:?}"),
            _ => format!("v{}", var.0),
        };
        vars.iter().map(one).collect::<Vec<_>>().join(", ")
    }

    fn exit_text(&self, exit: ExitId) -> String {
        let data = &self.exits[exit.0 as usize];
        let owed = if data.owed > 0 { format!(" owing {}", data.owed) } else { String::new() };
        format!("exit{}({}){owed}", exit.0, self.operands(&data.words))
    }

    fn inst_text(&self, var: Var) -> String {
        let (op, operands) = (self[var].op, self.operands(&self[var].arguments));
        let name = format!("{op:?}");
        let work = match op.exit() {
            Some(exit) => {
                format!("{} {operands} else {}", name.split('(').next().unwrap_or(""), self.exit_text(exit))
            }
            None => format!("{name} {operands}"),
        };
        if op.gives_value() { format!("v{} = {work}", var.0) } else { work }
    }
}

impl Display for Code {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let live = dce::live_variables(self);
        for (number, block) in self.blocks.iter().enumerate() {
            let Some(terminator) = &block.terminator else { continue };
            let parameters: Vec<String> =
                block.parameters.iter().map(|&var| format!("v{}: {:?}", var.0, self[var].ty)).collect();
            writeln!(out, "b{number}({}){}:", parameters.join(", "), if block.cold { " cold" } else { "" })?;
            for &var in block.insts.iter().filter(|var| live[var.0 as usize]) {
                writeln!(out, "    {}", self.inst_text(var))?;
            }
            match terminator {
                Terminator::Jump(target, words) => {
                    writeln!(out, "    jump b{}({})", target.0, self.operands(words))
                }
                Terminator::Branch(test, [yes, no]) => {
                    writeln!(out, "    if {} then b{} else b{}", self.operands(&[*test]), yes.0, no.0)
                }
                Terminator::Leave(exit) => writeln!(out, "    leave {}", self.exit_text(*exit)),
                Terminator::Return(results) => writeln!(out, "    return {}", self.operands(results)),
            }?;
        }
        Ok(())
    }
}

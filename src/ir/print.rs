//! The printer of the IR.

use std::fmt::{Display, Formatter, Result};

use super::{Callee, Function, Instr, Operand, Place, Reg};

impl Function {
    pub fn register_name(&self, register: Reg) -> String {
        format!("{}%{}", self.registers[register.index()].as_deref().unwrap_or(""), register.0)
    }

    fn operand_text(&self, operand: Operand) -> String {
        match operand {
            Operand::Reg(register) => self.register_name(register),
            Operand::Take(register) => format!("take {}", self.register_name(register)),
            Operand::Const(constant) => format!("{:?}", self.constants[constant as usize]),
            Operand::Global(global) => format!("{}@{global}", self.globals[global as usize].name),
            Operand::Cell(register) => format!("*{}", self.register_name(register)),
        }
    }

    fn instr_text(&self, instr: &Instr) -> String {
        let one = |operand: &Operand| self.operand_text(*operand);
        let all = |operands: &[Operand]| operands.iter().map(one).collect::<Vec<_>>().join(", ");
        let place = |place: &Place| one(&(*place).into());
        let reg = |register: &Reg| self.register_name(*register);
        let name =
            |callee: &Callee| format!("{}#{}", self.callees[callee.0 as usize].function().name, callee.0);
        match instr {
            Instr::Set { to, from } => format!("{} = {}", place(to), one(from)),
            Instr::Unary { to, primitive, argument } => {
                format!("{} = {}({})", place(to), primitive.name(), one(argument))
            }
            Instr::Binary { to, primitive, left, right } => {
                format!("{} = {}({})", place(to), primitive.name(), all(&[*left, *right]))
            }
            Instr::Hosted { to, primitive, arguments } => {
                format!("{} = hosted {}({})", place(to), primitive.name(), all(arguments))
            }
            Instr::List { to, items } => format!("{} = list [{}]", place(to), all(items)),
            Instr::Unpack { to, from, otherwise } => {
                let to: Vec<_> = to.iter().map(reg).collect();
                format!("[{}] = {} else {}", to.join(", "), one(from), otherwise.0)
            }
            Instr::Select { to, form, array, address } => {
                format!("{} = {} {} ({})", place(to), one(array), form.sign(), all(address))
            }
            Instr::Update { result, array, form, address, part } => {
                let result = result.iter().map(|result| reg(result) + " = ").collect::<String>();
                format!(
                    "{result}update {} {} ({}) with {}",
                    place(array),
                    form.sign(),
                    all(address),
                    one(part)
                )
            }
            Instr::NewCell { to, content } => format!("{} = cell {}", reg(to), one(content)),
            Instr::Jump { to } => format!("jump {}", to.0),
            Instr::Branch { test, otherwise, invalid } => {
                format!("if {} else {} invalid {}", one(test), otherwise.0, invalid.0)
            }
            Instr::Clear { first, count } => format!("clear {count} from %{}", first.0),
            Instr::Loop => "loop".into(),
            Instr::Span { items, length, over, of } => {
                format!("{}, {} = span {over:?} {}", reg(items), reg(length), one(of))
            }
            Instr::Next { index, end, done } => {
                format!("next {} below {} else {}", reg(index), reg(end), done.0)
            }
            Instr::Item { to, items, index } => {
                format!("{} = item {} of {}", place(to), reg(index), reg(items))
            }
            Instr::Collect { list, item, expected } => {
                format!("collect {} in {} of {}", one(item), reg(list), reg(expected))
            }
            Instr::Map { to, body, captures, length, reduction } => {
                let purpose = reduction.map(|it| format!(" for {}", it.name())).unwrap_or_default();
                format!(
                    "{} = map {}({}) below {}{purpose}",
                    place(to),
                    name(body),
                    all(captures),
                    one(length)
                )
            }
            Instr::Call { to, callee, arguments } => {
                format!("{} = call {}({})", place(to), name(callee), all(arguments))
            }
            Instr::Closure { to, callee, captures } => {
                format!("{} = closure {}({})", place(to), name(callee), all(captures))
            }
            Instr::Apply { to, closure, arguments } => {
                format!("{} = apply {}({})", place(to), one(closure), all(arguments))
            }
            Instr::Return { value } => format!("return {}", one(value)),
        }
    }
}

impl Display for Function {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let parameters: Vec<_> =
            (0..self.parameters as u32).map(|index| self.register_name(Reg(index))).collect();
        let kind = if self.takes_operations { "transformer" } else { "function" };
        writeln!(out, "{kind} {}({})", self.name, parameters.join(", "))?;
        for (&place, declared) in &self.declared {
            writeln!(out, "       {}: {declared:?}", self.operand_text(place.into()))?;
        }
        self.code
            .iter()
            .enumerate()
            .try_for_each(|(pc, instr)| writeln!(out, "{pc:>5}  {}", self.instr_text(instr)))
    }
}

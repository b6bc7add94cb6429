//! The functions through which another notation uses a program. They take and give whole values.

use std::rc::Rc;

use super::words::Word;
use super::{Lowering, Program};
use crate::front::arca::syntax::tree::{Expr, Kind, Operator, Type, Variable};
use crate::ir::Function;

fn expression(kind: Kind, operands: Vec<Expr>, variable: &Variable) -> Expr {
    Expr { kind, operands, ty: variable.spec.ty, span: variable.span.clone(), depth: 1 }
}

/// A variable as it would be written, an explicit diagram with all its colours.
fn whole(variable: &Rc<Variable>) -> Expr {
    let name = expression(Kind::Variable(variable.clone()), Vec::new(), variable);
    match name.ty {
        Type::Diag(colours) if !variable.spec.implicit => {
            expression(Kind::Colours((0..colours).collect()), vec![name], variable)
        }
        _ => name,
    }
}

impl Program {
    pub fn caller(&mut self, operator: &Operator) -> Function {
        let definition = self.operators[&operator.result.id].definition.clone();
        let mut caller = Lowering::new(self, &operator.result.name, &operator.result.span);
        let arguments = caller.parameters(operator.parameters.len());
        let result = caller.call_definition(&definition, &arguments);
        caller.finish(result)
    }

    pub fn reader(&mut self, variable: &Rc<Variable>) -> Function {
        let mut reader = Lowering::new(self, &variable.name, &variable.span);
        let value = reader.boxed_value(&whole(variable));
        reader.finish(value)
    }

    pub fn writer(&mut self, variable: &Rc<Variable>) -> Function {
        let mut writer = Lowering::new(self, &variable.name, &variable.span);
        // Its kind is never looked at, since its value is given.
        let source = expression(Kind::Truth(false), Vec::new(), variable);
        let parameter = writer.parameters(1)[0];
        let value = writer.unboxed(parameter, source.ty, None);
        writer.given.insert(&source, value);
        writer.assign(&whole(variable), &source);
        writer.finish(Word::Truth(true))
    }
}

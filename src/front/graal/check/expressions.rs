//! Expressions, and conversions between their types.

use knarr_runtime::{Primitive, Value};

use super::scope::{Binding, Callee, Target};
use super::{Checker, mismatch};
use crate::front::graal::library::arithmetic::{self, EQUAL};
use crate::front::graal::library::{lists, sets};
use crate::front::graal::program::{Node, Op};
use crate::front::graal::syntax::tree::{Expression, Form, Infix, Name, Relation};
use crate::front::graal::types::{ALPHA, BOOLEAN, INTEGER, REAL, SET, Simple, Type};
use crate::front::graal::{Checked, Error, Extent};

/// Whether a value of one type may stand where another is wanted.
pub(super) fn fits(given: Type, wanted: Type) -> bool {
    match (given, wanted) {
        (Type::Simple(given), Type::Simple(wanted))
        | (Type::Simple(given) | Type::List(given), Type::List(wanted)) => given.suits(wanted),
        (Type::Nil, Type::List(_)) => true,
        _ => given == wanted,
    }
}

/// The value must fit the type, or be an array whose items do.
pub(super) fn convert(value: Node, to: Type) -> Node {
    let at = value.at;
    match (value.ty, to) {
        (from, _) if from == to => value,
        (INTEGER, REAL) if let Some(number) = value.as_integer() => {
            Node::constant(Value::real(number as f64), REAL, at)
        }
        (INTEGER, REAL) => Node::primitive(&arithmetic::TO_REAL, [value], REAL, at),
        (REAL, INTEGER) => {
            let raised = Node::primitive(
                &arithmetic::ADD,
                [value, Node::constant(Value::real(0.5), REAL, at)],
                REAL,
                at,
            );
            Node::primitive(&arithmetic::ENTIER, [raised], INTEGER, at)
        }
        (Type::Simple(_), Type::List(item)) => Node::primitive(
            &lists::APPEND,
            [Node::initial(to, at), convert(value, Type::Simple(item))],
            to,
            at,
        ),
        (Type::List(_), Type::List(item)) | (Type::Array(_), Type::Array(item)) => {
            Node::primitive(&lists::CONVERT, [value, Node::initial(Type::Simple(item), at)], to, at)
        }
        _ => Node { ty: to, ..value },
    }
}

pub(super) fn coerce(value: Node, to: Type) -> Checked<Node> {
    if fits(value.ty, to) { Ok(convert(value, to)) } else { mismatch(to, &value) }
}

/// Like [`coerce`], for an assignment, which also converts between sets and numbers.
pub(super) fn transfer(value: Node, to: Type) -> Checked<Node> {
    let at = value.at;
    match (value.ty, to) {
        (INTEGER, SET) => Ok(Node::new(Op::Atom(&sets::ATOM), [value], SET, at)),
        (REAL, SET) => Ok(Node::new(Op::Atom(&sets::ATOM_BELOW), [value], SET, at)),
        (SET, INTEGER | REAL) => Ok(convert(Node::new(Op::Count, [value], INTEGER, at), to)),
        _ => coerce(value, to),
    }
}

/// The narrowest type that both fit.
pub(super) fn common(one: Type, other: Type) -> Option<Type> {
    let widened = |ty: Type| if matches!(ty, Type::Simple(_)) { REAL } else { Type::List(Simple::Real) };
    let list = |ty: Type| ty.item().map_or(ty, Type::List);
    let is_real = [one, other].iter().any(|ty| ty.item() == Some(Simple::Real));
    let candidates = [one, other, list(one), list(other)].map(|ty| if is_real { widened(ty) } else { ty });
    candidates.into_iter().find(|&ty| fits(one, ty) && fits(other, ty))
}

pub(super) fn not(truth: Node) -> Node {
    let at = truth.at;
    Node::primitive(&arithmetic::NOT, [truth], BOOLEAN, at)
}

pub(super) fn number(value: Node) -> Checked<Node> {
    if value.ty.is_number() { Ok(value) } else { mismatch("a number", &value) }
}

/// Applies a primitive to two numbers, as reals if either is one. With no result type, it has theirs.
pub(super) fn on_numbers(
    primitive: &'static Primitive,
    operands: [Node; 2],
    result: Option<Type>,
    at: Extent,
) -> Node {
    let ty = if operands.iter().all(|operand| operand.ty == INTEGER) { INTEGER } else { REAL };
    Node::primitive(primitive, operands.map(|operand| convert(operand, ty)), result.unwrap_or(ty), at)
}

impl Checker<'_> {
    /// An expression that has a value.
    pub(super) fn expression(&mut self, expression: &Expression) -> Checked<Node> {
        let at = expression.at;
        let value = match &expression.form {
            Form::Integer(number) => Node::integer(*number, at),
            Form::Real(number) => Node::constant(Value::real(*number), REAL, at),
            Form::Truth(truth) => Node::constant(Value::bool(*truth), BOOLEAN, at),
            Form::Text(text) => Node::constant(Value::phrase(&text[..]), ALPHA, at),
            Form::Name(name) => match self.scope.find(name)? {
                Binding::Scalar(..) => self.variable_value(expression)?,
                Binding::Label(label) => Node::new(Op::Label(label), [], Type::Label, at),
                other if other.callee().is_some() => self.call(name, &[], at)?,
                other => return other.misused(name, "a value"),
            },
            Form::Subscripted(name, index) => match self.scope.find(name)? {
                Binding::Procedure(switch @ Callee { result: Type::Label, .. }) => {
                    self.call_of(switch, index, at)?
                }
                _ => self.variable_value(expression)?,
            },
            Form::Property(..) => self.variable_value(expression)?,
            Form::Call(name, arguments) => self.call(name, arguments, at)?,
            Form::Bracketed(inner) => Node { at, ..self.expression(inner)? },
            Form::Signed(negative, operand) => match number(self.expression(operand)?)? {
                operand if !negative => operand,
                Node { op: Op::Constant(number), ty, .. } => {
                    Node::constant(arithmetic::NEGATE.call(number), ty, at)
                }
                operand @ Node { ty, .. } => Node::primitive(&arithmetic::NEGATE, [operand], ty, at),
            },
            Form::Not(operand) => Node { at, ..not(self.value_as(operand, BOOLEAN)?) },
            Form::Binary(Infix::Concatenate, _) => self.concatenation(expression, None)?,
            Form::Binary(infix, operands) => {
                let operands = [self.expression(&operands[0])?, self.expression(&operands[1])?];
                let help = |error| Error {
                    help: Some(format!("it is an operand of `{}`", infix.spelling())),
                    ..error
                };
                binary(*infix, operands, at).map_err(help)?
            }
            Form::Conditional(parts) => {
                let (test, yes, no) = (
                    self.value_as(&parts[0], BOOLEAN)?,
                    self.expression(&parts[1])?,
                    self.expression(&parts[2])?,
                );
                let Some(ty) = common(yes.ty, no.ty) else {
                    return mismatch(format!("{}, as after `then`", yes.ty), &no);
                };
                Node::new(Op::If, [test, convert(yes, ty), convert(no, ty)], ty, at)
            }
            Form::Labelled(..) | Form::In(_) | Form::To(_) => {
                return Err(Error::new(at, "this procedure takes no such argument"));
            }
        };
        if value.ty == Type::Void { Err(Error::new(at, "this procedure gives no value")) } else { Ok(value) }
    }

    fn variable_value(&mut self, variable: &Expression) -> Checked<Node> {
        let mut steps = Vec::new();
        let place = self.place(variable, &mut steps)?;
        if steps.is_empty() {
            return Ok(self.read(&place));
        }
        steps.push(self.read(&place));
        Ok(Node::sequence(steps, variable.at))
    }

    /// An expression, read with a type in mind but not converted to it.
    pub(super) fn expression_for(&mut self, expression: &Expression, wanted: Type) -> Checked<Node> {
        match (&expression.form, wanted) {
            (Form::Binary(Infix::Concatenate, _), Type::List(item)) => {
                self.concatenation(expression, Some(item))
            }
            (Form::Integer(number), Type::Label) => {
                let name = Name { text: number.to_string().into(), marked: false, at: expression.at };
                Ok(Node::new(Op::Label(self.declared_label(&name)?), [], Type::Label, name.at))
            }
            (Form::Name(name), Type::Label)
                if let Ok(Binding::Procedure(Callee { target: Target::Standard(_), .. })) =
                    self.scope.find(name) =>
            {
                Err(Error::new(name.at, format!("the label `{}` is not declared", name.text)))
            }
            (Form::Bracketed(inner), _) => self.expression_for(inner, wanted),
            (Form::Conditional(parts), Type::Label) => {
                let parts = [
                    self.value_as(&parts[0], BOOLEAN)?,
                    self.value_as(&parts[1], wanted)?,
                    self.value_as(&parts[2], wanted)?,
                ];
                Ok(Node::new(Op::If, parts, wanted, expression.at))
            }
            _ => self.expression(expression),
        }
    }

    pub(super) fn value_as(&mut self, expression: &Expression, ty: Type) -> Checked<Node> {
        coerce(self.expression_for(expression, ty)?, ty)
    }

    /// A chain of `++`. Each operand is converted by itself, so that a long list is left as it is.
    fn concatenation(&mut self, chain: &Expression, item: Option<Simple>) -> Checked<Node> {
        let (mut written, mut first) = (Vec::new(), chain);
        while let Form::Binary(Infix::Concatenate, operands) = &first.form {
            written.push(&operands[1]);
            first = &operands[0];
        }
        let written = [first].into_iter().chain(written.into_iter().rev());
        let operands = written.map(|operand| self.expression(operand)).collect::<Checked<Vec<Node>>>()?;
        let mut ty = item.map_or(Type::Nil, Type::List);
        for operand in &operands {
            let Some(both) = common(ty, operand.ty) else {
                return mismatch(format!("items for {ty}"), operand);
            };
            ty = if item.is_some() { ty } else { both };
        }
        let mut operands = operands.into_iter().map(|operand| match (operand.ty, ty.item()) {
            (Type::Simple(_), Some(item)) => convert(operand, Type::Simple(item)),
            _ => convert(operand, ty),
        });
        let first = operands.next().expect("a chain has operands");
        Ok(operands.fold(first, |left, right| match (left.ty, right.ty) {
            (_, Type::Simple(_)) => Node::primitive(&lists::APPEND, [convert(left, ty), right], ty, chain.at),
            (Type::Simple(_), _) => Node::primitive(&lists::PREPEND, [left, right], ty, chain.at),
            _ => Node::primitive(&lists::JOIN, [left, right], ty, chain.at),
        }))
    }
}

fn binary(infix: Infix, [left, right]: [Node; 2], at: Extent) -> Checked<Node> {
    use arithmetic::{ADD, AND, DIV, DIVIDE, MULTIPLY, OR, SUBTRACT};
    let both = |left, right, ty| Ok([coerce(left, ty)?, coerce(right, ty)?]);
    Ok(match infix {
        Infix::Sets(operation) => Node::new(Op::Sets(operation), both(left, right, SET)?, SET, at),
        Infix::Plus => on_numbers(&ADD, [number(left)?, number(right)?], None, at),
        Infix::Minus => on_numbers(&SUBTRACT, [number(left)?, number(right)?], None, at),
        Infix::Times => on_numbers(&MULTIPLY, [number(left)?, number(right)?], None, at),
        Infix::Divide => Node::primitive(&DIVIDE, both(number(left)?, number(right)?, REAL)?, REAL, at),
        Infix::Div if let Some(other) = [&left, &right].iter().find(|operand| operand.ty != INTEGER) => {
            return mismatch(INTEGER, other);
        }
        Infix::Div => Node::primitive(&DIV, [left, right], INTEGER, at),
        Infix::Power => {
            let (base, exponent) = (number(left)?, number(right)?);
            let written = exponent.as_integer();
            let ty =
                if exponent.ty == REAL || written.is_some_and(|times| times < 0) { REAL } else { base.ty };
            let primitive = if written > Some(0) { &arithmetic::POSITIVE_POWER } else { &arithmetic::POWER };
            Node::primitive(primitive, [convert(base, ty), exponent], ty, at)
        }
        Infix::Compare(Relation::Unequal) => not(binary(Infix::Compare(Relation::Equal), [left, right], at)?),
        Infix::Compare(relation) => comparison(relation, left, right, at)?,
        Infix::And => Node::primitive(&AND, both(left, right, BOOLEAN)?, BOOLEAN, at),
        Infix::Or => Node::primitive(&OR, both(left, right, BOOLEAN)?, BOOLEAN, at),
        Infix::Implies => {
            Node::primitive(&OR, [not(coerce(left, BOOLEAN)?), coerce(right, BOOLEAN)?], BOOLEAN, at)
        }
        Infix::Equivalent => Node::primitive(&EQUAL, both(left, right, BOOLEAN)?, BOOLEAN, at),
        Infix::Concatenate => unreachable!("a chain of `++` is checked as a whole"),
    })
}

fn comparison(relation: Relation, left: Node, right: Node, at: Extent) -> Checked<Node> {
    let primitive = match (relation, left.ty) {
        (Relation::Equal, SET) => {
            return Ok(Node::new(Op::SameSet, [left, coerce(right, SET)?], BOOLEAN, at));
        }
        (Relation::AtMost | Relation::AtLeast, SET) => {
            let op = if relation == Relation::AtMost { Op::Subset } else { Op::Superset };
            return Ok(Node::new(op, [left, coerce(right, SET)?], BOOLEAN, at));
        }
        (Relation::Equal, ALPHA) => {
            return Ok(Node::primitive(&EQUAL, [left, coerce(right, ALPHA)?], BOOLEAN, at));
        }
        (Relation::Equal, INTEGER) if right.ty == INTEGER => &EQUAL,
        (Relation::Equal | Relation::Unequal, _) => &arithmetic::SAME_NUMBER,
        (Relation::Less, _) => &arithmetic::LESS,
        (Relation::AtMost, _) => &arithmetic::AT_MOST,
        (Relation::AtLeast, _) => &arithmetic::AT_LEAST,
        (Relation::Greater, _) => &arithmetic::GREATER,
    };
    Ok(on_numbers(primitive, [number(left)?, number(right)?], Some(BOOLEAN), at))
}

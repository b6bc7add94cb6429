//! The predeclared names, and those of them that work on numbers, sets and lists.

use crate::front::graal::graphs::Operator;
use knarr_runtime::primitives::words;
use knarr_runtime::sets::ordered::Operation;
use knarr_runtime::{Primitive, Value};

use super::calls::wrong_count;
use super::expressions::{common, convert, number, on_numbers};
use super::scope::{Binding, Callee, Target};
use super::{Checker, mismatch};
use crate::front::graal::library::{arithmetic, lists, output, sets};
use crate::front::graal::program::{Node, Op};
use crate::front::graal::syntax::spells;
use crate::front::graal::syntax::tree::{Expression, Form};
use crate::front::graal::types::{ALPHA, BOOLEAN, INTEGER, REAL, SET, Simple, Type};
use crate::front::graal::{Checked, Extent};

/// The names by the types of their results. Those that give an item of a list count as giving none.
#[rustfmt::skip]
const NAMES: [(Type, &[&str]); 8] = [
    (REAL, &["abs", "sqrt", "sin", "cos", "arctan", "ln", "exp", "maxreal", "minreal", "epsilon"]),
    (INTEGER, &["iabs", "sign", "entier", "length", "maxint", "size", "index", "count", "maxcount"]),
    (BOOLEAN, &["parity", "check"]),
    (SET, &["empty", "create", "atom", "subset", "nodes", "arcs"]),
    (SET, &Operator::NAMES),
    (ALPHA, &["argument"]),
    (Type::Nil, &["nil"]),
    (Type::Void, &[
        "f", "fd", "l", "ld", "elt", "assign", "detach", "delete", "erase", "readgraph", "writegraph", "writedot",
        "print", "read", "outinteger", "outreal", "outstring", "outchar", "outterminator", "space", "newline",
        "ininteger", "inreal", "inchar", "stop", "fault",
    ]),
];

pub fn names() -> impl Iterator<Item = &'static str> {
    NAMES.iter().flat_map(|(_, names)| names.iter().copied())
}

pub fn named(text: &str) -> Option<Callee> {
    NAMES.iter().find_map(|&(result, names)| {
        let name = names.iter().find(|name| spells(text, name))?;
        Some(Callee { target: Target::Standard(name), result, is_formal: false })
    })
}

/// Whether a name stands for a value by itself.
pub fn is_primary(name: &str) -> bool {
    matches!(name, "empty" | "nil" | "create" | "maxcount" | "maxint" | "maxreal" | "minreal" | "epsilon")
}

/// A simple value is a list of one item.
pub(super) fn as_list(value: Node) -> Checked<Node> {
    match value.ty {
        Type::Simple(item) | Type::List(item) => Ok(convert(value, Type::List(item))),
        Type::Nil => Ok(convert(value, Type::List(Simple::Real))),
        _ => mismatch("a set or a list", &value),
    }
}

fn item_type(list: &Node) -> Type {
    list.ty.item().map_or(Type::Void, Type::Simple)
}

/// A call of a predeclared procedure.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub name: &'static str,
    pub actuals: &'a [Expression],
    pub at: Extent,
}

impl<'a> Call<'a> {
    pub fn exactly<const N: usize>(self) -> Checked<&'a [Expression; N]> {
        self.actuals.try_into().or_else(|_| self.wrong_count(N))
    }

    pub fn wrong_count<T>(self, wanted: impl ToString) -> Checked<T> {
        wrong_count(self.name, wanted, self.actuals.len(), self.at)
    }
}

impl Checker<'_> {
    pub(super) fn standard(
        &mut self,
        name: &'static str,
        actuals: &[Expression],
        at: Extent,
    ) -> Checked<Node> {
        let call = Call { name, actuals, at };
        let constant = |value, ty| call.exactly::<0>().map(|_| Node::constant(value, ty, at));
        match name {
            "empty" => constant(SET.initial(), SET),
            "nil" => constant(Type::Nil.initial(), Type::Nil),
            "maxint" => constant(Value::int(i64::MAX), INTEGER),
            "maxreal" => constant(Value::real(f64::MAX), REAL),
            "minreal" => constant(Value::real(f64::MIN_POSITIVE), REAL),
            "epsilon" => constant(Value::real(f64::EPSILON), REAL),
            "abs" => self.plain(call, &arithmetic::ABS, [REAL], REAL),
            "sqrt" => self.plain(call, &arithmetic::SQRT, [REAL], REAL),
            "sin" => self.plain(call, &arithmetic::SIN, [REAL], REAL),
            "cos" => self.plain(call, &arithmetic::COS, [REAL], REAL),
            "arctan" => self.plain(call, &arithmetic::ARCTAN, [REAL], REAL),
            "ln" => self.plain(call, &arithmetic::LN, [REAL], REAL),
            "exp" => self.plain(call, &arithmetic::EXP, [REAL], REAL),
            "iabs" => self.plain(call, &arithmetic::ABS, [INTEGER], INTEGER),
            "length" => self.plain(call, &output::LENGTH, [ALPHA], INTEGER),
            "maxcount" => self.plain(call, &sets::MAXCOUNT, [], INTEGER),
            "count" => Ok(Node::new(Op::Count, self.values(call, [SET])?, INTEGER, at)),
            "entier" | "sign" | "atom" => {
                let number = number(self.expression(&call.exactly::<1>()?[0])?)?;
                Ok(match name {
                    "atom" => Node::new(Op::Atom(&sets::ATOM), [number], SET, at),
                    "sign" => self.sign(number, at),
                    _ if number.ty == INTEGER => number,
                    _ => Node::primitive(&arithmetic::ENTIER, [number], INTEGER, at),
                })
            }
            "size" => self.size(call),
            "parity" => {
                let rest =
                    Node::primitive(&words::AND, [self.size(call)?, Node::integer(1, at)], INTEGER, at);
                Ok(Node::primitive(&arithmetic::EQUAL, [rest, Node::integer(1, at)], BOOLEAN, at))
            }
            "elt" => self.elt(call),
            "index" => self.index(call),
            "subset" => self.subset(call),
            "f" => self.end_of_list(call, &lists::FIRST, None),
            "l" => self.end_of_list(call, &lists::LAST, None),
            "fd" => self.end_of_list(call, &lists::FIRST, Some(&lists::WITHOUT_FIRST)),
            "ld" => self.end_of_list(call, &lists::LAST, Some(&lists::WITHOUT_LAST)),
            _ => self.on_graphs(call).unwrap_or_else(|| self.input_or_output(call)),
        }
    }

    pub(super) fn values<const N: usize>(&mut self, call: Call<'_>, types: [Type; N]) -> Checked<Vec<Node>> {
        call.exactly::<N>()?.iter().zip(types).map(|(actual, ty)| self.value_as(actual, ty)).collect()
    }

    pub(super) fn plain<const N: usize>(
        &mut self,
        call: Call<'_>,
        primitive: &'static Primitive,
        types: [Type; N],
        result: Type,
    ) -> Checked<Node> {
        Ok(Node::primitive(primitive, self.values(call, types)?, result, call.at))
    }

    fn sign(&mut self, number: Node, at: Extent) -> Node {
        let mut steps = Vec::new();
        let number = self.keep(number, &mut steps);
        steps.push([(&arithmetic::LESS, -1), (&arithmetic::GREATER, 1)].into_iter().fold(
            Node::integer(0, at),
            |otherwise, (relation, sign)| {
                let test = on_numbers(
                    relation,
                    [self.variable(number, at), Node::integer(0, at)],
                    Some(BOOLEAN),
                    at,
                );
                Node::new(Op::If, [test, Node::integer(sign, at), otherwise], INTEGER, at)
            },
        ));
        Node::sequence(steps, at)
    }

    fn size(&mut self, call: Call<'_>) -> Checked<Node> {
        Ok(match self.expression(&call.exactly::<1>()?[0])? {
            set @ Node { ty: SET, .. } => Node::new(Op::Size, [set], INTEGER, call.at),
            list => Node::primitive(&lists::SIZE, [as_list(list)?], INTEGER, call.at),
        })
    }

    fn elt(&mut self, call: Call<'_>) -> Checked<Node> {
        let [place, collection] = call.exactly()?;
        let (place, collection) = (self.value_as(place, INTEGER)?, self.expression(collection)?);
        if collection.ty == SET {
            return Ok(Node::new(Op::Atom(&sets::ELT), [place, collection], SET, call.at));
        }
        let list = as_list(collection)?;
        let ty = item_type(&list);
        Ok(Node::primitive(&lists::ELT, [place, list], ty, call.at))
    }

    fn index(&mut self, call: Call<'_>) -> Checked<Node> {
        let [sought, collection] = call.exactly()?;
        let (sought, collection) = (self.expression(sought)?, self.expression(collection)?);
        match (sought.ty, common(sought.ty, collection.ty).and_then(Type::item)) {
            (SET, _) if collection.ty == SET => {
                Ok(Node::primitive(&sets::INDEX, [sought, collection], INTEGER, call.at))
            }
            (Type::Simple(_), Some(item)) => {
                let parts = [convert(sought, Type::Simple(item)), convert(collection, Type::List(item))];
                Ok(Node::primitive(&lists::INDEX, parts, INTEGER, call.at))
            }
            _ => mismatch(format!("an element of {}", collection.ty), &sought),
        }
    }

    fn subset(&mut self, call: Call<'_>) -> Checked<Node> {
        let ([range, test], at) = (call.exactly()?, call.at);
        let (variable, set) = match &range.form {
            Form::In(parts) => (&parts[0], self.value_as(&parts[1], SET)?),
            _ => (range, Node::new(Op::Many(&sets::ALL_ATOMS), [], SET, at)),
        };
        let mut steps = Vec::new();
        let result = self.keep(Node::initial(SET, at), &mut steps);
        steps.push(self.for_all(variable, set, at, |this, atom| {
            let more = Node::new(
                Op::Sets(Operation::Union),
                [result, atom].map(|part| this.variable(part, at)),
                SET,
                at,
            );
            Ok(Node::when(this.value_as(test, BOOLEAN)?, Node::statement(Op::Assign(result), [more], at)))
        })?);
        steps.push(self.variable(result, at));
        Ok(Node::sequence(steps, at))
    }

    /// With `shorten`, a list that is given by its name loses the item.
    fn end_of_list(
        &mut self,
        call: Call<'_>,
        end: &'static Primitive,
        shorten: Option<&'static Primitive>,
    ) -> Checked<Node> {
        let ([written], at, mut steps) = (call.exactly()?, call.at, Vec::new());
        let list = as_list(self.expression(written)?)?;
        let (whole, ty) = (list.ty, item_type(&list));
        let is_named = matches!(&written.form, Form::Name(name) if matches!(self.scope.find(name), Ok(Binding::Scalar(_, Type::List(_)))));
        let place = is_named.then(|| self.target(written, &mut steps)).transpose()?;
        let Some((place, shorten)) = place.filter(|place| place.is_assignable()).zip(shorten) else {
            return Ok(Node::primitive(end, [list], ty, at));
        };
        let list = self.keep(list, &mut steps);
        let item = self.keep(Node::primitive(end, [self.variable(list, at)], ty, at), &mut steps);
        // The variable lets go first, so that the list can shrink in place.
        let shorter = Node::primitive(shorten, [self.variable(list, at)], whole, at);
        steps.extend([
            self.write(&place, Node::initial(whole, at)),
            self.write(&place, shorter),
            self.variable(item, at),
        ]);
        Ok(Node::sequence(steps, at))
    }
}

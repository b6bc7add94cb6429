//! Variables of every kind: finding, reading and assigning them.

use knarr_runtime::primitives::words;
use knarr_runtime::sets::ordered::Operation;

use super::Checker;
use super::expressions::convert;
use super::scope::{Access, Array, Binding, Code, Thunk};
use crate::front::graal::library::{arithmetic, lists, properties};
use crate::front::graal::program::{Node, Op, VariableId};
use crate::front::graal::syntax::tree::{Expression, Form, Name};
use crate::front::graal::types::{INTEGER, SET, Simple, Type};
use crate::front::graal::{Checked, Error, Extent};

/// What is asked of an actual parameter that is a variable.
#[derive(Clone, Copy)]
pub enum Request {
    Read,
    /// Evaluate the subscripts or the property's argument, and give the address.
    Locate,
    Write,
}

#[derive(Clone, Copy)]
pub struct Place {
    store: Store,
    /// The type that is seen, which a parameter may make another than that of what is stored.
    pub ty: Type,
    /// The temporary that holds the position or the atom.
    pub address: Option<VariableId>,
    at: Extent,
}

#[derive(Clone, Copy)]
enum Store {
    Scalar(Access),
    Element(VariableId),
    Property(VariableId),
}

impl Place {
    pub fn scalar(access: Access, ty: Type, at: Extent) -> Self {
        Self { store: Store::Scalar(access), ty, address: None, at }
    }

    pub fn is_assignable(&self) -> bool {
        !matches!(
            self.store,
            Store::Scalar(Access::Fixed(_) | Access::Thunk(Thunk { is_variable: false, .. }))
        )
    }
}

impl Checker<'_> {
    /// Adds the steps that evaluate a variable's subscripts or argument. A name parameter has none yet.
    pub(super) fn place(&mut self, variable: &Expression, steps: &mut Vec<Node>) -> Checked<Place> {
        let at = variable.at;
        let (store, item, address) = match &variable.form {
            Form::Name(name) => {
                return match self.scope.find(name)? {
                    Binding::Scalar(access, ty) => Ok(Place::scalar(access, ty, at)),
                    Binding::Result(_, result) => {
                        Ok(Place::scalar(Access::Variable(result), self.type_of(result), at))
                    }
                    other => other.misused(name, "a variable"),
                };
            }
            Form::Subscripted(name, subscripts) => match self.scope.find(name)? {
                Binding::Array(array) => {
                    (Store::Element(array.variable), array.item, self.position(&array, name, subscripts, at)?)
                }
                other => return other.misused(name, "an array"),
            },
            Form::Property(name, set) => {
                let (property, item) = self.property(name)?;
                (
                    Store::Property(property),
                    item,
                    Node::new(Op::Count, [self.value_as(set, SET)?], INTEGER, at),
                )
            }
            _ => return Err(Error::new(at, "expected a variable")),
        };
        Ok(Place { store, ty: Type::Simple(item), address: Some(self.keep(address, steps)), at })
    }

    /// A place that is ready to be assigned.
    pub(super) fn target(&mut self, variable: &Expression, steps: &mut Vec<Node>) -> Checked<Place> {
        let mut place = self.place(variable, steps)?;
        if place.ty == Type::Label {
            return Err(Error::new(variable.at, "a label cannot be assigned"));
        }
        self.locate(&mut place, steps);
        Ok(place)
    }

    /// Has a name parameter find its actual's address.
    pub(super) fn locate(&mut self, place: &mut Place, steps: &mut Vec<Node>) {
        if let Store::Scalar(Access::Thunk(thunk @ Thunk { is_variable: true, .. })) = place.store {
            let address = self.ask(thunk, Request::Locate, place, None);
            place.address = Some(self.keep(address, steps));
        }
    }

    pub(super) fn property(&self, name: &Name) -> Checked<(VariableId, Simple)> {
        match self.scope.find(name)? {
            Binding::Property(property, item) => Ok((property, item)),
            other => other.misused(name, "a property"),
        }
    }

    fn position(
        &mut self,
        array: &Array,
        name: &Name,
        subscripts: &[Expression],
        at: Extent,
    ) -> Checked<Node> {
        let subscripts = subscripts
            .iter()
            .map(|subscript| self.value_as(subscript, INTEGER))
            .collect::<Checked<Vec<_>>>()?;
        if subscripts.len() != array.axes.len() {
            let plural = if array.axes.len() == 1 { "" } else { "s" };
            let message = format!(
                "`{}` takes {} subscript{plural}, not {}",
                name.text,
                array.axes.len(),
                subscripts.len()
            );
            // A procedure may be written for arrays of several shapes.
            return if array.is_formal {
                self.program.misfitting_subscripts.insert(array.variable, subscripts.len());
                Ok(Node::failure(&message, INTEGER, at))
            } else {
                Err(Error::new(at, message))
            };
        }
        let tally = |at| {
            let tally = if array.item.storage().is_some() { &lists::TALLY } else { &lists::SIZE };
            Node::primitive(tally, [self.variable(array.variable, at)], INTEGER, at)
        };
        let mut position = None;
        for (subscript, &(lower, extent)) in subscripts.into_iter().zip(&*array.axes) {
            let at = subscript.at;
            let apply = |primitive, left, right| Node::primitive(primitive, [left, right], INTEGER, at);
            let extent = || extent.map_or_else(|| tally(at), |extent| self.bound(extent, at));
            let offset = apply(&arithmetic::WITHIN, offset(subscript, self.bound(lower, at)), extent());
            position = Some(match position {
                Some(row) => {
                    apply(&words::WRAPPING_ADD, apply(&words::WRAPPING_MULTIPLY, row, extent()), offset)
                }
                None => offset,
            });
        }
        let position = position.expect("an array has an axis");
        let needs_telling = array.axes.len() > 1 && array.item.storage().is_some();
        Ok(if needs_telling {
            Node::primitive(&arithmetic::INSIDE, [position, tally(at)], INTEGER, at)
        } else {
            position
        })
    }

    pub(super) fn stored_type(&self, place: &Place) -> Type {
        match place.store {
            Store::Scalar(Access::Thunk(thunk)) => thunk.ty,
            Store::Scalar(Access::Variable(variable) | Access::Fixed(variable)) => self.type_of(variable),
            Store::Element(variable) | Store::Property(variable) => match self.type_of(variable) {
                Type::Array(item) | Type::Property(item) => Type::Simple(item),
                other => other,
            },
        }
    }

    pub(super) fn address(&self, place: &Place) -> Node {
        place.address.map_or_else(|| Node::integer(0, place.at), |address| self.variable(address, place.at))
    }

    fn ask(&self, thunk: Thunk, request: Request, place: &Place, value: Option<Node>) -> Node {
        let (at, ty) = (place.at, [thunk.ty, INTEGER, Type::Void][request as usize]);
        let mut parts = Vec::new();
        if thunk.is_variable {
            let value = value.unwrap_or_else(|| Node::initial(thunk.ty, at));
            parts = vec![Node::integer(request as i64, at), self.address(place), value];
        }
        match thunk.code {
            Code::Routine(routine) => Node::new(Op::Call(routine), parts, ty, at),
            Code::Closure(closure) => Node::new(Op::Apply(closure), parts, ty, at),
        }
    }

    pub(super) fn read(&self, place: &Place) -> Node {
        let (at, ty, address) = (place.at, self.stored_type(place), self.address(place));
        let stored = match place.store {
            Store::Scalar(Access::Variable(variable) | Access::Fixed(variable)) => {
                self.variable(variable, at)
            }
            Store::Scalar(Access::Thunk(thunk)) => self.ask(thunk, Request::Read, place, None),
            Store::Element(array) if is_flat(ty) => Node::new(Op::Item(array), [address], ty, at),
            Store::Element(array) => {
                Node::primitive(&lists::ITEM, [self.variable(array, at), address], ty, at)
            }
            Store::Property(property) => {
                Node::primitive(&properties::GET, [self.variable(property, at), address], ty, at)
            }
        };
        convert(stored, place.ty)
    }

    /// Assigns a value of the place's type. A set or a list that is made from the old one takes its room.
    pub(super) fn assign(&mut self, place: &Place, mut value: Node) -> Node {
        if matches!((&value.op, value.ty), (Op::If, SET | Type::List(_))) {
            let branches: Vec<Node> =
                value.parts.split_off(1).into_iter().map(|branch| self.assign(place, branch)).collect();
            value.parts.extend(branches);
            return Node::statement(Op::If, value.parts, value.at);
        }
        if !(self.grows_from(&value, place) && place.is_assignable()) {
            return self.write(place, value);
        }
        self.remark(
            place.at,
            format!(
                "{} is updated in place, unless it is shared",
                if place.ty == SET { "the set" } else { "the list" }
            ),
        );
        let (mut steps, is_calm) = (Vec::new(), !value.has_effects);
        let value = self.with_operands_kept(value, place, is_calm, &mut steps);
        steps.extend([self.write(place, Node::initial(place.ty, place.at)), self.write(place, value)]);
        Node::sequence(steps, place.at)
    }

    pub(super) fn write(&mut self, place: &Place, value: Node) -> Node {
        let (at, ty, address) = (place.at, self.stored_type(place), self.address(place));
        let value = convert(value, ty);
        match place.store {
            Store::Scalar(Access::Variable(variable)) => Node::statement(Op::Assign(variable), [value], at),
            Store::Scalar(Access::Thunk(thunk)) if thunk.is_variable => {
                self.ask(thunk, Request::Write, place, Some(value))
            }
            Store::Scalar(_) => {
                let message = "this parameter cannot be assigned, because its actual is not a variable";
                Node::sequence([value, Node::failure(message, Type::Void, at)], at)
            }
            Store::Element(array) if is_flat(ty) => Node::statement(Op::Replace(array), [address, value], at),
            Store::Element(array) => {
                let (mut steps, whole) = (Vec::new(), self.type_of(array));
                let [value, old] = [value, self.variable(array, at)].map(|part| self.keep(part, &mut steps));
                let new = Node::primitive(
                    &lists::REPLACE,
                    [self.variable(old, at), address, self.variable(value, at)],
                    whole,
                    at,
                );
                steps.extend(
                    [Node::initial(whole, at), new]
                        .map(|whole| Node::statement(Op::Assign(array), [whole], at)),
                );
                Node::sequence(steps, at)
            }
            Store::Property(property) => Node::statement(
                Op::Store(&properties::SET),
                [self.variable(property, at), address, value],
                at,
            ),
        }
    }

    /// Whether a value is made by operators from what may be the place's own, and could keep its room.
    fn grows_from(&self, value: &Node, place: &Place) -> bool {
        let reusable = match value.op {
            Op::Sets(Operation::Difference) => &value.parts[..1],
            _ if is_operator(value) => &value.parts[..],
            _ => &[],
        };
        reusable.iter().any(|part| may_read(part, place) || self.grows_from(part, place))
    }

    /// Moves the evaluation of the operands to the steps, so that the place can let go of its value
    /// before the operators apply. They look at nothing else.
    fn with_operands_kept(
        &mut self,
        mut value: Node,
        place: &Place,
        is_calm: bool,
        steps: &mut Vec<Node>,
    ) -> Node {
        let at = value.at;
        // An image can fail, and an imported program's variables outlive that.
        let may_wait = is_calm && self.offering.is_none() && matches!(value.op, Op::Image(_));
        if self.grows_from(&value, place) || may_wait {
            let parts = std::mem::take(&mut value.parts).into_iter();
            let parts: Vec<Node> =
                parts.map(|part| self.with_operands_kept(part, place, is_calm, steps)).collect();
            return Node::new(value.op, parts, value.ty, at);
        }
        let kept = self.keep(value, steps);
        self.variable(kept, at)
    }
}

/// A subscript less its lower bound. A result that wraps is out of bounds anyway.
fn offset(mut subscript: Node, mut lower: Node) -> Node {
    let (at, small) =
        (subscript.at, |constant: &Node| i32::try_from(constant.as_integer()?).ok().map(i64::from));
    if let (&Op::Primitive(primitive), [_, shift]) = (&subscript.op, &subscript.parts[..])
        && let Some((shift, least)) = small(shift).zip(small(&lower))
        && let Some((_, sign)) = [(&arithmetic::ADD, -1), (&arithmetic::SUBTRACT, 1)]
            .into_iter()
            .find(|(it, _)| std::ptr::eq(*it, primitive))
    {
        (subscript, lower) = (subscript.parts.swap_remove(0), Node::integer(least + sign * shift, at));
    }
    if lower.as_integer() == Some(0) {
        return subscript;
    }
    Node::primitive(&words::WRAPPING_SUBTRACT, [subscript, lower], INTEGER, at)
}

fn is_flat(item: Type) -> bool {
    item.item().and_then(Simple::storage).is_some()
}

fn is_operator(node: &Node) -> bool {
    match node.op {
        Op::Primitive(primitive) => {
            [&lists::APPEND, &lists::PREPEND, &lists::JOIN].iter().any(|it| std::ptr::eq(*it, primitive))
        }
        _ => matches!(node.op, Op::Sets(_)),
    }
}

/// Whether a node reads the place, or another element or atom of the same array or property.
fn may_read(node: &Node, place: &Place) -> bool {
    match (&node.op, place.store) {
        (Op::Sequence, _) => node.parts.last().is_some_and(|last| may_read(last, place)),
        (&Op::Variable(read), Store::Scalar(Access::Variable(own))) => read == own,
        (&Op::Call(routine), Store::Scalar(Access::Thunk(thunk))) => thunk.code == Code::Routine(routine),
        (&Op::Apply(closure), Store::Scalar(Access::Thunk(thunk))) => thunk.code == Code::Closure(closure),
        (Op::Primitive(_), Store::Element(own) | Store::Property(own)) => {
            matches!(node.parts.first(), Some(Node { op: Op::Variable(read), .. }) if *read == own)
        }
        _ => false,
    }
}

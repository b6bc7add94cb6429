//! The predeclared procedures for input and output.

use knarr_runtime::Value;

use super::standard::Call;
use super::{Checker, mismatch};
use crate::front::graal::library::{input, output};
use crate::front::graal::program::Node;
use crate::front::graal::syntax::tree::Expression;
use crate::front::graal::types::{ALPHA, INTEGER, REAL, Simple, Type};
use crate::front::graal::{Checked, Error, Extent};

/// Writes the items with spaces between them, and then the ending.
fn print(items: Vec<Node>, ending: &str, at: Extent) -> Checked<Node> {
    let mut parts = vec![Node::constant(Value::phrase(ending), ALPHA, at)];
    for item in items {
        let list = match item.ty {
            Type::Simple(_) => 0,
            Type::List(_) | Type::Nil => output::LIST,
            _ => return mismatch("something that can be printed", &item),
        };
        parts.extend([Node::integer(list | if item.ty.holds_sets() { output::SETS } else { 0 }, at), item]);
    }
    Ok(Node::primitive(&output::PRINT, parts, Type::Void, at))
}

impl Checker<'_> {
    pub(super) fn input_or_output(&mut self, call: Call<'_>) -> Checked<Node> {
        let Call { name, actuals, at } = call;
        // The values after the channel, which is evaluated and ignored.
        let with_channel = |mut values: Vec<Node>, make: &dyn Fn(Vec<Node>) -> Checked<Node>| {
            let channel = values.remove(0);
            Ok(Node::sequence([channel, make(values)?], at))
        };
        match name {
            "print" => {
                print(actuals.iter().map(|item| self.expression(item)).collect::<Checked<_>>()?, "\n", at)
            }
            "outinteger" => {
                with_channel(self.values(call, [INTEGER, INTEGER])?, &|items| print(items, " ", at))
            }
            "outreal" => with_channel(self.values(call, [INTEGER, REAL])?, &|items| print(items, " ", at)),
            "outstring" => with_channel(self.values(call, [INTEGER, ALPHA])?, &|items| print(items, "", at)),
            "outterminator" | "space" => {
                with_channel(self.values(call, [INTEGER])?, &|none| print(none, " ", at))
            }
            "newline" => with_channel(self.values(call, [INTEGER])?, &|none| print(none, "\n", at)),
            "outchar" => with_channel(self.values(call, [INTEGER, ALPHA, INTEGER])?, &|parts| {
                Ok(Node::primitive(&output::OUTCHAR, parts, Type::Void, at))
            }),
            "read" => {
                let steps = actuals.iter().map(|variable| self.read_into(variable, None));
                Ok(Node::sequence(steps.collect::<Checked<Vec<_>>>()?, at))
            }
            "ininteger" | "inreal" => {
                let ([channel, variable], ty) =
                    (call.exactly()?, if name == "inreal" { REAL } else { INTEGER });
                Ok(Node::sequence(
                    [self.value_as(channel, INTEGER)?, self.read_into(variable, Some(ty))?],
                    at,
                ))
            }
            "inchar" => {
                let [channel, string, variable] = call.exactly()?;
                let (channel, string) = (self.value_as(channel, INTEGER)?, self.value_as(string, ALPHA)?);
                let place = Node::primitive(&input::CHARACTER, [string], INTEGER, at);
                Ok(Node::sequence([channel, self.assign_to(variable, |_, _| Ok(place))?], at))
            }
            "argument" => self.plain(call, &output::ARGUMENT, [INTEGER], ALPHA),
            "stop" => self.plain(call, &output::STOP, [], Type::Void),
            "fault" => self.plain(call, &output::FAULT, [ALPHA, REAL], Type::Void),
            _ => unreachable!("`{name}` is not predeclared"),
        }
    }

    /// Reads a value of this type, or else of the variable's own.
    fn read_into(&mut self, variable: &Expression, ty: Option<Type>) -> Checked<Node> {
        let at = variable.at;
        self.assign_to(variable, |_, own| match ty.unwrap_or(own) {
            ty @ Type::Simple(item) if item != Simple::Set => {
                Ok(Node::primitive(&input::WORD, [Node::initial(ty, at)], ty, at))
            }
            ty @ Type::List(item) if item != Simple::Set => {
                Ok(Node::primitive(&input::LINE, [Node::initial(Type::Simple(item), at)], ty, at))
            }
            ty => Err(Error::new(at, format!("{ty} cannot be read: read a number, and use `atom`"))),
        })
    }
}

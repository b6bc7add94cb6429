//! Named values.

use super::Effect::Pure;
use super::{Group, Primitive, Role, Rule};
use crate::{Value, fault};

macro_rules! constant {
    ($names:expr, $value:expr) => {
        Primitive::hosted($names, Pure, Role::Expression, |_, _| Ok($value))
    };
}

pub static GROUP: Group = Group {
    title: "Constants",
    primitives: &[
        constant!(&["null"], Value::null()).doc("The empty list.", &[("Null = ''", "l")]),
        constant!(&["true", "truth"], Value::bool(true))
            .rule(Rule::Boolean)
            .doc("The Boolean `l`.", &[("True", "l")]),
        constant!(&["false", "falsehood"], Value::bool(false))
            .rule(Rule::Boolean)
            .doc("The Boolean `o`.", &[("False", "o")]),
        constant!(&["no_expr"], fault!("?missing_expr")).doc(
            "The value of an expression that is declared but not defined.",
            &[("No_expr", "?missing_expr")],
        ),
        Primitive::unary(&["no_op"], Pure, |_| fault!("?missing_op"))
            .doc("What an operation does that is declared but not defined.", &[("no_op 1", "?missing_op")]),
    ],
};

//! The table of scientific functions, linear algebra and random numbers.

use super::Effect::{Outside, Pure};
use super::{ArrayOp, Group, Native, Primitive, Role, Rule};
use crate::numeric::real::RealFunction::{self, *};
use crate::numeric::{matrix, random, scientific};
use crate::{Value, on_pair};

const fn function<const WHICH: u8>(names: &'static [&'static str]) -> Primitive {
    Primitive::unary(names, Pure, scientific::function::<WHICH>)
        .native(Native::Real(RealFunction::ALL[WHICH as usize]))
}

pub static GROUP: Group = Group {
    title: "Scientific functions and linear algebra",
    primitives: &[
        function::<{ Sin as u8 }>(&["sin"]).doc("The sine of each angle, in radians.", &[("sin (Pi / 6)", "0.5")]),
        function::<{ Cos as u8 }>(&["cos"]).doc("The cosine of each angle, in radians.", &[("cos 0 Pi", "1. -1.")]),
        function::<{ Tan as u8 }>(&["tan"]).doc("The tangent of each angle, in radians.", &[("tan (Pi / 4)", "1.")]),
        function::<{ Arcsin as u8 }>(&["arcsin"])
            .doc("The angle, within a right angle of zero, that has each sine.", &[("arcsin 1 2", "1.5708 ?arcsin")]),
        function::<{ Arccos as u8 }>(&["arccos"])
            .doc("The angle, from zero to `Pi`, that has each cosine.", &[("arccos 1 -1", "0. 3.14159")]),
        function::<{ Arctan as u8 }>(&["arctan"])
            .doc("The angle, within a right angle of zero, that has each tangent.", &[("4 * arctan 1", "3.14159")]),
        function::<{ Sinh as u8 }>(&["sinh"]).doc("The hyperbolic sine of each number.", &[("sinh 1", "1.1752")]),
        function::<{ Cosh as u8 }>(&["cosh"]).doc("The hyperbolic cosine of each number.", &[("cosh 1", "1.54308")]),
        function::<{ Tanh as u8 }>(&["tanh"])
            .doc("The hyperbolic tangent of each number.", &[("tanh 1 1000", "0.761594 1.")]),
        function::<{ Exp as u8 }>(&["exp"]).doc("e to the power of each number.", &[("exp 0 1", "1. 2.71828")]),
        function::<{ Ln as u8 }>(&["ln"])
            .doc("The natural logarithm of each positive number.", &[("ln 1 2 0", "0. 0.693147 ?ln")]),
        function::<{ Log as u8 }>(&["log"])
            .doc("The logarithm to base 10 of each positive number.", &[("log 1000 2", "3. 0.30103")]),
        Primitive::unary(&["sqrt"], Pure, scientific::sqrt)
            .native(Native::Sqrt)
            .doc("The square root of each number that is not negative.", &[("sqrt 9 2 -1", "3. 1.41421 ?sqrt")]),
        Primitive::hosted(&["pi"], Pure, Role::Expression, |_, _| Ok(Value::real(std::f64::consts::PI)))
            .rule(Rule::Real)
            .doc("The ratio of a circle's circumference to its diameter.", &[("Pi", "3.14159")]),
        on_pair!(&["solve"], Pure, matrix::solve, "?arg to solve not a pair").native(Native::Array(ArrayOp::Solve)).doc(
            "Solves linear equations: a square table of coefficients, and a list of right-hand sides or a table \
             with one set of them in each column. A singular table gives a fault.",
            &[("(2 2 reshape 2 1 1 3) solve 4 7", "1. 2.")],
        ),
        Primitive::unary(&["inverse", "inv"], Pure, matrix::inverse).native(Native::Array(ArrayOp::Inverse)).doc(
            "The inverse of a square table of numbers, or a fault if it is singular.",
            &[("inverse (2 2 reshape 1 2 0 1)", "1. -2.\n0.  1."), ("inverse (2 2 reshape 1)", "?singular matrix")],
        ),
        on_pair!(&["innerproduct", "ip"], Pure, matrix::inner_product, "?arg to innerproduct not a pair").native(Native::Array(ArrayOp::InnerProduct)).doc(
            "The matrix product of lists or tables of numbers, in reals.",
            &[("1 2 3 innerproduct 4 5 6", "32."), ("(2 2 reshape 1 2 3 4) ip 1 1", "3. 7.")],
        ),
        Primitive::unary(&["random"], Outside, random::random).doc(
            "An array of the given shape, of pseudo-random reals between 0 and 1. The sequence is Q'Nial's.",
            &[("{ seed 0.25; floor (100 * random 3) }", "75 28 43")],
        ),
        Primitive::unary(&["seed"], Outside, random::seed).rule(Rule::Real).doc(
            "Restarts `random` from a real between 0 and 1. It gives the real that would restore the old sequence.",
            &[("{ seed 0.5; seed 0.25 }", "0.5")],
        ),
    ],
};

//! The values of integer expressions and ranges.

use crate::front::cosy::error::{self, Result};
use crate::front::cosy::syntax::tree::{Form, Function, Integer, Operator, Range};

/// The values of a range, in order.
#[derive(Clone, Copy, Default)]
pub struct Values {
    first: i64,
    step: i64,
    /// It saturates: no budget allows so many.
    pub count: usize,
}

impl Values {
    pub fn new(first: i64, last: i64, step: i64) -> Self {
        let steps = (i128::from(last) - i128::from(first)).checked_div(step.into()).unwrap_or(-1);
        Self { first, step, count: (steps + 1).max(0).try_into().unwrap_or(usize::MAX) }
    }

    /// The position must be below the count, so the true result fits.
    pub fn get(self, position: usize) -> i64 {
        self.first.wrapping_add(self.step.wrapping_mul(position as i64))
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = i64> + ExactSizeIterator {
        (0..self.count).map(move |position| self.get(position))
    }
}

enum Trouble {
    NoValue,
    Overflow,
}

/// The values of the indices in scope, outermost first.
#[derive(Default)]
pub struct Indices(pub Vec<i64>);

impl Indices {
    /// A range is empty if one of its expressions has no value.
    pub fn values(&self, range: &Range) -> Result<Values> {
        Ok(match (self.value(&range.first)?, self.value(&range.last)?, self.value(&range.step)?) {
            (Some(first), Some(last), Some(step)) => Values::new(first, last, step),
            _ => Values::default(),
        })
    }

    /// `None` after a division by zero, a negative power or the factorial of a negative number.
    pub fn value(&self, integer: &Integer) -> Result<Option<i64>> {
        match self.evaluate(integer) {
            Ok(value) => Ok(Some(value)),
            Err(Trouble::NoValue) => Ok(None),
            Err(Trouble::Overflow) => Err(error::at(&integer.span, "this expression overflows 64 bits")),
        }
    }

    fn evaluate(&self, integer: &Integer) -> std::result::Result<i64, Trouble> {
        match &integer.form {
            Form::Number(number) => Ok(*number),
            Form::Index(depth) => Ok(self.0[*depth]),
            Form::Call(function, argument) => call(*function, self.evaluate(argument)?),
            Form::Chain(first, rest) => {
                rest.iter().try_fold(self.evaluate(first)?, |left, (operator, right)| {
                    apply(*operator, left, self.evaluate(right)?)
                })
            }
        }
    }
}

fn call(function: Function, x: i64) -> std::result::Result<i64, Trouble> {
    let value = match function {
        Function::Negate => x.checked_neg(),
        Function::Abs => x.checked_abs(),
        Function::Square => x.checked_mul(x),
        Function::Factorial if x < 0 => return Err(Trouble::NoValue),
        Function::Factorial => (1..=x).try_fold(1, i64::checked_mul),
    };
    value.ok_or(Trouble::Overflow)
}

fn apply(operator: Operator, a: i64, b: i64) -> std::result::Result<i64, Trouble> {
    let value = match operator {
        Operator::Add => a.checked_add(b),
        Operator::Subtract => a.checked_sub(b),
        Operator::Multiply => a.checked_mul(b),
        Operator::Divide | Operator::Modulo if b == 0 => return Err(Trouble::NoValue),
        Operator::Divide => a.checked_div(b),
        Operator::Modulo => Some(a.wrapping_rem(b)),
        Operator::Power if b < 0 => return Err(Trouble::NoValue),
        // Past 64 only the powers of -1, 0 and 1 fit, and they go by the exponent's parity.
        Operator::Power => a.checked_pow(b.min(64 + b % 2) as u32),
    };
    value.ok_or(Trouble::Overflow)
}

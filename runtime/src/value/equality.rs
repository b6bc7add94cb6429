//! Equality of whole values, as Nial's `=` has it: `1` is not `1.`, and storage does not count.

use super::{Items, Tag, Value, View};
use crate::limits;

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.tag == other.tag
            && (self.bits == other.bits
                || match (self.view(), other.view()) {
                    (View::Real(left), View::Real(right)) => same_real(left, right),
                    (View::Big(left), View::Big(right)) => left == right,
                    (View::Rational(left), View::Rational(right)) => left == right,
                    _ => self.tag == Tag::Array && same_array(self, other),
                })
    }
}

impl Eq for Value {}

/// Every value equals itself, so any two NaNs are equal.
#[inline]
fn same_real(left: f64, right: f64) -> bool {
    left == right || (left.is_nan() && right.is_nan())
}

fn same_array(left: &Value, right: &Value) -> bool {
    left.has_shape(right.shape())
        && match (left.items(), right.items()) {
            (Items::Bool(left), Items::Bool(right)) => left == right,
            (Items::Byte(left), Items::Byte(right)) => left == right,
            (Items::Int(left), Items::Int(right)) => left == right,
            (Items::Latin(left), Items::Latin(right)) => left == right,
            (Items::Char(left), Items::Char(right)) => left == right,
            (Items::Real(left), Items::Real(right)) => left.iter().zip(right).all(|(&a, &b)| same_real(a, b)),
            (Items::Boxed(left), Items::Boxed(right)) => {
                limits::check_stack();
                left == right
            }
            // These touch no count, so that threads may compare what they only borrow.
            (Items::Boxed(left), _) => left.iter().zip(right.iter()).all(|(a, b)| *a == b),
            (_, Items::Boxed(right)) => left.iter().zip(right).all(|(a, b)| a == *b),
            _ => left.iter().eq(right.iter()),
        }
}

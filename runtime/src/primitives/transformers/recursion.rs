//! The general recursion transformers.

use super::{Operation, each};
use crate::{Buffer, Outcome, Value, fault, limits};

/// Joins the parts onto `end`, the last part first.
fn unwind(join: &Operation, parts: &mut [Value], end: Value) -> Outcome {
    parts.iter_mut().try_rfold(end, |result, part| join.apply_pair(std::mem::take(part), result))
}

pub fn recur([test, end, part, join, next]: [Operation; 5], mut array: Value) -> Outcome {
    let mut parts = Buffer::default();
    loop {
        match test.apply(array.clone())?.as_bool() {
            Some(true) => return unwind(&join, &mut parts, end.apply(array)?),
            Some(false) => parts.push(part.apply(array.clone())?),
            None => return Ok(fault!("?invalid test in RECUR")),
        }
        array = next.apply(array)?;
    }
}

pub fn across([end, part, join]: [Operation; 3], array: Value) -> Outcome {
    array
        .iter()
        .try_rfold(end.apply(Value::null())?, |result, item| join.apply_pair(part.apply(item)?, result))
}

pub fn down(operations: [Operation; 4], array: Value) -> Outcome {
    /// Clears `valid`, and does no more, once a test gives anything but a Boolean.
    fn descend(operations: &[Operation; 4], array: Value, valid: &mut bool) -> Outcome {
        let [test, end, arrange, join] = operations;
        limits::check_stack();
        match if *valid { test.apply(array.clone())?.as_bool() } else { None } {
            Some(true) => return end.apply(array),
            Some(false) => {
                let results = each(&arrange.apply(array)?, |item| descend(operations, item, valid))?;
                if *valid {
                    return join.apply(results);
                }
            }
            None => *valid = false,
        }
        Ok(fault!("?invalid test in RECUR"))
    }
    descend(&operations, array, &mut true)
}

//! Running text that a program has made.

use knarr_runtime::primitives::Group;
use knarr_runtime::{Outcome, Value, fault};

use super::operation;
use crate::front::nial::session::Session;

fn execute(session: &Session, text: Value) -> Outcome {
    match text.text() {
        _ if text.is_fault() => Ok(text),
        Some(text) => session.execute(text),
        None => Ok(fault!("?type error in scan")),
    }
}

pub static GROUP: Group = Group { title: "Evaluating", primitives: &[operation!("execute", execute)] };

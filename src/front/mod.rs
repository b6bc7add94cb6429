//! The front ends, which turn text into IR. None knows another.

pub mod agc;
mod arca;
mod common;
pub mod cosy;
mod graal;
pub mod nial;
mod notation;

use std::path::Path;

pub use notation::{Editor, Embedded, Export, Job, Line, Module, Notation, OpenEditor, Plan};

/// The first is the default.
pub static NOTATIONS: &[&Notation] = &[
    // One on each line.
    &nial::NOTATION,
    &agc::NOTATION,
    &cosy::NOTATION,
    &arca::NOTATION,
    &graal::NOTATION,
];

pub fn named(name: &str) -> Option<&'static Notation> {
    NOTATIONS.iter().copied().find(|notation| notation.name == name)
}

/// The notation that a file's extension stands for.
pub fn of_file(file: &Path) -> &'static Notation {
    let extension = file.extension().unwrap_or_default();
    let claims =
        |notation: &&Notation| notation.extensions.iter().any(|it| extension.eq_ignore_ascii_case(it));
    NOTATIONS.iter().copied().find(claims).unwrap_or(NOTATIONS[0])
}

//! What a program means: an automaton for each path, joined by the operations that they share.

mod automaton;
mod minimise;

pub use automaton::{Automaton, Move};

use super::basic::{Basic, Expression};
use super::bounds;
use super::conversion::Conversion;
use super::error::Result;
use crate::source::Span;

/// The converted program, in which processes have become paths too.
pub struct System {
    /// In order of first appearance.
    pub operations: Vec<Operation>,
    pub paths: Vec<Path>,
}

pub struct Operation {
    pub name: String,
    /// One for each path that has it, ascending.
    pub roles: Vec<Role>,
}

/// The letter that an operation is in a path's automaton. Descendants share their ancestor's.
#[derive(Clone, Copy)]
pub struct Role {
    pub path: usize,
    letter: usize,
}

pub struct Path {
    pub automaton: Automaton,
    /// Its number, if it was a process.
    pub process: Option<u32>,
    pub span: Span,
}

impl System {
    pub fn of(basic: &Basic) -> Result<Self> {
        let conversion = Conversion::of(basic)?;
        let operation = |name: &String| Operation { name: name.clone(), roles: Vec::new() };
        let mut operations: Vec<Operation> = conversion.names.iter().map(operation).collect();
        let (mut paths, mut budget) = (Vec::new(), bounds::AUTOMATA);
        for (path, component) in basic.components.iter().enumerate() {
            let expression = Expression::of(&component.symbols);
            let (automaton, alphabet) = Automaton::of(&expression, &mut budget, &component.span)?;
            for (letter, &ancestor) in alphabet.iter().enumerate() {
                for operation in conversion.within(path, ancestor) {
                    operations[operation as usize].roles.push(Role { path, letter });
                }
            }
            paths.push(Path { automaton, process: conversion.processes[path], span: component.span.clone() });
        }
        Ok(Self { operations, paths })
    }

    /// The moves that a path has for an operation, by ascending source. There is at least one.
    pub fn moves(&self, role: Role) -> &[Move] {
        &self.paths[role.path].automaton.moves[role.letter]
    }

    pub fn name(&self, operation: u32) -> &str {
        &self.operations[operation as usize].name
    }
}

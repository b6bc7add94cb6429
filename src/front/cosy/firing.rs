//! Firing one history, with no search.

use foldhash::HashMap;

use super::error::{Elaborate, Result};
use super::system::{Role, System};
use crate::source::{Diagnostic, nearest};

/// How things stand after the longest permitted part of a history.
pub struct Firing {
    /// The first operation that was not enabled, and its step, from 1.
    pub refused: Option<(u32, usize)>,
    /// The vector firing sequence: for each path, the operations in which it took part.
    pub vector: Vec<Vec<u32>>,
    pub enabled: Vec<u32>,
}

/// The operations that the words name. An ancestor stands for its descendant if it has just one.
pub fn read_history(system: &System, text: &str) -> Result<Vec<u32>> {
    let mut meanings = HashMap::<&str, Vec<u32>>::default();
    for (operation, number) in system.operations.iter().zip(0..) {
        let ancestor = operation.name.split_once('&').map(|(ancestor, _)| ancestor);
        for word in ancestor.into_iter().chain([&operation.name[..]]) {
            meanings.entry(word).or_default().push(number);
        }
    }
    let operation = |(word, step): (&str, usize)| {
        let refusal =
            |why| Box::new(Diagnostic::new(format!("`{word}`, at step {step} of the history, {why}"), None));
        match meanings.get(word).map(Vec::as_slice) {
            Some(&[only]) => Ok(only),
            Some(several) => {
                let (first, second) = (system.name(several[0]), system.name(several[1]));
                Err(refusal("is in several processes")
                    .with_help(format!("say which, as in `{first}` or `{second}`")))
            }
            None => {
                let ancestor = word.split('&').next().and_then(|ancestor| meanings.get(ancestor));
                let names = system.operations.iter().map(|operation| &operation.name[..]);
                let ancestors = names.clone().filter_map(|name| name.split('&').next());
                let likely =
                    ancestor.map(|it| system.name(it[0])).or_else(|| nearest(word, names.chain(ancestors)));
                let mut error = refusal("is no operation of this program");
                error.help = likely.map(|name| format!("did you mean `{name}`?"));
                Err(error)
            }
        }
    };
    text.split_whitespace().zip(1..).map(operation).collect()
}

pub fn fire(system: &System, history: &[u32]) -> Firing {
    let mut states = vec![0; system.paths.len()];
    let after = |states: &[u32], role: Role| {
        let moves = system.moves(role);
        moves.binary_search_by_key(&states[role.path], |it| it.from).ok().map(|found| moves[found].to)
    };
    let roles = |operation: u32| system.operations[operation as usize].roles.iter().copied();
    let (mut vector, mut refused) = (vec![Vec::new(); system.paths.len()], None);
    for (&operation, step) in history.iter().zip(1..) {
        knarr_runtime::limits::check_stack();
        let Some(targets) = roles(operation).map(|role| after(&states, role)).collect::<Option<Vec<_>>>()
        else {
            refused = Some((operation, step));
            break;
        };
        for (role, target) in roles(operation).zip(targets) {
            states[role.path] = target;
            vector[role.path].push(operation);
        }
    }
    let is_enabled = |&operation: &u32| roles(operation).all(|role| after(&states, role).is_some());
    Firing { refused, vector, enabled: (0..system.operations.len() as u32).filter(is_enabled).collect() }
}

impl Firing {
    /// The pairs of enabled operations that share no path. They may be too many to hold.
    pub fn concurrent(&self, system: &System) -> impl Iterator<Item = [u32; 2]> {
        let roles = |operation: u32| &system.operations[operation as usize].roles;
        self.enabled.iter().enumerate().flat_map(move |(position, &first)| {
            knarr_runtime::limits::check_stack();
            let is_shared =
                move |role: &Role| roles(first).binary_search_by_key(&role.path, |it| it.path).is_ok();
            let apart = self.enabled[position + 1..]
                .iter()
                .filter(move |&&other| !roles(other).iter().any(is_shared));
            apart.map(move |&second| [first, second])
        })
    }
}

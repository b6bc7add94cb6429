//! The path conversion rule, which turns processes into paths.
//!
//! Operation `a` of process `i` becomes its descendant `a&i`. In a path, `a` becomes the choice
//! between all its descendants.

use std::ops::Range;

use super::basic::Basic;
use super::bounds;
use super::error::Result;
use super::syntax::tree::Kind;

pub struct Conversion {
    /// The spelling of each operation of the converted program, in order of first appearance.
    pub names: Vec<String>,
    /// For each component, its number if it is a process.
    pub processes: Vec<Option<u32>>,
    /// For each operation of the basic program, what it becomes, by ascending process.
    descendants: Vec<Vec<Descendant>>,
}

#[derive(Clone, Copy)]
struct Descendant {
    /// `None` for an operation that is found only in paths.
    process: Option<u32>,
    /// Its position among the names, once it has appeared.
    number: Option<u32>,
}

impl Conversion {
    pub fn of(basic: &Basic) -> Result<Self> {
        let mut numbers = 1..;
        let is_process = basic.components.iter().map(|component| component.kind == Kind::Process);
        let processes: Vec<_> =
            is_process.map(|is_process| is_process.then(|| numbers.next()).flatten()).collect();
        let mut descendants = vec![Vec::<Descendant>::new(); basic.operations.len()];
        for (component, &process) in basic.components.iter().zip(&processes).filter(|(_, it)| it.is_some()) {
            for operation in component.operations() {
                let known = &mut descendants[operation as usize];
                if known.last().is_none_or(|last| last.process != process) {
                    known.push(Descendant { process, number: None });
                }
            }
        }
        for known in descendants.iter_mut().filter(|known| known.is_empty()) {
            known.push(Descendant { process: None, number: None });
        }
        let (mut this, mut budget) = (Self { names: Vec::new(), processes, descendants }, bounds::CONVERSION);
        for (number, component) in basic.components.iter().enumerate() {
            for operation in component.operations() {
                let (meant, name) = (this.meant(number, operation), &basic.operations[operation as usize]);
                budget.spend(meant.len() * (1 + name.len() / bounds::SHORT_NAME), &component.span)?;
                for descendant in &mut this.descendants[operation as usize][meant] {
                    descendant.number.get_or_insert_with(|| {
                        this.names.push(
                            descendant.process.map_or_else(|| name.clone(), |it| format!("{name}&{it}")),
                        );
                        this.names.len() as u32 - 1
                    });
                }
            }
        }
        Ok(this)
    }

    fn meant(&self, component: usize, operation: u32) -> Range<usize> {
        let (all, process) = (&self.descendants[operation as usize], self.processes[component]);
        let own = all.partition_point(|descendant| descendant.process < process);
        if process.is_some() { own..own + 1 } else { 0..all.len() }
    }

    /// The choice that an operation of the basic program becomes in a component that has it.
    pub fn within(&self, component: usize, operation: u32) -> impl Iterator<Item = u32> {
        self.descendants[operation as usize][self.meant(component, operation)]
            .iter()
            .filter_map(|it| it.number)
    }
}

//! What the targets in `fuzz/` do with an input. Any error is in order, and any panic a finding.

use std::path::PathBuf;

use crate::front::graal::graphs::files::{self, Labels};
use crate::front::graal::graphs::{Graph, Module, Property};
use knarr_runtime::files::archive;
use knarr_runtime::patterns::Pattern;
use knarr_runtime::{Value, limits, picture, text};

use crate::data;
use crate::front::{self, Job};
use crate::source::Source;
use crate::vm::{Machine, Mode, Supplier};
use crate::vm::{Request, Unit, Version};

struct NoCode;

impl Supplier for NoCode {
    fn supply(
        &mut self,
        _: &Request,
        _: &[&Value],
        _: &mut dyn FnMut(Unit) -> (&'static Version, Vec<usize>),
    ) -> Option<&'static Version> {
        None
    }

    fn can_improve_on(&self, _: &Version) -> bool {
        false
    }
}

/// A new thread has a new machine and new atoms, so no input sees what another has left.
fn isolated(work: impl FnOnce() + Send) {
    let contained = || {
        limits::set_memory_limit(limits::memory().0 + (256 << 20));
        work();
        Ok(())
    };
    limits::on_deep_stack(|| drop(limits::contain(contained))).expect("a thread can start");
}

/// Parses, checks and lowers a program, and runs none of it.
pub fn program(notation: &str, bytes: &[u8]) {
    isolated(|| {
        let machine = Machine::with_supplier(Mode::Interpret, Box::new(NoCode));
        let plan = front::named(notation).expect("the notation exists").plan;
        plan(&machine, Job::new(Source::from_file("input", bytes), &[]), &mut drop);
    });
}

fn as_file(bytes: &[u8]) -> PathBuf {
    let path = std::env::temp_dir().join(format!("knarr-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes).expect("a scratch file can be written");
    path
}

pub fn csv(bytes: &[u8]) {
    isolated(|| drop(data::csv::read(&as_file(bytes), &Default::default())));
}

pub fn npy(bytes: &[u8]) {
    isolated(|| drop(data::npy::read(&as_file(bytes))));
}

/// The length chooses the module, and which properties are asked for.
pub fn graph(bytes: &[u8]) {
    isolated(|| {
        let choice = bytes.len();
        let name = Property::new(if choice & 4 == 0 { Value::phrase("") } else { Value::int(0) }, false);
        let weight = Property::new(if choice & 8 == 0 { Value::real(0.0) } else { Value::int(0) }, false);
        let labels = Labels {
            name: (choice & 16 == 0).then_some(&name),
            weight: (choice & 3 == 0).then_some(&weight),
        };
        drop(files::read(&mut Graph::new(Module::at(choice & 3)), bytes, &labels, None));
    });
}

/// A record of a direct-access file, or the content of a workspace.
pub fn record(bytes: &[u8]) {
    isolated(|| drop(archive::decode(bytes).map(|array| picture::picture(&array))));
}

/// A regular expression, and after a newline the text to search.
pub fn pattern(bytes: &[u8]) {
    isolated(|| {
        let codes: Vec<u32> = text::decode(bytes).collect();
        let (source, searched) = codes.split_at(codes.iter().position(|&code| code == 10).unwrap_or(0));
        drop(Pattern::new(source, 0).map(|pattern| pattern.find(searched, 0)));
    });
}

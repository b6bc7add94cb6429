//! `load`.

use std::cell::{Cell, RefCell};
use std::path::Path;
use std::rc::Rc;

use foldhash::HashMap;
use knarr_runtime::{Outcome, Stop, Value, limits};

use super::Wanted;
use crate::front::Embedded;
use crate::front::agc::lower::open;
use crate::front::agc::syntax::parse;
use crate::ir::Definition;
use crate::source::Source;
use crate::vm::Machine;

/// How many files may be loading, one inside another.
const DEEPEST: usize = 200;

#[derive(Default)]
pub struct Loader {
    embedded: Embedded,
    /// By name and content, since a file may change between two loads.
    lowered: RefCell<HashMap<File, Rc<Definition>>>,
    depth: Cell<usize>,
}

/// The name under which a file was found, and its bytes.
type File = (String, Vec<u8>);

impl Loader {
    pub fn new(embedded: Embedded) -> Rc<Self> {
        Rc::new(Self { embedded, ..Self::default() })
    }

    /// Lets go of the code of loaded files, which holds the loader in its turn.
    pub fn forget(&self) {
        self.lowered.take();
    }

    /// Looks from the working folder, and then from that of the loading file.
    pub fn find(&self, path: &str, loading: &str) -> std::io::Result<File> {
        let beside = Path::new(loading).with_file_name("").join(path).to_string_lossy().into_owned();
        if let Some((name, bytes)) =
            [path, &beside].into_iter().find_map(|name| self.embedded.get_key_value(name))
        {
            return Ok((name.clone(), bytes.clone()));
        }
        let read = |name: &str| {
            let mut bytes = Vec::new();
            // A source's places are 32 bits, and a device may have no end.
            std::io::Read::read_to_end(
                &mut std::io::Read::take(std::fs::File::open(name)?, 1 << 28),
                &mut bytes,
            )?;
            if bytes.len() == 1 << 28 {
                Err(std::io::ErrorKind::FileTooLarge.into())
            } else {
                Ok((name.into(), bytes))
            }
        };
        read(path).or_else(|error| read(&beside).map_err(|_| error))
    }

    /// Runs a file in the context `here`. A syntax error stops with its `Diagnostic`.
    pub fn load(
        self: &Rc<Self>,
        machine: &Machine,
        path: &str,
        loading: &str,
        here_and_caller: &mut [Value],
    ) -> Outcome {
        if self.depth.get() == DEEPEST {
            limits::refuse(format!("{path} is loaded inside {DEEPEST} other loads: does it load itself?"));
        }
        let file = self
            .find(path, loading)
            .unwrap_or_else(|error| limits::refuse(format!("cannot load {path}: {error}")));
        let known = self.lowered.borrow().get(&file).cloned();
        let definition = match known {
            Some(definition) => definition,
            None => {
                let source = Source::from_file(&file.0, &file.1);
                let instructions = parse(&source).map_err(|diagnostic| Stop::Other(diagnostic))?;
                let definition =
                    Definition::new(open::of_file(&source, &instructions, self, Wanted::Nothing));
                self.lowered.borrow_mut().insert(file, definition.clone());
                definition
            }
        };
        self.depth.set(self.depth.get() + 1);
        let outcome = machine.call(&definition, here_and_caller);
        self.depth.set(self.depth.get() - 1);
        outcome
    }
}

//! Finding the scripts that `loaddefs` and `library` name.

use std::collections::BTreeMap;
use std::io;

use knarr_runtime::{Outcome, Value, fault, files, system};

use super::Session;
use crate::front::nial::syntax::names::Meaning;
use crate::source::Source;

/// The scripts that an executable carries, by the names that its diagnostics give them.
pub type Embedded = BTreeMap<String, Vec<u8>>;

#[derive(Clone, Copy)]
pub enum Origin {
    Path,
    Library,
}

/// What `loaddefs` or `library` is asked for.
pub(super) struct Request {
    origin: Origin,
    /// With its extension.
    file: Vec<u8>,
    echoed: bool,
}

/// The name with this extension, which it may have already.
pub fn with_extension(mut name: Vec<u8>, extension: &str) -> Vec<u8> {
    if !name.ends_with(extension.as_bytes()) {
        name.extend_from_slice(extension.as_bytes());
    }
    name
}

impl Request {
    /// From a name, or a list of a name and a switch.
    pub(super) fn new(origin: Origin, argument: &Value) -> Option<Self> {
        let (name, echoed) = match files::name(argument) {
            Some(name) => (name, false),
            None => {
                let switch = argument.iter().nth(1).filter(|_| argument.tally() == 2);
                let echoed =
                    switch.is_some_and(|it| it.as_bool().or(it.as_int().map(|n| n != 0)) == Some(true));
                (files::name(&argument.iter().next()?)?, echoed)
            }
        };
        let file = if name.ends_with(b".nial") { name } else { with_extension(name, ".ndf") };
        Some(Self { origin, file, echoed })
    }

    pub(super) fn name(&self) -> String {
        let file = String::from_utf8_lossy(&self.file);
        if matches!(self.origin, Origin::Library) { format!("library:{file}") } else { file.into() }
    }
}

impl Session {
    /// The variables that say where things are, with their first values.
    pub(super) fn host_variables() -> [(&'static str, Value); 5] {
        let parameter = |number| system::parameter(Value::int(number)).unwrap_or_else(|fault| fault);
        let home = parameter(2);
        let root = match std::env::var_os("NIALROOT") {
            Some(root) => root.into_encoded_bytes(),
            None => [&home.text().unwrap_or_default()[..], b"/QNial7/Nialroot"].concat(),
        };
        [
            ("NIALROOT", Value::string(&root)),
            ("LIBPATH", Value::null()),
            ("DEFLIBPATH", Value::string([&root[..], b"/niallib"].concat())),
            ("OS_PATH_SEPARATOR", parameter(1)),
            ("OS_HOME_DIRECTORY", home),
        ]
    }

    pub(super) fn add_host_variables(&self) {
        Self::host_variables()
            .into_iter()
            .for_each(|(name, value)| drop(self.globals.add_variable(name, value)));
    }

    /// The folders that a variable holds: one, or a list.
    fn folders(&self, variable: &str) -> Vec<Vec<u8>> {
        let Some(name) = self.globals.own(variable) else { return Vec::new() };
        let Meaning::Global(global) = &name.meaning else { return Vec::new() };
        let value = global.get();
        files::name(&value)
            .map_or_else(|| value.iter().filter_map(|item| files::name(&item)).collect(), |one| vec![one])
    }

    pub(super) fn read_script(&self, request: &Request) -> io::Result<Vec<u8>> {
        if let Some(bytes) = self.embedded.get(&request.name()) {
            return Ok(bytes.clone());
        }
        let Origin::Library = request.origin else { return std::fs::read(files::path(&request.file)) };
        let folders = ["LIBPATH", "DEFLIBPATH"].into_iter().flat_map(|variable| self.folders(variable));
        let mut paths = folders.map(|folder| files::path(&folder).join(files::path(&request.file)));
        std::fs::read(paths.find(|path| path.is_file()).ok_or(io::Error::from_raw_os_error(libc::ENOENT))?)
    }

    pub(in crate::front::nial) fn load_script(&self, origin: Origin, argument: &Value) -> Outcome {
        let Some(request) = Request::new(origin, argument) else { return Ok(fault!("?invalid file name")) };
        match self.read_script(&request) {
            Ok(bytes) => self.run_nested(&Source::from_file(&request.name(), &bytes), request.echoed),
            Err(error) => Ok(files::failure(error)),
        }
    }
}

//! Finding the scripts that `loaddefs` and `library` name.

use std::io;

use knarr_runtime::{Outcome, Value, fault, files, system};

use super::Session;
use crate::source::Source;

/// The variables that every workspace starts with, and what each holds.
pub const HOST_VARIABLES: [(&str, &str); 5] = [
    ("Nialroot", "The folder that `$NIALROOT` names, or else `~/QNial7/Nialroot`."),
    ("Libpath", "The folders in which `library` looks first. It starts empty."),
    ("DefLibpath", "The folder in which `library` looks last: `niallib` in `Nialroot`."),
    ("OS_Path_Separator", "The string that separates the parts of a path."),
    ("OS_Home_Directory", "The user's home folder."),
];

pub fn is_host_variable(name: &str) -> bool {
    HOST_VARIABLES.iter().any(|(known, _)| known.eq_ignore_ascii_case(name))
}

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
    pub(super) fn add_host_variables(&self) {
        let parameter = |number| system::parameter(Value::int(number)).unwrap_or_else(|fault| fault);
        let home = parameter(2);
        let root = match std::env::var_os("NIALROOT") {
            Some(root) => root.into_encoded_bytes(),
            None => [&home.text().unwrap_or_default()[..], b"/QNial7/Nialroot"].concat(),
        };
        let library = Value::string([&root[..], b"/niallib"].concat());
        let values = [Value::string(root), Value::null(), library, parameter(1), home];
        for ((name, _), value) in HOST_VARIABLES.iter().zip(values) {
            self.globals.add_variable(&name.to_ascii_uppercase(), value);
        }
    }

    /// The folders that a variable holds: one, or a list.
    fn folders(&self, variable: &str) -> Vec<Vec<u8>> {
        let value =
            self.globals.own(variable).and_then(|name| Some(name.global()?.get())).unwrap_or_default();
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

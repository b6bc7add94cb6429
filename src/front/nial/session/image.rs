//! Workspaces in files, and starting afresh.
//!
//! A file is a signature, a version, one array in the layout of direct-access files, and a CRC-32
//! of all that. The numbers are 32-bit and little-endian. The array holds an entry
//! `[Name, Kind, Content]` for each name, where a definition's content is its text, then the
//! settings for pictures, and then the hash tables.

use std::io::ErrorKind;

use knarr_runtime::files::{self, archive};
use knarr_runtime::picture::{self, RealFormat, Style};
use knarr_runtime::primitives::Role;
use knarr_runtime::{Value, console, fault, numeric, tables};

use super::files::with_extension;
use super::{Session, is_host_variable};
use crate::front::nial::syntax::names::Name;
use crate::source::{Source, Span};

const SIGNATURE: &[u8] = b"Knarr workspace\n";
const VERSION: u32 = 1;
const EXTENSION: &str = ".nws";

/// A definition's kind is one more than its place here. A variable's is zero.
const ROLES: [Role; 3] = [Role::Expression, Role::Operation, Role::Transformer];

fn entry(name: &Name) -> Value {
    let (kind, content) = match name.global() {
        Some(global) => (0, global.get()),
        None => {
            let text = name.body().map(|body| body.excerpt.span().bytes().to_vec());
            (
                1 + ROLES.iter().take_while(|&&role| role != name.role()).count(),
                Value::string(text.unwrap_or_default()),
            )
        }
    };
    Value::list_taking(&mut [Value::phrase(&*name.text), kind.into(), content])
}

fn triple(list: &Value) -> Option<[Value; 3]> {
    (list.tally() == 3).then(|| [0, 1, 2].map(|at| list.item(at)))
}

/// The array in a file's bytes, or what is wrong with them.
fn content(bytes: &[u8]) -> Result<Value, &'static str> {
    if !bytes.starts_with(&SIGNATURE[..SIGNATURE.len().min(bytes.len())]) {
        return Err("is not a Knarr workspace");
    }
    let (checked, sum) = bytes.split_last_chunk().ok_or(DAMAGED)?;
    let (version, array) =
        checked.get(SIGNATURE.len()..).and_then(<[u8]>::split_first_chunk).ok_or(DAMAGED)?;
    match u32::from_le_bytes(*version) {
        _ if crc32fast::hash(checked) != u32::from_le_bytes(*sum) => Err(DAMAGED),
        VERSION => archive::decode(array).ok_or(DAMAGED),
        _ => Err("was saved by a later version of Knarr"),
    }
}

const DAMAGED: &str = "is damaged";

impl Session {
    /// Replaces the file as a whole or not at all.
    pub(in crate::front::nial) fn save(&self, name: Vec<u8>) -> Result<(), Value> {
        let mut names = self.globals.oldest_first();
        // The others describe the machine that saves, not the one that will load.
        names.retain(|name| !is_host_variable(&name.text) || &*name.text == "LIBPATH");
        let Style { diagram, decor, format } = picture::style();
        let settings =
            Value::list_taking(&mut [Value::bool(diagram), Value::bool(decor), Value::string(format.text())]);
        let mut bytes = [SIGNATURE, &VERSION.to_le_bytes()].concat();
        let entries = names.iter().map(|name| entry(name)).collect();
        archive::encode(&Value::list_taking(&mut [entries, settings, tables::snapshot()]), &mut bytes);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        let file = with_extension(name, EXTENSION);
        files::named::replace(files::path(&file), &bytes).map_err(files::failure)?;
        self.announce("saved", &file);
        Ok(())
    }

    /// After a fault, the workspace is as it was.
    pub fn load(&self, name: Vec<u8>) -> Result<(), Value> {
        let file = with_extension(name, EXTENSION);
        let shown = String::from_utf8_lossy(&file);
        let bytes = std::fs::read(files::path(&file)).map_err(|error| match error.kind() {
            ErrorKind::NotFound => fault!("?cannot open nws file"),
            _ => files::failure(error),
        })?;
        let refusal = |problem| Value::fault(format!("?{shown} {problem}").as_str());
        let content = content(&bytes).map_err(refusal)?;
        let before = self.globals.replace(Vec::new());
        self.add_host_variables();
        if self.restore(&shown, content).is_none() {
            self.globals.replace(before);
            return Err(refusal(DAMAGED));
        }
        self.announce("loaded", &file);
        Ok(())
    }

    fn restore(&self, file: &str, content: Value) -> Option<()> {
        let [entries, settings, hash_tables] = triple(&content)?;
        let mut texts = Vec::new();
        // Every name has its role before any text is parsed, so that their order does not matter.
        for entry in entries.iter() {
            let [name, kind, content] = triple(&entry)?;
            let name = String::from_utf8(name.text()?).ok()?;
            match usize::try_from(kind.as_int()?).ok()?.checked_sub(1) {
                None => drop(self.globals.add_variable(&name, content)),
                Some(role) => {
                    let text = Span::whole(&Source::new(file, content.text()?));
                    self.globals.add(&self.globals.new_definition(
                        &name,
                        None,
                        *ROLES.get(role)?,
                        text.clone(),
                    ));
                    texts.push(text);
                }
            }
        }
        // One that `execute` made from the locals around it has no meaning now, and stays without a body.
        texts.into_iter().for_each(|text| drop(self.analyse(text, None, None)));
        let [diagram, decor, format] = triple(&settings)?;
        let format = RealFormat::new(&format.text()?).into();
        let style = Style { diagram: diagram.as_bool()?, decor: decor.as_bool()?, format };
        tables::restore(&hash_tables)?;
        picture::set_style(style);
        Some(())
    }

    fn announce(&self, deed: &str, file: &[u8]) {
        if self.messages.get() {
            console::write(&[deed.as_bytes(), b" ", file, b"\n"].concat());
        }
    }

    pub(in crate::front::nial) fn restart(&self) {
        self.globals.replace(Vec::new());
        self.add_host_variables();
        self.debugger.forget_names();
        self.adjust_probes();
        picture::set_style(Style::default());
        files::ports::close_all();
        numeric::random::restart();
        tables::restore(&Value::null());
    }
}

//! `import`: the definitions of a program in another notation, under Nial names.
//!
//! Each name gets an ordinary definition that calls `_imported`. So it can be seen, traced and saved,
//! and a saved workspace imports the file again when the name is first used.

use std::cell::RefCell;
use std::rc::Rc;

use knarr_runtime::primitives::Role;
use knarr_runtime::{Outcome, Stop, Value, fault, files};

use super::Session;
use super::script::Abandon;
use crate::front::nial::syntax::parser::no_expression;
use crate::front::nial::syntax::scanner::scan;
use crate::front::nial::syntax::token::Class;
use crate::front::{self, Export, Job, Module};
use crate::ir::Function;
use crate::source::{Source, Span};

/// By the name of the file.
pub(super) type Modules = RefCell<foldhash::HashMap<String, Rc<Module>>>;

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

fn role_of(export: &Export) -> Role {
    if export.parameters.is_empty() { Role::Expression } else { Role::Operation }
}

impl Session {
    pub(in crate::front::nial) fn import(&self, file: &Value) -> Outcome {
        let Some(name) = files::name(file) else { return Ok(fault!("?invalid file name")) };
        let name = String::from_utf8_lossy(&name);
        Ok(self.load_module(&name, None)?.map_or_else(
            |fault| fault,
            |module| {
                self.name_exports(&name, &module);
                no_expression()
            },
        ))
    }

    pub(super) fn read_module(&self, file: &str) -> std::io::Result<Vec<u8>> {
        self.embedded.get(file).map_or_else(|| std::fs::read(file), |bytes| Ok(bytes.clone()))
    }

    /// The module, or a fault. An error in the program is reported, and abandons the action.
    pub(super) fn load_module(
        &self,
        file: &str,
        visit: Option<&mut dyn FnMut(Function)>,
    ) -> Result<Result<Rc<Module>, Value>, Box<Stop>> {
        let notation = front::of_file(file.as_ref());
        if std::ptr::eq(notation, &crate::front::nial::NOTATION) {
            return Ok(Err(fault!("?import takes a file in another notation: use loaddefs")));
        }
        let job = match self.read_module(file) {
            Ok(bytes) => {
                Job { files: self.embedded.clone(), ..Job::new(Source::from_file(file, &bytes), &[]) }
            }
            Err(error) => return Ok(Err(files::failure(error))),
        };
        let module = Rc::new((notation.import)(&self.machine, job, visit).map_err(|diagnostic| {
            if !knarr_runtime::limits::interrupted() {
                self.report(&diagnostic);
            }
            Abandon::Action
        })?);
        self.modules.borrow_mut().insert(file.into(), module.clone());
        Ok(Ok(module))
    }

    /// A name that Nial cannot give away gets the file's stem before it, as often as it takes.
    pub(super) fn name_exports(&self, file: &str, module: &Module) {
        let plain = |text: &str| text.replace(|glyph: char| !glyph.is_ascii_alphanumeric(), "_");
        let stem = plain(&std::path::Path::new(file).file_stem().unwrap_or_default().to_string_lossy());
        let stem =
            if stem.starts_with(|glyph: char| glyph.is_ascii_digit()) { format!("_{stem}") } else { stem };
        let mut given: Vec<String> = Vec::new();
        for export in &module.exports {
            let mut name = plain(&export.name).to_ascii_uppercase();
            while given.contains(&name) || !self.can_define(&name, role_of(export)) {
                name = format!("{}_{name}", stem.to_ascii_uppercase());
            }
            let target = format!("[{}, {}]", quoted(file), quoted(&export.name));
            let text = match role_of(export) {
                Role::Expression => format!("{name} IS _imported {target} Null"),
                _ => format!("{name} IS OP Argument {{ _imported {target} Argument }}"),
            };
            if let Err(error) =
                self.analyse(Span::whole(&Source::new("(import)", text.into())), None, None).body
            {
                self.report(&error.diagnostic);
            }
            given.push(name);
        }
    }

    fn can_define(&self, name: &str, role: Role) -> bool {
        let text = scan(Span::whole(&Source::new("(import)", name.into())));
        text.is_ok_and(|text| matches!(text.tokens[..], [ref only] if only.class == Class::Identifier))
            && !self.globals.is_core(name)
            && self.globals.own(name).is_none_or(|known| known.defined().is_some() && known.role() == role)
    }

    pub(in crate::front::nial) fn call_imported(&self, request: Value) -> Outcome {
        let text = |value: Value| String::from_utf8(value.text()?).ok();
        let parts = request.into_pair().ok().and_then(|(target, argument)| {
            let (file, name) = target.into_pair().ok()?;
            Some((text(file)?, text(name)?, argument))
        });
        let Some((file, name, mut argument)) = parts else { return Ok(fault!("?op_parameter")) };
        let known = self.modules.borrow().get(&file).cloned();
        let module = match known.map_or_else(|| self.load_module(&file, None), |module| Ok(Ok(module)))? {
            Ok(module) => module,
            Err(fault) => return Ok(fault),
        };
        let Some(export) = module.exports.iter().find(|export| export.name == name) else {
            return Ok(Value::fault(format!("?{file} does not define {name}").as_str()));
        };
        match export.parameters.len() {
            0 => (export.call)(&mut []),
            1 => (export.call)(&mut [argument]),
            count if count == argument.tally() => {
                (export.call)(&mut (0..count).map(|at| argument.take_item(at)).collect::<Vec<_>>())
            }
            _ => Ok(Value::fault(format!("?{name} takes {}", export.parameters.join(" ")).as_str())),
        }
    }
}

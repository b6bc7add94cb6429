//! Going through a script with no effect on the world, to compile it ahead of time.

use std::collections::BTreeSet;
use std::rc::Rc;

use knarr_runtime::Value;
use knarr_runtime::primitives::Role;

use super::files::Request;
use super::script::{is_remark, paragraphs};
use super::{Analysed, Origin, Session};
use crate::front::nial::lower;
use crate::front::nial::syntax::parser::no_expression;
use crate::front::nial::syntax::tree::{Kind, Node, Tree};
use crate::front::{Embedded, Job, Plan};
use crate::ir::Function;
use crate::source::{Diagnostic, Source, Span};
use crate::vm::Machine;

/// How many times one file is followed: it may load itself, or be loaded to redefine its names.
const MOST_VISITS: usize = 8;

/// Makes the definitions of each action in turn, and gives `visit` the function that a run would call.
///
/// Once a program may have made names at run time, an action with an unknown name is left to the run.
pub fn plan(machine: &Machine, job: Job, visit: &mut dyn FnMut(Function)) -> Plan {
    let session = Session::start(machine, Embedded::new());
    session.is_script.set(true);
    Plan { files: session.plan(&job.source, visit), errors: session.errors.get() }
}

impl Session {
    /// Gives the files that are loaded by literal names.
    pub(super) fn plan(&self, script: &Rc<Source>, visit: &mut dyn FnMut(Function)) -> Embedded {
        let mut planner = Planner {
            session: self,
            visit,
            files: Embedded::new(),
            followed: Vec::new(),
            names_may_appear: false,
            unread: BTreeSet::new(),
        };
        planner.script(script);
        planner.files
    }
}

struct Planner<'a> {
    session: &'a Session,
    visit: &'a mut dyn FnMut(Function),
    files: Embedded,
    followed: Vec<String>,
    names_may_appear: bool,
    unread: BTreeSet<String>,
}

impl Planner<'_> {
    fn script(&mut self, source: &Rc<Source>) {
        let session = self.session;
        for action in paragraphs(source).filter(|action| !is_remark(action)) {
            let work = || {
                self.action(&action);
                Ok(no_expression())
            };
            if session.at_top_level(&action, work).is_err() {
                session.errors.set(session.errors.get() + 1);
                return;
            }
        }
    }

    fn action(&mut self, action: &Span) {
        let Analysed { defined, body } = self.session.analyse(action.clone(), None, Some(Role::Expression));
        // What a definition loads is embedded, but may be loaded at any time or never.
        for body in defined.iter().filter_map(|name| name.body()) {
            self.names_may_appear |= !self.loads(&body.tree).is_empty();
        }
        match body {
            Ok(Some(tree)) => {
                let lowered = || lower::action(self.session, &tree, None, false);
                (self.visit)(self.session.machine.rehearse(lowered()).unwrap_or_else(lowered));
                self.loads(&tree).iter().for_each(|source| self.follow(source));
            }
            Ok(None) => {}
            Err(error) if error.undefined && self.names_may_appear => {}
            Err(error) => self.session.report(&error.diagnostic),
        }
    }

    fn follow(&mut self, source: &Rc<Source>) {
        if self.followed.iter().filter(|&name| *name == source.name).count() < MOST_VISITS {
            self.followed.push(source.name.clone());
            self.script(source);
        }
    }

    /// Embeds and plans the program that a node imports by a literal name, and makes its names.
    fn import(&mut self, node: &Node) -> Option<()> {
        let Kind::Apply { operation, argument } = &node.kind else { return None };
        let (Kind::Primitive(primitive), Kind::Constant(name)) =
            (&operation.bare().kind, &argument.bare().kind)
        else {
            return None;
        };
        let file = String::from_utf8(name.text().filter(|_| primitive.name() == "import")?).ok()?;
        let module = self.session.load_module(&file, Some(self.visit)).ok()?.ok()?;
        self.session.name_exports(&file, &module);
        self.files.extend(module.files.clone());
        self.files.insert(file.clone(), self.session.read_module(&file).ok()?);
        Some(())
    }

    /// Embeds the files that a tree loads by literal names, and notes whatever else may make names.
    fn loads(&mut self, tree: &Tree) -> Vec<Rc<Source>> {
        let (mut sources, mut makers, mut imported) = (Vec::new(), 0, 0);
        let mut pending = vec![tree.clone()];
        while let Some(tree) = pending.pop() {
            tree.walk(&mut |node| {
                let nested = node.kind.scope().into_iter().flat_map(|scope| scope.names.borrow().to_vec());
                pending.extend(nested.filter_map(|name| Some(name.body()?.tree)));
                makers += usize::from(makes_names(node));
                imported += usize::from(self.import(node).is_some());
                let Some(request) = literal_request(node) else { return };
                match self.session.read_script(&request) {
                    Ok(bytes) => {
                        sources.push(Source::from_file(&request.name(), &bytes));
                        self.files.insert(request.name(), bytes);
                    }
                    Err(error) => self.warn_of_unread(&request, &error, node.excerpt.span()),
                }
            });
        }
        self.names_may_appear |= makers > sources.len() + imported;
        sources
    }

    fn warn_of_unread(&mut self, request: &Request, error: &std::io::Error, span: Span) {
        if self.unread.insert(request.name()) {
            let message = format!("cannot read `{}`: {}", request.name(), error.kind());
            let mut warning = Diagnostic::warning(message, Some(span));
            warning.notes.push("it is not built in, so the program will look for it when it runs".into());
            warning.report();
        }
    }
}

fn makes_names(node: &Node) -> bool {
    const MAKERS: &[&str] = &[
        "execute", "eval", "parse", "assign", "acreate", "apply", "read", "loaddefs", "library", "load",
        "restart", "import",
    ];
    matches!(node.kind, Kind::Primitive(primitive) if MAKERS.contains(&primitive.name()))
}

fn literal_request(node: &Node) -> Option<Request> {
    let Kind::Apply { operation, argument } = &node.kind else { return None };
    let origin = match operation.bare().kind {
        Kind::Primitive(primitive) if primitive.name() == "loaddefs" => Origin::Path,
        Kind::Primitive(primitive) if primitive.name() == "library" => Origin::Library,
        _ => return None,
    };
    let name: &Value = match &argument.bare().kind {
        Kind::Constant(name) => name,
        Kind::List(items) if let Kind::Constant(name) = &items.first()?.bare().kind => name,
        _ => return None,
    };
    Request::new(origin, name)
}

//! What names mean, and where they can be seen.

use std::rc::Rc;

use super::scanner::RESERVED;
use super::tree::{Operator, Role, Specification, Type, Variable};
use super::{Checked, fault, fault_with_help};
use crate::source::{Diagnostic, Span, nearest};

#[derive(Clone)]
pub enum Meaning {
    Variable(Rc<Variable>),
    Operator(Rc<Operator>),
}

impl Meaning {
    fn variable(&self) -> &Rc<Variable> {
        match self {
            Self::Variable(variable) => variable,
            Self::Operator(operator) => &operator.result,
        }
    }
}

/// The global names, which last from one entry at the prompt to the next.
#[derive(Default)]
pub struct Names {
    meanings: foldhash::HashMap<Rc<str>, Meaning>,
    variables_made: usize,
}

impl Names {
    /// Forgets what was declared in a span's source, from its start on.
    pub fn forget_from(&mut self, place: &Span) {
        self.meanings.retain(|_, meaning| {
            let declared = &meaning.variable().span;
            !Rc::ptr_eq(&declared.source, &place.source) || declared.start < place.start
        });
    }

    /// In the order of their declarations.
    pub fn all(&self) -> Vec<Meaning> {
        let mut all: Vec<Meaning> = self.meanings.values().cloned().collect();
        all.sort_unstable_by_key(|meaning| meaning.variable().id);
        all
    }

    /// Every word that can be typed.
    pub fn vocabulary(&self) -> Vec<String> {
        self.meanings.keys().map(|name| &**name).chain(RESERVED).map(String::from).collect()
    }
}

pub struct Scope<'a> {
    globals: &'a mut Names,
    /// For each name, the variables that have it, innermost last.
    locals: foldhash::HashMap<Rc<str>, Vec<Rc<Variable>>>,
    /// Within an operator, the global variables that it has read.
    pub read_by_operator: Option<Vec<Rc<Variable>>>,
}

impl<'a> Scope<'a> {
    pub fn new(globals: &'a mut Names) -> Self {
        Self { globals, locals: Default::default(), read_by_operator: None }
    }

    pub fn in_operator(&self) -> bool {
        self.read_by_operator.is_some()
    }

    pub fn declare(
        &mut self,
        name: &str,
        span: Span,
        role: Role,
        spec: Rc<Specification>,
    ) -> Checked<Rc<Variable>> {
        let global = self.globals.meanings.get(name).map(Meaning::variable);
        let earlier = match role {
            Role::Global | Role::Result => global,
            Role::Local | Role::Parameter => self.local(name),
            Role::Control => None,
        };
        if let Some(earlier) = earlier {
            let related = Rc::ptr_eq(&earlier.span.source, &span.source)
                .then(|| (earlier.span.clone(), "first declared here".into()));
            let twice = Diagnostic::new(format!("`{name}` is already declared"), Some(span));
            return Err(Box::new(Diagnostic { related, ..twice }));
        }
        self.globals.variables_made += 1;
        let variable =
            Rc::new(Variable { id: self.globals.variables_made, name: name.into(), span, role, spec });
        if role == Role::Global {
            self.globals.meanings.insert(variable.name.clone(), Meaning::Variable(variable.clone()));
        } else {
            self.show(&variable);
        }
        Ok(variable)
    }

    /// Makes a local the innermost of its name.
    pub fn show(&mut self, local: &Rc<Variable>) {
        self.locals.entry(local.name.clone()).or_default().push(local.clone());
    }

    /// Undoes [`Scope::show`].
    pub fn hide(&mut self, local: &Variable) {
        self.locals.get_mut(&local.name).and_then(Vec::pop);
    }

    pub fn hide_all(&mut self) {
        self.locals.clear();
    }

    pub fn define(&mut self, operator: &Rc<Operator>) {
        self.globals.meanings.insert(operator.result.name.clone(), Meaning::Operator(operator.clone()));
    }

    fn local(&self, name: &str) -> Option<&Rc<Variable>> {
        self.locals.get(name)?.last()
    }

    fn is_hidden(&self, global: &Meaning) -> bool {
        let is_actual_primitive =
            |spec: &Specification| !spec.abstraction.any() && !spec.ty.is_like(Type::Diag(0));
        self.in_operator() && matches!(global, Meaning::Variable(it) if !is_actual_primitive(&it.spec))
    }

    pub fn sees(&self, name: &str) -> bool {
        self.local(name).is_some() || self.globals.meanings.get(name).is_some_and(|it| !self.is_hidden(it))
    }

    pub fn look_up(&mut self, name: &str, span: &Span) -> Checked<Meaning> {
        if let Some(local) = self.local(name) {
            return Ok(Meaning::Variable(local.clone()));
        }
        let Some(meaning) = self.globals.meanings.get(name) else { return self.unknown(name, span) };
        if self.is_hidden(meaning) {
            let message = format!("an operator cannot see `{name}`, which is not an actual int, vert or col");
            return fault_with_help(message, span, "pass it as an argument");
        }
        if let (Meaning::Variable(variable), Some(read)) = (meaning, &mut self.read_by_operator)
            && !read.iter().any(|known| known.id == variable.id)
        {
            read.push(variable.clone());
        }
        Ok(meaning.clone())
    }

    pub fn unknown<T>(&self, name: &str, span: &Span) -> Checked<T> {
        let message = format!("`{name}` is not declared");
        if name == "else" {
            return fault_with_help(message, span, "there is no `else`: write `elseif true`");
        }
        let mut known = self.globals.vocabulary();
        known.extend(self.locals.values().flatten().map(|local| local.name.to_string()));
        known.sort_unstable();
        match nearest(name, known).filter(|near| near != name) {
            Some(near) => fault_with_help(message, span, format!("did you mean `{near}`?")),
            None => fault(message, span),
        }
    }
}

//! Where variables are kept: declaring them, reading them and storing in them.

use std::rc::Rc;

use crate::front::arca::cayley::Sort;
use knarr_runtime::{Value, fault};

use super::Lowering;
use super::colours::Col;
use super::integers::{Int, Numbers};
use super::values::Val;
use super::vectors::{Vert, short};
use super::words::Word::{self, Changing, Fixed, Known, Truth};
use crate::front::arca::primitives::algebra::{INITIAL, ZERO_POINTS};
use crate::front::arca::primitives::formulae::{DECLARE, DECLARE_VERTICES, EDIT, FAMILY, SETTLED, START};
use crate::front::arca::syntax::tree::{Expr, Role, Type, Variable};
use crate::ir::{Global, Place};

/// A word of a variable. Only a constant or a global can be used by another function.
#[derive(Clone)]
pub enum Slot {
    Word(Word),
    Global { global: Rc<Global>, changes: bool },
}

#[derive(Clone)]
pub enum Weight {
    Any,
    Value(Slot),
    Term(Slot),
}

pub enum Home {
    Int {
        modulus: Slot,
        value: Slot,
    },
    Short {
        modulus: Slot,
        values: Vec<Slot>,
    },
    Long {
        list: Slot,
        dimension: Slot,
    },
    Col {
        images: Slot,
        sources: Slot,
        degree: Slot,
    },
    /// What is never assigned.
    Bound(Val),
    /// An abstract variable. In a formal body, it may have a list of assignments to its
    /// components, which become one formula when it is next read.
    Term {
        term: Slot,
        weight: Weight,
        edits: Option<Slot>,
    },
    Diagram(Diagram),
}

/// An explicit diagram.
pub struct Diagram {
    pub size: Slot,
    pub dimension: Weight,
    pub vertices: Slot,
    /// Whether the vertices may be a family of terms, not points.
    pub has_terms: bool,
    pub colours: Vec<Home>,
}

impl Slot {
    fn known(&self) -> Option<i64> {
        if let Self::Word(word) = self { word.known() } else { None }
    }
}

impl Weight {
    pub fn known(&self) -> Option<i64> {
        if let Self::Value(slot) = self { slot.known() } else { None }
    }
}

impl Home {
    pub fn diagram(&self) -> &Diagram {
        let Self::Diagram(diagram) = self else { unreachable!("types have been checked") };
        diagram
    }

    pub fn known_weight(&self) -> Option<i64> {
        match self {
            Self::Int { modulus: weight, .. }
            | Self::Long { dimension: weight, .. }
            | Self::Col { degree: weight, .. }
            | Self::Diagram(Diagram { size: weight, .. }) => weight.known(),
            Self::Short { values, .. } => Some(values.len() as i64),
            Self::Bound(value) => value.known_weight(),
            Self::Term { weight, .. } => weight.known(),
        }
    }

    pub fn known_dimension(&self) -> Option<i64> {
        if let Self::Diagram(diagram) = self { diagram.dimension.known() } else { None }
    }
}

impl Lowering<'_> {
    pub(super) fn home(&self, variable: &Variable) -> Rc<Home> {
        self.homes.get(&variable.id).unwrap_or_else(|| &self.program.homes[&variable.id]).clone()
    }

    pub(super) fn get(&mut self, slot: &Slot) -> Word {
        match slot {
            Slot::Word(word) => *word,
            Slot::Global { global, changes: true } => Changing(self.code.global(global).into()),
            Slot::Global { global, changes: false } => Fixed(self.code.global(global).into()),
        }
    }

    pub(super) fn place_of(&mut self, slot: &Slot) -> Place {
        let word = self.get(slot);
        self.operand(word).place().expect("what is assigned is no constant")
    }

    pub(super) fn put(&mut self, slot: &Slot, word: Word) {
        let place = self.place_of(slot);
        self.set(place, word);
    }

    /// A slot that starts with a word.
    pub(super) fn slot(&mut self, owner: &Variable, word: Word, changes: bool) -> Slot {
        match (owner.role, word) {
            (_, Known(_)) if !changes => Slot::Word(word),
            (Role::Global, _) => {
                let slot = Slot::Global { global: Global::new(&owner.name, fault!("?unset")), changes };
                self.put(&slot, word);
                slot
            }
            _ if changes => {
                let register = self.register_with(word);
                self.code.name(register, &owner.name);
                Slot::Word(Changing(register.into()))
            }
            _ => Slot::Word(self.snapshot(word)),
        }
    }

    pub(super) fn weight(&mut self, owner: &Variable, expr: &Option<Expr>) -> Weight {
        match expr {
            None => Weight::Any,
            Some(expr) if self.is_abstract(expr) => {
                let term = self.term(expr);
                Weight::Term(self.slot(owner, term, false))
            }
            Some(expr) => {
                let weight = self.natural_value(expr);
                Weight::Value(self.slot(owner, weight, false))
            }
        }
    }

    pub(super) fn weight_word(&mut self, weight: &Weight) -> Option<Word> {
        if let Weight::Value(slot) = weight { Some(self.get(slot)) } else { None }
    }

    /// Falsehood stands for any weight.
    pub(super) fn weight_term(&mut self, weight: &Weight) -> Word {
        match weight {
            Weight::Any => Truth(false),
            Weight::Term(slot) => self.get(slot),
            Weight::Value(slot) => {
                let weight = self.get(slot);
                self.int_list(Int::plain(weight))
            }
        }
    }

    pub(super) fn declare(&mut self, variable: &Variable) {
        let (spec, abstraction) = (&variable.spec, self.abstraction_of(variable));
        let home = match (spec.ty, &spec.weight) {
            (Type::Diag(_), Some(size)) if !spec.implicit => Home::Diagram(self.new_diagram(variable, size)),
            _ => {
                let weight = self.weight(variable, &spec.weight);
                self.new_variable(variable, &variable.name, spec.ty, weight, abstraction.any())
            }
        };
        let homes = if variable.role == Role::Global { &mut self.program.homes } else { &mut self.homes };
        homes.insert(variable.id, Rc::new(home));
    }

    /// The arguments with which the sheet makes a variable.
    fn declaration(&mut self, name: &str, sort: Sort, weights: [&Weight; 2]) -> Vec<Word> {
        let [weight, dimension] = weights.map(|weight| self.weight_term(weight));
        vec![self.sheet(), self.share(Rc::new(name.to_owned())), self.share(Rc::new(sort)), weight, dimension]
    }

    /// The term that a variable of a formal body starts as.
    fn first_term(&mut self, sort: Sort, weight: &Weight) -> Word {
        let arguments = [self.sheet(), self.share(Rc::new(sort)), self.weight_term(weight)];
        self.call(&START, &arguments)
    }

    fn new_variable(
        &mut self,
        owner: &Variable,
        name: &str,
        ty: Type,
        weight: Weight,
        is_abstract: bool,
    ) -> Home {
        match weight {
            Weight::Value(weight) if !is_abstract => self.new_actual(owner, ty, weight),
            _ if owner.role == Role::Global => {
                let is_implicit = matches!(ty, Type::Diag(_));
                let dimension =
                    if is_implicit { self.weight(owner, &owner.spec.dimension) } else { Weight::Any };
                let arguments = self.declaration(name, ty.sort(), [&weight, &dimension]);
                let node = self.call(&DECLARE, &arguments);
                Home::Term { term: self.slot(owner, node, false), weight, edits: None }
            }
            _ => {
                let (term, none) = (self.first_term(ty.sort(), &weight), self.constant(Value::null()));
                let edits = (ty != Type::Int).then(|| self.slot(owner, none, true));
                Home::Term { term: self.slot(owner, term, true), weight, edits }
            }
        }
    }

    fn new_actual(&mut self, owner: &Variable, ty: Type, weight: Slot) -> Home {
        let word = self.get(&weight);
        if ty == Type::Int {
            let zero = self.coerce(Int::plain(Known(0)), word);
            return Home::Int { modulus: weight, value: self.slot(owner, zero.value, true) };
        }
        if let (Type::Vert, Some(dimension)) = (ty, short(Some(word))) {
            let values = (0..dimension).map(|_| self.slot(owner, Known(0), true)).collect();
            return Home::Short { modulus: self.slot(owner, Known(0), true), values };
        }
        let sort = self.share(Rc::new(ty.sort()));
        let initial = self.call(&INITIAL, &[sort, word]);
        let list = self.slot(owner, initial, true);
        if ty == Type::Vert {
            return Home::Long { list, dimension: weight };
        }
        let sources = self.no_sources();
        Home::Col { images: list, sources: self.slot(owner, sources, true), degree: weight }
    }

    fn new_diagram(&mut self, variable: &Variable, size: &Expr) -> Diagram {
        let (abstraction, count) = (self.abstraction_of(variable), self.size(size));
        let (size, dimension) =
            (self.slot(variable, count, false), self.weight(variable, &variable.spec.dimension));
        let vertices = match self.weight_word(&dimension) {
            Some(dimension) if !abstraction.main => self.call(&ZERO_POINTS, &[count, dimension]),
            _ if variable.role == Role::Global => {
                let mut arguments =
                    self.declaration(&variable.name, Sort::Vector, [&dimension, &Weight::Any]);
                arguments.push(count);
                self.call(&DECLARE_VERTICES, &arguments)
            }
            _ => {
                let zero = self.first_term(Sort::Vector, &dimension);
                self.call(&FAMILY, &[count, zero])
            }
        };
        let vertices = self.slot(variable, vertices, true);
        let colour = |letter| {
            let name = format!("{letter}_{}", variable.name);
            self.new_variable(variable, &name, Type::Col, Weight::Value(size.clone()), abstraction.colours)
        };
        let colours = variable.spec.letters.chars().map(colour).collect();
        Diagram { size, dimension, vertices, has_terms: abstraction.main, colours }
    }

    /// A copy of an actual primitive global, with the value that it has now.
    pub(super) fn copy_of(&mut self, variable: &Variable) -> Home {
        let home = self.home(variable);
        let mut copy = |slot: &Slot| {
            let word = self.get(slot);
            self.slot(variable, word, false)
        };
        match &*home {
            Home::Int { modulus, value } => Home::Int { modulus: modulus.clone(), value: copy(value) },
            Home::Short { modulus, values } => {
                Home::Short { modulus: copy(modulus), values: values.iter().map(copy).collect() }
            }
            Home::Long { list, dimension } => Home::Long { list: copy(list), dimension: dimension.clone() },
            Home::Col { images, sources, degree } => {
                Home::Col { images: copy(images), sources: sources.clone(), degree: degree.clone() }
            }
            _ => unreachable!("an operator sees no other globals"),
        }
    }

    pub(super) fn read(&mut self, home: &Home, ty: Type) -> Val {
        match home {
            Home::Int { modulus, value } => {
                Val::Int(Int { modulus: self.get(modulus), value: self.get(value) })
            }
            Home::Short { modulus, values } => {
                let values = values.iter().map(|value| self.get(value)).collect();
                Val::Vert(Vert::Short(Numbers { modulus: self.get(modulus), values }))
            }
            Home::Long { list, dimension } => {
                Val::Vert(Vert::Long { list: self.get(list), dimension: Some(self.get(dimension)) })
            }
            Home::Col { images, degree, .. } => {
                Val::Col(Col { images: self.get(images), degree: Some(self.get(degree)) })
            }
            Home::Bound(value) => value.clone(),
            Home::Term { weight, .. } => {
                let (term, weight) = (self.term_in(home, ty), self.weight_word(weight));
                self.evaluated(term, ty, weight)
            }
            Home::Diagram(_) => unreachable!("an explicit diagram is read by its parts"),
        }
    }

    pub(super) fn term_in(&mut self, home: &Home, ty: Type) -> Word {
        match home {
            Home::Term { term, edits: None, .. } => self.get(term),
            Home::Term { term, edits: Some(edits), .. } => {
                let arguments =
                    [self.sheet(), self.share(Rc::new(ty.sort())), self.get(term), self.get(edits)];
                let edited = self.call(&EDIT, &arguments);
                self.store_term(home, edited);
                self.get(term)
            }
            Home::Diagram(diagram) => {
                let mut vertices = self.get(&diagram.vertices);
                if diagram.has_terms {
                    vertices = self.call(&SETTLED, &[vertices]);
                }
                self.assemble(vertices, diagram.colours.iter())
            }
            _ => {
                let value = self.read(home, ty);
                self.boxed(&value)
            }
        }
    }

    /// The term for an explicit diagram with some of its colours.
    pub(super) fn parts(&mut self, diagram: &Diagram, kept: &[usize]) -> Word {
        let vertices = self.get(&diagram.vertices);
        self.assemble(vertices, kept.iter().map(|&position| &diagram.colours[position]))
    }

    fn assemble<'h>(&mut self, vertices: Word, colours: impl Iterator<Item = &'h Home>) -> Word {
        let parts: Vec<Word> =
            [vertices].into_iter().chain(colours.map(|it| self.term_in(it, Type::Col))).collect();
        self.list(&parts)
    }

    /// Gives a variable of a formal body a term that has its weight.
    pub(super) fn store_term(&mut self, home: &Home, new: Word) {
        let Home::Term { term, edits, .. } = home else {
            unreachable!("only an abstract variable holds a term")
        };
        self.put(term, new);
        if let Some(edits) = edits {
            let none = self.constant(Value::null());
            self.put(edits, none);
        }
    }

    /// Gives an actual variable a value, which is first coerced to its weight.
    pub(super) fn store(&mut self, home: &Home, ty: Type, value: Val) {
        let weight = self.read(home, ty).weight().expect("an actual variable has a weight");
        match (home, self.fit(value, weight)) {
            (Home::Int { value, .. }, Val::Int(int)) => self.put(value, int.value),
            (Home::Long { list, .. }, value) => {
                let new = self.boxed(&value);
                self.put(list, new);
            }
            (Home::Short { modulus, values }, Val::Vert(Vert::Short(new))) => {
                // The new components may be the old ones in another order.
                let words = self.each(&[&[new.modulus], &new.values[..]].concat(), Self::snapshot);
                [modulus].into_iter().chain(values).zip(words).for_each(|(slot, word)| self.put(slot, word));
            }
            (Home::Col { images, sources, .. }, Val::Col(colour)) => {
                self.put(images, colour.images);
                let none = self.no_sources();
                self.put(sources, none);
            }
            _ => unreachable!("types have been checked"),
        }
    }
}

//! Notes for `knarr explain`: what was inferred, what was fused, and what fell back and why.

use knarr_runtime::index::Form;
use knarr_runtime::primitives::Native;
use knarr_runtime::value::Class;
use knarr_runtime::{Primitive, Storage, Tag};

use super::Specialiser;
use super::kernel::Kernel;
use super::val::Val;
use crate::ir::{Declared, Instr, Operand, Place};
use crate::lir::{Ty, Width};
use crate::source::Span;
use crate::vm::{ArrayType, Kind, Type, meter, primitive_at};

pub const FALLS_BACK: &str = "falls back to the runtime library";

pub struct Note {
    pub span: Span,
    pub text: String,
}

fn atom_name(tag: Tag) -> &'static str {
    [
        "Boolean",
        "integer",
        "real",
        "character",
        "phrase",
        "fault",
        "array",
        "big integer",
        "rational",
        "operation",
        "variable",
    ][tag as usize]
}

fn items_name(storage: Storage) -> &'static str {
    ["Booleans", "small integers", "integers", "reals", "characters", "characters", "nested or mixed items"]
        [storage as usize]
}

fn describe_array(array: ArrayType, storages: &[Storage]) -> String {
    let form = array.valence.map_or("array", |valence| if valence == 1 { "list" } else { "table" });
    let length = array.length.map(|length| format!("{length} ")).unwrap_or_default();
    match storages.iter().map(|&storage| items_name(storage)).collect::<Vec<_>>().join(" or of ") {
        _ if array.length == Some(0) => "empty list".into(),
        items if items.is_empty() => form.into(),
        items => format!("{form} of {length}{items}"),
    }
}

fn describe_class(class: Class) -> String {
    let array = || {
        describe_array(
            ArrayType { valence: class.valence(), ..ArrayType::default() },
            &class.storages().collect::<Vec<_>>(),
        )
    };
    let seen = Tag::ALL.into_iter().filter(|&tag| class.tags() >> tag as u16 & 1 == 1);
    let names: Vec<String> =
        seen.map(|tag| if tag == Tag::Array { array() } else { atom_name(tag).into() }).collect();
    if names.is_empty() { "value of unknown type".into() } else { names.join(" or ") }
}

/// A type in words. What is only likely is taken from `seen`, or else from the type's guess.
fn describe(ty: &Type, seen: Class) -> String {
    let likely = if seen == Class::NOTHING { ty.guess().outer } else { seen };
    match ty {
        Type::Atom(kind, _) => atom_name(kind.tag()).into(),
        Type::Number => "integer or real".into(),
        Type::Tuple(items) => {
            let storage =
                ty.as_array().and_then(|array| array.storage).filter(|&storage| storage != Storage::Boxed);
            let each: Vec<String> = items.iter().map(|item| describe(item, Class::NOTHING)).collect();
            let inside = storage
                .map_or_else(|| format!("items ({})", each.join("; ")), |storage| items_name(storage).into());
            format!("list of {} {inside}, held unboxed", items.len())
        }
        Type::Array(array) => describe_array(
            *array,
            &array.storage.map_or_else(|| likely.storages().collect(), |storage| vec![storage]),
        ),
        Type::Any(tags, _) if tags.low == tags.high => atom_name(Tag::ALL[tags.low as usize]).into(),
        Type::Any(..) => describe_class(likely),
    }
}

impl Specialiser<'_> {
    fn report_at(&mut self, pc: usize, text: String) {
        let span = self.function.spans[pc.min(self.function.spans.len() - 1)].clone();
        self.findings.notes.push(Note { span, text });
    }

    pub(super) fn report(&mut self, text: impl FnOnce() -> String) {
        if self.setting.explains {
            self.report_at(self.pc, text());
        }
    }

    pub(super) fn report_assignment(&mut self, place: Place, value: &Val) {
        if !self.setting.explains || self.function.declaration(place) == Some(Declared::Varying) {
            return;
        }
        let name = match place {
            Place::Reg(register) | Place::Cell(register) => self.function.registers[register.index()].clone(),
            Place::Global(global) => Some(self.function.globals[global as usize].name.clone()),
        };
        let ty = value.ty(&self.lir);
        let is_placeholder = matches!(ty, Type::Any(tags, _) if tags.low == tags.high && Kind::of(Tag::ALL[tags.low as usize]).is_none());
        if let (Some(name), false) = (name, is_placeholder) {
            let never_built = if let Val::Lazy(_) = value { ", worked out where it is used" } else { "" };
            self.report_at(self.pc, format!("{name}: {}{never_built}", describe(&ty, self.seen(place))));
        }
    }

    fn describe_operands(&mut self, operands: &[Operand]) -> String {
        let describe = |&operand: &Operand| {
            let seen = operand.place().map_or(Class::NOTHING, |place| self.seen(place));
            describe(&self.peek(operand).ty(&self.lir), seen).replace(", held unboxed", "")
        };
        operands.iter().map(describe).collect::<Vec<_>>().join(", and ")
    }

    fn report_library(&mut self, name: &str, has_native_form: bool, operands: &[Operand]) {
        self.findings.is_vague = true;
        if !self.setting.explains {
            return;
        }
        let reason = match self.keeps_deopting() {
            _ if !has_native_form => "it has no form in machine code".into(),
            true => "it kept overflowing, giving faults or meeting unlike shapes".into(),
            false => format!("it is given {}", self.describe_operands(operands)),
        };
        self.report_at(self.pc, format!("`{name}` {FALLS_BACK}: {reason}"));
        self.meter(meter::mark_of(&self.function.spans[self.pc]));
    }

    /// Tells the meter what the library is about to work for, or with zero that it is done.
    pub(super) fn meter(&mut self, mark: usize) {
        if std::mem::replace(&mut self.is_metered, mark != 0) || mark != 0 {
            let [address, mark] =
                [meter::WORKING_FOR.as_ptr().addr(), mark].map(|it| self.lir.word(it as i64));
            self.lir.store(Width::Whole(Ty::Word), address, 0, mark);
        }
    }

    pub(super) fn report_fallback(&mut self, primitive: &Primitive, operands: &[Operand]) {
        self.report_library(
            primitive.name(),
            primitive.native.is_some_and(|it| !matches!(it, Native::Array(_))),
            operands,
        );
    }

    pub(super) fn report_indexing(&mut self, form: Form, array: Operand, address: &[Operand]) {
        self.report_library(
            form.sign(),
            matches!(form, Form::At | Form::Path),
            &[&[array], address].concat(),
        );
    }

    fn step_name(&self, pc: usize) -> &'static str {
        if let Instr::Select { .. } = self.function.code[pc] {
            "|"
        } else {
            primitive_at(self.function, pc).name()
        }
    }

    pub(super) fn report_unfused(&mut self, pc: usize) {
        if self.setting.explains {
            let name = self.step_name(pc);
            self.report_at(pc, format!("`{name}` runs in the runtime library, whose vectors are wider: fusing it would gain nothing"));
        }
    }

    pub(super) fn report_fused(&mut self, sites: &[usize], kernel: &Kernel) {
        if let (true, Some(&last)) = (self.setting.explains, sites.last()) {
            let steps: Vec<&str> = sites.iter().map(|&pc| self.step_name(pc)).collect();
            let vectors = if kernel.uses_vectors { ", vectorised" } else { "" };
            let ending = if kernel.stops_early {
                "stopping at the first item that decides"
            } else {
                "on threads if it is long"
            };
            self.report_at(last, format!("fused into one loop{vectors}, {ending}: {}", steps.join(" ")));
        }
    }
}

//! Compiling a whole program before it runs.
//!
//! Types are inferred from action to action. An executable may be unable to compile again when a guess
//! fails, so each entry that guesses is also compiled with more caution, and last with no guesses.

use std::rc::Rc;

use knarr_runtime::Storage;

use crate::codegen::{Error, ObjectFile};
use crate::embed::c;
use crate::executable::{ENTRY, FORMAT, Image, JIT, Program, Stored, fingerprint};
use crate::ir::{Function, Reg};
use crate::optimise::pipeline::optimise;
use crate::optimise::specialise::{Caution, Setting};
use crate::vm::{ArrayType, Cause, Entry, Kind, Link, Range, Request, Timings, Type};

/// How many versions of one entry are made for particular types.
const TYPED_VERSIONS: usize = 4;

/// The most combinations of argument types for which an entry of a library is compiled.
const LIKELY_COMBINATIONS: usize = 32;

/// Every combination of as many of the commonest types as the limit allows.
fn likely_arguments(count: usize) -> Vec<Vec<Type>> {
    let list = |storage| Type::Array(ArrayType::list(Some(storage)));
    let common = [list(Storage::Real), Type::atom(Kind::Real), Type::atom(Kind::Int), list(Storage::Int)];
    let fits = |kinds: &usize| kinds.checked_pow(count as u32).is_some_and(|all| all <= LIKELY_COMBINATIONS);
    let kinds = &common[..(1..=common.len()).rfind(fits).unwrap_or(1)];
    (0..count).fold(vec![Vec::new()], |shorter, _| {
        shorter
            .iter()
            .flat_map(|types| kinds.iter().map(|ty| [&types[..], std::slice::from_ref(ty)].concat()))
            .collect()
    })
}

/// For a function that is too long to compile whole: its loops, and the functions that it calls.
fn within_too_long(request: &Request) -> Vec<(Request, Caution)> {
    let entry = |function: Rc<Function>, entry: Entry| {
        let declared = |input: Reg| function.declaration(input.into()).map_or_else(Type::any, |it| it.ty());
        let types = entry.inputs(&function).into_iter().map(declared).collect();
        (Request { function, entry, types, slot: None }, Caution::Bold)
    };
    let function = &request.function;
    let loops = function.loops().into_iter().map(|body| entry(function.clone(), Entry::Osr(*body.start())));
    let callees = function.callees.iter().map(|callee| entry(callee.function().expanded(), Entry::Start));
    if request.entry == Entry::Start { loops.chain(callees).collect() } else { Vec::new() }
}

pub struct Ahead {
    object: ObjectFile,
    setting: Setting,
    units: Vec<Stored>,
    /// The entries that have been compiled, by their function's fingerprint.
    done: foldhash::HashMap<u128, Vec<(Request, Caution)>>,
}

impl Ahead {
    pub fn new(target: &str, has_jit: bool) -> Result<Self, Error> {
        let mut setting = Setting::default();
        (setting.ahead_of_time, setting.is_final) = (true, !has_jit);
        Ok(Self {
            object: ObjectFile::new(target)?,
            setting,
            units: Vec::new(),
            done: foldhash::HashMap::default(),
        })
    }

    pub fn is_for_this_machine(&self) -> bool {
        self.object.is_for_this_machine()
    }

    /// Compiles an action, and all that it may call as things are now defined.
    pub fn add_action(&mut self, action: Function) -> Result<(), Error> {
        let action = Rc::new(action).expanded();
        let types = vec![Type::any(); action.parameters];
        let first = Request { function: action.clone(), entry: Entry::Start, types, slot: None };
        // An executable takes the first entry that admits its arguments, so the most general comes last.
        let likely =
            if action.takes_unknown_arrays { likely_arguments(action.parameters) } else { Vec::new() };
        let entries =
            likely.into_iter().map(|types| Request { types, ..first.clone() }).chain([first.clone()]);
        let mut pending: std::collections::VecDeque<_> =
            entries.map(|entry| (entry, Caution::Bold)).collect();
        // Only the action itself says what the globals are once it has run.
        let mut globals_after = None;
        while let Some((request, caution)) = pending.pop_front() {
            // An action with no parameters starts only once, so it never comes to need a more cautious start.
            let is_second_start = |(next, _): &(Request, Caution)| {
                next.entry == Entry::Start && action.parameters == 0 && Rc::ptr_eq(&next.function, &action)
            };
            pending.extend(self.add(&request, caution)?.into_iter().filter(|next| !is_second_start(next)));
            globals_after.get_or_insert_with(|| self.setting.assigned.clone());
        }
        self.setting.assigned.extend(globals_after.into_iter().flatten());
        Ok(())
    }

    /// Compiles one entry unless that has been done, and gives those that it calls for.
    fn add(&mut self, request: &Request, caution: Caution) -> Result<Vec<(Request, Caution)>, Error> {
        let (function, print) = (&request.function, fingerprint(&request.function));
        let done = self.done.entry(print).or_default();
        let alike = |(other, level): &&(Request, Caution)| {
            Rc::ptr_eq(&other.function, function) && other.entry == request.entry && *level == caution
        };
        let is_done = done.iter().filter(alike).any(|(other, _)| other.types == request.types);
        let is_unlimited = request.entry == Entry::Direct
            || (request.entry == Entry::Start && function.takes_unknown_arrays);
        if is_done || (!is_unlimited && done.iter().filter(alike).count() >= TYPED_VERSIONS) {
            return Ok(Vec::new());
        }
        done.push((request.clone(), caution));
        self.setting.caution = caution;
        let Some(specialised) = optimise(request, &mut self.setting, &Timings::default()) else {
            return Ok(within_too_long(request));
        };
        let (unit, findings) = (specialised.unit, specialised.findings);
        self.object.add(
            &format!("knarr.{}", function.name.replace(|c: char| !c.is_ascii_alphanumeric(), "_")),
            &specialised.codes,
            unit.links.len(),
        )?;

        let wanted = findings
            .wanted
            .into_iter()
            .filter(|wanted| caution == Caution::Bold || wanted.entry == Entry::Start);
        let mut next: Vec<_> = wanted.map(|wanted| (wanted, Caution::Bold)).collect();
        for link in &unit.links {
            if let Link::Direct(callee, types) = link {
                let callee = function.callees[*callee as usize].function();
                callee.tier().slot(types);
                next.push((
                    Request {
                        function: callee.expanded(),
                        entry: Entry::Direct,
                        types: types.clone(),
                        slot: None,
                    },
                    Caution::Bold,
                ));
            }
        }
        let guesses = unit.exits.iter().any(|exit| matches!(exit.cause, Cause::Guess(_)));
        let loose: Vec<Type> = match request.entry {
            Entry::Direct => request.types.clone(),
            _ => request.types.iter().map(|ty| Type::Any(Range::TAGS, ty.guess())).collect(),
        };
        if caution < Caution::Full && (guesses || loose != request.types) {
            let level = if findings.guessed_blindly && caution == Caution::Bold {
                Caution::Wary
            } else {
                Caution::Full
            };
            let types = if level == Caution::Full { loose } else { request.types.clone() };
            next.push((Request { types, ..request.clone() }, level));
        }
        let is_precise = caution == Caution::Bold && !findings.is_vague;
        self.units.push(Stored { fingerprint: print, caution: caution as u8, is_precise, unit });
        Ok(next)
    }

    /// The bytes of the object file. With a prefix it defines a library's functions, and otherwise `main`.
    pub fn finish(self, program: Program, prefix: Option<&str>) -> Result<Vec<u8>, Error> {
        let entries = match prefix {
            Some(prefix) => c::FUNCTIONS
                .iter()
                .map(|name| [format!("{prefix}_{name}"), format!("knarr_c_{name}")])
                .collect(),
            None => vec![["main".into(), ENTRY.into()]],
        };
        let jit = (!self.setting.is_final).then_some(JIT);
        self.object.finish(&entries, jit, Image { format: FORMAT, program, units: Some(self.units) }.encode())
    }
}

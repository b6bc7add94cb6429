//! Infers types and emits typed code, in one walk over a function.
//!
//! The walk runs the function on [`val::Val`]s in place of values. Where it needs to know more than
//! it can prove, it guesses and emits a guard; where it cannot guess, it calls the runtime
//! library. A loop's types are not known until its end, so the walk is repeated until they hold.
//!
//! Every guard of an instruction comes before that instruction changes anything. So an exit can
//! always hand the interpreter the state in which the instruction began.

mod building;
mod calls;
mod declared;
mod division;
mod flow;
mod formula;
mod fuse;
mod guess;
mod indexing;
mod kernel;
mod long;
mod loops;
mod membership;
mod moves;
mod primitives;
mod report;
mod scalar;
mod small;
mod spans;
mod state;
mod updating;
mod val;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use foldhash::HashMap;
pub use guess::{Caution, Setting};
use knarr_runtime::Tag;
pub use report::{FALLS_BACK, Note};

use self::flow::Edge;
use self::loops::Head;
use self::state::State;
use self::val::{Atom, Val};
use crate::ir::{Function, Instr, Operand, Place};
use crate::lir::{Builder, Code, Op, Terminator, Ty, Var};
use crate::vm::{Cause, DeoptHistory, Entry, Exit, Guess, Helper, Link, Range, Request, Type, Unit};

/// A longer function or loop would take seconds to compile. Only the loops within it are compiled.
pub const MAX_INSTRUCTIONS: usize = 10_000;
/// Types only widen, so this is far more walks than any function needs.
const MAX_WALKS: usize = 200;
const PATIENT_WALKS: usize = 24;

pub struct Specialised {
    pub unit: Unit,
    /// The kernels of the fused loops, then the function itself.
    pub codes: Vec<Code>,
    pub findings: Findings,
}

/// What a walk learns beside its code.
#[derive(Default)]
pub struct Findings {
    pub notes: Vec<Note>,
    /// What the function probably returns, if it can return.
    pub result: Option<Guess>,
    /// Entries that running this code will probably lead to, other than direct ones.
    pub wanted: Vec<Request>,
    /// Whether an integer was presumed where [`Caution::Wary`] would allow a real too.
    pub guessed_blindly: bool,
    /// Whether work is left to the library or the machine, which feedback might have put in line.
    pub is_vague: bool,
}

/// The path that was being followed has ended.
struct Ended;

type Step<T = ()> = Result<T, Ended>;

struct Specialiser<'a> {
    function: &'a Rc<Function>,
    setting: &'a mut Setting,
    deopts: Rc<DeoptHistory>,
    /// The instructions that are compiled. Control that goes elsewhere goes to the interpreter.
    region: RangeInclusive<usize>,
    ends_at_loops: bool,
    entry: Entry,
    loops: &'a [RangeInclusive<usize>],
    /// What is known of each loop. It lasts from walk to walk.
    heads: &'a mut HashMap<usize, Head>,
    /// Whether this walk has found a loop's types too narrow, which makes its code useless.
    widened: bool,
    /// Whether so many walks have been made that an integer which a loop assigns is taken to be any.
    is_hasty: bool,
    /// The head of the loop whose first turn is being walked.
    peeling: Option<usize>,
    /// The heads of the loops that would gain from that.
    to_peel: Vec<usize>,
    lir: Builder,
    /// The address of the thread's watch.
    watch: Var,
    exits: Vec<Exit>,
    kernels: Vec<Code>,
    findings: Findings,
    /// Whether the current instruction has left a mark for `knarr explain`'s meter.
    is_metered: bool,
    /// The jumps to instructions that the walk has yet to reach.
    pending: BTreeMap<usize, Vec<Edge>>,
    pc: usize,
    state: State,
}

pub fn specialise(request: &Request, setting: &mut Setting) -> Option<Specialised> {
    let function = &request.function;
    let (loops, mut heads, mut peeled) = (function.loops(), HashMap::default(), Vec::new());
    let region = request.entry.region(function);
    if region.end() - region.start() >= MAX_INSTRUCTIONS {
        return None;
    }
    for walks in 0..MAX_WALKS {
        let mut lir = Builder::new(Vec::new(), |lir, number| {
            let (version, words) = (lir.link(Link::Version), lir.scratch(0));
            lir.call_helper(Helper::Exit, &[version, number, words])
        });
        let mut walk = Specialiser {
            function,
            setting,
            deopts: function.tier().deopts(),
            region: region.clone(),
            ends_at_loops: matches!(request.entry, Entry::Osr(pc) if !matches!(function.code[pc], Instr::Loop)),
            entry: request.entry,
            loops: &loops,
            heads: &mut heads,
            widened: false,
            is_hasty: walks >= PATIENT_WALKS,
            peeling: None,
            to_peel: Vec::new(),
            watch: lir.parameter(Ty::Word, Range::ALL),
            lir,
            exits: Vec::new(),
            kernels: Vec::new(),
            findings: Findings::default(),
            is_metered: false,
            pending: BTreeMap::new(),
            pc: request.entry.pc(),
            state: State::new(),
        };
        walk.enter(request);
        if walk.walk_over(region.clone()) {
            walk.leave(Cause::Leave);
        }
        match (walk.widened, std::mem::take(&mut walk.to_peel)) {
            (true, _) => {}
            (_, to_peel) if to_peel.is_empty() => return Some(walk.finish(request)),
            // What the loops around and after it carry may now be narrower, so all are learnt anew.
            (_, to_peel) => {
                peeled.extend(to_peel);
                heads = peeled.iter().map(|&pc| (pc, Head::peeled())).collect();
            }
        }
    }
    None
}

impl Specialiser<'_> {
    fn enter(&mut self, request: &Request) {
        let slice = (request.entry != Entry::Direct).then(|| self.lir.parameter(Ty::Word, Range::ALL));
        for ((register, ty), offset) in
            request.entry.inputs(self.function).into_iter().zip(&request.types).zip((0..).step_by(16))
        {
            let value = if let Some(slice) = slice {
                let words =
                    Val::load(&mut self.lir, slice, offset).boxed(&mut self.lir).expect("it is boxed");
                Val::unbox(&mut self.lir, words, ty)
            } else {
                let mut words = Vec::new();
                ty.words(&mut words);
                let mut words = words.into_iter().map(|(ty, range)| self.lir.parameter(ty, range));
                Val::from_words(ty, &mut || words.next().expect("a type has as many words as it reads"))
            };
            self.state.insert(register.into(), value);
        }
        if slice.is_none() {
            let (limit, top) = (self.lir.load_fresh(self.watch), self.lir.address(Op::StackPointer));
            let (room, exit) = (self.lir.binary(Op::Below, limit, top), self.exit(Cause::Leave));
            self.lir.guard(room, exit);
        }
        self.drop_dead();
    }

    /// Tells whether a path goes on past the last instruction.
    fn walk_over(&mut self, instructions: RangeInclusive<usize>) -> bool {
        let mut reached = true;
        for pc in instructions {
            self.pc = pc;
            reached = self.merge_edges(reached) && self.instruction().is_ok();
            if reached {
                self.meter(0);
                self.pc = pc + 1;
                self.drop_dead();
            }
        }
        reached
    }

    fn finish(self, request: &Request) -> Specialised {
        let ((code, links), mut codes, exits) = (self.lir.finish(), self.kernels, self.exits);
        codes.push(code);
        Specialised {
            unit: Unit {
                entry: request.entry,
                types: request.types.clone(),
                links,
                exits,
                vector_loops: Vec::new(),
            },
            codes,
            findings: self.findings,
        }
    }

    fn instruction(&mut self) -> Step {
        let function = self.function;
        let instr = &function.code[self.pc];
        if function.liveness().is_idle(self.pc, instr) {
            return Ok(());
        }
        self.force_operands(instr);
        self.findings.is_vague |=
            matches!(instr, Instr::Map { .. } | Instr::Apply { .. } | Instr::Hosted { .. });
        match *instr {
            Instr::Set { to, from } => {
                let value = self.own(from);
                self.assign(to, value);
            }
            Instr::Unary { to, primitive, argument } => self.primitive(to, primitive, &[argument])?,
            Instr::Binary { to, primitive, left, right } => self.primitive(to, primitive, &[left, right])?,
            Instr::Hosted { to, primitive, ref arguments } => self.hosted(to, primitive, arguments),
            Instr::List { to, ref items } => self.list(to, items),
            Instr::Unpack { ref to, from, otherwise } => self.unpack(to, from, otherwise.index())?,
            Instr::Select { to, form, array, ref address } => self.select(to, form, array, address)?,
            Instr::Update { result, array, form, ref address, part } => {
                self.update(result, array, form, address, part)?
            }
            Instr::NewCell { to, content } => {
                let content = self.own_boxed(content);
                let [_, bits] = self.call_helper(Helper::NewCell, &content);
                let cell = Val::any([self.lir.word(Tag::Cell as i64), bits], Guess::default());
                self.assign(to.into(), cell);
            }
            Instr::Jump { to } => return Err(self.jump(to.index())),
            Instr::Branch { test, otherwise, invalid } => {
                self.branch(test, otherwise.index(), invalid.index())?
            }
            Instr::Loop => self.enter_loop()?,
            Instr::Span { items, length, over, of } => self.span(items, length, over, of)?,
            Instr::Next { index, end, done } => {
                let (last, end, one) =
                    (self.known_int(index.into()), self.known_int(end.into()), self.lir.word(1));
                let next = self.lir.exact(Op::Add, last, one);
                self.state.insert(index.into(), Atom::int(next).into());
                let more = self.lir.binary(Op::Less, next, end);
                self.unless(more, done.index())?;
            }
            Instr::Item { to, items, index } => self.item(to, items, index),
            Instr::Collect { list, item, expected } => {
                let expected = self.known_int(expected.into());
                self.sharp(item)?;
                let (item, grown) = (self.own(item), self.own(Operand::Take(list)));
                let grown = self.push(grown, item, expected);
                self.assign(list.into(), grown);
            }
            Instr::Map { to, body, ref captures, length, reduction } => {
                self.map(to, body, captures, length, reduction.is_some())
            }
            Instr::Call { to, callee, ref arguments } => self.call(to, callee, arguments)?,
            Instr::Closure { to, callee, ref captures } => self.closure(to, callee, captures),
            Instr::Apply { to, closure, ref arguments } => self.apply(to, closure, arguments),
            Instr::Return { value } => return Err(self.give(value)),
            Instr::Clear { .. } => {}
        }
        Ok(())
    }

    fn give(&mut self, operand: Operand) -> Ended {
        let guess = self.guess_of(operand);
        self.findings.result = Some(self.findings.result.map_or(guess, |others| others.union(guess)));
        let result = self.own_boxed(operand);
        for (place, value) in std::mem::take(&mut self.state) {
            if let Place::Reg(_) = place {
                value.release(&mut self.lir);
            }
        }
        self.lir.end(Terminator::Return(result));
        Ended
    }

    /// Asks for an entry that the machine, not this code, will call.
    fn want(&mut self, function: Rc<Function>, entry: Entry, types: Vec<Type>) {
        if self.setting.ahead_of_time {
            self.findings.wanted.push(Request { function, entry, types, slot: None });
        }
    }
}

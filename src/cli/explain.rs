//! `knarr explain`: runs a program, then tells line by line what the compiler made of it.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt::Write;
use std::rc::Rc;
use std::time::Duration;

use clap::ValueEnum;
use knarr_runtime::console;

use super::options::Options;
use super::read_program;
use crate::driver::{Jit, Journal, Record};
use crate::nest::Report;
use crate::optimise::specialise::FALLS_BACK;
use crate::process;
use crate::source::Span;
use crate::vm::Machine;
use crate::vm::meter::{self, Meter};
use crate::vm::{Cause, Entry};

#[derive(Clone, Copy, ValueEnum)]
pub enum Show {
    /// Knarr's intermediate code, with calls inlined
    Ir,
    /// Knarr's typed code, after its passes
    Lir,
    /// The loop nests that ran, with the nodes of each
    Loops,
    /// Cranelift's intermediate code
    Clif,
    /// The machine code
    Asm,
}

pub fn explain(options: &Options, show: Option<Show>, words: &[OsString]) -> i32 {
    process::run(options.resources(), || {
        let source = match read_program(&words[0]) {
            Ok(source) => source,
            Err(status) => return status,
        };
        let run = Journal::default();
        let machine =
            Machine::with_supplier(options.mode(), Box::new(Jit::new(options.mode(), Some(run.clone()))))
                .leak();
        machine.tracing.reports.replace(Some(Vec::new()));
        let meter = machine.meter.get_or_init(Meter::start);
        let (notation, job) = options.limits.language.job(source, words);
        let status = (notation.run)(machine, job);
        let records = run.borrow();
        let costs = Some(costliest(&records, meter)).filter(|_| show.is_none()).unwrap_or_default();
        let has_nests = machine.tracing.reports.borrow().iter().any(|nests| !nests.is_empty());
        let report = match show {
            Some(Show::Loops) => nests(machine, |nest| &nest.listing),
            Some(Show::Asm) if has_nests => {
                listings(&records, Show::Asm) + &nests(machine, |nest| &nest.machine_code)
            }
            _ if records.is_empty() && !has_nests => {
                by_line(&[], machine)
                    + "Nothing was compiled. With `--eager`, all that runs is, however short.\n"
            }
            Some(show) => listings(&records, show),
            None => by_line(&records, machine),
        };
        console::write(format!("\n{report}\n{}{costs}", machine.statistics()).as_bytes());
        status
    })
}

fn place(span: &Span) -> String {
    format!("{}:{}", span.source.name, span.line())
}

fn entry_of(record: &Record) -> String {
    let (function, entry) = (&record.version.function, record.version.unit.entry);
    match entry {
        Entry::Start => format!("`{}` is compiled", function.name),
        Entry::Direct => format!("`{}` is compiled for direct calls", function.name),
        Entry::Osr(_) => "machine code takes over from the interpreter here".into(),
    }
}

fn listings(records: &[Record], show: Show) -> String {
    let mut text = String::new();
    for (number, record) in records.iter().enumerate() {
        let function = &record.version.function;
        let code = match show {
            Show::Ir
                if records[..number]
                    .iter()
                    .any(|earlier| Rc::ptr_eq(&earlier.version.function, function)) =>
            {
                continue;
            }
            Show::Ir => &function.to_string(),
            Show::Loops => continue,
            Show::Lir => &record.listing.lir,
            Show::Clif => &record.listing.clif,
            Show::Asm => &record.listing.asm,
        };
        _ = writeln!(
            text,
            "; {}: {}\n{code}",
            place(&function.spans[record.version.unit.entry.pc()]),
            entry_of(record)
        );
    }
    text
}

fn nests(machine: &Machine, part: fn(&Report) -> &str) -> String {
    let reports = machine.tracing.reports.borrow();
    let listing =
        |(span, nest): &(Span, Report)| format!("; {}: {}\n{}\n", place(span), nest.summary, part(nest));
    reports.iter().flatten().map(listing).collect()
}

/// The few lines for which the runtime library has worked longest, with the reasons.
fn costliest(records: &[Record], meter: &Meter) -> String {
    const MOST_LINES: usize = 5;
    const LEAST: Duration = Duration::from_millis(2);
    let times = meter.stop();
    let (whole, mut lines) =
        (times.values().sum::<Duration>(), BTreeMap::<String, (Duration, Vec<String>)>::new());
    let mut times: Vec<(usize, Duration)> = times.into_iter().collect();
    times.sort_unstable_by_key(|&(_, time)| Reverse(time));
    for (mark, time) in times {
        let notes = records.iter().flat_map(|record| &record.notes);
        let notes = notes.filter(|note| meter::mark_of(&note.span) == mark && note.text.contains(FALLS_BACK));
        let mut reasons: Vec<(Span, String)> =
            notes.map(|note| (note.span.clone(), note.text.clone())).collect();
        if reasons.is_empty() {
            reasons.extend(
                meter
                    .interpreted(mark)
                    .map(|(span, name)| (span, format!("`{name}` is called by the interpreter"))),
            );
        }
        let Some((span, _)) = reasons.first() else { continue };
        let (total, known) = lines.entry(place(span)).or_default();
        *total += time;
        for (_, reason) in reasons.into_iter().filter(|_| time >= *total / 10) {
            if !known.contains(&reason) {
                known.push(reason);
            }
        }
    }
    let mut lines: Vec<_> =
        lines.into_iter().filter(|(_, (time, _))| *time >= LEAST.max(whole / 50)).collect();
    lines.sort_by_key(|&(_, (time, _))| Reverse(time));
    let mut text = String::from(if lines.is_empty() { "" } else { "\nMost time in the runtime library:\n" });
    for (place, (time, reasons)) in lines.into_iter().take(MOST_LINES) {
        _ = writeln!(
            text,
            "{place}: {} ms, {:.0}% of the run",
            time.as_millis(),
            100.0 * time.div_duration_f64(whole)
        );
        reasons.iter().for_each(|reason| _ = writeln!(text, "    {reason}"));
    }
    text
}

/// The remarks on each line, by file and line number.
#[derive(Default)]
struct Lines(BTreeMap<(String, usize), (String, Vec<String>)>);

impl Lines {
    fn add(&mut self, span: &Span, remark: String) {
        let text = || span.source.text.lines().nth(span.line() - 1).unwrap_or_default().trim().to_owned();
        let (_, remarks) =
            self.0.entry((span.source.name.clone(), span.line())).or_insert_with(|| (text(), Vec::new()));
        if !remarks.contains(&remark) {
            remarks.push(remark);
        }
    }
}

fn by_line(records: &[Record], machine: &Machine) -> String {
    let mut lines = Lines::default();
    machine.remarks().iter().for_each(|(span, remark)| lines.add(span, remark.clone()));
    for record in records {
        let (version, spans) = (&record.version, &record.version.function.spans);
        if !version.retired.get() {
            lines.add(&spans[version.unit.entry.pc()], entry_of(record));
            record.notes.iter().for_each(|note| lines.add(&note.span, note.text.clone()));
        }
        for (exit, taken) in
            version.unit.exits.iter().zip(&version.exits_taken).filter(|(_, taken)| taken.get() > 0)
        {
            let reason = match exit.cause {
                Cause::Guess(_) => "a value was not of the type seen before",
                Cause::Untried(_) => "this had not run before",
                Cause::Check(_) => "an overflow, a fault or an unexpected shape",
                Cause::Shared => "the array to be updated had another owner",
                Cause::Leave | Cause::Stop | Cause::Long => continue,
            };
            let times = if taken.get() == 1 { "once".into() } else { format!("{} times", taken.get()) };
            lines.add(&spans[exit.pc], format!("left for the interpreter {times}: {reason}"));
        }
    }
    for (span, nest) in machine.tracing.reports.borrow().iter().flatten() {
        lines.add(span, nest.summary.clone());
    }
    for body in machine.shared_maps() {
        lines.add(&body.spans[0], format!("`{}` ran on several threads", body.name));
    }
    let mut text = String::new();
    for ((file, line), (source, remarks)) in lines.0 {
        _ = writeln!(text, "{file}:{line}: {source}");
        remarks.iter().for_each(|remark| _ = writeln!(text, "    {remark}"));
    }
    text
}

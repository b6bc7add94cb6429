//! The options that every way of running a program takes.

use std::ffi::OsString;
use std::num::NonZero;
use std::rc::Rc;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use knarr_runtime::console;

use crate::front::{self, Job, Notation, cosy};
use crate::process::{self, Resources};
use crate::source::Source;
use crate::vm::{Machine, Mode};

#[derive(Args, Default)]
pub struct Options {
    /// Generate no machine code
    #[arg(long, conflicts_with = "eager")]
    interp: bool,
    /// Compile everything before its first run
    #[arg(long)]
    eager: bool,
    /// At the end, print on standard error what was compiled, and the peak memory
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    pub limits: Limits,
}

/// The options that do not choose a mode.
#[derive(Args, Default)]
pub struct Limits {
    /// How many threads may share work [default: every core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZero<u16>>,
    /// The most memory that arrays, or a search, may take, such as 512M or 2G [default: what the machine or its container allows]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<usize>,
    #[command(flatten)]
    pub language: Language,
}

/// The options that say how a program is to be read.
#[derive(Args, Default)]
pub struct Language {
    /// The program's notation [default: by the file's extension, or else nial]
    #[arg(long, value_name = "NAME", value_parser = notation_parser())]
    lang: Option<&'static Notation>,
    #[command(flatten)]
    constants: Constants,
}

#[derive(Args, Default)]
pub struct Constants {
    /// Give a constant of a COSY program its value
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = |text: &str| cosy::constant(text).map(|_| text.to_owned()))]
    constants: Vec<String>,
}

impl Constants {
    pub fn job(&self, source: Rc<Source>, words: &[OsString]) -> Job {
        let settings = self.constants.iter().map(|text| (cosy::CONSTANT_SETTING.into(), text.clone()));
        Job { settings: settings.collect(), ..Job::new(source, words) }
    }
}

fn notation_parser() -> impl TypedValueParser<Value = &'static Notation> {
    PossibleValuesParser::new(front::NOTATIONS.iter().map(|notation| notation.name))
        .try_map(|name| front::named(&name).ok_or("no such notation"))
}

impl Language {
    pub fn notation(&self, file: &str) -> &'static Notation {
        self.lang.unwrap_or_else(|| front::of_file(file.as_ref()))
    }

    pub fn job(&self, source: Rc<Source>, words: &[OsString]) -> (&'static Notation, Job) {
        (self.notation(&source.name), self.constants.job(source, words))
    }

    fn words(&self) -> impl Iterator<Item = String> {
        let constants = self.constants.constants.iter().map(|text| format!("-D{text}"));
        self.lang.map(|notation| format!("--lang={}", notation.name)).into_iter().chain(constants)
    }
}

impl Limits {
    /// The same options, for another process.
    pub fn words(&self) -> impl Iterator<Item = String> {
        let threads = self.threads.map(|threads| format!("--threads={threads}"));
        let memory = self.max_memory.map(|bytes| format!("--max-memory={bytes}"));
        [threads, memory].into_iter().flatten().chain(self.language.words())
    }
}

impl Options {
    pub fn mode(&self) -> Mode {
        match (self.interp, self.eager) {
            (true, _) => Mode::Interpret,
            (_, true) => Mode::Eager,
            _ => Mode::Jit,
        }
    }

    pub fn interpreting() -> Self {
        Self { interp: true, ..Self::default() }
    }

    pub fn resources(&self) -> Resources {
        Resources {
            threads: self.limits.threads.map(|threads| threads.get().into()),
            memory: self.limits.max_memory,
        }
    }

    /// Sets the process up, and runs `work` on a machine. Gives the exit status.
    pub fn launch(&self, work: impl FnOnce(&Machine) -> i32 + Send) -> i32 {
        process::run(self.resources(), || {
            let machine = Machine::start(self.mode()).leak();
            let status = work(machine);
            if self.stats {
                console::flush();
                knarr_runtime::console::complain(&machine.statistics());
            }
            status
        })
    }
}

/// A number of bytes, with `K`, `M`, `G` or `T` for the powers of 1024.
fn parse_size(text: &str) -> Result<usize, String> {
    let upper = text.to_ascii_uppercase();
    let (number, unit) =
        upper.split_at(upper.find(|glyph: char| glyph.is_alphabetic()).unwrap_or(upper.len()));
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == unit);
    let bytes = number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(power)
        .map(|(number, power)| number * 1024f64.powi(power as i32));
    bytes
        .filter(|&bytes| bytes >= 1.0)
        .map(|bytes| bytes as usize)
        .ok_or("expected a size such as 512M or 2G".into())
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn reads_sizes() {
        let sizes = ["4096", "2k", "1.5M", "3 GiB", "1gb"].map(parse_size);
        assert_eq!(sizes, [4096, 2048, 3 << 19, 3 << 30, 1 << 30].map(Ok));
        assert!(["", "0", "-1M", "M", "2X", "nan"].map(parse_size).iter().all(Result::is_err));
    }
}

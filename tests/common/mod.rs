//! Running the `knarr` binary, for every suite of tests.
#![allow(unused, reason = "each suite uses only a part")]

pub mod terminal;

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

/// A way of running a program. All must print the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    /// `knarr run` with these options.
    Run(&'static [&'static str]),
    /// The same, with `KNARR_VECTORS` asking for no wider vectors than these.
    Narrowed(&'static str, &'static [&'static str]),
    /// `knarr run --eager`, where the system refuses executable memory.
    WithoutCode,
    /// `knarr build --no-jit`, then the executable, so that the stored code does the work.
    Built,
    BuiltWithJit,
}

pub const MODES: [Mode; 4] = [Mode::Run(&["--interp"]), Mode::Run(&[]), Mode::Run(&["--eager"]), Mode::Built];

/// The vectors below the widest. A processor that lacks a level uses the next below it.
pub const NARROW_MODES: [Mode; 2] =
    [Mode::Narrowed("baseline", &["--eager"]), Mode::Narrowed("avx2", &["--eager"])];

#[derive(Debug, PartialEq)]
pub struct Finished {
    /// `None` after a signal.
    pub status: Option<i32>,
    pub output: String,
    pub errors: String,
}

pub fn knarr(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_knarr"));
    command.current_dir(folder);
    command
}

/// Has the system refuse the command executable memory, if it knows how.
pub fn without_code(command: &mut Command) -> &mut Command {
    #[cfg(target_os = "linux")]
    // SAFETY: the child makes one system call.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(command, || {
            libc::prctl(libc::PR_SET_MDWE, 1u64, 0u64, 0u64, 0u64);
            Ok(())
        });
    }
    command
}

pub fn finish(command: &mut Command, input: &[u8]) -> Finished {
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    let done = std::thread::scope(|scope| {
        // A program need not read all its input.
        scope.spawn(move || pipe.write_all(input).ok());
        child.wait_with_output().unwrap()
    });
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Finished { status: done.status.code(), output: text(&done.stdout), errors: text(&done.stderr) }
}

/// Runs the text of a Nial program in a fresh folder.
pub fn run(mode: Mode, program: impl AsRef<[u8]>, input: &[u8]) -> Finished {
    run_as(mode, "program.ndf", program, input)
}

/// Like [`run`], where the file's name says what the notation is.
pub fn run_as(mode: Mode, file: &str, program: impl AsRef<[u8]>, input: &[u8]) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(file), program).unwrap();
    run_in(mode, folder.path(), file, input)
}

/// Runs a file in its folder, which it may change.
pub fn run_in(mode: Mode, folder: &Path, file: &str, input: &[u8]) -> Finished {
    match mode {
        Mode::Run(options) => finish(knarr(folder).arg("run").args(options).arg(file), input),
        Mode::Narrowed(level, options) => {
            finish(knarr(folder).env("KNARR_VECTORS", level).arg("run").args(options).arg(file), input)
        }
        Mode::WithoutCode => finish(without_code(knarr(folder).args(["run", "--eager", file])), input),
        Mode::Built | Mode::BuiltWithJit => match finish(
            knarr(folder)
                .args(["build", file, "-o", "built"])
                .args((mode == Mode::Built).then_some("--no-jit")),
            b"",
        ) {
            Finished { status: Some(0), .. } => {
                finish(Command::new(folder.join("built")).current_dir(folder), input)
            }
            refusal => refusal,
        },
    }
}

/// The first line in which two texts differ, for a failing test to show.
pub fn first_difference(got: &str, wanted: &str) -> Option<String> {
    let (mut got, mut wanted) = (got.split('\n'), wanted.split('\n'));
    let pairs = std::iter::from_fn(|| Some((got.next(), wanted.next())).filter(|pair| *pair != (None, None)));
    let (index, (got, wanted)) = pairs.enumerate().find(|(_, (got, wanted))| got != wanted)?;
    Some(format!("line {} is {got:?}, not {wanted:?}", index + 1))
}

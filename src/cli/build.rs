//! `knarr build`: an object file, or an executable or a library linked from it.

use std::borrow::Cow;
use std::error::Error;
use std::ffi::OsString;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::process::Command;

use ar_archive_writer::{ArchiveKind, DEFAULT_OBJECT_READER, NewArchiveMember, write_archive_to_stream};
use clap::{Args, ValueEnum};
use object::read::archive::ArchiveFile;

use super::options::{Language, Options};
use super::{header, read_program};
use crate::driver::Ahead;
use crate::executable::Program;
use crate::front::{Export, Module};
use crate::source::Diagnostic;
use crate::vm::Machine;

#[derive(Args)]
pub struct Build {
    /// The program
    #[arg(value_name = "FILE", required_unless_present = "emit", value_hint = clap::ValueHint::FilePath)]
    #[arg(required_if_eq_any = [("emit", "exe"), ("emit", "obj"), ("emit", "lib")])]
    file: Option<OsString>,
    /// Where to write the result [default: the program's name, in the current folder]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// What to write [default: exe]
    #[arg(long, value_name = "KIND")]
    emit: Option<Emit>,
    /// The machine that an object is for, such as aarch64-unknown-linux-gnu [default: this one]
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,
    /// Never make machine code at run time. The result is smaller, and slower on long arrays and on types that only a run can show
    #[arg(long)]
    no_jit: bool,
    #[command(flatten)]
    language: Language,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Emit {
    /// An executable that needs neither Knarr nor the source
    Exe,
    /// A relocatable object
    Obj,
    /// A library for C, with its header: shared, or static if OUT ends in `.a`
    Lib,
    /// The static library that objects are linked with. It takes no FILE
    Runtime,
}

/// What went wrong, unless that has been reported already, and the exit status.
struct Failure(Option<String>, i32);

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self(Some(message), 1)
    }
}

fn misuse(message: impl Into<String>) -> Failure {
    Failure(Some(message.into()), 2)
}

impl Build {
    pub fn run(&self) -> i32 {
        Options::interpreting().launch(|machine| match self.write(machine) {
            Ok(()) => 0,
            Err(Failure(message, status)) => {
                message.into_iter().for_each(|message| Diagnostic::new(message, None).report());
                status
            }
        })
    }

    fn write(&self, machine: &Machine) -> Result<(), Failure> {
        let (emit, target) =
            (self.emit.unwrap_or(Emit::Exe), self.target.as_deref().unwrap_or(env!("KNARR_TARGET")));
        let ahead = Ahead::new(target, !self.no_jit).map_err(misuse)?;
        if emit != Emit::Obj && !ahead.is_for_this_machine() {
            return Err(misuse("only an object can be written for another machine: add `--emit obj`"));
        }
        let file = match (&self.file, emit) {
            (Some(file), Emit::Exe | Emit::Obj | Emit::Lib) => file,
            (None, _) => {
                return put(self.output.as_deref().unwrap_or("libknarr.a".as_ref()), |path| {
                    save(path, &library()?)
                });
            }
            (Some(_), Emit::Runtime) => return Err(misuse("`--emit runtime` takes no FILE")),
        };
        let output = self.output.clone().unwrap_or_else(|| {
            let stem = Path::new(file).file_stem().filter(|_| file != "-").unwrap_or("a".as_ref());
            let [before, after] = match emit {
                Emit::Obj => ["", ".o"],
                Emit::Lib => ["lib", std::env::consts::DLL_SUFFIX],
                _ => ["", ""],
            };
            OsString::from_iter([before.as_ref(), stem, after.as_ref()]).into()
        });
        if output
            .canonicalize()
            .is_ok_and(|output| Path::new(file).canonicalize().is_ok_and(|file| file == output))
        {
            return Err(misuse(format!(
                "the result would replace {}: name another with `-o`",
                output.display()
            )));
        }
        let prefix = (emit == Emit::Lib).then(|| header::prefix(&output));
        let (object, exports) = compile(machine, file, &self.language, ahead, prefix.as_deref())?;
        put(&output, |path| match emit {
            Emit::Obj => save(path, &object),
            Emit::Lib if output.extension() == Some("a".as_ref()) => {
                save(path, &archive(&object).map_err(|error| error.to_string())?)
            }
            Emit::Lib => link(&object, path, &shared_options(&output)),
            _ => link(&object, path, &[]),
        })?;
        let Some(prefix) = prefix else { return Ok(()) };
        put(&output.with_file_name(format!("{prefix}.h")), |path| {
            save(path, header::header(&prefix, &exports).as_bytes())
        })
    }
}

/// Gives the object. With a prefix it is a library's, which has exports.
fn compile(
    machine: &Machine,
    file: &OsString,
    language: &Language,
    mut ahead: Ahead,
    prefix: Option<&str>,
) -> Result<(Vec<u8>, Vec<Export>), Failure> {
    let source = read_program(file).map_err(|status| Failure(None, status))?;
    let (notation, job) = language.job(source.clone(), &[]);
    let (settings, mut outcome) = (job.settings.clone(), Ok(()));
    let mut visit = |action| {
        if outcome.is_ok() && !knarr_runtime::limits::interrupted() {
            outcome = ahead.add_action(action);
        }
    };
    let module = match prefix.is_some().then_some(notation.import) {
        Some(import) => import(machine, job, Some(&mut visit)).map_err(|diagnostic| diagnostic.report()).ok(),
        None => {
            let plan = (notation.plan)(machine, job, &mut visit);
            (plan.errors == 0).then(|| Module { exports: Vec::new(), files: plan.files })
        }
    };
    outcome?;
    if knarr_runtime::limits::interrupted() {
        return Err(Failure(None, crate::process::INTERRUPTED));
    }
    let Module { exports, files } = module.ok_or(Failure(None, 1))?;
    let (name, source) = (source.name.clone(), source.bytes().to_vec());
    Ok((
        ahead.finish(Program { notation: notation.name.into(), settings, name, source, files }, prefix)?,
        exports,
    ))
}

/// Has `make` write a file beside `output`, which it then replaces, so that no half of one is left.
fn put(output: &Path, make: impl FnOnce(&Path) -> Result<(), String>) -> Result<(), Failure> {
    let refusal = |error| format!("cannot write {}: {error}", output.display());
    let in_place = output.metadata().is_ok_and(|known| !known.is_file());
    let beside = output.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref());
    let folder = if in_place { tempfile::tempdir() } else { tempfile::tempdir_in(beside) };
    let folder = folder.map_err(|error| refusal(std::io::Error::from(error.kind())))?;
    let made = folder.path().join("result");
    make(&made)?;
    // A device or a pipe is written to, not replaced.
    let moved = if in_place {
        std::fs::read(made).and_then(|bytes| std::fs::write(output, bytes))
    } else {
        std::fs::rename(made, output)
    };
    Ok(moved.map_err(refusal)?)
}

fn save(path: &Path, bytes: &[u8]) -> Result<(), String> {
    std::fs::write(path, bytes).map_err(|error| format!("cannot write the result: {error}"))
}

/// The linker's options for a shared library that shows only the object's functions. It is never
/// unloaded, because its thread lives on.
fn shared_options(output: &Path) -> Vec<OsString> {
    if cfg!(target_os = "macos") {
        // It is linked under a temporary name, which must not be the one that its users record.
        let name = Path::new("@rpath").join(output.file_name().unwrap_or_default());
        vec!["-shared".into(), "-install_name".into(), name.into()]
    } else {
        vec!["-shared".into(), "-Wl,--exclude-libs,ALL,-z,nodelete".into()]
    }
}

fn link(object: &[u8], result: &Path, options: &[OsString]) -> Result<(), String> {
    let inputs = ["program.o", "libknarr.a"].map(|name| result.with_file_name(name));
    save(&inputs[0], object)?;
    save(&inputs[1], &library()?)?;
    let trim = if cfg!(target_os = "macos") { "-Wl,-dead_strip" } else { "-Wl,--gc-sections,--strip-debug" };
    let cc = std::env::var("CC").unwrap_or_else(|_| "cc".into());
    let mut words = cc.split_whitespace();
    let mut command = Command::new(words.next().unwrap_or("cc"));
    command
        .args(words)
        .args(options)
        .args(&inputs)
        .args([trim, "-lm", "-lpthread", "-ldl", "-o"])
        .arg(result);
    let output = command
        .output()
        .map_err(|error| format!("cannot run `{cc}`: {error}; install a C compiler, or name it in CC"))?;
    if output.status.success() {
        Ok(())
    } else {
        Err(format!("`{cc}` failed:\n{}", String::from_utf8_lossy(&output.stderr).trim_end()))
    }
}

/// The static library with one more member. The system's `ar` cannot be trusted with this: with
/// the plug-in of an older LLVM, it leaves Rust's own objects out of the index.
fn archive(object: &[u8]) -> Result<Vec<u8>, Box<dyn Error>> {
    let library = library()?;
    let member = |name, bytes| NewArchiveMember::new(bytes, &DEFAULT_OBJECT_READER, name);
    let mut members = vec![member("program.o".into(), object)];
    for old in ArchiveFile::parse(&*library)?.members() {
        let old = old?;
        members.push(member(String::from_utf8_lossy(old.name()).into(), old.data(&*library)?));
    }
    let kind = if cfg!(target_os = "macos") { ArchiveKind::Darwin } else { ArchiveKind::Gnu };
    let mut result = Cursor::new(Vec::new());
    write_archive_to_stream(&mut result, &members, kind, false, None)?;
    Ok(result.into_inner())
}

#[cfg(carries_library)]
fn library() -> Result<Cow<'static, [u8]>, String> {
    Ok(Cow::Borrowed(include_bytes!(concat!(env!("OUT_DIR"), "/libknarr.a"))))
}

#[cfg(not(carries_library))]
fn library() -> Result<Cow<'static, [u8]>, String> {
    let (folder, profile) =
        (Path::new(env!("KNARR_LIBRARY_FOLDER")), if cfg!(debug_assertions) { "dev" } else { "quick" });
    let built = super::static_library::build(
        env!("CARGO"),
        env!("CARGO_MANIFEST_DIR"),
        folder,
        env!("KNARR_TARGET"),
        profile,
    );
    built
        .and_then(std::fs::read)
        .map(Cow::Owned)
        .map_err(|error| format!("cannot make the static library: {error}"))
}

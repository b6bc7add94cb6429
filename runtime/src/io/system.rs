//! The operating system: commands, the environment, arguments and clocks.

use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::time::{Duration, Instant, SystemTime};

use crate::files::{self, Answer, done, failure};
use crate::structure::{integers, join};
use crate::{Value, console, context_shared, fault, limits};

context_shared! {
    static ARGUMENTS: Vec<Vec<u8>> = Vec::new();
}

/// Sets what `Sys_argv` gives.
pub fn set_arguments(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) {
    let arguments = arguments.into_iter().map(|argument| argument.as_ref().as_bytes().into()).collect();
    ARGUMENTS.replace(arguments);
}

pub fn arguments() -> Value {
    ARGUMENTS.with(|arguments| arguments.iter().map(Value::string).collect())
}

/// A command for the shell, which will find all that has been written so far.
pub(crate) fn shell(command: &[u8]) -> Command {
    console::flush_output();
    files::ports::settle();
    let mut shell = Command::new("/bin/sh");
    shell.arg0("sh").arg("-c").arg(OsStr::from_bytes(command));
    shell
}

fn run(command: &mut Command) -> Answer {
    if command.status().map_err(failure)?.success() { done() } else { Err(fault!("?Invalid argument")) }
}

/// Runs a shell command, and waits for it.
pub fn host(command: Value) -> Answer {
    run(&mut shell(&files::name(&command).ok_or_else(|| fault!("?invalid host command"))?))
}

pub fn edit(file: Value) -> Answer {
    let name = files::name(&file).ok_or_else(|| fault!("?invalid_name"))?;
    // The editor may come with options, but the name is one word whatever it holds.
    run(shell(br#"${EDITOR:-vi} "$1""#).arg("sh").arg(files::path(&name)))
}

fn variable(name: &[u8]) -> Value {
    Value::string(std::env::var_os(OsStr::from_bytes(name)).unwrap_or_default().into_vec())
}

/// An environment variable's text, or for the empty name, every name with its text.
pub fn environment(name: Value) -> Answer {
    let name = name.text().ok_or_else(|| fault!("?Must supply a string or phrase to GetEnv"))?;
    let string = |text: std::ffi::OsString| Value::string(text.into_vec());
    let all = || std::env::vars_os().map(|(name, text)| Value::pair(string(name), string(text))).collect();
    Ok(if name.is_empty() { all() } else { variable(&name) })
}

pub fn parameter(number: Value) -> Answer {
    match number.as_int().ok_or_else(|| fault!("?args"))? {
        0 => Ok(Value::string("Unix")),
        1 => Ok(Value::string("/")),
        2 => Ok(variable(b"HOME")),
        _ => Err(fault!("?invalid value")),
    }
}

pub fn join_path(parts: Value) -> Value {
    let separated = parts.iter().flat_map(|part| [Value::char('/'.into()), join::link(part)]);
    join::link(separated.skip(1).collect())
}

fn wait(length: Duration) {
    /// How soon Ctrl-C is noticed.
    const NAP: Duration = Duration::from_millis(20);
    console::flush_output();
    files::ports::settle();
    let start = Instant::now();
    while let Some(left) = length.checked_sub(start.elapsed()) {
        std::thread::sleep(left.min(NAP));
        limits::check_stack();
    }
}

pub fn sleep(seconds: Value) -> Answer {
    let Some(&[seconds]) = integers(&seconds).as_deref() else {
        return Err(fault!("arg to sleep not an integer"));
    };
    wait(Duration::from_secs(seconds.max(0) as u64));
    done()
}

/// Takes seconds and nanoseconds, and gives the time that is left, which is none.
pub fn sleep_exactly(length: Value) -> Answer {
    let Some(&[seconds, nanoseconds]) = integers(&length).as_deref() else { return Err(fault!("?args")) };
    wait(Duration::from_secs(seconds.max(0) as u64) + Duration::from_nanos(nanoseconds.max(0) as u64));
    Ok(Value::real(0.0))
}

/// The seconds since 1970 began.
pub fn clock_time() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}

/// The processor time that this process has used, in seconds.
pub fn processor_time() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a live `timespec`.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

/// The local date and time, in the form `Mon Jan 27 14:07:37 1997`.
pub fn timestamp() -> Value {
    let mut text = [0u8; 64];
    // SAFETY: any bytes make a `tm`, the pointers are to live values, and `strftime` is told the room.
    unsafe {
        let mut local = std::mem::zeroed();
        libc::localtime_r(&libc::time(std::ptr::null_mut()), &mut local);
        libc::strftime(text.as_mut_ptr().cast(), text.len(), c"%a %b %e %H:%M:%S %Y".as_ptr(), &local);
    }
    Value::string(CStr::from_bytes_until_nul(&text).unwrap_or_default().to_bytes())
}

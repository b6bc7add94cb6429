//! `knarr compare`: the interpreter and the compiler, on the same program and the same input.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::process::{Command, Output};
use std::time::Instant;

use super::options::Limits;
use super::{fail, print, read_program};
use crate::source::Diagnostic;

/// How many characters of a line are quoted, on each side of the first that differs.
const QUOTED: usize = 60;

struct Run {
    output: Output,
    seconds: f64,
}

pub fn compare(limits: &Limits, words: &[OsString]) -> i32 {
    if words[0] != "-"
        && let Err(status) = read_program(&words[0])
    {
        return status;
    }
    let [interpreted, compiled] = match run_both(limits, words) {
        Ok(runs) => runs,
        Err(error) => return fail(Diagnostic::new(format!("cannot run the program: {error}"), None)),
    };
    if let Some(difference) = difference(&interpreted.output, &compiled.output) {
        print(difference);
        return 1;
    }
    print(format!(
        "interpreted {:10.3} s\ncompiled    {:10.3} s\nspeed-up    {:10.1} times, with the same output\n",
        interpreted.seconds,
        compiled.seconds,
        interpreted.seconds / compiled.seconds
    ));
    // With standard error closed there is nobody to tell.
    let _ = io::stderr().write_all(&compiled.output.stderr);
    compiled.output.status.code().unwrap_or(1)
}

fn run_both(limits: &Limits, words: &[OsString]) -> io::Result<[Run; 2]> {
    let mut input = tempfile::tempfile()?;
    if !io::stdin().is_terminal() || words[0] == "-" {
        io::copy(io::stdin().lock().by_ref(), &mut input)?;
    }
    let mut run = |mode: Option<&str>| {
        input.rewind()?;
        let mut command = Command::new(std::env::current_exe()?);
        command.arg("run").args(mode).args(limits.words()).arg("--").args(words).stdin(input.try_clone()?);
        let started = Instant::now();
        io::Result::Ok(Run { output: command.output()?, seconds: started.elapsed().as_secs_f64() })
    };
    Ok([run(Some("--interp"))?, run(None)?])
}

fn difference(interpreted: &Output, compiled: &Output) -> Option<String> {
    let both = |what: String, [first, second]: [String; 2]| {
        format!("{what}\ninterpreted: {first}\ncompiled:    {second}\n")
    };
    let outputs = [&interpreted.stdout, &compiled.stdout];
    if outputs[0] == outputs[1] {
        let statuses = [interpreted.status, compiled.status];
        return (statuses[0] != statuses[1])
            .then(|| both("the runs end differently".into(), statuses.map(|it| it.to_string())));
    }
    let same = &outputs[0][..outputs[0].iter().zip(outputs[1]).take_while(|(a, b)| a == b).count()];
    let line_start = same.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let start = line_start.max(same.len().saturating_sub(QUOTED));
    let quote = |output: &Vec<u8>| match output[start..].split(|&byte| byte == b'\n').next() {
        Some(line) if start < output.len() => {
            String::from_utf8_lossy(&line[..line.len().min(2 * QUOTED)]).into()
        }
        _ => "(the end of the output)".to_owned(),
    };
    let line = same.iter().filter(|&&byte| byte == b'\n').count() + 1;
    Some(both(format!("the output differs in line {line}"), outputs.map(quote)))
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::ExitStatusExt;
    use std::process::ExitStatus;

    use super::*;

    fn output(text: &str, status: i32) -> Output {
        Output { status: ExitStatus::from_raw(status << 8), stdout: text.into(), stderr: Vec::new() }
    }

    #[test]
    fn finds_the_first_difference() {
        let between = |a, b| difference(&output(a, 0), &output(b, 0));
        assert_eq!(between("1\n", "1\n"), None);
        let changed = "the output differs in line 2\ninterpreted: 23\ncompiled:    24\n";
        assert_eq!(between("1\n23\n5\n", "1\n24\n6\n").as_deref(), Some(changed));
        let short = "the output differs in line 2\ninterpreted: 2\ncompiled:    (the end of the output)\n";
        assert_eq!(between("1\n2\n", "1\n").as_deref(), Some(short));
        assert!(
            difference(&output("", 0), &output("", 1)).is_some_and(|text| text.contains("end differently"))
        );
    }
}

//! The primitives of the terminal, files and the operating system.

use crate::files::direct::{self, Kind};
use crate::files::{self, Answer, done, folders, named, ports};
use crate::picture::{self, Picture, RealFormat};
use crate::primitives::Effect::{Anything, Outside, Pure};
use crate::primitives::transformers::Operation;
use crate::primitives::{Group, Host, Primitive, Role, Rule};
use crate::structure::{integers, measure};
use crate::{Outcome, Stop, Tag, Value, console, fault, limits, system};

/// Declares an operation from a function that gives an [`Answer`].
macro_rules! action {
    ($name:literal, $run:expr) => {
        Primitive::unary(&[$name], Outside, |argument| $run(argument).unwrap_or_else(|fault| fault))
    };
}

macro_rules! reading {
    ($name:literal, $value:expr) => {
        Primitive::hosted(&[$name], Outside, Role::Expression, |_, _| Ok($value))
    };
}

fn write(value: Value) -> Answer {
    console::show(&value);
    done()
}

fn write_screen(text: Value) -> Answer {
    let text = if text.tag() == Tag::Phrase { Value::string(picture::plain_text(&text)) } else { text };
    if !measure::is_text(&text) {
        return Err(fault!("?not text data"));
    } else if text.valence() > 2 {
        return Err(fault!("?writescreen arg has valence > 2"));
    }
    console::show_picture(&Picture::of_text(&text));
    done()
}

fn line_of(text: &Value) -> Result<Vec<u8>, Value> {
    text.text().filter(|_| text.valence() < 2).ok_or_else(|| fault!("?not a text string"))
}

fn write_chars(text: Value) -> Answer {
    console::write(&line_of(&text)?);
    done()
}

fn read_screen(prompt: Value) -> Answer {
    let line = console::read_line(&line_of(&prompt)?);
    limits::check_stack();
    Ok(Value::string(line.unwrap_or_default()))
}

fn set_format(format: Value) -> Answer {
    let text = format.text().ok_or_else(|| fault!("?invalid format"))?;
    Ok(Value::string(
        picture::set_format(RealFormat::new(if text.is_empty() { b"%g" } else { &text })).text(),
    ))
}

fn set_width(width: Value) -> Answer {
    let Some(&[width]) = integers(&width).as_deref() else { return Err(fault!("?width not an integer")) };
    Ok(console::set_width(usize::try_from(width).map_err(|_| fault!("?width out of range"))?).into())
}

fn set_prompt(prompt: Value) -> Answer {
    let prompt = files::name(&prompt).ok_or_else(|| fault!("?arg to setprompt must be string or phrase"))?;
    Ok(Value::phrase(&console::set_prompt(prompt)[..]))
}

fn set_log_name(name: Value) -> Answer {
    let name = files::name(&name).ok_or_else(|| fault!("?invalid log name"))?;
    Ok(Value::phrase(&console::set_log_name(name)[..]))
}

fn exit(_: &dyn Host, status: &mut [Value]) -> Outcome {
    status[0]
        .as_int()
        .map_or(Ok(fault!("?args")), |status| Err(Box::new(Stop::Exit(i32::from(status as u8)))))
}

fn time(host: &dyn Host, arguments: &mut [Value]) -> Outcome {
    let ([operation], array) = Operation::all(host, arguments);
    let start = system::processor_time();
    let result = operation.apply(array)?;
    console::show(&Value::real(system::processor_time() - start));
    Ok(result)
}

pub const TIMEIT: Primitive = Primitive::hosted(&["timeit"], Anything, Role::Transformer, time)
    .doc("`TIMEIT f A` gives `f A`, and prints the seconds of processor time that it took.", &[]);

pub static TERMINAL: Group = Group {
    title: "The terminal",
    primitives: &[
        action!("write", write).doc(
            "Prints the picture of the argument, in bands as wide as `setwidth` allows.",
            &[("{write 1 2; 3}", "1 2\n3")],
        ),
        action!("writescreen", write_screen)
            .doc("Prints a string, phrase or table of characters as lines.", &[("{writescreen 'ab'; 3}", "ab\n3")]),
        action!("writechars", write_chars)
            .doc("Prints a string or phrase, and does not end the line.", &[("{writechars 'ab'; 3}", "ab3")]),
        action!("readscreen", read_screen).rule(Rule::Text).doc(
            "Prints the argument as a prompt, and gives the next line of input, or `''` at the end.",
            &[],
        ),
        action!("setformat", set_format).doc(
            "Sets the format of reals in pictures and `string`, and gives the one before. \
             It is one `%f`, `%e` or `%g` as in C, and `''` means `'%g'`.",
            &[("{Old := setformat '%6.2f'; Text := string 2.5; setformat Old; Text}", "  2.50")],
        ),
        action!("setwidth", set_width).doc(
            "Sets the width at which pictures are cut into bands, and gives the one before. With 0 they are never cut.",
            &[("{Old := setwidth 3; write 'abcde'; setwidth Old}", "abc\n\nde\n3")],
        ),
        action!("setprompt", set_prompt).doc(
            "Sets the prompt, and gives the one before as a phrase.",
            &[("{Old := setprompt '>'; setprompt Old}", ">")],
        ),
        action!("setlogname", set_log_name).doc(
            "Names the file to which `set \"log` copies input and output, and gives the name before.",
            &[("{Old := setlogname 'today.nlg'; setlogname Old; Old}", "auto.nlg")],
        ),
    ],
};

pub static FILES: Group = Group {
    title: "Files",
    primitives: &[
        action!("open", ports::open).doc(
            "`open Name Mode` gives a port number. The mode is `r` to read, `w` to write, `a` to append, `c` to \
             read and write, or `d` for direct access to `Name.ndx` and `Name.rec`. With `pr` or `pw` the name is \
             a shell command, whose output is read or whose input is written.",
            &[("{F := open 'echo ahoy' \"pr; Line := readfile F; close F; Line}", "ahoy")],
        ),
        action!("close", ports::close)
            .doc("Closes a port, and waits for its command if it is a pipe.", &[("close 99", "?file is not open")]),
        action!("readfile", ports::read).doc(
            "`readfile F` gives the next line, and `readfile F N` up to N bytes as text. \
             At the end they give `?eof`. Port 0 is standard input.",
            &[("{F := open 'echo ahoy' \"pr; Text := readfile F 2; close F; Text}", "ah")],
        ),
        action!("writefile", ports::write).doc(
            "`writefile F Text` writes each row as a line, and `writefile F Text o` leaves out the line endings. \
             Ports 1 and 2 are standard output and error.",
            &[("{writefile 1 'ab' o; writefile 1 'cd'; 3}", "abcd\n3")],
        ),
        action!("getfile", named::get_lines).doc(
            "The list of the lines of the named file.",
            &[("getfile '/no/such/file'", "?No such file or directory")],
        ),
        action!("putfile", named::put_lines).doc(
            "`putfile Name Lines` replaces a file with these lines. After a fault the file is as it was.",
            &[("putfile 'notes.txt' ['one', 2]", "?invalid line in putfile")],
        ),
        action!("appendfile", named::append_lines)
            .doc("`appendfile Name Lines` adds lines to the end of a file, which it makes if need be.", &[]),
        reading!("filestatus", ports::status()).doc(
            "The port number, name and mode of each open file.",
            &[("first Filestatus", "0 stdin r")],
        ),
        action!("readarray", |request| direct::read(request, Kind::Arrays)).doc(
            "`readarray F N` gives array N of a direct-access file: `?missing` if none was written, \
             and `?eof` beyond the last. N may be an array of numbers.",
            &[],
        ),
        action!("writearray", |request| direct::write(request, Kind::Arrays)).doc(
            "`writearray F N A` stores A as array N of a direct-access file. \
             If N is a list, A has one item for each number.",
            &[],
        ),
        action!("readrecord", |request| direct::read(request, Kind::Strings))
            .doc("Like `readarray`, for a file of strings. A missing string is empty.", &[]),
        action!("writerecord", |request| direct::write(request, Kind::Strings))
            .doc("Like `writearray`, for a file of strings. One file cannot hold both.", &[]),
        action!("eraserecord", direct::erase).doc(
            "`eraserecord F N` removes record N. If it was the last, the file then ends at the last that is left.",
            &[],
        ),
        action!("filetally", direct::tally)
            .doc("One more than the highest record number in a direct-access file.", &[]),
        action!("readfield", named::read_field).doc(
            "`readfield Name Start Size` gives bytes of a file, each as the character with that code.",
            &[],
        ),
        action!("writefield", named::write_field).doc(
            "`writefield Name Start Text` writes each character as one byte, or as UTF-8 if its code is above 255.",
            &[],
        ),
        action!("filelength", named::length).rule(Rule::Integer).doc(
            "The size of the named file in bytes, or -1 if there is none.",
            &[("filelength '/no/such/file'", "-1")],
        ),
        action!("mkdir", folders::make)
            .redefinable()
            .doc("Makes a folder, and tells whether it could.", &[("EACH mkdir 'hold' 'hold'", "lo")]),
        action!("rmdir", folders::remove)
            .redefinable()
            .doc("Removes an empty folder, and tells whether it could.", &[("[mkdir, rmdir, rmdir] 'cabin'", "llo")]),
        action!("rename", folders::rename).redefinable().doc(
            "`rename Old New` moves a file or folder, in place of any file named New, and tells whether it could.",
            &[("{putfile 'draft' ['ahoy']; rename 'draft' 'log'; first getfile 'log'}", "ahoy")],
        ),
        action!("fullpathname", folders::full_name).redefinable().doc(
            "The absolute name of a file, with its links followed, or `''` if there is none.",
            &[("fullpathname '/.'", "/")],
        ),
    ],
};

pub static SYSTEM: Group = Group {
    title: "The operating system",
    primitives: &[
        action!("host", system::host).doc(
            "Runs a shell command. If that fails, the result is a fault other than `?noexpr`.",
            &[("{host 'echo ahoy'; host 'exit 1'}", "ahoy\n?Invalid argument")],
        ),
        action!("edit", system::edit).doc("Opens the named file in `$EDITOR`, or else `vi`, and waits.", &[]),
        action!("getenv", system::environment).doc(
            "The text of an environment variable, empty if it is not set. `getenv ''` lists every name with its text.",
            &[("empty getenv 'NO_SUCH_VARIABLE'", "l")],
        ),
        action!("sleep", system::sleep).doc("Waits for a whole number of seconds.", &[("sleep 0", "?noexpr")]),
        action!("nano_sleep", system::sleep_exactly)
            .redefinable()
            .doc("`nano_sleep Seconds Nanoseconds` waits for the sum of the two.", &[("nano_sleep 0 1000", "0.")]),
        action!("nano_time", |_| -> Answer { Ok(Value::real(system::clock_time())) }).rule(Rule::Real).redefinable().doc(
            "The seconds since 1970 began, with their fraction. The argument is ignored.",
            &[("nano_time 0 > 1e9", "l")],
        ),
        Primitive::hosted(&["_sys_exit"], Outside, Role::Operation, exit)
            .redefinable()
            .doc("Ends the program at once, with the argument as its exit status.", &[("_sys_exit 'soon'", "?args")]),
        reading!("time", Value::real(system::processor_time()))
            .rule(Rule::Real)
            .doc("The seconds of processor time used so far, on all threads.", &[("isreal Time", "l")]),
        reading!("timestamp", system::timestamp())
            .rule(Rule::Text)
            .doc("The local date and time, as in `Fri Mar  5 09:30:00 2027`.", &[("tally Timestamp", "24")]),
        reading!("sys_argv", system::arguments())
            .doc("The program's command line, as a list of strings.", &[("and EACH isstring Sys_argv", "l")]),
        action!("os_get_parameter", system::parameter).doc(
            "For 0 the kind of system, for 1 what separates the parts of a path, and for 2 the home directory.",
            &[("os_get_parameter 1", "/")],
        ),
        Primitive::unary(&["makefilepath"], Pure, system::join_path)
            .doc("Joins strings into a path.", &[("makefilepath 'docs' 'tour.md'", "docs/tour.md")]),
    ],
};

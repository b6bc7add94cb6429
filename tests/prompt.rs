//! The prompt, through a real pseudo-terminal.

mod common;

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Child;
use std::ptr::{null, null_mut};

use tempfile::tempdir;

/// The editor asks for bracketed paste as it starts to read a line, and ends that as it stops.
const READING: &str = "\x1b[?2004h";
const DONE_READING: &str = "\x1b[?2004l";
const UP: &str = "\x1b[A";
const LEFT: &str = "\x1b[D";
const CTRL_A: &str = "\x01";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
const CTRL_R: &str = "\x12";
const BACKSPACE: &str = "\x7f";
const PATIENCE_MS: i32 = 60_000;

struct Terminal {
    screen: File,
    knarr: Child,
}

impl Terminal {
    /// Starts the prompt in a folder, which also gets its history, and waits until it reads.
    fn open(folder: &Path, arguments: &[&str]) -> Self {
        let (mut master, mut slave) = (0, 0);
        let size = libc::winsize { ws_row: 24, ws_col: 200, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: the pointers are live or null, and nothing else owns the two new descriptors.
        let [screen, keyboard] = unsafe {
            assert_eq!(libc::openpty(&mut master, &mut slave, null_mut(), null(), &size), 0);
            [master, slave].map(|end| {
                libc::fcntl(end, libc::F_SETFD, libc::FD_CLOEXEC);
                File::from_raw_fd(end)
            })
        };
        let mut command = common::knarr(folder);
        command.args(arguments).env("TERM", "xterm").env("NO_COLOR", "1").env("XDG_STATE_HOME", folder);
        command.stdin(keyboard.try_clone().unwrap()).stdout(keyboard.try_clone().unwrap()).stderr(keyboard);
        // SAFETY: both calls may follow a fork. They make this the terminal that sends Ctrl-C as a signal.
        unsafe {
            command.pre_exec(|| {
                libc::setsid();
                libc::ioctl(0, libc::TIOCSCTTY as _, 0);
                Ok(())
            })
        };
        let mut terminal = Self { screen, knarr: command.spawn().unwrap() };
        assert!(terminal.until(READING).starts_with("Knarr"));
        terminal
    }

    fn press(&mut self, keys: &str) {
        self.screen.write_all(keys.as_bytes()).unwrap();
    }

    /// What is shown before the mark, with no blank lines or carriage returns around it.
    fn until(&mut self, mark: &str) -> String {
        let (mut shown, mut byte) = (Vec::new(), [0]);
        while !shown.ends_with(mark.as_bytes()) {
            let mut wait = libc::pollfd { fd: self.screen.as_raw_fd(), events: libc::POLLIN, revents: 0 };
            // SAFETY: the pointer is to one live `pollfd`.
            let is_ready = unsafe { libc::poll(&mut wait, 1, PATIENCE_MS) } == 1;
            let arrived = is_ready && self.screen.read_exact(&mut byte).is_ok();
            assert!(arrived, "no {mark:?} after {:?}", String::from_utf8_lossy(&shown));
            shown.extend(byte);
        }
        String::from_utf8_lossy(&shown[..shown.len() - mark.len()])
            .replace('\r', "")
            .trim_matches('\n')
            .into()
    }

    fn start(&mut self, keys: &str) {
        self.press(&format!("{keys}\r"));
        self.until(DONE_READING);
    }

    /// Types the keys and Enter, and gives the answer.
    fn enter(&mut self, keys: &str) -> String {
        self.start(keys);
        self.until(READING)
    }

    fn leave(mut self, keys: &str) -> Option<i32> {
        self.press(keys);
        self.knarr.wait().unwrap().code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.knarr.kill();
        let _ = self.knarr.wait();
    }
}

#[test]
fn shows_values_and_goes_on_after_errors() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    assert_eq!(terminal.enter("2 2 reshape 'åbcd'"), "åb\ncd");
    assert_eq!(terminal.enter("]Kept"), "");
    assert!(terminal.enter("revrse Kept").contains("did you mean `reverse`?"));
    assert_eq!(terminal.enter("shape Kept"), "2 2");
    assert_eq!(terminal.enter("!echo ahoy"), "ahoy");
    assert_eq!(terminal.leave(CTRL_D), Some(0));
}

#[test]
fn ends_an_open_line_before_it_prompts() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &["-i"]);
    terminal.start("writechars 'open'");
    terminal.until("open\r\n");
    terminal.until(READING);
    assert_eq!(terminal.leave("Bye\r"), Some(0));
}

#[test]
fn edits_a_line() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    assert_eq!(terminal.enter(&format!("1 2 4{BACKSPACE}3{LEFT}1{CTRL_A}sum ")), "16");
}

#[test]
fn remembers_lines_from_one_session_to_the_next() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    terminal.enter("6 * 7");
    terminal.enter("tally 'keel'");
    assert_eq!(terminal.enter(&format!("{UP}{UP} + 1")), "43");
    terminal.leave(CTRL_D);
    let mut terminal = Terminal::open(folder.path(), &[]);
    assert_eq!(terminal.enter(UP), "43");
    assert_eq!(terminal.enter(&format!("{CTRL_R}kee")), "4");
}

#[test]
fn completes_predefined_names_and_new_ones() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    terminal.enter("Cargo_list := 1 2 3;");
    assert_eq!(terminal.enter("reve\t carg\t"), "3 2 1");
    terminal.press("eachl\t");
    terminal.until("EACHLEFT");
}

#[test]
fn continues_an_unfinished_definition() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    assert_eq!(terminal.enter("sign IS OP N {"), "");
    terminal.until("   | ");
    assert_eq!(terminal.enter("IF N < 0 THEN -1"), "");
    assert_eq!(terminal.enter("ELSE 1 ENDIF }"), "");
    assert_eq!(terminal.enter("sign -5"), "-1");
    // Ctrl-C drops what is unfinished, and an empty line gives up on it.
    terminal.enter("sign IS OP N {");
    terminal.press(CTRL_C);
    terminal.until(READING);
    terminal.enter("(1 +");
    assert!(terminal.enter("").contains("error"));
    assert_eq!(terminal.enter("sign 5"), "1");
}

#[test]
fn takes_pasted_lines_one_action_at_a_time() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    assert_eq!(terminal.enter("\x1b[200~twice IS OP N {\n  N + N }\n\ntwice 4\ntwice 5\x1b[201~"), "8\n10");
}

#[test]
fn ctrl_c_comes_back_with_the_workspace_whole() {
    let endless = [
        "WHILE l DO Cargo := reverse Cargo ENDWHILE",
        "WHILE l DO Cargo#(0 1) := Cargo#(1 0); Turns := Turns + 1 ENDWHILE",
        "WHILE l DO Cargo := SORT (OP X Y {X <= Y}) Cargo ENDWHILE",
        "Cargo := Cargo append slow 99",
        "sleep 1000",
        "readscreen ''",
    ];
    for mode in [&["--interp"][..], &[], &["--eager"]] {
        let folder = tempdir().unwrap();
        let mut terminal = Terminal::open(folder.path(), mode);
        terminal.enter("slow IS OP N {IF N < 2 THEN 1 ELSE slow (N - 1) + slow (N - 2) ENDIF}");
        terminal.enter("Cargo Turns := (count 1000) 0;");
        for work in endless {
            terminal.start(&format!("writescreen 'begun'; {work}"));
            terminal.until("begun");
            std::thread::sleep(std::time::Duration::from_millis(30));
            terminal.press(CTRL_C);
            assert!(terminal.until(READING).ends_with("interrupted"), "{work}");
            assert_eq!(
                terminal.enter("[tally Cargo, sum Cargo, slow 5, isinteger Turns]"),
                "1000 500500 8 l"
            );
        }
        assert_eq!(terminal.leave(CTRL_D), Some(0));
    }
}

#[test]
fn a_fault_in_a_definition_opens_a_prompt_on_its_variables() {
    let folder = tempdir().unwrap();
    let mut terminal = Terminal::open(folder.path(), &[]);
    terminal.enter("share IS OP Loot Crew { Loot / Crew }");
    assert!(terminal.enter("share 12 0").starts_with("?div triggered in Loot / Crew\nCallstack:\n  share"));
    terminal.until(">>> ");
    assert_eq!(terminal.enter("Loot"), "12");
    terminal.enter("");
    assert_eq!(terminal.enter("share 12 3"), "4.");
}

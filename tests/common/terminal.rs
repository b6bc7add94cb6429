//! The prompt on a real pseudo-terminal, to type at and to read from.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Child;
use std::ptr::{null, null_mut};

/// The editor asks for bracketed paste as it starts to read a line, and ends that as it stops.
pub const READING: &str = "\x1b[?2004h";
const DONE_READING: &str = "\x1b[?2004l";
pub const UP: &str = "\x1b[A";
pub const LEFT: &str = "\x1b[D";
pub const CTRL_A: &str = "\x01";
pub const CTRL_C: &str = "\x03";
pub const CTRL_D: &str = "\x04";
pub const CTRL_R: &str = "\x12";
pub const BACKSPACE: &str = "\x7f";
const PATIENCE_MS: i32 = 60_000;

pub struct Terminal {
    screen: File,
    knarr: Child,
}

impl Terminal {
    /// Starts the prompt in a folder, which also gets its history, and waits until it reads.
    pub fn open(folder: &Path, arguments: &[&str]) -> Self {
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
        let mut command = super::knarr(folder);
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

    pub fn press(&mut self, keys: &str) {
        self.screen.write_all(keys.as_bytes()).unwrap();
    }

    /// What is shown before the mark, with no blank lines or carriage returns around it.
    pub fn until(&mut self, mark: &str) -> String {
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

    pub fn start(&mut self, keys: &str) {
        self.press(&format!("{keys}\r"));
        self.until(DONE_READING);
    }

    /// Types the keys and Enter, and gives the answer.
    pub fn enter(&mut self, keys: &str) -> String {
        self.start(keys);
        self.until(READING)
    }

    pub fn leave(mut self, keys: &str) -> Option<i32> {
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

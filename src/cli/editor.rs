//! The line editor of the prompt: history that lasts, and completion of names.

use std::cell::RefCell;
use std::path::PathBuf;

use knarr_runtime::console;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use crate::front::{self, Line};
use crate::process;

const HISTORY_SIZE: usize = 2000;

struct Names(Box<dyn Fn() -> Vec<String>>);

impl Completer for Names {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..cursor]
            .trim_end_matches(|glyph: char| glyph.is_alphanumeric() || "_&".contains(glyph))
            .len();
        let typed = &line[start..cursor];
        let mut names = self.0();
        names.retain(|name| {
            !typed.is_empty() && name.get(..typed.len()).is_some_and(|it| it.eq_ignore_ascii_case(typed))
        });
        names.sort_by_key(|name| name.to_ascii_lowercase());
        Ok((start, names))
    }
}

impl rustyline::Helper for Names {}
impl rustyline::highlight::Highlighter for Names {}
impl rustyline::validate::Validator for Names {}
impl rustyline::hint::Hinter for Names {
    type Hint = String;
}

fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let folder = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("knarr");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}

fn new_editor(names: Names) -> rustyline::Result<Editor<Names, FileHistory>> {
    let config = Config::builder().max_history_size(HISTORY_SIZE)?.completion_type(CompletionType::List);
    let mut editor = Editor::with_config(config.build())?;
    editor.set_helper(Some(names));
    Ok(editor)
}

/// See [`front::OpenEditor`].
pub fn open(names: Box<dyn Fn() -> Vec<String>>) -> Option<front::Editor> {
    let version = env!("CARGO_PKG_VERSION");
    console::write(format!("Knarr {version}. Tab completes a name, and Ctrl-D leaves.\n").as_bytes());
    let mut editor = new_editor(Names(names)).ok()?;
    // The editor has taken the signal of Ctrl-C for itself, though while it reads it gets a key instead.
    process::handle_signals();
    // History is a convenience: the prompt works as well where it cannot be kept.
    let history = history_file().inspect(|file| _ = editor.load_history(file));
    let editor = RefCell::new(editor);
    Some(Box::new(move |prompt| {
        let mut editor = editor.borrow_mut();
        match editor.readline(&String::from_utf8_lossy(prompt)) {
            Ok(line) => {
                let _ = editor.add_history_entry(&line);
                history.as_ref().map(|file| editor.append_history(file));
                Line::Text(line.into_bytes())
            }
            Err(ReadlineError::Interrupted) => Line::Cancelled,
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                console::write(b"That line was not UTF-8, and is ignored.\n");
                Line::Cancelled
            }
            Err(_) => Line::End,
        }
    }))
}

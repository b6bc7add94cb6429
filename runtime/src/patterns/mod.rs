//! POSIX regular expressions, basic and extended, with the GNU escapes.
//!
//! The `regex` crate will not do: POSIX asks for the longest of the leftmost matches, and has back references.

mod matcher;
mod parser;

use std::ops::Range;

/// The options, which Nial programs add up.
pub mod option {
    pub const EXTENDED: i64 = 1;
    pub const IGNORE_CASE: i64 = 2;
    /// Matches are not reported, only tested for.
    pub const NO_GROUPS: i64 = 4;
    /// A newline ends a line for `^` and `$`, and no `.` or `[^...]` matches it.
    pub const LINES: i64 = 8;
    pub const NOT_LINE_START: i64 = 16;
    pub const NOT_LINE_END: i64 = 32;
}

/// Where a match lies, and then each group, if it took part.
pub type Groups = Vec<Option<Range<usize>>>;

pub struct Pattern {
    steps: Vec<Step>,
    /// The whole match counts as the first.
    groups: usize,
    options: i64,
}

/// One instruction of a compiled pattern. Jumps are relative, so that a run of steps can be copied.
#[derive(Clone)]
enum Step {
    Take(Set),
    Check(Boundary),
    /// Notes the position as the start (even) or end (odd) of a group.
    Mark(usize),
    /// Takes what a group took.
    Again(usize),
    /// Goes on at the first, and later tries the second.
    Fork(isize, isize),
    Jump(isize),
}

#[derive(Clone, Copy)]
enum Boundary {
    LineStart,
    LineEnd,
    TextStart,
    TextEnd,
    WordStart,
    WordEnd,
    /// Whether a word starts or ends here is as given.
    Word(bool),
}

type Class = fn(char) -> bool;

#[derive(Clone, Default)]
struct Set {
    ranges: Vec<(u32, u32)>,
    classes: Vec<Class>,
    inverted: bool,
}

fn is_word(glyph: char) -> bool {
    glyph.is_alphanumeric() || glyph == '_'
}

impl Pattern {
    /// Fails if the pattern is ill-formed, or too large.
    pub fn new(source: &[u32], options: i64) -> Option<Self> {
        parser::parse(source, options)
    }

    pub fn reports_groups(&self) -> bool {
        self.options & option::NO_GROUPS == 0
    }

    /// The longest of the leftmost matches.
    pub fn find(&self, text: &[u32], options: i64) -> Option<Groups> {
        matcher::find(self, text, options)
    }
}

//! Program text, and places in it.

use std::rc::Rc;

pub struct Source {
    /// The file name as the user gave it.
    pub name: String,
    pub text: String,
}

/// A range of bytes in a source.
#[derive(Clone)]
pub struct Span {
    pub source: Rc<Source>,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The line on which the span starts, from 1.
    pub fn line(&self) -> usize {
        let before = self.source.text.as_bytes().iter().take(self.start as usize);
        before.filter(|&&byte| byte == b'\n').count() + 1
    }
}

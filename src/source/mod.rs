//! Program text, places in it, and messages about them.

mod diagnostic;
pub mod encoding;

use std::rc::Rc;

pub use diagnostic::{Diagnostic, character, nearest};

pub struct Source {
    /// The file name as the user gave it.
    pub name: String,
    /// Every line ends with `\n` alone. A byte that is not UTF-8 shows as `?`.
    pub text: String,
    /// The text with its own bytes, if some are not UTF-8.
    exact: Option<Vec<u8>>,
}

impl Source {
    /// Text that is taken as it is.
    pub fn new(name: &str, bytes: Vec<u8>) -> Rc<Self> {
        let (text, exact) = match String::from_utf8(bytes) {
            Ok(text) => (text, None),
            Err(error) => {
                let bytes = error.into_bytes();
                let pieces =
                    bytes.utf8_chunks().map(|run| run.valid().to_owned() + &"?".repeat(run.invalid().len()));
                (pieces.collect(), Some(bytes))
            }
        };
        Rc::new(Self { name: name.into(), text, exact })
    }

    /// The content of a file, as any editor may have saved it.
    pub fn from_file(name: &str, bytes: &[u8]) -> Rc<Self> {
        Self::new(name, encoding::to_text(bytes.into()).into())
    }

    /// As long as `text`, and the same but where that is not UTF-8.
    pub fn bytes(&self) -> &[u8] {
        self.exact.as_deref().unwrap_or(self.text.as_bytes())
    }
}

/// A range of bytes in a source.
#[derive(Clone)]
pub struct Span {
    pub source: Rc<Source>,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn whole(source: &Rc<Source>) -> Self {
        Self { source: source.clone(), start: 0, end: source.text.len() as u32 }
    }

    /// Another range in the same source.
    pub fn moved(&self, start: usize, end: usize) -> Self {
        Self { source: self.source.clone(), start: start as u32, end: end as u32 }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.source.bytes()[self.start as usize..self.end as usize]
    }

    /// The line on which the span starts, from 1.
    pub fn line(&self) -> usize {
        let before = self.source.text.as_bytes().iter().take(self.start as usize);
        before.filter(|&&byte| byte == b'\n').count() + 1
    }

    /// The character of its line at which the span starts, from 1.
    pub fn column(&self) -> usize {
        let text = &self.source.text;
        let before = &text[..text.floor_char_boundary(self.start as usize)];
        before.chars().rev().take_while(|&glyph| glyph != '\n').count() + 1
    }
}

/// `FILE:LINE:COLUMN`.
impl std::fmt::Display for Span {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}:{}:{}", self.source.name, self.line(), self.column())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_editors_save() {
        let text = "write 'å';\n\n1\n";
        let utf16 =
            |unit: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
        let marked = format!("\u{FEFF}{text}");
        for bytes in [
            marked.clone().into_bytes(),
            b"write '\xE5';\r\r\n\n1\r".into(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            utf16(u16::to_le_bytes, &marked),
            utf16(u16::to_be_bytes, &marked),
            utf16(u16::to_le_bytes, text),
        ] {
            assert_eq!(Source::from_file("f", &bytes).text, text);
        }
    }

    #[test]
    fn keeps_bytes_that_are_not_utf8() {
        let source = Source::new("f", b"a\n\xE5\xC3\xA5b".into());
        assert_eq!(source.text, "a\n?åb");
        assert_eq!(source.bytes(), b"a\n\xE5\xC3\xA5b");
        assert_eq!(Span::whole(&source).moved(5, 6).to_string(), "f:2:3");
    }
}

//! Cutting text into rows and cells.

use std::borrow::Cow;

pub type Row<'a> = Vec<Cow<'a, str>>;

/// As a separator, this stands for any run of spaces.
pub const BLANKS: u8 = b' ';

/// The rows that have something in them. Lines end with `\n` alone.
#[derive(Clone)]
pub struct Records<'a> {
    text: &'a str,
    separator: u8,
    at: usize,
    /// Where the latest row starts.
    start: usize,
    /// How many of its cells were in quotes.
    pub quoted: usize,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, separator: u8) -> Self {
        Self { text, separator, at: 0, start: 0, quoted: 0 }
    }

    pub fn position(&self) -> usize {
        self.at
    }

    /// The line on which the latest row starts.
    pub fn line(&self) -> usize {
        1 + self.text[..self.start].matches('\n').count()
    }

    /// Reads the next row, with its cells trimmed. False at the end.
    pub fn next(&mut self, row: &mut Row<'a>) -> Result<bool, String> {
        while self.at < self.text.len() {
            row.clear();
            (self.start, self.quoted) = (self.at, 0);
            loop {
                self.skip_blanks();
                row.push(self.cell()?);
                // Blanks at the end of a line part nothing.
                let end = self.at;
                self.skip_blanks();
                if self.text.as_bytes().get(self.at).is_some_and(|&byte| byte != b'\n') {
                    self.at = end;
                }
                self.at += 1;
                if self.text.as_bytes().get(self.at - 1) != Some(&self.separator) {
                    break;
                }
            }
            // A lone `""` is how a row of missing values is told from no row.
            let written = &self.text[self.start..self.at - 1];
            if row.iter().any(|cell| !cell.is_empty())
                || written.trim_end_matches(char::from(self.separator)) == "\"\""
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline]
    fn skip_blanks(&mut self) {
        if self.separator == BLANKS {
            self.at += self.text[self.at..].bytes().take_while(|&byte| byte == BLANKS).count();
        }
    }

    /// Whether the next row starts with a `#` that is not in quotes.
    pub fn is_at_comment(&self) -> bool {
        self.text[self.at.min(self.text.len())..].trim_start().starts_with('#')
    }

    /// The line at which the next row starts.
    pub fn next_line(&self) -> &'a str {
        self.text[self.at.min(self.text.len())..].trim_start().lines().next().unwrap_or_default()
    }

    /// Goes to the next separator or line ending, and gives what lies before it.
    #[inline]
    fn plain(&mut self) -> &'a str {
        let rest = &self.text[self.at..];
        let length =
            rest.bytes().position(|byte| byte == self.separator || byte == b'\n').unwrap_or(rest.len());
        self.at += length;
        rest[..length].trim()
    }

    #[inline]
    fn cell(&mut self) -> Result<Cow<'a, str>, String> {
        let (start, cell) = (self.at, self.plain());
        if !cell.starts_with('"') {
            return Ok(cell.into());
        }
        self.quoted += 1;
        let inside = self.text[start..].split_once('"').map_or("", |(_, inside)| inside);
        let mut length = 0;
        loop {
            let quote = inside[length..].find('"');
            length += quote.ok_or_else(|| {
                format!("has a quote that is never closed, in the row at line {}", self.line())
            })?;
            if !inside[length..].starts_with("\"\"") {
                break;
            }
            length += 2;
        }
        self.at = self.text.len() - inside.len() + length + 1;
        if !self.plain().is_empty() {
            return Err(format!("has text after a closing quote, in the row at line {}", self.line()));
        }
        let content = &inside[..length];
        Ok(if content.contains('"') { content.replace("\"\"", "\"").into() } else { content.into() })
    }
}

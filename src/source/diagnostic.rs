//! Errors as users see them.

use std::io::{IsTerminal, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::Span;

/// A marked place that runs over more lines than this is shown by its first.
const MOST_LINES: usize = 4;

#[derive(Clone)]
pub struct Diagnostic {
    pub message: String,
    pub span: Option<Span>,
    /// Another place that explains the first, with its label.
    pub related: Option<(Span, String)>,
    pub help: Option<String>,
    pub notes: Vec<String>,
    pub is_warning: bool,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>, span: Option<Span>) -> Self {
        Self {
            message: message.into(),
            span,
            related: None,
            help: None,
            notes: Vec::new(),
            is_warning: false,
        }
    }

    pub fn warning(message: impl Into<String>, span: Option<Span>) -> Self {
        Self { is_warning: true, ..Self::new(message, span) }
    }

    pub fn render(&self, colour: bool) -> String {
        let level = if self.is_warning { Level::WARNING } else { Level::ERROR };
        let mut group = Group::with_title(level.primary_title(&self.message));
        if let Some(span) = &self.span {
            let mut snippet = Snippet::source(&span.source.text)
                .path(&span.source.name)
                .annotation(AnnotationKind::Primary.span(marked(span)));
            if let Some((other, label)) = &self.related {
                snippet = snippet.annotation(AnnotationKind::Context.span(marked(other)).label(label));
            }
            group = group.element(snippet);
        }
        let group = group
            .elements(self.notes.iter().map(|note| Level::NOTE.message(note)))
            .elements(self.help.iter().map(|help| Level::HELP.message(help)));
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }

    /// Prints this on standard error, after all that the program has written.
    pub fn report(&self) {
        knarr_runtime::console::flush();
        let mut stderr = std::io::stderr();
        let colour = stderr.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|text| text.is_empty());
        // With standard error closed there is nobody to tell.
        let _ = writeln!(stderr, "{}", self.render(colour));
    }
}

fn marked(span: &Span) -> std::ops::Range<usize> {
    let text = &span.source.text;
    let (start, end) =
        (text.floor_char_boundary(span.start as usize), text.ceil_char_boundary(span.end as usize));
    let mut line_ends = text[start..end].match_indices('\n').map(|(at, _)| start + at);
    match line_ends.next() {
        Some(first) if line_ends.nth(MOST_LINES - 2).is_some() => start..first,
        _ => start..end,
    }
}

/// A character as a message shows it. Those that come from documents look like others, so they are named.
pub fn character(glyph: char) -> String {
    let name = match glyph {
        _ if glyph.is_ascii_graphic() => return format!("`{glyph}`"),
        '‘' | '’' | '‚' | '“' | '”' | '„' => "the curly quote",
        '′' | '″' => "the prime",
        '−' => "the minus sign",
        '\u{2010}'..='\u{2015}' => "the dash",
        '…' => "the ellipsis",
        '\u{AD}' => "the soft hyphen",
        '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}' => "the zero-width character",
        _ => "the character",
    };
    format!("{name} `{}` (U+{:04X})", glyph.escape_debug(), u32::from(glyph))
}

/// The known name that `name` is most likely a slip for. Letter case does not count.
pub fn nearest<T: AsRef<str>>(name: &str, known: impl IntoIterator<Item = T>) -> Option<T> {
    let name = name.to_lowercase();
    let allowed = name.len().saturating_add(1) / 3;
    let near = known.into_iter().filter(|other| other.as_ref().len().abs_diff(name.len()) <= allowed);
    near.map(|other| (strsim::osa_distance(&name, &other.as_ref().to_lowercase()), other))
        .filter(|&(distance, _)| distance <= allowed && distance < name.len())
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, other)| other)
}

//! `knarr doc`, and the reference manual: both come from the table of primitives.

use knarr_runtime::Primitive;
use knarr_runtime::primitives::Role;

use crate::front::nial::{HOST_VARIABLES, canonical_spelling, groups};
use crate::source::{Diagnostic, nearest};

const WIDTH: usize = 78;
/// As wide as the prompt, so that examples look as they do there.
const PROMPT: &str = "     ";
const VARIABLES_TITLE: &str = "Variables";

struct Entry {
    names: Vec<String>,
    kind: &'static str,
    about: &'static str,
    examples: &'static [(&'static str, &'static str)],
}

impl From<&Primitive> for Entry {
    fn from(primitive: &Primitive) -> Self {
        let kind = match (primitive.role, primitive.redefinable) {
            (Role::Expression, false) => "expression",
            (Role::Operation, false) => "operation",
            (Role::Transformer, false) => "transformer",
            (Role::Expression, true) => "expression, redefinable",
            (Role::Operation, true) => "operation, redefinable",
            (Role::Transformer, true) => "transformer, redefinable",
        };
        let names = primitive.names.iter().map(|name| canonical_spelling(name, primitive.role)).collect();
        Self { names, kind, about: primitive.about, examples: primitive.examples }
    }
}

impl Entry {
    fn transcript(&self) -> String {
        self.examples.iter().map(|(expression, shown)| format!("{PROMPT}{expression}\n{shown}\n")).collect()
    }
}

/// Each title with its entries.
fn topics() -> Vec<(&'static str, Vec<Entry>)> {
    let variables = HOST_VARIABLES.map(|(name, about)| Entry {
        names: vec![name.into()],
        kind: "variable",
        about,
        examples: &[],
    });
    let primitives = groups().map(|group| (group.title, group.primitives.iter().map(Entry::from).collect()));
    primitives.chain([(VARIABLES_TITLE, variables.into())]).collect()
}

/// The words in indented lines.
fn wrapped<'a>(words: impl Iterator<Item = &'a str>) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        match lines.last_mut().filter(|line| line.len() + word.len() < WIDTH) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(format!("  {word}")),
        }
    }
    lines.join("\n") + "\n"
}

pub fn list() -> String {
    let topic = |(title, entries): (&str, Vec<Entry>)| {
        format!("{title}\n{}\n", wrapped(entries.iter().flat_map(|entry| &entry.names).map(String::as_str)))
    };
    topics().into_iter().map(topic).collect::<String>() + "`knarr doc NAME` describes one, with examples.\n"
}

pub fn describe(name: &str) -> Result<String, Box<Diagnostic>> {
    let entries: Vec<Entry> = topics().into_iter().flat_map(|(_, entries)| entries).collect();
    let Some(entry) =
        entries.iter().find(|entry| entry.names.iter().any(|known| known.eq_ignore_ascii_case(name)))
    else {
        let near = nearest(name, entries.iter().flat_map(|entry| &entry.names));
        let help =
            near.map_or("`knarr doc` lists the names".into(), |near| format!("did you mean `{near}`?"));
        return Err(Box::new(Diagnostic {
            help: Some(help),
            ..Diagnostic::new(format!("`{name}` is not predefined"), None)
        }));
    };
    let gap = if entry.examples.is_empty() { "" } else { "\n" };
    let about = wrapped(entry.about.split_whitespace());
    Ok(format!("{} ({})\n\n{about}{gap}{}", entry.names.join(", "), entry.kind, entry.transcript()))
}

const INTRODUCTION: &str = "\
# Reference

Every predefined name of Nial, in any letter case. `knarr doc NAME` prints one entry, and
`knarr doc --markdown` prints this page. In an example, the indented line is typed and the rest is
its value. A block can reuse any of these names, and a program can define a *redefinable* one globally.
";

pub fn reference() -> String {
    let (topics, mut page) = (topics(), format!("{INTRODUCTION}\n"));
    for (title, _) in &topics {
        let anchor = title
            .to_lowercase()
            .replace(' ', "-")
            .replace(|glyph: char| glyph != '-' && !glyph.is_alphanumeric(), "");
        page += &format!("- [{title}](#{anchor})\n");
    }
    for (title, entries) in topics {
        page += &format!("\n## {title}\n");
        for entry in entries {
            page += &format!("\n### `{}` ({})\n\n{}\n", entry.names.join("`, `"), entry.kind, entry.about);
            if !entry.examples.is_empty() {
                page += &format!("\n```nial\n{}```\n", entry.transcript());
            }
        }
    }
    page
}

//! How the signals of one meta-signal look.

use super::page::DOTS;

/// TikZ's line styles, each with its lengths of ink and of gap, in points.
const DASHES: [(&str, &[i32]); 7] = [
    ("solid", &[]),
    ("dashed", &[3, 3]),
    ("densely dashed", &[3, 2]),
    ("loosely dashed", &[3, 6]),
    ("dotted", &[1, 2]),
    ("densely dotted", &[1, 1]),
    ("loosely dotted", &[1, 4]),
];

pub struct Style {
    pub id: String,
    pub colour: [u8; 3],
    /// As TikZ names it.
    pub line_style: &'static str,
    dashes: &'static [i32],
    pub latex_command: Option<String>,
}

impl Style {
    /// From a meta-signal's properties. An unknown colour is black, and an unknown line style solid.
    pub fn new(id: &str, property: impl Fn(&str) -> Option<String>, warnings: &mut Vec<String>) -> Self {
        let mut unknown = |what: &str, given: &str, instead: &str| {
            let start = format!("unknown {what} `{}`", given.escape_debug());
            if !warnings.iter().any(|earlier| earlier.starts_with(&start)) {
                warnings.push(format!("{start}, as for `{}`: it is drawn {instead}", id.escape_debug()));
            }
        };
        let colour = property("color").and_then(|given| {
            let parsed = color::parse_color(given.trim()).inspect_err(|_| unknown("colour", &given, "black"));
            let color::Rgba8 { r, g, b, .. } = parsed.ok()?.to_alpha_color::<color::Srgb>().to_rgba8();
            Some([r, g, b])
        });
        let dashes = property("line_style").and_then(|given| {
            let known = DASHES.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(given.trim()));
            known.ok_or_else(|| unknown("line style", &given, "solid")).ok()
        });
        let (line_style, dashes) = dashes.unwrap_or(DASHES[0]);
        let latex_command = property("latex_command").filter(|command| !command.trim().is_empty());
        Self { id: id.into(), colour: colour.unwrap_or_default(), line_style, dashes, latex_command }
    }

    /// The lengths of ink and gap in dots, with a blank between. Empty for a solid line.
    pub fn dashes(&self) -> String {
        self.dashes.iter().map(|points| (points * DOTS).to_string()).collect::<Vec<_>>().join(" ")
    }

    /// The id as one short line of printable ASCII, which no comment can end in.
    pub fn id_for_comment(&self) -> String {
        let escaped = |glyph: char| match glyph {
            // TeX reads `^^M` as the end of a line.
            ' '..='~' if glyph != '^' || !self.id.contains("^^") => glyph.to_string(),
            _ => glyph.escape_unicode().to_string(),
        };
        self.id.chars().map(escaped).collect::<String>().chars().take(240).collect()
    }
}

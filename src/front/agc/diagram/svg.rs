//! Scalable Vector Graphics. Each meta-signal is a group, whose title a browser shows under the pointer.

use std::fmt::Write;

use super::page::{MARGIN, Page};

fn escaped(text: &str) -> String {
    let escape = |glyph: char| match glyph {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        // XML has no way at all to hold most of these.
        _ if glyph.is_control() || matches!(glyph, '\u{FFFE}' | '\u{FFFF}') => {
            glyph.escape_default().to_string()
        }
        _ => glyph.to_string(),
    };
    text.chars().map(escape).collect()
}

pub fn write(page: &Page) -> String {
    let ([width, height], [across, down]) = (page.paper(), page.size.map(|side| side + 2 * MARGIN));
    let (top, pen) = (page.size[1], page.pen());
    let mut out = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}pt\" height=\"{height}pt\" \
         viewBox=\"-{MARGIN} -{MARGIN} {across} {down}\" fill=\"none\" stroke-width=\"{pen}\">\n\
         <rect x=\"-{MARGIN}\" y=\"-{MARGIN}\" width=\"{across}\" height=\"{down}\" fill=\"white\"/>\n"
    );
    for layer in &page.layers {
        let ([red, green, blue], dashes) = (layer.style.colour, layer.style.dashes());
        _ = write!(out, "<g stroke=\"#{red:02x}{green:02x}{blue:02x}\"");
        if !dashes.is_empty() {
            _ = write!(out, " stroke-dasharray=\"{dashes}\"");
        }
        _ = writeln!(out, "><title>{}</title>", escaped(&layer.style.id));
        for path in layer.paths() {
            out.push_str("<path d=\"");
            for [x0, y0, x1, y1] in path {
                _ = write!(out, "M{x0} {}L{x1} {}", top - y0, top - y1);
            }
            out.push_str("\"/>\n");
        }
        out.push_str("</g>\n");
    }
    out + "</svg>\n"
}

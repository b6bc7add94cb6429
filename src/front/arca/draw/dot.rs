//! A figure in Graphviz's DOT language, with its vertices pinned where the diagram has them.

use std::fmt::{self, Write};

use knarr_runtime::limits;

use super::Figure;
use super::layout::Layout;

/// Graphviz reads positions in inches.
const PIXELS_IN_AN_INCH: f64 = 72.0;

pub(super) fn write(out: &mut String, figure: &Figure, layout: &Layout) -> fmt::Result {
    let title = figure.title.replace(char::is_control, " ").replace('\\', "\\\\").replace('"', "\\\"");
    writeln!(out, "digraph \"{title}\" {{")?;
    let key = figure.generators.iter().map(|it| format!("<font color=\"{}\">{}</font>", it.ink, it.name));
    if !figure.generators.is_empty() {
        writeln!(out, "  label=<{}>;", key.collect::<Vec<_>>().join("&#8195;"))?;
    }
    let (width, size) = (2.0 * layout.radius / PIXELS_IN_AN_INCH, layout.radius.max(1.0));
    writeln!(
        out,
        "  layout=neato;\n  node [shape=circle, fixedsize=true, width={width:.3}, fontsize={size:.1}];"
    )?;
    for (vertex, &disc) in layout.disc_of.iter().enumerate() {
        let at = layout.discs[disc].centre * (1.0 / PIXELS_IN_AN_INCH);
        writeln!(out, "  {} [pos=\"{:.3},{:.3}!\"];", vertex + 1, at.x, 0.0 - at.y)?;
    }
    for edge in &figure.edges {
        limits::check_stack();
        let generator = &figure.generators[edge.generator];
        let (ink, name) = (generator.ink, &generator.name);
        let direction = if edge.directed { "" } else { ", dir=none" };
        let style = if generator.round == 0 { "" } else { ", style=dashed" };
        writeln!(
            out,
            "  {} -> {} [class=\"{name}\", color=\"{ink}\"{direction}{style}];",
            edge.from + 1,
            edge.to + 1
        )?;
    }
    writeln!(out, "}}")
}

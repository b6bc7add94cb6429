//! A figure as SVG. Arrowheads are plain shapes, not markers, which not every converter to PDF keeps.

use std::fmt::{self, Display, Write};

use knarr_runtime::limits;

use super::layout::{Course, Layout, along};
use super::plane::Point;
use super::{Figure, Generator};

const MARGIN: f64 = 26.0;
/// The room for one entry of the legend.
const ENTRY: Point = Point { x: 84.0, y: 26.0 };
/// The radius for which lines and arrowheads have their full size.
const FULL_RADIUS: f64 = 11.0;
/// Smaller discs are dots, with no index.
const LEGIBLE_RADIUS: f64 = 5.0;
const DASHES: [&str; 3] = ["7 4", "2 3", "9 3 2 3"];

impl Display for Point {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{},{}", pixels(self.x), pixels(self.y))
    }
}

fn pixels(length: f64) -> f64 {
    // Adding zero turns a negative zero into a plain one.
    (length * 100.0).round() / 100.0 + 0.0
}

/// Draws the edges of one generator.
struct Pen<'a> {
    out: &'a mut String,
    radius: f64,
}

impl Pen<'_> {
    fn head_length(&self) -> f64 {
        self.radius.min(FULL_RADIUS)
    }

    fn begin(&mut self, generator: &Generator) -> fmt::Result {
        let (ink, width) = (generator.ink, pixels(0.18 * self.head_length()));
        write!(
            self.out,
            r#"<g class="{}" color="{ink}" stroke="{ink}" stroke-width="{width}" fill="none""#,
            generator.name
        )?;
        if let Some(round) = generator.round.checked_sub(1) {
            write!(self.out, r#" stroke-dasharray="{}""#, DASHES[round % DASHES.len()])?;
        }
        writeln!(self.out, ">")
    }

    fn head(&mut self, tip: Point, direction: Point) -> fmt::Result {
        let (back, side) = (direction * self.head_length(), direction.normal() * (0.38 * self.head_length()));
        let [left, notch, right] = [tip - back + side, tip - back * 0.78, tip - back - side];
        writeln!(
            self.out,
            r#"<polygon points="{tip} {left} {notch} {right}" fill="currentColor" stroke="none"/>"#
        )
    }

    /// The share of a curve at which it comes within a distance of its end.
    fn share_before_end(curve: [Point; 3], distance: f64) -> f64 {
        let (mut far, mut near) = (0.0, 1.0);
        for _ in 0..20 {
            let share = (far + near) / 2.0;
            *(if (along(curve, share) - curve[2]).length() > distance { &mut far } else { &mut near }) =
                share;
        }
        far
    }

    fn edge(&mut self, course: &Course, directed: bool) -> fmt::Result {
        match *course {
            Course::Line { from, control, to } => {
                let curve = [from, control.unwrap_or((from + to) * 0.5), to];
                let at = |distance| Self::share_before_end(curve, distance);
                // A line stops inside its arrowhead, so that the tip stays sharp.
                let share = if directed { at(self.radius + 0.7 * self.head_length()) } else { 1.0 };
                let end = along(curve, share);
                match control {
                    None => writeln!(self.out, r#"<path d="M{from} L{end}"/>"#)?,
                    Some(control) => writeln!(
                        self.out,
                        r#"<path d="M{from} Q{} {end}"/>"#,
                        from + (control - from) * share
                    )?,
                }
                let tip = along(curve, at(self.radius));
                if directed { self.head(tip, (tip - end).unit()) } else { Ok(()) }
            }
            Course::Loop { centre, direction, reach } => {
                let size = (reach - 0.4) * self.radius / 2.0;
                let middle = centre + direction * (reach * self.radius - size);
                writeln!(
                    self.out,
                    r#"<circle cx="{}" cy="{}" r="{}"/>"#,
                    pixels(middle.x),
                    pixels(middle.y),
                    pixels(size)
                )
            }
        }
    }
}

pub(super) fn write(out: &mut String, figure: &Figure, layout: &Layout) -> fmt::Result {
    let [low, high] = layout.bounds();
    let width = (high.x - low.x).max(ENTRY.x * figure.generators.len().min(4) as f64);
    let (left, columns) = ((low.x + high.x - width) / 2.0, ((width / ENTRY.x) as usize).max(1));
    let height = high.y - low.y + ENTRY.y * figure.generators.len().div_ceil(columns) as f64;
    let [x, y, w, h] =
        [left - MARGIN, low.y - MARGIN, width + 2.0 * MARGIN, height + 2.0 * MARGIN].map(f64::round);
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{w}" height="{h}" viewBox="{x} {y} {w} {h}">"#
    )?;
    let title = figure.title.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    writeln!(out, "<title>{}</title>", title.replace(char::is_control, " "))?;
    writeln!(out, r#"<rect x="{x}" y="{y}" width="{w}" height="{h}" fill="white"/>"#)?;

    let mut pen = Pen { out, radius: layout.radius };
    let mut courses = layout.courses.iter();
    for edges in figure.edges.chunk_by(|one, next| one.generator == next.generator) {
        pen.begin(&figure.generators[edges[0].generator])?;
        for (edge, course) in edges.iter().zip(&mut courses) {
            limits::check_stack();
            pen.edge(course, edge.directed)?;
        }
        writeln!(pen.out, "</g>")?;
    }
    discs(out, layout)?;

    writeln!(
        out,
        r#"<g class="legend" font-family="Times New Roman, serif" font-style="italic" font-size="17">"#
    )?;
    for (row, generators) in figure.generators.chunks(columns).enumerate() {
        let start = left + (width - ENTRY.x * generators.len() as f64) / 2.0;
        for (column, generator) in generators.iter().enumerate() {
            let at =
                Point { x: start + ENTRY.x * column as f64, y: high.y + 10.0 + ENTRY.y * (row + 1) as f64 };
            legend_entry(out, generator, at)?;
        }
    }
    writeln!(out, "</g>\n</svg>")
}

fn discs(out: &mut String, layout: &Layout) -> fmt::Result {
    let is_legible = layout.radius >= LEGIBLE_RADIUS;
    let (radius, fill) = (pixels(layout.radius), if is_legible { "white" } else { "#222" });
    writeln!(
        out,
        r##"<g class="vertices" fill="{fill}" stroke="#222" stroke-width="{}">"##,
        pixels(radius / 10.0)
    )?;
    for disc in &layout.discs {
        limits::check_stack();
        write!(out, r#"<circle cx="{}" cy="{}" r="{radius}""#, pixels(disc.centre.x), pixels(disc.centre.y))?;
        if disc.vertices.len() == 1 {
            writeln!(out, "/>")?;
        } else {
            let all: Vec<String> = disc.vertices.iter().map(|vertex| (vertex + 1).to_string()).collect();
            writeln!(out, "><title>{}</title></circle>", all.join(", "))?;
        }
    }
    writeln!(out, "</g>")?;
    if !is_legible {
        return Ok(());
    }
    let label =
        |vertices: &[usize]| format!("{}{}", vertices[0] + 1, if vertices.len() > 1 { "+" } else { "" });
    let longest = layout.discs.iter().map(|disc| label(&disc.vertices).len()).max().unwrap_or(1);
    let size = pixels(radius * (2.6 / longest as f64).min(1.1));
    writeln!(
        out,
        r#"<g class="indices" font-family="Helvetica, Arial, sans-serif" font-size="{size}" text-anchor="middle">"#
    )?;
    for disc in &layout.discs {
        let (x, y) = (pixels(disc.centre.x), pixels(disc.centre.y + 0.36 * size));
        writeln!(out, r#"<text x="{x}" y="{y}">{}</text>"#, label(&disc.vertices))?;
    }
    writeln!(out, "</g>")
}

fn legend_entry(out: &mut String, generator: &Generator, at: Point) -> fmt::Result {
    let (mut pen, right) = (Pen { out, radius: FULL_RADIUS }, Point { x: 1.0, y: 0.0 });
    let (from, tip) = (at + right * 10.0, at + right * 48.0);
    pen.begin(generator)?;
    writeln!(
        pen.out,
        r#"<path d="M{from} L{}"/>"#,
        if generator.directed { tip - right * 7.0 } else { tip }
    )?;
    if generator.directed {
        pen.head(tip, right)?;
    }
    writeln!(
        out,
        "</g>\n<text x=\"{}\" y=\"{}\">{}</text>",
        pixels(tip.x + 7.0),
        pixels(at.y + 4.5),
        generator.name
    )
}

//! LaTeX, with TikZ and no other package. Ids appear only in comments.

use std::fmt::Write;

use super::page::{DOTS, DOTS_IN_A_CENTIMETRE, LONGEST_SIDE, MARGIN, Page};

/// TeX holds a whole picture in its memory, which by default has room for about twice this many lines.
const MOST_LINES: usize = 20_000;

/// Merges lines until TeX can hold them.
fn thin_out(page: &mut Page, warnings: &mut Vec<String>) {
    let (before, mut grid) = (page.line_count(), 1);
    while page.line_count() > MOST_LINES {
        grid *= 2;
        page.coarsen(grid);
    }
    if grid > 1 {
        let millimetres = f64::from(grid) / DOTS_IN_A_CENTIMETRE * 10.0;
        warnings.push(format!(
            "TeX cannot hold {before} lines, so they are merged into {} on a grid of {millimetres:.2} mm; PDF keeps them all",
            page.line_count()
        ));
    }
}

pub fn picture(mut page: Page, warnings: &mut Vec<String>) -> String {
    let pen = f64::from(page.pen()) / f64::from(DOTS);
    thin_out(&mut page, warnings);
    // Where TeX's lengths allow, a point has its own position and date, so that users can add labels.
    let is_near = |start: f64, side: i32| {
        let start = start * DOTS_IN_A_CENTIMETRE;
        start.abs().max(start + f64::from(side)) <= LONGEST_SIDE
    };
    let corner = page
        .corner
        .filter(|&[x, y]| is_near(x, page.size[0]) && is_near(y, page.size[1]))
        .unwrap_or_default();
    let point = |x: i32, y: i32| {
        // Adding zero keeps a minus sign from standing before it.
        let along =
            |dots, start: f64| ((f64::from(dots) / DOTS_IN_A_CENTIMETRE + start) * 1e3).round() / 1e3 + 0.0;
        format!("({},{})", along(x, corner[0]), along(y, corner[1]))
    };
    let mut out = format!("\\begin{{tikzpicture}}[line width={pen}bp]\n");
    let far = point(page.size[0] + MARGIN, page.size[1] + MARGIN);
    _ = writeln!(out, "\\useasboundingbox {} rectangle {far};", point(-MARGIN, -MARGIN));
    for layer in page.layers.iter().filter(|layer| !layer.lines.is_empty()) {
        let (style, [red, green, blue]) = (&layer.style, layer.style.colour);
        _ = writeln!(out, "% {}", style.id_for_comment());
        _ = writeln!(out, "\\definecolor{{signal}}{{RGB}}{{{red},{green},{blue}}}");
        let draw = format!("\\draw[signal,{}]", style.line_style);
        let Some(command) = style.latex_command.as_deref().map(str::trim) else {
            for path in layer.paths() {
                out.push_str(&draw);
                path.iter()
                    .for_each(|&[x0, y0, x1, y1]| _ = write!(out, "\n{}--{}", point(x0, y0), point(x1, y1)));
                out.push_str(";\n");
            }
            continue;
        };
        let name = command.strip_prefix('\\').unwrap_or(command);
        // The group keeps a stand-in for the command from serving another meta-signal too.
        out.push_str("\\begin{scope}\n");
        if !name.is_empty() && name.bytes().all(|letter| letter.is_ascii_alphabetic()) {
            _ = writeln!(out, "\\ifdefined\\{name}\\else\\def\\{name}(#1)(#2){{{draw} (#1)--(#2);}}\\fi");
        }
        layer
            .lines
            .iter()
            .for_each(|&[x0, y0, x1, y1]| _ = writeln!(out, "\\{name}{}{}", point(x0, y0), point(x1, y1)));
        out.push_str("\\end{scope}\n");
    }
    out + "\\end{tikzpicture}%\n"
}

/// A file of one page, which has just the picture's size.
pub fn document(picture: &str) -> String {
    format!(
        r"\documentclass{{article}}
\usepackage{{tikz}}
\newsavebox\diagram
\begin{{document}}
\setbox\diagram=\hbox{{%
{picture}}}
\ifdefined\pdfpagewidth \pdfpagewidth=\wd\diagram \pdfpageheight=\ht\diagram
\else \pagewidth=\wd\diagram \pageheight=\ht\diagram \fi
\hoffset=-1in \voffset=-1in
\shipout\box\diagram
\end{{document}}
"
    )
}

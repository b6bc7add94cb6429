//! PDF and Encapsulated PostScript, which draw with the same operators.

use std::fmt::Write;

use pdf_writer::{Filter, Finish, Name, Pdf, Rect, Ref};

use super::page::{DOTS, MARGIN, Page};

/// Gives PostScript the operators of PDF.
const PROLOGUE: &str = "/cm { 6 array astore concat } bind def
/w { setlinewidth } bind def
/RG { setrgbcolor } bind def
/d { setdash } bind def
/m { moveto } bind def
/l { lineto } bind def
/S { stroke } bind def
";

fn operators(page: &Page) -> String {
    let (dot, margin) = (1.0 / f64::from(DOTS), MARGIN / DOTS);
    let mut out = format!("{dot} 0 0 {dot} {margin} {margin} cm\n{} w\n", page.pen());
    for layer in &page.layers {
        let [red, green, blue] = layer.style.colour.map(|part| f64::from(part) / 255.0);
        _ = writeln!(out, "% {}", layer.style.id_for_comment());
        _ = writeln!(out, "{red:.3} {green:.3} {blue:.3} RG [{}] 0 d", layer.style.dashes());
        for path in layer.paths() {
            path.iter().for_each(|[x0, y0, x1, y1]| _ = writeln!(out, "{x0} {y0} m {x1} {y1} l"));
            out.push_str("S\n");
        }
    }
    out
}

pub fn eps(page: &Page) -> String {
    let [width, height] = page.paper();
    format!(
        "%!PS-Adobe-3.0 EPSF-3.0\n%%Creator: Knarr\n%%BoundingBox: 0 0 {} {}\n\
         %%HiResBoundingBox: 0 0 {width} {height}\n%%EndComments\n\
         gsave 8 dict begin\n{PROLOGUE}{}end grestore\nshowpage\n%%EOF\n",
        width.ceil(),
        height.ceil(),
        operators(page),
    )
}

pub fn pdf(page: &Page) -> Vec<u8> {
    let [catalogue, pages, only, content] = [1, 2, 3, 4].map(Ref::new);
    let [width, height] = page.paper().map(|side| side as f32);
    let mut pdf = Pdf::new();
    // Older pdfTeX warns of any later version when it includes a figure.
    pdf.set_version(1, 4);
    pdf.catalog(catalogue).pages(pages);
    pdf.pages(pages).kids([only]).count(1);
    let mut sheet = pdf.page(only);
    sheet.parent(pages).media_box(Rect::new(0.0, 0.0, width, height)).contents(content);
    sheet.insert(Name(b"Resources")).dict();
    sheet.finish();
    let packed = miniz_oxide::deflate::compress_to_vec_zlib(operators(page).as_bytes(), 1);
    pdf.stream(content, &packed).filter(Filter::FlateDecode);
    pdf.finish()
}

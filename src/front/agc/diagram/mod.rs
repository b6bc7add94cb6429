//! Space-time diagrams: positions run to the right, and dates upward.
//!
//! A run is traced and clipped exactly, fitted to a page, and then written in one of the formats.

mod latex;
mod page;
mod postscript;
mod style;
mod svg;
mod trace;

use knarr_runtime::Rational;
pub use style::Style;

use super::signals::{Meta, Rules, Run};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Svg,
    Pdf,
    Eps,
    Latex,
    LatexPicture,
}

impl Format {
    pub const NAMED: [(&str, Self); 5] = [
        ("SVG", Self::Svg),
        ("PDF", Self::Pdf),
        ("EPS", Self::Eps),
        ("LATEX", Self::Latex),
        ("LATEX_PIC_ONLY", Self::LatexPicture),
    ];
}

/// How positions, or dates, are drawn.
pub struct Range {
    /// Centimetres for one unit.
    pub scale: Rational,
    pub low: Option<Rational>,
    pub high: Option<Rational>,
}

/// What is not given has a default, which [`trace`] chooses.
pub struct Options {
    pub positions: Range,
    pub dates: Range,
    pub relative_duration_forecasted_collision: Option<Rational>,
    pub relative_duration_no_collision: Option<Rational>,
    pub duration_no_collision: Option<Rational>,
}

/// The bytes of a file that shows a run which has reached `date`. `style` is asked only about
/// the meta-signals that are seen, and both it and this may add warnings.
pub fn draw(
    (rules, run, date): (&Rules, &Run, &Rational),
    format: Format,
    options: &Options,
    style: impl Fn(Meta, &mut Vec<String>) -> Style,
    warnings: &mut Vec<String>,
) -> Vec<u8> {
    let page = page::Page::of(trace::trace(rules, run, date, options), style, warnings);
    match format {
        Format::Svg => svg::write(&page).into(),
        Format::Pdf => postscript::pdf(&page),
        Format::Eps => postscript::eps(&page).into(),
        Format::Latex => latex::document(&latex::picture(page, warnings)).into(),
        Format::LatexPicture => latex::picture(page, warnings).into(),
    }
}

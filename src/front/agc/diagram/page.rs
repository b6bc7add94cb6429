//! A diagram on a page that every format can hold.

use knarr_runtime::limits;

use super::Style;
use super::trace::Trace;
use crate::front::agc::signals::Meta;

/// All lengths on a page are whole dots. So many make a point, which is 1/72 inch.
pub const DOTS: i32 = 100;
pub const DOTS_IN_A_CENTIMETRE: f64 = DOTS as f64 * 72.0 / 2.54;
pub const MARGIN: i32 = 4 * DOTS;

/// A side of a PDF page has at most 14,400 points, and a length in TeX 16,383.
pub const LONGEST_SIDE: f64 = 14_000.0 * DOTS as f64;
/// Viewers run out of memory on a page that is larger than a square with this side.
const LARGEST_SQUARE: f64 = 5000.0 * DOTS as f64;
/// Shrinking a long, thin diagram leaves its other side at least this long.
const SHORTEST_SIDE: f64 = 200.0 * DOTS as f64;

/// Two points, each across and up from the diagram's lower left corner.
pub type Line = [i32; 4];

pub struct Page {
    /// Without the margins.
    pub size: [i32; 2],
    /// The corner's own position and date in centimetres, if the scale is as asked.
    pub corner: Option<[f64; 2]>,
    pub layers: Vec<Layer>,
}

/// All the lines of one meta-signal.
pub struct Layer {
    pub style: Style,
    pub lines: Vec<Line>,
}

/// The size to draw at, for a diagram that has asked for this one.
fn fitted(asked: [f64; 2]) -> [f64; 2] {
    let [width, height] = asked.map(|side| side.min(1e150));
    let factor = (LONGEST_SIDE / width.max(height)).min(LARGEST_SQUARE / (width * height).sqrt()).min(1.0);
    [width, height].map(|side| (side * factor).max(side.min(SHORTEST_SIDE)))
}

impl Page {
    pub fn of(
        trace: Trace,
        style: impl Fn(Meta, &mut Vec<String>) -> Style,
        warnings: &mut Vec<String>,
    ) -> Self {
        let axes = trace.axes.each_ref();
        let asked = axes.map(|axis| axis.centimetres() * DOTS_IN_A_CENTIMETRE);
        let size = fitted(asked);
        if size != asked {
            let [width, height] = size.map(|side| side / DOTS_IN_A_CENTIMETRE);
            warnings.push(format!(
                "the diagram is too large for a page, and is shrunk to {width:.0} cm by {height:.0} cm"
            ));
        }
        // On a side with no length the share is NaN, which is cast to zero.
        let place = |measure: f64, side: usize| {
            ((measure - axes[side].low) / (axes[side].high - axes[side].low) * size[side]).round() as i32
        };
        let mut layers = Vec::new();
        for (lines, meta) in trace.lines.into_iter().zip(0..).filter(|(lines, _)| !lines.is_empty()) {
            let lines =
                lines.iter().map(|ends| std::array::from_fn(|at| place(ends[at / 2][at % 2], at % 2)));
            let mut layer = Layer { style: style(meta, warnings), lines: lines.collect() };
            layer.tidy();
            layers.push(layer);
        }
        let corner = (size == asked).then(|| axes.map(|axis| axis.start()));
        Self { size: size.map(|side| side.round() as i32), corner, layers }
    }

    pub fn line_count(&self) -> usize {
        self.layers.iter().map(|layer| layer.lines.len()).sum()
    }

    /// A crowded diagram gets a finer pen.
    pub fn pen(&self) -> i32 {
        match self.line_count() {
            ..1000 => 80,
            1000..20_000 => 40,
            _ => 20,
        }
    }

    /// With the margins, in points.
    pub fn paper(&self) -> [f64; 2] {
        self.size.map(|side| f64::from(side + 2 * MARGIN) / f64::from(DOTS))
    }

    /// Moves every end to a grid, so that lines which nearly coincide become one.
    pub fn coarsen(&mut self, grid: i32) {
        for layer in &mut self.layers {
            for (at, length) in layer.lines.as_flattened_mut().iter_mut().enumerate() {
                *length = ((*length + grid / 2) / grid * grid).min(self.size[at % 2]);
            }
            layer.tidy();
        }
    }
}

impl Layer {
    /// Drops the lines that would change nothing.
    fn tidy(&mut self) {
        limits::check_stack();
        self.lines.retain(|line| line[..2] != line[2..]);
        self.lines.sort_unstable();
        self.lines.dedup();
    }

    /// The lines in groups that make one path each: readers of every format limit a path's length.
    pub fn paths(&self) -> impl Iterator<Item = &[Line]> {
        self.lines.chunks(500).inspect(|_| limits::check_stack())
    }
}

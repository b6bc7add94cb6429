//! How values are shown: as pictures, which are tables of characters, and as Nial text.

mod format;
mod layout;
mod literal;
mod paste;

use std::sync::Arc;

pub use format::{RealFormat, write_general};
pub use layout::Picture;
use layout::{Align, Cell, Gap, Layout};
pub use literal::display;
pub use paste::paste;

use crate::structure::{build, measure};
use crate::{Storage, Value, View, context_shared, fault, limits, text};

/// The settings that pictures depend on.
#[derive(Clone)]
pub struct Style {
    /// Whether even arrays of atoms are drawn in boxes.
    pub diagram: bool,
    /// Whether characters, phrases, faults and strings carry their marks.
    pub decor: bool,
    pub format: Arc<RealFormat>,
}

impl Default for Style {
    fn default() -> Self {
        Self { diagram: false, decor: false, format: Arc::new(RealFormat::new(b"%g")) }
    }
}

context_shared! {
    static STYLE: Style = Style::default();
}

/// The settings in force.
pub fn style() -> Style {
    STYLE.with(|style| style.clone())
}

/// Puts other settings in force, as when a workspace is loaded or restarted.
pub fn set_style(style: Style) {
    STYLE.replace(style);
}

/// Chooses diagrams or sketches, and gives the choice before.
pub fn set_diagram(diagram: bool) -> bool {
    STYLE.with(|style| std::mem::replace(&mut style.diagram, diagram))
}

/// Turns decoration on or off, and gives the choice before.
pub fn set_decor(decor: bool) -> bool {
    STYLE.with(|style| std::mem::replace(&mut style.decor, decor))
}

/// Sets the format of reals, and gives the one before.
pub fn set_format(format: RealFormat) -> Arc<RealFormat> {
    STYLE.with(|style| std::mem::replace(&mut style.format, Arc::new(format)))
}

/// The picture of a value under the settings in force. [`Picture::to_text`] gives its lines.
pub fn picture(value: &Value) -> Picture {
    style().picture(value)
}

/// An atom's text with no decoration, as UTF-8.
pub fn plain_text(atom: &Value) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(24);
    STYLE.with(|style| literal::write_plain(atom, &style.format, &mut bytes));
    bytes
}

/// A character as it shows in a picture, where a control character would break the rows.
fn visible(code: u32) -> u32 {
    if literal::is_control(code) { ' '.into() } else { code }
}

impl Style {
    pub fn picture(&self, value: &Value) -> Picture {
        if value.is_atom() {
            let mut bytes = Vec::new();
            self.write_atom(value, &mut bytes);
            return Picture::of_bytes(&bytes);
        }
        limits::check_stack();
        if self.diagram || !measure::is_simple(value) {
            return Layout::BOXES.paste(value.shape(), self.cells(value));
        }
        let is_text = measure::is_text(value);
        let blanks = usize::from(!is_text && value.storage() != Storage::Bool);
        match value.valence() {
            _ if value.is_empty() => Picture::line([]),
            1 if is_text => {
                let quote = self.decor.then_some('\''.into());
                let codes = value.iter().map(|item| visible(item.bits() as u32));
                Picture::line(quote.into_iter().chain(codes).chain(quote))
            }
            // As in Q'Nial, only a table keeps its control characters.
            2 if is_text && !self.decor => Picture::of_text(value),
            1 if self.decor && value.tally() == 1 => {
                let item = self.picture(&value.item(0));
                Picture::line([&['['.into()], item.codes(), &[']'.into()]].concat())
            }
            1 => {
                let mut bytes = Vec::new();
                for item in value.iter() {
                    self.write_atom(&item, &mut bytes);
                    bytes.extend_from_slice(&b" "[..blanks]);
                    limits::check_stack();
                    limits::check_memory(bytes.len() * size_of::<u32>());
                }
                Picture::of_bytes(&bytes[..bytes.len() - blanks])
            }
            _ => Layout { columns: Gap { blanks, line: false }, ..Layout::default() }
                .paste(value.shape(), self.cells(value)),
        }
    }

    fn write_atom(&self, atom: &Value, out: &mut Vec<u8>) {
        match atom.view() {
            _ if self.decor => literal::write_marked(atom, &self.format, out),
            View::Char(code) => text::encode(visible(code), out),
            View::Phrase(symbol) if symbol.bytes().is_empty() => out.push(b' '),
            _ => literal::write_plain(atom, &self.format, out),
        }
    }

    fn cells(&self, array: &Value) -> Vec<Cell> {
        limits::check_memory(array.tally() * size_of::<Cell>());
        let mut drawn = 0;
        let cell = |item: Value| {
            let picture = self.picture(&item);
            drawn += size_of_val(picture.codes());
            limits::check_memory(drawn);
            limits::check_stack();
            let horizontal = if measure::is_number(item.tag()) { Align::End } else { Align::Start };
            Cell { picture, vertical: Align::Start, horizontal }
        };
        array.iter().map(cell).collect()
    }

    /// The row and column at which each item's cell starts, when the array is drawn in boxes.
    /// The items of a string or bit string, which is never sketched so, lie side by side.
    pub fn positions(&self, array: &Value) -> Value {
        let place = |row: usize, column: usize| Value::pair(row.into(), column.into());
        let (rows, columns) = match *array.shape() {
            _ if array.is_atom() => return build::single(place(0, 0)),
            _ if array.is_empty() => return array.clone(),
            [] | [_] => (1, array.tally()),
            [rows, columns] => (rows, columns),
            _ => return fault!("?valence too high in positions"),
        };
        let is_packed = measure::is_text(array) || (array.storage() == Storage::Bool && columns > 1);
        let layout = if is_packed && array.valence() == 1 && !self.diagram {
            Layout::default()
        } else {
            Layout::BOXES
        };
        let (down, across) = layout.tracks(rows, columns, &self.cells(array));
        let places =
            (0..array.tally()).map(|at| place(down.starts[at / columns], across.starts[at % columns]));
        places.collect::<Value>().with_shape(array.shape())
    }
}

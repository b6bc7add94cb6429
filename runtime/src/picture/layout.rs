//! Rectangles of characters, and laying them out in rows and columns.

use smallvec::SmallVec;

use crate::{Buffer, Value, limits, text};

const BLANK: u32 = b' ' as u32;

/// A table of characters.
#[derive(Clone)]
pub struct Picture {
    height: usize,
    width: usize,
    codes: SmallVec<[u32; 8]>,
}

impl Picture {
    pub fn line(codes: impl IntoIterator<Item = u32>) -> Self {
        let codes: SmallVec<_> = codes.into_iter().collect();
        Self { height: 1, width: codes.len(), codes }
    }

    /// The picture of one line of UTF-8.
    pub(super) fn of_bytes(bytes: &[u8]) -> Self {
        if bytes.is_ascii() {
            Self::line(bytes.iter().map(|&byte| byte.into()))
        } else {
            Self::line(text::decode(bytes))
        }
    }

    fn blank(height: usize, width: usize) -> Self {
        let tally = Value::tally_of(&[height, width]);
        limits::check_memory(tally * size_of::<u32>());
        Self { height, width, codes: SmallVec::from_elem(BLANK, tally) }
    }

    /// The picture whose rows are those of an array of characters, of at most two axes.
    pub fn of_text(array: &Value) -> Self {
        let (height, width) =
            if let &[rows, columns] = array.shape() { (rows, columns) } else { (1, array.tally()) };
        Self { height, width, codes: array.iter().filter_map(|item| item.as_char()).collect() }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn height(&self) -> usize {
        self.height
    }

    pub(super) fn codes(&self) -> &[u32] {
        &self.codes
    }

    fn rows(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.height).map(|row| &self.codes[row * self.width..][..self.width])
    }

    pub fn into_value(self) -> Value {
        let shape = [self.height, self.width];
        if self.codes.iter().all(|&code| code < 256) {
            self.codes.iter().map(|&code| code as u8).collect::<Buffer<u8>>().into_array(&shape)
        } else {
            Buffer::from(&self.codes[..]).into_array(&shape)
        }
    }

    /// The lines as UTF-8, each with its newline, cut into bands of `band` columns unless that is zero.
    pub fn to_text(&self, band: usize) -> Vec<u8> {
        let band = if band == 0 { self.width.max(1) } else { band };
        let mut bytes = Vec::with_capacity(self.codes.len() + 1);
        for left in (0..self.width).step_by(band).take_while(|_| self.height > 0) {
            if left > 0 {
                bytes.push(b'\n');
            }
            for row in self.rows() {
                row[left..].iter().take(band).for_each(|&code| text::encode(code, &mut bytes));
                bytes.push(b'\n');
            }
        }
        if self.codes.is_empty() {
            bytes.push(b'\n');
        }
        bytes
    }
}

/// Where a picture lies in a cell that is larger than it.
#[derive(Clone, Copy, Default)]
pub enum Align {
    #[default]
    Start,
    Middle,
    End,
}

impl Align {
    fn offset(self, slack: usize) -> usize {
        match self {
            Self::Start => 0,
            Self::Middle => slack / 2,
            Self::End => slack,
        }
    }
}

pub struct Cell {
    pub picture: Picture,
    pub vertical: Align,
    pub horizontal: Align,
}

/// What separates rows from each other, or columns.
#[derive(Clone, Copy, Default)]
pub struct Gap {
    pub blanks: usize,
    pub line: bool,
}

/// How cells are laid out. With either kind of line, the whole has a frame.
#[derive(Clone, Copy, Default)]
pub struct Layout {
    pub rows: Gap,
    pub columns: Gap,
    /// Whether the frame of an empty array shows each of its rows and columns as one character.
    pub outlines_empty: bool,
}

/// The places of rows, or of columns, and of the lines between them.
pub(super) struct Track {
    pub starts: Vec<usize>,
    sizes: Vec<usize>,
    lines: Vec<usize>,
    length: usize,
}

impl Track {
    fn new(sizes: Vec<usize>, gap: Gap, framed: bool) -> Self {
        let (mut starts, mut lines, mut at) = (Vec::with_capacity(sizes.len()), Vec::new(), 0usize);
        for number in 0..=sizes.len() {
            let (first, last) = (number == 0, number == sizes.len());
            let ruled = if first || last { framed } else { gap.line };
            if !first && (ruled || !last) {
                at = at.saturating_add(gap.blanks);
            }
            if ruled {
                lines.push(at);
                at = at.saturating_add(1).saturating_add(if last { 0 } else { gap.blanks });
            }
            if !last {
                starts.push(at);
                at = at.saturating_add(sizes[number]);
            }
        }
        Self { starts, sizes, lines, length: at }
    }
}

impl Layout {
    pub const BOXES: Self = Self {
        rows: Gap { blanks: 0, line: true },
        columns: Gap { blanks: 0, line: true },
        outlines_empty: true,
    };

    fn is_framed(self) -> bool {
        self.rows.line || self.columns.line
    }

    /// Lays out cells of any valence: the last two axes make planes, which are laid out in their turn.
    pub fn paste(mut self, mut shape: &[usize], mut cells: Vec<Cell>) -> Picture {
        while let [outer @ .., rows, columns] = shape
            && !outer.is_empty()
        {
            if outer.contains(&0) {
                return Picture::line([]);
            }
            let size = rows * columns;
            let planes = Value::tally_of(outer);
            limits::check_memory(planes * size_of::<Cell>());
            let plane = |number: usize| Cell {
                picture: self.plane(*rows, *columns, &cells[number * size..][..size]),
                vertical: Align::Start,
                horizontal: Align::Start,
            };
            cells = (0..planes).map(plane).collect();
            self.rows = Gap { blanks: self.rows.blanks.saturating_add(1), line: false };
            self.columns = Gap { blanks: self.columns.blanks.saturating_add(2), line: false };
            shape = outer;
        }
        let (rows, columns) = if let &[rows, columns] = shape { (rows, columns) } else { (1, cells.len()) };
        let mut picture = self.plane(rows, columns, &cells);
        if shape.is_empty() && self.rows.line && self.columns.line {
            picture.codes[0] = 'o'.into();
        }
        picture
    }

    pub(super) fn tracks(self, rows: usize, columns: usize, cells: &[Cell]) -> (Track, Track) {
        limits::check_memory((rows + columns) * 3 * size_of::<usize>());
        let least = usize::from(cells.is_empty() && self.outlines_empty);
        let (mut heights, mut widths) = (vec![least; rows], vec![least; columns]);
        for (height, row) in heights.iter_mut().zip(cells.chunks(columns.max(1))) {
            for (width, cell) in widths.iter_mut().zip(row) {
                *height = cell.picture.height.max(*height);
                *width = cell.picture.width.max(*width);
            }
        }
        let track = |sizes: Vec<usize>, gap| {
            let framed = self.is_framed() && (self.outlines_empty || !sizes.is_empty());
            Track::new(sizes, gap, framed)
        };
        (track(heights, self.rows), track(widths, self.columns))
    }

    fn plane(self, rows: usize, columns: usize, cells: &[Cell]) -> Picture {
        limits::check_stack();
        let (down, across) = self.tracks(rows, columns, cells);
        let mut whole = Picture::blank(down.length, across.length);
        let width = whole.width;
        let codes = &mut *whole.codes;
        for row in 0..down.length {
            let ruled = down.lines.binary_search(&row).is_ok();
            let line = &mut codes[row * width..][..width];
            if ruled {
                line.fill('-'.into());
            }
            across.lines.iter().for_each(|&column| line[column] = if ruled { '+' } else { '|' }.into());
        }
        for (number, Cell { picture, vertical, horizontal }) in cells.iter().enumerate() {
            let (row, column) = (number / columns, number % columns);
            let top = down.starts[row] + vertical.offset(down.sizes[row] - picture.height);
            let left = across.starts[column] + horizontal.offset(across.sizes[column] - picture.width);
            for (step, line) in picture.rows().enumerate() {
                codes[(top + step) * width + left..][..line.len()].copy_from_slice(line);
            }
        }
        whole
    }
}
